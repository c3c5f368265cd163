//! A request as it came, for the stubs' checks and for the service.

use std::borrow::Cow;
use std::fmt;
use std::net::SocketAddr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use bytes::Bytes;
use http::header::{ACCEPT, COOKIE, HOST};
use http::uri::Authority;
use http::{Extensions, HeaderMap, Request, Uri};
use http_body::Body as _;
use tokio::sync::{OnceCell, OwnedSemaphorePermit};

use super::arrival::Arrival;
use super::key_tree;
use super::receive::{self, LimitedBody};
use crate::operation::{Location, Operation};
use crate::schemas::{Fault, Schemas};
use crate::server::body::ApiBody;
use crate::server::log::{Entry, Subject};
use crate::server::problem::{Problem, ProblemFormat, ProblemKind};
use crate::server::settings::Settings;

/// Stands in for the operation of a request that has none.
pub(crate) static NO_OPERATION: Operation = Operation::new("", "", "");

/// The values of a path's variables, by name.
pub(crate) type PathValues = Vec<(&'static str, String)>;

/// What there is to know of a request beside its typed fields. It is cheap to clone.
///
/// A request that a test makes with `new` has an empty context. All contexts are equal, so that two
/// requests are equal when their fields are, and `Debug` shows nothing, as headers hold credentials.
#[derive(Clone)]
pub struct CallContext(pub(crate) Arc<Head>);

impl CallContext {
    /// The request's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.0.parts.headers
    }

    /// What the host and the layers put in the request.
    pub fn extensions(&self) -> &Extensions {
        &self.0.parts.extensions
    }

    /// The path and the query as they came. The query may hold an API key.
    pub fn uri(&self) -> &Uri {
        &self.0.parts.uri
    }

    /// The other end of the connection. dropshot tells it; under another host it is the `SocketAddr`
    /// among the request's extensions, if there is one.
    pub fn peer_address(&self) -> Option<SocketAddr> {
        self.extensions().get().copied().or(self.0.arrival.peer)
    }

    /// The id that the log, a problem and the `x-request-id` header give this request.
    pub fn request_id(&self) -> &str {
        &self.0.arrival.request_id
    }

    /// The spec's `operationId`. It is empty for a request that no operation takes.
    pub fn operation_id(&self) -> &'static str {
        self.0.operation.id
    }

    /// The body's bytes as they came, such as for checking a signature. In `authenticate` this waits
    /// for them, within the operation's limits.
    ///
    /// The stubs do not keep a body that a method streams, nor a multipart one whose limit is above
    /// 8 MiB. For those this fails, unless `authenticate` has called it.
    pub async fn body(&self) -> Result<Bytes, Problem> {
        let read = async || self.0.take_body()?.read_whole().await;
        self.0.whole_body.get_or_init(read).await.clone()
    }
}

impl Default for CallContext {
    fn default() -> Self {
        static SETTINGS: LazyLock<Arc<Settings>> = LazyLock::new(|| {
            let schemas = Arc::new(Schemas::new(serde_json::Map::new()));
            Arc::new(Settings::new(schemas, ProblemFormat::NONE, 0))
        });
        let (request, settings) = (Request::default(), Arc::clone(&SETTINGS));
        let arrival = Arrival::from_extensions(request.extensions());
        Head::share(settings, &NO_OPERATION, Vec::new(), request, arrival)
    }
}

impl PartialEq for CallContext {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for CallContext {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("..")
    }
}

// The typed requests were unwind-safe before they had a context, and programs may rely on that.
impl UnwindSafe for CallContext {}
impl RefUnwindSafe for CallContext {}

/// A routed request's head, with the body that follows it.
pub(crate) struct Head {
    pub(crate) settings: Arc<Settings>,
    pub(crate) operation: &'static Operation,
    pub(crate) arrival: Arrival,
    pub(crate) parts: http::request::Parts,
    pub(crate) query: Vec<(String, String)>,
    pub(crate) query_faults: Vec<Fault>,
    pub(crate) has_body: bool,
    pub(super) whole_body: OnceCell<Result<Bytes, Problem>>,
    path: PathValues,
    held: Mutex<Held>,
}

/// What a request holds until it is answered, however long the service keeps its context.
#[derive(Default)]
struct Held {
    unread_body: Option<ApiBody>,
    /// Its share of `Limits::with_in_flight`, which it takes once the body has arrived.
    in_flight: Option<OwnedSemaphorePermit>,
}

impl Head {
    pub(crate) fn share(
        settings: Arc<Settings>,
        operation: &'static Operation,
        path: PathValues,
        request: Request<ApiBody>,
        arrival: Arrival,
    ) -> CallContext {
        let (parts, body) = request.into_parts();
        let (mut query, mut query_faults) = (Vec::new(), Vec::new());
        for pair in parts
            .uri
            .query()
            .iter()
            .flat_map(|all| key_tree::pairs(all.as_bytes()))
        {
            match pair {
                Ok(pair) => query.push(pair),
                Err(fault) => query_faults.push(fault),
            }
        }
        CallContext(Arc::new(Self {
            settings,
            operation,
            arrival,
            parts,
            query,
            query_faults,
            has_body: !body.is_end_stream(),
            whole_body: OnceCell::new(),
            path,
            held: Mutex::new(Held {
                unread_body: Some(body),
                in_flight: None,
            }),
        }))
    }

    fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The body, to be read within the operation's limits.
    pub(super) fn take_body(&self) -> Result<LimitedBody, Problem> {
        let body = match self.whole_body.get() {
            Some(read) => Some(read.clone()?.into()),
            None => self.held().unread_body.take(),
        };
        let gone = "the body was streamed and not kept; call `body()` in `authenticate` to keep it";
        LimitedBody::new(
            body.ok_or_else(|| Problem::internal(gone))?,
            self.settings.max_body_bytes(self.operation),
            self.settings.limits.body_timeout,
        )
    }

    /// Counts the request as in flight, or refuses it with 503.
    pub(super) fn count_in_flight(&self) -> Result<(), Problem> {
        let detail = "Too many requests are in flight. Try again shortly.";
        let permit = Arc::clone(&self.settings.in_flight).try_acquire_owned();
        self.held().in_flight = Some(permit.map_err(|_| ProblemKind::Overloaded.detail(detail))?);
        Ok(())
    }

    /// Ends the request, leaving the connection usable.
    pub(crate) fn finish(&self) {
        let Held { unread_body, .. } = std::mem::take(&mut *self.held());
        receive::discard(
            unread_body.unwrap_or_default(),
            self.settings.limits.body_timeout,
        );
    }

    pub(crate) fn log(&self, entry: &Entry<'_>) {
        let subject = Subject {
            operation: self.operation.id,
            request_id: &self.arrival.request_id,
            correlation_field: self.settings.problems.correlation_field,
        };
        self.arrival.log.write(&subject, entry);
    }

    pub(crate) fn path_parameter(&self, name: &str) -> Option<&str> {
        let found = self.path.iter().find(|(variable, _)| *variable == name);
        found.map(|(_, text)| text.as_str())
    }

    /// Each text that came under this name. The lines of a header count as one.
    pub(crate) fn texts(&self, location: Location, name: &str) -> Vec<Cow<'_, str>> {
        match location {
            Location::Path => Vec::from_iter(self.path_parameter(name).map(Cow::from)),
            Location::Query => {
                let named = self.query.iter().filter(|(key, _)| key == name);
                named.map(|(_, text)| text.into()).collect()
            }
            Location::Header => self.header(name).into_iter().collect(),
            Location::Cookie => (self.cookies(name).into_iter())
                .map(|value| percent_encoding::percent_decode(value).decode_utf8_lossy())
                .collect(),
        }
    }

    /// The values of the cookies of this name, as they were sent. A browser sends every cookie of a
    /// host in one line, so the line is split as bytes: another cookie may be in any encoding.
    pub(crate) fn cookies(&self, name: &str) -> Vec<&[u8]> {
        let lines = self.parts.headers.get_all(COOKIE).iter();
        lines
            .flat_map(|line| line.as_bytes().split(|byte| *byte == b';'))
            .filter_map(|cookie| {
                cookie
                    .trim_ascii()
                    .strip_prefix(name.as_bytes())?
                    .strip_prefix(b"=")
            })
            .collect()
    }

    pub(crate) fn header(&self, name: impl http::header::AsHeaderName) -> Option<Cow<'_, str>> {
        let lines = self.parts.headers.get_all(name).into_iter();
        let lines = lines.map(|line| String::from_utf8_lossy(line.as_bytes()));
        lines.reduce(|all, line| format!("{all}, {line}").into())
    }

    pub(crate) fn accept(&self) -> Cow<'_, str> {
        self.header(ACCEPT).unwrap_or_default()
    }

    /// The URL under which the client reached this server. It is empty if nothing tells the host.
    pub(crate) fn origin(&self) -> Cow<'_, str> {
        if let Some(url) = &self.settings.public_url {
            return url.into();
        }
        let (uri, arrival) = (&self.parts.uri, &self.arrival);
        let in_header = || Authority::try_from(self.parts.headers.get(HOST)?.as_bytes()).ok();
        let named = uri.authority().cloned().or_else(in_header);
        let host = (named.map(|host| host.to_string()))
            .filter(|host| !host.contains('@'))
            .or_else(|| Some(arrival.listener?.to_string()));
        let is_tls = arrival.is_tls || uri.scheme_str() == Some("https");
        let scheme = if is_tls { "https" } else { "http" };
        host.map_or("".into(), |host| format!("{scheme}://{host}").into())
    }
}
