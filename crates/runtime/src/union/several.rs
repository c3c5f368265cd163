//! Keeps the fields of a value that matches several alternatives.

use std::cell::Cell;

use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::Value;

use super::{Guard, Union};

/// How many values with several matches may lie inside one another. Each is decoded once for every
/// match, so without a limit a recursive schema would take exponential time.
const MAX_NESTING: usize = 4;

thread_local! {
    static NESTING: Cell<usize> = const { Cell::new(0) };
}

/// Counts one level of nesting for as long as it lives.
pub(super) struct Level(usize);

impl Level {
    pub(super) fn enter() -> Self {
        Self(NESTING.replace(NESTING.get() + 1))
    }
}

impl Drop for Level {
    fn drop(&mut self) {
        NESTING.set(self.0);
    }
}

/// Whether the variant declares any member of the value, or of the value's items.
pub(super) fn declares_a_member(guard: Guard, value: &Value) -> bool {
    match value {
        Value::Object(members) => members.keys().any(|name| guard.declares(name)),
        Value::Array(items) => items.iter().any(|item| declares_a_member(guard, item)),
        _ => false,
    }
}

/// Adds further matches to `first`, the variant that fits best. `others` are the indexes of the
/// other candidates. One is added only if it keeps a field of `value` that the matches so far would
/// lose.
pub(super) fn add_matches<U: Union>(
    first: U,
    others: &[usize],
    value: &Value,
    several: fn(Vec<U>) -> U,
    level: &Level,
) -> U {
    let written = |variant: &U| serde_json::to_value(variant).unwrap_or_default();
    let mut kept = written(&first);
    if parts_kept(&kept, value) == parts_kept(value, value) {
        return first;
    }
    if level.0 >= MAX_NESTING {
        return U::UNKNOWN(value.clone());
    }
    let mut matches = vec![first];
    for &index in others {
        let Ok(other) = U::from_value(index, value) else {
            continue;
        };
        let (before, mut declared) = (parts_kept(&kept, value), written(&other));
        retain_declared(U::GUARDS[index], &mut declared);
        merge(&mut kept, declared);
        if parts_kept(&kept, value) > before {
            matches.push(other);
        }
    }
    match matches.len() {
        1 => matches.remove(0),
        _ => several(matches),
    }
}

/// Of `first` and the variants at the indexes `others`, the earliest that keeps the most of `value`.
/// That tells apart the alternatives of a `oneOf` which differ only inside a field.
pub(super) fn keeping_most<U: Union>(
    first: U,
    others: &[usize],
    value: &Value,
    level: &Level,
) -> U {
    if level.0 >= MAX_NESTING {
        return first;
    }
    let kept = |variant: &U| parts_kept(&serde_json::to_value(variant).unwrap_or_default(), value);
    let (all, mut best) = (parts_kept(value, value), (kept(&first), first));
    for &index in others {
        if best.0 < all
            && let Ok(other) = U::from_value(index, value)
        {
            best = std::cmp::max_by_key((kept(&other), other), best, |(kept, _)| *kept);
        }
    }
    best.1
}

/// Drops what a variant holds only as `additional_properties`, so that a member which no alternative
/// declares never makes a further match.
fn retain_declared(guard: Guard, value: &mut Value) {
    match value {
        Value::Object(members) => members.retain(|name, _| guard.declares(name)),
        Value::Array(items) => items
            .iter_mut()
            .for_each(|item| retain_declared(guard, item)),
        _ => {}
    }
}

/// Counts the members and items of `original`, at any depth, that `written` has too.
fn parts_kept(written: &Value, original: &Value) -> usize {
    let count = |(written, original)| 1 + parts_kept(written, original);
    match (written, original) {
        (Value::Object(written), Value::Object(original)) => original
            .iter()
            .filter_map(|(name, member)| Some((written.get(name)?, member)))
            .map(count)
            .sum(),
        (Value::Array(written), Value::Array(original)) => {
            written.iter().zip(original).map(count).sum()
        }
        _ => 0,
    }
}

/// Adds what only `more` has, at any depth. Where both have a scalar, `into` keeps its own.
fn merge(into: &mut Value, more: Value) {
    match (into, more) {
        (into @ Value::Null, more) => *into = more,
        (Value::Object(into), Value::Object(more)) => {
            for (name, member) in more {
                merge(into.entry(name).or_insert(Value::Null), member);
            }
        }
        (Value::Array(into), Value::Array(more)) => {
            into.resize(into.len().max(more.len()), Value::Null);
            for (item, more) in into.iter_mut().zip(more) {
                merge(item, more);
            }
        }
        _ => {}
    }
}

/// Writes several matches as one value.
pub fn write_several<U: Serialize, S: Serializer>(
    matches: &[U],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    if matches.is_empty() {
        return Err(Error::custom("an `anyOf` needs at least one alternative"));
    }
    let mut whole = Value::Null;
    for variant in matches {
        let written = serde_json::to_value(variant).map_err(S::Error::custom)?;
        merge(&mut whole, written);
    }
    whole.serialize(serializer)
}
