//! Runs a script in a container through `kubectl exec`.

use std::os::fd::OwnedFd;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;
use std::{env, io};

use anyhow::{Result, ensure};
use async_trait::async_trait;
use futures::future;
use rustix::process::Signal;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::unix::pipe;
use tokio::process::{Child, Command};
use tokio::time::{Instant, sleep, timeout};

use super::launcher::{self, Process, Program};
use super::transcript::Transcript;
use crate::run::signals;
use crate::run::world::{Cancel, Cluster, Container, ContainerStart, Ending, Job};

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

pub(super) struct Kubectl;

#[async_trait(?Send)]
impl Cluster for Kubectl {
    /// Without kubectl every hook would fail, and the command would run with nothing frozen.
    fn check(&self) -> Result<()> {
        let path = env::var_os("PATH").unwrap_or_default();
        let is_found = env::split_paths(&path).any(|folder| folder.join("kubectl").is_file());
        ensure!(is_found, "nothing was run, because kubectl is not on PATH");
        Ok(())
    }

    async fn attempt(&self, job: &Job<'_>, cancel: Cancel<'_>) -> (Ending, String) {
        let program = Program::new(job.script, job.arguments, job.is_recovery);
        let transcript = Transcript::new(&program, job.show);
        let ending = execute(job, &program, cancel, &transcript).await;
        let output = transcript.finish();
        match ending {
            Ending::NotStarted(_) if is_gone(job.container, &output) => (Ending::Gone, output),
            ending => (ending, output),
        }
    }
}

/// Whether kubectl's output has the API server's word that this very container is gone. kubectl says
/// `NotFound` of any 404, also of one from a gateway that has lost its route.
fn is_gone(container: &Container, output: &str) -> bool {
    let Container {
        namespace,
        pod,
        name,
    } = container;
    let signs = [
        format!("(NotFound): pods \"{pod}\" not found"),
        format!("(NotFound): namespaces \"{namespace}\" not found"),
        format!("container {name} is not valid for pod {pod}"),
        format!("container {name} not found in pod {pod}"),
        "cannot exec into a container in a completed pod".to_owned(),
    ];
    signs.iter().any(|sign| output.contains(sign))
}

fn describe(kubectl: &io::Result<ExitStatus>) -> String {
    match kubectl {
        Ok(status) => format!("kubectl ended with {status}"),
        Err(error) => format!("kubectl could not be run: {error}"),
    }
}

async fn execute(
    job: &Job<'_>,
    program: &Program,
    mut cancel: Cancel<'_>,
    transcript: &Transcript<'_>,
) -> Ending {
    let (mut child, mut output) = match spawn_with_output(job) {
        Ok(started) => started,
        Err(error) => return Ending::NotStarted(describe(&Err(error))),
    };
    let stdin = child.stdin.take();
    let send = async {
        let mut stdin = stdin?;
        stdin.write_all(launcher::GREETING.as_bytes()).await.ok()?;
        let greeting = transcript.greeting.wait().await;
        job.sent.set(ContainerStart(greeting.container_start)).ok();
        stdin.write_all(program.text.as_bytes()).await.ok()
    };
    let supervise = async {
        tokio::select! {
            biased;
            // The exec stays open while a background process holds its output, so kubectl's own
            // end says nothing of the script's.
            code = transcript.exit_status.wait() => Ending::Exited(*code),
            status = child.wait() => Ending::CutOff(describe(&status)),
            ending = cancel.as_mut() => ending,
            never = async { send.await; future::pending().await } => never,
            Err(_) = timeout(START_TIMEOUT, transcript.greeting.wait()) => {
                Ending::NotStarted(format!("no shell answered within {START_TIMEOUT:?}"))
            }
        }
    };
    let mut ending = transcript.read_during(&mut output, supervise).await;
    if let Ending::CutOff(reason) = ending {
        read_rest(&mut output, transcript).await;
        // The script's own report counts, as kubectl can exit with 0 after a broken connection.
        ending = match transcript.exit_status.get() {
            _ if job.sent.get().is_none() => return Ending::NotStarted(reason),
            Some(code) => return Ending::Exited(*code),
            None => Ending::CutOff(reason),
        };
    }
    if let Ending::Exited(_) = ending {
        let closed = timeout(OUTPUT_GRACE, child.wait());
        transcript.read_during(&mut output, closed).await.ok();
    } else if let Some(greeting) = job.sent.get().and(transcript.greeting.get()) {
        let launcher = greeting.launcher;
        let may_finish = job.outlives_connection && matches!(ending, Ending::CutOff(_));
        let runner = transcript.runner.get().copied().flatten();
        let end = async {
            if may_finish {
                let runner = runner.unwrap_or(launcher);
                tokio::select! {
                    has_ended = await_end(job, launcher, runner) => return has_ended,
                    _ = cancel => {}
                }
            }
            stop(job, launcher).await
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
async fn stop(job: &Job<'_>, launcher: Process) -> bool {
    let (mut known, mut has_answered) = (vec![launcher], false);
    for (mut signal, next) in [("TERM", "0"), ("KILL", "KILL")] {
        let deadline = Instant::now() + STOP_GRACE;
        while Instant::now() < deadline {
            if let Some(mut alive) = sweep(job, &known, signal).await {
                if alive.is_empty() {
                    return true;
                }
                // Once its parent has ended, nothing else ties a process to the script.
                alive.retain(|process| !known.contains(process));
                known.extend(alive);
                (signal, has_answered) = (next, true);
            }
            sleep(POLL_INTERVAL).await;
        }
    }
    // On a busy machine, the sweep that sent SIGKILL may have used up the time by itself.
    has_answered && (sweep(job, &known, "KILL").await).is_some_and(|alive| alive.is_empty())
}

/// Waits until `runner`, which waits for the script, has ended. Returns false if the container
/// stops answering before that.
async fn await_end(job: &Job<'_>, launcher: Process, runner: Process) -> bool {
    let mut answered = Instant::now();
    while answered.elapsed() < STOP_GRACE {
        match sweep(job, &[launcher], "0").await {
            Some(alive) if !alive.contains(&runner) => return true,
            Some(_) => answered = Instant::now(),
            None => {}
        }
        sleep(POLL_INTERVAL).await;
    }
    false
}

/// Runs a [`launcher::sweep`], and returns the processes that were alive, or `None` if it failed.
async fn sweep(job: &Job<'_>, known: &[Process], signal: &str) -> Option<Vec<Process>> {
    let (mut child, mut output) = spawn_with_output(job).ok()?;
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
fn spawn_with_output(job: &Job<'_>) -> io::Result<(Child, pipe::Receiver)> {
    let (reader, writer) = io::pipe()?;
    let reader = pipe::Receiver::from_owned_fd(OwnedFd::from(reader))?;
    let mut command = Command::new("kubectl");
    command.arg("exec").args(
        job.context
            .iter()
            .flat_map(|context| ["--context", context]),
    );
    command.args([
        "-i",
        "-n",
        &job.container.namespace,
        &job.container.pod,
        "-c",
        &job.container.name,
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
