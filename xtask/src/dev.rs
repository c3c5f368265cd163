//! `cargo xtask dev`.

use std::ffi::OsString;
use std::process::{Command, ExitCode};
use std::time::UNIX_EPOCH;

use anyhow::Context;

use crate::generate::Generate;
use crate::{cargo, root};

const DATABASE: &str = "ASTRA_DATABASE";

#[derive(clap::Args)]
pub(crate) struct Dev {
    /// Passed on to `astra-server serve`, such as `--listen 127.0.0.1:9000`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
    serve_arguments: Vec<OsString>,
}

impl Dev {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let status = Generate::default().run()?;
        if status != ExitCode::SUCCESS {
            return Ok(status);
        }
        let mut serve = cargo();
        // Unlike `--package`, `--bin` builds with the features of the whole workspace, so the tests
        // can reuse this build.
        serve
            .args(["run", "--bin", "astra-server", "--", "serve", "--demo"])
            .args(self.serve_arguments);
        if std::env::var_os(DATABASE).is_none() {
            // A token is shown only once, so each run starts from an empty database of its own.
            let folder = root().join("target/demo");
            std::fs::create_dir_all(&folder)
                .with_context(|| format!("{} cannot be made", folder.display()))?;
            serve.env(
                DATABASE,
                folder.join(format!("{}.db", UNIX_EPOCH.elapsed()?.as_millis())),
            );
        }
        replace_process(serve).context("cargo cannot be run")
    }
}

/// Replaces this process with the command, so that Ctrl-C and other signals reach the server.
#[cfg(unix)]
fn replace_process(mut command: Command) -> std::io::Result<ExitCode> {
    Err(std::os::unix::process::CommandExt::exec(&mut command))
}

#[cfg(not(unix))]
fn replace_process(mut command: Command) -> std::io::Result<ExitCode> {
    Ok(if command.status()?.success() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
