//! Generates a workspace from a fixture, and builds and runs it.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use astra_tests::{binary, cargo, output_of, refusal_of};
use rustix::process::{Pid, Signal, kill_process};

/// A generated workspace. All share one target folder, which outlives the test, to build dropshot
/// and reqwest only once.
pub(crate) struct Workspace {
    spec: PathBuf,
    name: &'static str,
    pub(crate) folder: PathBuf,
}

pub(crate) fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("generated")
        .join(name);
    if folder.exists() {
        fs::remove_dir_all(&folder).unwrap();
    }
    fs::create_dir_all(&folder).unwrap();
    folder
}

pub(crate) fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("standalone")
}

/// `astra-codegen` in a folder, with these arguments between spaces.
pub(crate) fn codegen(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(binary("astra-codegen"));
    command.current_dir(folder).args(arguments.split(' '));
    command
}

/// Runs cargo with clippy as the compiler of the workspace's own crates, and allows no warning.
pub(crate) fn cargo_in(folder: &Path, arguments: &[&str]) -> String {
    let mut cargo = cargo();
    cargo
        .args(arguments)
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", target());
    cargo
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver");
    let output = cargo.output().unwrap();
    let (stdout, stderr) = (
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr),
    );
    assert!(
        output.status.success() && !stderr.contains(" generated "),
        "{stdout}\n{stderr}"
    );
    stdout.into_owned()
}

impl Workspace {
    pub(crate) fn generate(spec: PathBuf, name: &'static str) -> Self {
        let workspace = Self {
            spec,
            name,
            folder: scratch(name),
        };
        output_of(&mut workspace.xtask("generate"));
        workspace
    }

    /// Generates with `astra-codegen`, from a `codegen.toml` that has `settings` after its `spec` and
    /// `name`.
    pub(crate) fn configured(name: &'static str, spec: PathBuf, settings: &str) -> Self {
        let (spec, folder) = (spec.canonicalize().unwrap(), scratch(name));
        let settings = format!("spec = {spec:?}\nname = {name:?}\n{settings}");
        fs::write(folder.join("codegen.toml"), settings).unwrap();
        output_of(&mut codegen(&folder, "generate"));
        Self { spec, name, folder }
    }

    pub(crate) fn xtask(&self, task: &str) -> Command {
        let mut xtask = Command::new(binary("xtask"));
        xtask
            .args([task, "--name", self.name])
            .arg("--spec")
            .arg(&self.spec)
            .arg("--out")
            .arg(&self.folder);
        xtask
    }

    /// Adds a crate of one file that uses the client and the stubs.
    pub(crate) fn add_user(&self, file: &str, source: &str) {
        let (name, folder) = (self.name, self.folder.join("crates/user"));
        let manifest = format!(
            "[package]\nname = '{name}-user'\nedition = '2024'\n[dependencies]\nfutures = '0.3'\nmd-5 = '0.11'\ntokio = '1'\n\
             {name}-client.path = '../client'\n{name}-server-stub.path = '../server-stub'\n"
        );
        fs::create_dir_all(folder.join(file).parent().unwrap()).unwrap();
        fs::write(folder.join("Cargo.toml"), manifest).unwrap();
        fs::write(folder.join(file), source).unwrap();
    }

    /// Runs cargo in the workspace, and allows no warning.
    pub(crate) fn cargo(&self, arguments: &[&str]) -> String {
        cargo_in(&self.folder, arguments)
    }

    /// Scaffolds a server, starts it, and gives the status line of its answer to each request.
    pub(crate) fn scaffold_answers(&self, requests: &[&str]) -> Vec<String> {
        let (server, folder) = (
            format!("{}-scaffold", self.name),
            self.folder.join("crates"),
        );
        output_of(self.xtask("scaffold").arg(folder.join(&server)));
        assert!(
            refusal_of(self.xtask("scaffold").arg(folder.join(&server))).contains("is not empty")
        );
        self.cargo(&["build", "--workspace"]);

        let mut command = Command::new(target().join("debug").join(server));
        command
            .arg("127.0.0.1:0")
            .env("API_SECRET", "secret")
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut server = command.spawn().unwrap();
        let mut line = String::new();
        let _ = BufReader::new(server.stdout.take().unwrap()).read_line(&mut line);
        let ask = |request: &&str| -> std::io::Result<String> {
            let mut stream = std::net::TcpStream::connect(
                line.trim().trim_start_matches("listening on http://"),
            )?;
            write!(
                stream,
                "{request}\r\nHost: localhost\r\nConnection: close\r\n\r\n"
            )?;
            let mut answer = String::new();
            stream.read_to_string(&mut answer)?;
            Ok(answer.split(' ').nth(1).unwrap_or_default().to_owned())
        };
        let answers: std::io::Result<_> = requests.iter().map(ask).collect();
        kill_process(Pid::from_child(&server), Signal::TERM).unwrap();
        let output = server.wait_with_output().unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.success() && log.contains("request completed"),
            "{log}"
        );
        assert!(!log.contains('?') && !log.contains("TCP_NODELAY"), "{log}");
        answers.unwrap()
    }
}
