//! Brings an item that a person or a YAML writer spelled into the form that the API takes.

use astra_server_stub::Fault;
use astra_server_stub::field_tables::Holds;
use chrono::{DateTime, Datelike, Utc};
use serde_json::Value;

use crate::fields::field_path;

/// What was found on the way.
#[derive(Default)]
pub(super) struct Notes {
    /// The paths of the unknown fields, which were removed.
    pub(super) dropped: Vec<String>,
    pub(super) faults: Vec<Fault>,
}

impl Notes {
    /// Goes through `value`, which is at `path` and should be what `holds` says.
    pub(super) fn tidy(&mut self, value: &mut Value, holds: Holds, path: &str) {
        match (holds, value) {
            (Holds::Object(schema), Value::Object(fields)) => fields.retain(|name, value| {
                let (field, path) = (schema.field(name), field_path(path, name));
                match field {
                    Some(field) => self.tidy(value, field.holds, &path),
                    None => self.dropped.push(path),
                }
                field.is_some()
            }),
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
