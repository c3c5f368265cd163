//! Measures what of a value a variant would lose, if it were read and written back.

use std::collections::{BTreeMap, HashMap};
use std::ptr;
use std::rc::Rc;

use serde_json::Value;

/// Something about each of a few parts of the value, by the part's address.
pub(super) type ByPart<T> = HashMap<*const Value, T>;

/// The members and items that are lost, at any depth. It is cheap to clone.
#[derive(Clone, Default)]
pub(super) struct Loss {
    pub(super) parts: usize,
    /// The loss within each member or item, by its position. `None` if all is lost, or nothing.
    inside: Option<Rc<BTreeMap<usize, Loss>>>,
}

impl Loss {
    /// What `written` lacks of `original`. A union in it may be a placeholder, whose loss is known.
    pub(super) fn of(
        written: &Value,
        original: &Value,
        placeholders: &ByPart<Self>,
        sizes: &mut ByPart<usize>,
    ) -> Self {
        let mut of_part = |written: Option<&Value>, original| match written {
            Some(written) => Self::of(written, original, placeholders, sizes),
            None => Self {
                parts: size(original, sizes),
                inside: None,
            },
        };
        if written.is_null()
            && let Some(loss) = placeholders.get(&ptr::from_ref(original))
        {
            return loss.clone();
        }
        match original {
            Value::Object(members) => {
                let losses = (members.iter()).map(|(name, it)| of_part(written.get(name), it));
                Self::within(losses.enumerate())
            }
            Value::Array(items) => {
                let items = items.iter().enumerate();
                Self::within(items.map(|(index, it)| (index, of_part(written.get(index), it))))
            }
            _ => Self::default(),
        }
    }

    /// What is lost even if both variants are kept.
    pub(super) fn shared_with(&self, other: &Self) -> Self {
        match (&self.inside, &other.inside) {
            (Some(own), Some(others)) if !Rc::ptr_eq(own, others) => {
                let shared =
                    |(at, own): (&usize, &Self)| Some((*at, own.shared_with(others.get(at)?)));
                Self::within(own.iter().filter_map(shared))
            }
            _ => std::cmp::min_by_key(self, other, |loss| loss.parts).clone(),
        }
    }

    fn within(losses: impl Iterator<Item = (usize, Self)>) -> Self {
        let inside = BTreeMap::from_iter(losses.filter(|(_, loss)| loss.parts > 0));
        Self {
            parts: inside.values().map(|loss| loss.parts).sum(),
            inside: (!inside.is_empty()).then(|| Rc::new(inside)),
        }
    }
}

/// Counts a value and its parts. A variant may lose the same large part at every level above it, so
/// large counts are kept.
fn size(value: &Value, sizes: &mut ByPart<usize>) -> usize {
    const MAX_COUNTED_AGAIN: usize = 16;
    if let Some(size) = sizes.get(&ptr::from_ref(value)) {
        return *size;
    }
    let members = value.as_object().into_iter().flat_map(|it| it.values());
    let parts = members.chain(value.as_array().into_iter().flatten());
    let count = 1 + parts.map(|part| size(part, sizes)).sum::<usize>();
    if count > MAX_COUNTED_AGAIN {
        sizes.insert(value, count);
    }
    count
}
