//! The log: JSON lines on standard error, written by a thread of its own so that no request waits.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use chrono::{SecondsFormat, Utc};
use slog::{Drain, KV, Key, Level, Logger, OwnedKVList, Record, Serializer};

use crate::cli::LogLevel;
use crate::unpoisoned;

/// How long lines gather before one write takes them all.
const GATHER: Duration = Duration::from_millis(20);
/// While this much waits for a reader that has stalled, further lines are counted and dropped.
const MAX_PENDING_BYTES: usize = 4 << 20;

/// Writes what is pending when dropped.
pub(super) struct Log {
    shared: Arc<Shared>,
    level: Level,
}

#[derive(Default)]
struct Shared {
    pending: Mutex<Pending>,
    changed: Condvar,
}

#[derive(Default)]
struct Pending {
    lines: String,
    dropped: u64,
    being_written: bool,
}

impl Log {
    pub(super) fn start(level: LogLevel) -> std::io::Result<Self> {
        let shared = Arc::new(Shared::default());
        let writer = shared.clone();
        std::thread::Builder::new()
            .name("log".to_owned())
            .spawn(move || writer.write_forever())?;
        let level = match level {
            LogLevel::Error => Level::Error,
            LogLevel::Warning => Level::Warning,
            LogLevel::Info => Level::Info,
            LogLevel::Debug => Level::Debug,
        };
        Ok(Self { shared, level })
    }

    pub(super) fn logger(&self) -> Logger {
        Logger::root(
            Lines {
                shared: self.shared.clone(),
                level: self.level,
            },
            slog::o!(),
        )
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let unwritten = |pending: &mut Pending| pending.being_written || !pending.lines.is_empty();
        let pending = unpoisoned(self.shared.pending.lock());
        drop(
            self.shared
                .changed
                .wait_timeout_while(pending, Duration::from_secs(1), unwritten),
        );
    }
}

impl Shared {
    fn write_forever(&self) {
        let mut lines = String::new();
        loop {
            drop(
                self.changed
                    .wait_while(unpoisoned(self.pending.lock()), |pending| {
                        pending.lines.is_empty()
                    }),
            );
            let dropped = {
                let mut pending = unpoisoned(self.pending.lock());
                std::mem::swap(&mut pending.lines, &mut lines);
                pending.being_written = true;
                std::mem::take(&mut pending.dropped)
            };
            if dropped > 0 {
                lines += &Line::new(
                    Level::Warning,
                    &format_args!("{dropped} log lines were dropped"),
                )
                .finish();
            }
            // If standard error is closed, there is nowhere left to report to.
            let _ = std::io::stderr().write_all(lines.as_bytes());
            lines.clear();
            unpoisoned(self.pending.lock()).being_written = false;
            self.changed.notify_all();
            std::thread::sleep(GATHER);
        }
    }
}

struct Lines {
    shared: Arc<Shared>,
    level: Level,
}

impl Drain for Lines {
    type Ok = ();
    type Err = slog::Never;

    fn log(&self, record: &Record<'_>, context: &OwnedKVList) -> Result<(), slog::Never> {
        if !record.level().is_at_least(self.level) {
            return Ok(());
        }
        let line = format_line(record, context);
        let mut pending = unpoisoned(self.shared.pending.lock());
        if pending.lines.is_empty() {
            self.shared.changed.notify_all();
        }
        if pending.lines.len() < MAX_PENDING_BYTES {
            pending.lines.push_str(&line);
        } else {
            pending.dropped += 1;
        }
        Ok(())
    }
}

fn format_line(record: &Record<'_>, context: &OwnedKVList) -> String {
    let mut line = Line::new(record.level(), record.msg());
    // Writing to a `String` cannot fail.
    let _ = record
        .kv()
        .serialize(record, &mut line)
        .and(context.serialize(record, &mut line));
    line.finish()
}

/// One JSON object.
struct Line(String);

impl Line {
    fn new(level: Level, message: &fmt::Arguments<'_>) -> Self {
        let level = match level {
            Level::Critical | Level::Error => "error",
            Level::Warning => "warning",
            Level::Info => "info",
            Level::Debug | Level::Trace => "debug",
        };
        let mut line = Self(String::with_capacity(512));
        let time = Utc::now().to_rfc3339_opts(SecondsFormat::Micros, true);
        line.0
            .extend([r#"{"time":""#, &time, r#"","level":""#, level, "\""]);
        // Writing to a `String` cannot fail.
        let _ = line.emit_arguments("message".into(), message);
        line
    }

    fn key(&mut self, key: &str) -> &mut String {
        self.0.extend([",\"", key, "\":"]);
        &mut self.0
    }

    fn finish(self) -> String {
        self.0 + "}\n"
    }
}

impl Serializer for Line {
    fn emit_arguments(&mut self, key: Key, value: &fmt::Arguments<'_>) -> slog::Result {
        let key = match key.as_ref() {
            // dropshot's request id is the `correlationID` of a problem, whose own line has both.
            "req_id" => "correlationID",
            "correlationID" | "local_addr" => return Ok(()),
            other => other,
        };
        self.key(key).push('"');
        Escaped(&mut self.0).write_fmt(*value)?;
        self.0.push('"');
        Ok(())
    }

    fn emit_u16(&mut self, key: Key, value: u16) -> slog::Result {
        self.emit_u64(key, value.into())
    }

    fn emit_u64(&mut self, key: Key, value: u64) -> slog::Result {
        Ok(write!(self.key(key.as_ref()), "{value}")?)
    }

    fn emit_u128(&mut self, key: Key, value: u128) -> slog::Result {
        self.emit_u64(key, value.try_into().unwrap_or(u64::MAX))
    }

    fn emit_none(&mut self, _: Key) -> slog::Result {
        Ok(())
    }
}

/// Writes the inside of a JSON string.
struct Escaped<'a>(&'a mut String);

impl fmt::Write for Escaped<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        // Without an early exit, the compiler checks many bytes at once.
        if !text.bytes().fold(false, |found, byte| {
            found | (byte < b' ') | (byte == b'"') | (byte == b'\\')
        }) {
            return self.0.write_str(text);
        }
        let quoted = serde_json::Value::from(text).to_string();
        self.0.write_str(&quoted[1..quoted.len() - 1])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::{matching, seeded};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_text_stays_inside_one_line(text in matching("(?s).{0,20}")) {
            let context =
                slog::o!("req_id" => text.clone(), "status" => 404_u16, "cause" => None::<String>).into();
            let message = format_args!("{text}");
            let line = format_line(&slog::record!(Level::Warning, "", &message, slog::b!()), &context);
            prop_assert_eq!(line.find('\n'), Some(line.len() - 1));
            let line: Value = serde_json::from_str(&line).unwrap();
            let expected = json!({
                "time": line["time"], "level": "warning", "message": text,
                "correlationID": text, "status": 404,
            });
            prop_assert_eq!(line, expected);
        }
    }
}
