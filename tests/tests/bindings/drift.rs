//! The generated files are those that the spec gives, and `generate` touches no others.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use astra_codegen::Output;

use crate::support::{folder, generate, generate_edited, root, run, spec_path, xtask};

const SPEC: &str = "\
openapi: 3.0.3
info: { title: Zoo, version: '1' }
paths:
  /cats:
    get:
      operationId: listCats
      tags: [cats]
      responses: { '204': { description: Done. } }
";

fn drifts(output: &Output) -> Vec<String> {
    output
        .check(root())
        .unwrap()
        .iter()
        .map(ToString::to_string)
        .collect()
}

#[test]
fn the_committed_code_is_what_the_spec_gives() {
    let drifts = drifts(&generate(&spec_path()));
    assert!(
        drifts.is_empty(),
        "{}\n\nrun `cargo xtask generate`",
        drifts.join("\n")
    );
}

#[test]
fn a_changed_spec_makes_it_stale() {
    let drifts = drifts(&generate_edited(
        "enum: [pre, post]",
        "enum: [pre, post, during]",
    ));
    let stage = drifts
        .iter()
        .find(|drift| drift.starts_with("stale: crates/models/src/generated/types/stage.rs"));
    assert!(
        stage.is_some_and(|diff| diff.contains("+    During,")),
        "{drifts:#?}"
    );
}

#[test]
fn a_new_path_gives_a_client_method_and_a_stub() {
    let path = "paths:\n  /ping:\n    get: { operationId: ping, tags: [apps], responses: { '204': { description: Up. } } }\n";
    let output = generate_edited("paths:\n", path);
    let text = |file: &str| {
        output
            .files()
            .find(|(path, _)| *path == Path::new(file))
            .unwrap()
            .1
    };
    assert!(text("crates/client/src/generated/apps.rs").contains("pub fn ping(&self) -> Ping<'_>"));
    assert!(text("crates/server-stub/src/generated/apps.rs").contains("fn ping("));
}

/// `generate` on the folder's `zoo.yaml`, into its `out`.
fn generate_zoo(folder: &Path, more: &[&str]) -> (i32, String) {
    run(xtask(
        folder,
        &[
            "generate", "--spec", "zoo.yaml", "--out", "out", "--name", "zoo",
        ],
    )
    .args(more))
}

/// Each file's content and time of last change.
fn state(folder: &Path) -> BTreeMap<PathBuf, (Vec<u8>, SystemTime)> {
    let of = |path: PathBuf| match fs::metadata(&path).unwrap() {
        metadata if metadata.is_dir() => state(&path),
        metadata => [(
            path.clone(),
            (fs::read(path).unwrap(), metadata.modified().unwrap()),
        )]
        .into(),
    };
    fs::read_dir(folder)
        .unwrap()
        .flat_map(|entry| of(entry.unwrap().path()))
        .collect()
}

#[test]
fn a_second_run_changes_no_file() {
    let folder = folder(&[("zoo.yaml", SPEC)]);
    assert_eq!(generate_zoo(folder.path(), &[]).0, 0);
    let before = state(folder.path());

    let (status, said) = generate_zoo(folder.path(), &[]);
    assert!(status == 0 && said.contains("changed: 0"), "{said}");
    let (status, said) = generate_zoo(folder.path(), &["--check"]);
    assert!(status == 0 && said.contains("up to date"), "{said}");
    assert!(state(folder.path()) == before);
}

#[test]
fn check_lists_every_stale_missing_and_leftover_file_and_writes_nothing() {
    let folder = folder(&[("zoo.yaml", SPEC)]);
    assert_eq!(generate_zoo(folder.path(), &[]).0, 0);
    fs::write(
        folder.path().join("zoo.yaml"),
        SPEC.replace("[cats]", "[felines]"),
    )
    .unwrap();
    let before = state(folder.path());

    let (status, said) = generate_zoo(folder.path(), &["--check"]);
    assert_eq!(status, 1, "{said}");
    for expected in [
        "stale: crates/client/src/generated/mod.rs",
        "stale: crates/server-stub/src/generated/mod.rs",
        "    -mod cats;\n    +mod felines;",
        "missing: crates/client/src/generated/felines.rs",
        "leftover: crates/client/src/generated/cats.rs",
        "without `--check`",
    ] {
        assert!(said.contains(expected), "no {expected:?} in:\n{said}");
    }
    assert!(state(folder.path()) == before);
}

#[test]
fn leftovers_are_removed_and_other_files_kept() {
    let own = [
        "out/crates/client/src/generated/mine.rs",
        "out/crates/client/src/extra.rs",
        "out/NOTES.txt",
    ];
    let folder = folder(&[
        ("zoo.yaml", SPEC),
        (own[0], "// Mine."),
        (own[1], "// Mine."),
        (own[2], "// Mine."),
    ]);
    assert_eq!(generate_zoo(folder.path(), &[]).0, 0);
    fs::write(
        folder.path().join("zoo.yaml"),
        SPEC.replace("[cats]", "[felines]"),
    )
    .unwrap();
    assert_eq!(generate_zoo(folder.path(), &[]).0, 0);

    let generated = folder.path().join("out/crates/client/src/generated");
    assert!(generated.join("felines.rs").exists() && !generated.join("cats.rs").exists());
    for file in own {
        assert_eq!(
            fs::read_to_string(folder.path().join(file)).unwrap(),
            "// Mine."
        );
    }
    assert_eq!(generate_zoo(folder.path(), &["--check"]).0, 0);
}

#[test]
fn a_file_in_the_way_or_a_faulty_spec_stops_it_before_any_write() {
    for (files, cause) in [
        (
            [
                ("zoo.yaml", SPEC),
                ("out/crates/client/src/generated/cats.rs", "// Mine."),
            ],
            "cats.rs",
        ),
        (
            [
                ("zoo.yaml", &SPEC.replace("'204'", "fine")),
                ("out/NOTES.txt", "Mine."),
            ],
            "zoo.yaml:8",
        ),
    ] {
        let folder = folder(&files);
        let before = state(folder.path());
        let (status, said) = generate_zoo(folder.path(), &[]);
        assert!(status == 2 && said.contains(cause), "{said}");
        assert!(state(folder.path()) == before);
    }
}
