//! Runs a script in a container through `kubectl exec`.

use std::os::fd::OwnedFd;
use std::pin::{Pin, pin};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fmt, io};

use anyhow::{Result, ensure};
use astra_client::models::Stage;
use futures::future;
use rustix::process::Signal;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout};

use super::launcher::{self, Process};
use super::plan::{Container, Hook};
use super::signals;
use super::transcript::Transcript;

/// The pauses, in milliseconds, before further tries of a script that did not start.
const RETRY_PAUSES: [u64; 4] = [500, 1000, 2000, 4000];
/// The pause between two looks at a script that is to end.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long one such look may take.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(10);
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
    Exited(u8),
    TimedOut(Duration),
    Interrupted,
    /// The script was never sent.
    NotStarted(io::Result<ExitStatus>),
    /// kubectl ended before the script did.
    CutOff(io::Result<ExitStatus>),
    /// The script's end was never seen.
    Unconfirmed(Box<Self>),
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kubectl = |result: &io::Result<ExitStatus>| match result {
            Ok(status) => format!("kubectl ended with {status}"),
            Err(error) => format!("kubectl could not be run: {error}"),
        };
        match self {
            Self::Exited(code) => write!(formatter, "failed with exit code {code}"),
            Self::TimedOut(limit) => write!(formatter, "timed out after {limit:?}"),
            Self::Interrupted => write!(formatter, "was interrupted"),
            Self::NotStarted(result) => {
                write!(formatter, "could not be started, as {}", kubectl(result))
            }
            Self::CutOff(result) => {
                write!(formatter, "lost its connection, as {}", kubectl(result))
            }
            Self::Unconfirmed(ending) => write!(formatter, "{ending}, and may still be running"),
        }
    }
}

pub(super) struct Kubectl<'a> {
    pub(super) context: Option<&'a str>,
}

impl Kubectl<'_> {
    /// Runs a hook's script until it ends or `cancel` does. Gives the end of its output too.
    pub(super) async fn run(
        &self,
        container: &Container,
        hook: &Hook,
        cancel: impl Future<Output = Ending>,
        say: &dyn Fn(&str),
    ) -> (Ending, String) {
        let show = |line: &str| say(&format!("| {line}"));
        let (mut cancel, mut pauses) = (
            pin!(cancel),
            RETRY_PAUSES.into_iter().map(Duration::from_millis),
        );
        loop {
            let transcript = Transcript::new(&show);
            let ending = self
                .attempt(container, hook, cancel.as_mut(), &transcript)
                .await;
            let output = transcript.finish();
            let (Ending::NotStarted(_), Some(pause)) = (&ending, pauses.next()) else {
                return (ending, output);
            };
            say(&format!("not started; trying again in {pause:?}"));
            if timeout(pause, cancel.as_mut()).await.is_ok() {
                return (ending, output);
            }
        }
    }

    async fn attempt(
        &self,
        container: &Container,
        hook: &Hook,
        mut cancel: Pin<&mut impl Future<Output = Ending>>,
        transcript: &Transcript<'_>,
    ) -> Ending {
        let (mut child, mut output) = match self.spawn_with_output(container) {
            Ok(started) => started,
            Err(error) => return Ending::NotStarted(Err(error)),
        };
        let mut is_sent = false;
        let stdin = child.stdin.take();
        let send = async {
            let mut stdin = stdin?;
            stdin.write_all(launcher::GREETING.as_bytes()).await.ok()?;
            transcript.launcher.wait().await;
            is_sent = true;
            stdin.write_all(hook.launcher.as_bytes()).await.ok()
        };
        let supervise = async {
            tokio::select! {
                status = child.wait() => Ending::CutOff(status),
                ending = cancel.as_mut() => ending,
                never = async { send.await; future::pending().await } => never,
            }
        };
        let mut ending = transcript.read_during(&mut output, supervise).await;
        if let Ending::CutOff(status) = ending {
            read_rest(&mut output, transcript).await;
            // Not kubectl's status, which can be 0 after a broken connection.
            ending = match transcript.exit_status.get() {
                _ if !is_sent => return Ending::NotStarted(status),
                Some(code) => return Ending::Exited(code),
                None => Ending::CutOff(status),
            };
        }
        if let Some(&launcher) = transcript.launcher.get() {
            // To stop a thaw halfway would keep the application frozen.
            let may_finish = hook.stage == Stage::Post && matches!(ending, Ending::CutOff(_));
            let end = async {
                if may_finish {
                    tokio::select! {
                        has_ended = self.await_end(container, launcher) => return has_ended,
                        _ = cancel => {}
                    }
                }
                self.stop(container, launcher).await
            };
            if !transcript.read_during(&mut output, end).await {
                ending = Ending::Unconfirmed(Box::new(ending));
            }
        }
        kill(&mut child).await;
        read_rest(&mut output, transcript).await;
        ending
    }

    /// A script outlives its kubectl, and a slow freeze could take hold after the thaw. So it is
    /// signalled in its container. Tells whether it was seen to be gone, with all that it started.
    async fn stop(&self, container: &Container, launcher: Process) -> bool {
        let mut known = vec![launcher];
        for (mut signal, next) in [("TERM", "0"), ("KILL", "KILL")] {
            let deadline = Instant::now() + STOP_GRACE;
            while Instant::now() < deadline {
                if let Some(mut alive) = self.sweep(container, &known, signal).await {
                    if alive.is_empty() {
                        return true;
                    }
                    // Once its parent has ended, nothing else ties a process to the script.
                    alive.retain(|process| !known.contains(process));
                    known.extend(alive);
                    signal = next;
                }
                sleep(POLL_INTERVAL).await;
            }
        }
        false
    }

    /// Tells whether the script was seen to end, before the container stopped answering.
    async fn await_end(&self, container: &Container, launcher: Process) -> bool {
        let mut answered = Instant::now();
        while answered.elapsed() < STOP_GRACE {
            match self.sweep(container, &[launcher], "0").await {
                Some(alive) if !alive.contains(&launcher) => return true,
                Some(_) => answered = Instant::now(),
                None => {}
            }
            sleep(POLL_INTERVAL).await;
        }
        false
    }

    /// Runs a [`launcher::sweep`], and gives the processes that were alive.
    async fn sweep(
        &self,
        container: &Container,
        known: &[Process],
        signal: &str,
    ) -> Option<Vec<Process>> {
        let (mut child, mut output) = self.spawn_with_output(container).ok()?;
        let mut report = Vec::new();
        let ask = async {
            child
                .stdin
                .take()?
                .write_all(launcher::sweep(known, signal).as_bytes())
                .await
                .ok()?;
            output.read_to_end(&mut report).await.ok()
        };
        timeout(SWEEP_TIMEOUT, ask).await.ok();
        kill(&mut child).await;
        launcher::reported_alive(&String::from_utf8_lossy(&report))
    }

    /// Both streams share a pipe, so that their lines stay in order.
    fn spawn_with_output(&self, container: &Container) -> io::Result<(Child, pipe::Receiver)> {
        let (reader, writer) = io::pipe()?;
        let reader = pipe::Receiver::from_owned_fd(OwnedFd::from(reader))?;
        let mut command = Command::new("kubectl");
        command.arg("exec").args(
            self.context
                .iter()
                .flat_map(|context| ["--context", context]),
        );
        command.args([
            "-i",
            "-n",
            &container.namespace,
            &container.pod,
            "-c",
            &container.name,
            "--",
            "sh",
        ]);
        // In a group of its own, Ctrl-C does not reach it, and it can be killed with its children.
        command
            .process_group(0)
            .stdin(Stdio::piped())
            .env_remove("ASTRA_TOKEN");
        Ok((
            command
                .stdout(writer.try_clone()?)
                .stderr(writer)
                .kill_on_drop(true)
                .spawn()?,
            reader,
        ))
    }
}

/// Reads all that an ended kubectl wrote, however long it takes to show, as the end mark comes last.
async fn read_rest(output: &mut pipe::Receiver, transcript: &Transcript<'_>) {
    let written = rustix::io::ioctl_fionread(&*output).unwrap_or(0);
    transcript.read(output.take(written)).await;
    timeout(OUTPUT_GRACE, transcript.read(output)).await.ok();
}

async fn kill(child: &mut Child) {
    signals::send_to_group(child, Signal::KILL);
    timeout(STOP_GRACE, child.wait()).await.ok();
}
