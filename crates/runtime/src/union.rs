//! Picks the variant of a `oneOf` or `anyOf` that a value belongs to.
//!
//! serde's untagged enums take the first variant that decodes. As models ignore unknown fields, and
//! serde reads a struct from an array too, that is often the wrong one.

use std::cmp::Reverse;

use serde::de::{Deserialize, DeserializeOwned, Deserializer, Error};
use serde_json::Value;

/// What a value must look like before a variant is tried.
#[derive(Clone, Copy, Debug)]
pub enum Guard {
    /// Anything.
    Any,
    /// What passes any of these, as a value of a nested union does.
    Either(&'static [Guard]),
    /// Any string.
    String,
    /// One of these strings.
    OneOf(&'static [&'static str]),
    /// A whole number.
    Integer,
    /// Any number.
    Number,
    /// `true` or `false`.
    Boolean,
    /// Any array.
    Array,
    /// An object whose tag fields (the first list), where present, have one of the given values.
    /// The more of its keys are in the second list, the better it fits.
    Object(
        &'static [(&'static str, &'static [&'static str])],
        &'static [&'static str],
    ),
}

impl Guard {
    /// How well the value fits, if it does.
    fn fit(self, value: &Value) -> Option<usize> {
        match (self, value) {
            (Self::Any, _) => Some(0),
            (Self::Either(guards), _) => guards.iter().filter_map(|guard| guard.fit(value)).max(),
            (Self::OneOf(options), Value::String(text)) => {
                options.contains(&text.as_str()).then_some(2)
            }
            (Self::Integer, Value::Number(number)) => (!number.is_f64()).then_some(2),
            (Self::String, Value::String(_))
            | (Self::Number, Value::Number(_))
            | (Self::Boolean, Value::Bool(_))
            | (Self::Array, Value::Array(_)) => Some(1),
            (Self::Object(tags, fields), Value::Object(object)) => {
                let agrees = |(name, options): &(&str, &[&str])| match object.get(*name) {
                    None | Some(Value::Null) => true,
                    Some(Value::String(tag)) => options.contains(&tag.as_str()),
                    Some(tag) => options.contains(&tag.to_string().as_str()),
                };
                let known = fields
                    .iter()
                    .filter(|name| object.contains_key(**name))
                    .count();
                tags.iter().all(agrees).then_some(1 + known)
            }
            _ => None,
        }
    }
}

/// A variant's guard and its decoder.
pub type Variant<U> = (Guard, fn(&Value) -> serde_json::Result<U>);

/// Decodes the content of a variant.
pub fn read<T: DeserializeOwned>(value: &Value) -> serde_json::Result<T> {
    T::deserialize(value)
}

/// Decodes the variant that fits best. A value that passes no guard is `unknown`; one that passes a
/// guard but does not decode is an error.
pub fn deserialize<'de, U, D: Deserializer<'de>>(
    deserializer: D,
    variants: &[Variant<U>],
    unknown: fn(Value) -> U,
) -> Result<U, D::Error> {
    let value = Value::deserialize(deserializer)?;
    let mut candidates: Vec<_> = variants
        .iter()
        .filter_map(|(guard, decode)| Some((guard.fit(&value)?, decode)))
        .collect();
    candidates.sort_by_key(|(fit, _)| Reverse(*fit));
    let mut first_error = None;
    for (_, decode) in candidates {
        match decode(&value) {
            Ok(variant) => return Ok(variant),
            Err(error) => first_error = first_error.or(Some(error)),
        }
    }
    first_error.map_or_else(|| Ok(unknown(value)), |error| Err(D::Error::custom(error)))
}
