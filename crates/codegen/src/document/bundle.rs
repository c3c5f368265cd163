//! Writes a document as one JSON text, for a server to publish.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::references::{Faults, children_with_pointers};
use super::{Document, MAIN_FILE, Node, NodeId, Value};
use crate::output::MARKER;

impl Document {
    /// The main file as JSON, with each other file that it needs under `x-files`.
    pub(crate) fn bundle(&self) -> String {
        let files = self.files.iter().enumerate();
        let trees: Vec<_> = files
            .filter_map(|(index, file)| Some((index, file.tree().filter(|_| file.used.get())?)))
            .collect();
        let Some(&(MAIN_FILE, root)) = trees.first() else {
            return String::new();
        };
        let marker = root.with_value(Value::String(MARKER.to_owned()));
        let (main, others);
        let mut members = IndexMap::from([("x-generated", &marker)]);
        let root = if self.has_moved_references {
            (main, others) = self.with_references_redirected(&trees);
            let x_files = others.children().next().map(|_| ("x-files", &others));
            main.members().chain(x_files).collect()
        } else {
            Vec::from_iter(root.members())
        };
        members.extend(root.into_iter().filter(|(key, _)| *key != "x-generated"));
        let mut text = Vec::new();
        let mut serializer = serde_json::Serializer::pretty(&mut text);
        let _ = serde::Serializer::collect_map(&mut serializer, members);
        String::from_utf8(text).unwrap_or_default() + "\n"
    }

    /// The main file and a mapping of the others, with each `$ref` a pointer into the bundle.
    fn with_references_redirected(&self, trees: &[(usize, &Node)]) -> (Node, Node) {
        let mut pointers = HashMap::new();
        for &(index, tree) in trees {
            let start = match index {
                MAIN_FILE => "#".to_owned(),
                _ => format!("#/x-files/{index}"),
            };
            add_pointers(tree, start, &mut pointers);
        }
        let others = trees[1..].iter();
        let others =
            others.map(|(index, tree)| (index.to_string(), self.redirected(tree, &pointers)));
        let main = self.redirected(trees[0].1, &pointers);
        let others = main.with_value(Value::Object(Box::new(others.collect())));
        (main, others)
    }

    fn redirected(&self, node: &Node, pointers: &HashMap<NodeId, String>) -> Node {
        let redirect = |text: &Node| {
            let target = self.follow(text, Faults::Ignore).ok()?.node;
            Some(text.with_value(Value::String(pointers.get(&target.id())?.clone())))
        };
        let mut copy = node.map(|key, child| match key {
            "$ref" if child.as_str().is_some() => redirect(child).unwrap_or_else(|| child.clone()),
            "mapping" if node.has("propertyName") => {
                child.map(|_, value| redirect(value).unwrap_or_else(|| value.clone()))
            }
            _ => self.redirected(child, pointers),
        });
        // Under an `$id`, other tools would start each pointer at that schema and not at the root.
        if let (Some(_), Value::Object(members)) = (node.text("$id"), &mut copy.value) {
            members.shift_remove("$id");
        }
        copy
    }
}

fn add_pointers(node: &Node, pointer: String, pointers: &mut HashMap<NodeId, String>) {
    for (_, child, pointer) in children_with_pointers(node, &pointer) {
        add_pointers(child, pointer, pointers);
    }
    pointers.insert(node.id(), pointer);
}
