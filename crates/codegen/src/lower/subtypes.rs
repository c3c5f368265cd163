//! Finds the subtypes of each schema that has a `discriminator` but no `oneOf`: the components that
//! extend it through `allOf`, and those that its mapping names.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::tags::{Discriminator, Member, allowed_values, property_of};
use super::types::{Hint, Types, docs, name_in_reference};
use super::view::{View, definition};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Kind, Type, Variant, VariantTag};
use crate::names::Scope;

/// A base schema and its subtypes.
pub(super) struct Family<'d> {
    pub(super) base: &'d Node,
    discriminator: &'d Node,
    pub(super) property: &'d str,
    pub(super) subtypes: Vec<Subtype<'d>>,
    /// The tags that are valid but select no subtype, so that the stubs check only the base schema:
    /// the base's own tag, and those whose subtype the document does not define.
    pub(super) other_tags: Vec<String>,
    /// Whether an entry of the mapping names no schema.
    has_unknown_targets: bool,
}

pub(super) struct Subtype<'d> {
    pub(super) name: &'d str,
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
    pub(super) fn new(
        reader: Reader<'d>,
        root: &'d Node,
        components: &[(&'d str, &'d Node)],
    ) -> Self {
        let bases = find_bases(reader, root);
        if bases.is_empty() {
            return Self::default();
        }
        // With `Kitten: { $ref: Cat }`, two components are one schema. It goes by the name of the
        // one that defines it, `Cat`.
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
        let mut extending = HashMap::<_, HashSet<_>>::new();
        for (id, member) in &members {
            for part in parts_of(reader, member.schema) {
                extending.entry(part).or_default().insert(*id);
            }
        }
        let mut families = Self::default();
        for base in bases {
            let extending = extending.remove(&base.id()).unwrap_or_default();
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
        let node = base_discriminator(base)?;
        let discriminator = Discriminator::new(reader, node)?;
        let is_mapped = |member: &Member<'d>| {
            let mut mapping = discriminator.mapping.iter();
            mapping.any(|target| member.is_target(reader, target))
        };
        let is_subtype = |id: &NodeId| extending.contains(id) && *id != base.id();
        let mut members: Vec<_> = components
            .iter()
            .filter(|(id, member)| is_subtype(id) || is_mapped(member))
            .map(|(_, member)| *member)
            .collect();
        let mut other_tags = Vec::new();
        for target in &discriminator.mapping {
            match target.schema {
                _ if members.iter().any(|it| it.is_target(reader, target)) => {}
                Some(schema) => members.push(Member {
                    schema,
                    name: Some(name_in_reference(target.text)),
                    reference: None,
                }),
                None => other_tags.push(target.value.to_owned()),
            }
        }
        let has_unknown_targets = !other_tags.is_empty();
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

        let property = property_of(reader, &View::new(reader, base), discriminator.property);
        let listed = allowed_values(&property);
        let own = components.get(&base.id());
        let own_name = own
            .filter(|own| listed.is_empty() && !is_mapped(own))
            .and_then(|own| own.name);
        other_tags.extend(listed.into_iter().chain(own_name).map(String::from));
        other_tags.retain(|value| subtypes.iter().all(|it| !it.tag.values.contains(value)));
        Some(Self {
            base,
            discriminator: node,
            has_unknown_targets,
            property: discriminator.property,
            subtypes,
            other_tags,
        })
    }
}

/// The discriminator of a schema that lists no alternatives. It may stand in one of the schema's own
/// `allOf` members.
pub(super) fn base_discriminator(schema: &Node) -> Option<&Node> {
    let members = schema.get("allOf").map_or(&[][..], Node::items);
    let mut own = std::iter::once(schema).chain(members.iter().filter(|it| !it.has("$ref")));
    if own
        .clone()
        .any(|part| part.has("oneOf") || part.has("anyOf"))
    {
        return None;
    }
    own.find_map(|part| part.get("discriminator"))
}

/// The base schemas anywhere in the document, or in the files that it refers to.
///
/// This and [`parts_of`] report no broken reference, as it may be one that no chosen operation reaches.
fn find_bases<'d>(reader: Reader<'d>, root: &'d Node) -> Vec<&'d Node> {
    let mut by_discriminator = IndexMap::new();
    let (mut seen, mut pending) = (HashSet::new(), vec![root]);
    while let Some(node) = pending.pop() {
        if !(node.is_object() || node.is_array()) || !seen.insert(node.id()) {
            continue;
        }
        if let Some(discriminator) = base_discriminator(node).filter(|it| it.has("propertyName")) {
            // A schema is met before its `allOf` members, which share its discriminator.
            by_discriminator.entry(discriminator.id()).or_insert(node);
            let targets = discriminator
                .get("mapping")
                .into_iter()
                .flat_map(Node::members);
            pending.extend(targets.filter_map(|(_, text)| reader.named_by(text)));
        }
        pending.extend(node.get("$ref").and_then(|text| reader.named_by(text)));
        pending.extend(node.items());
        let is_data = |key: &str| key == "example" || key.starts_with("x-");
        let members = node.members().filter(|(key, _)| !is_data(key));
        pending.extend(members.map(|(_, member)| member));
    }
    by_discriminator.into_values().collect()
}

/// A schema, and those that it builds on through `$ref` and `allOf`.
fn parts_of<'d>(reader: Reader<'d>, schema: &'d Node) -> HashSet<NodeId> {
    let (mut parts, mut pending) = (HashSet::new(), vec![schema]);
    while let Some(node) = pending.pop() {
        if parts.insert(node.id()) {
            pending.extend(node.get("$ref").and_then(|text| reader.named_by(text)));
            pending.extend(node.get("allOf").map_or(&[][..], Node::items));
        }
    }
    parts
}

impl<'d> Types<'d> {
    /// Defines, beside the struct of each base schema, the enum of its subtypes.
    pub(super) fn define_subtype_enums(&mut self, families: &Families<'d>) {
        // When the settings choose operations, only a base that they reach gets an enum. Lowering
        // its subtypes may reach further bases, so the search starts again after each.
        let mut waiting = Vec::from_iter(families.by_base.values());
        while let Some((index, hint)) = (waiting.iter().enumerate())
            .find_map(|(index, family)| Some((index, self.hint_of(family.base)?)))
        {
            self.define_subtype_enum(waiting.remove(index), hint);
        }
        for discriminator in std::mem::take(&mut self.base_discriminators) {
            let mut known = families.by_base.values();
            if known.all(|family| family.discriminator.id() != discriminator.id()) {
                self.warn(
                    discriminator,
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
                is_closed: false,
                required: View::new(self.reader, subtype.schema).always_present(self.reader),
            });
        }
        let docs = format!(
            "The subtypes of `{}`, told apart by `{}`.",
            hint.name(),
            family.property
        );
        let id = self.define(&hint.and("subtype"), docs, Kind::Union(variants));
        match self.definitions.kind_of(&base) {
            Some(Kind::Struct { others: Some(Type::Any), .. }) => self.definitions[id].base = base.held(),
            Some(Kind::Struct { .. }) if !self.definitions.is_replaced(&base) => self.warn(
                family.discriminator,
                "this schema has the struct of the one that it refers to, which drops the fields of subtypes",
                "declare the discriminator's property under this schema's own `properties`",
            ),
            _ => {}
        }
        if family.has_unknown_targets {
            self.warn(
                family.discriminator,
                "an entry of this `mapping` names no schema, so that subtype has no variant and is not checked",
                "list the subtype under `components.schemas`, and name it here",
            );
        }
    }
}
