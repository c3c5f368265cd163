//! Who may depend on whom.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use astra_tests::output_of;

use crate::support::{cargo, root};

/// The name and version of every crate that building these packages takes.
fn tree(arguments: &[&str]) -> BTreeSet<(String, String)> {
    let mut cargo = cargo();
    // Features must be those that a user of the package gets, whatever the developer has set.
    cargo.env_remove("CARGO_RESOLVER_FEATURE_UNIFICATION");
    let listing = output_of(
        cargo
            .args(["tree", "--offline", "--edges=normal,build", "--prefix=none"])
            .args(arguments),
    );
    let words = listing
        .lines()
        .map(|line| line.split(' ').map(str::to_owned));
    words
        .filter_map(|mut words| words.next().zip(words.next()))
        .collect()
}

/// Those of our own crates, dropshot and progenitor that are in a tree.
fn notable(arguments: &[&str]) -> String {
    let names = tree(arguments).into_iter().map(|(name, _)| name);
    let is_notable =
        |name: &String| name.starts_with("astra-") || name == "dropshot" || name == "progenitor";
    names.filter(is_notable).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_generator_needs_no_generated_crate() {
    assert_eq!(
        notable(&["--package=xtask"]),
        "astra-codegen astra-runtime progenitor"
    );
}

#[test]
fn the_generated_crates_need_neither_the_generator_nor_the_other_side() {
    assert_eq!(
        notable(&["--package=astra-models"]),
        "astra-models astra-runtime"
    );
    assert_eq!(
        notable(&["--package=astra-client"]),
        "astra-client astra-models astra-runtime"
    );
    assert_eq!(
        notable(&["--package=astra-server-stub"]),
        "astra-models astra-runtime astra-server-stub dropshot"
    );
}

#[test]
fn the_command_line_stands_on_the_client_alone() {
    assert_eq!(
        notable(&["--package=astra-cli", "--depth=1"]),
        "astra-cli astra-client"
    );
}

#[test]
fn there_is_one_tls_stack() {
    let stacks = [
        "aws-lc-rs",
        "boring",
        "native-tls",
        "openssl",
        "ring",
        "rustls",
    ];
    let names = tree(&["--workspace"]).into_iter().map(|(name, _)| name);
    assert_eq!(
        names
            .filter(|name| stacks.contains(&name.as_str()))
            .collect::<Vec<_>>(),
        ["aws-lc-rs", "rustls"]
    );
}

#[test]
fn the_generator_and_the_runtime_know_nothing_of_astra() {
    for package in ["codegen", "runtime"] {
        assert_eq!(
            mentions(&root().join("crates").join(package).join("src")),
            Vec::<String>::new()
        );
    }
    assert!(!mentions(&root().join("crates/models/src")).is_empty());
}

#[test]
fn only_its_adapter_knows_dropshot() {
    let server = root().join("crates/runtime/src/server");
    let uses_dropshot = |line: &str| {
        let code = line.split("//").next().unwrap_or_default();
        code.replace("host::dropshot::", "").contains("dropshot::")
    };
    let (in_adapter, elsewhere): (Vec<_>, Vec<_>) = lines_where(&server, &uses_dropshot)
        .into_iter()
        .partition(|line| line.contains("host/dropshot/"));
    assert!(
        !in_adapter.is_empty() && elsewhere.is_empty(),
        "{elsewhere:#?}"
    );
    for core in ["request", "response", "service"] {
        let upward = lines_where(&server.join(core), &|line| line.contains("host::"));
        assert_eq!(upward, Vec::<String>::new());
    }
}

/// The lines under a folder that use a word of the Astra API. The names of crates do not count.
fn mentions(path: &Path) -> Vec<String> {
    let mentions_astra = |line: &str| {
        let line = line
            .to_lowercase()
            .replace(['_', '-'], "")
            .replace("astraruntime", "")
            .replace("astracodegen", "");
        [
            "astra",
            "netapp",
            "hooksource",
            "executionhook",
            "entitlement",
            "accountid",
        ]
        .iter()
        .any(|word| line.contains(word))
    };
    lines_where(path, &mentions_astra)
}

fn lines_where(path: &Path, is_wanted: &dyn Fn(&str) -> bool) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| lines_where(&entry.unwrap().path(), is_wanted))
            .collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines()
        .filter(|line| is_wanted(line))
        .map(|line| format!("{}: {line}", path.display()))
        .collect()
}
