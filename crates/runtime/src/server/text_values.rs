//! Turns the text of parameters and form fields into JSON that a schema can check.
//!
//! Text that is not of the expected type stays a string, for the schema to refuse.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::operation::{Fields, Shape, shape_of};
use crate::schemas::Fault;

/// The value of one piece of text.
pub(super) fn parse(shape: Shape, text: &str) -> Value {
    let json = || serde_json::from_str::<Value>(text).ok();
    // JSON allows white space around a value; a parameter does not.
    let scalar = || json().filter(|_| text.trim() == text);
    let parsed = match shape {
        Shape::Integer => text
            .parse::<i64>()
            .map(Value::from)
            .or_else(|_| text.parse::<u64>().map(Value::from))
            .ok(),
        Shape::Number => scalar().filter(Value::is_number),
        Shape::Boolean => scalar().filter(Value::is_boolean),
        Shape::Scalar => scalar().filter(|value| value.is_number() || value.is_boolean()),
        Shape::Json => json(),
        Shape::Repeated(item) => Some(parse(*item, text)),
        Shape::Joined(..) if text.is_empty() => Some(Value::Array(Vec::new())),
        Shape::Joined(separator, item) => Some(
            text.split(separator)
                .map(|text| parse(*item, text))
                .collect(),
        ),
        Shape::Text | Shape::File | Shape::Exploded(_) | Shape::Deep(_) => None,
    };
    parsed.unwrap_or_else(|| text.into())
}

/// Combines the values that came under one name.
pub(super) fn combine(
    name: &str,
    shape: Shape,
    mut values: Vec<Value>,
) -> Result<Option<Value>, Fault> {
    match (shape, values.len()) {
        (_, 0) => Ok(None),
        (Shape::Repeated(_), _) => Ok(Some(values.into())),
        (_, 1) => Ok(values.pop()),
        _ => Err(Fault::new(name, "is given more than once")),
    }
}

/// Builds an object from named values, of which several may share a name.
pub(super) fn object(
    fields: Fields,
    entries: impl IntoIterator<Item = (String, Value)>,
) -> Result<Value, Fault> {
    let mut by_name = BTreeMap::<String, Vec<Value>>::new();
    for (name, value) in entries {
        by_name.entry(name).or_default().push(value);
    }
    let field = |(name, values): (String, _)| {
        let value = combine(&name, shape_of(fields, &name), values)?;
        Ok((name, value.unwrap_or_default()))
    };
    by_name
        .into_iter()
        .map(field)
        .collect::<Result<_, _>>()
        .map(Value::Object)
}

/// One field of an object, from its text.
pub(super) fn entry(fields: Fields, name: &str, text: &str) -> (String, Value) {
    (name.to_owned(), parse(shape_of(fields, name), text))
}

/// Splits a query or form into names and values, or gives the name of one that is not UTF-8.
pub(super) fn pairs(encoded: &[u8]) -> impl Iterator<Item = Result<(String, String), Fault>> {
    encoded.split(|byte| *byte == b'&').flat_map(|pair| {
        let is_text = percent_encoding::percent_decode(pair).decode_utf8().is_ok();
        form_urlencoded::parse(pair)
            .into_owned()
            .map(move |(name, value)| {
                if is_text {
                    Ok((name, value))
                } else {
                    Err(Fault::new(name, "is not UTF-8 once percent-decoded"))
                }
            })
    })
}
