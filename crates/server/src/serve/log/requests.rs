//! Adds the user to the line that dropshot logs for each request, and measures the request.
//!
//! dropshot writes that line after the handler has returned, and takes no field from the handler.
//! So the handler leaves a note under the request's id, which is picked up here.

use std::collections::HashMap;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use slog::{BorrowedKV, Drain, KV, Key, OwnedKVList, Record, RecordStatic, Serializer};
use uuid::Uuid;

use crate::serve::metrics::RequestMetrics;
use crate::unpoisoned;

/// dropshot ends each request with exactly one of these.
const LAST_LINES: [&str; 2] = [
    "request completed",
    "request handling cancelled (client disconnected)",
];

/// A user's id and name.
type User = (Uuid, Arc<str>);

struct Note {
    operation: &'static str,
    user: Option<User>,
}

/// What is known of the requests whose line is yet to be logged.
#[derive(Default)]
pub(crate) struct OpenRequests(Mutex<HashMap<Uuid, Note>>);

impl OpenRequests {
    pub(crate) fn note(&self, request: Uuid, operation: &'static str, user: Option<User>) {
        unpoisoned(self.0.lock()).insert(request, Note { operation, user });
    }
}

/// It must see every line, so it comes before the filter on levels.
pub(super) struct WithRequests<D> {
    pub(super) drain: D,
    pub(super) requests: Arc<OpenRequests>,
    /// slog asks for unwind safety. The metrics are counters, which a panic cannot leave half changed.
    pub(super) metrics: Option<AssertUnwindSafe<RequestMetrics>>,
}

impl<D: Drain> Drain for WithRequests<D> {
    type Ok = D::Ok;
    type Err = D::Err;

    fn log(&self, record: &Record<'_>, context: &OwnedKVList) -> Result<D::Ok, D::Err> {
        if !(record.msg().as_str()).is_some_and(|message| LAST_LINES.contains(&message)) {
            return self.drain.log(record, context);
        }
        // `Ending` takes any field, so neither of these can fail.
        let mut ending = Ending::default();
        let _ = context.serialize(record, &mut ending);
        let note = unpoisoned(self.requests.0.lock()).remove(&ending.request);
        if let Some(metrics) = &self.metrics {
            let _ = record.kv().serialize(record, &mut ending);
            let operation = note.as_ref().map(|note| note.operation);
            metrics.observe(operation, ending.status, ending.latency);
        }
        let Some((id, name)) = note.and_then(|note| note.user) else {
            return self.drain.log(record, context);
        };
        let head = RecordStatic {
            location: record.location(),
            tag: record.tag(),
            level: record.level(),
        };
        let mut buffer = Uuid::encode_buffer();
        let id = &*id.hyphenated().encode_lower(&mut buffer);
        let fields = slog::kv!("userID" => id, "user" => &*name, record.kv());
        let record = Record::new(&head, record.msg(), BorrowedKV(&fields));
        self.drain.log(&record, context)
    }
}

/// The fields of a request's last line that are needed here.
#[derive(Default)]
struct Ending {
    request: Uuid,
    /// `None` if the client left before the answer.
    status: Option<u16>,
    latency: Duration,
}

impl Serializer for Ending {
    fn emit_arguments(&mut self, _: Key, _: &fmt::Arguments<'_>) -> slog::Result {
        Ok(())
    }

    fn emit_str(&mut self, key: Key, value: &str) -> slog::Result {
        if key == "req_id" {
            self.request = value.parse().unwrap_or_default();
        }
        Ok(())
    }

    fn emit_u16(&mut self, key: Key, value: u16) -> slog::Result {
        if key == "response_code" {
            self.status = Some(value);
        }
        Ok(())
    }

    fn emit_u128(&mut self, key: Key, value: u128) -> slog::Result {
        if key == "latency_us" {
            self.latency = Duration::from_micros(value.try_into().unwrap_or(u64::MAX));
        }
        Ok(())
    }
}
