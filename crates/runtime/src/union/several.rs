//! Keeps the fields of a value that matches several alternatives.

use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::Guard;

/// Drops what a variant holds only as `additional_properties`, so that a member which no alternative
/// declares never makes a further match.
pub(super) fn retain_declared(guard: Guard, value: &mut Value) {
    match value {
        Value::Object(members) => members.retain(|name, _| guard.declares(name)),
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| retain_declared(guard, item)),
        _ => {}
    }
}

/// Adds what only `more` has, at any depth. Where both have a scalar, `into` keeps its own.
fn merge(into: &mut Value, more: Value) {
    match (into, more) {
        (into @ Value::Null, more) => *into = more,
        (Value::Object(into), Value::Object(more)) => {
            for (name, member) in more {
                merge(into.entry(name).or_insert(Value::Null), member);
            }
        }
        (Value::Array(into), Value::Array(more)) => {
            into.resize(into.len().max(more.len()), Value::Null);
            for (item, more) in into.iter_mut().zip(more) {
                merge(item, more);
            }
        }
        _ => {}
    }
}

/// Writes several matches as one value.
pub fn write_several<U: Serialize, S: Serializer>(
    matches: &[U],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if matches.is_empty() {
        return Err(Error::custom("an `anyOf` needs at least one alternative"));
    }
    let mut whole = Value::Null;
    for variant in matches {
        let written = serde_json::to_value(variant).map_err(S::Error::custom)?;
        merge(&mut whole, written);
    }
    whole.serialize(serializer)
}
