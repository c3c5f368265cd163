//! One of the two versions, with the names by which messages call its schemas.

use std::collections::{HashMap, VecDeque};

use super::shape::Shape;
use crate::document::{Node, NodeId, Reader};
use crate::ir::Api;
use crate::schema::Keyword::{AdditionalProperties, AllOf, AnyOf, Items, OneOf, Properties};
use crate::schema::{Families, Forms, Schema, Schemas};

pub(super) struct Side<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) root: &'d Node,
    pub(super) api: &'d Api,
    schemas: &'d Schemas<'d>,
    families: Families<'d>,
    /// The name of each component schema and of each schema inside one, such as `Pet.tags[]`.
    names: HashMap<NodeId, String>,
}

impl<'d> Side<'d> {
    pub(super) fn new(schemas: &'d Schemas<'d>, root: &'d Node, api: &'d Api) -> Self {
        let mut side = Self {
            reader: schemas.reader,
            root,
            api,
            schemas,
            families: Families::default(),
            names: HashMap::new(),
        };
        let components = side.components("schemas");
        side.families = Families::new(schemas, root, &components);
        let read = |(name, node): (&str, &'d Node)| (name.to_owned(), schemas.read(node));
        let mut pending = VecDeque::from_iter(components.into_iter().map(read));
        while let Some((name, schema)) = pending.pop_front() {
            if side.names.contains_key(&schema.id()) {
                continue;
            }
            let members = [AllOf, AnyOf, OneOf].map(|keyword| schema.list(keyword));
            let parts = members
                .into_iter()
                .flatten()
                .chain(schema.in_another_file());
            pending.extend(parts.map(|part| (name.clone(), part)));
            let fields = schema.named(Properties);
            pending.extend(fields.map(|(field, inner)| (format!("{name}.{field}"), inner)));
            for (keyword, suffix) in [(Items, "[]"), (AdditionalProperties, ".*")] {
                pending.extend(schema.inner(keyword).map(|it| (name.clone() + suffix, it)));
            }
            side.names.insert(schema.id(), name);
        }
        side
    }

    /// The shape that the schema at this node gives. With no schema, a value may be anything.
    pub(super) fn shape(&self, schema: Option<&'d Node>) -> Shape<'d> {
        Shape::new(schema.map(|node| self.schemas.read(node)))
    }

    pub(super) fn forms(&self, shape: &Shape<'d>) -> Option<Forms<'d>> {
        Forms::new(&shape.merged, &self.families)
    }

    pub(super) fn components(&self, kind: &str) -> Vec<(&'d str, &'d Node)> {
        let components = self.root.get("components");
        let components = components.and_then(|node| self.reader.resolve(node));
        components.map_or_else(Vec::new, |components| self.reader.members(components, kind))
    }

    /// The members of the mapping under a key, with references followed and extensions left out.
    pub(super) fn resolved(&self, parent: &'d Node, key: &str) -> Vec<(&'d str, &'d Node)> {
        let members = self.reader.members(parent, key).into_iter();
        members
            .filter(|(name, _)| key == "headers" || !name.starts_with("x-"))
            .filter_map(|(name, node)| Some((name, self.reader.resolve(node)?)))
            .collect()
    }

    pub(super) fn name_of(&self, schema: &Schema<'d>) -> Option<&str> {
        self.names.get(&schema.id()).map(String::as_str)
    }
}
