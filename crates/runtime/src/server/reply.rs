use std::fmt;
use std::time::SystemTime;

use bytes::Bytes;
use dropshot::Body;
use futures::{Stream, StreamExt, TryStreamExt};
use http::header::{CONTENT_TYPE, ETAG, HeaderName, HeaderValue, LAST_MODIFIED, LOCATION};
use http::{HeaderMap, Response, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::head::Head;
use super::negotiate;
use super::outgoing::{self, BoxError, Chunks, Items};
use super::problem::Problem;
use crate::codec::{Codec, Payload};
use crate::operation::{Content, Format, Framing, Sequence, Status};
use crate::{Event, charset};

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
    Bytes(Pending<Chunks>),
    Events(Pending<Items>),
    Items(Pending<Items>),
    NotModified,
}

/// Keeps a reply `Sync` though the stream in it is not. Nothing ever locks it.
type Pending<S> = std::sync::Mutex<S>;

fn ready<S>(stream: Pending<S>) -> S {
    let inner = stream.into_inner();
    inner.unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[derive(Debug, Default)]
struct ReplyHead {
    status: Option<StatusCode>,
    headers: HeaderMap,
    created: Option<String>,
    invalid_header: Option<HeaderName>,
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
        Self::from_source(Source::Json(Body::with_content(json)))
    }

    /// Answers with the JSON of a `T` in pieces, for a body too large to hold. An error aborts the
    /// connection, so that the client cannot take the part for the whole.
    pub fn from_json_stream<E>(
        pieces: impl Stream<Item = Result<Bytes, E>> + Send + 'static,
    ) -> Self
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>> + 'static,
    {
        let pieces = pieces.map_err(Into::into).boxed();
        Self::from_source(Source::Json(outgoing::body(pieces)))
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
        Self::from_source(Source::Events(outgoing::items::<C, E>(events).into()))
    }

    /// For a request type's `reply_items`.
    #[doc(hidden)]
    pub fn stream_items<C: Codec + 'static, E: Into<BoxError> + 'static>(
        items: impl Stream<Item = Result<C::Value, E>> + Send + 'static,
    ) -> Self {
        let items = outgoing::items::<C, E>(items.map_ok(Event::new));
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

    /// The body, unless it was given as JSON text or as a stream.
    pub fn body(&self) -> Option<&T> {
        match &self.body {
            Source::Typed(body) => Some(body),
            _ => None,
        }
    }

    /// Encodes the reply as one of the declared responses, of which `default` stands for `fallback`.
    pub(super) fn into_response<C: Codec<Value = T>>(
        self,
        declared: &'static [(Status, Content)],
        fallback: StatusCode,
        request: &Head,
    ) -> Result<Response<Body>, Problem> {
        let head = self.head;
        match self.body {
            Source::Typed(value) => {
                let variant = C::variant(&value);
                let holds_body = |content: &Content| content.variant == variant;
                let chosen = head.choose(holds_body, declared, fallback, request)?;
                let payload = C::encode(value, chosen.format).map_err(Problem::internal)?;
                head.with_payload(chosen, payload, request)
            }
            Source::Json(body) => {
                let is_json = |content: &Content| matches!(content.format, Format::Json);
                let chosen = head.choose(is_json, declared, fallback, request)?;
                head.finish(chosen.status, chosen.media_type, body, request)
            }
            Source::Bytes(chunks) => {
                let is_raw = |own: &Content| matches!(own.format, Format::Binary | Format::Text);
                let chosen = head.choose(is_raw, declared, fallback, request)?;
                let body = outgoing::bytes(ready(chunks), request);
                head.finish(chosen.status, chosen.media_type, body, request)
            }
            Source::Events(events) => head.with_items(true, ready(events), request),
            Source::Items(items) => head.with_items(false, ready(items), request),
            Source::NotModified => {
                head.finish(StatusCode::NOT_MODIFIED, None, Body::empty(), request)
            }
        }
    }
}

/// One of the declared responses.
struct Chosen {
    status: StatusCode,
    format: Format,
    media_type: Option<&'static str>,
}

impl ReplyHead {
    fn allows(&self, declared: Status) -> bool {
        let covers = |given: StatusCode| declared.covers(given.as_u16()).is_some();
        self.status.is_none_or(covers)
    }

    /// The status that the method gave, or else the first that the spec's stands for.
    fn status_for(&self, declared: Status, fallback: StatusCode) -> StatusCode {
        let first = match declared {
            Status::Code(code) => StatusCode::from_u16(code).ok(),
            Status::Class(class) => StatusCode::from_u16(class * 100).ok(),
            Status::Default => None,
        };
        self.status.or(first).unwrap_or(fallback)
    }

    fn undeclared(&self) -> Problem {
        let status = self.status;
        Problem::internal(format!(
            "the spec declares no such response (status {status:?})"
        ))
    }

    /// The first declared response that can hold the body, in the media type that the client prefers.
    fn choose(
        &self,
        holds_body: impl Fn(&Content) -> bool + Copy,
        declared: &'static [(Status, Content)],
        fallback: StatusCode,
        request: &Head,
    ) -> Result<Chosen, Problem> {
        let candidates = declared
            .iter()
            .filter(|(status, content)| holds_body(content) && self.allows(*status));
        let (first_status, first) = candidates.clone().next().ok_or_else(|| self.undeclared())?;
        let same_status = candidates.filter(|(status, _)| status == first_status);
        let offers = same_status
            .flat_map(|(_, content)| content.media_types.iter().map(move |name| (*name, content)));
        let (content, media_type) = match negotiate::choose(&request.accept(), offers) {
            _ if matches!(first.format, Format::Empty) => (first, None),
            Some((name, content)) if !name.contains('*') => (content, Some(name)),
            _ => (first, Some(first.default_media_type())),
        };
        Ok(Chosen {
            status: self.status_for(*first_status, fallback),
            format: content.format,
            media_type,
        })
    }

    fn with_payload(
        self,
        chosen: Chosen,
        payload: Payload,
        request: &Head,
    ) -> Result<Response<Body>, Problem> {
        let bytes = match payload {
            Payload::Bytes(bytes) => bytes,
            Payload::Value(Value::String(text)) => {
                let own = self.headers.get(CONTENT_TYPE);
                let media_type = own.and_then(|own| own.to_str().ok()).or(chosen.media_type);
                charset::encode(media_type.unwrap_or_default(), text)
                    .map_err(|reason| Problem::internal(format!("the body {reason}")))?
            }
            Payload::Value(value) => value.to_string().into(),
        };
        // A client that asked for a stream gets the JSON body as a short one.
        if let (Format::Json, Some(sequence)) = (chosen.format, preferred_sequence(request))
            && sequence.status.covers(chosen.status.as_u16()).is_some()
            && chosen.status.is_success()
            && let Some(repeats) = sequence.repeats
        {
            let items = outgoing::items_of_json(bytes, repeats).map_err(Problem::internal)?;
            return self.with_items(sequence.framing == Framing::Events, items, request);
        }
        self.finish(chosen.status, chosen.media_type, bytes.into(), request)
    }

    fn with_items(
        mut self,
        are_events: bool,
        items: Items,
        request: &Head,
    ) -> Result<Response<Body>, Problem> {
        let mut candidates = request.operation.sequences.iter().filter(|sequence| {
            (sequence.framing == Framing::Events) == are_events && self.allows(sequence.status)
        });
        let offers = candidates.clone().map(|own| (own.media_type, own));
        let preferred = negotiate::choose(&request.accept(), offers).map(|(_, own)| own);
        let sequence = preferred.or_else(|| candidates.next());
        let sequence = sequence.ok_or_else(|| self.undeclared())?;
        // A cache or a buffering proxy (nginx reads the second header) would hold the items back.
        for (name, value) in [("cache-control", "no-store"), ("x-accel-buffering", "no")] {
            let value = HeaderValue::from_static(value);
            self.headers.entry(name).or_insert(value);
        }
        let status = self.status_for(sequence.status, StatusCode::OK);
        let body = outgoing::sequence(sequence, items, request);
        self.finish(status, Some(sequence.media_type), body, request)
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

fn preferred_sequence(request: &Head) -> Option<&'static Sequence> {
    match request.operation.sequences {
        [] => None,
        _ => negotiate::preferred_sequence(request.operation, &request.accept()),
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
