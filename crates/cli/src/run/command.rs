//! Runs the user's command between the hooks.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use rustix::process::Signal;
use tokio::process::{Child, Command};

use super::launcher::quote;
use super::progress::Progress;
use super::signals::{self, Signals};

/// How long the command has to end after a signal. It leaves the post hooks most of the 30 seconds
/// that Kubernetes allows between SIGTERM and SIGKILL.
const STOP_GRACE: Duration = Duration::from_secs(10);

/// Runs the command with this variable added to its environment. Returns its exit status as a shell
/// would report it.
pub(super) async fn run(
    words: &[OsString],
    variable: Option<(&str, String)>,
    signals: &Signals,
    progress: &Progress,
) -> u8 {
    let Some((program, arguments)) = words.split_first() else {
        return 0;
    };
    // The arguments are not shown, as they may hold secrets.
    let name = program.display();
    progress.say(&format!("running {name}"));
    let mut command = Command::new(program);
    match supervise(command.args(arguments).envs(variable), signals, progress).await {
        Ok(status) if status.success() => 0,
        Ok(status) => {
            progress.say(&format!("error: {name} ended with {status}"));
            let code = status.code().and_then(|code| u8::try_from(code).ok());
            code.or(status.signal().map(signals::exit_status))
                .unwrap_or(1)
        }
        Err(error) => {
            progress.say(&match error.kind() {
                io::ErrorKind::TimedOut => format!("error: {name} {error}"),
                _ => format!("error: cannot run {name}: {error}"),
            });
            if error.kind() == io::ErrorKind::NotFound {
                127
            } else {
                126
            }
        }
    }
}

async fn supervise(
    command: &mut Command,
    signals: &Signals,
    progress: &Progress,
) -> io::Result<ExitStatus> {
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
    let signal = tokio::select! {
        status = child.wait() => return status,
        // A signal such as SIGUSR1 may not mean "stop" to the command, so it gets SIGTERM instead.
        number = signals.after(0) => signals::as_stop_request(number).unwrap_or(Signal::TERM),
    };
    // Many tools skip their clean-up on a second Ctrl-C, so the command must get only one.
    let has_signal = match probe {
        Some(probe) if signals::shares_our_group(&child) => probe.saw(signal).await,
        _ => false,
    };
    if !has_signal {
        send(&child, signal);
    }
    progress.say(&format!(
        "interrupted: the command has {STOP_GRACE:?} to end, then the post hooks run"
    ));
    tokio::select! {
        status = child.wait() => return status,
        _ = signals.after(1) => {}
        () = tokio::time::sleep(STOP_GRACE) => {}
    }
    send(&child, Signal::KILL);
    // A command under sudo cannot be signalled, and one stuck on a frozen filesystem cannot end.
    let status = tokio::time::timeout(Duration::from_secs(2), child.wait()).await;
    status.unwrap_or_else(|_| {
        Err(io::Error::new(
            io::ErrorKind::TimedOut,
            "could not be stopped, and is still running",
        ))
    })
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
        let status = tokio::time::timeout(Duration::from_secs(2), self.0.wait()).await;
        [Signal::INT, Signal::QUIT].contains(&signal)
            && matches!(status, Ok(Ok(status)) if !status.success())
    }
}

/// Joins words into a command line, with quotes where a shell would need them.
pub(super) fn display<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:=,@%+".contains(c);
    let show = |word: &String| {
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            quote(word)
        }
    };
    words.into_iter().map(show).collect::<Vec<_>>().join(" ")
}
