//! Keeps queries out of dropshot's log.

use std::fmt;

use slog::{BorrowedKV, Drain, KV, Key, Logger, OwnedKVList, Record, RecordStatic, Serializer};

/// A logger that writes to `log`, with each `uri` cut off at its query.
///
/// dropshot logs the whole URI of each request. Give it this logger where a query may hold an API key.
pub fn hide_queries(log: Logger) -> Logger {
    Logger::root(HideQueries(log), slog::o!())
}

struct HideQueries(Logger);

impl Drain for HideQueries {
    type Ok = ();
    type Err = slog::Never;

    fn log(&self, record: &Record<'_>, context: &OwnedKVList) -> Result<(), slog::Never> {
        let head = RecordStatic {
            location: record.location(),
            tag: record.tag(),
            level: record.level(),
        };
        let fields = Fields { record, context };
        self.0
            .log(&Record::new(&head, record.msg(), BorrowedKV(&fields)));
        Ok(())
    }
}

/// All the fields of one line.
struct Fields<'a> {
    record: &'a Record<'a>,
    context: &'a OwnedKVList,
}

impl KV for Fields<'_> {
    fn serialize(&self, _: &Record<'_>, serializer: &mut dyn Serializer) -> slog::Result {
        let (record, mut cutting) = (self.record, CutQuery(serializer));
        record.kv().serialize(record, &mut cutting)?;
        self.context.serialize(record, &mut cutting)
    }
}

struct CutQuery<'a>(&'a mut dyn Serializer);

/// Passes values on in their own types. By default slog would turn each into text.
macro_rules! pass_on {
    ($($method:ident($($value:ident: $ty:ty)?)),*) => {$(
        fn $method(&mut self, key: Key $(, $value: $ty)?) -> slog::Result {
            self.0.$method(key $(, $value)?)
        }
    )*};
}

impl Serializer for CutQuery<'_> {
    fn emit_arguments(&mut self, key: Key, value: &fmt::Arguments<'_>) -> slog::Result {
        self.emit_str(key, &value.to_string())
    }

    fn emit_str(&mut self, key: Key, value: &str) -> slog::Result {
        let path = value.split_once('?').filter(|_| key == "uri");
        self.0.emit_str(key, path.map_or(value, |(path, _)| path))
    }

    pass_on! {
        emit_none(), emit_bool(value: bool), emit_f64(value: f64), emit_i32(value: i32),
        emit_i64(value: i64), emit_u16(value: u16), emit_u32(value: u32), emit_u64(value: u64),
        emit_u128(value: u128), emit_usize(value: usize)
    }
}
