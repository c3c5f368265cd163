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
