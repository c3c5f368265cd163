//! A generated client works against Chroma: a server, and a document, that nobody here wrote.

use std::fs;
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use astra_tests::{eventually, root};

use crate::workspace::{Workspace, scratch};

const START: &str =
    "import sys, chromadb_rust_bindings as chroma; chroma.cli(['chroma', 'run', *sys.argv[1:]])";

/// A Chroma server on loopback, which is stopped when this is dropped.
struct Chroma {
    process: Child,
    url: String,
}

impl Chroma {
    /// Starts it with its data in `folder`, and saves the document that it serves there.
    fn start(folder: &Path) -> Self {
        let free = TcpListener::bind("127.0.0.1:0").unwrap().local_addr();
        let port = free.unwrap().port().to_string();
        let process = Command::new("python3")
            .args([
                "-c",
                START,
                "--host",
                "127.0.0.1",
                "--port",
                &port,
                "--path",
            ])
            .arg(folder.join("data"))
            .env("ANONYMIZED_TELEMETRY", "False")
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let url = format!("http://127.0.0.1:{port}");
        let mut chroma = Self { process, url };
        let mut download = Command::new("curl");
        download
            .args([
                "--silent",
                "--fail",
                "--noproxy",
                "*",
                "--max-time",
                "10",
                "--output",
            ])
            .arg(folder.join("openapi.json"))
            .arg(format!("{}/openapi.json", chroma.url));
        eventually("Chroma serves its document", || {
            let has_ended = chroma.process.try_wait().unwrap().is_some();
            assert!(!has_ended, "Chroma did not start; `.ci/run` installs it");
            download.status().unwrap().success()
        });
        chroma
    }
}

impl Drop for Chroma {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// The overlay that the manual shows, so that its example is known to work.
fn overlay_from_the_manual() -> String {
    let page = fs::read_to_string(root().join("docs/documents.md")).unwrap();
    let (_, block) = page.split_once("```yaml\n").unwrap();
    block.split_once("```").unwrap().0.to_owned()
}

#[test]
#[ignore = "needs Chroma"]
fn a_client_from_chromas_own_document_stores_finds_and_deletes_records() {
    let folder = scratch("chroma-server");
    let chroma = Chroma::start(&folder);
    let overlay = folder.join("chroma-fixes.yaml");
    fs::write(&overlay, overlay_from_the_manual()).unwrap();
    let settings = format!("parts = ['client']\noverlays = [{overlay:?}]");
    let workspace = Workspace::configured("chroma", folder.join("openapi.json"), &settings);

    let user = workspace.folder.join("crates/user");
    let manifest = "[package]\nname = 'chroma-user'\nedition = '2024'\n[dependencies]\n\
                    chroma-client.path = '../client'\ntokio = { version = '1', features = ['macros', 'rt'] }\n";
    fs::create_dir_all(user.join("src")).unwrap();
    fs::write(user.join("Cargo.toml"), manifest).unwrap();
    fs::copy("fixtures/chroma/main.rs", user.join("src/main.rs")).unwrap();
    let output = workspace.cargo(&["run", "--bin", "chroma-user", "--", &chroma.url]);
    assert_eq!(output, "done\n");
}
