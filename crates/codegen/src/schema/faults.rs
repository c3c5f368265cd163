//! Reports each keyword of a schema that is wrong, or that would be ignored.

use super::json_type::JsonType;
use super::keyword::Keyword;
use super::rule::{Rule, one_or_many};
use super::written::{Schema, takes_list};
use crate::diagnostics::suggest;
use crate::document::{Node, Reader, Value};

/// Reports the faults of a schema's own keywords. The schemas inside it are left to the caller.
pub(crate) fn report_faults(schema: &Schema<'_>) {
    let (reader, node) = (schema.reader(), schema.node);
    if !node.is_object() && schema.as_bool().is_none() {
        let message = format!("a schema must be a mapping, but this is {}", node.kind());
        let remedy = "write it as `{ type: string }`, or `{}` for any value";
        return reader.error(node, message, remedy);
    }
    if node.members().count() != schema.members.len() {
        let known = Keyword::NAMES.iter().filter(|it| !it.starts_with("x-"));
        reader.expect_keys(node, "a schema", &Vec::from_iter(known.copied()));
    }
    if let Some(discriminator) = schema.written(Keyword::Discriminator) {
        reader.warn_of_3_2_keys(discriminator, "a discriminator", &[]);
    }
    if schema.target().is_some() {
        warn_of_ignored_keywords(schema);
    }
    for (keyword, written, rule) in schema.rules() {
        report_rule(schema, keyword, written, rule);
    }
}

fn warn_of_ignored_keywords(schema: &Schema<'_>) {
    let reader = schema.reader();
    for (key, member) in schema.node.members() {
        match Keyword::named(key) {
            _ if key.starts_with("x-") => {}
            Some(keyword) if keyword == Keyword::Ref || keyword.is_note() => {}
            _ if !schema.own_keywords_count() => reader.warn(
                member,
                format!("`{key}` beside `$ref` means nothing in OpenAPI 3.0, and is ignored"),
                "remove it, or move the `$ref` into an `allOf`",
            ),
            Some(keyword) if schema.ignores(keyword) => reader.warn(
                member,
                "this `type` contradicts the `$ref` beside it, and is ignored",
                "remove it",
            ),
            _ => {}
        }
    }
}

fn report_rule<'d>(schema: &Schema<'d>, keyword: Keyword, written: &'d Node, rule: &Rule<'d>) {
    let reader = schema.reader();
    if keyword == Keyword::Required && matches!(written.value, Value::Bool(_)) {
        let message = "`required` in a schema is a list of names, so this is ignored";
        let remedy = "list the property's name under `required` in the object that has it";
        return reader.warn(written, message, remedy);
    }
    if takes_list(keyword) {
        // This reports a value that is no list.
        reader.items(schema.node, keyword.name());
    }
    match rule {
        Rule::Faulty(wanted) => {
            let shown = written.as_text().map(|text| format!(" (`{text}`)"));
            let (name, kind, shown) = (keyword.name(), written.kind(), shown.unwrap_or_default());
            let message = format!("`{name}` must be {wanted}, but is {kind}{shown}");
            reader.error(written, message, format!("make it {wanted}"));
        }
        Rule::Types(known) => one_or_many(written)
            .iter()
            .filter(|name| JsonType::named(name).is_none())
            .for_each(|name| warn_of_unknown_type(reader, name, known)),
        Rule::Values(values) => {
            for value in values.nodes {
                if let Some(text) = schema.unquoted(value) {
                    let kind = value.kind();
                    let message = format!(
                        "`{text}` is {kind} where a string belongs, and is read as a string"
                    );
                    reader.warn(value, message, "put quotes around it");
                }
            }
        }
        _ => {}
    }
}

fn warn_of_unknown_type(reader: Reader<'_>, name: &Node, known: &[JsonType]) {
    let text = name.as_text().unwrap_or(name.kind());
    let effect = match known {
        [] => "so the value is `serde_json::Value`",
        _ => "and is ignored",
    };
    let remedy = match text {
        "any" | "file" => {
            "leave `type` out for any value; a file is a `string` of `format: binary`".to_owned()
        }
        _ => {
            let all = JsonType::ALL.map(JsonType::name);
            suggest(
                text,
                all.into_iter(),
                &format!("use one of: {}", all.join(", ")),
            )
        }
    };
    let message = format!("`{text}` is not a type of OpenAPI 3, {effect}");
    reader.warn(name, message, remedy);
}
