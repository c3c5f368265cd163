//! The `mapping` of a discriminator, which is searched by what its entries name.

use std::collections::HashMap;

use crate::document::{Node, NodeId};

pub(super) struct Mapping<'d> {
    pub(super) entries: Vec<Entry<'d>>,
    /// The places of the entries that have each key. A union may have thousands of alternatives.
    places: HashMap<Key<'d>, Vec<usize>>,
}

pub(super) struct Entry<'d> {
    pub(super) tag: &'d str,
    /// A reference, or the bare name of a component.
    pub(super) text: &'d str,
    /// The schema that the reference leads to.
    pub(super) target: Option<&'d Node>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key<'d> {
    Tag(&'d str),
    Text(&'d str),
    Target(NodeId),
    /// The name of a component, in an entry that leads to no schema.
    Name(&'d str),
}

impl<'d> Entry<'d> {
    /// What the entry names, however it spells that.
    pub(super) fn meaning(&self) -> Key<'d> {
        match self.target {
            Some(target) => Key::Target(target.id()),
            None => Key::Name(self.text.rsplit('/').next().unwrap_or_default()),
        }
    }
}

impl<'d> Mapping<'d> {
    pub(super) fn new(discriminator: &'d Node, follow: impl Fn(&Node) -> Option<&'d Node>) -> Self {
        let written = discriminator.get("mapping").into_iter();
        let entry = |(tag, text): (&'d str, &'d Node)| {
            let (text, target) = (text.as_str()?, follow(text));
            Some(Entry { tag, text, target })
        };
        let entries: Vec<_> = written.flat_map(Node::members).filter_map(entry).collect();
        let mut places = HashMap::<_, Vec<_>>::new();
        for (place, entry) in entries.iter().enumerate() {
            for key in [Key::Tag(entry.tag), Key::Text(entry.text), entry.meaning()] {
                places.entry(key).or_default().push(place);
            }
        }
        Self { entries, places }
    }

    /// The entries that have any of these keys, in the document's order.
    pub(super) fn find(&self, keys: &[Key<'d>]) -> impl Iterator<Item = &Entry<'d>> + use<'_, 'd> {
        let places = keys.iter().filter_map(|key| self.places.get(key));
        let mut places: Vec<_> = places.flatten().copied().collect();
        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|place| &self.entries[place])
    }
}
