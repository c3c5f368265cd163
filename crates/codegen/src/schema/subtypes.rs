//! Finds the subtypes of each schema that has a `discriminator` but no `oneOf`: the components that
//! extend it through `allOf`, and those that its mapping names.

use std::collections::{BTreeSet, HashMap, HashSet};

use indexmap::IndexMap;

use super::keyword::Keyword::{AllOf, Discriminator, Ref};
use super::mapping::Key;
use super::merged::Merged;
use super::tags::{Member, Tag, Tagging};
use super::written::{Schema, Schemas};
use crate::document::{Node, NodeId};
use crate::names::name_in_reference;

/// A base schema and its subtypes.
pub(crate) struct Family<'d> {
    pub(crate) base: &'d Schema<'d>,
    pub(crate) discriminator: &'d Node,
    pub(crate) subtypes: Vec<Subtype<'d>>,
    /// The tags that are valid but select no subtype, so that only the base schema applies: the
    /// base's own tag, and those whose subtype the document does not define.
    pub(crate) other_tags: Tag<'d>,
    /// Whether an entry of the mapping names no schema.
    pub(crate) has_unknown_targets: bool,
    /// The schemas that define the subtypes.
    defined: HashSet<NodeId>,
}

pub(crate) struct Subtype<'d> {
    pub(crate) name: &'d str,
    pub(crate) schema: &'d Schema<'d>,
    pub(crate) tag: Tag<'d>,
}

#[derive(Default)]
pub(crate) struct Families<'d> {
    by_base: IndexMap<NodeId, Family<'d>>,
    /// The subtypes, and the schemas that they build on.
    parts: HashSet<NodeId>,
}

impl<'d> Families<'d> {
    pub(crate) fn new(
        schemas: &'d Schemas<'d>,
        root: &'d Node,
        components: &[(&'d str, &'d Node)],
    ) -> Self {
        let (bases, mut families) = (find_bases(schemas, root), Self::default());
        if bases.is_empty() {
            return families;
        }
        let components = Components::new(schemas, components);
        for family in bases.into_iter().filter_map(|it| components.family_of(it)) {
            let subtypes = family.subtypes.iter();
            let parts = subtypes.flat_map(|subtype| subtype.schema.merged().parts);
            let defined = parts.filter(|part| part.definition().id() == part.id());
            families.parts.extend(defined.map(Schema::id));
            families.by_base.insert(family.base.id(), family);
        }
        families
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Family<'d>> {
        self.by_base.values()
    }

    pub(crate) fn of_base(&self, base: &Schema<'d>) -> Option<&Family<'d>> {
        self.by_base.get(&base.id())
    }

    /// Whether a schema is a subtype, or something that a subtype builds on.
    pub(crate) fn has_part(&self, schema: &Schema<'d>) -> bool {
        self.parts.contains(&schema.id())
    }
}

impl<'d> Family<'d> {
    pub(crate) fn property(&self) -> &'d str {
        self.other_tags.property
    }

    /// Whether one of the subtypes is among these schemas already.
    pub(super) fn is_decided_in(&self, merged: &Merged<'d>) -> bool {
        let mut parts = merged.parts.iter().map(|part| part.id());
        parts.any(|part| part != self.base.id() && self.defined.contains(&part))
    }
}

/// The schemas under `components`, by the schema that defines each.
struct Components<'d> {
    members: IndexMap<NodeId, Member<'d>>,
    /// The places of the members that an entry of a mapping names.
    named: HashMap<Key<'d>, Vec<usize>>,
    /// The places of the members that build on each schema.
    extending: HashMap<NodeId, Vec<usize>>,
}

impl<'d> Components<'d> {
    fn new(schemas: &'d Schemas<'d>, written: &[(&'d str, &'d Node)]) -> Self {
        // With `Kitten: { $ref: Cat }`, two components are one schema. It goes by the name of the
        // one that defines it, `Cat`.
        let mut members = IndexMap::new();
        for &(name, node) in written {
            let schema = schemas.read(node);
            let defined = schema.definition().id();
            if defined == schema.id() || !members.contains_key(&defined) {
                let (name, reference) = (Some(name), schema.text(Ref));
                let member = Member {
                    schema,
                    name,
                    reference,
                };
                members.insert(defined, member);
            }
        }
        let (mut named, mut extending) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for (place, (defined, member)) in members.iter().enumerate() {
            for key in member.keys() {
                named.entry(key).or_default().push(place);
            }
            for part in parts_of(member.schema) {
                if part != *defined {
                    extending.entry(part).or_default().push(place);
                }
            }
        }
        Self {
            members,
            named,
            extending,
        }
    }

    fn family_of(&self, base: &'d Schema<'d>) -> Option<Family<'d>> {
        let owner = base.as_base()?;
        let (property, mapping) = owner.discriminator()?;
        let extending = self.extending.get(&base.id()).into_iter().flatten();
        let mut places = BTreeSet::from_iter(extending.copied());
        let (mut outsiders, mut other_tags) = (IndexMap::new(), Vec::new());
        for entry in &mapping.entries {
            let keys = [Key::Text(entry.text), entry.meaning()];
            let named = Vec::from_iter(keys.iter().filter_map(|key| self.named.get(key)).flatten());
            match entry.target {
                _ if !named.is_empty() => places.extend(named),
                Some(target) => {
                    outsiders.entry(target.id()).or_insert_with(|| Member {
                        schema: base.read(target),
                        name: Some(name_in_reference(entry.text)),
                        reference: None,
                    });
                }
                None => other_tags.push(entry.tag),
            }
        }
        let has_unknown_targets = !other_tags.is_empty();
        let members = places.iter().map(|place| self.members[*place]);
        let members: Vec<_> = members.chain(outsiders.into_values()).collect();
        let tags = Tagging::new(property, mapping).tags(&members, 0);
        let subtype = |(member, tag): (&Member<'d>, Option<Tag<'d>>)| {
            let (name, schema, tag) = (member.name?, member.schema, tag?);
            Some(Subtype { name, schema, tag })
        };
        let subtypes: Vec<_> = members.iter().zip(tags).filter_map(subtype).collect();
        let is_text = subtypes.first()?.tag.is_text;

        let listed = base.merged().property(property).merged().values();
        let listed = Vec::from_iter(listed.into_iter().flat_map(|it| it.texts()).copied());
        let is_mapped = |own: &Member<'d>| mapping.find(&own.keys()).next().is_some();
        let own = self.members.get(&base.id());
        let own = own.filter(|own| listed.is_empty() && !is_mapped(own));
        other_tags.extend(listed.into_iter().chain(own.and_then(|own| own.name)));
        let taken: HashSet<_> = subtypes.iter().flat_map(|it| &it.tag.values).collect();
        other_tags.retain(|value| !taken.contains(value));
        Some(Family {
            base,
            discriminator: owner.written(Discriminator)?,
            has_unknown_targets,
            defined: subtypes
                .iter()
                .map(|it| it.schema.definition().id())
                .collect(),
            subtypes,
            other_tags: Tag {
                property,
                values: other_tags,
                is_text,
                sent: None,
                nested: Vec::new(),
            },
        })
    }
}

/// The base schemas anywhere in the document, or in the files that it refers to.
///
/// This and [`parts_of`] report no broken reference, as it may be one that no chosen operation reaches.
fn find_bases<'d>(schemas: &'d Schemas<'d>, root: &'d Node) -> Vec<&'d Schema<'d>> {
    let reader = schemas.reader;
    let mut by_owner = IndexMap::new();
    let (mut seen, mut pending) = (HashSet::new(), vec![root]);
    while let Some(node) = pending.pop() {
        if !(node.is_object() || node.is_array()) || !seen.insert(node.id()) {
            continue;
        }
        // Most nodes of a document are no schemas, and are not worth reading as one.
        let may_be_base = node.has(Discriminator.name()) || node.has(AllOf.name());
        if let Some(base) = may_be_base.then(|| schemas.read(node))
            && let Some(owner) = base.as_base()
            && let Some(discriminator) = owner.written(Discriminator)
            && discriminator.has("propertyName")
        {
            // A schema is met before its `allOf` members, which share its discriminator.
            by_owner.entry(owner.id()).or_insert(base);
            let targets = discriminator.get("mapping").into_iter();
            let targets = targets.flat_map(Node::children);
            pending.extend(targets.filter_map(|text| reader.named_by(text)));
        }
        pending.extend(node.get("$ref").and_then(|text| reader.named_by(text)));
        pending.extend(node.items());
        let is_data = |key: &str| key == "example" || key.starts_with("x-");
        let members = node.members().filter(|(key, _)| !is_data(key));
        pending.extend(members.map(|(_, member)| member));
    }
    by_owner.into_values().collect()
}

/// A schema, and those that it builds on through `$ref` and `allOf`.
fn parts_of<'d>(schema: &'d Schema<'d>) -> HashSet<NodeId> {
    let (mut parts, mut pending) = (HashSet::new(), vec![schema]);
    while let Some(schema) = pending.pop() {
        if parts.insert(schema.id()) {
            pending.extend(schema.target_quietly());
            pending.extend(schema.list(AllOf));
        }
    }
    parts
}
