//! The Rust types of strings and integers.

use crate::ir::Type;
use crate::schema::{IntegerFormat, Merged, StringKind};

pub(super) fn string_type(merged: &Merged<'_>) -> Type {
    match merged.string_kind() {
        StringKind::Text => Type::String,
        StringKind::Uuid => Type::Uuid,
        StringKind::Date => Type::Date,
        StringKind::DateTime(digits) => Type::DateTime(digits),
        StringKind::File => Type::File,
    }
}

const INTEGERS: [&str; 8] = ["i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64"];

/// The name of the Rust type for a format: `u8` for `uint8`.
pub(in crate::lower) fn integer_name(format: IntegerFormat) -> &'static str {
    let size = (format.bits / 8).ilog2() as usize;
    INTEGERS[size + if format.is_signed { 0 } else { 4 }]
}

/// Whether a number is in the range of a Rust integer type such as `u8`.
pub(super) fn fits(integer: &str, number: i128) -> bool {
    let format = IntegerFormat {
        is_signed: integer.starts_with('i'),
        bits: integer[1..].parse().unwrap_or(64),
    };
    (format.least().into()..=format.greatest().into()).contains(&number)
}

/// The generator's own type that has this Rust name.
pub(super) fn own_type(name: &str) -> Option<Type> {
    match name {
        "String" | "std :: string :: String" => Some(Type::String),
        "f64" => Some(Type::Number),
        _ => (INTEGERS.into_iter().find(|it| *it == name)).map(Type::Integer),
    }
}
