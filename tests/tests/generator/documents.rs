//! Documents as people publish them, overlays on them, and choosing their operations.

mod bundle;
mod chosen;
mod local_faults;
mod overlays;
mod references;
mod swagger_2;
mod version_3_2;

use std::fs;

use astra_codegen::{Diagnostics, Generated, Options};
use serde_json::Value;

/// Generates from files that are given by name and text, of which the first is the document.
/// Those whose names start with `overlay` are applied in order.
fn generate_files(files: &[(&str, &str)], mut options: Options) -> Result<Generated, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        fs::write(folder.path().join(name), text).unwrap();
        if name.starts_with("overlay") {
            options = options.overlay(folder.path().join(name));
        }
    }
    astra_codegen::generate(&folder.path().join(files[0].0), &options)
}

fn strict() -> Options {
    Options::new("sample").strict(true)
}

/// One of the JSON files of the stubs: `openapi.json` or `schemas.json`.
fn json_file(generated: &Generated, name: &str) -> Value {
    let mut files = generated.output.files();
    let (_, text) = files.find(|(path, _)| path.ends_with(name)).unwrap();
    serde_json::from_str(text).unwrap()
}

/// Whether a schema, as the stubs have it, admits a value.
fn admits(generated: &Generated, schema: &str, value: Value) -> bool {
    let mut root = json_file(generated, "schemas.json");
    root["$ref"] = format!("#/$defs/{schema}").into();
    jsonschema::is_valid(&root, &value)
}

#[track_caller]
fn assert_contains(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}
