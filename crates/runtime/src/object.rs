//! Reads the structs and string enums of the models.
//!
//! serde's derive writes a visitor and a loop for every type, which takes most of the time that a
//! models crate needs to compile. Here the loop is written once. A model only makes a [`Slot`] for
//! each field, has [`Members::fill`] fill them, and moves their values into itself.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{
    DeserializeSeed, Deserializer, Error, IgnoredAny, IntoDeserializer, MapAccess, SeqAccess,
    Unexpected, Visitor,
};

use crate::adapter::{Adapter, Read, parse_text};

/// A struct of the models.
pub trait Object: Sized {
    /// The struct's name.
    const NAME: &'static str;
    /// The names that the fields have on the wire, in the order of their slots.
    const FIELDS: &'static [&'static str];
    /// Whether the struct keeps the members that are not among its fields.
    const KEEPS_OTHERS: bool = false;

    /// Builds the struct from an object's members.
    fn read<'de, M: MapAccess<'de>>(members: Members<M>) -> Result<Self, M::Error>;
}

/// The `Deserialize` of a struct.
pub fn deserialize<'de, T: Object, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    let visitor = ObjectVisitor {
        reads_sequences: !deserializer.is_human_readable(),
        object: PhantomData,
    };
    if T::KEEPS_OTHERS {
        deserializer.deserialize_map(visitor)
    } else {
        deserializer.deserialize_struct(T::NAME, T::FIELDS, visitor)
    }
}

struct ObjectVisitor<T> {
    /// Binary formats write a struct as the sequence of its fields. In JSON an array is no struct.
    reads_sequences: bool,
    object: PhantomData<T>,
}

impl<'de, T: Object> Visitor<'de> for ObjectVisitor<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "struct {}", T::NAME)
    }

    fn visit_map<M: MapAccess<'de>>(self, map: M) -> Result<T, M::Error> {
        T::read(Members::new(map, T::FIELDS, &[]))
    }

    fn visit_seq<S: SeqAccess<'de>>(self, values: S) -> Result<T, S::Error> {
        if !self.reads_sequences {
            return Err(Error::invalid_type(Unexpected::Seq, &self));
        }
        let names = T::FIELDS.iter();
        self.visit_map(NamedSequence { names, values })
    }
}

/// Presents the values of a struct's fields, in order, as an object.
struct NamedSequence<S> {
    names: std::slice::Iter<'static, &'static str>,
    values: S,
}

impl<'de, S: SeqAccess<'de>> MapAccess<'de> for NamedSequence<S> {
    type Error = S::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, S::Error> {
        let name = self.names.next();
        name.map(|name| seed.deserialize((*name).into_deserializer()))
            .transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, S::Error> {
        let value = self.values.next_element_seed(seed)?;
        value.ok_or_else(|| Error::custom("the sequence ends before the struct's last field"))
    }
}

/// The members of an object, not yet read.
pub struct Members<M> {
    map: M,
    fields: &'static [&'static str],
    /// Fields that must be present even though their slots are optional. A union asks this for the
    /// fields that are required and nullable.
    also_required: &'static [&'static str],
}

impl<'de, M: MapAccess<'de>> Members<M> {
    pub(crate) fn new(
        map: M,
        fields: &'static [&'static str],
        also_required: &'static [&'static str],
    ) -> Self {
        Self {
            map,
            fields,
            also_required,
        }
    }

    /// Reads each member into the slot of its field, and skips the other members.
    pub fn fill(self, slots: &mut [&mut dyn Fill<'de, M>]) -> Result<(), M::Error> {
        self.fill_slots(slots, None)
    }

    /// Like [`Self::fill`], but gives back the other members, read with the adapter `A`.
    pub fn fill_keeping_others<A: Adapter<T>, T>(
        self,
        slots: &mut [&mut dyn Fill<'de, M>],
    ) -> Result<BTreeMap<String, T>, M::Error> {
        let mut others = BTreeMap::new();
        let mut keep = |name, map: &mut M| {
            others.insert(name, map.next_value::<Read<A, T>>()?.0);
            Ok(())
        };
        self.fill_slots(slots, Some(&mut keep))?;
        Ok(others)
    }

    fn fill_slots(
        mut self,
        slots: &mut [&mut dyn Fill<'de, M>],
        mut keep: Option<KeepOther<'_, M, M::Error>>,
    ) -> Result<(), M::Error> {
        let mut lookup = FieldLookup {
            fields: self.fields,
            expected: 0,
            keeps_others: keep.is_some(),
        };
        while let Some(key) = self.map.next_key_seed(lookup)? {
            match (key, &mut keep) {
                (Key::Field(index), _) if slots[index].is_filled() => {
                    return Err(Error::duplicate_field(self.fields[index]));
                }
                (Key::Field(index), _) => {
                    slots[index].fill(&mut self.map)?;
                    lookup.expected = index + 1;
                }
                (Key::Other(name), Some(keep)) => keep(name, &mut self.map)?,
                (Key::Other(_), None) => _ = self.map.next_value::<IgnoredAny>()?,
            }
        }
        for (slot, name) in slots.iter().zip(self.fields) {
            if !slot.is_filled() && (slot.is_required() || self.also_required.contains(name)) {
                return Err(Error::missing_field(name));
            }
        }
        Ok(())
    }
}

/// Reads and keeps the value of a member that is no field, given its name.
type KeepOther<'a, M, E> = &'a mut dyn FnMut(String, &mut M) -> Result<(), E>;

enum Key {
    Field(usize),
    /// The name is left empty unless the struct keeps such members.
    Other(String),
}

/// Finds the field that a member's name belongs to.
#[derive(Clone, Copy)]
struct FieldLookup {
    fields: &'static [&'static str],
    /// Where the search starts, as most servers write the fields in the order of their document.
    expected: usize,
    keeps_others: bool,
}

impl FieldLookup {
    fn find(self, name: &str) -> Key {
        let mut indexes = (self.expected..self.fields.len()).chain(0..self.expected);
        match indexes.find(|index| self.fields[*index] == name) {
            Some(index) => Key::Field(index),
            None if self.keeps_others => Key::Other(name.to_owned()),
            None => Key::Other(String::new()),
        }
    }
}

impl<'de> DeserializeSeed<'de> for FieldLookup {
    type Value = Key;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Key, D::Error> {
        deserializer.deserialize_identifier(self)
    }
}

impl Visitor<'_> for FieldLookup {
    type Value = Key;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the name of a field")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Key, E> {
        Ok(self.find(name))
    }

    // The csv crate gives its headers as bytes.
    fn visit_bytes<E: Error>(self, name: &[u8]) -> Result<Key, E> {
        Ok(self.find(&String::from_utf8_lossy(name)))
    }
}

/// Where the value of one field waits until the whole object is read. `A` is the field's adapter.
pub struct Slot<A, T> {
    value: Option<T>,
    is_required: bool,
    adapter: PhantomData<A>,
}

/// A slot that must be filled: [`Members::fill`] fails if the member is absent.
pub fn required<A, T>() -> Slot<A, T> {
    Slot {
        is_required: true,
        ..optional()
    }
}

/// A slot that may stay empty.
pub fn optional<A, T>() -> Slot<A, T> {
    Slot {
        value: None,
        is_required: false,
        adapter: PhantomData,
    }
}

impl<A, T> Slot<A, T> {
    /// The value of a [`required`] slot, once [`Members::fill`] has succeeded.
    pub fn value(&mut self) -> T {
        self.if_present().expect("a required slot is filled")
    }

    /// The value, where an absent member differs from `null`.
    pub fn if_present(&mut self) -> Option<T> {
        self.value.take()
    }
}

impl<A, T> Slot<A, Option<T>> {
    /// The value, where an absent member and `null` are both `None`.
    pub fn or_none(&mut self) -> Option<T> {
        self.if_present().flatten()
    }
}

/// A [`Slot`] of any type.
pub trait Fill<'de, M: MapAccess<'de>> {
    /// Reads the map's next value into the slot.
    fn fill(&mut self, map: &mut M) -> Result<(), M::Error>;
    /// Whether the slot has a value.
    fn is_filled(&self) -> bool;
    /// Whether the slot must get one.
    fn is_required(&self) -> bool;
}

impl<'de, M: MapAccess<'de>, A: Adapter<T>, T> Fill<'de, M> for Slot<A, T> {
    fn fill(&mut self, map: &mut M) -> Result<(), M::Error> {
        self.value = Some(map.next_value::<Read<A, T>>()?.0);
        Ok(())
    }

    fn is_filled(&self) -> bool {
        self.value.is_some()
    }

    fn is_required(&self) -> bool {
        self.is_required
    }
}

/// The `Deserialize` of an enum of strings.
pub fn deserialize_enum<'de, T: for<'a> From<&'a str>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    parse_text(deserializer, |text| Ok(text.into()))
}
