//! Makes the references into the main file name the same nodes in its new tree.

use std::collections::{BTreeMap, HashMap};

use crate::diagnostics::Span;
use crate::document::references::{Broken, Faults, children_with_pointers, escaped, split};
use crate::document::{Document, MAIN_FILE, Node, NodeId};

/// Puts `new` in place of the main file's tree.
pub(super) fn move_in(document: &mut Document, mut new: Node) {
    let mut mover = Mover {
        document,
        new: &new,
        pointers: None,
        moved: HashMap::new(),
    };
    let others = document.files[MAIN_FILE + 1..]
        .iter()
        .filter_map(|it| it.tree());
    others.chain([&new]).for_each(|tree| mover.walk(tree));
    let mut moved = mover.moved;
    new.edit_all(&mut |node| {
        if let Some(reference) = moved.remove(&node.id()) {
            *node = reference;
        }
    });
    document.replace_nodes(moved);
    document.files[MAIN_FILE].root = Ok(Some(new));
}

/// The nodes of a tree with their pointers, by where they were written.
type Pointers<'a> = BTreeMap<Span, Vec<(&'a Node, String)>>;

struct Mover<'a> {
    /// It still has the old tree.
    document: &'a Document,
    new: &'a Node,
    /// Made only for a document that refers into its paths, parameters or responses.
    pointers: Option<Pointers<'a>>,
    moved: HashMap<NodeId, Node>,
}

impl Mover<'_> {
    fn walk(&mut self, node: &Node) {
        if let Some(reference) = node.reference()
            && let Some(pointer) = self.new_pointer(reference)
        {
            let moved = self
                .document
                .plain_reference(reference, MAIN_FILE, &pointer);
            self.moved.insert(reference.id(), moved);
        }
        node.children().for_each(|child| self.walk(child));
    }

    fn new_pointer(&mut self, reference: &Node) -> Option<String> {
        let (name, pointer) = split(reference.as_str()?);
        let found = || self.document.follow(reference, Faults::Ignore);
        if self.document.file_named(reference.home, name)? != MAIN_FILE {
            // Early tools wrote `$ref: Pet` for `#/definitions/Pet`.
            let is_defined = self.document.root()?.get("definitions")?.has(name);
            return (is_defined && matches!(found(), Err(Broken::Unreadable(_))))
                .then(|| format!("/components/schemas/{}", escaped(name)));
        }
        if let Some(rest) = pointer.strip_prefix("/definitions") {
            return Some(format!("/components/schemas{rest}"));
        }
        let Ok(found) = found() else {
            // It stays broken, and the message can then suggest a name that is there.
            let is_shared =
                pointer.starts_with("/parameters/") || pointer.starts_with("/responses/");
            return is_shared.then(|| format!("/components{pointer}"));
        };
        let pointers = self.pointers.get_or_insert_with(|| {
            let mut pointers = Pointers::new();
            add_pointers(self.new, String::new(), &mut pointers);
            pointers
        });
        let mut copies = pointers.get(&found.node.span)?.iter();
        let (_, pointer) = copies.find(|(copy, _)| *copy == found.node)?;
        Some(pointer.clone())
    }
}

fn add_pointers<'a>(node: &'a Node, pointer: String, pointers: &mut Pointers<'a>) {
    for (_, child, pointer) in children_with_pointers(node, &pointer) {
        add_pointers(child, pointer, pointers);
    }
    if node.is_object() {
        pointers.entry(node.span).or_default().push((node, pointer));
    }
}
