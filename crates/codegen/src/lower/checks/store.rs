//! The translated schemas, by the names under which the stubs find them.

use std::collections::HashMap;

use serde_json::{Map, Value, json};

use crate::document::NodeId;
use crate::schema::Schema;

#[derive(Default)]
pub(super) struct Store<'d> {
    names: HashMap<NodeId, String>,
    /// How many schemas have asked for each name.
    wanted: HashMap<String, usize>,
    pub(super) translated: Map<String, Value>,
    /// The schemas that have a name, and are still to be translated.
    pub(super) pending: Vec<(String, &'d Schema<'d>)>,
}

impl<'d> Store<'d> {
    /// The name of a schema. The first call gives it a free one that is like `wanted`.
    pub(super) fn name_of(&mut self, schema: &'d Schema<'d>, wanted: &str) -> String {
        if let Some(name) = self.names.get(&schema.id()) {
            return name.clone();
        }
        let is_odd = |c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c);
        let first = wanted.replace(is_odd, "_");
        let count = self.wanted.entry(first.clone()).or_insert(1);
        let mut name = first.clone();
        while name.is_empty() || self.translated.contains_key(&name) {
            *count += 1;
            name = format!("{first}_{count}");
        }
        self.translated.insert(name.clone(), Value::Null);
        self.names.insert(schema.id(), name.clone());
        self.pending.push((name.clone(), schema));
        name
    }
}

pub(super) fn reference_to(name: &str) -> Value {
    json!({ "$ref": format!("#/$defs/{name}") })
}
