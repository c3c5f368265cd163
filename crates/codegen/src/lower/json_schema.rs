//! Translates schemas to the JSON Schema 2020-12 that servers check requests against, and reports
//! every keyword that is wrong or would be ignored.

mod discriminators;
mod patterns;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use astra_runtime::schemas::Schemas;
use serde_json::{Map, Value, json};

use super::subtypes::Families;
use super::types::{integer_type, referred_name};
use super::view::{TYPE_NAMES, View, is_file, type_names};
use crate::document::{self, Node, NodeId, Reader};

const COUNTS: &[&str] = &[
    "minLength",
    "maxLength",
    "minItems",
    "maxItems",
    "minProperties",
    "maxProperties",
    "minContains",
    "maxContains",
];
const BOUNDS: &[&str] = &[
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
];
const SCHEMA: &[&str] = &[
    "items",
    "additionalProperties",
    "not",
    "if",
    "then",
    "else",
    "contains",
    "propertyNames",
    "unevaluatedItems",
    "unevaluatedProperties",
];
const SCHEMA_LISTS: &[&str] = &["allOf", "anyOf", "oneOf", "prefixItems"];
const SCHEMA_MAPS: &[&str] = &["properties", "patternProperties", "dependentSchemas"];
const OTHER_RULES: &[&str] = &[
    "$ref",
    "type",
    "enum",
    "const",
    "required",
    "pattern",
    "format",
    "uniqueItems",
    "dependentRequired",
];
const NOTES: &[&str] = &[
    "title",
    "description",
    "summary",
    "default",
    "example",
    "examples",
    "deprecated",
    "readOnly",
    "writeOnly",
    "nullable",
    "discriminator",
    "xml",
    "externalDocs",
    "contentMediaType",
    "contentEncoding",
    "contentSchema",
    "$schema",
    "$id",
    "$anchor",
    "$comment",
    "$defs",
    "definitions",
];
/// The formats that are checked. Others are only notes, as OpenAPI allows.
const FORMATS: &[&str] = &[
    "uuid",
    "date",
    "date-time",
    "time",
    "email",
    "hostname",
    "ipv4",
    "ipv6",
    "uri",
];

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

    /// The same, but a bare reference goes by the name of its target.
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

    /// The same for every schema and reference below a part of the document, whether it is used or not.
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
        // Many defaults share a schema, which is then compiled once. No other name holds a space.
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

    /// `whole` is the outermost schema of the same value, around any `allOf`, `oneOf` and `anyOf`.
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
        let keywords = [
            COUNTS,
            BOUNDS,
            SCHEMA,
            SCHEMA_LISTS,
            SCHEMA_MAPS,
            OTHER_RULES,
            NOTES,
        ];
        if !schema
            .members()
            .all(|(key, _)| keywords.iter().any(|group| group.contains(&key)))
        {
            self.reader
                .expect_keys(schema, "a schema", &keywords.concat());
        }
        if let Some(discriminator) = schema.get("discriminator") {
            self.reader
                .warn_of_3_2_keys(discriminator, "a discriminator", &[]);
        }
        let mut result = Map::new();
        let target = self.reader.target(schema);
        if let Some(target) = target {
            let name = self.name_of_target(target, referred_name(schema), whole);
            result.insert("$ref".to_owned(), format!("#/$defs/{name}").into());
        }
        for (keyword, node) in schema
            .members()
            .filter(|(keyword, _)| *keyword != "$ref" && !NOTES.contains(keyword))
        {
            if target.is_none_or(|target| self.counts_beside_reference(keyword, node, target)) {
                result.extend(self.keyword(schema, whole, keyword, node));
            }
        }
        self.apply_discriminator(schema, &mut result);
        let result = with_openapi_meanings(schema, result);
        if let Some(default) = schema.get("default") {
            self.defaults.push((default, result.clone()));
        }
        result
    }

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

    /// One keyword as JSON Schema has it, unless it is no rule or a faulty one.
    fn keyword(
        &mut self,
        schema: &'d Node,
        whole: &'d Node,
        keyword: &'d str,
        node: &'d Node,
    ) -> Option<(String, Value)> {
        let reader = self.reader;
        let expected = |what: &str| {
            reader.error(
                node,
                format!("`{keyword}` must be {what}, but is {}", shown(node)),
                format!("make it {what}"),
            );
            None
        };
        let value = match keyword {
            "const" => self.enum_value(schema, node),
            _ if node.is_null() => return None,
            "type" => self.types(node)?,
            "enum" => {
                let values: Vec<_> = reader
                    .items(schema, keyword)
                    .iter()
                    .map(|value| self.enum_value(schema, value))
                    .collect();
                Some(values).filter(|values| !values.is_empty())?.into()
            }
            "required" => self.required(schema, whole, node)?,
            "pattern" => {
                let written = node.as_text().or_else(|| expected("a string").and(None))?;
                let (keyword, pattern) = self.pattern(node, written)?;
                return Some((keyword.to_owned(), pattern.into()));
            }
            "format" => node
                .as_str()
                .filter(|format| FORMATS.contains(format))?
                .into(),
            "uniqueItems" => schema.flag(keyword).into(),
            "dependentRequired" => {
                match serde_json::from_value::<BTreeMap<String, BTreeSet<String>>>(node.to_json()) {
                    Ok(names) => json!(names),
                    Err(_) => return expected("a mapping of lists of names"),
                }
            }
            "items" if node.is_array() => return None,
            // In OpenAPI 3.0 these only qualify `minimum` and `maximum`.
            "exclusiveMinimum" | "exclusiveMaximum"
                if matches!(node.value, document::Value::Bool(_)) =>
            {
                return None;
            }
            _ if COUNTS.contains(&keyword) => {
                match node.as_number().and_then(|count| count.as_f64()) {
                    Some(count) if count >= 0.0 && count.fract() == 0.0 => (count as u64).into(),
                    _ => return expected("a whole number from 0 up"),
                }
            }
            _ if BOUNDS.contains(&keyword) => match node.as_number() {
                Some(step) if keyword == "multipleOf" && step.as_f64() <= Some(0.0) => {
                    return expected("above 0");
                }
                Some(bound) => bound.clone().into(),
                None => return expected("a number"),
            },
            _ if SCHEMA.contains(&keyword) => self.translate(node),
            _ if SCHEMA_LISTS.contains(&keyword) => {
                let translate = |member: &'d Node| match keyword {
                    "prefixItems" => self.translate(member),
                    _ => self.translate_part(member, whole),
                };
                let schemas: Vec<_> = reader
                    .items(schema, keyword)
                    .iter()
                    .map(translate)
                    .collect();
                Some(schemas).filter(|schemas| !schemas.is_empty())?.into()
            }
            _ if SCHEMA_MAPS.contains(&keyword) && !node.is_object() => {
                return expected("a mapping");
            }
            _ if SCHEMA_MAPS.contains(&keyword) => {
                let usable = node.members().filter_map(|(name, schema)| {
                    let translated = self.translate(schema);
                    match keyword {
                        "patternProperties" => Some((self.name_pattern(schema, name)?, translated)),
                        _ => Some((name.to_owned(), translated)),
                    }
                });
                Value::Object(usable.collect())
            }
            _ => return None,
        };
        Some((keyword.to_owned(), value))
    }

    fn types(&self, declared: &Node) -> Option<Value> {
        let written = if declared.is_array() {
            declared.items()
        } else {
            std::slice::from_ref(declared)
        };
        for name in written
            .iter()
            .filter(|name| type_names(name).next().is_none())
        {
            match name.as_text().unwrap_or(name.kind()) {
                loose @ ("any" | "file") => {
                    let message = format!(
                        "`{loose}` is not a type of OpenAPI 3, so the value is `serde_json::Value`"
                    );
                    self.reader.warn(
                        name,
                        message,
                        "leave `type` out for any value; a file is a `string` of `format: binary`",
                    );
                }
                other => self
                    .reader
                    .unknown(name, "a type", other, TYPE_NAMES.into_iter()),
            }
        }
        let names: BTreeSet<_> = type_names(declared).collect();
        (!names.is_empty()).then(|| json!(names))
    }

    /// A value of `enum` or `const`, which for a string YAML may have read as something else.
    fn enum_value(&self, schema: &Node, value: &Node) -> Value {
        match value
            .as_text()
            .filter(|_| value.as_str().is_none() && schema.text("type") == Some("string"))
        {
            Some(text) => {
                let message = format!(
                    "`{text}` is {} where a string belongs, and is read as a string",
                    value.kind()
                );
                self.reader.warn(value, message, "put quotes around it");
                text.into()
            }
            None => value.to_json(),
        }
    }

    /// The names that a request needs: not those that only a server writes.
    fn required(&self, schema: &'d Node, whole: &'d Node, node: &Node) -> Option<Value> {
        if matches!(node.value, document::Value::Bool(_)) {
            let remedy = "list the property's name under `required` in the object that has it";
            self.reader.warn(
                node,
                "`required` in a schema is a list of names, so this is ignored",
                remedy,
            );
            return None;
        }
        let properties = View::new(self.reader, whole)
            .and(self.reader, schema)
            .properties();
        let read_only = |name: &str| {
            let is = |schema: &&'d Node| {
                schema.flag("readOnly")
                    || View::new(self.reader, schema).text("readOnly") == Some("true")
            };
            properties
                .get(name)
                .is_some_and(|schemas| schemas.iter().any(is))
        };
        let mut seen = HashSet::new();
        let names = self
            .reader
            .items(schema, "required")
            .iter()
            .filter_map(Node::as_text);
        Some(
            names
                .filter(|name| !read_only(name) && seen.insert(*name))
                .collect(),
        )
    }

    /// The keyword and the spelling under which the stubs run a pattern.
    fn pattern(&mut self, node: &Node, pattern: &'d str) -> Option<(&'static str, String)> {
        let known = self.patterns.entry(pattern);
        let runnable = known.or_insert_with(|| patterns::runnable(pattern));
        if runnable.is_none() {
            self.reader.warn(
                node,
                "this pattern does not compile, so values are not checked against it",
                "write an ECMA-262 regular expression, with no slashes around it",
            );
        }
        runnable.clone()
    }

    /// A key of `patternProperties`, for which there is only the validator's own engine.
    fn name_pattern(&mut self, node: &Node, pattern: &'d str) -> Option<String> {
        let (keyword, pattern) = self.pattern(node, pattern)?;
        if keyword != "pattern" {
            self.reader.warn(
                node,
                "the stubs cannot match names against this pattern, so its schema is not checked",
                "write it without octal escapes and halves of surrogate pairs",
            );
            return None;
        }
        Some(pattern)
    }
}

fn reference_to(name: &str) -> Value {
    json!({ "$ref": format!("#/$defs/{name}") })
}

fn shown(node: &Node) -> String {
    node.as_text().map_or_else(
        || node.kind().to_owned(),
        |text| format!("{} (`{text}`)", node.kind()),
    )
}

/// Adds what OpenAPI means by its own keywords and formats.
fn with_openapi_meanings(schema: &Node, mut rules: Map<String, Value>) -> Value {
    for (exclusive, bound) in [
        ("exclusiveMinimum", "minimum"),
        ("exclusiveMaximum", "maximum"),
    ] {
        if let Some(bound) = schema
            .flag(exclusive)
            .then(|| rules.remove(bound))
            .flatten()
        {
            rules.insert(exclusive.to_owned(), bound);
        }
    }
    if let Some((_, least, greatest)) =
        integer_type(schema.text("format")).filter(|_| rules.contains_key("type"))
    {
        rules.entry("minimum").or_insert(least.into());
        rules.entry("maximum").or_insert(greatest.into());
    }
    // A pattern beside the format says which base64 is meant, such as the URL-safe one.
    let is_base64 =
        schema.text("format") == Some("byte") || schema.text("contentEncoding") == Some("base64");
    if is_base64 && !schema.has("pattern") && !is_file(schema) && !schema.has("$ref") {
        rules.insert("format".to_owned(), "byte".into());
    }
    if schema.flag("nullable") && !rules.is_empty() {
        return json!({ "anyOf": [rules, { "type": "null" }] });
    }
    Value::Object(rules)
}
