//! Progress on standard error, which must never hold up the post hooks.

use std::cell::Cell;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;
use std::{io, thread};

use crate::output;

/// When a line takes longer, standard error counts as stalled, as by a pager or by Ctrl-S.
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub(super) struct Progress {
    lines: Sender<String>,
    written: Receiver<()>,
    is_stalled: Cell<bool>,
}

impl Progress {
    pub(super) fn start() -> io::Result<Self> {
        let (lines, to_write) = mpsc::channel::<String>();
        let (confirm, written) = mpsc::channel();
        thread::Builder::new().spawn(move || {
            for line in to_write {
                output::note(&line);
                confirm.send(()).ok();
            }
        })?;
        Ok(Self {
            lines,
            written,
            is_stalled: Cell::new(false),
        })
    }

    /// Waits for the line to be written, so that it keeps its place among the command's output.
    /// While standard error is stalled, lines are dropped.
    pub(super) fn say(&self, line: &str) {
        if self.is_stalled.get() && self.written.try_recv().is_err() {
            return;
        }
        self.lines.send(line.to_owned()).ok();
        self.is_stalled
            .set(self.written.recv_timeout(WRITE_TIMEOUT).is_err());
    }
}
