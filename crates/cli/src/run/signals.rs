//! Signals that would end the process are recorded instead, so that the post hooks still run.

use std::io;

use rustix::process::{Pid, Signal, getpgid, getpgrp, kill_process, kill_process_group};
use tokio::process::Child;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// The signals that ask a program to end.
const STOP_REQUESTS: [Signal; 4] = [Signal::INT, Signal::TERM, Signal::QUIT, Signal::HUP];

/// The numbers of the signals received so far, in order.
#[derive(Clone, Default)]
pub(super) struct Signals(watch::Sender<Vec<i32>>);

impl Signals {
    pub(super) fn catch() -> io::Result<Self> {
        let received = Self::default();
        for number in fatal_signals() {
            let request = as_stop_request(number);
            if request.is_none_or(|request| request == Signal::HUP) && is_ignored(number) {
                continue;
            }
            let mut arrivals = match signal(SignalKind::from_raw(number)) {
                Ok(arrivals) => arrivals,
                Err(error) if request.is_some() => return Err(error),
                // The C library keeps some real-time signals for itself.
                Err(_) => continue,
            };
            let received = received.clone();
            tokio::spawn(async move {
                while arrivals.recv().await.is_some() {
                    // Only a stop request counts more than once. Other signals repeat by themselves: at
                    // a file size limit, each line of progress brings another SIGXFSZ.
                    if request.is_some() || received.count() == 0 {
                        received.add(number);
                    }
                }
            });
        }
        Ok(received)
    }

    pub(super) fn add(&self, number: i32) {
        self.0.send_modify(|all| all.push(number));
    }

    pub(super) fn first(&self) -> Option<i32> {
        self.0.borrow().first().copied()
    }

    pub(super) fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// Waits until more than `count` signals have come, and returns the next after those. So `after(0)`
    /// is the first signal, and `after(self.count())` is a new one.
    pub(super) async fn after(&self, count: usize) -> i32 {
        let mut changes = self.0.subscribe();
        loop {
            if let Some(signal) = changes.borrow_and_update().get(count) {
                return *signal;
            }
            changes.changed().await.ok();
        }
    }
}

/// Every signal that ends a process, but for SIGKILL, those of a crash, and SIGPIPE, which Rust ignores.
fn fatal_signals() -> impl Iterator<Item = i32> {
    let others = [
        Signal::USR1,
        Signal::USR2,
        Signal::ALARM,
        Signal::VTALARM,
        Signal::PROF,
    ];
    let faults = [
        Signal::XCPU,
        Signal::XFSZ,
        Signal::ABORT,
        Signal::TRAP,
        Signal::SYS,
    ];
    let all = STOP_REQUESTS
        .into_iter()
        .chain(others)
        .chain(faults)
        .map(Signal::as_raw);
    // Linux has more: 16 is SIGSTKFLT, and 34 to 64 are the real-time signals.
    #[cfg(target_os = "linux")]
    let all = all
        .chain([Signal::IO.as_raw(), Signal::POWER.as_raw(), 16])
        .chain(34..=64);
    all
}

pub(super) fn as_stop_request(number: i32) -> Option<Signal> {
    STOP_REQUESTS
        .into_iter()
        .find(|request| request.as_raw() == number)
}

/// Whether this process was started with the signal ignored, as `nohup` does for SIGHUP. Only Linux
/// reveals that without `unsafe`, so elsewhere the answer is no.
fn is_ignored(number: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (number - 1) & 1 == 1)
}

/// What a shell reports for a process that a signal ended.
pub(super) fn exit_status(signal: i32) -> u8 {
    u8::try_from(128 + signal).unwrap_or(u8::MAX)
}

pub(super) fn send(child: &Child, signal: Signal) {
    pid_of(child).and_then(|pid| kill_process(pid, signal).ok());
}

/// Signals the process group of `child`, which must be its leader.
pub(super) fn send_to_group(child: &Child, signal: Signal) {
    pid_of(child).and_then(|pid| kill_process_group(pid, signal).ok());
}

pub(super) fn shares_our_group(child: &Child) -> bool {
    pid_of(child).is_some_and(|pid| getpgid(Some(pid)) == Ok(getpgrp()))
}

/// `None` once the child was waited for, since another process may have its id by then.
fn pid_of(child: &Child) -> Option<Pid> {
    Pid::from_raw(child.id()?.try_into().ok()?)
}
