//! Warns of each declared property that its schema's type has no place for.
//!
//! Where several schemas describe one value, the value often gets the type of just one of them, as
//! with `allOf: [$ref: Address, { if: …, then: { properties: { zip: … } } }]`, which is an `Address`.
//! Those types are released, so they stay. But the stubs would accept `zip` and then drop it.

use std::collections::HashSet;

use super::table::Table;
use crate::document::NodeId;
use crate::ir::{Field, Kind, Type};
use crate::schema::{Keyword, Merged, Schema};

/// How far below a schema its combined properties and alternatives are followed.
const MAX_DEPTH: usize = 8;

const REMEDY: &str = "declare all the properties of this object in one schema, as an overlay can";

pub(super) fn warn<'d>(table: &Table<'d>, combined: &[(&'d Schema<'d>, Type)]) {
    let seen = HashSet::new();
    let mut search = Search { table, seen };
    for (schema, ty) in combined {
        search.compare(&schema.merged(), ty, 0);
    }
}

struct Search<'a, 'd> {
    table: &'a Table<'d>,
    seen: HashSet<(Vec<NodeId>, Type)>,
}

impl<'d> Search<'_, 'd> {
    fn compare(&mut self, merged: &Merged<'d>, ty: &Type, depth: usize) {
        let definitions = &self.table.definitions;
        let key = (merged.parts.iter().map(|it| it.id()).collect(), ty.clone());
        if depth > MAX_DEPTH || definitions.is_replaced(ty) || !self.seen.insert(key) {
            return;
        }
        let alternatives = merged.alternatives().into_iter().flat_map(|list| {
            let alternatives = list.other_than_null();
            alternatives.map(move |alternative| merged.choosing(list, alternative))
        });
        let alternatives: Vec<_> = alternatives.collect();
        match (definitions.on_wire(ty), definitions.kind_of(ty)) {
            (_, Some(Kind::Union(variants))) if variants.len() == alternatives.len() => {
                for (alternative, variant) in alternatives.iter().zip(variants) {
                    self.compare(alternative, &variant.ty, depth + 1);
                }
            }
            (_, Some(Kind::Struct { fields, others })) => {
                self.compare_fields(merged, fields, others.is_some(), depth);
                let branches = merged.conditional_branches();
                let branches = branches.map(|branch| merged.clone().and(branch));
                for wider in branches.chain(alternatives) {
                    self.compare(&wider, ty, depth + 1);
                }
            }
            (Type::List(item), _) if merged.each_inner(Keyword::Items).count() > 1 => {
                let items = Merged::of_all(merged.each_inner(Keyword::Items));
                self.compare(&items, item, depth + 1);
            }
            _ => {}
        }
    }

    fn compare_fields(
        &mut self,
        merged: &Merged<'d>,
        fields: &[Field],
        has_map: bool,
        depth: usize,
    ) {
        for (name, property) in merged.properties() {
            match fields.iter().find(|field| field.wire_name == name) {
                Some(field) if property.schemas.len() > 1 => {
                    self.compare(&property.merged(), &field.ty, depth + 1);
                }
                None if !has_map && !property.schemas.iter().any(|it| it.is_false()) => {
                    let message = format!(
                        "the type of a combined schema has no field for `{name}`, so it is dropped"
                    );
                    self.table.warn(property.schemas[0].node, message, REMEDY);
                }
                _ => {}
            }
        }
        let others = merged.inner(Keyword::AdditionalProperties);
        if let Some(others) = others.filter(|it| !has_map && !it.is_false()) {
            let message =
                "the type of a combined schema has no map for these members, so they are dropped";
            self.table.warn(others.node, message, REMEDY);
        }
    }
}
