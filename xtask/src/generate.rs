//! `cargo xtask generate`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use astra_codegen::{Options, Runtime};

use crate::{NAME, SPEC, root, say};

#[derive(clap::Args, Default)]
pub(crate) struct Generate {
    /// Write nothing; list the files that are out of date, and exit with 1 if any is
    #[arg(long)]
    check: bool,
    /// Make every fallback and omission an error, as they always are for this workspace's spec
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    other: Option<OtherSpec>,
}

#[derive(clap::Args)]
#[group(requires_all = ["spec", "out", "name"])]
pub(crate) struct OtherSpec {
    /// Another OpenAPI 3.0 or 3.1 document, in YAML or JSON
    #[arg(long, value_name = "FILE", required = false)]
    pub(crate) spec: PathBuf,
    /// The folder of that document's workspace
    #[arg(long, value_name = "DIR", required = false)]
    pub(crate) out: PathBuf,
    /// What its crates' names start with: NAME-models, NAME-client, NAME-server-stub
    #[arg(long, required = false)]
    pub(crate) name: String,
}

impl Generate {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let (spec, out, options, command) = match self.other {
            None => {
                std::env::set_current_dir(root())?;
                (
                    SPEC.into(),
                    root().to_owned(),
                    Options::new(NAME).strict(true),
                    "run `cargo xtask generate`",
                )
            }
            Some(OtherSpec { spec, out, name }) => {
                let runtime = Runtime::read(root()).context("the runtime crate cannot be read")?;
                let options = Options::new(name).strict(self.strict).standalone(runtime);
                (
                    spec,
                    out,
                    options,
                    "run this `cargo xtask generate` command without `--check`",
                )
            }
        };
        let generated = astra_codegen::generate(&spec, &options)?;
        if generated.warnings.warnings() > 0 {
            eprintln!("{}", generated.warnings);
        }
        let files = generated.output.files().count();
        if !self.check {
            let changed = generated.output.write(&out)?.len();
            seed_lock_file(&out)?;
            let (operations, warnings) = (generated.operations, generated.warnings.warnings());
            say(format!(
                "operations: {operations}, files: {files}, changed: {changed}, warnings: {warnings}"
            ));
            return Ok(ExitCode::SUCCESS);
        }
        let drifts = generated.output.check(&out)?;
        if drifts.is_empty() {
            say(format!("all {files} generated files are up to date"));
            return Ok(ExitCode::SUCCESS);
        }
        drifts.iter().for_each(say);
        say(format!(
            "\nfiles out of date: {}; to mend them, {command}",
            drifts.len()
        ));
        Ok(ExitCode::FAILURE)
    }
}

/// Starts a new workspace from the versions that this one is tested with.
pub(crate) fn seed_lock_file(workspace: &Path) -> anyhow::Result<()> {
    let lock_file = workspace.join("Cargo.lock");
    if !lock_file.exists() {
        std::fs::copy(root().join("Cargo.lock"), &lock_file)
            .with_context(|| lock_file.display().to_string())?;
    }
    Ok(())
}
