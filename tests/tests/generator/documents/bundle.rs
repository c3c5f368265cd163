//! `astra-codegen bundle`.

use astra_tests::refusal_of;
use serde_json::{Value, json};

use super::assert_contains;
use crate::command::Folder;
use crate::{fixture, generate, generate_from};

#[test]
fn a_bundle_gives_the_same_code_as_the_files_that_it_joins() {
    // A check is stored under what its reference calls it, which may be a file's name. No user sees that.
    let check = regex::Regex::new(r#"\.schema\("[^"]*"\)"#).unwrap();
    for spec in ["split/openapi.yaml", "swagger-2/library.yaml"] {
        let path = fixture(spec).canonicalize().unwrap();
        let bundle = astra_tests::output_of(Folder::new().codegen("bundle").arg(&path));
        let [files, joined] = [generate(&path), generate_from(&bundle)].map(|generated| {
            let output = generated.unwrap().output;
            let code = output
                .files()
                .filter(|(path, _)| path.extension() == Some("rs".as_ref()));
            code.map(|(path, text)| (path.to_owned(), check.replace_all(text, "").into_owned()))
                .collect::<Vec<_>>()
        });
        assert_eq!(files.len(), joined.len(), "{spec}");
        for (one, other) in files.iter().zip(&joined) {
            assert_eq!(one, other, "{spec}");
        }
    }
}

#[test]
fn the_projects_overlays_are_applied_and_other_files_become_components() {
    let folder = Folder::new();
    folder.write(
        "shop.yaml",
        "openapi: 3.0.3\npaths: { /a: { $ref: a.yaml }, /b: { $ref: a.yaml } }\n\
         x-notes: { $ref: notes.yaml }\ncomponents: { schemas: { item: { type: string } } }",
    );
    folder.write(
        "a.yaml",
        "get: { responses: { 200: { $ref: 'parts/ok.yaml' } } }",
    );
    folder.write(
        "parts/ok.yaml",
        "content: { application/json: { schema: { $ref: item.yaml } } }",
    );
    folder.write(
        "parts/item.yaml",
        "properties: { next: { $ref: item.yaml } }",
    );
    folder.write(
        "fixes.yaml",
        "overlay: 1.0.0\nactions: [{ target: $, update: { x-mended: true } }]",
    );
    folder.settings("overlays = ['fixes.yaml']");
    let path =
        json!({ "get": { "responses": { "200": { "$ref": "#/components/responses/ok" } } } });
    let item = json!({ "$ref": "#/components/schemas/item2" });
    assert_eq!(
        serde_json::from_str::<Value>(&folder.run("bundle")).unwrap(),
        json!({
            "openapi": "3.0.3",
            "paths": { "/a": path, "/b": path },
            "x-notes": { "$ref": "notes.yaml" },
            "x-mended": true,
            "components": {
                "schemas": { "item": { "type": "string" }, "item2": { "properties": { "next": item } } },
                "responses": { "ok": { "content": { "application/json": { "schema": item } } } },
            },
        })
    );
    assert!(!folder.run("bundle shop.yaml").contains("x-mended"));

    let before = folder.files("");
    for source in ["shop.yaml", "parts/../a.yaml", "fixes.yaml"] {
        let said = refusal_of(folder.codegen("bundle --out").arg(source));
        assert_contains(&said, &["is a part of the document"]);
    }
    assert!(folder.files("") == before);
    folder.write("parts/item.yaml", "items: { $ref: gone.yaml }");
    let said = refusal_of(&mut folder.codegen("bundle --out all.json"));
    assert_contains(&said, &["`gone.yaml` cannot be read", "item.yaml:1:10"]);
    assert!(!folder.path("all.json").exists());
}
