//! `$id`, `$anchor`, and a `$ref` where OpenAPI allows none.

use serde_json::{Value, json};

use super::{admits, assert_contains, generate_files, json_file, strict};
use crate::{fixture, generate_from, text_of};

fn with_schemas(version: &str, schemas: &str) -> String {
    format!(
        "openapi: {version}\ninfo: {{ title: T, version: '1' }}\ncomponents:\n  schemas:\n{schemas}"
    )
}

/// Fails unless each `$ref` in a published document is a pointer to a part of it.
fn assert_self_contained(node: &Value, document: &Value) {
    if let Some(reference) = node["$ref"].as_str() {
        assert!(document.pointer(&reference[1..]).is_some(), "{reference}");
    }
    assert!(!node["$id"].is_string(), "pointers would start at {node}");
    let members = node.as_object().into_iter().flat_map(|it| it.values());
    for child in members.chain(node.as_array().into_iter().flatten()) {
        assert_self_contained(child, document);
    }
}

#[test]
fn ids_and_anchors_lead_to_their_schemas_in_types_and_in_checks() {
    let main = with_schemas(
        "3.1.0",
        "
    Order:
      $id: https://shop.example/schemas/order
      properties:
        by_urn: { $ref: 'urn:shop:count' }
        by_relative_id: { $ref: '../units/weight' }
        inside_an_id: { $ref: '/units/weight#/$defs/Unit' }
        own_definition: { $ref: '#/$defs/Unit' }
        own_anchor: { $ref: '#note' }
        file_anchor: { $ref: '#flag' }
        other_anchor: { $ref: '/units/weight#note' }
        whole_file: { $ref: '#/components/schemas/Count' }
        in_a_file: { $ref: 'https://shop.example/address#zip' }
        next: { $ref: '#' }
      $defs:
        Unit: { type: boolean }
        Note: { $anchor: note, type: string, maxLength: 2 }
      examples: [{ $id: 'urn:shop:count' }]
    Count: { $id: 'urn:shop:count', type: integer, format: int32, minimum: 1 }
    Flag: { $anchor: flag, type: boolean }
    Weight:
      $id: https://shop.example/units/weight
      type: number
      $defs: { Unit: { type: string }, Note: { $anchor: note, type: integer } }
    Address: { $ref: address.yaml }
",
    );
    let address = "$id: https://shop.example/address\nproperties: { zip: { $anchor: zip, type: string, format: uuid } }";
    let generated =
        generate_files(&[("api.yaml", &main), ("address.yaml", address)], strict()).unwrap();
    assert_contains(
        &text_of(&generated),
        &[
            "pub by_urn: Option<i32>",
            "pub by_relative_id: Option<f64>",
            "pub inside_an_id: Option<String>",
            "pub own_definition: Option<bool>",
            "pub own_anchor: Option<String>",
            "pub file_anchor: Option<bool>",
            "pub other_anchor: Option<i64>",
            "pub whole_file: Option<i32>",
            "pub in_a_file: Option<uuid::Uuid>",
            "pub next: Option<Box<crate::Order>>",
        ],
    );
    let good = json!({ "by_urn": 1, "own_anchor": "ab", "own_definition": true, "next": { "other_anchor": 3 } });
    assert!(admits(&generated, "Order", good));
    for bad in [
        json!({ "by_urn": 0 }),
        json!({ "own_anchor": "abc" }),
        json!({ "own_definition": "kg" }),
        json!({ "next": { "inside_an_id": true } }),
    ] {
        assert!(!admits(&generated, "Order", bad.clone()), "{bad}");
    }
    let published = json_file(&generated, "openapi.json");
    assert_self_contained(&published, &published);
}

#[test]
fn a_union_is_the_same_whether_it_names_its_variants_by_id_or_by_pointer() {
    let models = |cat: &str, dog: &str| {
        let schemas = format!(
            "
    Pet:
      oneOf: [{{ $ref: '{cat}' }}, {{ $ref: '{dog}' }}]
      discriminator: {{ propertyName: kind, mapping: {{ tabby: '{cat}' }} }}
    Cat: {{ $id: 'urn:zoo:feline', properties: {{ lives: {{ type: integer }} }} }}
    Dog: {{ $anchor: hound, properties: {{ tricks: {{ type: integer }} }} }}"
        );
        let text = text_of(&generate_from(with_schemas("3.1.0", &schemas)).unwrap());
        let files = text
            .split("==> ")
            .filter(|file| !file.contains("\"x-generated\""));
        files.collect::<String>()
    };
    let by_pointer = models("#/components/schemas/Cat", "#/components/schemas/Dog");
    assert!(models("urn:zoo:feline", "#hound") == by_pointer);
}

#[test]
fn a_broken_reference_is_explained_wherever_it_stands() {
    for (schemas, messages) in [
        (
            "    A: { $ref: '#nte' }\n    B: { $anchor: note }",
            ["names no `$anchor`", "did you mean `#note`?"],
        ),
        (
            "    A: { $ref: 'urn:a:bee' }\n    B: { $id: 'urn:a:bees' }",
            ["is no schema's `$id`", "did you mean `urn:a:bees`?"],
        ),
        (
            "    A: { $id: 'urn:a', items: { $ref: '#/$defs/Itm' }, $defs: { Item: {} } }",
            ["there is no `Itm`", "did you mean `Item`?"],
        ),
        (
            "    A: { $ref: 'urn:b' }\n    B: { $id: 'urn:b', type: string }\n    C: { $id: 'urn:b', type: integer }",
            ["two schemas are called `urn:b`", "first here"],
        ),
        (
            "    A: { properties: { $ref: gone.yaml } }",
            ["`gone.yaml` cannot be read", "1 error, 0 warnings"],
        ),
        (
            "    A: { properties: { $ref: '#/components/schemas/A/properties' } }",
            ["in a loop", "1 error"],
        ),
    ] {
        let faults = generate_from(with_schemas("3.1.0", schemas)).unwrap_err();
        assert_contains(&faults.to_string(), &messages);
    }
}

#[test]
fn a_reference_may_stand_where_a_bundler_would_resolve_it() {
    let generated = astra_codegen::generate(&fixture("split/openapi.yaml"), &strict()).unwrap();
    assert_contains(
        &text_of(&generated),
        &[
            "pub title: String",
            "pub binding: Option<crate::BookBinding>",
            "pub sequel: Option<Box<crate::Book>>",
            "pub pages: Option<i64>",
            "Result<Response<models::Book>, Error<models::Reason>>",
            "Lends books: for two weeks: at most.",
        ],
    );
    assert!(admits(
        &generated,
        "Book",
        json!({ "title": "x".repeat(80) })
    ));
    assert!(!admits(
        &generated,
        "Book",
        json!({ "title": "x".repeat(81) })
    ));
    let published = json_file(&generated, "openapi.json");
    assert_self_contained(&published, &published);
}

#[test]
fn properties_may_hold_themselves_or_one_that_is_called_ref() {
    let schemas = "
    Tree: { properties: { $ref: '#/x-node' } }
    Link: { properties: { $ref: { type: string }, properties: { $ref: '#/components/schemas/Tree' } } }
x-node:
  size: { type: integer }
  left: { type: object, properties: { $ref: '#/x-node' } }";
    let generated = generate_from(with_schemas("3.0.3", schemas)).unwrap();
    assert_contains(
        &text_of(&generated),
        &[
            "pub ref_: Option<String>",
            "pub properties: Option<crate::Tree>",
        ],
    );
    let deep = |size: Value| json!({ "left": { "left": { "left": { "size": size } } } });
    assert!(admits(&generated, "Tree", deep(json!(1))));
    assert!(!admits(&generated, "Tree", deep(json!("big"))));
}

#[test]
fn references_that_multiply_do_not_fill_the_memory() {
    let level = |level: usize| {
        let inner = format!("{{ properties: {{ $ref: '#/x-{}' }} }}", level + 1);
        format!("x-{level}: {{ a: {inner}, b: {inner} }}\n")
    };
    let levels: String = (0..40).map(level).collect();
    let schemas = format!("    Wide: {{ properties: {{ $ref: '#/x-0' }} }}\n{levels}x-40: {{}}");
    let generated = generate_from(with_schemas("3.0.3", &schemas)).unwrap();
    assert!(
        generated
            .output
            .files()
            .map(|(_, text)| text.len())
            .sum::<usize>()
            < 16 << 20
    );
}

#[test]
fn a_reference_that_a_release_passed_over_keeps_its_released_type() {
    let schemas = "    Car: { properties: { paint: { type: string, enum: { $ref: '#/x-paints' } } } }\nx-paints: [red]";
    let released = generate_from(with_schemas("3.0.3", schemas)).unwrap();
    assert_contains(&text_of(&released), &["pub paint: Option<String>"]);
    assert_contains(
        &released.warnings.to_string(),
        &["does not shape the Rust types"],
    );
    assert!(!admits(&released, "Car", json!({ "paint": "blue" })));

    let new = generate_from(with_schemas("3.2.0", schemas)).unwrap();
    assert_contains(&text_of(&new), &["pub paint: Option<crate::CarPaint>"]);
}
