//! Receives, parses and checks a request's body.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use dropshot::Body;
use http_body::Body as _;
use http_body_util::BodyExt;
use serde_json::Value;

use super::problem::{Problem, Refusal};
use super::text_values;
use crate::File;
use crate::codec::{Payload, without_mark};
use crate::operation::{Content, Fields, Format, Operation, Shape, shape_of};
use crate::schemas::{Fault, Schemas};

/// How much of an unwanted body is read before the connection is given up.
const MOST_DISCARDED_BYTES: usize = 16 << 20;

/// Reads a whole body within a size and a time.
pub(super) async fn receive(
    body: &mut Body,
    most_bytes: usize,
    timeout: Duration,
) -> Result<Bytes, Problem> {
    let too_large = || {
        Refusal::BodyTooLarge.detail(format!("The body is over the limit of {most_bytes} bytes."))
    };
    if body.size_hint().lower() > most_bytes as u64 {
        return Err(too_large());
    }
    let read = async {
        let mut received = BytesMut::new();
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|error| {
                Refusal::MalformedBody
                    .detail("The body broke off.")
                    .cause(error)
            })?;
            let data = frame.into_data().unwrap_or_default();
            if received.len() + data.len() > most_bytes {
                return Err(too_large());
            }
            received.extend_from_slice(&data);
        }
        Ok(received.freeze())
    };
    tokio::time::timeout(timeout, read)
        .await
        .unwrap_or_else(|_| {
            // Nothing more is waited for: dropping the body closes the connection.
            *body = Body::empty();
            Err(Refusal::BodyTimeout.detail(format!("The body did not arrive within {timeout:?}.")))
        })
}

/// Reads what is left of a body in the background. Dropping it would close the connection, and a
/// client that is still sending would see a reset in place of the answer.
pub(super) fn discard(mut body: Body, timeout: Duration) {
    if body.is_end_stream() {
        return;
    }
    tokio::spawn(tokio::time::timeout(timeout, async move {
        let mut discarded = 0;
        while let (true, Some(Ok(frame))) = (discarded < MOST_DISCARDED_BYTES, body.frame().await) {
            discarded += frame.data_ref().map_or(0, Bytes::len);
        }
    }));
}

/// The declared content that a `Content-Type` names; the first if there is none.
pub(super) fn content_of(
    operation: &Operation,
    content_type: &str,
) -> Result<&'static Content, Problem> {
    let fits = operation
        .bodies
        .iter()
        .filter_map(|content| match content_type.trim() {
            "" => Some((0, content)),
            _ => Some((content.covers(content_type)?, content)),
        });
    fits.rev()
        .max_by_key(|(fit, _)| *fit)
        .map(|(_, content)| content)
        .ok_or_else(|| {
            let media_types: Vec<_> = operation
                .bodies
                .iter()
                .flat_map(|content| content.media_types)
                .copied()
                .collect();
            Refusal::UnsupportedMediaType
                .detail(format!(
                    "Send the body with `Content-Type: {}`.",
                    media_types.first().unwrap_or(&"")
                ))
                .fault(
                    "Content-Type",
                    format!("must be one of {}", media_types.join(", ")),
                )
        })
}

/// Parses a body and checks it against its schema.
pub(super) async fn parse(
    content: &Content,
    content_type: &str,
    bytes: Bytes,
    schemas: &Schemas,
) -> Result<Payload, Problem> {
    let value = match content.format {
        Format::Empty | Format::Binary => return Ok(Payload::Bytes(bytes)),
        Format::Json => json(&bytes)?,
        Format::Text => text(&bytes)
            .map_err(|()| Refusal::MalformedBody.detail("The body is not UTF-8."))?
            .into(),
        Format::Form(fields) => form(fields, &bytes).map_err(|fault| invalid(vec![fault]))?,
        Format::Multipart(fields) => multipart(fields, content_type, bytes).await?,
    };
    let faults = content
        .schema
        .map(|schema| schemas.check(schema, &value))
        .unwrap_or_default();
    if faults.is_empty() {
        Ok(Payload::Value(value))
    } else {
        Err(invalid(faults))
    }
}

/// The refusal of a body that breaks its schema.
pub(super) fn invalid(mut faults: Vec<Fault>) -> Problem {
    for fault in faults.iter_mut().filter(|fault| fault.name.is_empty()) {
        fault.name = "body".to_owned();
    }
    Refusal::InvalidBody
        .detail("The body breaks its schema. Correct the listed fields.")
        .faults(faults)
}

fn text(bytes: &[u8]) -> Result<&str, ()> {
    str::from_utf8(without_mark(bytes)).map_err(drop)
}

fn json(bytes: &[u8]) -> Result<Value, Problem> {
    serde_json::from_slice(without_mark(bytes)).map_err(|error| {
        let hint = match bytes {
            [] => " It is empty.",
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..] => {
                " It looks like UTF-16; send UTF-8."
            }
            _ if text(bytes).is_err() => " It is not UTF-8; convert it from its code page.",
            _ if error.to_string().starts_with("recursion") => {
                " Arrays and objects may nest 127 deep."
            }
            _ => "",
        };
        Refusal::MalformedBody.detail(format!("The body is not JSON: {error}.{hint}"))
    })
}

fn form(fields: Fields, bytes: &[u8]) -> Result<Value, Fault> {
    let pairs = text_values::pairs(bytes).collect::<Result<Vec<_>, _>>()?;
    text_values::object(
        fields,
        pairs
            .iter()
            .map(|(name, text)| text_values::entry(fields, name, text)),
    )
}

async fn multipart(fields: Fields, content_type: &str, bytes: Bytes) -> Result<Value, Problem> {
    let malformed = |error| {
        Refusal::MalformedBody.detail(format!("The body is not multipart form data: {error}."))
    };
    let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
    let stream = futures::stream::iter([Ok::<_, std::convert::Infallible>(bytes)]);
    let mut parts = multer::Multipart::new(stream, boundary);
    let unquote = |name: &str| {
        percent_encoding::percent_decode_str(name)
            .decode_utf8_lossy()
            .into_owned()
    };
    let mut entries = Vec::new();
    while let Some(part) = parts.next_field().await.map_err(malformed)? {
        let name = unquote(part.name().unwrap_or_default());
        let (file_name, media_type) = (
            part.file_name().map(unquote),
            part.content_type().map(ToString::to_string),
        );
        let content = part.bytes().await.map_err(malformed)?;
        entries.push(match shape_of(fields, &name) {
            Shape::File | Shape::Repeated(Shape::File) => {
                let file = File {
                    name: file_name,
                    media_type,
                    content: content.into(),
                };
                (name, serde_json::to_value(file).map_err(Problem::internal)?)
            }
            _ => {
                let text = text(&content)
                    .map_err(|()| invalid(vec![Fault::new(&name, "is not UTF-8")]))?;
                text_values::entry(fields, &name, text)
            }
        });
    }
    text_values::object(fields, entries).map_err(|fault| invalid(vec![fault]))
}
