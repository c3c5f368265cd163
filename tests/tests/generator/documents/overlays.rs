//! What overlays do to a document, and what is said of faulty ones.

use astra_codegen::{Diagnostics, Generated};
use serde_json::json;

use super::{assert_contains, generate_files, json_file, strict};
use crate::{fixture, text_of};

const PETS: &str = "\
openapi: 3.1.0
info: { title: Pets, version: '1' }
paths:
  /pets:
    get:
      operationId: listPets
      parameters:
        - { name: debug, in: query, x-internal: true, schema: { type: boolean } }
        - { name: trace, in: query, x-internal: true, schema: { type: boolean } }
        - { name: limit, in: query, schema: { type: string } }
      responses: { '200': { description: Pets., content: { application/json: { schema: { $ref: '#/components/schemas/Pet' } } } } }
components:
  schemas:
    Pet:
      required: [name]
      properties: { name: { type: string }, age: { type: integer } }
";

fn overlay(actions: &str) -> String {
    format!("overlay: 1.0.0\ninfo: {{ title: Fixes, version: '1' }}\nactions:\n{actions}")
}

fn mended(actions: &str) -> Result<Generated, Diagnostics> {
    generate_files(
        &[("pets.yaml", PETS), ("overlay.yaml", &overlay(actions))],
        strict(),
    )
}

#[test]
fn actions_merge_append_replace_and_remove_in_order() {
    let actions = "
  - { target: '$..parameters[?@[\"x-internal\"] == true]', remove: true }
  - { target: '$.paths.*.get.parameters[0].schema.type', update: integer }
  - { target: \"$.paths['/pets'].get.parameters\", update: { name: sort, in: query, schema: { type: string } } }
  - target: $.components.schemas
    update:
      Pet: { required: [age], properties: { name: { type: [string, 'null'] }, owner: { $ref: owner.yaml } } }
  - { target: $.components.schemas.Pet.properties.owner.properties, update: { id: { type: integer } } }
  - { target: $.info, update: { title: Ignored }, remove: false }
";
    let second = overlay(
        "  - { target: \"$..[?@.name == 'sort']\", update: { name: order } }\n  - { target: $, update: { info: { title: Zoo } } }",
    );
    let files = [
        ("pets.yaml", PETS),
        ("owner.yaml", "properties: { phone: { type: string } }"),
        ("overlay-1.yaml", &overlay(actions)),
        ("overlay-2.yaml", &second),
    ];
    let generated = generate_files(&files, strict()).unwrap();
    let published = json_file(&generated, "openapi.json");
    assert_eq!(
        published["paths"]["/pets"]["get"]["parameters"],
        json!([
            { "name": "limit", "in": "query", "schema": { "type": "integer" } },
            { "name": "order", "in": "query", "schema": { "type": "string" } },
        ])
    );
    assert_eq!(published["info"], json!({ "title": "Zoo", "version": "1" }));
    assert_contains(
        &text_of(&generated),
        &[
            "pub name: Option<String>",
            "pub age: i64",
            "pub owner: Option<crate::Owner>",
            "pub phone: Option<String>",
            "pub id: Option<i64>",
        ],
    );
}

#[test]
fn each_action_sees_what_the_ones_before_it_did() {
    let actions = "
  - { target: $.components.schemas, update: { Animal: { $ref: '#/components/schemas/Cat' }, Cat: { properties: { a: {}, b: {} } } } }
  - { target: $.components.schemas.Cat.properties.a, remove: true }
  - { target: $.components.schemas.Cat.properties.*, update: { type: boolean } }
  - { target: '$..parameters[0]', remove: true }
  - { target: \"$..parameters[?@.name == 'limit']\", update: { required: true } }
";
    let generated = mended(actions).unwrap();
    let text = text_of(&generated);
    assert_contains(
        &text,
        &[
            "pub type Animal = crate::Cat",
            "pub b: Option<bool>",
            "pub limit: String",
            "pub trace: Option<bool>",
        ],
    );
    assert!(!text.contains("pub a:") && !text.contains("pub debug:"));
}

#[test]
fn a_document_in_several_files_is_seen_as_one() {
    let actions = "
  - { target: \"$.paths['/books/{id}'].get\", update: { operationId: fetchBook } }
  - { target: $.components.schemas.Book.properties.binding, remove: true }
  - { target: $.components.schemas.Book.properties.pages, update: { format: int32 } }
  - target: $.components.schemas
    update: { Book: { properties: { lost: { $ref: '#/components/schemas/Reason' } } } }
";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fixes.yaml");
    std::fs::write(&path, overlay(actions)).unwrap();
    let options = strict().overlay(path);
    let text = text_of(&astra_codegen::generate(&fixture("split/openapi.yaml"), &options).unwrap());
    assert_contains(
        &text,
        &[
            "pub fn fetch_book(",
            "pub pages: Option<i32>",
            "pub lost: Option<crate::Reason>",
            "pub title: String",
        ],
    );
    assert!(!text.contains("pub binding"));
}

#[test]
fn a_shared_file_is_changed_once_however_often_a_target_reaches_it() {
    let main = "openapi: 3.0.3\npaths:\n  /a: { get: { $ref: get.yaml } }\n  /b: { get: { $ref: get.yaml } }";
    let add = "  - { target: $.paths.*.get.parameters, update: { name: q, in: query, schema: {type: string} } }";
    let files = [
        ("api.yaml", main),
        ("get.yaml", "parameters: []"),
        ("overlay.yaml", &overlay(add)),
    ];
    let published = json_file(&generate_files(&files, strict()).unwrap(), "openapi.json");
    assert_eq!(
        published["x-files"]["1"]["parameters"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn a_target_that_selects_nothing_is_an_error_with_the_nearest_name() {
    for (target, messages) in [
        (
            "$.components.schemas.Pett.required",
            [
                "`$.components.schemas` has no `Pett`",
                "did you mean `Pet`?",
            ],
        ),
        (
            "$.paths['/pet'].get",
            ["`$.paths` has no `['/pet']`", "did you mean `/pets`?"],
        ),
        (
            "$.paths.*[?@.operationId == 'listPet']",
            ["`$.paths.*` has no", "did you mean `listPets`?"],
        ),
        (
            "$.paths.*[?@.operationID == 'x']",
            ["`$.paths.*` has no", "did you mean `operationId`?"],
        ),
        (
            "$..responses[200]",
            ["has no `[200]`", "did you mean `['200']`?"],
        ),
        (
            "$..propertys",
            ["`$` has no `propertys`", "did you mean `properties`?"],
        ),
        (
            "$.components.schemas.Order",
            ["has no `Order`", "the nearest is `Pet`"],
        ),
        (
            "$..content.*.schema.required",
            ["has no `required`", "`$ref` to `#/components/schemas/Pet`"],
        ),
    ] {
        let faults = mended(&format!("  - target: \"{target}\"\n    remove: true")).unwrap_err();
        assert_contains(&faults.to_string(), &messages);
        assert_contains(&faults.to_string(), &["overlay.yaml:4:5", "1 error,"]);
    }
}

#[test]
fn a_fault_in_what_an_overlay_wrote_points_into_the_overlay() {
    let actions = "  - target: $.components.schemas.Pet.properties\n    update:\n      age: { type: intger }\n      toy: { $ref: '#/components/schemas/Toy' }";
    assert_contains(
        &mended(actions).unwrap_err().to_string(),
        &[
            "overlay.yaml:6:14",
            "did you mean `integer`?",
            "overlay.yaml:7:14",
            "there is no `Toy`",
        ],
    );
}

#[test]
fn a_faulty_overlay_is_explained() {
    let nested = format!(
        "  - {{ target: '$[?{}@.a{}]', remove: true }}",
        "(".repeat(99),
        ")".repeat(99)
    );
    for (text, message) in [
        (PETS.to_owned(), "it has no `overlay` key"),
        (String::new(), "the file is empty"),
        (
            overlay("").replace("1.0.0", "2.0.0"),
            "version `2.0.0` is not supported",
        ),
        (overlay(""), "has no list of `actions`"),
        (
            overlay("  - { target: $.info, updte: {} }"),
            "did you mean `update`?",
        ),
        (
            overlay("  - { target: $.info }"),
            "this action does nothing",
        ),
        (overlay("  - { remove: true }"), "has no `target`"),
        (
            overlay("  - { target: $.info, remove: yes }"),
            "`remove` must be a boolean",
        ),
        (
            overlay("  - { target: $.paths./pets, remove: true }"),
            "not a JSONPath of RFC 9535",
        ),
        (
            overlay("  - { target: $.info, update: Zoo }"),
            "`update` must be one too",
        ),
        (
            overlay("  - { target: $, remove: true }"),
            "cannot remove the whole document",
        ),
        (overlay(&nested), "nests more than 6 brackets"),
    ] {
        let faults = generate_files(&[("pets.yaml", PETS), ("overlay.yaml", &text)], strict());
        assert_contains(&faults.unwrap_err().to_string(), &[message, "overlay.yaml"]);
    }
    let faults = generate_files(&[("pets.yaml", PETS)], strict().overlay("gone.yaml"));
    assert_contains(
        &faults.unwrap_err().to_string(),
        &["the overlay gone.yaml cannot be read"],
    );
}
