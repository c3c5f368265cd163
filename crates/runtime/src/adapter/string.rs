//! Values that are written as strings.

use std::fmt;

use serde::de::{Deserializer, Error, Visitor};

/// Reads a string and parses it, without copying it first.
pub(crate) fn parse_text<'de, T, D: Deserializer<'de>>(
    deserializer: D,
    parse: fn(&str) -> Result<T, String>,
) -> Result<T, D::Error> {
    struct Parser<T>(fn(&str) -> Result<T, String>);

    impl<T> Visitor<'_> for Parser<T> {
        type Value = T;

        fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
            formatter.write_str("a string")
        }

        fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
            self.0(text).map_err(E::custom)
        }
    }

    deserializer.deserialize_str(Parser(parse))
}
