//! Turns a whole answer into the types that the spec declares for it.

use bytes::Bytes;
use http::StatusCode;
use http::header::CONTENT_ENCODING;
use serde_json::Value;

use super::Response;
use crate::charset;
use crate::client::error::{Error, ErrorResponse, Untyped, excerpt, is_page};
use crate::codec::{Codec, CodecError, Payload};
use crate::operation::{Content, Format, Framing, Operation, Status, specificity};

/// Whether the spec lists this status among the successes, other than as `default`.
fn is_declared(operation: &Operation, status: StatusCode) -> bool {
    let mut declared = operation.successes.iter().map(|(declared, _)| *declared);
    declared.any(|declared| declared != Status::Default && declared.covers(status.into()).is_some())
}

pub(crate) fn is_success(operation: &Operation, status: StatusCode) -> bool {
    status.is_success() || is_declared(operation, status)
}

/// The error for an answer that is no success.
pub(crate) fn failure<F: Codec>(operation: &Operation, answer: Response<Bytes>) -> Error<F::Value> {
    let body = content_of(operation.failures, &answer)
        .and_then(|content| F::decode(content.variant, payload(content, &answer).ok()?).ok());
    Error::Status(Box::new(ErrorResponse {
        status: answer.status,
        headers: answer.headers,
        body,
        bytes: answer.body,
    }))
}

/// Which variant of the operation's success an answer is, and what to decode it from.
pub(crate) fn success_payload(
    operation: &Operation,
    answer: &Response<Bytes>,
) -> Result<(usize, Payload), CodecError> {
    // A success that the spec does not list is read as the one that it lists first.
    let first = operation.successes.first().map(|(_, content)| content);
    let content = content_of(operation.successes, answer).or(first);
    let content = content.unwrap_or(&Content::EMPTY);
    // A proxy may answer 200 with its sign-in page. For an operation that expects 204 and no body,
    // nothing else would notice, and the call would seem to have worked.
    if content.media_types.is_empty()
        && is_page(&answer.body)
        && !is_declared(operation, answer.status)
    {
        return Err(CodecError::new("it is a web page"));
    }
    // An empty body is read as `null`, which only a `serde_json::Value` or an `Option` accepts.
    if matches!(content.format, Format::Json) && answer.body.is_empty() {
        return Ok((content.variant, Payload::Value(Value::Null)));
    }
    Ok((content.variant, payload(content, answer)?))
}

/// The method that reads this answer, if it is one of the operation's streams.
fn stream_method(operation: &Operation, answer: &Response<Bytes>) -> Option<&'static str> {
    let mut sequences = operation.sequences.iter();
    let found = sequences.find(|own| specificity(own.media_type, answer.media_type()).is_some())?;
    Some(match found.framing {
        Framing::Events => "send_events",
        Framing::Lines | Framing::Records => "send_items",
    })
}

/// The error for a success that does not decode, with the likeliest cause in place of serde's.
pub(crate) fn unreadable(
    operation: &Operation,
    answer: Response<Bytes>,
    error: &CodecError,
) -> Untyped {
    let compression = answer.headers.get(CONTENT_ENCODING);
    let reason = if answer.body.is_empty() {
        "it has no body".to_owned()
    } else if let Some(compression) = compression.filter(|name| *name != "identity") {
        format!("it is compressed as {compression:?}, and only gzip is read")
    } else if let Some(method) = stream_method(operation, &answer) {
        format!("it is a stream; call `{method}`")
    } else if is_page(&answer.body) {
        format!("it is a web page: {}", excerpt(&answer.body))
    } else {
        error.to_string()
    };
    answer.invalid(&reason)
}

/// The declared response that fits the answer's status best, and among those its media type.
pub(crate) fn content_of<B>(
    declared: &'static [(Status, Content)],
    answer: &Response<B>,
) -> Option<&'static Content> {
    let media_type = answer.media_type();
    let fits = declared.iter().filter_map(|(status, content)| {
        let of_status = status.covers(answer.status.as_u16())?;
        let (covers, holds) = (content.covers(media_type), can_hold(content, media_type));
        Some(((of_status, covers, holds && covers.is_none()), content))
    });
    // Among equals the first wins, and `max_by_key` takes the last.
    let best = fits.rev().max_by_key(|(fit, _)| *fit);
    best.map(|(_, content)| content)
}

/// Whether a content can hold an answer of a media type that it does not list, such as the PNG of a
/// download that is declared as `application/octet-stream` beside JSON.
fn can_hold(content: &Content, media_type: &str) -> bool {
    let is = |range| specificity(range, media_type).is_some();
    let json = ["application/json", "application/*+json", "text/json"];
    let may_be_json = media_type.is_empty() || json.into_iter().any(is);
    match content.format {
        Format::Json => may_be_json,
        Format::Text => !may_be_json && is("text/*"),
        Format::Binary => !may_be_json,
        _ => false,
    }
}

fn payload(content: &Content, answer: &Response<Bytes>) -> Result<Payload, CodecError> {
    Ok(match content.format {
        Format::Text => {
            let text = charset::decode(answer.media_type(), &answer.body)
                .map_err(|reason| CodecError::new(format!("it {reason}")))?;
            Payload::Value(text.into())
        }
        Format::Json => Payload::Bytes(charset::json_as_utf8(
            answer.media_type(),
            answer.body.clone(),
        )),
        _ => Payload::Bytes(answer.body.clone()),
    })
}
