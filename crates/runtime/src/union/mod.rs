//! Picks the variant of a `oneOf` or `anyOf` that a value belongs to.
//!
//! serde's untagged enums take the first variant that decodes. As models ignore unknown fields, that
//! is often the wrong one. Here each variant has a [`Guard`], and the best fit is tried first.

mod guard;
mod several;
mod tag;

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{DeserializeOwned, Error, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;

use crate::adapter::{Adapter, List, Map, Read, has_arbitrary_precision};
use crate::object::{Members, Object};
pub use guard::Guard;
pub use several::write_several;
pub use tag::{Tag, write_tagged};

/// The enum of a `oneOf` or `anyOf`.
pub trait Union: Serialize + Sized {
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
    // With serde_json's `arbitrary_precision`, a visitor is shown each number as an object. Only
    // `Value` tells those from real objects.
    if has_arbitrary_precision() {
        return choose_from(deserializer);
    }
    deserializer.deserialize_any(UnionVisitor(PhantomData))
}

/// Decodes the content of a variant with the adapter `A`. An error names the field at fault.
pub fn read<A: Adapter<T>, T>(value: &Value) -> serde_json::Result<T> {
    match serde_path_to_error::deserialize::<_, Read<A, T>>(value) {
        Ok(read) => Ok(read.0),
        Err(error) if error.path().iter().next().is_none() => Err(error.into_inner()),
        Err(error) => Err(Error::custom(error)),
    }
}

/// The value less a tag that the variant does not declare, which would otherwise be read as one of
/// its typed `additionalProperties`.
pub fn without_tag(value: &Value, field: &str) -> Value {
    let mut value = value.clone();
    if let Value::Object(members) = &mut value {
        members.remove(field);
    }
    value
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

/// Decodes the variant that fits best. A value that passes no guard is unknown; one that passes a
/// guard but is no variant is an error.
fn choose<U: Union, E: Error>(value: Value) -> Result<U, E> {
    let candidates = candidates(U::GUARDS, &value);
    let mut first_error = None;
    for (place, (index, fit)) in candidates.iter().enumerate() {
        if let Some(name) = fit.ruled_out_by() {
            first_error.get_or_insert_with(|| Error::missing_field(name));
            continue;
        }
        let rest = &candidates[place + 1..];
        let others = match U::SEVERAL {
            Some(_) => further_matches(U::GUARDS, rest, &value),
            None => rivals(fit, rest, &value),
        };
        let level = (!others.is_empty()).then(several::Level::enter);
        match (U::from_value(*index, &value), level) {
            (Ok(first), Some(level)) => {
                return Ok(match U::SEVERAL {
                    Some(all) => several::add_matches(first, &others, &value, all, &level),
                    None => several::keeping_most(first, &others, &value, &level),
                });
            }
            (Ok(only), None) => return Ok(only),
            (Err(error), _) => _ = first_error.get_or_insert(error),
        }
    }
    first_error.map_or_else(|| Ok(U::UNKNOWN(value)), |error| Err(E::custom(error)))
}

/// The index and the fit of each variant that is worth trying, the best first.
fn candidates(guards: &[Guard], value: &Value) -> Vec<(usize, guard::Fit)> {
    let fits = guards.iter().enumerate();
    let mut candidates: Vec<_> = fits
        .filter_map(|(index, guard)| Some((index, guard.fit(value)?)))
        .collect();
    candidates.sort_by_key(|(_, fit)| Reverse(fit.rank()));
    match candidates[..] {
        [(_, best), ..] if best.is_named => candidates.retain(|(_, fit)| fit.is_named),
        // The value lacks its discriminator and fits two variants equally, so it is `Unknown`.
        [(_, best), (_, next), ..]
            if best.lacks_discriminator
                && next.lacks_discriminator
                && best.missing.is_none()
                && best.rank() == next.rank() =>
        {
            candidates.clear();
        }
        _ => {}
    }
    candidates
}

/// The indexes of the candidates that could keep a field of the value.
fn further_matches(guards: &[Guard], rest: &[(usize, guard::Fit)], value: &Value) -> Vec<usize> {
    let complete = rest.iter().filter(|(_, fit)| fit.missing.is_none());
    complete
        .map(|(index, _)| *index)
        .filter(|index| several::declares_a_member(guards[*index], value))
        .collect()
}

/// The indexes of the candidates that the guards cannot tell from the `best` one: those that fit as
/// well, or all of them if the value has a member that `best` forbids.
fn rivals(best: &guard::Fit, rest: &[(usize, guard::Fit)], value: &Value) -> Vec<usize> {
    let has_parts = value.is_object() || value.is_array();
    let is_rival = |fit: &guard::Fit| {
        has_parts
            && fit.missing.is_none()
            && (best.has_forbidden_member || fit.rank() == best.rank())
    };
    let rivals = rest.iter().filter(|(_, fit)| is_rival(fit));
    rivals.map(|(index, _)| *index).collect()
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
        choose(Value::Null)
    }

    fn visit_none<E: Error>(self) -> Result<U, E> {
        choose(Value::Null)
    }
}
