//! What a `format` says of a string or a number.

use super::json_type::JsonType;

/// Whether the stubs check this format of a string. Others are only notes, as OpenAPI allows.
pub(crate) fn is_checked_format(format: &str) -> bool {
    matches!(
        format,
        "uuid" | "date" | "date-time" | "time" | "email" | "hostname" | "ipv4" | "ipv6" | "uri"
    )
}

pub(super) fn type_of_numeric_format(format: &str) -> Option<JsonType> {
    match format {
        "float" | "double" | "decimal" => Some(JsonType::Number),
        _ => IntegerFormat::named(format).map(|_| JsonType::Integer),
    }
}

/// What a string stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum StringKind {
    Text,
    Uuid,
    Date,
    /// With the digits of a second that it is written with, where the document fixes them.
    DateTime(Option<u8>),
    File,
}

/// A format such as `int32` or `uint8`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct IntegerFormat {
    pub(crate) is_signed: bool,
    pub(crate) bits: u32,
}

impl IntegerFormat {
    /// The format of an integer that names none.
    pub(crate) const DEFAULT: Self = Self {
        is_signed: true,
        bits: 64,
    };

    pub(crate) fn named(format: &str) -> Option<Self> {
        let signed = format.strip_prefix('u').unwrap_or(format);
        let bits = match signed.strip_prefix("int")? {
            "8" => 8,
            "16" => 16,
            "32" => 32,
            "64" => 64,
            _ if format == "uint" => 64,
            _ => return None,
        };
        let is_signed = signed == format;
        Some(Self { is_signed, bits })
    }

    pub(crate) fn least(self) -> i64 {
        match self.is_signed {
            true => i64::MIN >> (64 - self.bits),
            false => 0,
        }
    }

    pub(crate) fn greatest(self) -> u64 {
        u64::MAX >> (64 - self.bits + u32::from(self.is_signed))
    }
}
