//! Runs the programs that tasks build.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

/// A running server, which is stopped when this is dropped.
pub(crate) struct Server {
    process: Child,
    pub(crate) url: String,
}

impl Server {
    /// Waits for the line that says where it listens.
    pub(crate) fn start(mut command: Command) -> Result<Self> {
        let process = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut server = Self {
            process,
            url: String::new(),
        };
        let mut lines =
            BufReader::new(server.process.stdout.as_mut().context("no output")?).lines();
        let url = lines.find_map(|line| Some(line.ok()?.strip_prefix("listening on ")?.to_owned()));
        server.url =
            url.with_context(|| format!("{} did not start", command.get_program().display()))?;
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// Runs a command that must succeed, and gives what it prints.
pub(crate) fn output(command: &mut Command) -> Result<String> {
    let arguments: Vec<_> = command
        .get_args()
        .map(|argument| argument.to_string_lossy())
        .collect();
    let shown = format!(
        "{} {}",
        command.get_program().display(),
        arguments.join(" ")
    );
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .with_context(|| shown.clone())?;
    ensure!(output.status.success(), "`{shown}` failed");
    Ok(String::from_utf8(output.stdout)?)
}
