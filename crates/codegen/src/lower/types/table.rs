//! The named types that have been defined so far, and how each gets its name.

use std::collections::HashSet;

use crate::document::{Node, NodeId, Reader};
use crate::ir::{Definition, Definitions, Kind, TypeId};
use crate::names::{PRELUDE, Scope};

/// What to call the type of a schema, should it need a name.
#[derive(Clone, Debug)]
pub(in crate::lower) struct Hint {
    name: String,
    owner: String,
    /// Whether the name was reserved for this schema, as a component's is. If not, `define` makes
    /// it unique.
    is_reserved: bool,
}

impl Hint {
    pub(in crate::lower) fn new(owner: &str) -> Self {
        Self {
            name: owner.to_owned(),
            owner: owner.to_owned(),
            is_reserved: false,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The hint for a schema inside this one: `Pet` and `owner` give `PetOwner`.
    pub(in crate::lower) fn and(&self, word: &str) -> Self {
        Self {
            name: format!("{} {word}", self.name),
            ..Self::new(&self.owner)
        }
    }
}

pub(super) struct Table<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) definitions: Definitions,
    pub(super) names: Scope,
    /// The schemas that a type of the user's stands in for, and all that is written inside them.
    pub(super) replaced: HashSet<NodeId>,
}

impl<'d> Table<'d> {
    pub(super) fn new(reader: Reader<'d>) -> Self {
        Self {
            reader,
            definitions: Definitions::default(),
            names: Scope::new(&[PRELUDE, &["Bytes", "ProblemType"]], "model"),
            replaced: HashSet::new(),
        }
    }

    /// Keeps a name for the component that has this key, so that no other type takes it.
    pub(super) fn reserve(&mut self, key: &str) -> Hint {
        Hint {
            is_reserved: true,
            ..Hint::new(&self.names.pascal(key))
        }
    }

    pub(super) fn define(&mut self, hint: &Hint, docs: String, kind: Kind) -> TypeId {
        let name = match hint.is_reserved {
            true => hint.name.clone(),
            false => self.names.pascal(&hint.name),
        };
        self.definitions.0.push(Definition {
            name,
            owner: hint.owner.clone(),
            docs,
            kind,
            replacement: None,
            several: None,
            base: None,
        });
        TypeId(self.definitions.0.len() - 1)
    }

    /// The hint from which the schemas inside a defined type get their names.
    pub(super) fn hint_of(&self, id: TypeId) -> Hint {
        let definition = &self.definitions[id];
        Hint {
            name: definition.name.clone(),
            ..Hint::new(&definition.owner)
        }
    }

    /// Warns of what a generated type cannot carry, unless a type of the user's stands in its place.
    pub(super) fn warn(&self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        if !self.replaced.contains(&node.id()) {
            self.reader.warn(node, message, remedy);
        }
    }
}
