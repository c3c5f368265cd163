//! What a run does to the files of a workspace that its user also edits.

use std::process::Command;

use astra_tests::{binary, refusal_of};

use crate::command::Folder;

fn generated() -> Folder {
    let folder = Folder::new();
    folder.settings("parts = []");
    folder.run("generate");
    folder
}

#[test]
fn a_users_keys_and_comments_in_the_root_manifest_are_kept() {
    let folder = generated();
    let edited = folder
        .read("Cargo.toml")
        .replace("members = [", "# Ours come first.\nmembers = [\"app\", ")
        .replace("resolver = \"3\"", "resolver = \"3\" # Since 1.84.")
        .replace(
            "[workspace.dependencies]\n",
            "[workspace.dependencies]\nother-models = { path = '../other' } # A neighbour.\n",
        )
        .replace(
            "bytes = \"1\"",
            "bytes = { version = \"1\", features = [\"serde\"] }",
        )
        + "\n# Small programs.\n[profile.release]\nlto = true\n";
    assert!(edited.contains("bytes = {"), "{edited}");
    folder.write("Cargo.toml", &edited);
    folder.run("generate --check");

    // The generator's own keys are put back, whether they were changed or removed.
    let damaged = (edited.replace("resolver = \"3\"", "resolver = \"1\""))
        .replace("edition = \"2024\"\n", "")
        .replace(", \"crates/*\"", "");
    folder.write(
        "Cargo.toml",
        format!("\u{feff}{damaged}").replace('\n', "\r\n"),
    );
    folder.run("generate");
    assert_eq!(folder.read("Cargo.toml"), edited);

    folder.write("codegen.toml", "spec = 'shop.yaml'\nname = 'store'");
    folder.run("generate");
    let renamed = folder.read("Cargo.toml");
    assert!(renamed.contains("store-models") && renamed.contains("lto = true"));
    assert!(!renamed.contains("shop-"), "{renamed}");
}

#[test]
fn a_root_manifest_whose_keys_would_be_lost_is_left_alone() {
    let folder = generated();
    let fresh = folder.read("Cargo.toml");
    for (added, settings, cause) in [
        (&b"[profile.release\n"[..], "", "mend this file first"),
        (b"# Caf\xe9\n", "", "not UTF-8"),
        (b"[profile.release]\n", "layout = 'crates'", "`[profile]`"),
    ] {
        folder.write("Cargo.toml", [fresh.as_bytes(), added].concat());
        folder.settings(settings);
        let before = folder.files("");
        let said = refusal_of(&mut folder.codegen("generate"));
        assert!(said.contains(cause), "{said}");
        assert!(folder.files("") == before, "{cause}");
    }
}

#[test]
fn a_run_with_no_space_left_damages_no_file_and_the_next_mends_the_rest() {
    let folder = generated();
    let manifest = folder.read("Cargo.toml");
    folder.write("Cargo.toml", manifest.replace("\"crates/*\"", "\"app\""));
    folder.settings("");
    let before = folder.files("");
    // A write past the limit ends the process, or only fails if the signal is ignored.
    for script in ["trap '' XFSZ; ulimit -f 0", "ulimit -c 0; ulimit -f 0"] {
        let mut shell = Command::new("bash");
        shell.args(["-c", &format!("{script}; exec \"$0\" generate")]);
        shell.arg(binary("astra-codegen"));
        let output = shell.current_dir(folder.path("")).output().unwrap();
        assert!(!output.status.success());
        let after = folder.files("");
        assert!(before.iter().all(|(path, text)| after[path] == *text));
    }
    folder.run("generate");
    folder.run("generate --check");
    assert!(folder.read("Cargo.toml").contains("\"app\", \"crates/*\""));
    let mut paths = folder.files("").into_keys();
    assert_eq!(
        paths.find(|it| it.extension() == Some("tmp".as_ref())),
        None
    );
}

#[test]
fn members_are_matched_as_cargo_matches_them() {
    let folder = Folder::new();
    let manifest = "[workspace]\nmembers = ['libs/[a-z]*', 'tool-?']\nexclude = ['libs/apart']\n";
    folder.write("Cargo.toml", manifest);
    folder.run("init shop.yaml --name shop");
    assert!(folder.path("libs/shop-client").exists());
    for (path, is_member) in [
        ("libs/server", true),
        ("tool-1", true),
        ("libs/Upper", false),
        ("libs/apart", false),
        ("libs/deep/server", false),
    ] {
        folder.run(&format!("scaffold {path}"));
        let manifest = folder.read(&format!("{path}/Cargo.toml"));
        assert_eq!(!manifest.contains("[workspace]"), is_member, "{path}");
    }
}
