//! `cargo xtask scaffold`.

use std::path::PathBuf;
use std::process::{ExitCode, Stdio};

use crate::generate::{OtherSpec, seed_lock_file};
use crate::{NAME, SPEC, cargo, root, say};

#[derive(clap::Args)]
pub(crate) struct Scaffold {
    /// A new or empty folder for the crate
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    other: Option<OtherSpec>,
}

impl Scaffold {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let own = || OtherSpec {
            spec: root().join(SPEC),
            out: root().to_owned(),
            name: NAME.to_owned(),
        };
        let OtherSpec { spec, out, name } = self.other.unwrap_or_else(own);
        astra_codegen::scaffold(&spec, &name, &out, &self.folder)?;
        if self.folder.canonicalize()?.parent() != Some(&out.canonicalize()?.join("crates")) {
            seed_lock_file(&self.folder)?;
        }
        // Only a nicety, so it does not matter if rustfmt is missing.
        let _ = cargo()
            .arg("fmt")
            .current_dir(&self.folder)
            .stderr(Stdio::null())
            .status();
        say(format!(
            "wrote {}; serve it with `cargo run` in that folder",
            self.folder.display()
        ));
        Ok(ExitCode::SUCCESS)
    }
}
