//! Brings an imported item into the form that the API takes: removes unknown fields, turns
//! `enabled: true` into `"true"`, and puts the `T` in timestamps.

use astra_server_stub::Fault;
use astra_server_stub::field_tables::Holds;
use chrono::{DateTime, Datelike, Utc};
use serde_json::Value;

use super::near_miss::meant_field;
use crate::fields::field_path;

/// What tidying an item has found.
#[derive(Default)]
pub(super) struct Notes {
    /// The paths of the unknown fields, which were removed.
    pub(super) dropped: Vec<String>,
    /// The unknown fields that look like known ones. They were removed too.
    pub(super) near_misses: Vec<NearMiss>,
    pub(super) faults: Vec<Fault>,
}

/// The path of an unknown field, and that of the field that was probably meant.
pub(super) struct NearMiss {
    pub(super) written: String,
    pub(super) meant: String,
}

impl Notes {
    /// Goes through `value`, which is at `path` and should be what `holds` says.
    pub(super) fn tidy(&mut self, value: &mut Value, holds: Holds, path: &str) {
        match (holds, value) {
            (Holds::Object(schema), Value::Object(fields)) => {
                for name in fields.keys().filter(|name| schema.field(name).is_none()) {
                    let written = field_path(path, name);
                    match meant_field(name, schema, |known| fields.contains_key(known)) {
                        Some(meant) => {
                            let meant = field_path(path, meant);
                            self.near_misses.push(NearMiss { written, meant });
                        }
                        None => self.dropped.push(written),
                    }
                }
                fields.retain(|name, value| {
                    let field = schema.field(name);
                    field
                        .inspect(|it| self.tidy(value, it.holds, &field_path(path, name)))
                        .is_some()
                });
            }
            // Without quotes, YAML reads `version: 1.0` as a number and `enabled: true` as a boolean.
            // Free text gets no such help, because the number 1.1 may have been written `1.10`.
            (Holds::OneOf(choices), value @ (Value::Number(_) | Value::Bool(_))) => {
                let is_meant = |choice: &&&str| match value.as_f64() {
                    Some(number) => choice.parse() == Ok(number),
                    None => choice.parse().ok() == value.as_bool(),
                };
                if let Some(choice) = choices.iter().find(is_meant) {
                    *value = (*choice).into();
                }
            }
            (Holds::Array(element), Value::Array(values)) => {
                for (index, value) in values.iter_mut().enumerate() {
                    self.tidy(value, *element, &format!("{path}[{index}]"));
                }
            }
            (Holds::Timestamp(_), Value::String(text)) => {
                // YAML writers put a space where the API has a `T`.
                *text = text.replacen(' ', "T", 1);
                // An offset can take a timestamp out of the years that have four digits.
                if text
                    .parse::<DateTime<Utc>>()
                    .is_ok_and(|time| !(0..=9999).contains(&time.year()))
                {
                    self.faults
                        .push(Fault::new(path, "must be in the years 0 to 9999 in UTC"));
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use astra_server_stub::field_tables::APP;
    use serde_json::json;

    use super::*;

    #[test]
    fn unknown_fields_are_removed_at_any_depth() {
        let mut app = json!({"name": "a", "colour": 1, "namespaceScopedResources": [{"namespace": "n", "x": 1}]});
        let mut notes = Notes::default();
        notes.tidy(&mut app, Holds::Object(&APP), "");
        assert_eq!(notes.dropped, ["colour", "namespaceScopedResources[0].x"]);
        assert_eq!(
            app,
            json!({"name": "a", "namespaceScopedResources": [{"namespace": "n"}]})
        );
    }
}
