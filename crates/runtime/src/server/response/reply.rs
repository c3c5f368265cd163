//! What a method answers with.

use std::fmt;
use std::sync::Mutex;
use std::time::SystemTime;

use bytes::Bytes;
use futures::{Stream, StreamExt, TryStreamExt};
use http::header::{ETAG, HeaderName, HeaderValue, LAST_MODIFIED};
use http::{HeaderMap, StatusCode};

use super::stream::{self, Chunks, Items};
use crate::codec::Codec;
use crate::server::body::BoxError;
use crate::server::problem::Problem;
use crate::{Event, ResponseHeader};

/// The last second that an HTTP date can express, at the end of the year 9999.
const MAX_HTTP_DATE_SECONDS: u64 = 253_402_300_799;

/// What a method answers: a typed body, and optionally headers. The stubs add the status that the
/// spec declares and the media type that the client asked for.
#[must_use]
pub struct Reply<T> {
    pub(crate) body: Source<T>,
    pub(crate) head: ReplyHead,
}

/// Where a reply's body comes from. The mutexes are never locked. They only make a reply `Sync`,
/// which few streams are.
pub(crate) enum Source<T> {
    Typed(T),
    Json(Bytes),
    JsonPieces(Mutex<Chunks>),
    Bytes(Mutex<Chunks>),
    Events(Mutex<Items>),
    Items(Mutex<Items>),
    NotModified,
}

/// What a method has said of its reply beside the body.
#[derive(Debug, Default)]
pub(crate) struct ReplyHead {
    pub(crate) status: Option<StatusCode>,
    pub(crate) headers: HeaderMap,
    /// The id that `Location` ends in.
    pub(crate) created: Option<String>,
    /// A header whose value cannot be sent, which makes the answer a 500.
    pub(crate) invalid_header: Option<String>,
    /// What the log should say of a failure.
    pub(crate) cause: Option<String>,
}

impl<T> Reply<T> {
    fn from_source(body: Source<T>) -> Self {
        Self {
            body,
            head: ReplyHead::default(),
        }
    }

    /// Answers with this body.
    pub fn new(body: T) -> Self {
        Self::from_source(Source::Typed(body))
    }

    /// Answers with JSON that is already serialised, and that the caller knows to be a `T`.
    pub fn from_json(json: impl Into<Bytes>) -> Self {
        Self::from_source(Source::Json(json.into()))
    }

    /// Answers with the JSON of a `T` in pieces, for a body too large to hold. An error aborts the
    /// connection, so that the client cannot mistake a partial body for a complete one.
    pub fn from_json_stream<E>(
        pieces: impl Stream<Item = Result<Bytes, E>> + Send + 'static,
    ) -> Self
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>> + 'static,
    {
        let pieces = pieces.map_err(Into::into).boxed();
        Self::from_source(Source::JsonPieces(pieces.into()))
    }

    /// For a request type's `reply_bytes`.
    #[doc(hidden)]
    pub fn stream_bytes<B: Into<Bytes> + 'static, E: Into<BoxError> + 'static>(
        chunks: impl Stream<Item = Result<B, E>> + Send + 'static,
    ) -> Self {
        let chunks = chunks.map_ok(Into::into).map_err(Into::into).boxed();
        Self::from_source(Source::Bytes(chunks.into()))
    }

    /// For a request type's `reply_events`.
    #[doc(hidden)]
    pub fn stream_events<C: Codec + 'static, E: Into<BoxError> + 'static>(
        events: impl Stream<Item = Result<Event<C::Value>, E>> + Send + 'static,
    ) -> Self {
        Self::from_source(Source::Events(stream::items::<C, E>(events).into()))
    }

    /// For a request type's `reply_items`.
    #[doc(hidden)]
    pub fn stream_items<C: Codec + 'static, E: Into<BoxError> + 'static>(
        items: impl Stream<Item = Result<C::Value, E>> + Send + 'static,
    ) -> Self {
        let items = stream::items::<C, E>(items.map_ok(Event::new));
        Self::from_source(Source::Items(items.into()))
    }

    /// Answers a conditional GET with 304 and no body. The spec need not declare that status.
    pub fn not_modified() -> Self {
        Self::from_source(Source::NotModified)
    }

    /// Chooses among several statuses that the spec declares for this body.
    pub fn status(mut self, status: StatusCode) -> Self {
        self.head.status = Some(status);
        self
    }

    /// Adds a header. A value that no header can carry makes the answer a 500.
    pub fn header(mut self, name: HeaderName, value: impl TryInto<HeaderValue>) -> Self {
        match value.try_into() {
            Ok(value) => drop(self.head.headers.append(name, value)),
            Err(_) => self.head.invalid_header = Some(name.to_string()),
        }
        self
    }

    /// Sets a header that the spec declares, from the models' `response_headers`.
    pub fn typed_header<V: serde::Serialize>(
        mut self,
        header: ResponseHeader<V>,
        value: V,
    ) -> Self {
        let text = header
            .write(&value)
            .and_then(|text| HeaderValue::try_from(text).ok());
        match (HeaderName::try_from(header.name()), text) {
            (Ok(name), Some(value)) => drop(self.head.headers.insert(name, value)),
            _ => self.head.invalid_header = Some(header.name().to_owned()),
        }
        self
    }

    /// Sets `ETag`, adding the quotes if the tag has none.
    pub fn etag(self, tag: impl AsRef<str>) -> Self {
        match tag.as_ref() {
            quoted if quoted.ends_with('"') => self.header(ETAG, quoted),
            bare => self.header(ETAG, ["\"", bare, "\""].concat()),
        }
    }

    /// Sets `Last-Modified`, from a `SystemTime` or a `DateTime`.
    pub fn last_modified(self, time: impl Into<SystemTime>) -> Self {
        let last = SystemTime::UNIX_EPOCH + std::time::Duration::from_secs(MAX_HTTP_DATE_SECONDS);
        self.header(
            LAST_MODIFIED,
            httpdate::fmt_http_date(time.into().clamp(SystemTime::UNIX_EPOCH, last)),
        )
    }

    /// Sets `Location` to the full URL of the item with this id in the collection that was called.
    pub fn created(mut self, id: impl fmt::Display) -> Self {
        self.head.created = Some(id.to_string());
        self
    }

    /// The body, unless it was given as JSON text or as a stream.
    pub fn body(&self) -> Option<&T> {
        match &self.body {
            Source::Typed(body) => Some(body),
            _ => None,
        }
    }

    /// Takes the body, unless it was given as JSON text or as a stream.
    pub fn into_body(self) -> Option<T> {
        match self.body {
            Source::Typed(body) => Some(body),
            _ => None,
        }
    }

    /// The text that was given to [`Self::from_json`].
    pub fn json(&self) -> Option<&Bytes> {
        match &self.body {
            Source::Json(json) => Some(json),
            _ => None,
        }
    }

    /// The status that the method chose. With `None`, the stubs send the one that the spec declares.
    pub fn status_code(&self) -> Option<StatusCode> {
        match self.body {
            Source::NotModified => Some(StatusCode::NOT_MODIFIED),
            _ => self.head.status,
        }
    }

    /// The headers that the method set.
    pub fn headers(&self) -> &HeaderMap {
        &self.head.headers
    }

    /// The id that was given to [`Self::created`].
    pub fn created_id(&self) -> Option<&str> {
        self.head.created.as_deref()
    }
}

impl<T> From<T> for Reply<T> {
    fn from(body: T) -> Self {
        Self::new(body)
    }
}

impl<T: fmt::Debug> fmt::Debug for Reply<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Reply")
            .field("body", &self.body())
            .field("head", &self.head)
            .finish()
    }
}

/// How a method fails where the spec declares error bodies of its own.
#[derive(Debug)]
#[non_exhaustive]
pub enum Failure<E> {
    /// With one of those bodies.
    Declared(Box<Reply<E>>),
    /// With a problem, as the stubs' own refusals do.
    Problem(Problem),
}

/// For the constructors of a request type's failures.
pub fn failure<E>(status: u16, body: E) -> Failure<E> {
    match StatusCode::from_u16(status) {
        Ok(status) => Reply::new(body).status(status).into(),
        Err(error) => Problem::internal(error).into(),
    }
}

impl<E> Failure<E> {
    /// Adds what the log should say and the client should not see.
    #[must_use]
    pub fn cause(self, cause: impl fmt::Display) -> Self {
        match self {
            Self::Declared(mut reply) => {
                reply.head.cause = Some(format!("{cause:#}"));
                Self::Declared(reply)
            }
            Self::Problem(problem) => Self::Problem(problem.cause(cause)),
        }
    }

    /// Sets a header that the spec declares, from the models' `response_headers`.
    #[must_use]
    pub fn typed_header<V: serde::Serialize>(self, header: ResponseHeader<V>, value: V) -> Self {
        match self {
            Self::Declared(reply) => reply.typed_header(header, value).into(),
            Self::Problem(problem) => {
                let carrier = Reply::new(()).typed_header(header, value);
                match carrier.headers().iter().next() {
                    Some((name, value)) => problem.header(name.clone(), value.clone()),
                    None => Problem::internal(format!(
                        "the value of the {} header cannot be sent",
                        header.name()
                    )),
                }
                .into()
            }
        }
    }

    /// The status, unless the failure is a declared body that was given none.
    pub fn status_code(&self) -> Option<StatusCode> {
        match self {
            Self::Declared(reply) => reply.status_code(),
            Self::Problem(problem) => Some(problem.status()),
        }
    }

    /// The declared body, unless the failure is a problem.
    pub fn body(&self) -> Option<&E> {
        match self {
            Self::Declared(reply) => reply.body(),
            Self::Problem(_) => None,
        }
    }
}

impl<E> From<Reply<E>> for Failure<E> {
    fn from(reply: Reply<E>) -> Self {
        Self::Declared(Box::new(reply))
    }
}

impl<E> From<Problem> for Failure<E> {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}
