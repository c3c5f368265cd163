//! Writes the parameters and bodies that progenitor cannot.

use std::collections::BTreeMap;

use http::header::CONTENT_TYPE;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::RequestBuilder;
use serde::Serialize;
use serde_json::Value;

use super::error::Error;
use crate::File;
use crate::codec::{Codec, Payload};
use crate::operation::{Fields, Format, Location, Operation, Parameter, Shape, shape_of};

/// What would end a quoted name in a multipart header.
const QUOTED: &AsciiSet = &CONTROLS.add(b'"').add(b'\\');
const COOKIE_VALUE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Why a parameter or body cannot be written.
pub struct Unsendable(String);

impl Unsendable {
    fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl<E> From<Unsendable> for Error<E> {
    fn from(Unsendable(reason): Unsendable) -> Self {
        Self::InvalidRequest(reason)
    }
}

/// A parameter as one piece of text; a cookie with its name.
pub fn parameter_text(parameter: &Parameter, value: &impl Serialize) -> Result<String, Unsendable> {
    let text = text(parameter.shape, &to_value(value)?)
        .map_err(|Unsendable(reason)| Unsendable(format!("{} {reason}", parameter.name)))?;
    match parameter.location {
        Location::Cookie => Ok(format!("{}={}", parameter.name, utf8_percent_encode(&text, COOKIE_VALUE))),
        // URL parsing would resolve these, and the request would reach another resource.
        Location::Path if matches!(text.as_str(), "" | "." | "..") => {
            Err(Unsendable(format!("{} cannot be {text:?} in a path", parameter.name)))
        }
        _ => Ok(text),
    }
}

/// An object parameter as the keys and values of a query.
pub fn parameter_pairs(
    parameter: &Parameter,
    value: &impl Serialize,
) -> Result<BTreeMap<String, String>, Unsendable> {
    let (Shape::Exploded(fields) | Shape::Deep(fields)) = parameter.shape else {
        return Err(Unsendable(format!("{} is not an object", parameter.name)));
    };
    let pair = |(name, shape, value): (String, Shape, Value)| {
        let deep = matches!(parameter.shape, Shape::Deep(_));
        Ok((if deep { format!("{}[{name}]", parameter.name) } else { name }, text(shape, &value)?))
    };
    entries(fields, to_value(value)?).into_iter().map(pair).collect()
}

fn to_value(value: &impl Serialize) -> Result<Value, Unsendable> {
    serde_json::to_value(value).map_err(Unsendable::new)
}

fn text(shape: Shape, value: &Value) -> Result<String, Unsendable> {
    match (shape, value) {
        (Shape::Joined(separator, item), Value::Array(items)) => {
            let items = items.iter().map(|value| text(*item, value)).collect::<Result<Vec<_>, _>>()?;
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
    let Value::Object(object) = object else { return Vec::new() };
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

/// Adds a body of any declared format to a request.
pub trait WithContent: Sized {
    /// Sets the body, if there is one, and its `Content-Type`.
    fn content<C: Codec>(self, operation: &Operation, body: Option<C::Value>) -> Result<Self, Unsendable>;
}

impl WithContent for RequestBuilder {
    fn content<C: Codec>(self, operation: &Operation, body: Option<C::Value>) -> Result<Self, Unsendable> {
        let Some(body) = body else { return Ok(self) };
        let variant = C::variant(&body);
        let content = operation.bodies.iter().find(|content| content.variant == variant);
        let content = content.ok_or_else(|| Unsendable::new("the operation takes no such body"))?;
        let mut media_type = content.default_media_type().to_owned();
        let payload = C::encode(body, content.format).map_err(Unsendable::new)?;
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
        Ok(self.header(CONTENT_TYPE, media_type).body(bytes))
    }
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
                File { name: file.name.or_else(|| Some(name.clone())), ..file }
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
            head += &format!("\r\nContent-Type: {}", utf8_percent_encode(media_type, CONTROLS));
        }
        body.extend([head.as_bytes(), b"\r\n\r\n", &part.content, b"\r\n"].concat());
    }
    body.extend(format!("--{boundary}--\r\n").as_bytes());
    Ok(body)
}

/// The two methods that progenitor calls and reqwest lacks.
pub trait MoreMethods {
    /// Starts an OPTIONS request.
    fn options(&self, url: String) -> RequestBuilder;
    /// Starts a TRACE request.
    fn trace(&self, url: String) -> RequestBuilder;
}

impl MoreMethods for reqwest::Client {
    fn options(&self, url: String) -> RequestBuilder {
        self.request(http::Method::OPTIONS, url)
    }

    fn trace(&self, url: String) -> RequestBuilder {
        self.request(http::Method::TRACE, url)
    }
}
