//! Runs the tests in `fixtures/specs/wire/tests` against the code that is generated for them.

use std::fs;

use crate::workspace::Workspace;
use crate::{fixture, generate, generate_from, text_of};

/// Runs the tests that these arguments choose, and gives their report.
fn run(arguments: &[&str]) -> String {
    let workspace = Workspace::generate(fixture("wire/openapi.yaml"), "wire");
    for entry in fs::read_dir(fixture("wire/tests")).unwrap() {
        let path = entry.unwrap().path();
        let name = format!("tests/wire/{}", path.file_name().unwrap().display());
        workspace.add_user(&name, &fs::read_to_string(path).unwrap());
    }
    workspace.cargo(&[&["test", "--workspace", "--test", "wire", "--"], arguments].concat())
}

#[test]
fn the_client_and_stubs_are_right_on_the_wire() {
    let report = run(&[]);
    assert!(
        report.contains("streams::only_silence_times_out ... ok"),
        "{report}"
    );
}

#[test]
#[ignore = "needs sse-starlette and httpx-sse"]
fn the_client_and_stubs_work_with_python_peers() {
    let report = run(&["--ignored"]);
    assert!(report.contains(" 3 passed"), "{report}");
}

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
