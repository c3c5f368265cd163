//! Shows a person at a terminal how far an import has come.

use std::io::{IsTerminal, Write};
use std::time::{Duration, Instant};

const TIME_BETWEEN_UPDATES: Duration = Duration::from_millis(200);
/// Goes to the start of the line, and erases it.
const ERASE_LINE: &str = "\r\x1b[K";

/// One line on standard error, which is erased when this is dropped. The default shows nothing.
#[derive(Default)]
pub(crate) struct Progress {
    is_enabled: bool,
    /// When the line that is on the screen was written.
    shown: Option<Instant>,
}

impl Progress {
    pub(crate) fn on_terminal() -> Self {
        Self {
            is_enabled: std::io::stderr().is_terminal(),
            shown: None,
        }
    }

    /// Shows a line such as "checked 1200 of 5000 items".
    pub(super) fn show(&mut self, verb: &str, done: usize, total: usize) {
        let is_due = |shown: Instant| shown.elapsed() >= TIME_BETWEEN_UPDATES;
        if self.is_enabled && self.shown.is_none_or(is_due) {
            write(&format!("{ERASE_LINE}{verb} {done} of {total} items"));
            self.shown = Some(Instant::now());
        }
    }

    /// Makes room for other output.
    pub(crate) fn clear(&mut self) {
        if self.shown.take().is_some() {
            write(ERASE_LINE);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// A terminal that has gone must not fail the import.
fn write(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}
