//! Finds the unions in which one value can match two variants.

use std::collections::HashSet;

use crate::ir::{Definitions, Kind, Type, TypeId, Variant, VariantTag};
use crate::names::Scope;

/// Gives the union of an `anyOf` the variant `Several`, if its alternatives overlap.
pub(in crate::lower) fn add_variant_for_overlaps(definitions: &mut Definitions, union: TypeId) {
    let variants = definitions.variants_of(union);
    let objects: Vec<_> = (variants.iter())
        .filter_map(|variant| Some((variant, depth_of_fields(definitions, &variant.ty)?)))
        .collect();
    // One field usually tells all apart, and then no pair of a thousand variants need be compared.
    let mut tags = objects.iter().take(1).flat_map(|(first, _)| &first.tags);
    let all = || objects.iter().map(|(variant, _)| *variant);
    let overlaps = !tags.any(|tag| tells_all_apart(&tag.field, all()))
        && objects.iter().enumerate().any(|(index, (one, depth))| {
            let mut earlier = objects[..index].iter();
            earlier.any(|(other, theirs)| depth == theirs && !are_kept_apart(one, other))
        });
    if overlaps {
        let mut names = Scope::new(&[], "");
        for variant in variants {
            names.take(variant.name.clone());
        }
        definitions[union].several = Some(names.pascal("several"));
    }
}

/// Whether every variant always has a tag in this field, and no two share a value.
fn tells_all_apart<'a>(field: &str, mut variants: impl Iterator<Item = &'a Variant>) -> bool {
    let mut seen = HashSet::new();
    variants.all(|variant| {
        variant.tags.iter().any(|tag| {
            tag.field == field
                && (tag.is_discriminator || variant.required.contains(&tag.field))
                && tag.values.iter().all(|value| seen.insert(value))
        })
    })
}

fn are_kept_apart(one: &Variant, other: &Variant) -> bool {
    one.tags.iter().any(|tag| {
        let is_disjoint = |theirs: &VariantTag| {
            theirs.field == tag.field && !theirs.values.iter().any(|it| tag.values.contains(it))
        };
        let is_required = |variant: &Variant| variant.required.contains(&tag.field);
        (tag.is_discriminator || is_required(one) || is_required(other))
            && other.tags.iter().any(is_disjoint)
    })
}

/// How many lists lie around the objects that a type holds; `None` if it holds no declared fields.
fn depth_of_fields(definitions: &Definitions, ty: &Type) -> Option<usize> {
    let is_object = |ty| {
        matches!(
            definitions.kind_of(ty),
            Some(Kind::Struct { .. } | Kind::Union(_))
        )
    };
    match (definitions.on_wire(ty), definitions.kind_of(ty)) {
        (Type::List(item), _) => Some(1 + depth_of_fields(definitions, item)?),
        (_, Some(Kind::Struct { .. })) => Some(0),
        (_, Some(Kind::Union(nested))) => nested.iter().any(|it| is_object(&it.ty)).then_some(0),
        _ => None,
    }
}
