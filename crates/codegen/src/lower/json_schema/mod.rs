//! Translates schemas to the JSON Schema 2020-12 that servers check requests against, and reports
//! every keyword that is wrong or would be ignored.

mod discriminators;
mod keywords;
mod patterns;

use std::collections::HashMap;

use astra_runtime::schemas::Schemas;
use serde_json::{Map, Value, json};

use super::subtypes::Families;
use super::types::referred_name;
use super::view::{View, type_names};
use crate::document::{self, Node, NodeId, Reader};

pub(super) struct JsonSchemas<'d> {
    reader: Reader<'d>,
    names: HashMap<NodeId, String>,
    translated: Map<String, Value>,
    pending: Vec<(String, &'d Node)>,
    /// Each `default`, with the translation of its schema.
    defaults: Vec<(&'d Node, Value)>,
    /// The keyword and the spelling under which the stubs can run each pattern.
    patterns: HashMap<&'d str, Option<(&'static str, String)>>,
    families: &'d Families<'d>,
    copies: Vec<discriminators::CopyWithTag>,
}

impl<'d> JsonSchemas<'d> {
    pub(super) fn new(reader: Reader<'d>, families: &'d Families<'d>) -> Self {
        let (names, patterns) = (HashMap::new(), HashMap::new());
        Self {
            reader,
            names,
            translated: Map::new(),
            pending: Vec::new(),
            defaults: Vec::new(),
            patterns,
            families,
            copies: Vec::new(),
        }
    }

    /// The name under which a server finds this schema.
    pub(super) fn name_of(&mut self, schema: &'d Node, wanted: &str) -> String {
        if let Some(name) = self.names.get(&schema.id()) {
            return name.clone();
        }
        let first = wanted.replace(
            |c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c),
            "_",
        );
        let mut candidates =
            std::iter::once(first.clone()).chain((2..).map(|number| format!("{first}_{number}")));
        let name = candidates
            .find(|name| !name.is_empty() && !self.translated.contains_key(name))
            .unwrap_or_default();
        self.translated.insert(name.clone(), Value::Null);
        self.names.insert(schema.id(), name.clone());
        self.pending.push((name.clone(), schema));
        name
    }

    /// Like [`Self::name_of`], but a schema that is only a `$ref` goes by the name of its target.
    pub(super) fn name_of_use(&mut self, schema: &'d Node, wanted: &str) -> String {
        match self
            .reader
            .target(schema)
            .filter(|_| schema.members().count() == 1)
        {
            Some(target) => self.name_of(target, referred_name(schema)),
            None => self.name_of(schema, wanted),
        }
    }

    /// The name of the schema that admits any string.
    pub(super) fn name_of_text(&mut self) -> String {
        self.translated
            .insert("$text".to_owned(), json!({ "type": "string" }));
        "$text".to_owned()
    }

    /// Reports the faults of a schema that no server needs.
    pub(super) fn check(&mut self, schema: &'d Node) {
        self.translate(schema);
    }

    /// Reports the faults of every schema and reference below a part of the document, used or not.
    pub(super) fn check_below(&mut self, node: &'d Node) {
        self.reader.target(node);
        let is_free_form =
            |key: &str| matches!(key, "example" | "examples" | "links") || key.starts_with("x-");
        for (key, child) in node
            .members()
            .chain(node.items().iter().map(|item| ("", item)))
        {
            match key {
                "schema" | "itemSchema" if !child.is_null() => self.check(child),
                _ if !is_free_form(key) => self.check_below(child),
                _ => {}
            }
        }
    }

    pub(super) fn finish(mut self) -> Map<String, Value> {
        while let Some((name, schema)) = self.pending.pop() {
            let rules = self.translate(schema);
            self.store(name, schema, rules);
        }
        self.store_copies();
        if !self.defaults.is_empty() {
            self.check_defaults();
        }
        self.translated
    }

    fn check_defaults(&self) {
        // A schema's text is its name here, so defaults with equal schemas compile it only once. The
        // leading space keeps these names apart from the real ones.
        let name = |schema: &Value| format!(" {schema}");
        let own = self
            .defaults
            .iter()
            .map(|(_, schema)| (name(schema), schema.clone()));
        let schemas = Schemas::new(self.translated.clone().into_iter().chain(own).collect());
        for (default, schema) in &self.defaults {
            if let Some(fault) = schemas.check(&name(schema), &default.to_json()).first() {
                let message =
                    format!("this default breaks its own schema, and is ignored: it {fault}");
                self.reader
                    .warn(default, message, "correct the default, or remove it");
            }
        }
    }

    fn translate(&mut self, schema: &'d Node) -> Value {
        self.translate_part(schema, schema)
    }

    /// Translates a schema that may be a member of an `allOf`, `oneOf` or `anyOf`. `whole` is the
    /// outermost schema around such lists, or else `schema` itself.
    fn translate_part(&mut self, schema: &'d Node, whole: &'d Node) -> Value {
        match schema.value {
            document::Value::Bool(admits) => return admits.into(),
            document::Value::Object(_) => {}
            _ => {
                let message = format!("a schema must be a mapping, but this is {}", schema.kind());
                self.reader.error(
                    schema,
                    message,
                    "write it as `{ type: string }`, or `{}` for any value",
                );
                return true.into();
            }
        }
        keywords::warn_of_unknown_keys(self.reader, schema);
        let mut result = Map::new();
        let target = self.reader.target(schema);
        if let Some(target) = target {
            let name = self.name_of_target(target, referred_name(schema), whole);
            result.insert("$ref".to_owned(), format!("#/$defs/{name}").into());
        }
        for (keyword, node) in schema
            .members()
            .filter(|(keyword, _)| *keyword != "$ref" && !keywords::NOTES.contains(keyword))
        {
            if target.is_none_or(|target| self.counts_beside_reference(keyword, node, target)) {
                result.extend(self.keyword(schema, whole, keyword, node));
            }
        }
        self.apply_discriminator(schema, &mut result);
        let result = keywords::with_openapi_meanings(schema, result);
        if let Some(default) = schema.get("default") {
            self.defaults.push((default, result.clone()));
        }
        result
    }

    /// Whether a keyword beside a `$ref` applies. One that does not gets a warning.
    fn counts_beside_reference(&self, keyword: &str, node: &Node, target: &'d Node) -> bool {
        if keyword.starts_with("x-") {
            return false;
        }
        if !self.reader.is_3_1 {
            let message =
                format!("`{keyword}` beside `$ref` means nothing in OpenAPI 3.0, and is ignored");
            self.reader.warn(
                node,
                message,
                "remove it, or move the `$ref` into an `allOf`",
            );
            return false;
        }
        let theirs = View::new(self.reader, target).types();
        let contradicts = keyword == "type"
            && !theirs.is_empty()
            && !type_names(node).any(|own| theirs.contains(&own));
        if contradicts {
            self.reader.warn(
                node,
                "this `type` contradicts the `$ref` beside it, and is ignored",
                "remove it",
            );
        }
        !contradicts
    }
}

fn reference_to(name: &str) -> Value {
    json!({ "$ref": format!("#/$defs/{name}") })
}
