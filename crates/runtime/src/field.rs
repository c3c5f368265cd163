//! serde adapters for fields of generated models.

use chrono::{DateTime, SecondsFormat, Utc};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Reads a field that is present, so that `null` becomes `Some(None)` and differs from absence.
pub fn present<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

/// A timestamp, possibly optional.
pub trait Instant {
    /// The timestamp, if there is one.
    fn instant(&self) -> Option<DateTime<Utc>>;
}

impl Instant for DateTime<Utc> {
    fn instant(&self) -> Option<DateTime<Utc>> {
        Some(*self)
    }
}

impl<T: Instant> Instant for Option<T> {
    fn instant(&self) -> Option<DateTime<Utc>> {
        self.as_ref()?.instant()
    }
}

/// Writes a timestamp with exactly `DIGITS` digits of a second; chrono alone drops trailing zeros.
pub fn timestamp<const DIGITS: u8, T: Instant, S: Serializer>(
    value: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let format = match DIGITS {
        0 => SecondsFormat::Secs,
        3 => SecondsFormat::Millis,
        6 => SecondsFormat::Micros,
        _ => SecondsFormat::Nanos,
    };
    value
        .instant()
        .map(|instant| instant.to_rfc3339_opts(format, true))
        .serialize(serializer)
}
