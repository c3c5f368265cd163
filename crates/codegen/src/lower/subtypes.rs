//! Finds the subtypes of each schema that has a `discriminator` but no `oneOf`: the components that
//! extend it through `allOf`, and those that its mapping names.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::tags::{Discriminator, Member};
use super::types::{Hint, Types, docs};
use super::view::{View, sole_base};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Kind, Variant, VariantTag};
use crate::names::Scope;

/// How many references are followed to a schema's definition. Only a loop is longer.
const MAX_HOPS: usize = 128;

/// A base schema and its subtypes.
pub(super) struct Family<'d> {
    pub(super) base: &'d Node,
    pub(super) property: &'d str,
    pub(super) subtypes: Vec<Subtype<'d>>,
    /// The tags of values that are only checked as the base: its own, and those of unknown subtypes.
    pub(super) other_tags: Vec<String>,
}

pub(super) struct Subtype<'d> {
    pub(super) name: &'d str,
    /// The schema as it stands under `components`.
    pub(super) schema: &'d Node,
    pub(super) tag: VariantTag,
}

#[derive(Default)]
pub(super) struct Families<'d> {
    pub(super) by_base: IndexMap<NodeId, Family<'d>>,
    /// The subtypes, and the schemas that they build on.
    parts: HashSet<NodeId>,
}

impl<'d> Families<'d> {
    pub(super) fn new(reader: Reader<'d>, components: &[(&'d str, &'d Node)]) -> Self {
        // Of several names for one schema, the one that is no mere reference counts.
        let mut members = IndexMap::new();
        for &(name, schema) in components {
            let defined = definition(reader, schema);
            let member = Member {
                schema,
                name: Some(name),
                reference: schema.text("$ref"),
            };
            if defined.id() == schema.id() || !members.contains_key(&defined.id()) {
                members.insert(defined.id(), member);
            }
        }
        let mut bases = IndexMap::<NodeId, (&Node, HashSet<NodeId>)>::new();
        for (id, member) in &members {
            for base in bases_of(reader, member.schema) {
                let (_, extending) = bases.entry(base.id()).or_insert((base, HashSet::new()));
                extending.insert(*id);
            }
        }
        let mut families = Self::default();
        for (base, extending) in bases.into_values() {
            if let Some(family) = Family::new(reader, base, &members, &extending) {
                families.add(reader, family);
            }
        }
        families
    }

    fn add(&mut self, reader: Reader<'d>, family: Family<'d>) {
        let views = family
            .subtypes
            .iter()
            .map(|it| View::new(reader, it.schema));
        let parts = views.flat_map(|view| view.parts);
        let defined = parts.filter(|part| definition(reader, part).id() == part.id());
        self.parts.extend(defined.map(Node::id));
        self.by_base.insert(family.base.id(), family);
    }

    /// Whether a schema is a subtype, or something that a subtype builds on.
    pub(super) fn has_part(&self, schema: &Node) -> bool {
        self.parts.contains(&schema.id())
    }
}

impl<'d> Family<'d> {
    fn new(
        reader: Reader<'d>,
        base: &'d Node,
        components: &IndexMap<NodeId, Member<'d>>,
        extending: &HashSet<NodeId>,
    ) -> Option<Self> {
        let node = base.get("discriminator")?;
        let discriminator = Discriminator::new(node)?;
        let is_mapped = |member: &Member<'_>| {
            let mut mapping = discriminator.mapping.iter();
            mapping.any(|(_, target)| member.is_target(target))
        };
        let members: Vec<_> = components
            .iter()
            .filter(|(id, member)| {
                is_mapped(member) || (extending.contains(id) && **id != base.id())
            })
            .map(|(_, member)| *member)
            .collect();
        let tagged = members.iter().zip(discriminator.tags(reader, &members));
        let subtypes: Vec<_> = tagged
            .filter_map(|(member, tag)| {
                Some(Subtype {
                    name: member.name?,
                    schema: member.schema,
                    tag: tag?,
                })
            })
            .collect();
        if subtypes.is_empty() {
            return None;
        }

        let mut other_tags = Vec::new();
        for (value, target) in &discriminator.mapping {
            if !members.iter().any(|member| member.is_target(target)) {
                let message = format!(
                    "`{target}` is not among the components, so that subtype has no variant and is not checked"
                );
                reader.warn(node, message, "list it under `components.schemas`");
                other_tags.push((*value).to_owned());
            }
        }
        let schemas = View::new(reader, base).properties();
        let schemas = schemas.get(discriminator.property);
        let listed = View::of_all(reader, schemas.map_or(&[], Vec::as_slice)).values();
        match listed {
            Some(listed) => {
                other_tags.extend(
                    listed
                        .into_iter()
                        .filter_map(Node::as_text)
                        .map(String::from),
                );
            }
            None => {
                let own = components.get(&base.id()).filter(|own| !is_mapped(own));
                other_tags.extend(own.and_then(|own| own.name).map(String::from));
            }
        }
        other_tags.retain(|value| subtypes.iter().all(|it| !it.tag.values.contains(value)));
        Some(Self {
            base,
            property: discriminator.property,
            subtypes,
            other_tags,
        })
    }
}

pub(super) fn is_base(schema: &Node) -> bool {
    schema.has("discriminator") && !schema.has("oneOf") && !schema.has("anyOf")
}

/// The base schemas among those that a schema builds on, itself included.
///
/// Unlike a [`View`] this reports no broken reference, as the schema may be one that no chosen
/// operation reaches.
fn bases_of<'d>(reader: Reader<'d>, schema: &'d Node) -> Vec<&'d Node> {
    let (mut bases, mut seen, mut pending) = (Vec::new(), HashSet::new(), vec![schema]);
    while let Some(node) = pending.pop() {
        if seen.insert(node.id()) {
            bases.extend(is_base(node).then_some(node));
            pending.extend(node.get("$ref").and_then(|text| reader.named_by(text)));
            pending.extend(node.get("allOf").map_or(&[][..], Node::items));
        }
    }
    bases
}

/// The schema itself, or for a mere reference the schema that it leads to.
pub(super) fn definition<'d>(reader: Reader<'d>, schema: &'d Node) -> &'d Node {
    let target = |node: &&'d Node| {
        reader.named_by(node.get("$ref")?)?;
        sole_base(reader, node)
    };
    let chain = std::iter::successors(Some(schema), target).take(MAX_HOPS);
    chain.last().unwrap_or(schema)
}

impl<'d> Types<'d> {
    /// Defines, beside the struct of each base schema, the enum of its subtypes.
    pub(super) fn define_subtype_enums(&mut self, families: &Families<'d>) {
        // With operations chosen, only the bases that are reached count, and a subtype may reach more.
        let mut waiting = Vec::from_iter(families.by_base.values());
        while let Some((index, hint)) = (waiting.iter().enumerate())
            .find_map(|(index, family)| Some((index, self.hint_of(family.base)?)))
        {
            self.define_subtype_enum(waiting.remove(index), hint);
        }
        for base in std::mem::take(&mut self.bases) {
            if !families.by_base.contains_key(&base.id()) {
                self.reader.warn(
                    base.get("discriminator").unwrap_or(base),
                    "no component extends this schema, so its subtypes' fields are `serde_json::Value`s in it",
                    "list the subtypes under `components.schemas`, or in a `oneOf`",
                );
            }
        }
    }

    fn define_subtype_enum(&mut self, family: &Family<'d>, hint: Hint) {
        let base = self.complete_type_of(family.base, &hint);
        let mut names = Scope::new(&[&["Self", "Unknown"]], "value");
        let mut variants = Vec::new();
        for subtype in &family.subtypes {
            let ty = self.complete_type_of(subtype.schema, &Hint::new(subtype.name));
            variants.push(Variant {
                name: names.pascal(subtype.name),
                docs: docs(self.reader, subtype.schema),
                ty: ty.non_null().clone(),
                boxed: false,
                tags: vec![subtype.tag.clone()],
                required: View::new(self.reader, subtype.schema).always_present(self.reader),
            });
        }
        let docs = format!(
            "The subtypes of `{}`, told apart by `{}`.",
            hint.name(),
            family.property
        );
        let id = self.define(&hint.and("subtype"), docs, Kind::Union(variants));
        let is_struct = self.definitions.fields_of(&base).is_some();
        self.definitions[id].base = base.held().filter(|_| is_struct);
    }
}
