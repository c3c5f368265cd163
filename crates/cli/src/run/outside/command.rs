//! Runs the user's command between the hooks.

use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::Signal;
use tokio::process::{Child, Command};
use tokio::time::timeout;

use super::progress::Progress;
use crate::run::signals::{self, Signals};
use crate::run::world::{CommandFailure, UserCommand};

/// The exit status of a command that was ended for taking too long, as `timeout` gives it.
const TIMED_OUT: u8 = 124;
/// How long the command has to end after a signal. It leaves the post hooks most of the 30 seconds
/// that Kubernetes allows between SIGTERM and SIGKILL.
const STOP_GRACE: Duration = Duration::from_secs(10);

pub(super) async fn run(
    command: UserCommand<'_>,
    signals: &Signals,
    progress: &Progress,
) -> Result<(), CommandFailure> {
    let Some((program, arguments)) = command.words.split_first() else {
        return Ok(());
    };
    // The arguments are not shown, as they may hold secrets.
    let name = program.display();
    progress.say(&format!("running {name}"));
    let mut process = Command::new(program);
    process.args(arguments).envs(command.variable);
    let limit = command.timeout.unwrap_or(Duration::MAX);
    let (status, what) = match supervise(&mut process, limit, signals, progress).await {
        Ok(Ending::Exited(status)) if status.success() => return Ok(()),
        Ok(Ending::Exited(status)) => {
            let code = status.code().and_then(|code| u8::try_from(code).ok());
            let code = code.or(status.signal().map(signals::exit_status));
            (code.unwrap_or(1), format!("{name} ended with {status}"))
        }
        Ok(Ending::TimedOut) => {
            let limit = humantime::format_duration(limit);
            (TIMED_OUT, format!("{name} timed out after {limit}"))
        }
        Ok(Ending::Unstoppable) => (
            126,
            format!("{name} could not be stopped, and is still running"),
        ),
        Err(error) => {
            let is_missing = error.kind() == io::ErrorKind::NotFound;
            let status = if is_missing { 127 } else { 126 };
            (status, format!("cannot run {name}: {error}"))
        }
    };
    Err(CommandFailure { status, what })
}

enum Ending {
    Exited(ExitStatus),
    /// Whatever its status, as a command that was told to stop may well exit with 0.
    TimedOut,
    /// A command under sudo cannot be signalled, and one stuck on a frozen filesystem cannot end.
    Unstoppable,
}

async fn supervise(
    command: &mut Command,
    limit: Duration,
    signals: &Signals,
    progress: &Progress,
) -> io::Result<Ending> {
    // Only the foreground process group can read the terminal, as a password prompt must. With no
    // terminal the command gets its own group, so that signals reach its children too.
    let shares_terminal = File::open("/dev/tty").is_ok();
    let send = if shares_terminal {
        signals::send
    } else {
        signals::send_to_group
    };
    if !shares_terminal {
        command.process_group(0);
    }
    let probe = shares_terminal.then(GroupSignalProbe::start).flatten();
    let mut child = command.spawn()?;
    let received = tokio::select! {
        status = child.wait() => return status.map(Ending::Exited),
        number = timeout(limit, signals.after(0)) => number.ok(),
    };
    // A signal such as SIGUSR1 may not mean "stop" to the command, so it gets SIGTERM instead.
    let signal = received.and_then(signals::as_stop_request);
    let signal = signal.unwrap_or(Signal::TERM);
    // Many tools skip their clean-up on a second Ctrl-C, so the command must get only one.
    let has_signal = match probe {
        Some(probe) if signals::shares_our_group(&child) => probe.saw(signal).await,
        _ => false,
    };
    if !has_signal {
        send(&child, signal);
    }
    let cause = received.map_or("timed out", |_| "interrupted");
    progress.say(&format!(
        "{cause}: the command has {STOP_GRACE:?} to end, then the post hooks run"
    ));
    let ending = |status| received.map_or(Ending::TimedOut, |_| Ending::Exited(status));
    tokio::select! {
        status = child.wait() => return status.map(ending),
        _ = timeout(STOP_GRACE, signals.after(received.is_some().into())) => {}
    }
    send(&child, Signal::KILL);
    let status = timeout(Duration::from_secs(2), child.wait()).await;
    status.map_or(Ok(Ending::Unstoppable), |status| status.map(ending))
}

/// Finds out whether a signal went to our whole process group, as Ctrl-C does, or to this process
/// alone, as `kill PID` does. In the first case the command has the signal already.
///
/// The probe is an idle shell in our group, which exits with 1 when it gets SIGINT or SIGQUIT.
struct GroupSignalProbe(Child);

impl GroupSignalProbe {
    fn start() -> Option<Self> {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", "trap 'exit 1' INT QUIT; read -r _; exit 0"])
            .env_clear()
            .kill_on_drop(true);
        shell
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .ok()
            .map(Self)
    }

    async fn saw(mut self, signal: Signal) -> bool {
        // `wait` closes the shell's input, so it ends with 0 if no signal has ended it with 1.
        let status = timeout(Duration::from_secs(2), self.0.wait()).await;
        [Signal::INT, Signal::QUIT].contains(&signal)
            && matches!(status, Ok(Ok(status)) if !status.success())
    }
}
