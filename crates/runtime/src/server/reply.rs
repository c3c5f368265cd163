use std::fmt;
use std::time::SystemTime;

use bytes::Bytes;
use dropshot::Body;
use futures::{Stream, TryStreamExt};
use http::header::{CONTENT_TYPE, ETAG, HeaderName, HeaderValue, LAST_MODIFIED, LOCATION};
use http::{HeaderMap, Response, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::exchange::Head;
use super::negotiate;
use super::problem::Problem;
use crate::codec::{Codec, Payload};
use crate::operation::{Content, Format, Status};

const PATH_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
/// The last second that an HTTP date can express, at the end of the year 9999.
const LAST_HTTP_DATE: u64 = 253_402_300_799;

/// What a method answers: a typed body, and optionally headers. The stubs add the status that the
/// spec declares and the media type that the client asked for.
#[must_use]
pub struct Reply<T> {
    body: Source<T>,
    head: ReplyHead,
}

enum Source<T> {
    Typed(T),
    Json(Body),
    NotModified,
}

#[derive(Debug, Default)]
struct ReplyHead {
    status: Option<StatusCode>,
    headers: HeaderMap,
    created: Option<String>,
    invalid_header: Option<HeaderName>,
}

impl<T> Reply<T> {
    /// Answers with this body.
    pub fn new(body: T) -> Self {
        Self {
            body: Source::Typed(body),
            head: ReplyHead::default(),
        }
    }

    /// Answers with JSON that is already serialised, and that the caller knows to be a `T`.
    pub fn from_json(json: impl Into<Bytes>) -> Self {
        Self {
            body: Source::Json(Body::with_content(json)),
            head: ReplyHead::default(),
        }
    }

    /// Answers with the JSON of a `T` in pieces, for a body too large to hold. An error aborts the
    /// connection, so that the client cannot take the part for the whole.
    pub fn from_json_stream<E>(
        pieces: impl Stream<Item = Result<Bytes, E>> + Send + 'static,
    ) -> Self
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>> + 'static,
    {
        // dropshot wants a body that is `Sync`, which few streams are; only one task polls it.
        let mut pieces = std::sync::Mutex::new(Box::pin(pieces.map_ok(http_body::Frame::data)));
        let frames = futures::stream::poll_fn(move |context| {
            pieces
                .get_mut()
                .unwrap_or_else(std::sync::PoisonError::into_inner)
                .as_mut()
                .poll_next(context)
        });
        let body = Body::wrap(http_body_util::StreamBody::new(frames));
        Self {
            body: Source::Json(body),
            head: ReplyHead::default(),
        }
    }

    /// Answers a conditional GET with 304 and no body. The spec need not declare that status.
    pub fn not_modified() -> Self {
        Self {
            body: Source::NotModified,
            head: ReplyHead::default(),
        }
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
            Err(_) => self.head.invalid_header = Some(name),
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
        let last = SystemTime::UNIX_EPOCH + std::time::Duration::from_secs(LAST_HTTP_DATE);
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

    /// The body, unless it was given as JSON text.
    pub fn body(&self) -> Option<&T> {
        match &self.body {
            Source::Typed(body) => Some(body),
            Source::Json(_) | Source::NotModified => None,
        }
    }

    /// Encodes the reply as one of the declared responses, of which `default` stands for `fallback`.
    pub(super) fn into_response<C: Codec<Value = T>>(
        self,
        declared: &'static [(Status, Content)],
        fallback: StatusCode,
        request: &Head,
    ) -> Result<Response<Body>, Problem> {
        let (status, content, media_type) =
            self.head
                .choose(self.body().map(C::variant), declared, fallback, request)?;
        let body = match self.body {
            Source::NotModified => {
                return self
                    .head
                    .finish(StatusCode::NOT_MODIFIED, None, Body::empty(), request);
            }
            Source::Json(body) => body,
            Source::Typed(value) => {
                match C::encode(value, content.format).map_err(Problem::internal)? {
                    Payload::Bytes(bytes) => bytes.into(),
                    Payload::Value(Value::String(text)) => text.into(),
                    Payload::Value(value) => value.to_string().into(),
                }
            }
        };
        self.head.finish(status, media_type, body, request)
    }
}

impl ReplyHead {
    /// The status, content and media type for a body of this variant, or for JSON text.
    fn choose(
        &self,
        variant: Option<usize>,
        declared: &'static [(Status, Content)],
        fallback: StatusCode,
        request: &Head,
    ) -> Result<(StatusCode, &'static Content, Option<&'static str>), Problem> {
        let holds_body = |content: &Content| match variant {
            Some(variant) => content.variant == variant,
            None => matches!(content.format, Format::Json),
        };
        let allows_status = |status: Status| {
            self.status
                .is_none_or(|given| status.covers(given.as_u16()).is_some())
        };
        let candidates = declared
            .iter()
            .filter(|(status, content)| holds_body(content) && allows_status(*status));
        let (first_status, first) = candidates.clone().next().ok_or_else(|| {
            Problem::internal(format!(
                "the spec declares no such response (status {:?})",
                self.status
            ))
        })?;
        let same_status = candidates.filter(|(status, _)| status == first_status);
        let offers = same_status
            .flat_map(|(_, content)| content.media_types.iter().map(move |name| (*name, content)));
        let (content, media_type) = match negotiate::choose(&request.accept(), offers) {
            _ if matches!(first.format, Format::Empty) => (first, None),
            Some((name, content)) if !name.contains('*') => (content, Some(name)),
            _ => (first, Some(first.default_media_type())),
        };
        let status = match *first_status {
            Status::Code(code) => StatusCode::from_u16(code).ok(),
            Status::Class(class) => StatusCode::from_u16(class * 100).ok(),
            Status::Default => None,
        };
        Ok((
            self.status.or(status).unwrap_or(fallback),
            content,
            media_type,
        ))
    }

    fn finish(
        mut self,
        status: StatusCode,
        media_type: Option<&'static str>,
        body: Body,
        request: &Head,
    ) -> Result<Response<Body>, Problem> {
        if let Some(name) = self.invalid_header {
            return Err(Problem::internal(format!(
                "the value of the {name} header cannot be sent"
            )));
        }
        if let Some(id) = self.created {
            let collection = request.parts.uri.path().trim_end_matches('/');
            let url = format!(
                "{}{collection}/{}",
                request.origin(),
                utf8_percent_encode(&id, PATH_SEGMENT)
            );
            self.headers
                .insert(LOCATION, url.try_into().map_err(Problem::internal)?);
        }
        if let Some(media_type) = media_type {
            // The generator admits only media types that a header can carry.
            self.headers
                .entry(CONTENT_TYPE)
                .or_insert(HeaderValue::from_static(media_type));
        }
        let mut response = Response::new(body);
        (*response.status_mut(), *response.headers_mut()) = (status, self.headers);
        Ok(response)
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
