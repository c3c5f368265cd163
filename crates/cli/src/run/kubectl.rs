//! Runs a script in a container through `kubectl exec`.

use std::os::fd::OwnedFd;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fmt, io};

use anyhow::{Result, ensure};
use rustix::process::Signal;
use tokio::io::AsyncWriteExt;
use tokio::net::unix::pipe;
use tokio::process::{Child, Command};
use tokio::time::timeout;

use super::plan::Container;
use super::transcript::Transcript;
use super::{launcher, signals};

/// How long a script has to end after each signal.
const STOP_GRACE: Duration = Duration::from_secs(5);
/// How long output may still come once kubectl has ended. A process that it left may hold the pipe.
const OUTPUT_GRACE: Duration = Duration::from_millis(500);

/// Without kubectl every hook would fail, and the command would run with nothing frozen.
pub(super) fn ensure_installed() -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_found = env::split_paths(&path).any(|folder| folder.join("kubectl").is_file());
    ensure!(is_found, "nothing was run, because kubectl is not on PATH");
    Ok(())
}

pub(super) enum Ending {
    Exited(ExitStatus),
    TimedOut(Duration),
    Interrupted,
    NotRun(io::Error),
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(status) => match status.code() {
                Some(code) => write!(formatter, "failed with exit code {code}"),
                None => write!(formatter, "failed, as kubectl ended with {status}"),
            },
            Self::TimedOut(limit) => write!(formatter, "timed out after {limit:?}"),
            Self::Interrupted => write!(formatter, "was interrupted"),
            Self::NotRun(error) => write!(formatter, "failed, as kubectl could not be run: {error}"),
        }
    }
}

pub(super) struct Kubectl<'a> {
    pub(super) context: Option<&'a str>,
}

impl Kubectl<'_> {
    /// Runs a [`launcher::program`] until it ends or `cancel` does. Gives the end of its output too.
    pub(super) async fn run(
        &self,
        container: &Container,
        program: &str,
        cancel: impl Future<Output = Ending>,
        show: &dyn Fn(&str),
    ) -> (Ending, String) {
        let (mut child, output) = match self.spawn_with_output(container) {
            Ok(started) => started,
            Err(error) => return (Ending::NotRun(error), String::new()),
        };
        let transcript = Transcript::new(show);
        let supervise = async {
            let ending = tokio::select! {
                status = feed(&mut child, program) => return status.map_or_else(Ending::NotRun, Ending::Exited),
                ending = cancel => ending,
            };
            self.stop(&mut child, container, &transcript).await;
            ending
        };
        let read = transcript.read(output);
        tokio::pin!(supervise, read);
        let ending = tokio::select! {
            () = &mut read => supervise.await,
            ending = &mut supervise => {
                timeout(OUTPUT_GRACE, read).await.ok();
                ending
            }
        };
        (ending, transcript.finish())
    }

    /// Killing kubectl leaves the script running in its container, where a slow freeze could take hold
    /// after the thaw. So the script is signalled there first.
    async fn stop(&self, child: &mut Child, container: &Container, transcript: &Transcript<'_>) {
        for signal in ["TERM", "KILL"] {
            let Some(pid) = transcript.launcher_pid() else { break };
            let mut command = self.shell_in(container);
            let Ok(mut killer) = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn() else { break };
            let signalled = timeout(STOP_GRACE, feed(&mut killer, &launcher::stop(pid, signal))).await;
            kill(&mut killer).await;
            let is_signalled = matches!(signalled, Ok(Ok(status)) if status.success());
            if !is_signalled || timeout(STOP_GRACE, transcript.ended()).await.is_ok() {
                break;
            }
        }
        kill(child).await;
    }

    /// Both streams share a pipe, so that their lines stay in order.
    fn spawn_with_output(&self, container: &Container) -> io::Result<(Child, pipe::Receiver)> {
        let (reader, writer) = io::pipe()?;
        let reader = pipe::Receiver::from_owned_fd(OwnedFd::from(reader))?;
        Ok((self.shell_in(container).stdout(writer.try_clone()?).stderr(writer).spawn()?, reader))
    }

    fn shell_in(&self, container: &Container) -> Command {
        let mut command = Command::new("kubectl");
        command.arg("exec").args(self.context.iter().flat_map(|context| ["--context", context]));
        command.args(["-i", "-n", &container.namespace, &container.pod, "-c", &container.name, "--", "sh"]);
        // In a group of its own, Ctrl-C does not reach it, and it can be killed with its children.
        command.process_group(0).stdin(Stdio::piped()).env_remove("ASTRA_TOKEN");
        command
    }
}

/// Gives the child its input, and waits for it.
async fn feed(child: &mut Child, input: &str) -> io::Result<ExitStatus> {
    if let Some(mut stdin) = child.stdin.take() {
        // A kubectl that fails reads nothing, and its status says so.
        stdin.write_all(input.as_bytes()).await.ok();
    }
    child.wait().await
}

async fn kill(child: &mut Child) {
    signals::send_to_group(child, Signal::KILL);
    timeout(STOP_GRACE, child.wait()).await.ok();
}
