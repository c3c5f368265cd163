//! The named types that have been defined so far.

use std::collections::HashSet;

use super::naming::{Hint, Naming};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Definition, Definitions, Kind, TypeId};

pub(super) struct Table<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) definitions: Definitions,
    pub(super) naming: Naming<'d>,
    /// For each definition, the hint from which the schemas inside it get their names.
    hints: Vec<Hint>,
    /// The schemas that a type of the user's stands in for, and all that is written inside them.
    pub(super) replaced: HashSet<NodeId>,
}

impl<'d> Table<'d> {
    pub(super) fn new(reader: Reader<'d>, naming: Naming<'d>) -> Self {
        Self {
            reader,
            definitions: Definitions::default(),
            naming,
            hints: Vec::new(),
            replaced: HashSet::new(),
        }
    }

    pub(super) fn define(&mut self, hint: &Hint, docs: String, kind: Kind) -> TypeId {
        let hint = self.naming.name(hint);
        self.definitions.0.push(Definition {
            name: hint.name().to_owned(),
            owner: hint.owner.clone(),
            docs,
            kind,
            replacement: None,
            several: None,
            base: None,
            same_as: None,
        });
        self.hints.push(hint);
        TypeId(self.hints.len() - 1)
    }

    pub(super) fn hint_of(&self, id: TypeId) -> Hint {
        self.hints[id.0].clone()
    }

    /// Warns of what a generated type cannot carry, unless a type of the user's stands in its place.
    pub(super) fn warn(&self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        if !self.replaced.contains(&node.id()) {
            self.reader.warn(node, message, remedy);
        }
    }
}
