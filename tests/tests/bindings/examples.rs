//! Every body of the spec has an example, and every example is true.

use astra_server_stub::models::*;
use astra_tests::{SPEC, resolve};
use jsonschema::Draft;
use serde_json::{Value, json};

use crate::support::{follow, members, operations};

#[test]
fn every_body_has_an_example_that_fits_its_schema() {
    assert_eq!(faults(&SPEC), Vec::<String>::new());
}

#[test]
fn a_missing_or_untrue_example_is_found() {
    let body = "/components/requestBodies/AppCreate/content/application~1json";
    for (pointer, value, expected) in [
        (
            format!("{body}/example"),
            Value::Null,
            "createApp request application/json has no example",
        ),
        (format!("{body}/example/name"), json!(""), "shorter than 1"),
        (
            "/components/schemas/Stage/enum".into(),
            json!(["post"]),
            "ExecutionHookCreate",
        ),
        (
            "/components/schemas/AppList/properties/type/example".into(),
            json!(7),
            "AppList/properties/type",
        ),
    ] {
        let mut spec = SPEC.clone();
        *spec.pointer_mut(&pointer).unwrap() = value;
        let faults = faults(&spec);
        assert!(
            faults.iter().any(|fault| fault.contains(expected)),
            "{pointer}: {faults:#?}"
        );
    }
}

#[test]
fn examples_survive_their_models() {
    macro_rules! round_trip {
        ($($model:ident)*) => {$(
            let reference = concat!("#/components/schemas/", stringify!($model));
            let mut examples = bodies(&SPEC).filter(|(_, body)| resolve(body)["schema"]["$ref"] == reference).peekable();
            assert!(examples.peek().is_some(), "no body is a {reference}");
            for (place, body) in examples {
                let model: $model = serde_json::from_value(body["example"].clone()).expect(&place);
                assert!(!format!("{model:?}").contains("Unknown("), "{place}: {model:?}");
                assert_eq!(json!(model), body["example"], "{place}");
            }
        )*};
    }
    round_trip! {
        App AppCreate AppList AppUpdate
        Entitlement EntitlementList
        ExecutionHook ExecutionHookCreate ExecutionHookList ExecutionHookUpdate
        ExecutionHookOverride ExecutionHookOverrideCreate ExecutionHookOverrideList ExecutionHookOverrideUpdate
        HookRun HookRunCreate HookRunList HookRunUpdate
        HookSource HookSourceCreate HookSourceList HookSourceUpdate
        Notification NotificationCreate NotificationList
        ProblemDetails
        UnreadNotification UnreadNotificationList
    }
}

/// Each media type of each request and response, with where it is; but for those that only shorten
/// a `+json` one.
fn bodies(spec: &Value) -> impl Iterator<Item = (String, &Value)> {
    operations(spec).flat_map(move |(.., operation)| {
        let id = operation["operationId"].as_str().unwrap_or_default();
        members(&operation["responses"])
            .chain([("request", &operation["requestBody"])])
            .flat_map(move |(name, owner)| {
                let content = &follow(spec, owner)["content"];
                members(content)
                    .filter(|(media_type, _)| content[format!("{media_type}+json")].is_null())
                    .map(move |(media_type, body)| (format!("{id} {name} {media_type}"), body))
            })
    })
}

fn faults(spec: &Value) -> Vec<String> {
    let bare =
        bodies(spec).filter(|(_, body)| body["example"].is_null() && body["examples"].is_null());
    let mut faults: Vec<_> = bare
        .map(|(place, _)| format!("{place} has no example"))
        .collect();
    check_examples(spec, spec, "", &mut faults);
    faults
}

/// Checks the examples in and below a node: those of bodies, parameters, headers and schemas.
fn check_examples(spec: &Value, node: &Value, pointer: &str, faults: &mut Vec<String>) {
    let named = members(&node["examples"]).map(|(_, example)| &follow(spec, example)["value"]);
    for example in named
        .chain([&node["example"]])
        .filter(|it| !it.is_null() && !pointer.ends_with("/properties"))
    {
        let schema = node.get("schema").unwrap_or(node);
        let schema = json!({ "allOf": [schema], "components": { "schemas": spec["components"]["schemas"] } });
        let options = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true);
        let validator = options.build(&schema).unwrap();
        faults.extend(
            validator
                .iter_errors(example)
                .map(|fault| format!("{pointer}: {fault}")),
        );
    }
    let items = node
        .as_array()
        .into_iter()
        .flatten()
        .map(|item| ("-", item));
    for (key, child) in members(node)
        .filter(|(key, _)| !key.starts_with("example"))
        .chain(items)
    {
        check_examples(spec, child, &format!("{pointer}/{key}"), faults);
    }
}
