//! Converts parameters, headers and the fields of forms, which hold their schema's keywords themselves.

use indexmap::IndexMap;

use super::media_types::{MediaTypes, Shape, content};
use super::{Converter, pick};
use crate::diagnostics::suggest;
use crate::document::{Node, Value};

const KEYWORDS: [&str; 17] = [
    "type",
    "format",
    "items",
    "default",
    "maximum",
    "exclusiveMaximum",
    "minimum",
    "exclusiveMinimum",
    "maxLength",
    "minLength",
    "pattern",
    "maxItems",
    "minItems",
    "uniqueItems",
    "enum",
    "multipleOf",
    "nullable",
];
const COLLECTION_FORMATS: [&str; 5] = ["csv", "ssv", "tsv", "pipes", "multi"];

fn is_keyword(key: &str) -> bool {
    KEYWORDS.contains(&key) || key.starts_with("x-enum")
}

/// The schema that a parameter's keywords make. Some documents write a `schema`, as OpenAPI 3 does.
fn schema_of(parameter: &Node) -> Option<Node> {
    let own = pick(parameter, is_keyword);
    let mut schema = match parameter.get("schema") {
        Some(schema) if !own.has("type") => schema.clone(),
        _ => own.children().next().map(|_| own.clone())?,
    };
    // An array inside an array has a format of its own, which OpenAPI 3 cannot say.
    let mut level = Some(&mut schema);
    while let Some(node) = level {
        if let Some(format) = node.remove("collectionFormat") {
            node.set("x-collectionFormat", format);
        }
        level = node.child_mut("items");
    }
    Some(schema)
}

/// Whether a key of a `body` or `formData` parameter has found its place in the request body. The
/// others are passed on, so that a misspelt one gets its warning.
fn is_placed(key: &str) -> bool {
    is_keyword(key)
        || [
            "name",
            "in",
            "schema",
            "collectionFormat",
            "allowEmptyValue",
        ]
        .contains(&key)
}

/// The request body that a `body` parameter makes.
pub(super) fn body(parameter: &Node, media_types: &[&str]) -> Node {
    let mut body = pick(parameter, |key| !is_placed(key));
    // Some documents give a body a `type`, as other parameters have.
    let schema = parameter
        .get("schema")
        .cloned()
        .or_else(|| schema_of(parameter));
    let entry = parameter.with_members(schema.map(|it| ("schema", it)));
    body.set("content", content(media_types, &entry));
    body
}

impl<'d> Converter<'d> {
    /// Makes a component of each shared parameter but the fields of forms, which OpenAPI 3 cannot
    /// share one by one.
    pub(super) fn share_parameters(&mut self) {
        for (name, old) in self.entries("parameters") {
            let mut media_types = Vec::new();
            let (kind, new) = match old.text("in") {
                Some("formData") => continue,
                Some("body") => {
                    media_types = self.body_types(old, &self.consumes);
                    ("requestBodies", body(old, &media_types))
                }
                Some(_) => ("parameters", self.parameter(old)),
                None => ("parameters", old.clone()),
            };
            self.components.add(kind, name, old, &media_types, new);
        }
    }

    pub(super) fn body_types(
        &self,
        parameter: &'d Node,
        consumes: &MediaTypes<'d>,
    ) -> Vec<&'d str> {
        consumes.for_body(self.shape(parameter.get("schema").unwrap_or(parameter)))
    }

    /// Converts a parameter that is not in the body, or a response's header.
    pub(super) fn parameter(&mut self, old: &'d Node) -> Node {
        let mut new = pick(old, |key| !is_keyword(key) && key != "collectionFormat");
        if let Some(example) = new.remove("x-example") {
            new.set("example", example);
        }
        if let Some(schema) = schema_of(old) {
            new.set("schema", schema);
        }
        for (key, value) in self.style(old) {
            new.set(key, value);
        }
        new
    }

    /// The keys that say how an array is written. OpenAPI 3 has no style for tabs, and none for
    /// spaces and pipes in a path or a header. Those get `x-collectionFormat`, as other tools write.
    fn style(&mut self, parameter: &'d Node) -> Vec<(&'static str, Node)> {
        let typed = parameter.get("schema").filter(|_| !parameter.has("type"));
        if self.resolve(typed.unwrap_or(parameter)).text("type") != Some("array") {
            return Vec::new();
        }
        let place = parameter.get("collectionFormat").unwrap_or(parameter);
        let format = parameter.text("collectionFormat").unwrap_or("csv");
        let has_keys = matches!(parameter.text("in"), Some("query" | "formData"));
        if !COLLECTION_FORMATS.contains(&format) {
            let message =
                format!("`{format}` is not a `collectionFormat`, so items are joined with commas");
            let all = format!("use one of: {}", COLLECTION_FORMATS.join(", "));
            self.warn(
                parameter,
                message,
                suggest(format, COLLECTION_FORMATS.into_iter(), &all),
            );
        } else if format == "multi" && !has_keys {
            let message = "only a query or a form can be `multi`, so items are joined with commas";
            self.warn(parameter, message, "use `csv`");
        }
        let (style, is_standard) = match (format, has_keys) {
            ("ssv", true) => ("spaceDelimited", true),
            ("pipes", true) => ("pipeDelimited", true),
            (_, true) => ("form", format != "tsv"),
            (_, false) => ("simple", !["ssv", "tsv", "pipes"].contains(&format)),
        };
        let explode = place.with_value(Value::Bool(format == "multi" && has_keys));
        let mut keys = vec![("style", place.with_text(style)), ("explode", explode)];
        keys.extend((!is_standard).then(|| ("x-collectionFormat", place.clone())));
        keys
    }

    /// The request body that `formData` parameters make, given by their names.
    pub(super) fn form(
        &mut self,
        fields: &IndexMap<&'d str, &'d Node>,
        consumes: &MediaTypes<'d>,
    ) -> Option<Node> {
        let (_, place) = fields.first()?;
        let (mut properties, mut required, mut encodings) = (Vec::new(), Vec::new(), Vec::new());
        let mut has_file = false;
        for (&name, &field) in fields {
            let any_text = || field.with_members([("type", field.with_text("string"))]);
            let mut schema = schema_of(field).unwrap_or_else(any_text);
            let others = field
                .members()
                .filter(|(key, _)| !is_placed(key) && *key != "required");
            others.for_each(|(key, member)| schema.set(key, member.clone()));
            properties.push((name, schema));
            required.extend(field.flag("required").then(|| field.with_text(name)));
            let is_file = self.shape(field.get("items").unwrap_or(field)) == Shape::File;
            has_file |= is_file;
            let style = if is_file {
                Vec::new()
            } else {
                self.style(field)
            };
            encodings.extend((!style.is_empty()).then(|| (name, field.with_members(style))));
        }
        let mut body = place.with_members::<String>([]);
        let mut schema = place.with_members([
            ("type", place.with_text("object")),
            ("properties", place.with_members(properties)),
        ]);
        if !required.is_empty() {
            schema.set("required", place.with_value(Value::Array(required)));
            body.set("required", place.with_value(Value::Bool(true)));
        }
        let mut entry = place.with_members([("schema", schema)]);
        if !encodings.is_empty() {
            entry.set("encoding", place.with_members(encodings));
        }
        body.set("content", content(&consumes.for_form(has_file), &entry));
        Some(body)
    }
}
