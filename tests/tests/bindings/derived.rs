//! The OpenAPI document that dropshot derives from the stubs says what the spec says.

use std::collections::BTreeSet;

use astra_server_stub::Api;
use astra_tests::SPEC;
use serde_json::{Value, json};

use crate::stubs::Recorder;
use crate::support::{follow, items, members, operations};

#[test]
fn it_has_the_operations_parameters_and_body_fields_of_the_spec() {
    assert_eq!(differences(&SPEC), Vec::<String>::new());
}

#[test]
fn a_changed_spec_differs_from_it() {
    let entitlement =
        "/paths/~1accounts~1{account_id}~1core~1v1~1entitlements~1{entitlement_id}/get";
    for (pointer, value, expected) in [
        (
            format!("{entitlement}/operationId"),
            json!("readEntitlement"),
            "is readEntitlement",
        ),
        (
            "/components/parameters/limit/name".into(),
            json!("most"),
            "query most",
        ),
        (
            "/components/parameters/limit/schema/type".into(),
            json!("string"),
            "query limit: \"string\"",
        ),
        (
            "/components/schemas/AppCreate/required".into(),
            json!([]),
            "request.name?",
        ),
        (
            "/components/schemas/Label/properties/value/type".into(),
            json!("integer"),
            "labels[].value: \"integer\"",
        ),
        (
            "/components/schemas/Stage/enum/0".into(),
            json!("before"),
            "stage = \"before\"",
        ),
    ] {
        let mut spec = SPEC.clone();
        *spec.pointer_mut(&pointer).unwrap() = value;
        let differences = differences(&spec);
        let is_expected =
            |line: &String| line.starts_with("only in the spec") && line.contains(expected);
        assert!(
            differences.iter().any(is_expected),
            "{pointer}: {differences:#?}"
        );
    }
}

fn differences(spec: &Value) -> Vec<String> {
    let api = Api::new(Recorder::default()).into_dropshot::<()>();
    let derived = api
        .openapi("stubs", "1.0.0".parse().unwrap())
        .json()
        .unwrap();
    let (spec, derived) = (facts(spec), facts(&derived));
    let missing = spec
        .difference(&derived)
        .map(|fact| format!("only in the spec: {fact}"));
    missing
        .chain(
            derived
                .difference(&spec)
                .map(|fact| format!("only in the stubs: {fact}")),
        )
        .collect()
}

fn facts(document: &Value) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    for (method, path, operation) in operations(document) {
        let route = format!("{method} {path}");
        facts.insert(format!(
            "{route} is {}",
            operation["operationId"].as_str().unwrap()
        ));
        for parameter in
            items(&document["paths"][path]["parameters"]).chain(items(&operation["parameters"]))
        {
            let parameter = follow(document, parameter);
            let [location, name] = ["in", "name"].map(|key| parameter[key].as_str().unwrap());
            let optional = if parameter["required"] == true {
                ""
            } else {
                " (optional)"
            };
            // dropshot describes only scalars, so an array is the text that it is sent as.
            let kind = follow(document, &parameter["schema"])["type"]
                .to_string()
                .replace("array", "string");
            facts.insert(format!("{route} {location} {name}: {kind}{optional}"));
        }
        let (status, success) = members(&operation["responses"]).next().unwrap();
        facts.insert(format!("{route} answers {status}"));
        for (name, body) in [
            ("request", &operation["requestBody"]),
            ("response", success),
        ] {
            let schema = &follow(document, body)["content"]["application/json"]["schema"];
            schema_facts(
                document,
                schema,
                &format!("{route} {name}"),
                &mut Vec::new(),
                &mut facts,
            );
        }
    }
    facts
}

fn schema_facts<'a>(
    document: &'a Value,
    schema: &'a Value,
    place: &str,
    within: &mut Vec<&'a Value>,
    facts: &mut BTreeSet<String>,
) {
    let schema = follow(document, schema);
    if schema.is_null() || within.iter().any(|outer| std::ptr::eq(*outer, schema)) {
        return;
    }
    facts.extend(schema.get("type").map(|kind| format!("{place}: {kind}")));
    facts.extend(items(&schema["enum"]).map(|value| format!("{place} = {value}")));
    within.push(schema);
    for (name, field) in members(&schema["properties"]) {
        let optional = if items(&schema["required"]).any(|it| it == name) {
            ""
        } else {
            "?"
        };
        facts.insert(format!("{place}.{name}{optional}"));
        schema_facts(document, field, &format!("{place}.{name}"), within, facts);
    }
    schema_facts(
        document,
        &schema["items"],
        &format!("{place}[]"),
        within,
        facts,
    );
    for part in ["allOf", "anyOf", "oneOf"]
        .into_iter()
        .flat_map(|keyword| items(&schema[keyword]))
    {
        schema_facts(document, part, place, within, facts);
    }
    within.pop();
}
