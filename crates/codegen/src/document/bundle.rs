//! Joins a document's files into one, for a server to publish or a user to read.
//!
//! A schema, parameter or response from another file becomes an entry of `components`, under the
//! name by which it was referred to. A path or an operation is written where its `$ref` was.

use std::collections::{HashMap, HashSet, VecDeque};

use indexmap::IndexMap;

use super::parts::Part;
use super::references::{Faults, MAX_HOPS, children_with_pointers, escaped, name_of_target};
use super::{Document, Node, NodeId, Value};
use crate::diagnostics::Finding;
use crate::output::MARKER;

impl Document {
    /// The whole document as JSON, marked as generated. A broken reference stays as it is.
    pub(crate) fn bundle(&self) -> String {
        let Some(root) = self.root() else {
            return String::new();
        };
        let joined = (self.has_moved_references).then(|| self.joined(root, Faults::Ignore));
        let marker = root.with_text(MARKER);
        let mut members = IndexMap::from([("x-generated", &marker)]);
        let own = joined.as_ref().unwrap_or(root).members();
        members.extend(own.filter(|(key, _)| *key != "x-generated"));
        json_text(members)
    }

    /// The whole document as JSON. Broken references are reported.
    pub(crate) fn checked_bundle(&self, root: &Node) -> String {
        json_text(self.joined(root, Faults::Report).members())
    }

    fn joined(&self, root: &Node, faults: Faults) -> Node {
        let mut bundler = Bundler {
            document: self,
            faults,
            pointers: HashMap::new(),
            taken: HashSet::new(),
            last_numbers: HashMap::new(),
            pending: VecDeque::new(),
            open: Vec::new(),
        };
        bundler.place(root, "#".to_owned());
        bundler.place_components(root);
        let mut bundle = bundler.copy(root, Some(Part::Root), "#");
        while let Some((node, part, kind, name)) = bundler.pending.pop_front() {
            let copy = bundler.copy(node, Some(part), &component_pointer(kind, &name));
            let components = mapping_under(&mut bundle, "components");
            if let Some(entries) = components.and_then(|it| mapping_under(it, kind)) {
                entries.set(&name, copy);
            }
        }
        bundle
    }
}

struct Bundler<'d> {
    document: &'d Document,
    faults: Faults,
    /// Where each node is in the bundle, once that is decided.
    pointers: HashMap<NodeId, String>,
    /// The pointers of the entries of `components`.
    taken: HashSet<String>,
    /// For each name that new entries share, the number that the last one got after it.
    last_numbers: HashMap<String, usize>,
    /// The new entries of `components` that are yet to be copied, each with its kind and name.
    pending: VecDeque<(&'d Node, Part, &'static str, String)>,
    /// The targets that are being written in place of a `$ref`, to notice one that contains itself.
    open: Vec<NodeId>,
}

impl<'d> Bundler<'d> {
    /// Decides that a node and all in it will be at `pointer`, unless they have a place already.
    fn place(&mut self, node: &Node, pointer: String) {
        if !self.pointers.contains_key(&node.id()) {
            for (_, child, pointer) in children_with_pointers(node, &pointer) {
                self.place(child, pointer);
            }
            self.pointers.insert(node.id(), pointer);
        }
    }

    /// With `Pet: { $ref: pet.yaml }` under `components`, the schema in `pet.yaml` goes there.
    fn place_components(&mut self, root: &'d Node) {
        let document = self.document;
        let target = |node: &Node| document.target_of(node);
        let members = |node: &'d Node| {
            let chain = std::iter::successors(Some(node), |node| target(node));
            chain
                .take(MAX_HOPS)
                .flat_map(Node::members)
                .filter(|(key, _)| *key != "$ref")
        };
        let mut entries = Vec::new();
        for (kind, list) in root.get("components").into_iter().flat_map(members) {
            entries.extend(members(list).map(|(name, it)| (it, component_pointer(kind, name))));
        }
        let targets =
            (entries.iter()).filter_map(|(it, pointer)| Some((target(it)?, pointer.clone())));
        for (node, pointer) in entries.iter().cloned().chain(targets) {
            self.place(node, pointer.clone());
            self.taken.insert(pointer);
        }
    }

    /// The node as it stands at `pointer` in the bundle. With no `part`, it may be data.
    fn copy(&mut self, node: &'d Node, part: Option<Part>, pointer: &str) -> Node {
        let mut pointers = children_with_pointers(node, pointer).map(|(.., pointer)| pointer);
        let mut copy = node.map(|key, child| {
            let pointer = pointers.next().unwrap_or_default();
            match key {
                "mapping" if node.has("propertyName") => child.map(|_, it| self.mapped(it)),
                _ => self.copy(child, part.and_then(|part| part_under(part, key)), &pointer),
            }
        });
        // Under an `$id`, other tools would start each pointer at that schema and not at the root.
        if node.text("$id").is_some() {
            copy.remove("$id");
        }
        let Some((reference, target)) = node
            .reference()
            .and_then(|it| Some((it, self.target(it, part)?)))
        else {
            return copy;
        };
        // OpenAPI allows no `$ref` in place of these, or many tools follow none.
        let is_repeated = matches!(
            part,
            Some(Part::Path | Part::Operation | Part::Each(Part::Message(_)))
        ) && target.home != node.home;
        let own_place = self.place_of(reference, target, part, pointer);
        let is_here = (own_place == pointer || is_repeated) && !self.open.contains(&target.id());
        if !is_here || self.open.len() > MAX_HOPS {
            copy.set("$ref", reference.with_text(own_place));
            return copy;
        }
        self.open.push(target.id());
        let mut content = self.copy(target, part, pointer);
        self.open.pop();
        if let Value::Object(beside) = copy.value {
            for (key, member) in beside.into_iter().filter(|(key, _)| key != "$ref") {
                content.set(&key, member);
            }
        }
        content
    }

    /// A value of a discriminator's `mapping`, which is a reference or a component's name.
    fn mapped(&mut self, value: &Node) -> Node {
        match self.document.follow(value, Faults::Ignore) {
            Ok(found) => value.with_text(self.place_of(value, found.node, Some(Part::Schema), "")),
            Err(_) => value.clone(),
        }
    }

    /// What a reference names. A `$ref` in an example or an extension may name any file on the
    /// disk, which must not be published, so it is followed only into files of the document.
    fn target(&self, reference: &Node, part: Option<Part>) -> Option<&'d Node> {
        let faults = part.map_or(Faults::Ignore, |_| self.faults);
        match self.document.follow(reference, faults) {
            Ok(found) if part.is_some() || self.pointers.contains_key(&found.node.id()) => {
                Some(found.node)
            }
            Ok(found) => self.document.files[found.file]
                .used
                .get()
                .then_some(found.node),
            Err(broken) => {
                if faults == Faults::Report {
                    self.document
                        .report_broken(reference, broken, Finding::error);
                }
                None
            }
        }
    }

    /// A target's pointer in the bundle. One that has none yet becomes a component, or else goes `here`.
    fn place_of(
        &mut self,
        reference: &Node,
        target: &'d Node,
        part: Option<Part>,
        here: &str,
    ) -> String {
        if let Some(pointer) = self.pointers.get(&target.id()) {
            return pointer.clone();
        }
        let pointer = match part {
            Some(Part::Schema) => self.add_component(reference, target, Part::Schema, "schemas"),
            Some(part @ Part::Message(kind)) => self.add_component(reference, target, part, kind),
            _ => here.to_owned(),
        };
        self.place(target, pointer.clone());
        pointer
    }

    fn add_component(
        &mut self,
        reference: &Node,
        target: &'d Node,
        part: Part,
        kind: &'static str,
    ) -> String {
        let is_barred = |c: char| !c.is_ascii_alphanumeric() && !"._-".contains(c);
        let stem = name_of_target(reference).replace(is_barred, "_");
        let mut name = stem.clone();
        let number = self
            .last_numbers
            .entry(component_pointer(kind, &stem))
            .or_insert(1);
        while name.is_empty() || !self.taken.insert(component_pointer(kind, &name)) {
            *number += 1;
            name = format!("{stem}{number}");
        }
        let pointer = component_pointer(kind, &name);
        self.pending.push_back((target, part, kind, name));
        pointer
    }
}

/// The part under a key, with those that no generated code depends on.
fn part_under(part: Part, key: &str) -> Option<Part> {
    match (part, key) {
        (Part::Schema, "$defs" | "definitions") => Some(Part::Each(&Part::Schema)),
        (Part::Root, "webhooks") => Some(Part::Each(&Part::Path)),
        (Part::Operation | Part::Components, "callbacks") => {
            Some(Part::Each(&Part::Each(&Part::Path)))
        }
        (Part::Components | Part::Message(_) | Part::MediaType, "examples") => {
            Some(Part::Each(&Part::Message("examples")))
        }
        (Part::Components | Part::Message(_), "links") => Some(Part::Each(&Part::Message("links"))),
        (Part::Components, "mediaTypes") => Some(Part::Each(&Part::MediaType)),
        (Part::Message("links"), _) => None,
        _ => part.child(key).map(|(part, _)| part),
    }
}

fn component_pointer(kind: &str, name: &str) -> String {
    format!("#/components/{}/{}", escaped(kind), escaped(name))
}

/// The member under a key, which is made an empty mapping if it is absent.
fn mapping_under<'n>(parent: &'n mut Node, key: &str) -> Option<&'n mut Node> {
    if !parent.has(key) {
        parent.set(key, parent.with_members::<String>([]));
    }
    parent.child_mut(key)
}

fn json_text<'n>(members: impl IntoIterator<Item = (&'n str, &'n Node)>) -> String {
    let mut text = Vec::new();
    let mut serializer = serde_json::Serializer::pretty(&mut text);
    let _ = serde::Serializer::collect_map(&mut serializer, members);
    String::from_utf8(text).unwrap_or_default() + "\n"
}
