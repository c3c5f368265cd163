//! A hook's output: shown line by line, with the end kept for a notification.

use std::cell::{Cell, RefCell};

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::sync::SetOnce;

use super::launcher;

/// A longer line is shown in parts, so that memory stays bounded.
const MAX_LINE_BYTES: usize = 8192;
/// More than a notification can hold.
const TAIL_CHARACTERS: usize = 1024;

pub(super) struct Transcript<'a> {
    show: &'a dyn Fn(&str),
    partial_line: RefCell<Vec<u8>>,
    tail: RefCell<String>,
    launcher_pid: Cell<Option<u32>>,
    end: SetOnce<()>,
}

impl<'a> Transcript<'a> {
    pub(super) fn new(show: &'a dyn Fn(&str)) -> Self {
        let (partial_line, tail, launcher_pid, end) = Default::default();
        Self { show, partial_line, tail, launcher_pid, end }
    }

    pub(super) async fn read(&self, mut output: impl AsyncRead + Unpin) {
        let mut buffer = vec![0; MAX_LINE_BYTES];
        while let Ok(length @ 1..) = output.read(&mut buffer).await {
            for piece in buffer[..length].split_inclusive(|byte| *byte == b'\n') {
                self.partial_line.borrow_mut().extend(piece);
                if piece.ends_with(b"\n") || self.partial_line.borrow().len() >= MAX_LINE_BYTES {
                    self.end_line();
                }
            }
            // A flood of output must not hold up timeouts and signals.
            tokio::task::yield_now().await;
        }
        self.end.set(()).ok();
    }

    /// Returns once nothing is left that could write.
    pub(super) async fn ended(&self) {
        self.end.wait().await;
    }

    pub(super) fn launcher_pid(&self) -> Option<u32> {
        self.launcher_pid.get()
    }

    /// Gives the end of the output.
    pub(super) fn finish(&self) -> String {
        if !self.partial_line.borrow().is_empty() {
            self.end_line();
        }
        self.tail.take()
    }

    fn end_line(&self) {
        let bytes = self.partial_line.take();
        let line = String::from_utf8_lossy(&bytes);
        let line = line.trim_end_matches(['\r', '\n']);
        if let (None, Some(pid)) = (self.launcher_pid.get(), launcher::reported_pid(line)) {
            return self.launcher_pid.set(Some(pid));
        }
        (self.show)(line);
        let mut tail = self.tail.borrow_mut();
        tail.extend([line, "\n"]);
        if tail.len() > MAX_LINE_BYTES {
            *tail = last_characters(&tail, TAIL_CHARACTERS).to_owned();
        }
    }
}

pub(super) fn last_characters(text: &str, count: usize) -> &str {
    text.char_indices().rev().take(count).last().map_or("", |(start, _)| &text[start..])
}
