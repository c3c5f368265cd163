//! A document of several files, seen as the one tree that an overlay's targets are run on.
//!
//! A `$ref` that leads into a file other than the main one is seen as what it names. The exception
//! is a `$ref` to something that `components` lists: as in a document of one file, that is seen under
//! `components`, and is a plain `$ref` elsewhere.

use std::collections::HashMap;

use crate::diagnostics::Span;
use crate::document::references::{MAX_HOPS, Move};
use crate::document::{Document, MAIN_FILE, Node};

/// The keys and indexes that lead to a node from the root of the whole tree.
pub(super) type Route = Vec<String>;

/// The keys and indexes that lead to a node from the root of its own file. Unlike a node's id, it
/// outlasts an edit elsewhere.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Place {
    pub(super) file: usize,
    pub(super) steps: Vec<String>,
}

impl Place {
    pub(super) fn and(&self, step: impl Into<String>) -> Self {
        let mut place = self.clone();
        place.steps.push(step.into());
        place
    }

    /// The steps from this place down to another, if that is here or below.
    pub(super) fn steps_to<'a>(&self, other: &'a Self) -> Option<&'a [String]> {
        (other.steps.strip_prefix(&self.steps[..])).filter(|_| self.file == other.file)
    }
}

#[derive(Clone)]
pub(super) struct Placed<'d> {
    pub(super) place: Place,
    pub(super) node: &'d Node,
}

impl Placed<'_> {
    pub(super) fn child(&self, step: &str) -> Option<Self> {
        let node = self.node.child(step)?;
        let place = self.place.and(step);
        Some(Self { place, node })
    }
}

/// For a place that is or that is named by entries of `components`, where those entries were
/// written. It is seen only in the first of them.
pub(super) type Listed = HashMap<Place, Vec<Span>>;

#[derive(Clone, Copy)]
pub(super) struct Whole<'d> {
    pub(super) document: &'d Document,
    pub(super) listed: &'d Listed,
}

impl<'d> Whole<'d> {
    /// Where a node's `$ref` leads, and the node there if there is one. `None` if it stays in the
    /// main file.
    pub(super) fn lead(self, node: &Node) -> Option<(Place, Option<&'d Node>)> {
        let reference = node
            .reference()
            .filter(|_| self.document.has_moved_references)?;
        let (mut file, mut steps) = (MAIN_FILE, Vec::new());
        let found = self.document.trace(reference, &mut |next| match next {
            Move::ToFile(next) => (file, steps) = (next, Vec::new()),
            Move::ToChild(step) => steps.push(step.to_owned()),
        });
        (file != MAIN_FILE).then(|| (Place { file, steps }, found.map(|found| found.node)))
    }

    /// Whether `node`, whose `$ref` leads to `place`, is seen as what is there.
    pub(super) fn shows(self, node: &Node, place: &Place) -> bool {
        let entry = self.listed.get(place).and_then(|entries| entries.first());
        entry.is_none_or(|entry| *entry == node.span)
    }

    /// A node, then the target that replaces it, and so on while the target is a `$ref` too.
    pub(super) fn chain(self, start: Placed<'d>) -> Vec<Placed<'d>> {
        let next = |last: &Placed<'d>| {
            let (place, node) = self.lead(last.node)?;
            let node = node.filter(|_| self.shows(last.node, &place))?;
            Some(Placed { place, node })
        };
        std::iter::successors(Some(start), next)
            .take(MAX_HOPS)
            .collect()
    }

    /// The node whose members or items targets see in this node's place.
    pub(super) fn content(self, node: &Placed<'d>) -> Placed<'d> {
        self.chain(node.clone())
            .pop()
            .unwrap_or_else(|| node.clone())
    }

    pub(super) fn at(self, route: &[String]) -> Option<Placed<'d>> {
        self.at_noting_targets(route, |_| {})
    }

    /// Like [`Self::at`], and tells `note` of the target of each `$ref` that the route passes.
    pub(super) fn at_noting_targets(
        self,
        route: &[String],
        mut note: impl FnMut(&'d Node),
    ) -> Option<Placed<'d>> {
        let root = Placed {
            place: Place {
                file: MAIN_FILE,
                steps: Vec::new(),
            },
            node: self.document.root()?,
        };
        route.iter().try_fold(root, |node, step| {
            let chain = self.chain(node);
            // An overlay cannot select a `$ref` that is replaced by its target. So only the last
            // node of the chain can have that key.
            let hidden = if step == "$ref" { chain.len() - 1 } else { 0 };
            let mut parents = chain.iter().enumerate().skip(hidden);
            let (hops, child) = parents.find_map(|(hops, it)| Some((hops, it.child(step)?)))?;
            chain[1..=hops].iter().for_each(|target| note(target.node));
            Some(child)
        })
    }

    /// A copy of what is seen in a node's place. The references inside it stay references.
    pub(super) fn copy_of(self, node: Placed<'d>) -> Node {
        let mut chain = self.chain(node.clone());
        let mut copy = chain.pop().unwrap_or(node).node.clone();
        let beside = chain.iter().rev().flat_map(|it| it.node.members());
        for (key, member) in beside.filter(|(key, _)| *key != "$ref") {
            copy.set(key, member.clone());
        }
        copy
    }
}
