//! Values of `format: date-time`.

use std::marker::PhantomData;

use chrono::{DateTime, NaiveDateTime, SecondsFormat, Utc};
use serde::{Deserializer, Serialize, Serializer};

use super::{Adapter, parse_text};

fn parse_without_zone(text: &str) -> Option<NaiveDateTime> {
    text.replacen([' ', 't'], "T", 1).parse().ok()
}

/// Reads RFC 3339, and names the remedy when only the time zone is missing.
pub struct Timestamp;

impl Adapter<DateTime<Utc>> for Timestamp {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<DateTime<Utc>, D::Error> {
        parse_text(deserializer, |text| {
            text.parse()
                .map_err(|error| match parse_without_zone(text) {
                    Some(_) => "the date-time has no time zone (to read it as UTC, generate with \
                                `date-time-without-zone = \"utc\"` under `[lenient]`)"
                        .to_owned(),
                    None => format!("not an RFC 3339 date-time: {error}"),
                })
        })
    }

    fn write<S: Serializer>(value: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
        value.serialize(serializer)
    }
}

/// Also reads a date-time that has no time zone, for the setting `date-time-without-zone`.
pub struct AssumedUtc;

impl Adapter<DateTime<Utc>> for AssumedUtc {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<DateTime<Utc>, D::Error> {
        parse_text(deserializer, |text| {
            text.parse().or_else(|error| {
                let assumed = parse_without_zone(text).map(|naive| naive.and_utc());
                assumed.ok_or_else(|| format!("not a date-time: {error}"))
            })
        })
    }

    fn write<S: Serializer>(value: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
        value.serialize(serializer)
    }
}

/// Reads as `A` does, and writes exactly `DIGITS` digits of a second; chrono drops trailing zeros.
pub struct SecondDigits<const DIGITS: u8, A>(PhantomData<A>);

impl<const DIGITS: u8, A: Adapter<DateTime<Utc>>> Adapter<DateTime<Utc>>
    for SecondDigits<DIGITS, A>
{
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<DateTime<Utc>, D::Error> {
        A::read(deserializer)
    }

    fn write<S: Serializer>(value: &DateTime<Utc>, serializer: S) -> Result<S::Ok, S::Error> {
        let format = match DIGITS {
            0 => SecondsFormat::Secs,
            3 => SecondsFormat::Millis,
            6 => SecondsFormat::Micros,
            _ => SecondsFormat::Nanos,
        };
        serializer.serialize_str(&value.to_rfc3339_opts(format, true))
    }
}
