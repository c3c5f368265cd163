//! Lowers `oneOf`, `anyOf` and lists of types.

use super::naming::Hint;
use super::resolver::Resolver;
use super::table::Table;
use super::variant_names;
use crate::ir::{Type, Variant, VariantTag};
use crate::lower::docs;
use crate::schema::{Alternatives, JsonType, Merged, Tag, Tagging};

/// A variant that holds values of `content`.
pub(super) fn variant(
    name: String,
    ty: &Type,
    content: &Merged<'_>,
    tag: Option<&Tag<'_>>,
) -> Variant {
    Variant {
        name,
        docs: String::new(),
        ty: ty.non_null().clone(),
        boxed: false,
        tags: Vec::from_iter(tag.map(variant_tag)),
        required: content.always_present().map(str::to_owned).collect(),
        is_closed: false,
    }
}

fn variant_tag(tag: &Tag<'_>) -> VariantTag {
    let nested = tag.nested.iter().map(|it| it.as_ref().map(variant_tag));
    VariantTag {
        field: tag.property.to_owned(),
        values: tag.values.iter().map(|&value| value.to_owned()).collect(),
        is_discriminator: true,
        is_text: tag.is_text,
        sent: tag.sent.map(str::to_owned),
        nested: nested.collect(),
    }
}

/// A variant for each of a schema's JSON types.
pub(super) fn of_types<'d>(
    resolver: &mut Resolver<'d>,
    merged: &Merged<'d>,
    hint: &Hint,
) -> Vec<Variant> {
    let mut names = variant_names::scope();
    let of_type = |json: JsonType| {
        let ty = resolver.type_of_one(json, merged, &hint.and(json.name()));
        variant(names.pascal(json.name()), &ty, merged, None)
    };
    merged.types().into_iter().map(of_type).collect()
}

/// A variant for each alternative other than `null`.
pub(super) fn of_alternatives<'d>(
    resolver: &mut Resolver<'d>,
    merged: &Merged<'d>,
    list: Alternatives<'d>,
    hint: &Hint,
) -> Vec<Variant> {
    let chosen = list
        .other_than_null()
        .map(|it| (it, merged.choosing(list, it)));
    let chosen = Vec::from_iter(chosen);
    let names = variant_names::of(&chosen, resolver.table.naming.style());
    let tags = list.each().zip(tags(&resolver.table, merged, list));
    let tags = tags.filter(|(it, _)| !it.merged().is_only_null());
    let shared_properties = merged.properties();
    let is_only_list = merged.without(list).alternatives().is_none();
    let mut variants = Vec::new();
    for (((alternative, whole), name), (_, tag)) in chosen.into_iter().zip(names).zip(tags) {
        let own = alternative.merged();
        // An alternative that takes fields or its JSON type from the schema around it gets a new
        // type, which holds both.
        let stands_alone = is_only_list
            && shared_properties.keys().all(|name| own.declares(name))
            && (!own.types().is_empty() || own.alternatives().is_some());
        let (ty, content) = match stands_alone {
            true => (resolver.type_of(alternative, &hint.and(&name)), &own),
            false => (resolver.type_of_merged(&whole, &hint.and(&name)), &whole),
        };
        variants.push(Variant {
            docs: docs::of_schema(alternative),
            is_closed: whole.is_closed(),
            ..variant(name, &ty, content, tag.as_ref())
        });
    }
    variants
}

/// The tag of each alternative in a list, with a warning for each object that cannot send one.
fn tags<'d>(
    table: &Table<'d>,
    merged: &Merged<'d>,
    list: Alternatives<'d>,
) -> Vec<Option<Tag<'d>>> {
    let Some(tagging) = Tagging::of_list(merged, list) else {
        return vec![None; list.each().len()];
    };
    let tags = tagging.tags_of_list(list);
    for (alternative, tag) in list.each().zip(&tags) {
        let is_sent = |tag: &Tag<'_>| tag.sent.is_some() || !tag.nested.is_empty();
        if tagging.uses_names
            && !tag.as_ref().is_some_and(is_sent)
            && alternative.merged().is(JsonType::Object)
        {
            table.warn(
                alternative.node,
                "no value of the discriminator means this alternative alone, so its variant sets no tag",
                "give it a `const` for the property, or make it a component that the `mapping` names",
            );
        }
    }
    tags
}
