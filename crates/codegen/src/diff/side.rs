//! One of the two versions, with the names by which messages call its schemas.

use std::collections::{HashMap, VecDeque};

use super::schema::Schema;
use crate::document::{Document, Node, NodeId, Reader};
use crate::ir::Api;

pub(super) struct Side<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) root: &'d Node,
    pub(super) api: &'d Api,
    /// The name of each component schema and of each schema inside one, such as `Pet.tags[]`.
    names: HashMap<NodeId, String>,
    /// For each `discriminator`, the components that extend its schema through `allOf`.
    subtypes: HashMap<NodeId, Vec<(&'d str, &'d Node)>>,
}

impl<'d> Side<'d> {
    pub(super) fn new(document: &'d Document, api: &'d Api) -> Option<Self> {
        let (reader, root) = Reader::new(document)?;
        let mut side = Self {
            reader,
            root,
            api,
            names: HashMap::new(),
            subtypes: HashMap::new(),
        };
        for (name, node) in side
            .components("schemas")
            .into_iter()
            .filter(|(_, node)| node.has("allOf"))
        {
            if let Some(inherited) = Schema::new(reader, [node])
                .last("discriminator")
                .filter(|_| !node.has("discriminator"))
            {
                side.subtypes
                    .entry(inherited.id())
                    .or_default()
                    .push((name, node));
            }
        }
        let mut pending: VecDeque<_> = side
            .components("schemas")
            .into_iter()
            .map(|(name, node)| (name.to_owned(), node))
            .collect();
        while let Some((name, node)) = pending.pop_front() {
            if side.names.contains_key(&node.id()) {
                continue;
            }
            let elsewhere = reader
                .target(node)
                .filter(|target| target.home != node.home);
            let combined = ["allOf", "anyOf", "oneOf"]
                .into_iter()
                .filter_map(|key| node.get(key));
            pending.extend(
                combined
                    .flat_map(Node::items)
                    .chain(elsewhere)
                    .map(|part| (name.clone(), part)),
            );
            let fields = node.get("properties").into_iter().flat_map(Node::members);
            pending.extend(fields.map(|(field, schema)| (format!("{name}.{field}"), schema)));
            pending.extend(node.get("items").map(|items| (format!("{name}[]"), items)));
            pending.extend(
                node.get("additionalProperties")
                    .map(|others| (format!("{name}.*"), others)),
            );
            side.names.insert(node.id(), name);
        }
        Some(side)
    }

    pub(super) fn components(&self, kind: &str) -> Vec<(&'d str, &'d Node)> {
        let components = self
            .root
            .get("components")
            .and_then(|node| self.reader.resolve(node));
        components
            .map(|components| self.reader.members(components, kind))
            .unwrap_or_default()
    }

    /// The members of the mapping under a key, with references followed and extensions left out.
    pub(super) fn resolved(&self, parent: &'d Node, key: &str) -> Vec<(&'d str, &'d Node)> {
        let members = self.reader.members(parent, key).into_iter();
        members
            .filter(|(name, _)| key == "headers" || !name.starts_with("x-"))
            .filter_map(|(name, node)| Some((name, self.reader.resolve(node)?)))
            .collect()
    }

    /// The components that extend a schema which has a `discriminator`. There are none if a `oneOf` or
    /// `anyOf` lists them, as they are then compared as alternatives, or if the schema is itself one.
    pub(super) fn subtypes_of(&self, schema: &Schema<'d>) -> &[(&'d str, &'d Node)] {
        let all = schema
            .last("discriminator")
            .and_then(|discriminator| self.subtypes.get(&discriminator.id()));
        let is_one_of_them = |all: &[(&str, &Node)]| {
            all.iter().any(|(_, subtype)| {
                schema
                    .most_specific_first()
                    .any(|part| part.id() == subtype.id())
            })
        };
        let is_listed = schema.last("oneOf").or(schema.last("anyOf")).is_some();
        all.filter(|all| !is_listed && !is_one_of_them(all))
            .map_or(&[], Vec::as_slice)
    }

    pub(super) fn name_of(&self, schema: &Node) -> Option<&str> {
        self.names.get(&schema.id()).map(String::as_str)
    }
}
