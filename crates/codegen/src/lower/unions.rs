//! Lowers `oneOf`, `anyOf` and lists of types.

use super::types::{Hint, Types, docs, referred_name};
use super::view::{View, sole_base};
use crate::document::{Node, Reader};
use crate::ir::{Definitions, Kind, Type, Variant};
use crate::names::Scope;

/// Each combination of alternatives from the several lists of one schema is a struct.
const MOST_COMBINATIONS: usize = 64;

impl<'d> Types<'d> {
    /// The simplest type that holds every alternative: many lists need no union at all.
    pub(super) fn type_of_alternatives(
        &mut self,
        view: &View<'d>,
        list: &'d Node,
        hint: &Hint,
    ) -> Type {
        let reader = self.reader;
        if combinations(reader, view) > MOST_COMBINATIONS.max(list.items().len()) {
            let message = format!(
                "with the other lists of its schema this makes over {MOST_COMBINATIONS} combinations, so the value is `serde_json::Value`"
            );
            reader.warn(list, message, "put each choice in a property of its own");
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
                self.string_type(&views[0])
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

    fn non_null_alternatives(&self, list: &'d Node) -> Vec<&'d Node> {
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
                }
            };
            return Kind::Union(view.types().into_iter().map(of_type).collect());
        };
        let shared_properties = view.properties();
        let mut variants = Vec::new();
        for alternative in self.non_null_alternatives(list) {
            let (own, whole) = (
                View::new(self.reader, alternative),
                view.choosing(self.reader, list, alternative),
            );
            let name = names.pascal(&self.variant_name(alternative, &whole));
            // An alternative that leans on its parent for fields or a type is a type of its own.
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
            let tags = view
                .get("discriminator")
                .and_then(|discriminator| {
                    discriminator_tag(self.reader, discriminator, alternative)
                })
                .into_iter()
                .collect();
            let docs = docs(self.reader, alternative);
            variants.push(Variant {
                name,
                docs,
                ty: ty.non_null().clone(),
                boxed: false,
                tags,
            });
        }
        Kind::Union(variants)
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

/// How many ways there are to choose from a schema's lists, but for those that only say what is required.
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

/// A discriminator's property, and the values of it that mean this alternative.
pub(super) fn discriminator_tag<'d>(
    reader: Reader<'d>,
    discriminator: &'d Node,
    alternative: &'d Node,
) -> Option<(String, Vec<String>)> {
    let (property, reference) = (
        discriminator.text("propertyName")?,
        alternative.text("$ref")?,
    );
    let name = referred_name(alternative);
    let mapping = discriminator
        .get("mapping")
        .into_iter()
        .flat_map(Node::members);
    let mapped =
        mapping.filter(|(_, target)| [Some(reference), Some(name)].contains(&target.as_str()));
    let mut values: Vec<_> = mapped.map(|(value, _)| value).collect();
    if values.is_empty() {
        let schema = View::new(reader, alternative)
            .properties()
            .get(property)
            .and_then(|all| all.last().copied());
        values.extend(
            schema
                .and_then(|schema| View::new(reader, schema).values())
                .into_iter()
                .flatten()
                .filter_map(Node::as_text),
        );
        if values.is_empty() || values.contains(&name) {
            values = vec![name];
        }
    }
    Some((
        property.to_owned(),
        values.into_iter().map(str::to_owned).collect(),
    ))
}

/// Finds, for unions with no `discriminator`, the enum fields that tell their objects apart.
pub(super) fn find_tags(definitions: &mut Definitions) {
    for index in 0..definitions.0.len() {
        let Kind::Union(variants) = &definitions.0[index].kind else {
            continue;
        };
        let enum_fields = |variant: &Variant| -> Option<Vec<(String, Vec<String>)>> {
            let fields = definitions
                .fields_of(&variant.ty)?
                .iter()
                .filter(|field| !field.values.is_empty());
            Some(
                fields
                    .map(|field| (field.wire_name.clone(), field.values.clone()))
                    .collect(),
            )
        };
        let all: Vec<_> = variants.iter().map(enum_fields).collect();
        let tells_apart = |(name, values): &(String, Vec<String>)| {
            let mut same_name = all
                .iter()
                .flatten()
                .flatten()
                .filter(|(other, _)| other == name);
            same_name.any(|(_, others)| !others.iter().any(|other| values.contains(other)))
        };
        let found = all.iter().map(|fields| {
            fields
                .iter()
                .flatten()
                .filter(|field| tells_apart(field))
                .cloned()
                .collect()
        });
        let found: Vec<Vec<_>> = found.collect();
        if let Kind::Union(variants) = &mut definitions.0[index].kind {
            let untagged = variants
                .iter_mut()
                .zip(found)
                .filter(|(variant, _)| variant.tags.is_empty());
            untagged.for_each(|(variant, tags)| variant.tags = tags);
        }
    }
}
