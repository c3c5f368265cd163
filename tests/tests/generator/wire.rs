//! What the generator makes of styles and media types. `tests/generated` tests the code that it writes.

use crate::{fixture, generate, generate_from, text_of};

#[test]
fn only_what_is_not_carried_is_warned_of() {
    let warnings = |name| generate(&fixture(name)).unwrap().warnings.to_string();
    insta::assert_snapshot!(warnings("wire/openapi.yaml") + &warnings("wire/uncarried.yaml"));
}

#[test]
fn in_openapi_3_0_a_parts_json_content_type_overrides_its_style() {
    let is_json = |version: &str| {
        let spec = format!(
            "openapi: {version}
info: {{ title: Parts, version: '1' }}
paths:
  /:
    post:
      requestBody:
        content:
          multipart/form-data:
            schema: {{ properties: {{ meta: {{ properties: {{ a: {{ type: string }} }} }} }} }}
            encoding: {{ meta: {{ contentType: application/json, explode: true }} }}
"
        );
        text_of(&generate_from(spec).unwrap()).contains("Style::Json")
    };
    assert_eq!(["3.0.3", "3.1.0"].map(is_json), [true, false]);
}

#[test]
fn a_merge_patch_that_cannot_remove_a_member_is_warned_of() {
    let warnings = |media_type: &str, text: &str| {
        let spec = format!(
            "openapi: 3.1.0
info: {{ title: Patch, version: '1' }}
paths:
  /:
    patch:
      requestBody:
        content: {{ {media_type}: {{ schema: {{ $ref: '#/components/schemas/Patch' }} }} }}
      responses: {{ '204': {{ description: Done. }} }}
components:
  schemas:
    Patch:
      required: [name]
      properties:
        name: {{ type: string }}
        id: {{ type: string, readOnly: true }}
        title: {text}
        labels: {{ type: [object, 'null'], additionalProperties: {text} }}
        parent: {{ anyOf: [$ref: '#/components/schemas/Patch', type: 'null'] }}
"
        );
        generate_from(spec).unwrap().warnings.to_string()
    };
    let (patch, text) = ("application/merge-patch+json", "{ type: string }");
    let warned = warnings(patch, text);
    assert!(warned.contains("for `title`, `labels.*`, so"), "{warned}");
    let nullable = warnings(patch, "{ type: [string, 'null'] }");
    assert!(!(nullable + &warnings("application/json", text)).contains("merge patch"));
}
