//! Writes a document as one JSON text, for a server to publish.

use indexmap::IndexMap;

use super::{Document, Node, Value, split_reference};
use crate::output::MARKER;

impl Document {
    /// The main file as JSON, with each other file that it needs under `x-files`.
    pub(crate) fn bundle(&self) -> String {
        let mut trees = self
            .files
            .iter()
            .enumerate()
            .filter(|(_, file)| file.used.get())
            .filter_map(|(index, file)| {
                let mut tree = file.root.as_ref().ok()?.clone()?;
                self.redirect_references(&mut tree, index);
                Some((index.to_string(), tree))
            });
        let Some((
            _,
            Node {
                span,
                value: Value::Object(mut members),
            },
        )) = trees.next()
        else {
            return String::new();
        };
        members.shift_insert(
            0,
            "x-generated".to_owned(),
            Node {
                span,
                value: Value::String(MARKER.to_owned()),
            },
        );
        let others: IndexMap<_, _> = trees.collect();
        if !others.is_empty() {
            members.insert(
                "x-files".to_owned(),
                Node {
                    span,
                    value: Value::Object(Box::new(others)),
                },
            );
        }
        serde_json::to_string_pretty(&Node {
            span,
            value: Value::Object(members),
        })
        .unwrap_or_default()
            + "\n"
    }

    fn redirect_references(&self, node: &mut Node, file: usize) {
        match &mut node.value {
            Value::Array(items) => items
                .iter_mut()
                .for_each(|item| self.redirect_references(item, file)),
            Value::Object(members) => {
                if let Some(Node {
                    value: Value::String(reference),
                    ..
                }) = members.get_mut("$ref")
                {
                    let (name, pointer) = split_reference(reference);
                    match self.file_named(file, name) {
                        Some(0) => *reference = format!("#{pointer}"),
                        Some(other) => *reference = format!("#/x-files/{other}{pointer}"),
                        None => {}
                    }
                }
                members
                    .values_mut()
                    .for_each(|member| self.redirect_references(member, file));
            }
            _ => {}
        }
    }
}
