//! What is carried of OpenAPI 3.2, and what is said of the rest.

use astra_codegen::{Verdict, Version};

use super::{assert_contains, generate_files, strict};
use crate::{generate_from, text_of};

const CARRIED: &str = "\
openapi: 3.2.0
$self: https://api.example/v1/openapi.yaml
info: { title: T, version: '1' }
servers: [{ name: production, url: 'https://api.example/v1' }]
tags: [{ name: pets, summary: All about pets, kind: nav, parent: animals }, { name: animals }]
security: [{ '#/components/securitySchemes/key': [] }]
paths:
  /pets:
    get:
      tags: [pets]
      responses:
        '200': { summary: A pet, content: { application/json: { $ref: '#/components/mediaTypes/Pet' } } }
components:
  securitySchemes: { key: { type: apiKey, in: header, name: X-Key, deprecated: true } }
  mediaTypes:
    Pet:
      schema: { $ref: 'https://api.example/v1/openapi.yaml#/components/schemas/Pet' }
      examples: { rex: { dataValue: { name: Rex }, serializedValue: '{\"name\":\"Rex\"}' } }
  schemas:
    Pet: { properties: { name: { type: string, xml: { nodeType: attribute } } } }
";

#[test]
fn what_is_carried_gives_no_warning() {
    let text = text_of(&generate_files(&[("api.yaml", CARRIED)], strict()).unwrap());
    assert_contains(
        &text,
        &[
            "Result<Response<models::Pet>,",
            "/// All about pets",
            "\"X-Key\"",
        ],
    );
}

#[test]
fn each_new_thing_that_is_left_out_has_a_warning() {
    let document = "\
openapi: 3.2.0
info: { title: T, version: '1' }
paths:
  /search:
    query: { responses: {} }
    additionalOperations: { COPY: {} }
    post:
      parameters:
        - { name: all, in: querystring, content: { application/json: { schema: {} } } }
        - { name: visits, in: cookie, style: cookie, schema: { type: integer } }
      requestBody:
        content:
          multipart/mixed: { prefixEncoding: [{}], itemEncoding: {} }
          multipart/form-data: { schema: { properties: { a: {} } }, encoding: { a: { encoding: {} } } }
components:
  securitySchemes: { tv: { type: oauth2, flows: { deviceAuthorization: { scopes: {} } } } }
  schemas:
    Cat: { properties: { kind: { type: string } } }
    Pet: { oneOf: [{ $ref: '#/components/schemas/Cat' }], discriminator: { propertyName: kind, defaultMapping: Cat } }
";
    let generated = generate_from(document).unwrap();
    assert_eq!(generated.operations, 1);
    assert_contains(&text_of(&generated), &["pub visits: Option<i64>"]);
    assert_contains(
        &generated.warnings.to_string(),
        &[
            "the QUERY method is left out",
            "`additionalOperations` are left out",
            "`in: querystring` is left out",
            "`style: cookie` is read as `form`",
            "`prefixEncoding` is left out",
            "`itemEncoding` is left out",
            "inside an encoding is left out",
            "the device authorization flow is left out",
            "`defaultMapping` is left out",
            "0 errors, 9 warnings",
        ],
    );
}

#[test]
fn a_new_key_in_an_older_document_is_named_as_new() {
    let generated = generate_from("openapi: 3.1.0\npaths: { /a: { query: {} } }").unwrap();
    assert_contains(
        &generated.warnings.to_string(),
        &["it is new in OpenAPI 3.2"],
    );
}

#[test]
fn diff_judges_a_change_in_the_items_of_a_stream() {
    let version = |id_type: &str| {
        let item = format!("{{ properties: {{ id: {{ type: {id_type} }} }} }}");
        let text = format!(
            "openapi: 3.2.0\npaths: {{ /log: {{ get: {{ responses: {{ '200': {{ content: {{ application/jsonl: {{ itemSchema: {item} }} }} }} }} }} }} }}"
        );
        Version::read_with("log.yaml".as_ref(), move |_| Ok(text.clone().into_bytes())).unwrap()
    };
    let changes = astra_codegen::diff(version("integer"), version("string")).unwrap();
    assert_contains(
        &changes.to_string(),
        &["response 200 body[].id: the type changed from integer to string"],
    );
    assert_eq!(
        (
            changes.count(Verdict::Breaking),
            changes.count(Verdict::Unjudged)
        ),
        (1, 0)
    );
}
