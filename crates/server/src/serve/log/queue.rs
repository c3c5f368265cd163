//! Hands the log's lines to a thread that writes them, so that no request waits for standard error.
//!
//! slog-async does this job too, but copies each field and wakes its thread for each line. In
//! benchmarks that alternated between the two, the server answered 10% fewer GETs a second with
//! slog-async and buffered output, and 13% fewer with unbuffered output.

use std::io::Write;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use crate::unpoisoned;

/// Lines gather for this long, and then one write takes them all.
const TIME_BETWEEN_WRITES: Duration = Duration::from_millis(20);
/// While this much waits for a reader that has stalled, further lines are counted and dropped.
const MAX_PENDING_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct Queue {
    pending: Mutex<Pending>,
    changed: Condvar,
}

#[derive(Default)]
struct Pending {
    lines: Vec<u8>,
    dropped: u64,
    being_written: bool,
}

impl Queue {
    /// `report_dropped` makes the line that tells how many lines were dropped.
    pub(super) fn start(report_dropped: fn(u64) -> Vec<u8>) -> std::io::Result<Arc<Self>> {
        let queue = Arc::new(Self::default());
        let writer = queue.clone();
        std::thread::Builder::new()
            .name("log".to_owned())
            .spawn(move || writer.write_forever(report_dropped))?;
        Ok(queue)
    }

    pub(super) fn push(&self, line: &[u8]) {
        let mut pending = unpoisoned(self.pending.lock());
        if pending.lines.is_empty() {
            self.changed.notify_all();
        }
        if pending.lines.len() < MAX_PENDING_BYTES {
            pending.lines.extend_from_slice(line);
        } else {
            pending.dropped += 1;
        }
    }

    /// Waits until all lines are written, or for `timeout` if their reader has stalled.
    pub(super) fn flush(&self, timeout: Duration) {
        let unwritten = |pending: &mut Pending| pending.being_written || !pending.lines.is_empty();
        let pending = unpoisoned(self.pending.lock());
        drop(self.changed.wait_timeout_while(pending, timeout, unwritten));
    }

    fn write_forever(&self, report_dropped: fn(u64) -> Vec<u8>) {
        let mut lines = Vec::new();
        loop {
            let pending = unpoisoned(self.pending.lock());
            let mut pending =
                unpoisoned(self.changed.wait_while(pending, |it| it.lines.is_empty()));
            std::mem::swap(&mut pending.lines, &mut lines);
            pending.being_written = true;
            let dropped = std::mem::take(&mut pending.dropped);
            drop(pending);
            if dropped > 0 {
                lines.extend(report_dropped(dropped));
            }
            // If standard error is closed, there is nowhere left to report to.
            let _ = std::io::stderr().write_all(&lines);
            lines.clear();
            unpoisoned(self.pending.lock()).being_written = false;
            self.changed.notify_all();
            std::thread::sleep(TIME_BETWEEN_WRITES);
        }
    }
}
