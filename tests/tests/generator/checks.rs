//! What the schemas that the stubs check against admit.

use astra_runtime::schemas::Schemas;
use serde_json::{Value, json};

use crate::{generate_from, text_of};

/// A document with these components, in which `@Pet` is a reference.
pub(crate) fn document(components: &str) -> String {
    let references = regex::Regex::new(r"@([\w.]+)").unwrap();
    let components = references.replace_all(components, "{ $$ref: '#/components/schemas/$1' }");
    format!("openapi: 3.1.0\ncomponents:\n  schemas:\n{components}")
}

/// Each case is a value for the component `It`, and its first fault.
#[track_caller]
fn check(components: &str, cases: &[(Value, Option<&str>)]) {
    let generated = generate_from(document(components)).unwrap();
    assert_eq!(generated.warnings.warnings(), 0, "{}", generated.warnings);
    let mut files = generated.output.files();
    let (_, text) = files
        .find(|(path, _)| path.ends_with("schemas.json"))
        .unwrap();
    let mut file: Value = serde_json::from_str(text).unwrap();
    let schemas = Schemas::new(serde_json::from_value(file["$defs"].take()).unwrap());
    for (value, expected) in cases {
        let fault = schemas.check("It", value).first().map(|it| it.to_string());
        assert_eq!(fault.as_deref(), *expected, "{value}");
    }
}

const STRANGER: Option<&str> = Some("stranger is not a known field");

#[test]
fn a_closed_part_admits_the_fields_of_the_whole_object_and_no_others() {
    for closing in ["additionalProperties", "unevaluatedProperties"] {
        let components = "
    Base: { CLOSED: false, properties: { a: { type: string } } }
    Middle: { allOf: [@Base, { CLOSED: false, properties: { b: {} } }] }
    It: { allOf: [@Middle], CLOSED: false, properties: { c: {}, base: @Base } }";
        check(
            &components.replace("CLOSED", closing),
            &[
                (json!({ "a": "x", "b": 1, "c": 1 }), None),
                (json!({ "stranger": 1 }), STRANGER),
                (
                    json!({ "base": { "b": 1 } }),
                    Some("base.b is not a known field"),
                ),
            ],
        );
    }
}

#[test]
fn a_closed_alternative_admits_the_fields_around_it_but_not_those_of_another() {
    let components = "
    It: { properties: { id: {} }, oneOf: [@Card, { additionalProperties: false, required: [iban], properties: { iban: {} } }] }
    Card: { additionalProperties: false, required: [number], properties: { number: {} } }";
    let other = Some("iban is not a known field");
    check(
        components,
        &[
            (json!({ "id": 1, "number": 1 }), None),
            (json!({ "id": 1, "iban": 1 }), None),
            (json!({ "number": 1, "iban": 1 }), other),
        ],
    );
}

#[test]
fn a_closed_base_admits_the_fields_of_the_subtype_that_the_tag_names() {
    let components = "
    It: { type: object, additionalProperties: false, properties: { kind: {} }, discriminator: { propertyName: kind } }
    Cat: { allOf: [@It, { additionalProperties: false, properties: { lives: {} } }] }
    Dog: { allOf: [@It, { properties: { stranger: {} } }] }";
    check(
        components,
        &[
            (json!({ "kind": "Cat", "lives": 9 }), None),
            (json!({ "kind": "Dog", "stranger": 1 }), None),
            (json!({ "kind": "Cat", "stranger": 1 }), STRANGER),
            (json!({ "kind": "It", "stranger": 1 }), STRANGER),
            (json!(5), Some("is not of type \"object\"")),
        ],
    );
}

#[test]
fn a_request_need_not_have_an_inherited_field_that_is_made_read_only() {
    let components = "
    Base: { required: [id], properties: { id: { type: string } } }
    It: { allOf: [@Base], properties: { id: { readOnly: true }, base: @Base } }";
    let missing = Some("base.id is required");
    check(
        components,
        &[(json!({}), None), (json!({ "base": {} }), missing)],
    );
}

#[test]
fn a_numeric_format_with_a_pattern_and_no_type_is_a_number() {
    let components = r"
    It: { properties: { age: { format: int32, pattern: '^\d+$' }, mass: { format: double, pattern: '^\d' } } }";
    let text = text_of(&generate_from(document(components)).unwrap());
    assert!(text.contains("pub age: Option<i32>") && text.contains("pub mass: Option<f64>"));
    let fault = Some("age is not of type \"integer\"");
    check(
        components,
        &[
            (json!({ "age": 5, "mass": 0.5 }), None),
            (json!({ "age": "5" }), fault),
        ],
    );
}

#[test]
fn the_deepest_document_gives_checks_that_the_stubs_can_parse() {
    const LEVELS: usize = 60;
    let start = "{ type: object, nullable: true, properties: { a: ".repeat(LEVELS);
    let components = format!(
        "    It: {start}{{ type: integer }}{}",
        " } }".repeat(LEVELS)
    );
    let nested = |leaf: Value| (0..LEVELS).fold(leaf, |inner, _| json!({ "a": inner }));
    let fault = format!("{} is not of type \"integer\"", ["a"; LEVELS].join("."));
    check(
        &components,
        &[(nested(json!(1)), None), (nested(json!("x")), Some(&fault))],
    );
}

#[test]
fn a_value_that_nests_too_deep_for_the_stubs_is_refused() {
    let start = "{ nullable: true, items: ".repeat(11);
    let value = "[".repeat(105) + &"]".repeat(105);
    let components = format!("    It: {start}{{ const: {value} }}{}", " }".repeat(11));
    let error = generate_from(document(&components))
        .unwrap_err()
        .to_string();
    assert!(error.contains("nests too deep for the stubs"), "{error}");
}

#[test]
fn an_unknown_type_is_a_warning_and_admits_any_value() {
    let generated = generate_from(document("    It: { type: strng }")).unwrap();
    assert!(
        generated
            .warnings
            .to_string()
            .contains("did you mean `string`?")
    );
    assert!(text_of(&generated).contains("pub type It = serde_json::Value;"));
}
