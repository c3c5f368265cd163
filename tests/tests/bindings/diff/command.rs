//! The command itself: its arguments, output and exit status.

use std::fs;
use std::path::Path;
use std::process::Command;

use astra_tests::output_of;

use super::versions;
use crate::support::{edited_spec, folder, run, xtask};

#[test]
fn a_shared_schema_is_told_once_with_whom_it_reaches() {
    let new = edited_spec("maxLength: 317", "maxLength: 253")
        .replace("required: [name, reason]", "required: [name]")
        .replace("operationId: getApp\n", "operationId: showApp\n")
        .replace("[a-z0-9]([-a-z0-9]*[a-z0-9])?", "[-a-z0-9]+")
        .replace("enum: [pre, post]", "enum: [pre, post, during]");
    let folder = folder(&[("old.yaml", &edited_spec("", "")), ("new.yaml", &new)]);
    let (status, said) = run(&mut xtask(folder.path(), &["diff", "old.yaml", "new.yaml"]));
    assert_eq!(status, 1, "{said}");
    insta::assert_snapshot!(said);
}

#[test]
fn only_a_break_on_the_wire_fails_unless_strict() {
    for (operation, plain, strict) in [
        ("{}", 0, 0),
        ("{ summary: «Find|Search» }", 0, 0),
        ("{ operationId: «find|search» }", 0, 1),
        (
            "{ parameters: [{ name: q, in: query, schema: { pattern: «a|b» } }] }",
            0,
            1,
        ),
        (
            "{ parameters: [«|{ name: q, in: query, required: true }»] }",
            1,
            1,
        ),
        ("{ responses: { «200|fine»: {} } }", 2, 2),
    ] {
        let [old, new] = versions(&format!(
            "openapi: 3.0.3\npaths: {{ /a: {{ get: {operation} }} }}"
        ));
        let folder = folder(&[("old", &old), ("new", &new)]);
        let status =
            |more: &[&str]| run(xtask(folder.path(), &["diff", "old", "new"]).args(more)).0;
        assert_eq!(
            (status(&[]), status(&["--strict"])),
            (plain, strict),
            "{operation}"
        );
    }
}

#[test]
fn text_from_a_spec_cannot_steer_the_terminal() {
    let [old, new] = versions(r#"{ openapi: 3.0.3, paths: { "/«a|\e[2J»": { get: {} } } }"#);
    let changes = super::changes(&old, &new).to_string();
    assert!(
        changes.contains("[2J") && !changes.contains('\x1b'),
        "{changes}"
    );
}

/// Points git at the repository in a folder, and at no settings of the developer's.
fn in_repository<'a>(command: &'a mut Command, folder: &Path) -> &'a mut Command {
    command
        .env("GIT_DIR", folder.join(".git"))
        .env_remove("GIT_WORK_TREE")
        .env_remove("GIT_INDEX_FILE");
    command
        .env("GIT_CONFIG_GLOBAL", folder.join("no-settings"))
        .env("GIT_CONFIG_NOSYSTEM", "1")
}

#[test]
fn a_revision_is_read_with_its_own_referenced_files() {
    let spec =
        "openapi: 3.0.3\npaths: { /a: { get: { parameters: [$ref: ../common/limit.yaml] } } }";
    let [old, new] =
        versions("{ name: limit, in: query, schema: { type: integer, maximum: «100|50» } }");
    let folder = folder(&[("README", "")]);
    let git = |arguments: &[&str]| {
        let mut git = Command::new("git");
        let identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
        output_of(
            in_repository(&mut git, folder.path())
                .current_dir(folder.path())
                .args(identity)
                .args(arguments),
        )
    };
    git(&["init", "--quiet"]);
    for (file, text) in [
        ("docs/empty", ""),
        ("spec/openapi.yaml", spec),
        ("common/limit.yaml", &old),
        ("common/limit.yaml", &new),
    ] {
        let path = folder.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
        git(&["add", "."]);
        git(&["commit", "--quiet", "--message", file]);
    }
    git(&["branch", "common", "HEAD~1"]);

    for (old, new, expected_status, expected) in [
        ("HEAD~1", "HEAD", 1, "`maximum` changed from 100 to 50"),
        ("HEAD", "HEAD~1", 0, "`maximum` changed from 50 to 100"),
        ("HEAD", "spec/openapi.yaml", 0, "no changes"),
        // A branch that is named like a folder.
        ("common", "spec/openapi.yaml", 1, "from 100 to 50"),
        ("HEAD~2", "HEAD", 2, "`../common/limit.yaml` cannot be read"),
        ("HEAD~3", "HEAD", 2, "\"HEAD~3\" is no usable spec"),
        (
            "typo",
            "other",
            2,
            "\"typo\" is neither a file nor a git revision",
        ),
        ("typo", "other", 2, "\"other\" is neither"),
        ("--all", "HEAD", 2, "\"--all\" is neither"),
        ("", "HEAD", 2, "\"\" is neither"),
    ] {
        let (status, said) = run(in_repository(
            &mut xtask(folder.path(), &["diff", "--", old, new]),
            folder.path(),
        ));
        assert!(
            status == expected_status && said.contains(expected),
            "{old} {new} gave {status}:\n{said}"
        );
    }
}
