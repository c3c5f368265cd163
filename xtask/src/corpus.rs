//! `cargo xtask corpus`: tries the generator on a folder of documents.

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use anyhow::{Context, ensure};
use astra_codegen::{Layout, Options};

use crate::process::Server;
use crate::{cargo, root, say};

const NAME: &str = "trial";

#[derive(clap::Args)]
pub(crate) struct Corpus {
    /// A folder of OpenAPI documents: its .json, .yaml and .yml files
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Corpus {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let entries = self
            .folder
            .read_dir()
            .with_context(|| self.folder.display().to_string())?;
        let is_document = |path: &PathBuf| {
            path.extension()
                .is_some_and(|kind| kind == "json" || kind == "yaml" || kind == "yml")
        };
        let mut documents: Vec<_> = entries
            .flatten()
            .map(|entry| entry.path())
            .filter(is_document)
            .collect();
        ensure!(
            !documents.is_empty(),
            "{} holds no .json, .yaml or .yml file",
            self.folder.display()
        );
        documents.sort();

        say("| Document | Operations | Warnings | Result |\n|---|--:|--:|---|");
        let mut passed = 0;
        for document in &documents {
            let name = document.file_name().unwrap_or_default().to_string_lossy();
            let options = Options::new(NAME).layout(Layout::Workspace);
            let (counts, outcome) = match astra_codegen::generate(document, &options) {
                Ok(generated) => {
                    let workspace = root().join("target/corpus").join(&*name);
                    let counts = format!(
                        "{} | {}",
                        generated.operations,
                        generated.warnings.warnings()
                    );
                    generated.output.write(&workspace)?;
                    (counts, build_and_serve(document, &workspace))
                }
                Err(faults) => {
                    eprintln!("{faults}");
                    (" | ".to_owned(), Err(anyhow::anyhow!("refused")))
                }
            };
            passed += usize::from(outcome.is_ok());
            let result = outcome.map_or_else(
                |error| error.to_string(),
                |()| "builds and serves".to_owned(),
            );
            say(format!("| {name} | {counts} | {result} |"));
        }
        say(format!(
            "\n{passed} of {} documents passed",
            documents.len()
        ));
        Ok(if passed == documents.len() {
            ExitCode::SUCCESS
        } else {
            ExitCode::FAILURE
        })
    }
}

/// Builds the generated crates and a scaffold, and starts it. dropshot refuses to start if it cannot
/// route an endpoint.
fn build_and_serve(document: &Path, workspace: &Path) -> anyhow::Result<()> {
    let scaffold = workspace.join("crates/trial-server");
    if scaffold.exists() {
        std::fs::remove_dir_all(&scaffold)?;
    }
    astra_codegen::scaffold(document, NAME, workspace, &scaffold)?;
    // With the same versions, all the documents share one build of their dependencies.
    std::fs::copy(root().join("Cargo.lock"), workspace.join("Cargo.lock"))?;
    let target = root().join("target/standalone");
    let mut build = cargo();
    build
        .args(["build", "--quiet", "--workspace"])
        .current_dir(workspace);
    ensure!(
        build
            .env("CARGO_TARGET_DIR", &target)
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .status()?
            .success(),
        "does not build"
    );

    let mut serve = Command::new(target.join("debug/trial-server"));
    serve.arg("127.0.0.1:0");
    Server::start(serve).map(drop).context("does not serve")
}
