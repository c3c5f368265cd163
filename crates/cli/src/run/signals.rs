//! Signals that would end the process are recorded instead, so that the post hooks still run.

use std::io;

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tokio::process::Child;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;

/// The signals received so far, in order.
pub(super) struct Signals(watch::Sender<Vec<Signal>>);

impl Signals {
    pub(super) fn catch() -> io::Result<Self> {
        let received = watch::Sender::new(Vec::new());
        for kind in [Signal::INT, Signal::TERM, Signal::QUIT, Signal::HUP] {
            if kind == Signal::HUP && is_ignored(kind) {
                continue;
            }
            let mut arrivals = signal(SignalKind::from_raw(kind.as_raw()))?;
            let received = received.clone();
            tokio::spawn(async move {
                while arrivals.recv().await.is_some() {
                    received.send_modify(|all| all.push(kind));
                }
            });
        }
        Ok(Self(received))
    }

    pub(super) fn first(&self) -> Option<Signal> {
        self.0.borrow().first().copied()
    }

    pub(super) fn count(&self) -> usize {
        self.0.borrow().len()
    }

    /// Waits for the signal that follows the first `count`, unless it has come already.
    pub(super) async fn after(&self, count: usize) -> Signal {
        let mut changes = self.0.subscribe();
        loop {
            if let Some(signal) = changes.borrow_and_update().get(count) {
                return *signal;
            }
            changes.changed().await.ok();
        }
    }
}

/// Under `nohup`, a hang-up is not meant to end the run. Only Linux tells without `unsafe`.
fn is_ignored(signal: Signal) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal.as_raw() - 1) & 1 == 1)
}

/// What a shell reports for a process that a signal ended.
pub(super) fn exit_status(signal: i32) -> u8 {
    u8::try_from(128 + signal).unwrap_or(u8::MAX)
}

pub(super) fn send(child: &Child, signal: Signal) {
    pid_of(child).and_then(|pid| kill_process(pid, signal).ok());
}

/// For a child that leads a process group.
pub(super) fn send_to_group(child: &Child, signal: Signal) {
    pid_of(child).and_then(|pid| kill_process_group(pid, signal).ok());
}

/// None once the child was waited for, when its id may be another's.
fn pid_of(child: &Child) -> Option<Pid> {
    Pid::from_raw(child.id()?.try_into().ok()?)
}
