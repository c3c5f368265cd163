//! Respells, in every file, the few keywords of a schema in which Swagger 2 differs.

use std::collections::{HashMap, HashSet};

use crate::document::parts::Keys;
use crate::document::references::escaped;
use crate::document::{Document, MAIN_FILE, Node, NodeId, Value};

/// Extensions that give a subtype's tag where that is not the subtype's name.
const TAG_KEYS: [&str; 2] = ["x-discriminator-value", "x-ms-discriminator-value"];

pub(super) fn respell(document: &mut Document) {
    for (index, file) in document.files.iter_mut().enumerate() {
        if let Ok(Some(root)) = &mut file.root {
            // Another file is one schema, parameter or response, or else a mapping of several.
            let is_mapping = index != MAIN_FILE
                && root.children().all(Node::is_object)
                && !root.has("properties");
            respell_below(
                root,
                if is_mapping {
                    Keys::Names
                } else {
                    Keys::Keywords
                },
            );
        }
    }
    let mut mappings = mappings(document);
    if !mappings.is_empty() {
        document.edit_all(|node| {
            if let Some(mapping) = mappings.remove(&node.id()) {
                node.set("mapping", node.with_members(mapping));
            }
        });
    }
}

fn respell_below(node: &mut Node, keys: Keys) {
    match &mut node.value {
        Value::Array(items) => (items.iter_mut()).for_each(|it| respell_below(it, Keys::Keywords)),
        Value::Object(members) => {
            for (key, member) in members.iter_mut() {
                if let Some(keys) = keys.under(key).filter(|_| !key.starts_with("x-example")) {
                    respell_below(member, keys);
                }
            }
            if keys == Keys::Keywords {
                respell_schema(node);
            }
        }
        _ => {}
    }
}

fn respell_schema(schema: &mut Node) {
    if let Some(kind) = schema
        .get("type")
        .filter(|it| it.as_str() == Some("file"))
        .cloned()
    {
        schema.set("type", kind.with_text("string"));
        schema.set("format", kind.with_text("binary"));
    }
    if let Some(name) = schema
        .child_mut("discriminator")
        .filter(|it| it.as_str().is_some())
    {
        *name = name.with_members([("propertyName", name.clone())]);
    }
    let flag = schema
        .remove("x-nullable")
        .or(schema.remove("x-isnullable"));
    if let Some(flag) = flag.filter(|it| it.as_text() == Some("true")) {
        schema.set("nullable", flag.with_value(Value::Bool(true)));
        // OpenAPI 3.0 ignores what stands beside a `$ref`.
        if let Some(reference) = schema.remove("$ref") {
            let base = reference.with_members([("$ref", reference.clone())]);
            schema.set("allOf", reference.with_value(Value::Array(vec![base])));
        }
    }
}

/// For each `discriminator`, the subtypes among `definitions` that give their own tag.
fn mappings(document: &Document) -> HashMap<NodeId, Vec<(String, Node)>> {
    let target = |node: &Node| document.target_of(node);
    let definitions = document.root().and_then(|root| root.get("definitions"));
    let definitions = definitions.map(|it| target(it).unwrap_or(it));
    let mut mappings = HashMap::<_, Vec<_>>::new();
    for (name, written) in definitions.into_iter().flat_map(Node::members) {
        let subtype = target(written)
            .filter(|it| it.home != written.home)
            .unwrap_or(written);
        let Some(tag) = TAG_KEYS.iter().find_map(|key| subtype.text(key)) else {
            continue;
        };
        let reference = Node {
            home: MAIN_FILE,
            ..subtype.with_text(format!("#/components/schemas/{}", escaped(name)))
        };
        let (mut bases, mut seen) = (vec![subtype], HashSet::new());
        while let Some(base) = bases.pop() {
            if let Some(discriminator) = base.get("discriminator") {
                let mapping = mappings.entry(discriminator.id()).or_default();
                mapping.push((tag.to_owned(), reference.clone()));
            }
            let parts = base.get("allOf").into_iter().flat_map(Node::items);
            bases.extend(parts.chain(target(base)).filter(|it| seen.insert(it.id())));
        }
    }
    mappings
}
