//! Generating only some of a document's operations.

use std::collections::BTreeSet;

use astra_codegen::{Diagnostics, Generated};
use astra_tests::refusal_of;
use serde_json::json;

use super::{admits, assert_contains, generate_files, strict};
use crate::text_of;
use crate::workspace::{Workspace, codegen, scratch};

/// `/broken` and `Broken` have faults, which must not matter while they are not chosen.
const SHOP: &str = "\
openapi: 3.0.3
info: { title: Shop, version: '1' }
paths:
  /pets/{id}:
    parameters: [{ name: id, in: path, required: true, schema: { $ref: '#/components/schemas/Id' } }]
    get:
      operationId: getPet
      responses: { '200': { $ref: '#/components/responses/Pet' } }
    delete: { operationId: deletePet, tags: [pets, admin], responses: {} }
  /orders:
    post:
      tags: [store]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/Order' } } } }
  /users:
    get: { responses: { '200': { $ref: '#/paths/~1pets~1{id}/get/responses/200' } } }
  /broken:
    get: { callbacks: {}, responses: { '200': { $ref: '#/nowhere' } } }
components:
  responses:
    Pet: { description: A pet., content: { application/json: { schema: { $ref: '#/components/schemas/Pet' } } } }
  schemas:
    Id: { type: integer }
    Named: { properties: { name: { type: string } } }
    Pet: { allOf: [{ $ref: '#/components/schemas/Named' }, { properties: { toys: { type: array, items: { $ref: '#/components/schemas/Toy' } } } }] }
    Toy: { enum: [ball] }
    Order: { properties: { count: { $ref: '#/components/schemas/Count' } } }
    Count: { type: integer, minimum: 1 }
    Broken: { type: objet }
";

fn choose(operations: &[&str]) -> Result<Generated, Diagnostics> {
    generate_files(
        &[("shop.yaml", SHOP)],
        strict().operations(operations.iter().copied()),
    )
}

/// The names of the files of types.
fn types(generated: &Generated) -> Vec<String> {
    let paths = generated.output.files().map(|(path, _)| path);
    let paths = paths.filter(|path| path.parent().is_some_and(|it| it.ends_with("types")));
    let names = paths.map(|path| path.file_stem().unwrap().display().to_string());
    Vec::from_iter(names.filter(|name| name != "mod").collect::<BTreeSet<_>>())
}

#[test]
fn only_the_chosen_operations_and_the_types_that_they_reach_are_written() {
    for (chosen, methods, expected_types) in [
        (&["getPet"][..], &["get_pet"][..], &["id", "pet", "toy"][..]),
        (&["tag:admin"], &["delete_pet"], &["id"]),
        (&["get /users"], &["get_users"], &["pet", "toy"]),
        (
            &["tag:store", "DELETE /pets/{id}", "deletePet"],
            &["post_orders", "delete_pet"],
            &["count", "id", "order"],
        ),
    ] {
        let generated = choose(chosen).unwrap();
        assert_eq!(generated.operations, methods.len(), "{chosen:?}");
        for method in methods {
            assert_contains(&text_of(&generated), &[&format!("pub fn {method}(")]);
        }
        assert_eq!(types(&generated), expected_types, "{chosen:?}");
    }
}

#[test]
fn the_stubs_still_check_what_a_chosen_operation_takes() {
    let generated = choose(&["POST /orders"]).unwrap();
    assert!(admits(&generated, "Order", json!({ "count": 1 })));
    assert!(!admits(&generated, "Order", json!({ "count": 0 })));
}

#[test]
fn an_unknown_operation_is_an_error_with_the_nearest_name() {
    for (chosen, message) in [
        (&["get_pet"][..], "did you mean `getPet`?"),
        (&["store"], "did you mean `tag:store`?"),
        (&["tag:stor"], "did you mean `tag:store`?"),
        (&["GET /pets/{petId}"], "did you mean `GET /pets/{id}`?"),
        (&["getPet", "refund"], "`refund` names no operation"),
        (&["GET /broken"], "there is no `nowhere`"),
        (&[], "the list of operations is empty"),
    ] {
        assert_contains(&choose(chosen).unwrap_err().to_string(), &[message]);
    }
}

#[test]
fn chosen_operations_build_with_no_warning_and_a_wrong_one_is_shown_in_the_settings() {
    let spec = scratch("chosen-spec").join("shop.yaml");
    std::fs::write(&spec, SHOP).unwrap();
    let workspace = Workspace::configured("chosen", spec, "operations = ['getPet', 'tag:store']");
    workspace.cargo(&["check", "--workspace"]);

    let settings = workspace.folder.join("codegen.toml");
    let misspelt = std::fs::read_to_string(&settings)
        .unwrap()
        .replace("getPet", "getPets");
    std::fs::write(settings, misspelt).unwrap();
    assert_contains(
        &refusal_of(&mut codegen(&workspace.folder, "generate")),
        &["codegen.toml:3:15", "did you mean `getPet`?"],
    );
}

#[test]
fn a_base_that_is_reached_brings_its_subtypes_and_another_does_not() {
    let families = "    Toy: { properties: { kind: { type: string } }, discriminator: { propertyName: kind } }
    Ball: { allOf: [{ $ref: '#/components/schemas/Toy' }, { properties: { size: { type: integer } } }] }
    Payment: { properties: { kind: { type: string } }, discriminator: { propertyName: kind } }
    Card: { allOf: [{ $ref: '#/components/schemas/Payment' }, { properties: { pin: { type: integer } } }] }";
    let shop = SHOP.replace("    Toy: { enum: [ball] }", families);
    let generated = generate_files(&[("shop.yaml", &shop)], strict().operations(["getPet"]));
    assert_eq!(types(&generated.unwrap()), ["ball", "id", "pet", "toy"]);
}

#[test]
fn a_star_leaves_out_the_unreached_types_that_a_note_counts() {
    let unused: String = (0..60)
        .map(|index| format!("    Unused{index}: {{ type: boolean }}\n"))
        .collect();
    let document = format!(
        "openapi: 3.0.3
paths: {{ /a: {{ get: {{ responses: {{ 200: {{ content: {{ application/json: {{ schema: {{ $ref: '#/components/schemas/Pet' }} }} }} }} }} }} }} }}
components:
  schemas:
    Pet: {{ properties: {{ toys: {{ type: array, items: {{ $ref: '#/components/schemas/Toy' }} }} }} }}
    Toy: {{ enum: [ball] }}
{unused}"
    );
    let generate = |options| super::generate_files(&[("api.yaml", &document)], options).unwrap();
    let notes = generate(super::strict()).warnings.to_string();
    assert_contains(&notes, &["note: no operation reaches 60 of the 62 types"]);
    let reached = generate(super::strict().operations(["*"]));
    assert_eq!((reached.operations, reached.warnings.notes()), (1, 0));
    let text = text_of(&reached);
    assert!(text.contains("pub enum Toy") && !text.contains("pub type Unused"));
}
