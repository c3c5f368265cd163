//! Replaces each `$ref` that stands where OpenAPI allows none with a copy of what it names.
//!
//! Bundlers resolve a `$ref` wherever it stands, so documents that are split over files use one in
//! place of `properties`, of a `description`, and so on.

use std::collections::{HashMap, HashSet};

use super::parse::measure;
use super::parts::{Part, Rule};
use super::references::{Faults, MAX_HOPS, children_with_pointers, split};
use super::{Document, Node, NodeId, Value};
use crate::diagnostics::Finding;

/// Limits on copying: the bytes in all, and the copies inside one another. Past either, each schema
/// of a `properties` mapping gets a `$ref` of its own in place of a copy.
const MAX_COPIED_BYTES: usize = 4 << 20;
const MAX_NESTED_COPIES: usize = 8;

struct Inliner<'d> {
    document: &'d Document,
    is_3_2: bool,
    pending: Vec<(&'d Node, Part)>,
    seen: HashSet<NodeId>,
    /// The nodes that are being copied, the outermost first.
    copying: Vec<NodeId>,
    copied_bytes: usize,
}

impl Document {
    pub(super) fn inline_references(&mut self) {
        let Some(root) = self.root() else { return };
        let mut inliner = Inliner {
            document: self,
            is_3_2: root.text("openapi").is_some_and(|it| it.starts_with("3.2")),
            pending: vec![(root, Part::Root)],
            seen: HashSet::new(),
            copying: Vec::new(),
            copied_bytes: 0,
        };
        let mut copies = HashMap::new();
        while let Some((node, part)) = inliner.pending.pop() {
            inliner.queue_target(node, part);
            for (key, child) in node.members().chain(node.items().iter().map(|it| ("", it))) {
                let Some((part, rule)) = part.child(key) else {
                    continue;
                };
                match inliner.replacement(node, child, part, rule) {
                    Some(copy) => drop(copies.insert(child.id(), copy)),
                    None => inliner.pending.push((child, part)),
                }
            }
        }
        self.replace_nodes(copies);
    }
}

impl<'d> Inliner<'d> {
    /// Queues the target of a node's `$ref`, to be walked as the same kind of part. Only the
    /// reference tells whether another file holds a schema, a response or something else.
    fn queue_target(&mut self, node: &Node, part: Part) {
        if let Some(reference) = node.reference()
            && let Ok(found) = self.document.follow(reference, Faults::Ignore)
            && self.seen.insert(found.node.id())
        {
            self.pending.push((found.node, part));
        }
    }

    /// What replaces `node`, if it is a `$ref` that must not stay.
    fn replacement(
        &mut self,
        parent: &Node,
        node: &'d Node,
        part: Part,
        rule: Rule,
    ) -> Option<Node> {
        let reference = node.reference()?;
        let is_new = self.is_3_2
            || !self.copying.is_empty()
            || parent.get("properties").and_then(Node::reference).is_some();
        match rule {
            // A mapping such as `responses` may add members of its own beside the `$ref`.
            Rule::Keep if matches!(part, Part::Each(_)) && node.children().any(Node::is_object) => {
            }
            Rule::Keep => return None,
            Rule::CopyIfNew if !is_new => {
                let message = "a `$ref` in this place does not shape the Rust types";
                let remedy = "write the value in place, or say `openapi: 3.2.0`";
                let warning = Finding::warning(reference.span, message, remedy);
                self.document.report.add(warning);
                return None;
            }
            Rule::Copy | Rule::CopyIfNew => {}
        }
        self.resolved(node, part, rule, MAX_HOPS)
    }

    /// A copy of what a node's `$ref` names, with the members that stand beside the `$ref`.
    fn resolved(
        &mut self,
        node: &'d Node,
        part: Part,
        rule: Rule,
        hops_left: usize,
    ) -> Option<Node> {
        let reference = node.reference()?;
        if let Some(text) = self.text_file(reference).filter(|_| part == Part::Text) {
            return Some(node.with_value(Value::String(text.to_owned())));
        }
        let faults = if part == Part::Text {
            Faults::Ignore
        } else {
            Faults::Report
        };
        let target = match self.document.follow(reference, faults) {
            Ok(found) if hops_left > 0 => found.node,
            Ok(_) => {
                let message = "this reference leads only to other references, in a loop";
                let fault = Finding::error(reference.span, message, "define one of them in place");
                self.document.report.add(fault);
                return Some(node.with_value(Value::Null));
            }
            // A broken reference in place of `properties` becomes the schema of one property. So it
            // is reported like any other, and only if a chosen operation reaches it.
            Err(_) if part == Part::Each(&Part::Schema) && rule == Rule::Copy => {
                return Some(node.map(|_, member| match member.id() == reference.id() {
                    true => reference.with_reference(reference.as_str().unwrap_or_default()),
                    false => member.clone(),
                }));
            }
            Err(broken) => {
                self.document
                    .report_broken(reference, broken, Finding::warning);
                return None;
            }
        };
        let mut copy = match target.reference() {
            Some(_) => self.resolved(target, part, rule, hops_left - 1)?,
            None => self.copy_of_target(reference, target, part, rule),
        };
        if let Value::Object(members) = &mut copy.value {
            for (key, member) in node.members().filter(|(key, _)| *key != "$ref") {
                members.insert(key.to_owned(), self.copy_of_child(node, key, member, part));
            }
        }
        Some(copy)
    }

    fn copy_of_target(
        &mut self,
        reference: &Node,
        target: &'d Node,
        part: Part,
        rule: Rule,
    ) -> Node {
        self.copied_bytes += measure(target).0;
        let are_schemas = part == Part::Each(&Part::Schema);
        // Copying the entries of `components.schemas` would give each a second Rust type, and
        // copying a node into itself would never end.
        let must_stop = (are_schemas && rule == Rule::Keep)
            || self.copying.contains(&target.id())
            || self.copying.len() >= MAX_NESTED_COPIES
            || self.copied_bytes > MAX_COPIED_BYTES;
        if !must_stop {
            self.copying.push(target.id());
            let copy = target.map(|key, child| self.copy_of_child(target, key, child, part));
            self.copying.pop();
            return copy;
        }
        if !are_schemas {
            return target.clone();
        }
        if self.seen.insert(target.id()) {
            self.pending.push((target, part));
        }
        let (name, pointer) = split(reference.as_str().unwrap_or_default());
        let start = format!("{name}#{pointer}");
        let mut texts = children_with_pointers(target, &start).map(|(.., text)| text);
        target.map(|_, _| reference.with_reference(texts.next().unwrap_or_default()))
    }

    fn copy_of_child(
        &mut self,
        parent: &Node,
        key: &str,
        child: &'d Node,
        parent_part: Part,
    ) -> Node {
        let Some((part, rule)) = parent_part.child(key) else {
            return child.clone();
        };
        self.replacement(parent, child, part, rule)
            .unwrap_or_else(|| {
                self.queue_target(child, part);
                child.map(|key, inner| self.copy_of_child(child, key, inner, part))
            })
    }

    /// The text of the Markdown or plain text file that a reference names.
    fn text_file(&self, reference: &Node) -> Option<&'d str> {
        let file = self
            .document
            .file_named(reference.home, reference.as_str()?)?;
        let file = &self.document.files[file];
        let is_text = matches!(file.path.extension()?.to_str()?, "md" | "markdown" | "txt");
        (is_text && file.root.is_ok()).then_some(&file.source.text)
    }
}
