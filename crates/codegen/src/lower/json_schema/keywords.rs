//! Checks and translates a schema's keywords, one at a time.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use serde_json::{Map, Value, json};

use super::{JsonSchemas, patterns};
use crate::document::{self, Node, Reader};
use crate::lower::types::integer_type;
use crate::lower::view::{TYPE_NAMES, View, is_file, type_names};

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
/// Keywords whose value is one schema.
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
/// Keywords that describe a value and set no rule.
pub(super) const NOTES: &[&str] = &[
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

pub(super) fn warn_of_unknown_keys(reader: Reader<'_>, schema: &Node) {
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
        reader.expect_keys(schema, "a schema", &keywords.concat());
    }
    if let Some(discriminator) = schema.get("discriminator") {
        reader.warn_of_3_2_keys(discriminator, "a discriminator", &[]);
    }
}

impl<'d> JsonSchemas<'d> {
    /// A keyword and its value in JSON Schema. `None` if it sets no rule, or has a fault, which is reported.
    pub(super) fn keyword(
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

    /// A value of `enum` or `const`. In a string's schema, an unquoted `1` or `true` is taken as text.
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

    /// The names under `required`, less the `readOnly` ones, which a request need not have.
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

    /// The pattern that the stubs run for a key of `patternProperties`. The validator matches those
    /// keys itself, so a pattern that needs regress gives a warning and `None`.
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

fn shown(node: &Node) -> String {
    node.as_text().map_or_else(
        || node.kind().to_owned(),
        |text| format!("{} (`{text}`)", node.kind()),
    )
}

/// Adds what OpenAPI means by its own keywords and formats.
pub(super) fn with_openapi_meanings(schema: &Node, mut rules: Map<String, Value>) -> Value {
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
