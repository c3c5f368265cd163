//! The log: one JSON object for each line, on standard error.

mod queue;
mod requests;

use std::fmt;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use chrono::{SecondsFormat, Utc};
use slog::{
    BorrowedKV, Drain, KV, Key, Level, Logger, OwnedKVList, Record, RecordStatic, Serializer,
};

use self::queue::Queue;
pub(crate) use self::requests::OpenRequests;
use self::requests::WithRequests;
use super::metrics::RequestMetrics;
use crate::cli::LogLevel;

static NO_FIELDS: LazyLock<OwnedKVList> = LazyLock::new(|| slog::o!().into());

/// The server's log. Dropping it waits up to a second for the queued lines to be written.
pub(super) struct Log {
    queue: Arc<Queue>,
    level: Level,
}

impl Log {
    pub(super) fn start(level: LogLevel) -> std::io::Result<Self> {
        let queue = Queue::start(|count| {
            let message = format_args!("{count} log lines were dropped");
            format_line(
                &slog::record!(Level::Warning, "", &message, slog::b!()),
                &NO_FIELDS,
            )
        })?;
        let level = match level {
            LogLevel::Error => Level::Error,
            LogLevel::Warning => Level::Warning,
            LogLevel::Info => Level::Info,
            LogLevel::Debug => Level::Debug,
        };
        Ok(Self { queue, level })
    }

    pub(super) fn logger(&self) -> Logger {
        let drain = ToQueue(self.queue.clone()).filter_level(self.level);
        Logger::root(drain.ignore_res(), slog::o!())
    }

    /// The logger for the API's listener.
    pub(super) fn request_logger(
        &self,
        requests: Arc<OpenRequests>,
        metrics: Option<RequestMetrics>,
    ) -> Logger {
        let drain = WithRequests {
            drain: ToQueue(self.queue.clone()).filter_level(self.level),
            requests,
            metrics: metrics.map(std::panic::AssertUnwindSafe),
        };
        Logger::root(drain.ignore_res(), slog::o!())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.queue.flush(Duration::from_secs(1));
    }
}

struct ToQueue(Arc<Queue>);

impl Drain for ToQueue {
    type Ok = ();
    type Err = slog::Never;

    fn log(&self, record: &Record<'_>, context: &OwnedKVList) -> Result<(), slog::Never> {
        self.0.push(&format_line(record, context));
        Ok(())
    }
}

fn format_line(record: &Record<'_>, context: &OwnedKVList) -> Vec<u8> {
    let head = RecordStatic {
        location: record.location(),
        tag: record.tag(),
        level: record.level(),
    };
    let (fields, mut line) = (Fields { record, context }, Vec::with_capacity(512));
    let record = Record::new(&head, record.msg(), BorrowedKV(&fields));
    // Writing to a `Vec` cannot fail.
    let _ = slog_json::Json::new(&mut line)
        .build()
        .log(&record, &NO_FIELDS);
    line
}

/// All the fields of one line, in order.
struct Fields<'a> {
    record: &'a Record<'a>,
    context: &'a OwnedKVList,
}

impl KV for Fields<'_> {
    fn serialize(&self, _: &Record<'_>, json: &mut dyn Serializer) -> slog::Result {
        let Self { record, context } = self;
        let level = match record.level() {
            Level::Critical | Level::Error => "error",
            Level::Warning => "warning",
            Level::Info => "info",
            Level::Debug | Level::Trace => "debug",
        };
        let time = Utc::now().to_rfc3339_opts(SecondsFormat::Micros, true);
        json.emit_str("time".into(), &time)?;
        json.emit_str("level".into(), level)?;
        json.emit_arguments("message".into(), record.msg())?;
        record.kv().serialize(record, &mut Renaming(json))?;
        context.serialize(record, &mut Renaming(json))
    }
}

/// Gives dropshot's fields our names, and leaves out those that have no value.
struct Renaming<'a>(&'a mut dyn Serializer);

/// dropshot's request id is the `correlationID` of a problem. The line of a problem has both, and
/// needs only one.
fn our_name(key: Key) -> Option<Key> {
    match key.as_ref() {
        "req_id" => Some("correlationID".into()),
        "correlationID" | "local_addr" => None,
        _ => Some(key),
    }
}

impl Serializer for Renaming<'_> {
    fn emit_arguments(&mut self, key: Key, value: &fmt::Arguments<'_>) -> slog::Result {
        our_name(key).map_or(Ok(()), |key| self.0.emit_arguments(key, value))
    }

    fn emit_str(&mut self, key: Key, value: &str) -> slog::Result {
        our_name(key).map_or(Ok(()), |key| self.0.emit_str(key, value))
    }

    fn emit_u16(&mut self, key: Key, value: u16) -> slog::Result {
        self.0.emit_u16(key, value)
    }

    fn emit_u64(&mut self, key: Key, value: u64) -> slog::Result {
        self.0.emit_u64(key, value)
    }

    fn emit_u128(&mut self, key: Key, value: u128) -> slog::Result {
        self.0.emit_u64(key, value.try_into().unwrap_or(u64::MAX))
    }

    fn emit_none(&mut self, _: Key) -> slog::Result {
        Ok(())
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
            let line = String::from_utf8(line).unwrap();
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
