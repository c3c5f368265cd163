//! The tags that a discriminator gives to the schemas it chooses among.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::json_type::JsonType;
use super::keyword::Keyword::{Discriminator, Ref};
use super::mapping::{Key, Mapping};
use super::merged::Merged;
use super::written::{Alternatives, Schema};
use crate::names::pascal;

/// How many unions inside one another are searched for tags.
const MAX_LEVELS: usize = 6;

/// The values of a discriminator's property that mean one schema.
#[derive(Clone)]
pub(crate) struct Tag<'d> {
    pub(crate) property: &'d str,
    pub(crate) values: Vec<&'d str>,
    /// Whether the values are strings, rather than numbers or booleans.
    pub(crate) is_text: bool,
    /// The value to send: the only one, or one that no other schema has.
    pub(crate) sent: Option<&'d str>,
    /// If the schema is a union itself, the tag of each of its alternatives other than `null`.
    pub(crate) nested: Vec<Option<Tag<'d>>>,
}

impl<'d> Tag<'d> {
    /// The nested tags, each with the values that mean the union as a whole.
    pub(super) fn of_alternatives(&self) -> impl Iterator<Item = Option<Self>> {
        let taken: HashSet<_> = self
            .nested
            .iter()
            .flatten()
            .flat_map(|it| &it.values)
            .collect();
        let shared = Vec::from_iter(self.values.iter().copied().filter(|it| !taken.contains(it)));
        self.nested.iter().cloned().map(move |mut tag| {
            tag.as_mut()?.values.extend(&shared);
            tag
        })
    }

    pub(crate) fn json_values(&self) -> impl Iterator<Item = serde_json::Value> {
        self.values.iter().map(|&value| {
            let literal = value.parse().ok().filter(|_| !self.is_text);
            literal.unwrap_or_else(|| value.into())
        })
    }
}

/// A schema that a discriminator chooses among.
#[derive(Clone, Copy)]
pub(super) struct Member<'d> {
    pub(super) schema: &'d Schema<'d>,
    /// The name of its component, which is its tag if nothing gives another.
    pub(super) name: Option<&'d str>,
    pub(super) reference: Option<&'d str>,
}

impl<'d> Member<'d> {
    fn of_alternative(schema: &'d Schema<'d>) -> Self {
        let referring = schema.referring();
        Self {
            schema,
            name: referring.map(Schema::target_name),
            reference: referring.and_then(|it| it.text(Ref)),
        }
    }

    /// The keys of the entries of a mapping that name this member.
    pub(super) fn keys(&self) -> Vec<Key<'d>> {
        let target = Key::Target(self.schema.definition().id());
        let spelled = [self.reference.map(Key::Text), self.name.map(Key::Name)];
        spelled.into_iter().flatten().chain([target]).collect()
    }
}

/// A discriminator, with all that decides which tag it gives to a schema.
pub(crate) struct Tagging<'d> {
    pub(crate) property: &'d str,
    /// Its own mapping, and then those of the unions around it.
    mappings: Vec<&'d Mapping<'d>>,
    /// Whether a component's name is its tag when neither the mapping nor an `enum` gives one.
    pub(crate) uses_names: bool,
    /// The property's schema in the object that has the `oneOf`, which may list all the tags.
    around: Merged<'d>,
}

impl<'d> Tagging<'d> {
    pub(super) fn new(property: &'d str, mapping: &'d Mapping<'d>) -> Self {
        Self {
            property,
            mappings: vec![mapping],
            uses_names: true,
            around: Merged::default(),
        }
    }

    /// The discriminator that applies to a list of these schemas.
    pub(crate) fn of_list(whole: &Merged<'d>, list: Alternatives<'d>) -> Option<Self> {
        let owner = whole.having(Discriminator)?;
        let (property, mapping) = owner.discriminator()?;
        // A Cat that is `oneOf: [Indoor, Outdoor]` inherits Pet's discriminator, yet its tag is "Cat".
        let inherits = |alternative: &'d Schema<'d>| {
            let theirs = alternative.merged().having(Discriminator);
            theirs.is_some_and(|theirs| theirs.id() == owner.id())
        };
        Some(Self {
            uses_names: owner.id() == list.owner.id() || list.each().any(inherits),
            around: whole.property(property).merged(),
            ..Self::new(property, mapping)
        })
    }

    /// The tag of each alternative in a list; `None` for one that has none.
    pub(crate) fn tags_of_list(&self, list: Alternatives<'d>) -> Vec<Option<Tag<'d>>> {
        self.tags(&Vec::from_iter(list.each().map(Member::of_alternative)), 0)
    }

    pub(super) fn tags(&self, members: &[Member<'d>], level: usize) -> Vec<Option<Tag<'d>>> {
        let references = members.iter().filter_map(|it| it.reference).collect();
        let tag = |member| self.tag(member, &references, level);
        let mut tags: Vec<_> = members.iter().map(tag).collect();

        // Subtypes often inherit one `enum` of all their tags, such as `[cat, dog]`. Each then
        // keeps only the value that matches its name: `Cat` keeps `cat`.
        let shared = shared_values(&tags);
        let mut spellings = HashMap::new();
        for (tag, member) in tags.iter_mut().zip(members) {
            if let (Some(tag), Some(name)) = (tag, member.name)
                && tag.nested.is_empty()
                && tag.values.iter().any(|value| shared.contains(value))
            {
                let name = pascal(name);
                let is_name = |value: &&'d str| {
                    *spellings.entry(*value).or_insert_with(|| pascal(value)) == name
                };
                if let Some(named) = tag.values.iter().copied().find(is_name) {
                    tag.values = vec![named];
                }
            }
        }
        let shared = shared_values(&tags);
        for tag in tags.iter_mut().flatten() {
            tag.sent = match tag.values[..] {
                [only] => Some(only),
                // The alternatives of the nested union send their own.
                _ if tag.nested.iter().any(Option::is_some) => None,
                _ => tag.values.iter().copied().find(|it| !shared.contains(it)),
            };
        }
        tags
    }

    /// `references` has the `$ref` of each member.
    fn tag(
        &self,
        member: &Member<'d>,
        references: &HashSet<&str>,
        level: usize,
    ) -> Option<Tag<'d>> {
        let merged = member.schema.merged();
        let types = merged.types();
        if merged.is_only_null() || !(types.is_empty() || types.contains(&JsonType::Object)) {
            return None;
        }
        let property = merged.property(self.property).merged();
        let nested = self.nested_tags(&merged, level);
        let mut values = self.mapped(member, references);

        let listed =
            |merged: &Merged<'d>| Some(merged.values()?.texts()).filter(|texts| !texts.is_empty());
        let takes_tags_from_around =
            self.uses_names && values.is_empty() && nested.iter().all(Option::is_none);
        let allowed = listed(&property).or(listed(&self.around).filter(|_| takes_tags_from_around));
        // The first value is the one that is sent. If the member's `enum` allows none of the mapped
        // values, a server would refuse them, so the values of the `enum` go first.
        if let Some(allowed) = allowed {
            values.sort_by_key(|value| !allowed.contains(value));
            if values.first().is_none_or(|first| !allowed.contains(first)) {
                let mut own = Vec::from_iter(allowed.iter().copied());
                // If the members share `enum: [cat, dog]` and the mapping gives `dog` to another
                // member, only `cat` is left for this one.
                if nested.is_empty() && !own.iter().all(|value| self.maps(value)) {
                    own.retain(|value| !self.maps(value));
                }
                values.splice(..0, own);
            }
        }
        let of_nested = nested.iter().flatten().flat_map(|tag| &tag.values);
        let mut values: IndexSet<_> = of_nested.copied().chain(values).collect();
        if values.is_empty() {
            values.insert(member.name.filter(|_| self.uses_names)?);
        }
        let is_literal = |merged: &Merged<'d>| {
            use JsonType::{Boolean, Integer, Number};
            matches!(merged.types()[..], [Integer | Number | Boolean])
        };
        let is_text = nested.iter().flatten().all(|tag| tag.is_text)
            && !is_literal(&property)
            && !is_literal(&self.around);
        Some(Tag {
            property: self.property,
            values: values.into_iter().collect(),
            is_text,
            sent: None,
            nested,
        })
    }

    fn maps(&self, tag: &'d str) -> bool {
        let mut mappings = self.mappings.iter();
        mappings.any(|mapping| mapping.find(&[Key::Tag(tag)]).next().is_some())
    }

    /// The values that the mappings give to a member. Where two members are aliases of one schema, the
    /// one that spells its reference as the mapping does gets the value.
    fn mapped(&self, member: &Member<'d>, references: &HashSet<&str>) -> Vec<&'d str> {
        let keys = member.keys();
        let entries = self.mappings.iter().flat_map(|it| it.find(&keys));
        entries
            .filter(|entry| {
                member.reference == Some(entry.text) || !references.contains(entry.text)
            })
            .map(|entry| entry.tag)
            .collect()
    }

    /// The tags of the alternatives of a member that is a union itself.
    fn nested_tags(&self, member: &Merged<'d>, level: usize) -> Vec<Option<Tag<'d>>> {
        let Some(list) = member.alternatives().filter(|_| level < MAX_LEVELS) else {
            return Vec::new();
        };
        let own = Self::of_list(member, list).filter(|own| own.property == self.property);
        let mut combined = own.unwrap_or(Self {
            property: self.property,
            mappings: Vec::new(),
            uses_names: false,
            around: Merged::default(),
        });
        combined.mappings.extend(&self.mappings);
        let members = list.other_than_null().map(Member::of_alternative);
        combined.tags(&Vec::from_iter(members), level + 1)
    }
}

/// The values that more than one of the tags has.
fn shared_values<'d>(tags: &[Option<Tag<'d>>]) -> HashSet<&'d str> {
    let mut seen = HashSet::new();
    let values = tags.iter().flatten().flat_map(|tag| &tag.values).copied();
    values.filter(|value| !seen.insert(*value)).collect()
}
