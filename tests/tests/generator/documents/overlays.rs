//! What overlays do to a document, and what is said of faulty ones.

use astra_codegen::{Diagnostics, Generated};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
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
        published["paths"]["/b"]["get"]["parameters"]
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
            "its update must be one too",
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

#[test]
fn copy_merges_one_node_of_the_document_into_each_target() {
    let actions = "
  - { target: $.paths, update: { /animals: {} } }
  - { target: \"$.paths['/animals']\", copy: \"$.paths['/pets']\" }
  - { target: \"$.paths['/pets']\", remove: true }
  - { target: $.components.schemas.Pet.required, copy: '$..parameters[2].name' }
  - { target: $.components.schemas.Pet.properties, update: { limit: { description: Kept. } } }
  - { target: $.components.schemas.Pet.properties.limit, copy: $.components.schemas.Pet.properties.age }
  - { target: $.info.title, copy: '$.paths.*.get.operationId' }
  - { target: $.components.schemas.Gone, remove: true, x-optional: true }
";
    let published = json_file(&mended(actions).unwrap(), "openapi.json");
    let pet = &published["components"]["schemas"]["Pet"];
    assert_eq!(
        published["paths"]["/animals"]["get"]["operationId"],
        "listPets"
    );
    assert_eq!(published["paths"].get("/pets"), None);
    assert_eq!(published["info"]["title"], "listPets");
    assert_eq!(pet["required"], json!(["name", "limit"]));
    assert_eq!(
        pet["properties"]["limit"],
        json!({ "description": "Kept.", "type": "integer" })
    );

    let doubling = "  - { target: $.tags, copy: $.tags }\n".repeat(40);
    for (actions, message) in [
        (
            "  - { target: $.info, copy: '$..schema' }",
            "must select one node, but selects 4",
        ),
        (
            "  - { target: $.info, copy: $.inf, x-optional: true }",
            "did you mean `info`?",
        ),
        ("  - { target: $.info, copy: $.openapi }", "must be one too"),
        (
            "  - { target: $.info, copy: $.info, update: {} }",
            "both `update` and `copy`",
        ),
        (
            "  - { target: $.info, copy: { a: 1 } }",
            "this source is not a JSONPath",
        ),
        (
            &format!(
                "  - {{ target: $, update: {{ tags: [{}] }} }}\n{doubling}",
                "a".repeat(1 << 16)
            ),
            "copies grow past 64 MiB",
        ),
    ] {
        assert_contains(
            &mended(actions).unwrap_err().to_string(),
            &[message, "overlay.yaml:"],
        );
    }
}

#[test]
fn a_merge_of_unlike_kinds_is_a_note_in_overlay_1_0_and_a_warning_in_1_1() {
    let text = overlay("  - { target: $..age, update: { type: [integer, 'null'] } }");
    let said = "a list cannot be merged into a string, so it replaces it";
    let apply = |text| generate_files(&[("pets.yaml", PETS), ("overlay.yaml", text)], strict());
    let notes = apply(&text).unwrap().warnings;
    assert_contains(
        &notes.to_string(),
        &[&format!("note: {said}"), "0 warnings, 1 note"],
    );
    let newer = text.replace("1.0.0", "1.1.0");
    assert_contains(
        &apply(&newer).unwrap_err().to_string(),
        &[said, "overlay.yaml:4:33"],
    );
}

/// Between the actions of one overlay, what targets see is refreshed in part. Between two overlays
/// it is made anew.
#[test]
fn one_overlay_does_what_its_actions_do_as_overlays_of_their_own() {
    let files = [
        (
            "api.yaml",
            "openapi: 3.1.0\npaths: { /a: { $ref: path.yaml }, /b: { $ref: path.yaml } }\n\
             components: { schemas: { Pet: { $ref: pet.yaml }, Toy: { $ref: 'parts.yaml#/Toy' } } }",
        ),
        (
            "path.yaml",
            "get: { tags: [a], responses: { 200: { content: { application/json: { schema: { $ref: pet.yaml } } } } } }",
        ),
        (
            "pet.yaml",
            "properties: { toy: { $ref: 'parts.yaml#/Toy' }, tag: { $ref: 'parts.yaml#/Tag' } }",
        ),
        (
            "parts.yaml",
            "Toy: { properties: { tag: { $ref: '#/Tag' } } }\nTag: { properties: { id: {} } }",
        ),
    ];
    let actions = [
        "target: $.components.schemas.Pet, remove: true",
        "target: $.components.schemas.Toy, remove: true",
        "target: $.components.schemas, update: { Tag: { $ref: 'parts.yaml#/Tag' } }",
        "target: $.components.schemas.Pet, update: { $ref: 'parts.yaml#/Tag' }",
        "target: $..toy.properties, update: { size: { type: integer } }",
        "target: $..tag.properties, update: { name: { type: string } }",
        "target: '$.paths[\"/a\"].get.tags', update: [b, c, d, e, f, g, h, i, j, k, l]",
        "target: '$.paths[\"/b\"].get.tags[10]', remove: true",
        "target: '$.paths[\"/b\"]..schema.properties.tag', remove: true",
        "target: $..id, remove: true",
        "target: $..size, update: { minimum: 1 }",
        "target: '$.paths..[?@.type == \"string\"]', update: { maxLength: 9 }",
    ];
    let outcome = |overlays: Vec<String>| {
        let folder = crate::command::Folder::new();
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        let mut options = astra_codegen::Options::new("sample").parts([]);
        for (index, actions) in overlays.iter().enumerate() {
            folder.write(&format!("{index}.yaml"), overlay(actions));
            options = options.overlay(folder.path(&format!("{index}.yaml")));
        }
        let project = astra_codegen::Project::new(folder.path("api.yaml"), "", options);
        astra_codegen::command::bundle(&project, Some(&folder.path("all.json")));
        folder.read("all.json")
    };
    let chosen = prop::collection::vec(prop::sample::select(actions.to_vec()), 2..8);
    let config = Config {
        cases: std::env::var("PROPTEST_CASES").map_or(64, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    proptest!(config, |(chosen in chosen)| {
        let lines = Vec::from_iter(chosen.iter().map(|it| format!("  - {{ {it}, x-optional: true }}\n")));
        prop_assert_eq!(outcome(vec![lines.concat()]), outcome(lines));
    });
}
