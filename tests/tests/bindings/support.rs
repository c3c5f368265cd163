//! The workspace's files and tools, and edited copies of its spec.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use astra_codegen::{Options, Output};
use astra_tests::{SPEC, binary, resolve};
pub(crate) use astra_tests::{cargo, root};
use serde_json::Value;
use tempfile::TempDir;

pub(crate) fn spec_path() -> PathBuf {
    root().join("spec/openapi.yaml")
}

/// The spec's text with the first `from` made `to`.
#[track_caller]
pub(crate) fn edited_spec(from: &str, to: &str) -> String {
    let text = fs::read_to_string(spec_path())
        .unwrap()
        .replace("\r\n", "\n");
    assert!(text.contains(from), "the spec no longer has {from:?}");
    text.replacen(from, to, 1)
}

/// A folder with these files.
pub(crate) fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

/// What `cargo xtask generate` makes of a spec.
pub(crate) fn generate(spec: &Path) -> Output {
    let generated = astra_codegen::generate(spec, &Options::new("astra").strict(true));
    generated.unwrap_or_else(|faults| panic!("{faults}")).output
}

pub(crate) fn generate_edited(from: &str, to: &str) -> Output {
    generate(
        &folder(&[("openapi.yaml", &edited_spec(from, to))])
            .path()
            .join("openapi.yaml"),
    )
}

/// `cargo xtask` with these arguments, in a folder.
pub(crate) fn xtask(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(binary("xtask"));
    command.current_dir(folder).args(arguments);
    command
}

/// A command's exit status, and its standard output followed by its standard error.
pub(crate) fn run(command: &mut Command) -> (i32, String) {
    let output = command.output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

pub(crate) fn members(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    object
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, member)| (key.as_str(), member))
}

pub(crate) fn items(array: &Value) -> impl Iterator<Item = &Value> {
    array.as_array().into_iter().flatten()
}

/// Follows a `$ref` within a document, if `node` is one.
pub(crate) fn follow<'a>(document: &'a Value, node: &'a Value) -> &'a Value {
    node["$ref"].as_str().map_or(node, |target| {
        follow(document, document.pointer(&target[1..]).unwrap())
    })
}

/// The method, path and node of each operation of a document.
pub(crate) fn operations(document: &Value) -> impl Iterator<Item = (&str, &str, &Value)> {
    members(&document["paths"]).flat_map(|(path, item)| {
        members(item)
            .filter(|(_, node)| node.get("responses").is_some())
            .map(move |(method, node)| (method, path, node))
    })
}

/// The spec's examples of the request and of the success of the operation with this Rust name.
pub(crate) fn examples_of(name: &str) -> (&'static Value, &'static Value) {
    let is_named = |id: &str| id.eq_ignore_ascii_case(&name.replace('_', ""));
    let (.., operation) = operations(&SPEC)
        .find(|(.., it)| it["operationId"].as_str().is_some_and(is_named))
        .expect(name);
    let (_, success) = members(&operation["responses"]).next().unwrap();
    [&operation["requestBody"], success]
        .map(|body| &resolve(body)["content"]["application/json"]["example"])
        .into()
}
