//! Parses a request's body, and checks it against its schema.

use http::HeaderValue;
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING};
use serde_json::Value;

use super::context::{CallContext, Head};
use super::expected_type::Expected;
use super::form::Form;
use super::receive::LimitedBody;
use crate::codec::{Payload, without_mark};
use crate::operation::{Content, Format, Location};
use crate::server::problem::{Problem, ProblemKind, invalid_body};
use crate::{File, charset};

/// A multipart body whose limit is above this is parsed as it arrives, and its bytes are not kept.
const MAX_KEPT_MULTIPART_BYTES: usize = 8 << 20;

/// A body that fits its schema.
pub(super) struct CheckedBody {
    /// Which of the operation's contents it is.
    pub(super) variant: usize,
    pub(super) payload: Payload,
    /// The files of a multipart body, which the payload refers to by their indexes.
    pub(super) files: Vec<File>,
}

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
        return Err(ProblemKind::UnsupportedMediaType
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
    Err(ProblemKind::CompressedBody
        .detail(detail)
        .header(ACCEPT_ENCODING, HeaderValue::from_static("identity")))
}

/// Receives a body, counts its request as in flight, and parses and checks the body. An optional body
/// that turns out to be empty is `None`.
pub(super) async fn read(
    context: &CallContext,
    content: &Content,
    content_type: &str,
) -> Result<Option<CheckedBody>, Problem> {
    let (head, settings) = (&*context.0, &*context.0.settings);
    let check = |value: &Value| {
        let faults = content
            .schema
            .map(|schema| settings.schemas.check(schema, value));
        faults
            .filter(|faults| !faults.is_empty())
            .map_or(Ok(()), |faults| Err(invalid_body(faults)))
    };
    let checked = |value: Value| check(&value).map(|()| value);
    let expected = || Expected::named(&settings.schemas, content.schema.unwrap_or_default());
    let body = |payload, files| {
        Some(CheckedBody {
            variant: content.variant,
            payload,
            files,
        })
    };
    let writable = |mut value: Value| {
        if let Some(schema) = content.schema {
            settings.read_only.remove(schema, &mut value);
        }
        Payload::Value(value)
    };

    if let Format::Multipart(encodings) = content.format {
        if settings.max_body_bytes(head.operation) <= MAX_KEPT_MULTIPART_BYTES {
            context.body().await?;
        }
        let (mut form, mut chunks) = (Form::new(expected(), encodings), head.take_body()?);
        let read = async |chunks: &mut LimitedBody| form.read_multipart(content_type, chunks).await;
        let outcome = chunks.in_time(read).await;
        let is_malformed = outcome
            .as_ref()
            .is_err_and(|own| own.kind() == ProblemKind::MalformedBody);
        if is_malformed && chunks.received == 0 && !head.operation.body_required {
            return head.count_in_flight().map(|()| None);
        }
        outcome?;
        head.count_in_flight()?;
        check(&form.to_checkable()?)?;
        let (value, files) = form.into_decodable()?;
        return Ok(body(writable(value), files));
    }

    let bytes = context.body().await?;
    head.count_in_flight()?;
    let payload = match content.format {
        _ if bytes.is_empty() && !head.operation.body_required => return Ok(None),
        Format::Json => writable(checked(json(&charset::json_as_utf8(content_type, bytes))?)?),
        Format::Text => {
            let text = charset::decode(content_type, without_mark(&bytes)).map_err(|reason| {
                ProblemKind::MalformedBody.detail(format!("The body {reason}."))
            })?;
            Payload::Value(checked(text.into())?)
        }
        Format::Form(encodings) => {
            let mut form = Form::new(expected(), encodings);
            form.read_url_encoded(&bytes)?;
            writable(checked(form.to_checkable()?)?)
        }
        _ => Payload::Bytes(bytes),
    };
    Ok(body(payload, Vec::new()))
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
        ProblemKind::MalformedBody.detail(format!("The body is not JSON: {error}.{hint}"))
    })
}
