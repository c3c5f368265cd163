//! Works out what an action changes in which file, and then changes it.

use std::collections::{BTreeMap, HashSet};

use super::whole::{Place, Placed, Whole};
use crate::diagnostics::{Finding, Span};
use crate::document::{Document, Node, NodeId, Value};

/// The changes to one node.
#[derive(Default)]
struct Edit {
    replacement: Option<Node>,
    members: Vec<(String, Node)>,
    items: Vec<Node>,
    /// The keys or indexes of the children to remove.
    removed: HashSet<String>,
}

#[derive(Default)]
pub(super) struct Edits(BTreeMap<Place, Edit>);

/// A part of an update that replaces a value of another kind, such as a list in place of a string.
pub(super) struct Clash {
    pub(super) span: Span,
    pub(super) old: &'static str,
    pub(super) new: &'static str,
}

pub(super) struct Plan<'d> {
    whole: Whole<'d>,
    edits: Edits,
    clashes: Vec<Clash>,
    /// The pairs of a list and a part of the update that are joined already. A target may reach one
    /// list through two references, and must not append to it twice.
    joined: HashSet<(NodeId, NodeId)>,
}

impl<'d> Plan<'d> {
    pub(super) fn new(whole: Whole<'d>) -> Self {
        Self {
            whole,
            edits: Edits::default(),
            clashes: Vec::new(),
            joined: HashSet::new(),
        }
    }

    pub(super) fn finish(self) -> (Edits, Vec<Clash>) {
        (self.edits, self.clashes)
    }

    /// `written` is the JSONPath that selected the target.
    pub(super) fn remove(&mut self, target: Placed<'d>, written: &Node) -> Result<(), Finding> {
        let mut parent = target.place;
        let step = parent.steps.pop().ok_or_else(|| {
            let message = "an overlay cannot remove the whole document";
            Finding::error(written.span, message, "target a part of it")
        })?;
        self.edit(parent).removed.insert(step);
        Ok(())
    }

    pub(super) fn update(&mut self, target: Placed<'d>, update: &Node) -> Result<(), Finding> {
        let content = self.whole.content(&target);
        if content.node.is_object() && !update.is_object() {
            let message = format!(
                "the target is a mapping, so its update must be one too, but is {}",
                update.kind()
            );
            let remedy = "give the keys to add or change, as `key: value` pairs";
            return Err(Finding::error(update.span, message, remedy));
        }
        match content.node.is_array() && !update.is_array() {
            true => self.append(content, update, std::slice::from_ref(update)),
            false => self.merge(target, update),
        }
        Ok(())
    }

    /// Mappings are merged key by key, lists are joined, and any other value is replaced.
    fn merge(&mut self, target: Placed<'d>, update: &Node) {
        // A new `$ref` replaces the old one; it is not written into the file that the old one names.
        let content = match update.has("$ref") {
            true => target.clone(),
            false => self.whole.content(&target),
        };
        match (&content.node.value, &update.value) {
            (Value::Object(_), Value::Object(_)) => {
                for (key, new) in update.members() {
                    match target.child(key).or_else(|| content.child(key)) {
                        Some(old) => self.merge(old, new),
                        None => {
                            let edit = self.edit(content.place.clone());
                            edit.members.push((key.to_owned(), new.clone()));
                        }
                    }
                }
            }
            (Value::Array(_), Value::Array(items)) => self.append(content, update, items),
            _ => {
                let is_nested = |node: &Node| node.is_object() || node.is_array();
                if !content.node.is_null() && (is_nested(content.node) || is_nested(update)) {
                    self.clashes.push(Clash {
                        span: update.span,
                        old: content.node.kind(),
                        new: if update.is_null() {
                            "`null`"
                        } else {
                            update.kind()
                        },
                    });
                }
                self.edit(target.place).replacement = Some(update.clone());
            }
        }
    }

    fn append(&mut self, list: Placed<'d>, update: &Node, items: &[Node]) {
        if self.joined.insert((list.node.id(), update.id())) {
            self.edit(list.place).items.extend_from_slice(items);
        }
    }

    fn edit(&mut self, place: Place) -> &mut Edit {
        self.edits.0.entry(place).or_default()
    }
}

impl Edits {
    /// Gives the places whose nodes were added, replaced or removed.
    pub(super) fn apply(self, document: &mut Document) -> Vec<Place> {
        let mut changed = Vec::new();
        // Children go before their parent, as removing an item moves the ones after it.
        for (place, edit) in self.0.into_iter().rev() {
            let Ok(Some(root)) = &mut document.files[place.file].root else {
                continue;
            };
            if let Some(node) = (place.steps.iter()).try_fold(root, |node, it| node.child_mut(it)) {
                edit.apply(node, &place, &mut changed);
            }
        }
        // A `$ref` decides what is seen in place of the mapping that holds it.
        for place in &mut changed {
            place.steps.pop_if(|step| step == "$ref");
        }
        changed
    }
}

impl Edit {
    fn apply(self, node: &mut Node, place: &Place, changed: &mut Vec<Place>) {
        match (self.replacement, &mut node.value) {
            (Some(replacement), _) => {
                *node = replacement;
                changed.push(place.clone());
            }
            (None, Value::Object(members)) => {
                let keys = self.members.iter().map(|(key, _)| key).chain(&self.removed);
                changed.extend(keys.map(|key| place.and(key)));
                members.extend(self.members);
                // Removing one key moves the members after it, and `retain` looks at them all.
                match Vec::from_iter(&self.removed)[..] {
                    [] => {}
                    [key] => drop(members.shift_remove(key)),
                    _ => members.retain(|key, _| !self.removed.contains(key)),
                }
            }
            (None, Value::Array(items)) if self.removed.is_empty() => {
                let added = items.len()..items.len() + self.items.len();
                changed.extend(added.map(|index| place.and(index.to_string())));
                items.extend(self.items);
            }
            (None, Value::Array(items)) => {
                let mut stays = (0_usize..).map(|index| !self.removed.contains(&index.to_string()));
                items.retain(|_| stays.next() == Some(true));
                changed.push(place.clone());
            }
            (None, _) => {}
        }
    }
}
