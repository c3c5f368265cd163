//! A document of several files, seen as the one tree that an overlay's targets are run on.
//!
//! A `$ref` that leads into a file other than the main one is seen as what it names. The exception
//! is a `$ref` to something that `components` lists: as in a document of one file, that is seen under
//! `components`, and is a plain `$ref` elsewhere.

use std::collections::{HashMap, HashSet};

use serde_json::Value as Json;

use crate::diagnostics::Finding;
use crate::document::references::{Broken, Faults, MAX_HOPS};
use crate::document::{Document, MAIN_FILE, Node, NodeId, Value};

/// Bounds the size of the tree. Past this many nodes, only the first `$ref` to a target is
/// expanded, and later ones stay as they are.
const MAX_NODES: usize = 2_000_000;

pub(super) struct Whole<'d> {
    document: &'d Document,
    /// For each entry of `components`, and for the node in another file that such an entry refers
    /// to, the id of that entry.
    components: HashMap<NodeId, NodeId>,
}

#[derive(Default)]
struct Progress {
    nodes: usize,
    seen: HashSet<NodeId>,
    /// The targets of the references that are being expanded, to notice one that contains itself.
    open: Vec<NodeId>,
}

impl<'d> Whole<'d> {
    pub(super) fn new(document: &'d Document) -> Self {
        let mut whole = Self {
            document,
            components: HashMap::new(),
        };
        let all = document.root().and_then(|root| root.get("components"));
        let kinds = all
            .into_iter()
            .flat_map(|all| whole.content(all).children());
        let entries: Vec<_> = kinds
            .flat_map(|kind| whole.content(kind).children())
            .collect();
        let mut components = HashMap::from_iter(entries.iter().map(|it| (it.id(), it.id())));
        for entry in entries {
            if let Some(target) = whole.inlined_target(entry) {
                components.entry(target.id()).or_insert(entry.id());
            }
        }
        whole.components = components;
        whole
    }

    /// The target of a node's `$ref`, if an overlay sees that in place of the `$ref`.
    fn inlined_target(&self, node: &Node) -> Option<&'d Node> {
        let found = self
            .document
            .follow(node.reference()?, Faults::Ignore)
            .ok()?;
        let component = self.components.get(&found.node.id());
        let is_seen = found.file != MAIN_FILE && component.is_none_or(|it| *it == node.id());
        is_seen.then_some(found.node)
    }

    /// A node, then the target that replaces it, and so on while the target is a `$ref` too.
    fn chain(&self, node: &'d Node) -> impl Iterator<Item = &'d Node> {
        std::iter::successors(Some(node), |node| self.inlined_target(node)).take(MAX_HOPS)
    }

    /// The node whose members or items targets see in this node's place.
    pub(super) fn content(&self, node: &'d Node) -> &'d Node {
        self.chain(node).last().unwrap_or(node)
    }

    /// The node at the end of some keys and indexes, and its parent in the file that holds it.
    pub(super) fn at(&self, route: &[String]) -> Option<(Option<&'d Node>, &'d Node)> {
        route
            .iter()
            .try_fold((None, self.document.root()?), |(_, node), step| {
                let chain: Vec<_> = self.chain(node).collect();
                // An overlay cannot select a `$ref` that is replaced by its target. So only the
                // last node of the chain can have that key.
                let hidden = if step == "$ref" { chain.len() - 1 } else { 0 };
                let mut parents = chain.into_iter().skip(hidden);
                parents.find_map(|parent| Some((Some(parent), parent.child(step)?)))
            })
    }

    pub(super) fn to_json(&self) -> Json {
        let root = self.document.root();
        root.map_or(Json::Null, |root| {
            self.json_of(root, &mut Progress::default())
        })
    }

    fn json_of(&self, node: &'d Node, progress: &mut Progress) -> Json {
        progress.nodes += 1;
        let target = self.inlined_target(node).filter(|target| {
            let is_first_sight = progress.seen.insert(target.id());
            !progress.open.contains(&target.id())
                && progress.open.len() < MAX_HOPS
                && (is_first_sight || progress.nodes < MAX_NODES)
        });
        let mut json = match (target, &node.value) {
            (Some(target), _) => {
                progress.open.push(target.id());
                let json = self.json_of(target, progress);
                progress.open.pop();
                json
            }
            (None, Value::Object(_)) => Json::Object(serde_json::Map::new()),
            (None, Value::Array(items)) => {
                items.iter().map(|it| self.json_of(it, progress)).collect()
            }
            (None, _) => node.to_json(),
        };
        if let Json::Object(members) = &mut json {
            for (key, member) in node
                .members()
                .filter(|(key, _)| target.is_none() || *key != "$ref")
            {
                members.insert(key.to_owned(), self.json_of(member, progress));
            }
        }
        json
    }

    /// Reports each YAML or JSON file that is missing or cannot be parsed, since that may be why a
    /// target selects nothing.
    pub(super) fn report_broken_files(&self) {
        let document = self.document;
        let mut pending = Vec::from_iter(document.files.iter().filter_map(|file| file.tree()));
        while let Some(node) = pending.pop() {
            pending.extend(node.children());
            let is_data = |text: &str| {
                [".yaml", ".yml", ".json"]
                    .iter()
                    .any(|it| text.contains(it))
            };
            if let Some(reference) = node
                .reference()
                .filter(|it| it.as_str().is_some_and(is_data))
                && let Err(broken @ Broken::Unreadable(_)) =
                    document.follow(reference, Faults::Report)
            {
                document.report_broken(reference, broken, Finding::warning);
            }
        }
    }
}
