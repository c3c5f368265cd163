//! Lowers `oneOf`, `anyOf` and lists of types.

use super::tags::Discriminator;
use super::types::{Hint, Types, docs, referred_name};
use super::view::{View, sole_base};
use crate::document::{Node, Reader};
use crate::ir::{Definitions, Kind, Type, TypeId, Variant, VariantTag};
use crate::names::Scope;

/// A schema with several `oneOf` or `anyOf` lists needs a struct for each way to pick one
/// alternative from every list. Past this many, it becomes a `serde_json::Value`.
const MAX_COMBINATIONS: usize = 64;

impl<'d> Types<'d> {
    /// The simplest type that holds every alternative: many lists need no union at all.
    pub(super) fn type_of_alternatives(
        &mut self,
        view: &View<'d>,
        list: &'d Node,
        hint: &Hint,
    ) -> Type {
        let reader = self.reader;
        if combinations(reader, view) > MAX_COMBINATIONS.max(list.items().len()) {
            let message = format!(
                "with the other lists of its schema this makes over {MAX_COMBINATIONS} combinations, so the value is `serde_json::Value`"
            );
            self.warn(list, message, "put each choice in a property of its own");
            return Type::Any;
        }
        let alternatives = self.non_null_alternatives(list);
        let nullable = list
            .items()
            .iter()
            .any(|alternative| View::new(reader, alternative).is_nullable());
        let own = view.without(list);
        let views: Vec<_> = alternatives
            .iter()
            .map(|alternative| view.choosing(reader, list, alternative))
            .collect();
        let is_string =
            |view: &View<'d>| view.types() == ["string"] && view.alternatives(reader).is_none();

        let ty = match alternatives[..] {
            [] => Type::Any,
            [only]
                if own.properties().is_empty() && !View::new(reader, only).types().is_empty() =>
            {
                self.type_of(only, hint)
            }
            [_] => self.type_of_view(&views[0], hint),
            _ if views.iter().all(is_string)
                && views.iter().any(|view| view.values().is_some()) =>
            {
                self.define_enum(view, &views, hint)
            }
            _ if views.iter().all(is_string) && self.share_a_string_type(&views) => {
                let ty = self.string_type(&views[0]);
                let format = views[0].text("format");
                match views.iter().all(|view| view.text("format") == format) {
                    true => self.replace_format(ty, &views[0]),
                    false => ty,
                }
            }
            _ if alternatives
                .iter()
                .all(|alternative| self.only_narrows(&own, alternative)) =>
            {
                self.type_of_view(&own, hint)
            }
            _ => self.queue_union(view, Some(list), hint),
        };
        ty.nullable_if(nullable)
    }

    pub(super) fn non_null_alternatives(&self, list: &'d Node) -> Vec<&'d Node> {
        list.items()
            .iter()
            .filter(|alternative| !View::new(self.reader, alternative).is_only_null())
            .collect()
    }

    fn share_a_string_type(&self, views: &[View<'d>]) -> bool {
        views
            .iter()
            .all(|view| self.string_type(view) == self.string_type(&views[0]))
    }

    /// Whether an alternative adds limits to a schema, such as `required`, but nothing to its type.
    fn only_narrows(&self, own: &View<'d>, alternative: &'d Node) -> bool {
        let view = View::new(self.reader, alternative);
        let (own_types, own_properties) = (own.types(), own.properties());
        !own_types.is_empty()
            && !alternative.has("$ref")
            && view.get("items").is_none()
            && view.alternatives(self.reader).is_none()
            && view.types().iter().all(|name| own_types.contains(name))
            && view
                .properties()
                .keys()
                .all(|name| own_properties.contains_key(name))
    }

    pub(super) fn lower_union(
        &mut self,
        id: TypeId,
        view: &View<'d>,
        list: Option<&'d Node>,
        hint: &Hint,
    ) -> Kind {
        let mut names = Scope::new(&[&["Self", "Unknown"]], "value");
        let Some(list) = list else {
            let of_type = |json_type| {
                let ty = self.type_named(json_type, view, &hint.and(json_type));
                Variant {
                    name: names.pascal(json_type),
                    docs: String::new(),
                    ty,
                    boxed: false,
                    tags: Vec::new(),
                    required: view.always_present(self.reader),
                    is_closed: false,
                }
            };
            return Kind::Union(view.types().into_iter().map(of_type).collect());
        };
        self.lists.insert(id, list);
        let mut any_of = view.parts.iter().filter_map(|part| part.get("anyOf"));
        if any_of.any(|any_of| any_of.id() == list.id()) {
            self.any_of.push(id);
        }
        let shared_properties = view.properties();
        let mut variants = Vec::new();
        for (alternative, tag) in list.items().iter().zip(self.discriminator_tags(view, list)) {
            let own = View::new(self.reader, alternative);
            if own.is_only_null() {
                continue;
            }
            let whole = view.choosing(self.reader, list, alternative);
            let name = names.pascal(&self.variant_name(alternative, &whole));
            // An alternative that takes fields or its JSON type from the schema around it gets a new
            // type, which holds both.
            let own_properties = own.properties();
            let stands_alone = view.without(list).alternatives(self.reader).is_none()
                && shared_properties
                    .keys()
                    .all(|name| own_properties.contains_key(name))
                && (!own.types().is_empty() || own.alternatives(self.reader).is_some());
            let ty = match stands_alone {
                true => self.type_of(alternative, &hint.and(&name)),
                false => self.type_of_view(&whole, &hint.and(&name)),
            };
            let docs = docs(self.reader, alternative);
            variants.push(Variant {
                name,
                docs,
                ty: ty.non_null().clone(),
                boxed: false,
                tags: Vec::from_iter(tag),
                is_closed: whole.text("additionalProperties") == Some("false"),
                required: if stands_alone { own } else { whole }.always_present(self.reader),
            });
        }
        Kind::Union(variants)
    }

    /// The tag of each alternative in a list, with a warning for each object that cannot send one.
    fn discriminator_tags(&self, view: &View<'d>, list: &'d Node) -> Vec<Option<VariantTag>> {
        let Some(discriminator) = Discriminator::of_list(self.reader, view, list) else {
            return vec![None; list.items().len()];
        };
        let tags = discriminator.tags_of_list(self.reader, list);
        for (alternative, tag) in list.items().iter().zip(&tags) {
            let is_sent = |tag: &VariantTag| tag.sent.is_some() || !tag.nested.is_empty();
            if discriminator.uses_names
                && !tag.as_ref().is_some_and(is_sent)
                && View::new(self.reader, alternative).types() == ["object"]
            {
                self.warn(
                    alternative,
                    "no value of the discriminator means this alternative alone, so its variant sets no tag",
                    "give it a `const` for the property, or make it a component that the `mapping` names",
                );
            }
        }
        tags
    }

    fn variant_name(&self, alternative: &'d Node, view: &View<'d>) -> String {
        let named = [Some(alternative), sole_base(self.reader, alternative)]
            .into_iter()
            .flatten();
        let referred = named
            .clone()
            .find(|schema| schema.has("$ref"))
            .map(referred_name);
        let properties = view.properties();
        let tag = properties
            .values()
            .filter_map(|schemas| schemas.last())
            .find_map(
                |schema| match View::new(self.reader, schema).values()?[..] {
                    [only] => only.as_str(),
                    _ => None,
                },
            );
        let only_property = properties
            .keys()
            .next()
            .copied()
            .filter(|_| properties.len() == 1);
        let json_type = view
            .types()
            .first()
            .copied()
            .map(|name| view.text("format").unwrap_or(name));
        alternative
            .text("title")
            .or(referred)
            .or(tag)
            .or(only_property)
            .or(json_type)
            .unwrap_or("value")
            .to_owned()
    }
}

/// How many ways there are to choose one alternative from each of a schema's lists. A list whose
/// alternatives only have `required` needs no types, and so does not count.
fn combinations<'d>(reader: Reader<'d>, view: &View<'d>) -> usize {
    let (mut view, mut count) = (view.clone(), 1_usize);
    while let Some(list) = view.alternatives(reader) {
        if list
            .items()
            .iter()
            .any(|alternative| alternative.members().any(|(key, _)| key != "required"))
        {
            count = count.saturating_mul(list.items().len());
        }
        view = view.without(list);
    }
    count
}

/// Adds the variant `Several` to each `anyOf` in which one value can match two variants.
pub(super) fn find_overlaps(definitions: &mut Definitions, any_of: &[TypeId]) {
    for &id in any_of {
        let Kind::Union(variants) = &definitions[id].kind else {
            continue;
        };
        let overlaps = variants.iter().enumerate().any(|(index, variant)| {
            let mut earlier = variants[..index].iter();
            earlier.any(|other| can_both_match(definitions, variant, other))
        });
        if overlaps {
            let mut names = Scope::new(&[], "");
            variants
                .iter()
                .for_each(|variant| names.take(variant.name.clone()));
            definitions[id].several = Some(names.pascal("several"));
        }
    }
}

/// Whether one value could match both variants: both are objects, or lists of objects at the same
/// depth, and no tag keeps them apart.
fn can_both_match(definitions: &Definitions, one: &Variant, other: &Variant) -> bool {
    let excludes = |tag: &VariantTag| {
        let is_disjoint = |theirs: &VariantTag| {
            theirs.field == tag.field && !theirs.values.iter().any(|it| tag.values.contains(it))
        };
        let is_required = |variant: &Variant| variant.required.contains(&tag.field);
        (tag.is_discriminator || is_required(one) || is_required(other))
            && other.tags.iter().any(is_disjoint)
    };
    let depth = depth_of_fields(definitions, &one.ty);
    depth.is_some()
        && depth == depth_of_fields(definitions, &other.ty)
        && !one.tags.iter().any(excludes)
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
