//! Writes a request's body whole, so that the request can be sent again.

use bytes::Bytes;
use percent_encoding::{AsciiSet, CONTROLS, percent_encode, utf8_percent_encode};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;

use super::encode;
use crate::client::unsendable::Unsendable;
use crate::codec::Payload;
use crate::operation::{Content, Encoding, Format, Style};
use crate::{File, charset};

/// What would end a quoted name in a multipart header.
const QUOTED: &AsciiSet = &CONTROLS.add(b'"').add(b'\\');

/// The `Content-Type` and the bytes of a body. `chosen` is the media type that the caller set, if any.
pub(crate) fn write(
    content: &Content,
    chosen: Option<&str>,
    payload: Payload,
) -> Result<(String, Bytes), Unsendable> {
    let mut media_type = chosen.unwrap_or(content.default_media_type()).to_owned();
    let bytes = match (content.format, payload) {
        (_, Payload::Bytes(bytes)) => bytes,
        (Format::Form(encodings), Payload::Value(object)) => form(encodings, &object)?.into(),
        (Format::Multipart(encodings), Payload::Value(object)) => {
            let boundary = uuid::Uuid::new_v4().simple().to_string();
            media_type = format!("{media_type}; boundary={boundary}");
            multipart(encodings, &object, &boundary)?.into()
        }
        (_, Payload::Value(value)) => {
            charset::encode(&media_type, encode::text("the body", Style::Plain, &value)?)
                .map_err(|reason| Unsendable(format!("the body {reason}")))?
        }
    };
    Ok((media_type, bytes))
}

/// The fields that are not `null`, each with its encoding.
fn fields<'a>(
    encodings: &'a [Encoding],
    object: &'a Value,
) -> impl Iterator<Item = (&'a str, Encoding, &'a Value)> {
    let all = object.as_object().into_iter().flatten();
    all.filter(|(_, value)| !value.is_null())
        .map(|(name, value)| (name.as_str(), Encoding::of(encodings, name), value))
}

/// A field's style. Documents often give a JSON field the schema `string`, to which callers pass JSON text
/// such as `{"a":1}`. Servers expect that text, so it is not quoted again.
fn style_for(encoding: Encoding, value: &Value) -> Style {
    let is_json_text = |text: &str| {
        text.trim_start().starts_with(['{', '['])
            && serde_json::from_str::<IgnoredAny>(text).is_ok()
    };
    match encoding.style {
        Style::Json if value.as_str().is_some_and(is_json_text) => Style::Plain,
        style => style,
    }
}

fn form(encodings: &[Encoding], object: &Value) -> Result<String, Unsendable> {
    let mut pairs = Vec::new();
    for (name, encoding, value) in fields(encodings, object) {
        pairs.extend(encode::pairs(name, style_for(encoding, value), value)?);
    }
    Ok(pairs.join("&"))
}

fn multipart(
    encodings: &[Encoding],
    object: &Value,
    boundary: &str,
) -> Result<Vec<u8>, Unsendable> {
    let mut body = Vec::new();
    for (field, encoding, value) in fields(encodings, object) {
        // An array has a part for each item, also where the items are JSON.
        let splitting = match encoding.style {
            Style::Json => Style::Plain,
            style => style,
        };
        for (name, value) in encode::entries(field, splitting, value)? {
            let part = part(&name, encoding, value)?;
            let mut head = format!(
                "--{boundary}\r\nContent-Disposition: form-data; name=\"{}\"",
                quoted(&name)
            );
            if let Some(file_name) = &part.name {
                head += &format!("; filename=\"{}\"", quoted(file_name));
            }
            if let Some(media_type) = &part.media_type {
                let media_type = utf8_percent_encode(media_type, CONTROLS);
                head += &format!("\r\nContent-Type: {media_type}");
            }
            for piece in [head.as_bytes(), b"\r\n\r\n", &part.content, b"\r\n"] {
                body.extend_from_slice(piece);
            }
        }
    }
    body.extend(format!("--{boundary}--\r\n").as_bytes());
    Ok(body)
}

/// The file name, media type and bytes of one part.
fn part(name: &str, encoding: Encoding, value: &Value) -> Result<File, Unsendable> {
    if encode::is_file(value) {
        let mut file = File::deserialize(value).map_err(Unsendable::new)?;
        // Many servers take a part for a file only if it has a file name.
        file.name.get_or_insert_with(|| name.to_owned());
        let media_type = encoding.media_type.unwrap_or("application/octet-stream");
        file.media_type.get_or_insert_with(|| media_type.to_owned());
        return Ok(file);
    }
    let text = encode::text(name, style_for(encoding, value), value)?;
    let is_json = match encoding.style {
        Style::Json => true,
        Style::Joined(_) => false,
        _ => value.is_array() || value.is_object(),
    };
    let media_type = encoding
        .media_type
        .or(is_json.then_some("application/json"));
    let content = charset::encode(media_type.unwrap_or_default(), text)
        .map_err(|reason| Unsendable(format!("{name} {reason}")))?;
    let mut part = File::new(content);
    part.media_type = media_type.map(str::to_owned);
    Ok(part)
}

/// A name as browsers write it: in UTF-8, with only what would end it percent-encoded.
fn quoted(name: &str) -> String {
    let escape = |character: char| match character.is_ascii() {
        true => percent_encode(&[character as u8], QUOTED).to_string(),
        false => character.to_string(),
    };
    name.chars().map(escape).collect()
}
