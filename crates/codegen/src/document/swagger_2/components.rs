//! Makes components of the parameters and responses that are referred to, so that the operations
//! which share one also share its Rust type.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::Converter;
use crate::document::references::{escaped, name_of_target};
use crate::document::{MAIN_FILE, Node, NodeId};

#[derive(Default)]
pub(super) struct Components<'d> {
    /// By their kind and name.
    pub(super) entries: IndexMap<&'static str, IndexMap<String, Node>>,
    /// The name and the media types of the component that was made of each node.
    made: HashMap<(&'static str, NodeId), (String, Vec<&'d str>)>,
}

impl<'d> Components<'d> {
    pub(super) fn add(
        &mut self,
        kind: &'static str,
        name: &str,
        old: &Node,
        media_types: &[&'d str],
        new: Node,
    ) {
        let entries = self.entries.entry(kind).or_default();
        entries.insert(name.to_owned(), new);
        let made = self.made.entry((kind, old.id()));
        made.or_insert_with(|| (name.to_owned(), media_types.to_vec()));
    }
}

impl<'d> Converter<'d> {
    /// What stands in place of `written`: a reference to a component if it is a reference, and else
    /// the result of `convert`. A component has one set of media types, so an operation that
    /// `produces` or `consumes` others gets a copy of its own.
    pub(super) fn shared(
        &mut self,
        kind: &'static str,
        written: &'d Node,
        media_types: &[&'d str],
        convert: impl FnOnce(&mut Self) -> Node,
    ) -> Node {
        let (Some(reference), old) = (written.reference(), self.resolve(written)) else {
            return convert(self);
        };
        let name = match self.components.made.get(&(kind, old.id())) {
            Some((name, own)) if own == media_types => name.clone(),
            Some(_) => return convert(self),
            None => {
                let (name, new) = (name_of_target(reference), convert(self));
                let entries = self.components.entries.get(kind);
                if entries.is_some_and(|it| it.contains_key(&name)) {
                    return new;
                }
                self.components.add(kind, &name, old, media_types, new);
                name
            }
        };
        let mut reference = reference.with_text(format!("#/components/{kind}/{}", escaped(&name)));
        reference.home = MAIN_FILE;
        let mut shared = written.clone();
        shared.set("$ref", reference);
        shared
    }
}
