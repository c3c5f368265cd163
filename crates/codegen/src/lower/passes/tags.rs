//! Completes the tags of unions: the fields, and their values, that tell a variant from the others.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use crate::ir::{Definitions, Field, Kind, Type, TypeId, Variant, VariantTag};

/// Completes the tags of every union, once all types are lowered. Gives the unions whose
/// discriminator clashes with the tags that a union inside them already had.
pub(in crate::lower) fn complete_tags(definitions: &mut Definitions) -> HashSet<TypeId> {
    let ids = || (0..definitions.0.len()).map(TypeId);
    let unions: Vec<_> = ids()
        .filter(|id| !definitions.variants_of(*id).is_empty())
        .collect();
    let mut clashes = HashSet::new();
    for &union in &unions {
        for variant in definitions.variants_of(union).to_vec() {
            for tag in &variant.tags {
                if !copy_tags_to_nested(definitions, tag, &variant.ty) {
                    clashes.insert(union);
                }
            }
        }
    }
    for &union in &unions {
        infer(definitions, union);
    }
    fill_tag_fields(definitions, &unions);
    clashes
}

/// Adds a tag to a variant, unless the variant has one on the same field.
fn add_tag(definitions: &mut Definitions, (union, index): (TypeId, usize), tag: VariantTag) {
    if let Kind::Union(variants) = &mut definitions[union].kind {
        let tags = &mut variants[index].tags;
        if tags.iter().all(|own| own.field != tag.field) {
            tags.push(tag);
        }
    }
}

/// Copies tags from a discriminator to the variants of a union inside it. With
/// `Animal: oneOf [Pet, Cow]` and `Pet: oneOf [Cat, Dog]`, `Pet::Cat` gets the tag that `Animal`'s
/// discriminator has for `Cat`. Gives false if a variant sends a value that the discriminator lacks.
fn copy_tags_to_nested(definitions: &mut Definitions, outer: &VariantTag, ty: &Type) -> bool {
    let is_that_union = |id: &TypeId| definitions.variants_of(*id).len() == outer.nested.len();
    let Some(union) = ty.held().filter(is_that_union) else {
        return true;
    };
    let mut agrees = true;
    for (index, tag) in outer.nested.iter().enumerate() {
        if let Some(tag) = tag {
            add_tag(definitions, (union, index), tag.clone());
            let inner = definitions.variants_of(union)[index].clone();
            let own = inner.tags.iter().find(|own| own.field == tag.field);
            let sent = own.and_then(|own| own.sent.as_ref());
            agrees &= sent.is_none_or(|sent| tag.values.contains(sent));
            agrees &= copy_tags_to_nested(definitions, tag, &inner.ty);
        }
    }
    agrees
}

/// Finds tags for variants that no discriminator tells apart. A field is a tag if two structs of
/// the union, or of unions inside it, allow no common value for it, as with `type: { const: text }`
/// and `type: { const: image }`.
fn infer(definitions: &mut Definitions, union: TypeId) {
    let mut structs = Vec::new();
    let mut unions = IndexSet::from([union]);
    let mut next = 0;
    while let Some(&id) = unions.get_index(next) {
        next += 1;
        let variants = definitions.variants_of(id);
        for (index, (variant, is_decided)) in variants.iter().zip(decided(variants)).enumerate() {
            match definitions.fields_of(&variant.ty) {
                Some(fields) => structs.push(((id, index), fields, is_decided)),
                None if is_decided => {}
                None => unions.extend(variant.ty.held()),
            }
        }
    }
    if structs.iter().all(|(.., is_decided)| *is_decided) {
        return;
    }
    let mut enums = HashMap::<_, IndexSet<_>>::new();
    for field in structs.iter().flat_map(|(_, fields, _)| *fields) {
        if !field.values.is_empty() {
            let known = enums.entry(&field.wire_name).or_default();
            known.insert(&field.values);
        }
    }
    let tells_apart = |field: &&Field| {
        !field.values.is_empty()
            && (enums[&field.wire_name].iter())
                .any(|other| !other.iter().any(|it| field.values.contains(it)))
    };
    let mut found = Vec::new();
    for (place, fields, _) in structs.iter().filter(|(.., is_decided)| !is_decided) {
        let telling = fields.iter().filter(tells_apart);
        found.extend(telling.map(|field| (*place, inferred_tag(field))));
    }
    for (place, tag) in found {
        add_tag(definitions, place, tag);
    }
}

/// For each variant, whether a discriminator tells it from all the others. Variants can share a
/// value, as when every kind of message has `type: message` and only `role` differs.
fn decided(variants: &[Variant]) -> impl Iterator<Item = bool> {
    let mut counts = HashMap::<_, usize>::new();
    for tag in variants.iter().flat_map(|variant| &variant.tags) {
        for value in &tag.values {
            *counts.entry((&tag.field, value)).or_default() += 1;
        }
    }
    variants.iter().map(move |variant| {
        let mut discriminators = variant.tags.iter().filter(|tag| tag.is_discriminator);
        discriminators.any(|tag| tag.values.iter().all(|it| counts[&(&tag.field, it)] == 1))
    })
}

fn inferred_tag(field: &Field) -> VariantTag {
    use Type::{Boolean, Integer, Number};
    VariantTag {
        field: field.wire_name.clone(),
        values: field.values.to_vec(),
        is_discriminator: false,
        is_text: !matches!(field.ty.non_null(), Boolean | Integer(_) | Number),
        sent: (field.values.len() == 1).then(|| field.values[0].clone()),
        nested: Vec::new(),
    }
}

/// Sets `Field::tag` on each struct's discriminator field, if every union that holds the struct
/// gives it the same single value. `required::Name` then leaves that field out.
fn fill_tag_fields(definitions: &mut Definitions, unions: &[TypeId]) {
    let mut values = HashMap::new();
    for variant in unions.iter().flat_map(|id| definitions.variants_of(*id)) {
        let discriminators = variant.tags.iter().filter(|tag| tag.is_discriminator);
        for (tag, id) in discriminators.zip(variant.ty.held()) {
            let sole = tag.sent.clone().filter(|_| tag.values.len() == 1);
            let agreed = values.entry((id, tag.field.clone()));
            let agreed = agreed.or_insert_with(|| sole.clone());
            agreed.take_if(|agreed| Some(&*agreed) != sole.as_ref());
        }
    }
    // A base struct may hold a value of any subtype, so its tag is never fixed, even if the mapping
    // names the base too.
    let bases: HashSet<_> = definitions.0.iter().filter_map(|it| it.base).collect();
    for ((id, name), value) in values {
        if let (Kind::Struct { fields, .. }, false) =
            (&mut definitions[id].kind, bases.contains(&id))
            && let Some(field) = fields.iter_mut().find(|field| field.wire_name == name)
        {
            field.tag = value;
        }
    }
}
