//! Numbers as JSON Schema counts them: `1` and `1.0` are the same value.

use std::fmt;
use std::marker::PhantomData;
use std::sync::LazyLock;

use serde::de::{self, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::Adapter;

/// Below this size, 2^53, a double holds every integer exactly.
const MAX_EXACT_DOUBLE: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// Whether serde_json keeps numbers as text. Any crate in a program can turn that feature on.
pub(crate) fn has_arbitrary_precision() -> bool {
    static IS_ON: LazyLock<bool> = LazyLock::new(|| {
        let number = "0.10".parse::<serde_json::Number>();
        number.is_ok_and(|number| number.to_string() == "0.10")
    });
    *IS_ON
}

/// The integer that was written with a fraction or an exponent, such as `1.0` or `1e18`.
///
/// `None` for a number that is not whole, and for one whose last digits the parser may have rounded
/// away, such as `9007199254740993.0`.
pub fn whole_to_integer(number: f64) -> Option<i128> {
    if number.fract() != 0.0 {
        return None;
    }
    if number.abs() < MAX_EXACT_DOUBLE {
        return Some(number as i128);
    }
    let text = number.to_string();
    let significant_digits = text.trim_matches(['-', '0']).len();
    (significant_digits <= f64::DIGITS as usize).then(|| text.parse().ok())?
}

/// Reads an integer however it is written.
pub struct Integer;

struct IntegerVisitor<T>(PhantomData<T>);

impl<T: TryFrom<i128>> IntegerVisitor<T> {
    fn convert<E: de::Error>(self, integer: Option<i128>, found: Unexpected<'_>) -> Result<T, E> {
        let converted = integer.and_then(|integer| T::try_from(integer).ok());
        converted.ok_or_else(|| E::invalid_value(found, &self))
    }

    fn visit_number<E: de::Error>(self, number: &serde_json::Number) -> Result<T, E> {
        let whole = || whole_to_integer(number.as_f64()?);
        let integer = number.as_i128().or_else(whole);
        self.convert(integer, Unexpected::Other(&number.to_string()))
    }
}

impl<T: TryFrom<i128>> Visitor<'_> for IntegerVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = std::any::type_name::<T>();
        write!(formatter, "an exact integer that fits {name}")
    }

    fn visit_i64<E: de::Error>(self, integer: i64) -> Result<T, E> {
        self.convert(Some(integer.into()), Unexpected::Signed(integer))
    }

    fn visit_u64<E: de::Error>(self, integer: u64) -> Result<T, E> {
        self.convert(Some(integer.into()), Unexpected::Unsigned(integer))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        self.convert(whole_to_integer(number), Unexpected::Float(number))
    }
}

macro_rules! adapt_integers {
    ($($integer:ty: $deserialize:ident),*) => {$(
        impl Adapter<$integer> for Integer {
            fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<$integer, D::Error> {
                // With serde_json's `arbitrary_precision`, a `Value` that is asked for an integer
                // refuses `1.0` before our visitor sees it. So this asks for any number.
                if has_arbitrary_precision() && deserializer.is_human_readable() {
                    let number = serde_json::Number::deserialize(deserializer)?;
                    return IntegerVisitor(PhantomData).visit_number(&number);
                }
                deserializer.$deserialize(IntegerVisitor(PhantomData))
            }

            fn write<S: Serializer>(value: &$integer, serializer: S) -> Result<S::Ok, S::Error> {
                value.serialize(serializer)
            }
        }
    )*};
}

adapt_integers!(i8: deserialize_i8, i16: deserialize_i16, i32: deserialize_i32, i64: deserialize_i64);
adapt_integers!(u8: deserialize_u8, u16: deserialize_u16, u32: deserialize_u32, u64: deserialize_u64);

/// Writes a whole double with no fraction, since some servers read a `number` as an integer.
pub struct Number;

impl Adapter<f64> for Number {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        f64::deserialize(deserializer)
    }

    fn write<S: Serializer>(&number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        // A binary format such as bincode cannot read an integer back as a double.
        if !serializer.is_human_readable() {
            return serializer.serialize_f64(number);
        }
        // serde_json would write NaN and the infinities as `null`.
        if !number.is_finite() {
            let message = format_args!("{number} is not a number that JSON can hold");
            return Err(ser::Error::custom(message));
        }
        // Comparing bits leaves `-0.0` a double, as no integer has that sign.
        let integer = number as i128;
        let is_whole = (integer as f64).to_bits() == number.to_bits();
        match (i64::try_from(integer), u64::try_from(integer)) {
            (Ok(signed), _) if is_whole => serializer.serialize_i64(signed),
            (_, Ok(unsigned)) if is_whole => serializer.serialize_u64(unsigned),
            _ => serializer.serialize_f64(number),
        }
    }
}
