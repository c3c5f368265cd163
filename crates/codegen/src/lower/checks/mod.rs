//! The schemas that the stubs check against, in JSON Schema 2020-12.

mod by_tag;
mod directions;
mod patterns;
mod setting;
mod store;
mod translator;

use std::collections::{HashMap, HashSet};

use serde_json::{Map, Value, json};
use setting::Setting;
use translator::Translator;

use crate::document::{Node, NodeId};
use crate::schema::{Families, Schemas};

pub(super) struct Checks<'d> {
    schemas: &'d Schemas<'d>,
    translator: Translator<'d>,
    /// The `default` of each parameter's schema, by the schema's name.
    parameter_defaults: Vec<(String, &'d Node)>,
}

impl<'d> Checks<'d> {
    pub(super) fn new(schemas: &'d Schemas<'d>, families: &'d Families<'d>) -> Self {
        let translator = Translator::new(families);
        Self {
            schemas,
            translator,
            parameter_defaults: Vec::new(),
        }
    }

    /// The name under which the stubs find this schema.
    pub(super) fn name_of(&mut self, schema: &'d Node, wanted: &str) -> String {
        let schema = self.schemas.read(schema);
        (self.translator.store).name_of(schema, Setting::default(), wanted)
    }

    /// Like [`Self::name_of`], but a schema that is only a `$ref` goes by the name of its target.
    pub(super) fn name_of_use(&mut self, node: &'d Node, wanted: &str) -> String {
        let schema = self.schemas.read(node);
        match schema.target().filter(|_| node.members().count() == 1) {
            Some(target) => self.name_of(target.node, schema.target_name()),
            None => self.name_of(node, wanted),
        }
    }

    /// Notes the `default` of the parameters whose schema has this name.
    pub(super) fn add_parameter_default(&mut self, name: String, default: &'d Node) {
        self.parameter_defaults.push((name, default));
    }

    /// The name of the schema that admits any string.
    pub(super) fn name_of_text(&mut self) -> String {
        let translated = &mut self.translator.store.translated;
        translated.insert("$text".to_owned(), json!({ "type": "string" }));
        "$text".to_owned()
    }

    /// Reports the faults of a schema that the stubs do not need.
    pub(super) fn report_faults(&mut self, schema: &'d Node) {
        self.translator.translate(self.schemas.read(schema));
    }

    /// Reports the faults of every schema and reference below a part of the document, used or not.
    pub(super) fn report_faults_below(&mut self, node: &'d Node) {
        self.schemas.reader.target(node);
        let is_free_form =
            |key: &str| matches!(key, "example" | "examples" | "links") || key.starts_with("x-");
        let items = node.items().iter().map(|item| ("", item));
        for (key, child) in node.members().chain(items) {
            match key {
                "schema" | "itemSchema" if !child.is_null() => self.report_faults(child),
                _ if !is_free_form(key) => self.report_faults_below(child),
                _ => {}
            }
        }
    }

    /// The schemas, and the parameters' defaults that fit theirs, both by the schema's name.
    pub(super) fn finish(mut self) -> (Map<String, Value>, HashMap<String, Value>) {
        self.translator.translate_named();
        let broken = self.check_defaults();
        let usable = self.parameter_defaults.into_iter();
        let usable = usable.filter(|(_, default)| !broken.contains(&default.id()));
        let defaults = usable.map(|(name, default)| (name, default.to_json()));
        (self.translator.store.translated, defaults.collect())
    }

    /// Reports the defaults that break their own schemas, and gives them.
    fn check_defaults(&self) -> HashSet<NodeId> {
        let mut broken = HashSet::new();
        if self.translator.defaults.is_empty() {
            return broken;
        }
        let Translator {
            store, defaults, ..
        } = &self.translator;
        // A schema's text is its name here, so defaults with equal schemas compile it only once. The
        // leading space keeps these names apart from the real ones.
        let name = |schema: &Value| format!(" {schema}");
        let own = defaults.iter().map(|(_, it)| (name(it), it.clone()));
        let all = store.translated.clone().into_iter().chain(own).collect();
        let checker = astra_runtime::schemas::Schemas::new(all);
        for (default, schema) in defaults {
            if let Some(fault) = checker.check(&name(schema), &default.to_json()).first() {
                let message =
                    format!("this default breaks its own schema, and is ignored: it {fault}");
                let remedy = "correct the default, or remove it";
                self.schemas.reader.warn(default, message, remedy);
                broken.insert(default.id());
            }
        }
        broken
    }
}
