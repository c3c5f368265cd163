//! The whole output for small documents.

use crate::{fixture, generate, text_of};

#[test]
fn an_operation_gives_a_client_method_a_stub_and_its_types() {
    insta::assert_snapshot!(
        "notes",
        text_of(&generate(&fixture("small/notes.yaml")).unwrap())
    );
}

#[test]
fn a_recursive_union_is_boxed_and_told_apart_by_its_tag() {
    insta::assert_snapshot!(
        "shapes",
        text_of(&generate(&fixture("small/shapes.json")).unwrap())
    );
}

#[test]
fn the_published_document_holds_the_files_that_it_refers_to() {
    let generated = generate(&fixture("kinds/openapi.yaml")).unwrap();
    let (_, json) = generated
        .output
        .files()
        .find(|(path, _)| path.ends_with("openapi.json"))
        .unwrap();
    let document: serde_json::Value = serde_json::from_str(json).unwrap();
    let follow = |schema: &serde_json::Value| {
        document
            .pointer(&schema["$ref"].as_str().unwrap()[1..])
            .unwrap()
    };
    let tree = &document["components"]["schemas"]["Tree"];
    assert_eq!(follow(&tree["properties"]["children"]["items"]), tree);
    assert_eq!(follow(&tree["properties"]["name"])["minLength"], 1);
}
