//! Generated workspaces build on their own, pass clippy, and work.

use std::fs;
use std::process::Command;

use astra_tests::{output_of, root};

use crate::fixture;
use crate::workspace::{Workspace, scratch, target};

#[test]
fn awkward_names_and_descriptions_stay_names_and_text() {
    let workspace = Workspace::generate(fixture("awkward/names.yaml"), "names");
    let user = fs::read_to_string(fixture("awkward/names.rs")).unwrap();
    workspace.add_user("src/lib.rs", &user);
    let answers = workspace.scaffold_answers(&[
        "GET /?type=a HTTP/1.1",
        "POST /%22a%22/b/self/1.5:cancel HTTP/1.1",
    ]);
    assert_eq!(answers, ["501", "401"]);
    let doctests = workspace.cargo(&["test", "--workspace", "--doc", "--", "--list"]);
    assert!(
        doctests.contains("0 tests") && !doctests.contains(": test"),
        "{doctests}"
    );
}

#[test]
fn a_sloppy_document_builds_and_serves() {
    let workspace = Workspace::configured("sloppy", fixture("awkward/sloppy.yaml"), "");
    assert_eq!(
        workspace.scaffold_answers(&[
            "GET /v1/pets/1 HTTP/1.1",
            "GET /v1/pets/1?other HTTP/1.1",
            "GET /v1/openapi.json HTTP/1.1"
        ]),
        ["501", "400", "200"]
    );
}

/// The example stands for every program that was written against the spec as it was.
#[test]
fn a_new_path_tag_field_and_enum_value_break_no_program() {
    let new_path = "\npaths:\n  /weather:\n    get:\n      tags: [weather]\n      responses: { '204': { description: Fine. } }\n";
    let grown = fs::read_to_string(root().join("spec/openapi.yaml"))
        .unwrap()
        .replacen("\npaths:\n", new_path, 1)
        .replacen(
            "&hookSourceInputFields\n",
            "&hookSourceInputFields\n        author: { type: string }\n",
            1,
        )
        .replacen("enum: [script]", "enum: [script, playbook]", 1);
    let spec = scratch("grown-spec").join("openapi.yaml");
    fs::write(&spec, grown).unwrap();

    let workspace = Workspace::generate(spec, "astra");
    let example =
        fs::read_to_string(root().join("crates/server-stub/examples/in_memory.rs")).unwrap();
    let new_uses = "pub fn grown(client: &astra_client::Client, body: HookSourceCreate) -> impl Sized {\n\
                    (client.get_weather(), body.with_author(\"me\"), astra_client::models::SourceType::Playbook) }\n\
                    impl astra_server_stub::Weather for Scripts {}";
    workspace.add_user("src/main.rs", &format!("{example}{new_uses}"));
    let apps = "GET /accounts/00000000-0000-0000-0000-000000000001/k8s/v2/apps HTTP/1.1\r\nAuthorization: Bearer";
    let requests = [
        "GET /weather HTTP/1.1\r\nAuthorization: Bearer secret",
        &format!("{apps} secret"),
        &format!("{apps} wrong"),
    ];
    assert_eq!(workspace.scaffold_answers(&requests), ["501", "501", "401"]);
    assert!(
        output_of(&mut Command::new(target().join("debug/astra-user"))).starts_with("stored flush")
    );
}
