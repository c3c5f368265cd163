//! Documents that have ten times as many of one thing, which must cost about ten times as much.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

pub(crate) const DOCUMENT: &str = "openapi.json";
/// The same document with one harmless edit, to compare it with.
pub(crate) const EDITED: &str = "edited.json";
pub(crate) const OVERLAY: &str = "overlay.json";

pub(crate) struct Case {
    pub(crate) name: &'static str,
    /// How many of the thing the smaller document has.
    pub(crate) count: usize,
    /// Gives the `components.schemas` for a count, and writes any other file into the folder.
    schemas: fn(usize, &Path) -> Map<String, Value>,
}

pub(crate) const CASES: [Case; 3] = [
    Case {
        name: "mapped variants",
        count: 100,
        schemas: mapped_variants,
    },
    Case {
        name: "clashing enum values",
        count: 300,
        schemas: clashing_values,
    },
    Case {
        name: "overlay actions on twice as many files",
        count: 100,
        schemas: files_and_overlay,
    },
];

impl Case {
    pub(crate) fn write(&self, count: usize, folder: &Path) {
        fs::create_dir_all(folder).unwrap();
        let content = json!({ "application/json": { "schema": reference("Thing") } });
        let mut document = json!({
            "openapi": "3.0.3",
            "info": { "title": "Growth", "version": "1" },
            "paths": { "/things": { "post": {
                "requestBody": { "content": content },
                "responses": { "200": { "description": "The same.", "content": content } },
            } } },
            "components": { "schemas": (self.schemas)(count, folder) },
        });
        fs::write(folder.join(DOCUMENT), document.to_string()).unwrap();
        document["info"]["version"] = "2".into();
        fs::write(folder.join(EDITED), document.to_string()).unwrap();
    }
}

fn pointer(name: &str) -> String {
    format!("#/components/schemas/{name}")
}

fn reference(name: &str) -> Value {
    json!({ "$ref": pointer(name) })
}

fn mapped_variants(count: usize, _: &Path) -> Map<String, Value> {
    let names = Vec::from_iter((0..count).map(|index| format!("Variant{index}")));
    let mapping = names
        .iter()
        .map(|it| (it.to_lowercase(), pointer(it).into()));
    let union = json!({
        "oneOf": Vec::from_iter(names.iter().map(|it| reference(it))),
        "discriminator": { "propertyName": "kind", "mapping": Map::from_iter(mapping) },
    });
    let variants = names.iter().enumerate().map(|(index, name)| {
        let properties =
            json!({ "kind": { "type": "string" }, format!("size{index}"): { "type": "integer" } });
        (
            name.clone(),
            json!({ "type": "object", "required": ["kind"], "properties": properties }),
        )
    });
    variants.chain([("Thing".to_owned(), union)]).collect()
}

/// Values that differ only in punctuation, and so all ask for the Rust name `Value`.
fn clashing_values(count: usize, _: &Path) -> Map<String, Value> {
    let value = |index| {
        format!("value{index:b}")
            .replace('0', "_")
            .replace('1', " ")
    };
    let values = Vec::from_iter((0..count).map(value));
    Map::from_iter([(
        "Thing".to_owned(),
        json!({ "type": "string", "enum": values }),
    )])
}

/// A schema in each file, and an action on every second one.
fn files_and_overlay(count: usize, folder: &Path) -> Map<String, Value> {
    let file = |index| format!("part{index}.json");
    let mut schemas = Map::from_iter([("Thing".to_owned(), json!({ "$ref": file(0) }))]);
    for index in 0..2 * count {
        let properties =
            json!({ "name": { "type": "string" }, "parent": { "$ref": file(index / 2) } });
        let schema = json!({ "type": "object", "properties": properties });
        fs::write(folder.join(file(index)), schema.to_string()).unwrap();
        schemas
            .extend((index > 0).then(|| (format!("Part{index}"), json!({ "$ref": file(index) }))));
    }
    let action = |index: usize| {
        let target = format!("$.components.schemas.Part{}.properties", 2 * index + 1);
        match index % 2 {
            0 => json!({ "target": target, "update": { "size": { "type": "integer" } } }),
            _ => json!({ "target": format!("{target}.name"), "remove": true }),
        }
    };
    let overlay = json!({ "overlay": "1.0.0", "actions": Vec::from_iter((0..count).map(action)) });
    fs::write(folder.join(OVERLAY), overlay.to_string()).unwrap();
    schemas
}
