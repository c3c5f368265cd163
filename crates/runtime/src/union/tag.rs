//! The field that tells one variant's objects from another's.

use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::{Guard, Union};
use crate::adapter::whole_to_integer;

/// A field, and the values of it that mean one variant.
#[derive(Clone, Copy, Debug)]
pub struct Tag {
    pub(super) field: &'static str,
    /// Strings without their quotes, and other values as JSON.
    values: &'static [&'static str],
    pub(super) is_discriminator: bool,
    /// As JSON, what is sent when the variant's content has none of `values`.
    sent: Option<&'static str>,
}

impl Tag {
    /// The property that a `discriminator` names.
    pub const fn discriminator(field: &'static str, values: &'static [&'static str]) -> Self {
        Self {
            is_discriminator: true,
            ..Self::inferred(field, values)
        }
    }

    /// A field whose `enum` or `const` differs between the variants.
    pub const fn inferred(field: &'static str, values: &'static [&'static str]) -> Self {
        Self {
            field,
            values,
            is_discriminator: false,
            sent: None,
        }
    }

    /// Gives, as JSON, the value to send when the variant's content has no right one.
    pub const fn sending(self, json: &'static str) -> Self {
        Self {
            sent: Some(json),
            ..self
        }
    }

    pub(super) fn allows(&self, value: &Value) -> bool {
        match value {
            Value::String(text) => self.values.contains(&text.as_str()),
            other => {
                // `1.0` is the integer 1.
                let whole = other
                    .as_f64()
                    .filter(|_| other.is_f64())
                    .and_then(whole_to_integer);
                let mut texts = whole.iter().map(i128::to_string).chain([other.to_string()]);
                texts.any(|text| self.values.contains(&text.as_str()))
            }
        }
    }
}

/// Writes the content of the variant of `U` at `INDEX` with that variant's tags.
pub fn write_tagged<U: Union, const INDEX: usize, T: Serialize, S: Serializer>(
    content: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let content = serde_json::to_value(content).map_err(S::Error::custom)?;
    write_with_tags(U::GUARDS[INDEX], content, serializer)
}

fn write_with_tags<S: Serializer>(
    guard: Guard,
    mut content: Value,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let (Guard::Tagged(tags, _), Value::Object(members)) = (guard, &mut content) else {
        return content.serialize(serializer);
    };
    // The tags go first, where some servers need them.
    let mut first = Vec::new();
    for tag in tags {
        let Some(sent) = tag.sent else { continue };
        let value = match members.remove(tag.field) {
            Some(own) if tag.allows(&own) => own,
            _ => serde_json::from_str(sent).map_err(S::Error::custom)?,
        };
        first.push((tag.field, value));
    }
    let mut object = serializer.serialize_map(Some(first.len() + members.len()))?;
    for (name, value) in &first {
        object.serialize_entry(name, value)?;
    }
    for (name, value) in members {
        object.serialize_entry(name, value)?;
    }
    object.end()
}
