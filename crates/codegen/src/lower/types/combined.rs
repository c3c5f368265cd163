//! Gives a field to each declared property that its schema's type has no place for.
//!
//! Where several schemas describe one value, the value often gets the type of just one of them, as
//! with `allOf: [$ref: Address, { if: …, then: { properties: { zip: … } } }]`, which is an `Address`.
//! Those types are released, so they stay, and `Address` gains an optional `zip`. It holds any value,
//! because other schemas share the struct and may say something else of that member, or nothing.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::table::Table;
use crate::document::NodeId;
use crate::ir::{Field, Kind, Type, TypeId};
use crate::names::Scope;
use crate::schema::{Keyword, Merged, Schema};

/// How far below a schema its combined properties and alternatives are followed.
const MAX_DEPTH: usize = 8;

/// `combined` has the schemas to which others can add properties, each with its type.
pub(super) fn keep_properties<'d>(table: &mut Table<'d>, combined: &[(&'d Schema<'d>, Type)]) {
    let mut search = Search {
        table,
        seen: HashSet::new(),
        missing: IndexMap::new(),
    };
    for (schema, ty) in combined {
        search.compare(&schema.merged(), ty, 0);
    }
    for (id, missing) in search.missing {
        if let Kind::Struct { fields, .. } = &mut table.definitions[id].kind {
            let mut names = Scope::new(&[], "");
            fields.iter().for_each(|it| names.take(it.name.clone()));
            fields.extend(missing.into_iter().map(|wire_name| Field {
                docs: "A member that only some uses of this type declare.".to_owned(),
                ..Field::untyped(names.snake(wire_name), wire_name)
            }));
        }
    }
}

struct Search<'a, 'd> {
    table: &'a Table<'d>,
    seen: HashSet<(Vec<NodeId>, Type)>,
    /// The properties that each struct has no field for.
    missing: IndexMap<TypeId, IndexSet<&'d str>>,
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
                let missing = self.compare_fields(merged, fields, depth);
                if let (None, Some(id)) = (others, definitions.on_wire(ty).held()) {
                    self.missing.entry(id).or_default().extend(missing);
                    self.warn_of_other_members(merged);
                }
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

    /// Gives the properties that have no field.
    fn compare_fields(
        &mut self,
        merged: &Merged<'d>,
        fields: &[Field],
        depth: usize,
    ) -> Vec<&'d str> {
        let types: IndexMap<_, _> = fields.iter().map(|it| (&*it.wire_name, &it.ty)).collect();
        let mut missing = Vec::new();
        for (name, property) in merged.properties() {
            match types.get(name) {
                Some(ty) if property.schemas.len() > 1 => {
                    self.compare(&property.merged(), ty, depth + 1)
                }
                None if !property.schemas.iter().any(|it| it.is_false()) => missing.push(name),
                _ => {}
            }
        }
        missing
    }

    fn warn_of_other_members(&self, merged: &Merged<'d>) {
        let others = merged.inner(Keyword::AdditionalProperties);
        if let Some(others) = others.filter(|others| !others.is_false()) {
            self.table.warn(
                others.node,
                "the type of a combined schema has no map for these members, so they are dropped",
                "declare all the properties of this object in one schema, as an overlay can",
            );
        }
    }
}
