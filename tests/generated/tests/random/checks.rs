//! The stubs' checker: its verdicts beside those of the jsonschema crate, and its work.

use astra_runtime::schemas::Schemas;
use serde_json::{Map, Value, json};

use super::cases;
use super::document::Random;

const NAMES: [&str; 4] = ["a", "b", "c", "d"];

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/$defs/{name}") })
}

fn schemas_of(definitions: &Value) -> Schemas {
    Schemas::new(definitions.as_object().unwrap().clone())
}

/// A schema that refers to any name for a part of the value, but only to `later` for the value itself,
/// as JSON Schema gives no meaning to a circle.
fn schema(random: &mut Random, later: &[&str], depth: usize) -> Value {
    let choice = random.below(8);
    match choice {
        0..5 if depth > 0 => {}
        0..6 if !later.is_empty() => return reference(later[random.below(later.len())]),
        6 => return json!({ "type": (["object", "array", "integer"][random.below(3)]) }),
        _ => return json!(random.below(4) > 0),
    }
    let mut keywords = Map::new();
    for _ in 0..=random.below(3) {
        let (name, choice) = (NAMES[random.below(2)], random.below(19));
        let names = if choice < 7 { later } else { &NAMES };
        let mut next = || schema(random, names, depth - 1);
        let more = match choice {
            0 => json!({ "allOf": [next(), next()] }),
            1 | 2 => json!({ "anyOf": [next(), next(), next()] }),
            3 => json!({ "oneOf": [next(), next()] }),
            4 => json!({ "not": next() }),
            5 => json!({ "if": next(), "then": next(), "else": next() }),
            6 => json!({ "dependentSchemas": { name: next() } }),
            7 | 8 => json!({ "properties": { name: next() } }),
            9 => json!({ "patternProperties": { "[bc]": next() } }),
            10 => json!({ "additionalProperties": next() }),
            11 => json!({ "unevaluatedProperties": next() }),
            12 => json!({ "items": next() }),
            13 => json!({ "prefixItems": [next()] }),
            14 => json!({ "unevaluatedItems": next() }),
            15 => json!({ "contains": next(), "maxContains": 1 }),
            16 => json!({ "propertyNames": { "enum": ["a", "b"] } }),
            17 => json!({ "dependentRequired": { "c": [name] } }),
            _ => json!({ "required": [name], "minimum": 1 }),
        };
        keywords.extend(more.as_object().unwrap().clone());
    }
    keywords.into()
}

fn definitions(random: &mut Random) -> Value {
    let named = (0..NAMES.len()).map(|at| (NAMES[at], schema(random, &NAMES[at + 1..], 2)));
    Value::from_iter(named)
}

/// A value with one branch of this depth, and its count of parts.
fn value(random: &mut Random, depth: usize) -> (Value, usize) {
    if depth == 0 {
        return (json!(random.below(3)), 1);
    }
    let (inner, parts) = value(random, depth - 1);
    let made = match random.below(4) {
        0 => json!([inner, 1]),
        1 => json!([{}, inner]),
        2 => json!({ "a": inner, (NAMES[1 + random.below(3)]): 0 }),
        _ => json!({ "b": inner, "a": [] }),
    };
    (made, parts + 2)
}

#[test]
fn verdicts_agree_with_the_jsonschema_crate() {
    let (mut random, mut passed) = (Random(2), [0, 0]);
    for _ in 0..cases() * 3 {
        let definitions = definitions(&mut random);
        let whole = json!({ "$ref": "#/$defs/a", "$defs": definitions });
        let theirs = jsonschema::draft202012::new(&whole).unwrap();
        let ours = schemas_of(&definitions);
        for depth in [0, 1, 1, 1, 2, 2, 2, 3, 3, 4] {
            let (value, _) = value(&mut random, depth);
            let faults = ours.check("a", &value);
            assert_eq!(
                faults.is_empty(),
                theirs.is_valid(&value),
                "{whole}\n{value}\n{faults:?}"
            );
            passed[usize::from(faults.is_empty())] += 1;
        }
    }
    assert!(
        passed.iter().all(|count| *count > cases() * 5),
        "{passed:?}"
    );
}

#[test]
fn work_grows_with_the_size_of_the_value_at_any_depth() {
    let mut random = Random(3);
    for _ in 0..cases() * 3 {
        let mut definitions = definitions(&mut random);
        // Each alternative leads to the whole union again, so the check reaches the deepest part.
        let (union, rest) = (reference("union"), reference("a"));
        let walk = json!({ "additionalProperties": union, "items": union });
        let alternatives = [
            json!({ "allOf": [walk, rest] }),
            json!({ "allOf": [walk, { "not": rest }] }),
        ];
        definitions["union"] = json!({ "oneOf": alternatives, "maximum": random.below(3) });
        let (schemas, size) = (schemas_of(&definitions), definitions.to_string().len());
        let (value, parts) = value(&mut random, 100);
        let (_, steps) = schemas.check_counting("union", &value);
        assert!(
            steps <= parts * size / 2,
            "{steps} steps for {parts} parts: {definitions}"
        );
    }
}

#[test]
fn a_refusal_is_short_whatever_is_refused() {
    let options = Vec::from_iter((0..2000).map(|n| format!("option {n}")));
    let schemas = schemas_of(&json!({
        "list": { "items": { "enum": options } },
        "map": { "additionalProperties": reference("list") },
    }));
    let wrong = json!(vec!["other"; 9000]);
    let faults = schemas.check("list", &wrong);
    assert!(faults[0].reason.ends_with("\"option 19\" and 1980 more"));
    assert!(faults[100].reason.starts_with("may have more faults"));
    let under_long_name = schemas.check("map", &json!({ "é".repeat(500_000): wrong }));
    assert!(json!([faults, under_long_name]).to_string().len() < 200_000);
}

#[test]
fn a_circle_of_alternatives_allows_nothing_new_and_a_subtype_may_extend_its_union() {
    let object_with = |name| json!({ "allOf": [reference("pet"), { "required": [name] }] });
    let schemas = schemas_of(&json!({
        "text": { "oneOf": [reference("number"), { "type": "string" }] },
        "number": { "oneOf": [reference("text"), { "type": "integer" }] },
        "pet": { "oneOf": [reference("cat"), reference("dog")] },
        "cat": object_with("purrs"),
        "dog": object_with("barks"),
    }));
    for (names, good, bad) in [
        (["text", "number"], json!("a"), json!(true)),
        (["text", "number"], json!(1), json!({})),
        (["pet", "cat"], json!({ "purrs": 1 }), json!({})),
    ] {
        for name in names {
            assert_eq!(schemas.check(name, &good), [], "{name}");
            assert_ne!(schemas.check(name, &bad), [], "{name}");
        }
    }
}
