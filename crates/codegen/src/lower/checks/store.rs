//! The translated schemas, by the names under which the stubs find them.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use super::setting::Setting;
use crate::document::NodeId;
use crate::schema::Schema;

#[derive(Default)]
pub(super) struct Store<'d> {
    names: HashMap<(NodeId, Setting<'d>), String>,
    /// The last number that was tried after each name.
    numbers: HashMap<String, usize>,
    pub(super) translated: Map<String, Value>,
    /// The schemas that have a name, and are still to be translated.
    pub(super) pending: Vec<(String, &'d Schema<'d>, Setting<'d>)>,
}

impl<'d> Store<'d> {
    /// The name of a schema in a setting. The first call gives it a free one that is like `wanted`.
    pub(super) fn name_of(
        &mut self,
        schema: &'d Schema<'d>,
        setting: Setting<'d>,
        wanted: &str,
    ) -> String {
        let key = (schema.id(), setting);
        if let Some(name) = self.names.get(&key) {
            return name.clone();
        }
        let is_odd = |c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c);
        let first = wanted.replace(is_odd, "_") + key.1.suffix();
        let number = self.numbers.entry(first.clone()).or_insert(1);
        let mut name = first.clone();
        while name.is_empty() || self.translated.contains_key(&name) {
            *number += 1;
            name = format!("{first}_{number}");
        }
        self.translated.insert(name.clone(), Value::Null);
        self.pending.push((name.clone(), schema, key.1.clone()));
        self.names.insert(key, name.clone());
        name
    }

    /// A schema that refers to this one.
    pub(super) fn reference_to(
        &mut self,
        schema: &'d Schema<'d>,
        setting: Setting<'d>,
        wanted: &str,
    ) -> Value {
        json!({ "$ref": format!("#/$defs/{}", self.name_of(schema, setting, wanted)) })
    }
}
