//! The schemas that the stubs check against, in JSON Schema 2020-12.

mod by_tag;
mod patterns;
mod setting;
mod store;
mod translator;

use serde_json::{Map, Value, json};
use setting::Setting;
use translator::Translator;

use crate::document::Node;
use crate::schema::{Families, Schemas};

pub(super) struct Checks<'d> {
    schemas: &'d Schemas<'d>,
    translator: Translator<'d>,
}

impl<'d> Checks<'d> {
    pub(super) fn new(schemas: &'d Schemas<'d>, families: &'d Families<'d>) -> Self {
        let translator = Translator::new(families);
        Self {
            schemas,
            translator,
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

    pub(super) fn finish(mut self) -> Map<String, Value> {
        self.translator.translate_named();
        if !self.translator.defaults.is_empty() {
            self.check_defaults();
        }
        self.translator.store.translated
    }

    fn check_defaults(&self) {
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
            }
        }
    }
}
