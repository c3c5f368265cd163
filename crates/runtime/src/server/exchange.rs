//! One request on its way from dropshot to the implementer's method.

use std::borrow::Cow;
use std::net::SocketAddr;
use std::sync::Arc;

use dropshot::Body;
use http::header::{ACCEPT, CONTENT_TYPE, COOKIE, HOST};
use http::uri::Authority;
use http_body::Body as _;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::auth::{AuthRequest, Authenticate, missing_credentials};
use super::input::Input;
use super::limits::Limits;
use super::problem::{Problem, Refusal};
use super::spec::Spec;
use super::{body, negotiate, parameters, text_values};
use crate::operation::{Location, Operation};
use crate::schemas::Fault;

/// Finds the faults of a query that no schema can, given the operation's id and the names and values.
pub type QueryRules = fn(&str, &[(String, String)]) -> Vec<Fault>;

/// What all requests of a server share.
pub(super) struct Shared {
    pub(super) spec: &'static Spec,
    pub(super) limits: Limits,
    pub(super) public_url: Option<String>,
    pub(super) query_rules: QueryRules,
    pub(super) in_flight: Arc<Semaphore>,
    pub(super) response_headers: http::HeaderMap,
}

/// A request without its body.
pub(super) struct Head {
    pub(super) shared: Arc<Shared>,
    pub(super) operation: &'static Operation,
    pub(super) request_id: String,
    pub(super) parts: http::request::Parts,
    pub(super) query: Vec<(String, String)>,
    pub(super) query_faults: Vec<Fault>,
    path: Vec<(&'static str, String)>,
    listener: Listener,
}

/// Where a request arrived.
pub(super) struct Listener {
    pub(super) address: SocketAddr,
    pub(super) tls: bool,
}

impl Head {
    pub(super) fn path_parameter(&self, name: &str) -> Option<&str> {
        self.path
            .iter()
            .find(|(variable, _)| *variable == name)
            .map(|(_, text)| text.as_str())
    }

    /// Each text that came under this name. The lines of a header count as one.
    pub(super) fn texts(&self, location: Location, name: &str) -> Vec<Cow<'_, str>> {
        match location {
            Location::Path => self
                .path_parameter(name)
                .into_iter()
                .map(Cow::from)
                .collect(),
            Location::Query => self
                .query
                .iter()
                .filter(|(key, _)| key == name)
                .map(|(_, text)| text.into())
                .collect(),
            Location::Header => self.header(name).into_iter().collect(),
            Location::Cookie => {
                let lines = self
                    .parts
                    .headers
                    .get_all(COOKIE)
                    .iter()
                    .flat_map(|line| line.to_str());
                let cookies = lines
                    .flat_map(|line| line.split(';'))
                    .filter_map(|cookie| cookie.trim().split_once('='));
                let named = cookies.filter(|(key, _)| *key == name);
                named
                    .map(|(_, text)| percent_encoding::percent_decode_str(text).decode_utf8_lossy())
                    .collect()
            }
        }
    }

    fn header(&self, name: impl http::header::AsHeaderName) -> Option<Cow<'_, str>> {
        let lines = self
            .parts
            .headers
            .get_all(name)
            .into_iter()
            .map(|line| String::from_utf8_lossy(line.as_bytes()));
        lines.reduce(|all, line| format!("{all}, {line}").into())
    }

    pub(super) fn accept(&self) -> Cow<'_, str> {
        self.header(ACCEPT).unwrap_or_default()
    }

    /// The URL under which the client reached this server.
    pub(super) fn origin(&self) -> Cow<'_, str> {
        if let Some(url) = &self.shared.public_url {
            return url.into();
        }
        let host = || Authority::try_from(self.parts.headers.get(HOST)?.as_bytes()).ok();
        let host = self
            .parts
            .uri
            .authority()
            .cloned()
            .or_else(host)
            .filter(|host| !host.as_str().contains('@'));
        let host = host.map_or_else(
            || self.listener.address.to_string(),
            |host| host.to_string(),
        );
        format!(
            "{}://{host}",
            if self.listener.tls { "https" } else { "http" }
        )
        .into()
    }

    /// Refuses a request whose every success has a body that `Accept` rules out.
    fn negotiate(&self) -> Result<(), Problem> {
        let contents = self
            .operation
            .successes
            .iter()
            .map(|(_, content)| content.media_types);
        let offers = contents.clone().flatten().copied();
        if contents.clone().any(<[_]>::is_empty)
            || negotiate::choose(&self.accept(), offers.clone().map(|offer| (offer, ()))).is_some()
        {
            return Ok(());
        }
        let offers: Vec<_> = offers.collect();
        Err(Refusal::NotAcceptable
            .detail(format!("`Accept` must allow one of {}.", offers.join(", "))))
    }
}

/// A request that has been routed to its operation.
pub(super) struct Exchange {
    pub(super) head: Head,
    body: Body,
    /// Held until the method has answered.
    permit: Option<OwnedSemaphorePermit>,
}

impl Exchange {
    pub(super) fn new(
        shared: Arc<Shared>,
        operation: &'static Operation,
        path: Vec<(&'static str, String)>,
        listener: Listener,
        request_id: String,
        request: http::Request<Body>,
    ) -> Self {
        let (parts, body) = request.into_parts();
        let (mut query, mut query_faults) = (Vec::new(), Vec::new());
        for pair in text_values::pairs(parts.uri.query().unwrap_or_default().as_bytes()) {
            match pair {
                Ok(pair) => query.push(pair),
                Err(fault) => query_faults.push(fault),
            }
        }
        Self {
            head: Head {
                shared,
                operation,
                request_id,
                parts,
                query,
                query_faults,
                path,
                listener,
            },
            body,
            permit: None,
        }
    }

    /// The caller; `None` only where the spec lets a request have no credentials.
    pub(super) async fn authenticate<S: Authenticate>(
        &mut self,
        service: &S,
    ) -> Result<Option<S::Caller>, Problem> {
        let security = self.head.operation.security;
        match AuthRequest::new(&self.head) {
            Some(request) => service.authenticate(request).await.map(Some),
            None if security.is_empty()
                || security.iter().any(|alternative| alternative.is_empty()) =>
            {
                Ok(None)
            }
            None => Err(missing_credentials(&self.head)),
        }
    }

    /// Checks everything but the credentials, and takes a place among the requests in flight.
    pub(super) async fn read(&mut self) -> Result<Input, Problem> {
        let Head {
            shared, operation, ..
        } = &self.head;
        let schemas = shared.spec.schemas();
        let parameters = parameters::read(&self.head, schemas)?;
        self.head.negotiate()?;

        let mut received = None;
        // `Content-Type` says nothing of an optional body that is left out.
        if !operation.bodies.is_empty() && (operation.body_required || !self.body.is_end_stream()) {
            let content_type = self.head.header(CONTENT_TYPE).unwrap_or_default();
            let content = body::content_of(operation, &content_type)?;
            let most_bytes = shared.limits.body_bytes.unwrap_or(shared.spec.body_bytes);
            let bytes =
                body::receive(&mut self.body, most_bytes, shared.limits.body_timeout).await?;
            received = (operation.body_required || !bytes.is_empty()).then_some((
                content,
                content_type,
                bytes,
            ));
        }
        let overloaded =
            |_| Refusal::Overloaded.detail("Too many requests are in flight. Try again shortly.");
        self.permit = Some(
            Arc::clone(&shared.in_flight)
                .try_acquire_owned()
                .map_err(overloaded)?,
        );

        let mut body = None;
        if let Some((content, content_type, bytes)) = received {
            body = Some((
                content.variant,
                body::parse(content, &content_type, bytes, schemas).await?,
            ));
        }
        Ok(Input {
            operation,
            parameters,
            body,
        })
    }

    /// Ends the exchange, leaving the connection usable.
    pub(super) fn finish(self) {
        body::discard(self.body, self.head.shared.limits.body_timeout);
    }
}
