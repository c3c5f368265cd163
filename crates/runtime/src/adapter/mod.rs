//! Reads and writes the values for which serde's own rules differ from JSON Schema's.
//!
//! Models hold plain Rust types, so an adapter is a second type that generated code names beside the
//! value's type: a `Vec<Option<f64>>` goes with `List<Nullable<Number>>`.

mod number;
mod string;
mod timestamp;

use std::collections::BTreeMap;
use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use number::has_arbitrary_precision;
pub use number::{Integer, Number, whole_to_integer};
pub(crate) use string::parse_text;
pub use timestamp::{AssumedUtc, SecondDigits, Timestamp};

/// One way to read and write a `T`.
pub trait Adapter<T> {
    /// Reads a value.
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error>;

    /// Writes a value.
    fn write<S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error>;
}

/// An adapter as a function for serde's `serialize_with`.
pub fn write<A: Adapter<T>, T, S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
    A::write(value, serializer)
}

/// Compiles only for a type that can stand in for a model, so that the compiler names the missing trait.
pub const fn a_replacement_must_implement<T>()
where
    T: Clone + std::fmt::Debug + PartialEq + Serialize + DeserializeOwned + Send + Sync + 'static,
{
}

/// A value that deserializes through the adapter `A`.
pub(crate) struct Read<A, T>(pub(crate) T, PhantomData<A>);

impl<'de, A: Adapter<T>, T> Deserialize<'de> for Read<A, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(A::read(deserializer)?, PhantomData))
    }
}

/// A value that serializes through the adapter `A`.
pub(crate) struct Write<'a, A, T>(&'a T, PhantomData<A>);

impl<'a, A, T> Write<'a, A, T> {
    pub(crate) fn new(value: &'a T) -> Self {
        Self(value, PhantomData)
    }
}

impl<A: Adapter<T>, T> Serialize for Write<'_, A, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        A::write(self.0, serializer)
    }
}

/// Uses the type's own `Serialize` and `Deserialize`.
pub struct Plain;

impl<T: Serialize + DeserializeOwned> Adapter<T> for Plain {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
        T::deserialize(deserializer)
    }

    fn write<S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
        value.serialize(serializer)
    }
}

/// Applies `A` to the content of an `Option`.
pub struct Nullable<A>(PhantomData<A>);

impl<A: Adapter<T>, T> Adapter<Option<T>> for Nullable<A> {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
        Ok(Option::<Read<A, T>>::deserialize(deserializer)?.map(|read| read.0))
    }

    fn write<S: Serializer>(value: &Option<T>, serializer: S) -> Result<S::Ok, S::Error> {
        value.as_ref().map(Write::<A, T>::new).serialize(serializer)
    }
}

/// Applies `A` to each item of a `Vec`.
pub struct List<A>(PhantomData<A>);

impl<A: Adapter<T>, T> Adapter<Vec<T>> for List<A> {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<T>, D::Error> {
        let items = Vec::<Read<A, T>>::deserialize(deserializer)?;
        Ok(items.into_iter().map(|read| read.0).collect())
    }

    fn write<S: Serializer>(items: &Vec<T>, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(items.iter().map(Write::<A, T>::new))
    }
}

/// Applies `A` to each value of a map.
pub struct Map<A>(PhantomData<A>);

impl<A: Adapter<T>, T> Adapter<BTreeMap<String, T>> for Map<A> {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<BTreeMap<String, T>, D::Error> {
        let members = BTreeMap::<String, Read<A, T>>::deserialize(deserializer)?.into_iter();
        Ok(members.map(|(name, read)| (name, read.0)).collect())
    }

    fn write<S: Serializer>(map: &BTreeMap<String, T>, serializer: S) -> Result<S::Ok, S::Error> {
        let members = map.iter();
        serializer.collect_map(members.map(|(name, value)| (name, Write::<A, T>::new(value))))
    }
}

/// Reads `null` as an empty list or map, for the setting `null-as-empty`.
pub struct OrEmpty<A>(PhantomData<A>);

impl<A: Adapter<T>, T: Default> Adapter<T> for OrEmpty<A> {
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
        Nullable::<A>::read(deserializer).map(Option::unwrap_or_default)
    }

    fn write<S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
        A::write(value, serializer)
    }
}
