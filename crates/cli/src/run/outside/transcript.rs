//! A hook's output: shown line by line, with the end kept for the run's record and a notification.

use std::cell::{OnceCell, RefCell};

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::sync::SetOnce;

use super::launcher::{self, Greeting, Process, Program};
use crate::output::last_characters;

/// A longer line is shown in parts, so that memory stays bounded.
const MAX_LINE_BYTES: usize = 8192;
/// When a long line is split, this much goes into the next part, as the end mark may have begun in it.
const MAX_MARK_BYTES: usize = 32;
/// More than a notification or a record can hold.
const MAX_TAIL_CHARACTERS: usize = 1024;

pub(super) struct Transcript<'a> {
    program: &'a Program,
    show: &'a dyn Fn(&str),
    partial_line: RefCell<Vec<u8>>,
    tail: RefCell<String>,
    /// Set once the container has answered.
    pub(super) greeting: SetOnce<Greeting>,
    /// Set just before the script starts.
    pub(super) runner: OnceCell<Option<Process>>,
    /// Set once the script has ended.
    pub(super) exit_status: SetOnce<u8>,
}

impl<'a> Transcript<'a> {
    pub(super) fn new(program: &'a Program, show: &'a dyn Fn(&str)) -> Self {
        Self {
            program,
            show,
            partial_line: RefCell::default(),
            tail: RefCell::default(),
            greeting: SetOnce::new(),
            runner: OnceCell::new(),
            exit_status: SetOnce::new(),
        }
    }

    pub(super) async fn read(&self, mut output: impl AsyncRead + Unpin) {
        let mut buffer = vec![0; MAX_LINE_BYTES];
        while let Ok(length @ 1..) = output.read(&mut buffer).await {
            for piece in buffer[..length].split_inclusive(|byte| *byte == b'\n') {
                self.partial_line.borrow_mut().extend(piece);
                let length = self.partial_line.borrow().len();
                if piece.ends_with(b"\n") {
                    self.end_line();
                } else if length >= MAX_LINE_BYTES {
                    let held = self
                        .partial_line
                        .borrow_mut()
                        .split_off(length - MAX_MARK_BYTES);
                    self.end_line();
                    self.partial_line.replace(held);
                }
            }
            // A flood of output must not hold up timeouts and signals.
            tokio::task::yield_now().await;
        }
    }

    /// Reads for as long as `work` takes.
    pub(super) async fn read_during<T>(
        &self,
        output: impl AsyncRead + Unpin,
        work: impl Future<Output = T>,
    ) -> T {
        tokio::pin!(work);
        tokio::select! {
            () = self.read(output) => work.await,
            result = &mut work => result,
        }
    }

    /// Shows a last line that has no line break, and returns the end of the output.
    pub(super) fn finish(&self) -> String {
        if !self.partial_line.borrow().is_empty() {
            self.end_line();
        }
        self.tail.take()
    }

    fn end_line(&self) {
        let bytes = self.partial_line.take();
        // What follows the script's end is from a background process, or from kubectl as it closes.
        if self.exit_status.initialized() {
            return;
        }
        let line = String::from_utf8_lossy(&bytes);
        let mut line = line.trim_end_matches(['\r', '\n']);
        if launcher::reported_greeting(line)
            .is_some_and(|greeting| self.greeting.set(greeting).is_ok())
        {
            return;
        }
        if launcher::reported_runner(line).is_some_and(|runner| self.runner.set(runner).is_ok()) {
            return;
        }
        if let Some((rest, status)) = self.program.reported_end(line) {
            self.exit_status.set(status).ok();
            if rest.is_empty() {
                return;
            }
            line = rest;
        }
        (self.show)(line);
        let mut tail = self.tail.borrow_mut();
        tail.extend([line, "\n"]);
        if tail.len() > MAX_LINE_BYTES {
            *tail = last_characters(&tail, MAX_TAIL_CHARACTERS).to_owned();
        }
    }
}
