use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::display::Base64Display;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::adapter::parse_text;

/// The bytes in a string of `format: byte`.
///
/// It is written as standard, padded base64. Reading also takes the URL-safe alphabet, missing
/// padding and line breaks, all of which servers send.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Base64(pub Vec<u8>);

/// Text that is not base64.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the text is not base64")]
#[non_exhaustive]
pub struct Base64Error;

impl FromStr for Base64 {
    type Err = Base64Error;

    fn from_str(text: &str) -> Result<Self, Base64Error> {
        let standard = text.bytes().filter_map(|byte| match byte {
            b'\r' | b'\n' => None,
            b'-' => Some(b'+'),
            b'_' => Some(b'/'),
            other => Some(other),
        });
        let mut standard: Vec<_> = standard.collect();
        while standard.pop_if(|last| *last == b'=').is_some() {}
        let bytes = BASE64_STANDARD_NO_PAD.decode(standard);
        bytes.map(Self).map_err(|_| Base64Error)
    }
}

impl fmt::Display for Base64 {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        Base64Display::new(&self.0, &BASE64_STANDARD).fmt(formatter)
    }
}

impl From<Base64> for String {
    fn from(bytes: Base64) -> Self {
        bytes.to_string()
    }
}

impl Serialize for Base64 {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Base64 {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        parse_text(deserializer, |text| {
            text.parse().map_err(|error: Base64Error| error.to_string())
        })
    }
}
