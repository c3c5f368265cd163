//! Parses a request's body, and checks it against its schema.

use bytes::Bytes;
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING};
use http::{HeaderValue, StatusCode};
use serde_json::Value;

use super::context::Head;
use super::expected_type::Expected;
use super::form::Form;
use crate::charset;
use crate::codec::{Payload, without_mark};
use crate::operation::{Content, Format, Location};
use crate::schemas::Schemas;
use crate::server::problem::{Problem, Refusal, invalid_body};

/// The declared content that a `Content-Type` names; the first if there is none.
pub(crate) fn content_of(head: &Head, content_type: &str) -> Result<&'static Content, Problem> {
    let bodies = head.operation.bodies.iter();
    let fits = bodies
        .clone()
        .filter_map(|content| match content_type.trim() {
            "" => Some((0, content)),
            _ => Some((content.covers(content_type)?, content)),
        });
    // Among equals the first wins, and `max_by_key` takes the last.
    let Some((_, content)) = fits.rev().max_by_key(|(fit, _)| *fit) else {
        let media_types = bodies.flat_map(|content| content.media_types);
        let media_types: Vec<_> = media_types.copied().collect();
        let first = media_types.first().unwrap_or(&"");
        let reason = format!("must be one of {}", media_types.join(", "));
        return Err(Refusal::UnsupportedMediaType
            .detail(format!("Send the body with `Content-Type: {first}`."))
            .fault("Content-Type", reason));
    };
    check_compression(head, content)?;
    Ok(content)
}

/// Refuses a compressed body, unless it stays bytes and the method is told how it is compressed.
fn check_compression(head: &Head, content: &Content) -> Result<(), Problem> {
    let named = head.header(CONTENT_ENCODING).unwrap_or_default();
    let is_plain = |name: &str| name.is_empty() || name.eq_ignore_ascii_case("identity");
    let is_told = head.operation.parameters.iter().any(|parameter| {
        parameter.location == Location::Header && CONTENT_ENCODING == parameter.name
    });
    if named.split(',').map(str::trim).all(is_plain)
        || (is_told && matches!(content.format, Format::Binary))
    {
        return Ok(());
    }
    let detail = "This server reads no compressed body. Send it without `Content-Encoding`.";
    Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
        .header(ACCEPT_ENCODING, HeaderValue::from_static("identity")))
}

/// Parses a body and checks it against its schema.
pub(crate) async fn parse(
    content: &Content,
    content_type: &str,
    bytes: Bytes,
    schemas: &Schemas,
) -> Result<Payload, Problem> {
    let check = |value: Value| {
        let faults = content.schema.map(|schema| schemas.check(schema, &value));
        match faults.unwrap_or_default() {
            none if none.is_empty() => Ok(value),
            faults => Err(invalid_body(faults)),
        }
    };
    let expected = || Expected::named(schemas, content.schema.unwrap_or_default());
    let value = match content.format {
        Format::Empty | Format::Binary => return Ok(Payload::Bytes(bytes)),
        Format::Json => check(json(&charset::json_as_utf8(content_type, bytes))?)?,
        Format::Text => {
            let text = charset::decode(content_type, without_mark(&bytes))
                .map_err(|reason| Refusal::MalformedBody.detail(format!("The body {reason}.")))?;
            check(text.into())?
        }
        Format::Form(encodings) => {
            let mut form = Form::new(expected(), encodings);
            form.read_url_encoded(&bytes)?;
            check(form.to_checkable()?)?
        }
        Format::Multipart(encodings) => {
            let mut form = Form::new(expected(), encodings);
            form.read_multipart(content_type, bytes).await?;
            check(form.to_checkable()?)?;
            form.to_decodable()?
        }
    };
    Ok(Payload::Value(value))
}

fn json(bytes: &[u8]) -> Result<Value, Problem> {
    serde_json::from_slice(without_mark(bytes)).map_err(|error| {
        let hint = match bytes {
            [] => " It is empty.",
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [0, ..] | [_, 0, ..] => {
                " It looks like UTF-16; send UTF-8."
            }
            _ if str::from_utf8(bytes).is_err() => {
                " It is not UTF-8; convert it from its code page."
            }
            _ if error.to_string().starts_with("recursion") => {
                " Arrays and objects may nest 127 deep."
            }
            _ => "",
        };
        Refusal::MalformedBody.detail(format!("The body is not JSON: {error}.{hint}"))
    })
}
