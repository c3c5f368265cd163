//! Runs a script in a container through `kubectl exec`.

use std::cell::Cell;
use std::os::fd::OwnedFd;
use std::pin::{Pin, pin};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, fmt, io, iter};

use anyhow::{Result, ensure};
use futures::future;
use rustix::process::Signal;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout};

use super::launcher::{self, Greeting, Process, Program};
use super::plan::Container;
use super::signals;
use super::transcript::Transcript;

/// How long the container's shell has to answer, before the attempt is given up.
const START_TIMEOUT: Duration = Duration::from_secs(12);
/// The pause between two checks on whether a script has ended.
const POLL_INTERVAL: Duration = Duration::from_millis(500);
/// How long one such check may take.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a script has to end after each signal.
const STOP_GRACE: Duration = Duration::from_secs(5);
/// How long output may still come once the script or kubectl has ended. A process that either left
/// behind may hold the output open for good.
const OUTPUT_GRACE: Duration = Duration::from_millis(500);

/// Without kubectl every hook would fail, and the command would run with nothing frozen.
pub(super) fn ensure_installed() -> Result<()> {
    let path = env::var_os("PATH").unwrap_or_default();
    let is_found = env::split_paths(&path).any(|folder| folder.join("kubectl").is_file());
    ensure!(is_found, "nothing was run, because kubectl is not on PATH");
    Ok(())
}

/// How a script's run in one container ended.
pub(super) enum Ending {
    Exited(u8),
    TimedOut(Duration),
    Interrupted,
    /// The script was never sent, for this reason.
    NotStarted(String),
    /// kubectl ended before the script did.
    CutOff(io::Result<ExitStatus>),
    /// kubectl ended after the script was sent, and before any sign that it had arrived.
    CutOffAtStart,
    /// One of the above, after which the script was not seen to be gone.
    Unconfirmed(Box<Self>),
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(formatter, "failed with exit code {code}"),
            Self::TimedOut(limit) => write!(formatter, "timed out after {limit:?}"),
            Self::Interrupted => write!(formatter, "was interrupted"),
            Self::NotStarted(reason) => write!(formatter, "could not be started, as {reason}"),
            Self::CutOff(result) => {
                write!(formatter, "lost its connection, as {}", describe(result))
            }
            Self::CutOffAtStart => {
                write!(formatter, "lost its connection, and may never have started")
            }
            Self::Unconfirmed(ending) => write!(formatter, "{ending}, and may still be running"),
        }
    }
}

fn describe(kubectl: &io::Result<ExitStatus>) -> String {
    match kubectl {
        Ok(status) => format!("kubectl ended with {status}"),
        Err(error) => format!("kubectl could not be run: {error}"),
    }
}

/// Whether kubectl's output says that the pod is deleted, has ended, or has no such container.
pub(super) fn is_gone(output: &str) -> bool {
    let signs = [
        "(NotFound)",
        "in a completed pod",
        "is not valid for pod",
        "not found in pod",
    ];
    signs.iter().any(|sign| output.contains(sign))
}

/// How often a script that did not start is tried again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Retries {
    FourTimes,
    UntilCancelled,
}

impl Retries {
    fn pauses(self) -> impl Iterator<Item = Duration> {
        let (first, endless) = match self {
            Self::FourTimes => (&[500, 1000, 2000, 4000][..], None),
            Self::UntilCancelled => (&[500, 1000][..], Some(2000)),
        };
        let pauses = first.iter().copied().chain(iter::from_fn(move || endless));
        pauses.map(Duration::from_millis)
    }
}

/// One script in one container.
pub(super) struct Job<'a> {
    pub(super) container: &'a Container,
    pub(super) program: &'a Program,
    pub(super) retries: Retries,
    /// Whether the script is left to finish if its connection breaks. To stop a thaw halfway would
    /// keep the application frozen.
    pub(super) outlives_connection: bool,
    /// Set when the container has answered and the script is sent, after which it is never tried again.
    pub(super) greeting: Cell<Option<Greeting>>,
    /// Shows a line of progress.
    pub(super) say: &'a dyn Fn(&str),
}

impl Job<'_> {
    pub(super) fn is_sent(&self) -> bool {
        self.greeting.get().is_some()
    }
}

pub(super) struct Kubectl<'a> {
    pub(super) context: Option<&'a str>,
}

impl Kubectl<'_> {
    /// Runs a script until it ends or `cancel` does. Returns the end of its output too.
    pub(super) async fn run(
        &self,
        job: &Job<'_>,
        cancel: impl Future<Output = Ending>,
    ) -> (Ending, String) {
        // A thaw may be tried hundreds of times, so most failures after the first few are not shown.
        let attempts = Cell::new(0_u32);
        let say = |line: &str| {
            if job.is_sent() || attempts.get() <= 5 || attempts.get().is_multiple_of(15) {
                (job.say)(line);
            }
        };
        let show = |line: &str| say(&format!("| {line}"));
        let (mut cancel, mut pauses) = (pin!(cancel), job.retries.pauses());
        let mut last_error = String::new();
        let cancelled = loop {
            attempts.update(|count| count + 1);
            let transcript = Transcript::new(job.program, &show);
            let ending = self.attempt(job, cancel.as_mut(), &transcript).await;
            let output = transcript.finish();
            let Ending::NotStarted(reason) = &ending else {
                if job.is_sent() {
                    return (ending, output);
                }
                break ending;
            };
            let Some(pause) = pauses.next() else {
                return (ending, output);
            };
            say(&format!(
                "not started, as {reason}; trying again in {pause:?}"
            ));
            last_error = output;
            if let Ok(cancelled) = timeout(pause, cancel.as_mut()).await {
                break cancelled;
            }
        };
        (Ending::NotStarted(format!("it {cancelled}")), last_error)
    }

    async fn attempt(
        &self,
        job: &Job<'_>,
        mut cancel: Pin<&mut impl Future<Output = Ending>>,
        transcript: &Transcript<'_>,
    ) -> Ending {
        let (mut child, mut output) = match self.spawn_with_output(job.container) {
            Ok(started) => started,
            Err(error) => return Ending::NotStarted(describe(&Err(error))),
        };
        let stdin = child.stdin.take();
        let send = async {
            let mut stdin = stdin?;
            stdin.write_all(launcher::GREETING.as_bytes()).await.ok()?;
            job.greeting.set(Some(*transcript.greeting.wait().await));
            stdin.write_all(job.program.text.as_bytes()).await.ok()
        };
        let supervise = async {
            tokio::select! {
                biased;
                // The exec stays open while a background process holds its output, so kubectl's own
                // end says nothing of the script's.
                code = transcript.exit_status.wait() => Ending::Exited(*code),
                status = child.wait() => Ending::CutOff(status),
                ending = cancel.as_mut() => ending,
                never = async { send.await; future::pending().await } => never,
                Err(_) = timeout(START_TIMEOUT, transcript.greeting.wait()) => {
                    Ending::NotStarted(format!("no shell answered within {START_TIMEOUT:?}"))
                }
            }
        };
        let mut ending = transcript.read_during(&mut output, supervise).await;
        if let Ending::CutOff(status) = ending {
            read_rest(&mut output, transcript).await;
            // The script's own report counts, as kubectl can exit with 0 after a broken connection.
            ending = match transcript.exit_status.get() {
                _ if !job.is_sent() => return Ending::NotStarted(describe(&status)),
                Some(code) => return Ending::Exited(*code),
                None => Ending::CutOff(status),
            };
        }
        if let Ending::Exited(_) = ending {
            let closed = timeout(OUTPUT_GRACE, child.wait());
            transcript.read_during(&mut output, closed).await.ok();
        } else if let Some(Greeting { launcher, .. }) = job.greeting.get() {
            let may_finish = job.outlives_connection && matches!(ending, Ending::CutOff(_));
            let runner = transcript.runner.get().copied().flatten();
            let end = async {
                if may_finish {
                    let runner = runner.unwrap_or(launcher);
                    tokio::select! {
                        has_ended = self.await_end(job.container, launcher, runner) => return has_ended,
                        _ = cancel => {}
                    }
                }
                self.stop(job.container, launcher).await
            };
            let is_gone = transcript.read_during(&mut output, end).await;
            if may_finish && transcript.runner.get().is_none() {
                ending = Ending::CutOffAtStart;
            } else if !is_gone {
                ending = Ending::Unconfirmed(Box::new(ending));
            }
        }
        kill(&mut child).await;
        read_rest(&mut output, transcript).await;
        ending
    }

    /// A script outlives its kubectl, and a slow freeze could take hold after the thaw. So it is
    /// signalled in its container. Returns whether it and its descendants were seen to be gone.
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

    /// Waits until `runner`, which waits for the script, has ended. Returns false if the container
    /// stops answering before that.
    async fn await_end(&self, container: &Container, launcher: Process, runner: Process) -> bool {
        let mut answered = Instant::now();
        while answered.elapsed() < STOP_GRACE {
            match self.sweep(container, &[launcher], "0").await {
                Some(alive) if !alive.contains(&runner) => return true,
                Some(_) => answered = Instant::now(),
                None => {}
            }
            sleep(POLL_INTERVAL).await;
        }
        false
    }

    /// Runs a [`launcher::sweep`], and returns the processes that were alive, or `None` if it failed.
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

    /// Starts a shell in the container. kubectl's two output streams share a pipe,
    /// so that their lines stay in order.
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

/// Reads what an ended kubectl left in the pipe. What is there already is read with no time limit,
/// since showing it may be slow and the script's exit status comes last.
async fn read_rest(output: &mut pipe::Receiver, transcript: &Transcript<'_>) {
    let written = rustix::io::ioctl_fionread(&*output).unwrap_or(0);
    transcript.read(output.take(written)).await;
    timeout(OUTPUT_GRACE, transcript.read(output)).await.ok();
}

async fn kill(child: &mut Child) {
    signals::send_to_group(child, Signal::KILL);
    timeout(STOP_GRACE, child.wait()).await.ok();
}
