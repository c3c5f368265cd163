//! Warns of each declared property that its schema's type has no place for.
//!
//! Where several schemas describe one value, the value often gets the type of just one of them, as
//! with `allOf: [$ref: Address, { if: …, then: { properties: { zip: … } } }]`, which is an `Address`.
//! Those types are released, so they stay. But the stubs would accept `zip` and then drop it.

use std::collections::HashSet;

use super::types::Types;
use super::view::View;
use crate::document::{Node, NodeId};
use crate::ir::{Field, Kind, Type};

/// How far below a schema its combined properties and alternatives are followed.
const MAX_DEPTH: usize = 8;

const REMEDY: &str = "declare all the properties of this object in one schema, as an overlay can";

/// Whether other schemas can add properties to this one.
pub(super) fn is_combined(schema: &Node) -> bool {
    let keywords = [
        "allOf",
        "oneOf",
        "anyOf",
        "then",
        "else",
        "dependentSchemas",
    ];
    keywords.iter().any(|keyword| schema.has(keyword))
}

pub(super) fn warn<'d>(types: &Types<'d>, combined: &[(&'d Node, Type)]) {
    let mut search = Search {
        types,
        seen: HashSet::new(),
    };
    for (schema, ty) in combined {
        search.compare(&View::new(types.reader, schema), ty, 0);
    }
}

struct Search<'a, 'd> {
    types: &'a Types<'d>,
    seen: HashSet<(Vec<NodeId>, Type)>,
}

impl<'d> Search<'_, 'd> {
    fn compare(&mut self, view: &View<'d>, ty: &Type, depth: usize) {
        let (reader, definitions) = (self.types.reader, &self.types.definitions);
        let key = (view.parts.iter().map(|it| it.id()).collect(), ty.clone());
        if depth > MAX_DEPTH || definitions.is_replaced(ty) || !self.seen.insert(key) {
            return;
        }
        let list = view.alternatives(reader);
        let alternatives = list.into_iter().flat_map(|list| {
            let alternatives = self.types.non_null_alternatives(list).into_iter();
            alternatives.map(move |alternative| view.choosing(reader, list, alternative))
        });
        let alternatives: Vec<_> = alternatives.collect();
        match (definitions.on_wire(ty), definitions.kind_of(ty)) {
            (_, Some(Kind::Union(variants))) if variants.len() == alternatives.len() => {
                for (alternative, variant) in alternatives.iter().zip(variants) {
                    self.compare(alternative, &variant.ty, depth + 1);
                }
            }
            (_, Some(Kind::Struct { fields, others })) => {
                self.compare_fields(view, fields, others.is_some(), depth);
                let branches = view.conditional_branches();
                let branches = branches.map(|branch| view.clone().and(reader, branch));
                for wider in branches.chain(alternatives) {
                    self.compare(&wider, ty, depth + 1);
                }
            }
            (Type::List(item), _) => {
                let items = Vec::from_iter(view.parts.iter().filter_map(|it| it.get("items")));
                if items.len() > 1 {
                    self.compare(&View::of_all(reader, &items), item, depth + 1);
                }
            }
            _ => {}
        }
    }

    fn compare_fields(&mut self, view: &View<'d>, fields: &[Field], has_map: bool, depth: usize) {
        let is_forbidden = |schema: &Node| schema.as_text() == Some("false");
        for (name, schemas) in view.properties() {
            match fields.iter().find(|field| field.wire_name == name) {
                Some(field) if schemas.len() > 1 => {
                    let combined = View::of_all(self.types.reader, &schemas);
                    self.compare(&combined, &field.ty, depth + 1);
                }
                None if !has_map && !schemas.iter().any(|it| is_forbidden(it)) => {
                    let message = format!(
                        "the type of a combined schema has no field for `{name}`, so it is dropped"
                    );
                    self.types.warn(schemas[0], message, REMEDY);
                }
                _ => {}
            }
        }
        let others = view.get("additionalProperties");
        if let Some(others) = others.filter(|it| !has_map && !is_forbidden(it)) {
            let message =
                "the type of a combined schema has no map for these members, so they are dropped";
            self.types.warn(others, message, REMEDY);
        }
    }
}
