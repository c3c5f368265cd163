//! Picks the variant of a `oneOf` or `anyOf` that a value belongs to.
//!
//! serde's untagged enums take the first variant that decodes. As models ignore unknown fields, that
//! is often the wrong one. Here each variant has a [`Guard`], and the best fit is tried first.

mod choice;
mod guard;
mod loss;
mod part;
mod session;
mod several;
mod tag;

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{DeserializeOwned, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::adapter::{Adapter, List, Map, Read, has_arbitrary_precision};
use crate::excerpt::shortened;
use crate::object::{Members, Object};
pub use guard::Guard;
use part::Part;
pub use several::write_several;
pub use tag::{Tag, write_tagged};

/// An error passes through every union above it, and may quote a long string.
const MAX_ERROR_BYTES: usize = 2000;

/// The enum of a `oneOf` or `anyOf`.
pub trait Union: Serialize + Sized + 'static {
    /// The guard of each variant, in order.
    const GUARDS: &'static [Guard];
    /// Makes the variant for a value that passes no guard.
    const UNKNOWN: fn(Value) -> Self;
    /// Makes the variant for several matches, if the alternatives of an `anyOf` overlap.
    const SEVERAL: Option<fn(Vec<Self>) -> Self> = None;

    /// Decodes a value as the variant at this index.
    fn from_value(index: usize, value: &Value) -> serde_json::Result<Self>;

    /// Decodes an object. A union with only one variant for objects decodes straight into it.
    fn from_object<'de, M: MapAccess<'de>>(map: M) -> Result<Self, M::Error> {
        choose_from(MapAccessDeserializer::new(map))
    }

    /// Decodes an array. A union with only one variant for arrays decodes straight into it.
    fn from_array<'de, S: SeqAccess<'de>>(items: S) -> Result<Self, S::Error> {
        choose_from(SeqAccessDeserializer::new(items))
    }
}

/// The `Deserialize` of a union.
pub fn deserialize<'de, U: Union, D: Deserializer<'de>>(deserializer: D) -> Result<U, D::Error> {
    if session::ask(|part| {
        let known = choice::decode::<U>(part)?;
        Ok(Box::new(known.unwrap_or_else(|| U::UNKNOWN(part.clone()))))
    }) {
        return deserializer.deserialize_newtype_struct(part::UNION, UnionVisitor(PhantomData));
    }
    // With serde_json's `arbitrary_precision`, a visitor is shown each number as an object. Only
    // `Value` tells those from real objects.
    if has_arbitrary_precision() {
        return choose_from(deserializer);
    }
    deserializer.deserialize_any(UnionVisitor(PhantomData))
}

/// Decodes the content of a variant with the adapter `A`. An error names the field at fault.
pub fn read<'v, A: Adapter<T>, T>(value: impl Into<Part<'v>>) -> serde_json::Result<T> {
    let read = serde_path_to_error::deserialize::<_, Read<A, T>>(value.into());
    read.map(|read| read.0).map_err(|error| {
        let message = match error.path().iter().next() {
            Some(_) => error.to_string(),
            None => error.inner().to_string(),
        };
        Error::custom(shortened(&message, MAX_ERROR_BYTES))
    })
}

/// The value less a tag that the variant does not declare, which would otherwise be read as one of
/// its typed `additionalProperties`.
pub fn without_tag<'v>(value: &'v Value, field: &'v str) -> Part<'v> {
    Part {
        value,
        without: Some(field),
    }
}

/// Decodes an object straight into the struct of the variant that has this guard.
pub fn read_struct<'de, T: Object, M: MapAccess<'de>>(guard: Guard, map: M) -> Result<T, M::Error> {
    T::read(Members::new(map, T::FIELDS, guard.required()))
}

/// Decodes an object straight into a map, whose values have the adapter `A`.
pub fn read_map<'de, A: Adapter<T>, T, M: MapAccess<'de>>(
    map: M,
) -> Result<BTreeMap<String, T>, M::Error> {
    Map::<A>::read(MapAccessDeserializer::new(map))
}

/// Decodes an array straight into a list, whose items have the adapter `A`.
pub fn read_list<'de, A: Adapter<T>, T, S: SeqAccess<'de>>(items: S) -> Result<Vec<T>, S::Error> {
    List::<A>::read(SeqAccessDeserializer::new(items))
}

/// Converts between a base struct and the enum of its subtypes, which are the same on the wire.
pub fn convert<T: DeserializeOwned>(value: &impl Serialize) -> serde_json::Result<T> {
    serde_json::from_value(serde_json::to_value(value)?)
}

fn choose_from<'de, U: Union, D: Deserializer<'de>>(deserializer: D) -> Result<U, D::Error> {
    choose(Value::deserialize(deserializer)?)
}

/// Decodes the outermost union, which holds the value for those inside it.
fn choose<U: Union, E: Error>(value: Value) -> Result<U, E> {
    let known = session::open(|| choice::decode(&value)).map_err(E::custom)?;
    Ok(known.unwrap_or_else(|| U::UNKNOWN(value)))
}

struct UnionVisitor<U>(PhantomData<U>);

impl<'de, U: Union> Visitor<'de> for UnionVisitor<U> {
    type Value = U;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<U, M::Error> {
        U::from_object(map)
    }

    fn visit_seq<S: SeqAccess<'de>>(self, items: S) -> Result<U, S::Error> {
        U::from_array(items)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<U, E> {
        choose(text.into())
    }

    fn visit_bool<E: Error>(self, flag: bool) -> Result<U, E> {
        choose(flag.into())
    }

    fn visit_i64<E: Error>(self, integer: i64) -> Result<U, E> {
        choose(integer.into())
    }

    fn visit_u64<E: Error>(self, integer: u64) -> Result<U, E> {
        choose(integer.into())
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<U, E> {
        choose(number.into())
    }

    fn visit_unit<E: Error>(self) -> Result<U, E> {
        session::take_answer().map_or_else(|| choose(Value::Null), Ok)
    }

    /// A user's type has put a deserializer of its own between two unions.
    fn visit_newtype_struct<D: Deserializer<'de>>(self, deserializer: D) -> Result<U, D::Error> {
        choose_from(deserializer)
    }

    fn visit_none<E: Error>(self) -> Result<U, E> {
        choose(Value::Null)
    }
}
