//! Swagger 2 is read as the OpenAPI 3 document that says the same.

use astra_codegen::{Verdict, Version};
use serde_json::{Value, json};

use super::{admits, assert_contains, generate_files, json_file, strict};
use crate::command::Folder;
use crate::{fixture, generate_from, text_of};

const HEAD: &str = "swagger: '2.0'\ninfo: { title: Old, version: '1' }\n";

fn library() -> astra_codegen::Generated {
    let generated = astra_codegen::generate(&fixture("swagger-2/library.yaml"), &strict());
    generated.unwrap_or_else(|faults| panic!("{faults}"))
}

#[test]
fn each_part_gets_the_spelling_of_openapi_3() {
    let document = json_file(&library(), "openapi.json");
    let at = |pointer: &str| document.pointer(pointer).unwrap_or(&Value::Null).clone();
    let url = |scheme| json!({ "url": format!("{scheme}://library.example/v1") });
    assert_eq!(at("/servers"), json!([url("https"), url("http")]));
    assert_eq!(at("/paths/~1cover/get/servers"), json!([url("https")]));
    assert_eq!(
        at("/components/securitySchemes/robot/flows/clientCredentials/tokenUrl"),
        "https://library.example/token"
    );
    assert_eq!(
        at("/components/securitySchemes/reader"),
        json!({ "type": "http", "scheme": "basic" })
    );
    assert_eq!(
        at("/components/schemas/Book/example"),
        json!({ "type": "file" })
    );
    assert_eq!(
        at("/components/schemas/Book/discriminator"),
        json!({ "propertyName": "kind", "mapping": { "maps": "#/components/schemas/Atlas" } })
    );
    assert_eq!(
        at("/paths/~1books~1{id}/post/responses/200/content/application~1json/schema/$ref"),
        "#/paths/~1books/get/responses/200/content/application~1json/schema"
    );
    for (owner, media_types) in [
        ("/paths/~1books/get/responses/200", "application/json"),
        ("/components/requestBodies/NewBook", "application/json"),
        ("/components/responses/Words", "application/json text/plain"),
        ("/components/responses/Refused", "application/json"),
        ("/paths/~1summary/get/responses/200", "text/plain"),
        ("/paths/~1cover/get/responses/200", "image/png"),
        ("/paths/~1export/get/responses/200", "application/x-tar"),
        (
            "/paths/~1books~1{id}/put/requestBody",
            "multipart/form-data",
        ),
        (
            "/paths/~1books~1{id}/post/requestBody",
            "application/x-www-form-urlencoded",
        ),
    ] {
        let content = at(&format!("{owner}/content"));
        let keys = content.as_object().expect(owner).keys().map(String::as_str);
        assert_eq!(Vec::from_iter(keys).join(" "), media_types, "{owner}");
    }
}

#[test]
fn types_and_checks_follow_references_across_files() {
    let generated = library();
    assert_contains(
        &text_of(&generated),
        &[
            "pub subtitle: Option<String>",
            "pub born: Option<i64>",
            "pub limit: Option<i32>",
            "pub order: Option<models::Order>",
            "pub struct Reason",
            "pub note: Option<String>",
        ],
    );
    let book = |kind, author| json!({ "kind": kind, "subtitle": null, "author": author });
    assert!(admits(&generated, "Book", book("Novel", json!(null))));
    assert!(admits(
        &generated,
        "Book",
        book("maps", json!({ "born": null }))
    ));
    assert!(!admits(&generated, "Book", book("Novel", json!({}))));
}

#[test]
fn messages_point_into_the_users_file_and_use_its_words() {
    let document = format!(
        "{HEAD}paths:
  /a:
    post:
      security: [ticket: []]
      parameters:
        - {{ name: n, in: query, type: array, items: {{ type: string }}, collectionFormat: pipe }}
        - {{ name: m, in: query, type: string, requird: true }}
        - {{ name: b, in: body, schema: {{ $ref: '#/definitions/Pett' }} }}
        - {{ name: c, in: body, schema: {{}} }}
        - $ref: '#/parameters/Limt'
      responses: {{ 200: {{ $ref: '#/responses/Gone' }} }}
  /c: {{ put: {{ parameters: [{{ name: b, in: body, schema: {{}}, requred: true }}] }} }}
  /d: {{ put: {{ parameters: [{{ name: f, in: formData, type: string, maxLenght: 1 }}] }} }}
  /b: {{ get: {{ responses: {{}} }} }}
parameters: {{ Limit: {{ name: limit, in: query, type: integer }} }}
responses: {{ Done: {{ description: Done. }} }}
definitions: {{ Pet: {{ type: object }} }}"
    );
    let faults = generate_from(&document).unwrap_err().to_string();
    assert_contains(
        &faults,
        &[
            "`ticket` is not a scheme under `securityDefinitions`",
            "did you mean `pipes`?",
            "spec:9:47",
            "`#/definitions/Pett` names nothing",
            "spec:10:42",
            "a request has one body",
            "`requred` is not a key",
            "did you mean `maxLength`?",
            "`#/parameters/Limt` names nothing",
            "did you mean `Limit`?",
            "`#/responses/Gone` names nothing",
        ],
    );
    assert!(!faults.contains("components"), "{faults}");
    // None of that counts for an operation that is not chosen.
    generate_files(&[("old.yaml", &document)], strict().operations(["GET /b"])).unwrap();
}

#[test]
fn an_overlay_targets_the_document_as_it_is_written() {
    let document = format!("{HEAD}paths: {{}}\ndefinitions: {{ Pet: {{ $ref: pet.yaml }} }}");
    let overlay = "overlay: 1.0.0\nactions:
  - { target: $.definitions.Pet.properties.age, update: { x-nullable: true } }
  - { target: $.definitions.Pet.properties, update: { friend: { $ref: '#/definitions/Pet' } } }";
    let pet = "required: [age]\nproperties: { age: { type: integer } }";
    let files = [
        ("old.yaml", &*document),
        ("pet.yaml", pet),
        ("overlay.yaml", overlay),
    ];
    assert_contains(
        &text_of(&generate_files(&files, strict()).unwrap()),
        &[
            "pub age: Option<i64>",
            "pub friend: Option<Box<crate::Pet>>",
        ],
    );
}

#[test]
fn every_command_reads_it() {
    let folder = Folder::new();
    for file in ["library.yaml", "common.yaml"] {
        folder.write(
            file,
            std::fs::read(fixture("swagger-2").join(file)).unwrap(),
        );
    }
    assert!(
        folder
            .run("init library.yaml --name library")
            .contains("SERVER_URL")
    );
    folder.run("scaffold crates/library-server");
    folder.run("diff library.yaml library.yaml --strict");
}

#[test]
fn diff_judges_what_changes_on_the_wire() {
    let document = format!(
        "{HEAD}paths:
  /v1/{{name=shelves/*}}/{{page}}:
    get:
      operationId: read
      parameters:
        - {{ name: name, in: path, required: true, type: string }}
        - {{ name: page, in: path, required: true, type: string }}
        - {{ name: q, in: query, type: array, items: {{ type: string }}, collectionFormat: tsv }}
      responses: {{ 200: {{ description: Words., schema: {{ type: string }} }} }}"
    );
    let version = |text: String| {
        Version::read_with("old.yaml".as_ref(), move |_| Ok(text.clone().into())).unwrap()
    };
    for (from, to, breaks) in [
        ("tsv", "csv", true),
        ("shelves/*", "racks/*", true),
        ("shelves/*", "shelves/**", true),
        (
            "operationId: read",
            "operationId: read\n      produces: [text/plain]",
            true,
        ),
        ("page", "leaf", false),
        ("Words.", "Text.", false),
    ] {
        let edited = version(document.replace(from, to));
        let changes = astra_codegen::diff(version(document.clone()), edited).unwrap();
        assert_eq!(
            changes.count(Verdict::Breaking) > 0,
            breaks,
            "{to}: {changes}"
        );
    }
}
