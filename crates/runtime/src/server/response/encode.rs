//! Turns a method's reply into one of the HTTP responses that the spec declares.

use std::sync::{Mutex, PoisonError};

use http::header::{CONTENT_TYPE, HeaderValue, LOCATION};
use http::{Response, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::check;
use super::reply::{Reply, ReplyHead, Source};
use super::stream::{self, Items};
use crate::charset;
use crate::codec::{Codec, Payload};
use crate::operation::{Content, Format, Framing, Sequence, Status};
use crate::server::body::ApiBody;
use crate::server::log::Entry;
use crate::server::negotiate;
use crate::server::problem::Problem;
use crate::server::request::context::CallContext;

const PATH_SEGMENT: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');

impl<T> Reply<T> {
    /// Encodes the reply as one of the declared responses. If that is the spec's `default` and the method
    /// gave no status, the status is `fallback`.
    pub(crate) fn into_response<C: Codec<Value = T>>(
        self,
        declared: &'static [(Status, Content)],
        fallback: StatusCode,
        request: &CallContext,
    ) -> Result<Response<ApiBody>, Problem> {
        let head = self.head;
        let is_json = |content: &Content| matches!(content.format, Format::Json);
        match self.body {
            Source::Typed(value) => {
                let variant = C::variant(&value);
                let holds_body = |content: &Content| content.variant == variant;
                let chosen = head.choose(holds_body, declared, fallback, request)?;
                let payload = C::encode(value, chosen.format).map_err(Problem::internal)?;
                head.with_payload(chosen, payload, request)
            }
            Source::Json(json) => {
                let chosen = head.choose(is_json, declared, fallback, request)?;
                head.with_payload(chosen, Payload::Bytes(json), request)
            }
            Source::JsonPieces(pieces) => {
                let chosen = head.choose(is_json, declared, fallback, request)?;
                let body = stream::json_pieces(unlocked(pieces), chosen.schema, request);
                head.finish(chosen.status, chosen.media_type, body, request)
            }
            Source::Bytes(chunks) => {
                let is_raw = |own: &Content| matches!(own.format, Format::Binary | Format::Text);
                let chosen = head.choose(is_raw, declared, fallback, request)?;
                let body = stream::bytes(unlocked(chunks), request);
                head.finish(chosen.status, chosen.media_type, body, request)
            }
            Source::Events(events) => head.with_items(true, unlocked(events), request),
            Source::Items(items) => head.with_items(false, unlocked(items), request),
            Source::NotModified => {
                head.finish(StatusCode::NOT_MODIFIED, None, ApiBody::default(), request)
            }
        }
    }
}

/// The declared response that a reply is sent as.
struct Chosen {
    status: StatusCode,
    format: Format,
    schema: Option<&'static str>,
    media_type: Option<&'static str>,
}

impl ReplyHead {
    /// Whether a declared status covers the one that the method gave, if it gave one.
    fn allows(&self, declared: Status) -> bool {
        let covers = |given: StatusCode| declared.covers(given.as_u16()).is_some();
        self.status.is_none_or(covers)
    }

    /// The status that the method gave, or else the declared one: 200 for `2XX`, and `fallback` for `default`.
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
        request: &CallContext,
    ) -> Result<Chosen, Problem> {
        let candidates = declared
            .iter()
            .filter(|(status, content)| holds_body(content) && self.allows(*status));
        let (first_status, first) = candidates.clone().next().ok_or_else(|| self.undeclared())?;
        let is_failure = fallback.is_server_error();
        let is_other =
            |(status, _): &(Status, Content)| status != first_status && *status != Status::Default;
        if request.0.settings.reply_schemas.is_some()
            && is_failure
            && self.status.is_none()
            && candidates.clone().any(is_other)
        {
            return Err(check::broken(
                "several statuses have this failure's body, and it names none",
            ));
        }
        let same_status = candidates.filter(|(status, _)| status == first_status);
        let offers = same_status
            .flat_map(|(_, content)| content.media_types.iter().map(move |name| (*name, content)));
        let (content, media_type) = match negotiate::choose(&request.0.accept(), offers) {
            _ if matches!(first.format, Format::Empty) => (first, None),
            Some((name, content)) if !name.contains('*') => (content, Some(name)),
            _ => (first, Some(first.default_media_type())),
        };
        Ok(Chosen {
            status: self.status_for(*first_status, fallback),
            format: content.format,
            schema: content.schema,
            media_type,
        })
    }

    fn with_payload(
        self,
        chosen: Chosen,
        payload: Payload,
        request: &CallContext,
    ) -> Result<Response<ApiBody>, Problem> {
        let bytes = match payload {
            Payload::Bytes(json) if matches!(chosen.format, Format::Json) => {
                stream::without_write_only(json, chosen.schema, &request.0.settings)
                    .map_err(Problem::internal)?
            }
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
            let items = stream::items_of_json(bytes, repeats).map_err(Problem::internal)?;
            return self.with_items(sequence.framing == Framing::Events, items, request);
        }
        self.finish(chosen.status, chosen.media_type, bytes.into(), request)
    }

    /// Answers with the operation's stream of events, or of items, in the media type that the client prefers.
    fn with_items(
        mut self,
        are_events: bool,
        items: Items,
        request: &CallContext,
    ) -> Result<Response<ApiBody>, Problem> {
        let mut candidates = request.0.operation.sequences.iter().filter(|sequence| {
            (sequence.framing == Framing::Events) == are_events && self.allows(sequence.status)
        });
        let offers = candidates.clone().map(|own| (own.media_type, own));
        let preferred = negotiate::choose(&request.0.accept(), offers).map(|(_, own)| own);
        let sequence = preferred.or_else(|| candidates.next());
        let sequence = sequence.ok_or_else(|| self.undeclared())?;
        // A cache or a buffering proxy (nginx reads the second header) would hold the items back.
        for (name, value) in [("cache-control", "no-store"), ("x-accel-buffering", "no")] {
            let value = HeaderValue::from_static(value);
            self.headers.entry(name).or_insert(value);
        }
        let status = self.status_for(sequence.status, StatusCode::OK);
        let body = stream::sequence(sequence, items, request);
        self.finish(status, Some(sequence.media_type), body, request)
    }

    fn finish(
        mut self,
        status: StatusCode,
        media_type: Option<&'static str>,
        body: ApiBody,
        request: &CallContext,
    ) -> Result<Response<ApiBody>, Problem> {
        if let Some(name) = self.invalid_header {
            return Err(Problem::internal(format!(
                "the value of the {name} header cannot be sent"
            )));
        }
        if let Some(cause) = &self.cause {
            let title = status.canonical_reason().unwrap_or("Error");
            let detail = "The method answered with a declared body.";
            request.0.log(&Entry {
                title,
                status,
                detail,
                cause: Some(cause),
            });
        }
        if let Some(id) = self.created {
            let collection = request.uri().path().trim_end_matches('/');
            let url = format!(
                "{}{collection}/{}",
                request.0.origin(),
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

fn preferred_sequence(request: &CallContext) -> Option<&'static Sequence> {
    match request.0.operation.sequences {
        [] => None,
        _ => negotiate::preferred_sequence(request.0.operation, &request.0.accept()),
    }
}

fn unlocked<S>(stream: Mutex<S>) -> S {
    stream.into_inner().unwrap_or_else(PoisonError::into_inner)
}
