//! Finds which item of the old version is which of the new.

use std::collections::{HashMap, VecDeque};

/// Gives the text by which an item is matched, or `None` if this key does not apply to it.
pub(super) type Key<'k, T> = &'k dyn Fn(&T) -> Option<String>;

/// Each item with its counterpart, if it has one. Keys are tried in turn on the items that are left.
pub(super) fn pair_up<'a, T>(
    old: &'a [T],
    new: &'a [T],
    keys: &[Key<'_, T>],
) -> Vec<(Option<&'a T>, Option<&'a T>)> {
    let mut counterparts = vec![None; old.len()];
    let mut unclaimed: Vec<_> = new.iter().map(Some).collect();
    for key in keys {
        let mut by_name = HashMap::<_, VecDeque<_>>::new();
        for (index, item) in unclaimed.iter().enumerate() {
            if let Some(name) = item.and_then(key) {
                by_name.entry(name).or_default().push_back(index);
            }
        }
        for (item, counterpart) in old
            .iter()
            .zip(&mut counterparts)
            .filter(|(_, counterpart)| counterpart.is_none())
        {
            *counterpart =
                key(item).and_then(|name| unclaimed[by_name.get_mut(&name)?.pop_front()?].take());
        }
    }
    let added = unclaimed
        .into_iter()
        .flatten()
        .map(|item| (None, Some(item)));
    old.iter()
        .map(Some)
        .zip(counterparts)
        .chain(added)
        .collect()
}

/// Pairs items whose names are equal after `spelling`, such as `str::to_lowercase` for headers.
pub(super) fn by_name<'a, T: Clone>(
    old: &[(&'a str, T)],
    new: &[(&'a str, T)],
    spelling: fn(&str) -> String,
) -> Vec<(&'a str, Option<T>, Option<T>)> {
    let pairs = pair_up(old, new, &[&|(name, _)| Some(spelling(name))]);
    let value = |item: Option<&(&str, T)>| item.map(|(_, value)| value.clone());
    pairs
        .into_iter()
        .filter_map(|(old, new)| Some((new.or(old)?.0, value(old), value(new))))
        .collect()
}
