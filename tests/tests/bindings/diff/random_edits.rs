//! Ties `diff` to the stubs: if it calls an edit compatible, they refuse no request that they took
//! before. `PROPTEST_CASES` sets the number of edits.

use std::cell::OnceCell;
use std::path::Path;

use astra_codegen::{Generated, Options, Part, Verdict};
use astra_runtime::schemas::Schemas;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Map, Value, json};

use super::samples::{Sampler, items, members, name_in, pick};

const FIXTURE: &str = "fixtures/released/specs/models.yaml";
const SAMPLES_FOR_EACH_EDIT: usize = 80;
const BODY: &str = "Body";

#[test]
fn a_compatible_edit_refuses_no_request_that_was_admitted() {
    let cases = std::env::var("PROPTEST_CASES").map_or(48, |cases| cases.parse().unwrap());
    let fixture = file_of(&generate(Path::new(FIXTURE)), "openapi.json");
    let fixture = &fixture["components"]["schemas"];
    let bodies = Vec::from_iter(members(&fixture["Sample"]["properties"]).map(|(_, it)| it));
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[18; 32]);
    let (mut compatible, mut admitted, mut failures) = (0, 0, Vec::new());
    for _ in 0..cases {
        let mut before = reached_from(pick::<&Value>(&mut random, &bodies), fixture);
        for _ in 0..random.random_range(0..3) {
            before = edited(&before, &mut random);
        }
        let after = edited(&before, &mut random);
        let [before, after] = [before, after].map(|components| (components, OnceCell::new()));
        // Undoing an edit is an edit too.
        for ((old, old_checks), (new, new_checks)) in [(&before, &after), (&after, &before)] {
            let changes = super::changes(&document(old), &document(new));
            if changes.count(Verdict::Breaking) + changes.count(Verdict::Unjudged) > 0 {
                continue;
            }
            compatible += 1;
            let old_checks = old_checks.get_or_init(|| checks_of(old));
            let new_checks = new_checks.get_or_init(|| checks_of(new));
            let (components, random) = (old, &mut random);
            let mut sampler = Sampler { components, random };
            let samples = (0..SAMPLES_FOR_EACH_EDIT).map(|_| sampler.value(&[&old[BODY]], 0));
            let mut requests = samples.filter(|it| old_checks.check(BODY, it).is_empty());
            failures.extend(requests.find_map(|request| {
                admitted += 1;
                let fault = new_checks.check(BODY, &request).pop()?;
                Some(format!(
                    "old: {old}\nnew: {new}\n{changes}\n{request} {fault}"
                ))
            }));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert!(
        compatible > cases / 2 && admitted > 10 * compatible,
        "{compatible} {admitted}"
    );
}

fn generate(spec: &Path) -> Generated {
    astra_codegen::generate(spec, &Options::new("it").parts([Part::Server])).unwrap()
}

fn file_of(generated: &Generated, name: &str) -> Value {
    let mut files = generated.output.files();
    serde_json::from_str(files.find(|(path, _)| path.ends_with(name)).unwrap().1).unwrap()
}

fn checks_of(components: &Value) -> Schemas {
    let spec = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&spec, document(components)).unwrap();
    let mut file = file_of(&generate(spec.path()), "schemas.json");
    Schemas::new(serde_json::from_value(file["$defs"].take()).unwrap())
}

fn reference_to(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

/// A document whose one request has the schema [`BODY`].
fn document(components: &Value) -> String {
    let body = json!({ "content": { "application/json": { "schema": reference_to(BODY) } } });
    let paths = json!({ "/": { "post": { "requestBody": body } } });
    json!({ "openapi": "3.1.0", "paths": paths, "components": { "schemas": components } })
        .to_string()
}

/// `body` as the component [`BODY`], with the components that it reaches and those that extend them.
fn reached_from(body: &Value, all: &Value) -> Value {
    let mut reached = Map::from_iter([(BODY.to_owned(), body.clone())]);
    loop {
        let text = json!(reached).to_string();
        let extends = |schema: &Value| {
            let mut bases = items(&schema["allOf"])
                .iter()
                .filter_map(|it| name_in(&it["$ref"]));
            bases.any(|base| {
                reached
                    .get(base)
                    .is_some_and(|it| it.get("discriminator").is_some())
            })
        };
        let Some((name, schema)) = members(all).find(|(name, schema)| {
            !reached.contains_key(*name)
                && (text.contains(&format!("/{name}\"")) || extends(schema))
        }) else {
            return reached.into();
        };
        reached.insert(name.clone(), schema.clone());
    }
}

/// The pointer of a schema, and of each that is written inside it.
fn add_pointers(schema: &Value, pointer: String, pointers: &mut Vec<String>) {
    for (key, inner) in members(schema) {
        let places = match key.as_str() {
            "properties" => {
                Vec::from_iter(members(inner).map(|(name, it)| (format!("/{name}"), it)))
            }
            "allOf" | "oneOf" | "anyOf" => (items(inner)
                .iter()
                .enumerate()
                .map(|(index, it)| (format!("/{index}"), it)))
            .collect(),
            "items" | "additionalProperties" if inner.is_object() => vec![(String::new(), inner)],
            _ => Vec::new(),
        };
        for (step, inner) in places {
            add_pointers(inner, format!("{pointer}/{key}{step}"), pointers);
        }
    }
    pointers.push(pointer);
}

/// The components after one edit at random.
fn edited(components: &Value, random: &mut TestRng) -> Value {
    let mut pointers = Vec::new();
    for (name, schema) in members(components) {
        add_pointers(schema, format!("/{name}"), &mut pointers);
    }
    let names = Vec::from_iter(
        members(components)
            .map(|(name, _)| name)
            .filter(|it| *it != BODY),
    );
    loop {
        let mut copy = components.clone();
        if !names.is_empty() && random.random_ratio(1, 30) {
            let name = pick(random, &names);
            let text = copy
                .to_string()
                .replace(&format!("{name}\""), &format!("{name}X\""));
            return serde_json::from_str(&text).unwrap();
        }
        let schema = copy.pointer_mut(pick::<String>(random, &pointers)).unwrap();
        edit(schema.as_object_mut().unwrap(), random);
        if copy != *components {
            return copy;
        }
    }
}

/// Tries one edit of a schema, which may change nothing.
fn edit(schema: &mut Map<String, Value>, random: &mut TestRng) {
    let options = match schema.get("type").and_then(Value::as_str) {
        _ if schema.contains_key("oneOf") || schema.contains_key("anyOf") => {
            return edit_union(schema, random);
        }
        _ if schema.contains_key("discriminator") && random.random() => {
            return edit_union(schema, random);
        }
        _ if schema.contains_key("properties") => {
            let names =
                Vec::from_iter(members(&schema["properties"]).map(|(name, _)| name.clone()));
            let (name, mut more) = (pick(random, &names), schema["properties"].clone());
            more["added"] = json!({ "type": "integer" });
            json!({
                "required": [[], [name], names], "properties": [more], "maxProperties": [1, 2],
                "additionalProperties": [false, true, { "type": "integer" }], "nullable": [true],
            })
        }
        Some("integer" | "number") => json!({
            "type": ["integer", "number", ["integer", "null"], ["integer", "string"]],
            "minimum": [0, 2], "exclusiveMaximum": [2, 3], "multipleOf": [2], "enum": [[1], [1, 2]],
            "format": ["uint8", "int32", "int64"], "readOnly": [true],
        }),
        Some("string") => json!({
            "type": [["string", "null"]], "maxLength": [1, 4], "pattern": ["^a"], "readOnly": [true],
            "format": ["byte", "date-time"], "enum": [["a"], ["a", "bike"]], "nullable": [true],
        }),
        Some("array") => json!({ "maxItems": [1, 2], "uniqueItems": [true], "nullable": [true] }),
        _ => json!({
            "type": ["object", "string", ["object", "null"]], "nullable": [true], "readOnly": [true],
            "enum": [["note"], ["note", "call", "cat"]], "const": ["cat", "dog"],
        }),
    };
    let (keyword, values) = *pick(random, &Vec::from_iter(members(&options)));
    if keyword == "properties" || random.random() || schema.remove(keyword).is_none() {
        schema.insert(keyword.clone(), pick(random, items(values)).clone());
    }
}

fn edit_union(schema: &mut Map<String, Value>, random: &mut TestRng) {
    let [keyword, other] = match schema.contains_key("oneOf") {
        true => ["oneOf", "anyOf"],
        false => ["anyOf", "oneOf"],
    };
    let mut list = Vec::from(schema.get(keyword).map_or(&[][..], items));
    let mut mapping = schema
        .get("discriminator")
        .map_or(json!({}), |it| it["mapping"].clone());
    let tags = Vec::from_iter(members(&mapping).map(|(tag, _)| tag.clone()));
    match random.random_range(0..7) {
        0 if list.len() > 1 => drop(list.remove(random.random_range(0..list.len()))),
        1 if !list.is_empty() => {
            let object = json!({ "type": "object", "properties": { "more": {} } });
            let alternatives = [
                object,
                json!({ "type": "null" }),
                json!({ "type": "number" }),
            ];
            list.push(pick(random, &alternatives).clone());
        }
        2 if !list.is_empty() => {
            schema.remove(keyword);
            schema.insert(other.to_owned(), list.into());
            return;
        }
        3 if schema.remove("discriminator").is_none() => {
            let property = pick(random, &["type", "kind"]);
            schema.insert(
                "discriminator".to_owned(),
                json!({ "propertyName": property }),
            );
        }
        4 if !list.is_empty() => mapping["newTag"] = pick(random, &list)["$ref"].clone(),
        5 | 6 if !tags.is_empty() => {
            let target = mapping.as_object_mut().unwrap().remove(pick(random, &tags));
            mapping["renamed"] = target.filter(|_| random.random()).into();
        }
        _ => {}
    }
    if !list.is_empty() {
        schema.insert(keyword.to_owned(), list.into());
    }
    if let (Some(discriminator), Value::Object(mut mapping)) =
        (schema.get_mut("discriminator"), mapping)
    {
        mapping.retain(|_, target| target.is_string());
        discriminator["mapping"] = mapping.into();
    }
}
