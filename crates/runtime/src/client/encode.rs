//! Writes parameters and bodies as the spec says.

use bytes::Bytes;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::error::Error;
use crate::File;
use crate::codec::Payload;
use crate::operation::{Content, Fields, Format, Parameter, Shape, shape_of};

/// What would end a quoted name in a multipart header.
const QUOTED: &AsciiSet = &CONTROLS.add(b'"').add(b'\\');
const COOKIE_VALUE: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
/// What would end a path segment or start an escape. URL parsing takes a backslash for a slash.
const PATH_SEGMENT: &AsciiSet = &QUOTED
    .add(b' ')
    .add(b'#')
    .add(b'%')
    .add(b'/')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'`')
    .add(b'{')
    .add(b'}');

/// Why a parameter or body cannot be written.
#[derive(Clone)]
pub(super) struct Unsendable(String);

impl Unsendable {
    pub(super) fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl<E> From<Unsendable> for Error<E> {
    fn from(Unsendable(reason): Unsendable) -> Self {
        Self::InvalidRequest(reason)
    }
}

/// A parameter as one piece of text.
pub(super) fn text_of(parameter: &Parameter, value: &Value) -> Result<String, Unsendable> {
    text(parameter.shape, value)
        .map_err(|Unsendable(reason)| Unsendable(format!("{} {reason}", parameter.name)))
}

/// A cookie's name and value.
pub(super) fn cookie(parameter: &Parameter, value: &Value) -> Result<String, Unsendable> {
    Ok(format!(
        "{}={}",
        parameter.name,
        utf8_percent_encode(&text_of(parameter, value)?, COOKIE_VALUE)
    ))
}

/// What stands for a variable in a path.
pub(super) fn path_text(parameter: &Parameter, value: &Value) -> Result<String, Unsendable> {
    match text_of(parameter, value)?.as_str() {
        // URL parsing would resolve these, and the request would reach another resource.
        text @ ("" | "." | "..") => Err(Unsendable(format!(
            "{} cannot be {text:?} in a path",
            parameter.name
        ))),
        text => Ok(utf8_percent_encode(text, PATH_SEGMENT).to_string()),
    }
}

/// A parameter as the keys and values of a query.
pub(super) fn query_pairs(
    parameter: &Parameter,
    value: &Value,
) -> Result<Vec<(String, String)>, Unsendable> {
    let name = parameter.name;
    let entries = match (parameter.shape, value) {
        (Shape::Exploded(fields), _) => entries(fields, value.clone()),
        (Shape::Deep(fields), _) => {
            let entries = entries(fields, value.clone()).into_iter();
            entries
                .map(|(field, shape, value)| (format!("{name}[{field}]"), shape, value))
                .collect()
        }
        (Shape::Repeated(shape), Value::Array(items)) => items
            .iter()
            .map(|item| (name.to_owned(), *shape, item.clone()))
            .collect(),
        _ => return Ok(vec![(name.to_owned(), text_of(parameter, value)?)]),
    };
    entries
        .into_iter()
        .map(|(key, shape, value)| Ok((key, text(shape, &value)?)))
        .collect()
}

fn text(shape: Shape, value: &Value) -> Result<String, Unsendable> {
    match (shape, value) {
        (Shape::Joined(separator, item), Value::Array(items)) => {
            let items = items
                .iter()
                .map(|value| text(*item, value))
                .collect::<Result<Vec<_>, _>>()?;
            if items.iter().any(|item| item.contains(separator)) {
                return Err(Unsendable(format!(
                    "has an item that holds {separator:?}, which separates its items"
                )));
            }
            Ok(items.join(&separator.to_string()))
        }
        (Shape::Json, _) => Ok(value.to_string()),
        (_, Value::String(text)) => Ok(text.clone()),
        _ => Ok(value.to_string()),
    }
}

/// An object's fields, with one entry for each item of a repeated one and none for `null`.
fn entries(fields: Fields, object: Value) -> Vec<(String, Shape, Value)> {
    let Value::Object(object) = object else {
        return Vec::new();
    };
    let mut entries = Vec::new();
    for (name, value) in object {
        match (shape_of(fields, &name), value) {
            (_, Value::Null) => {}
            (Shape::Repeated(shape), Value::Array(items)) => {
                entries.extend(items.into_iter().map(|item| (name.clone(), *shape, item)));
            }
            (shape, value) => entries.push((name, shape, value)),
        }
    }
    entries
}

/// The `Content-Type` and the bytes of a body.
pub(super) fn body(content: &Content, payload: Payload) -> Result<(String, Bytes), Unsendable> {
    let mut media_type = content.default_media_type().to_owned();
    let bytes = match (content.format, payload) {
        (_, Payload::Bytes(bytes)) => bytes,
        (Format::Form(fields), Payload::Value(object)) => form(fields, object)?.into(),
        (Format::Multipart(fields), Payload::Value(object)) => {
            let boundary = uuid::Uuid::new_v4().simple().to_string();
            media_type = format!("{media_type}; boundary={boundary}");
            multipart(fields, object, &boundary)?.into()
        }
        (_, Payload::Value(value)) => text(Shape::Text, &value)?.into(),
    };
    Ok((media_type, bytes))
}

fn form(fields: Fields, object: Value) -> Result<String, Unsendable> {
    let mut form = form_urlencoded::Serializer::new(String::new());
    for (name, shape, value) in entries(fields, object) {
        form.append_pair(&name, &text(shape, &value)?);
    }
    Ok(form.finish())
}

/// Written whole rather than streamed, so that the request can be retried.
fn multipart(fields: Fields, object: Value, boundary: &str) -> Result<Vec<u8>, Unsendable> {
    let mut body = Vec::new();
    for (name, shape, value) in entries(fields, object) {
        let part = match shape {
            Shape::File => {
                let file: File = serde_json::from_value(value).map_err(Unsendable::new)?;
                // Many servers take a part for a file only if it has a file name.
                File {
                    name: file.name.or_else(|| Some(name.clone())),
                    ..file
                }
            }
            Shape::Json => File::new(value.to_string()).with_media_type("application/json"),
            _ => File::new(text(shape, &value)?),
        };
        let name = utf8_percent_encode(&name, QUOTED);
        let mut head = format!("--{boundary}\r\nContent-Disposition: form-data; name=\"{name}\"");
        if let Some(file_name) = &part.name {
            head += &format!("; filename=\"{}\"", utf8_percent_encode(file_name, QUOTED));
        }
        if let Some(media_type) = &part.media_type {
            head += &format!(
                "\r\nContent-Type: {}",
                utf8_percent_encode(media_type, CONTROLS)
            );
        }
        body.extend([head.as_bytes(), b"\r\n\r\n", &part.content, b"\r\n"].concat());
    }
    body.extend(format!("--{boundary}--\r\n").as_bytes());
    Ok(body)
}
