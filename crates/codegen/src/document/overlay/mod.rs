//! Applies an OpenAPI Overlay: a list of actions, each of which updates or removes what its JSONPath
//! target selects.
//!
//! What an overlay writes keeps its place in the overlay's file, so a fault in it is shown there.

mod actions;
mod no_match;
mod whole;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use actions::{Action, Effect};
use serde_json_path::PathElement;
use whole::Whole;

use super::file::File;
use super::{Document, MAIN_FILE, Node, NodeId, ReadFile, Value, references};
use crate::diagnostics::{Finding, Span};

/// A change to one node.
enum Edit {
    Replace(Node),
    Insert(String, Node),
    Append(Vec<Node>),
    RemoveChild(NodeId),
}

type Edits = HashMap<NodeId, Vec<Edit>>;

/// The keys and indexes that lead from the root to a node which a target selects.
type Route = Vec<String>;

impl Document {
    /// Whether the overlay could be applied in full. If not, its faults are reported.
    pub(super) fn apply_overlay(
        &mut self,
        path: &Path,
        named_at: Span,
        read: ReadFile<'_>,
    ) -> bool {
        let index = self.files.len();
        let mut file = File::load(path.to_owned(), index, read, &mut self.bytes_left);
        let root = std::mem::replace(&mut file.root, Ok(None));
        let mut faults = std::mem::take(&mut file.faults);
        self.files.push(file);
        match root {
            Ok(Some(mut root)) if faults.is_empty() => {
                root.edit_all(&mut |node| node.home = MAIN_FILE);
                let mut named = Vec::new();
                references::add_named_files(&root, &self.files[MAIN_FILE].path, &mut named);
                self.load_files(named, read);
                let actions = actions::read(&root, &mut faults);
                if faults.is_empty() {
                    faults = self.apply_actions(&actions);
                }
            }
            Ok(_) => {}
            Err(error) => {
                let message = format!("the overlay {} cannot be read: {error}", path.display());
                faults.push(Finding::error(named_at, message, "check the path"));
            }
        }
        let applied = faults.is_empty();
        faults.into_iter().for_each(|fault| self.report.add(fault));
        applied
    }

    fn apply_actions(&mut self, actions: &[Action<'_>]) -> Vec<Finding> {
        let mut faults = Vec::new();
        let mut json = Whole::new(self).to_json();
        for action in actions {
            let selected = action.path.query_located(&json);
            let step = |element: &PathElement<'_>| match element {
                PathElement::Name(name) => (*name).to_owned(),
                PathElement::Index(index) => index.to_string(),
            };
            let routes = selected.locations().map(|it| it.iter().map(step).collect());
            let routes: Vec<Route> = routes.collect();
            let planned = match routes.is_empty() {
                true => Err(no_match::explain(action.target, &json)),
                false => plan(&Whole::new(self), action, &routes),
            };
            match planned {
                Ok(mut edits) => {
                    self.edit_all(|node| {
                        if let Some(edits) = edits.remove(&node.id()) {
                            apply(edits, node);
                        }
                    });
                    self.refresh(&mut json, action, &routes);
                }
                Err(fault) => faults.push(fault),
            }
        }
        if !faults.is_empty() {
            Whole::new(self).report_broken_files();
        }
        faults
    }

    /// Brings the JSON that targets are run on up to date after an action. Only the part that holds
    /// all the changes is written again, so that a long overlay on a large document stays quick.
    fn refresh(&self, json: &mut serde_json::Value, action: &Action<'_>, routes: &[Route]) {
        // In a document of several files, one node may be seen in many places.
        if self.has_moved_references {
            *json = Whole::new(self).to_json();
            return;
        }
        let removes = usize::from(matches!(action.effect, Effect::Remove));
        let shared_with_first = |route: &Route| {
            let changed = &route[..route.len() - removes];
            changed
                .iter()
                .zip(&routes[0])
                .take_while(|(one, other)| one == other)
                .count()
        };
        let shared = &routes[0][..routes.iter().map(shared_with_first).min().unwrap_or(0)];
        let node = self
            .root()
            .and_then(|root| shared.iter().try_fold(root, |node, step| node.child(step)));
        let part = shared.iter().try_fold(json, |json, step| match json {
            serde_json::Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
            object => object.get_mut(step),
        });
        if let Some((part, node)) = part.zip(node) {
            *part = node.to_json();
        }
    }
}

/// The edits that an action makes to the nodes which its target selects.
fn plan(whole: &Whole<'_>, action: &Action<'_>, routes: &[Route]) -> Result<Edits, Finding> {
    let (mut edits, mut done) = (Edits::new(), HashSet::new());
    for (parent, node) in routes.iter().filter_map(|route| whole.at(route)) {
        match (&action.effect, parent) {
            (Effect::Remove, Some(parent)) => {
                let edit = Edit::RemoveChild(node.id());
                edits.entry(parent.id()).or_default().push(edit);
            }
            (Effect::Remove, None) => {
                let message = "an overlay cannot remove the whole document";
                return Err(Finding::error(
                    action.target.span,
                    message,
                    "target a part of it",
                ));
            }
            (Effect::Update(update), _) => {
                let content = whole.content(node);
                if content.is_object() && !update.is_object() {
                    let message = format!(
                        "the target is a mapping, so `update` must be one too, but is {}",
                        update.kind()
                    );
                    let remedy = "write the keys to add or change, as `key: value` pairs";
                    return Err(Finding::error(update.span, message, remedy));
                }
                let mut merger = Merger {
                    whole,
                    edits: &mut edits,
                    done: &mut done,
                };
                match content.is_array() && !update.is_array() {
                    true => merger.add(content, update, Edit::Append(vec![(*update).clone()])),
                    false => merger.merge(node, update),
                }
            }
        }
    }
    Ok(edits)
}

struct Merger<'a> {
    whole: &'a Whole<'a>,
    edits: &'a mut Edits,
    /// The pairs of a node and a part of the update that are merged already. A target may reach one
    /// node through two references, and must not append to a list twice.
    done: &'a mut HashSet<(NodeId, NodeId)>,
}

impl Merger<'_> {
    /// Mappings are merged key by key, lists are joined, and any other value is replaced.
    fn merge(&mut self, node: &Node, update: &Node) {
        // A new `$ref` replaces the old one; it is not written into the file that the old one names.
        let content = if update.has("$ref") {
            node
        } else {
            self.whole.content(node)
        };
        match (&content.value, &update.value) {
            (Value::Object(_), Value::Object(_)) => {
                for (key, new) in update.members() {
                    match node.child(key).or(content.child(key)) {
                        Some(old) => self.merge(old, new),
                        None => self.add(content, new, Edit::Insert(key.to_owned(), new.clone())),
                    }
                }
            }
            (Value::Array(_), Value::Array(items)) => {
                self.add(content, update, Edit::Append(items.clone()))
            }
            _ => self.add(node, update, Edit::Replace(update.clone())),
        }
    }

    fn add(&mut self, node: &Node, update: &Node, edit: Edit) {
        if self.done.insert((node.id(), update.id())) {
            self.edits.entry(node.id()).or_default().push(edit);
        }
    }
}

fn apply(edits: Vec<Edit>, node: &mut Node) {
    let mut removed = HashSet::new();
    for edit in edits {
        match (edit, &mut node.value) {
            (Edit::Replace(new), _) => *node = new,
            (Edit::Insert(key, new), Value::Object(members)) => drop(members.insert(key, new)),
            (Edit::Append(new), Value::Array(items)) => items.extend(new),
            (Edit::RemoveChild(child), _) => drop(removed.insert(child)),
            _ => {}
        }
    }
    // A node's id is its address, and removing a child moves the others. So all ids are read before
    // any child is removed.
    let stays: Vec<_> = node
        .children()
        .map(|it| !removed.contains(&it.id()))
        .collect();
    let mut stays = stays.into_iter();
    match &mut node.value {
        Value::Object(members) => members.retain(|_, _| stays.next() == Some(true)),
        Value::Array(items) => items.retain(|_| stays.next() == Some(true)),
        _ => {}
    }
}
