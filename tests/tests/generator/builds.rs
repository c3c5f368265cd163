//! Generated workspaces build on their own, pass clippy, and work.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use astra_tests::{binary, cargo, output_of, refusal_of, root};

use crate::fixture;

/// A generated workspace. All share one target folder, which outlives the test, to build dropshot
/// and reqwest only once.
struct Workspace {
    spec: PathBuf,
    name: &'static str,
    folder: PathBuf,
}

fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("generated").join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir_all(&folder).unwrap();
    folder
}

fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("standalone")
}

impl Workspace {
    fn generate(spec: PathBuf, name: &'static str) -> Self {
        let workspace = Self { spec, name, folder: scratch(name) };
        output_of(&mut workspace.xtask("generate"));
        workspace
    }

    fn xtask(&self, task: &str) -> Command {
        let mut xtask = Command::new(binary("xtask"));
        xtask.args([task, "--name", self.name]).arg("--spec").arg(&self.spec).arg("--out").arg(&self.folder);
        xtask
    }

    /// Adds a crate of one file that uses the client and the stubs.
    fn add_user(&self, file: &str, source: &str) {
        let (name, folder) = (self.name, self.folder.join("crates/user"));
        let manifest = format!(
            "[package]\nname = '{name}-user'\nedition = '2024'\n[dependencies]\nfutures = '0.3'\nmd-5 = '0.11'\ntokio = '1'\n\
             {name}-client.path = '../client'\n{name}-server-stub.path = '../server-stub'\n"
        );
        fs::create_dir_all(folder.join(file).parent().unwrap()).unwrap();
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        fs::write(folder.join(file), source).unwrap();
    }

    /// Runs cargo with clippy as the compiler of the workspace's own crates, and allows no warning.
    fn cargo(&self, arguments: &[&str]) -> String {
        let mut cargo = cargo();
        cargo.args(arguments).current_dir(&self.folder).env("CARGO_TARGET_DIR", target());
        cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver");
        let output = cargo.output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success() && !stderr.contains(" generated "), "{stdout}\n{stderr}");
        stdout.into_owned()
    }

    /// Scaffolds a server, starts it, and gives the status line of its answer to each request.
    fn scaffold_answers(&self, requests: &[&str]) -> Vec<String> {
        let (server, folder) = (format!("{}-scaffold", self.name), self.folder.join("crates"));
        output_of(self.xtask("scaffold").arg(folder.join(&server)));
        assert!(refusal_of(self.xtask("scaffold").arg(folder.join(&server))).contains("is not empty"));
        self.cargo(&["build", "--workspace"]);

        let mut command = Command::new(target().join("debug").join(server));
        command.arg("127.0.0.1:0").env("API_SECRET", "secret").stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = command.spawn().unwrap();
        let mut line = String::new();
        let _ = BufReader::new(server.stdout.take().unwrap()).read_line(&mut line);
        let ask = |request: &&str| -> std::io::Result<String> {
            let mut stream =
                std::net::TcpStream::connect(line.trim().trim_start_matches("listening on http://"))?;
            write!(stream, "{request}\r\nHost: localhost\r\nConnection: close\r\n\r\n")?;
            let mut answer = String::new();
            stream.read_to_string(&mut answer)?;
            Ok(answer.split(' ').nth(1).unwrap_or_default().to_owned())
        };
        let answers: std::io::Result<_> = requests.iter().map(ask).collect();
        server.kill().and_then(|()| server.wait()).unwrap();
        answers.unwrap()
    }
}

#[test]
fn every_kind_of_request_and_response_makes_the_round_trip() {
    let workspace = Workspace::generate(fixture("kinds/openapi.yaml"), "kinds");
    workspace.add_user("tests/round_trip.rs", &fs::read_to_string(fixture("kinds/round_trip.rs")).unwrap());
    let report = workspace.cargo(&["test", "--workspace", "--test", "round_trip"]);
    assert!(report.contains(" 6 passed"), "{report}");
}

#[test]
fn awkward_names_and_descriptions_stay_names_and_text() {
    let workspace = Workspace::generate(fixture("awkward/names.yaml"), "names");
    let answers =
        workspace.scaffold_answers(&["GET /?type=a HTTP/1.1", "POST /%22a%22/b/self/1.5:cancel HTTP/1.1"]);
    assert_eq!(answers, ["501", "401"]);
    let doctests = workspace.cargo(&["test", "--workspace", "--doc", "--", "--list"]);
    assert!(doctests.contains("0 tests") && !doctests.contains(": test"), "{doctests}");
}

#[test]
fn a_sloppy_document_builds_and_serves() {
    let workspace = Workspace::generate(fixture("awkward/sloppy.yaml"), "sloppy");
    assert_eq!(
        workspace.scaffold_answers(&["GET /pets/1 HTTP/1.1", "GET /pets/1?other HTTP/1.1"]),
        ["501", "400"]
    );
}

/// The example stands for every program that was written against the spec as it was.
#[test]
fn a_new_path_tag_field_and_enum_value_break_no_program() {
    let new_path = "\npaths:\n  /weather:\n    get:\n      tags: [weather]\n      responses: { '204': { description: Fine. } }\n";
    let grown = fs::read_to_string(root().join("spec/openapi.yaml"))
        .unwrap()
        .replacen("\npaths:\n", new_path, 1)
        .replacen("&hookSourceInputFields\n", "&hookSourceInputFields\n        author: { type: string }\n", 1)
        .replacen("enum: [script]", "enum: [script, playbook]", 1);
    let spec = scratch("grown-spec").join("openapi.yaml");
    fs::write(&spec, grown).unwrap();

    let workspace = Workspace::generate(spec, "astra");
    let example = fs::read_to_string(root().join("crates/server-stub/examples/in_memory.rs")).unwrap();
    let new_uses = "pub fn grown(client: &astra_client::Client, body: HookSourceCreate) -> impl Sized {\n\
                    (client.get_weather(), body.with_author(\"me\"), astra_client::models::SourceType::Playbook) }\n\
                    impl astra_server_stub::Weather for Scripts {}";
    workspace.add_user("src/main.rs", &format!("{example}{new_uses}"));
    let apps =
        "GET /accounts/00000000-0000-0000-0000-000000000001/k8s/v2/apps HTTP/1.1\r\nAuthorization: Bearer";
    let requests = [
        "GET /weather HTTP/1.1\r\nAuthorization: Bearer secret",
        &format!("{apps} secret"),
        &format!("{apps} wrong"),
    ];
    assert_eq!(workspace.scaffold_answers(&requests), ["501", "501", "401"]);
    assert!(output_of(&mut Command::new(target().join("debug/astra-user"))).starts_with("stored flush"));
}
