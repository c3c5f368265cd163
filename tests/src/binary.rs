//! The workspace's own programs, built on demand.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, PoisonError};

use serde_json::Value;

/// The path of a program such as `astra-server` or `xtask`, brought up to date once per process.
///
/// It is a release build when the caller is one, as a benchmark is.
pub fn binary(name: &str) -> PathBuf {
    static BUILT: Mutex<BTreeMap<String, Result<PathBuf, String>>> = Mutex::new(BTreeMap::new());
    let mut built = BUILT.lock().unwrap_or_else(PoisonError::into_inner);
    let path = built
        .entry(name.to_owned())
        .or_insert_with(|| build(name))
        .clone();
    path.unwrap_or_else(|errors| panic!("cannot build {name}:\n{errors}"))
}

/// The workspace's root.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The cargo that runs the tests, in the workspace's root.
pub fn cargo() -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    // Build scripts that watch these would run again, and all that depends on them be rebuilt.
    remove_variables(
        cargo.current_dir(root()),
        &["CARGO_PKG_", "CARGO_MANIFEST_"],
    );
    cargo
}

fn build(name: &str) -> Result<PathBuf, String> {
    let mut cargo = cargo();
    // `--workspace` selects the features that the tests were built with, so nothing is built twice.
    cargo.args([
        "build",
        "--workspace",
        "--bin",
        name,
        "--message-format=json-render-diagnostics",
    ]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));

    let output = cargo.output().map_err(|error| error.to_string())?;
    let mut messages = serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<Value>()
        .flatten();
    messages
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .ok_or_else(|| String::from_utf8_lossy(&output.stderr).into_owned())
}

/// Keeps the variables that start with one of `prefixes` from `command`.
fn remove_variables(command: &mut Command, prefixes: &[&str]) {
    for (name, _) in std::env::vars_os() {
        if prefixes
            .iter()
            .any(|prefix| name.to_string_lossy().to_uppercase().starts_with(prefix))
        {
            command.env_remove(name);
        }
    }
}

/// Keeps the developer's own settings and proxies from `command`, which is to stay on loopback.
pub fn isolate(command: &mut Command) -> &mut Command {
    remove_variables(
        command,
        &[
            "ASTRA_",
            "KUBE",
            "PG",
            "HTTP_PROXY",
            "HTTPS_PROXY",
            "ALL_PROXY",
        ],
    );
    command
}

/// Runs `command`, which must succeed, and gives its standard output.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "{command:?} ended with {}:\n{stdout}\n{stderr}",
        output.status
    );
    stdout.into_owned()
}

/// Runs `command`, which must refuse to do its job without crashing, and gives its standard error.
#[track_caller]
pub fn refusal_of(command: &mut Command) -> String {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        matches!(output.status.code(), Some(1 | 2)),
        "{command:?} ended with {}:\n{stderr}",
        output.status
    );
    stderr
}
