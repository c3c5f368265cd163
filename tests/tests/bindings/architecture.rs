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

/// The lines under a folder that use a word of the Astra API. The names of crates do not count.
fn mentions(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return fs::read_dir(path)
            .unwrap()
            .flat_map(|entry| mentions(&entry.unwrap().path()))
            .collect();
    }
    let mentions_astra = |line: &&str| {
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
    let text = fs::read_to_string(path).unwrap();
    text.lines()
        .filter(mentions_astra)
        .map(|line| format!("{}: {line}", path.display()))
        .collect()
}
