//! What the other schemas of an object mean for the checks of one of them.
//!
//! JSON Schema checks each member of an `allOf` alone. So `additionalProperties: false` in `Parent`
//! would refuse every field that `Child` adds, though the model `Child` has them. A schema is therefore
//! translated once for each setting that makes a difference to it.

use std::collections::{BTreeSet, HashMap};

use serde_json::{Map, Value, json};

use crate::document::{MAX_HOPS, NodeId};
use crate::schema::Keyword::{
    AdditionalProperties, AllOf, AnyOf, DependentSchemas, Else, OneOf, Properties, Then,
    UnevaluatedProperties,
};
use crate::schema::{Families, Merged, Schema};

/// Unions inside unions can double the settings at each level. A large API has a few thousand.
const MAX_SETTINGS: usize = 50_000;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Setting<'d> {
    /// For a base schema: leave out the check of its subtypes. A subtype's `allOf` needs that, or it
    /// would be checked again without end.
    pub(super) is_own_rules: bool,
    /// The properties that only the other schemas declare.
    pub(super) properties: BTreeSet<&'d str>,
    /// The properties of the discriminators around the schema, which it need not declare.
    pub(super) tags: BTreeSet<&'d str>,
    /// The names that the schema requires, and that another makes `readOnly`.
    pub(super) read_only: BTreeSet<&'d str>,
}

impl Setting<'_> {
    /// What sets a schema's name in this setting apart from its plain one.
    pub(super) fn suffix(&self) -> &'static str {
        match self.is_own_rules {
            true => "$own",
            false if *self == Self::default() => "",
            false => "$part",
        }
    }
}

/// The value that a schema describes, alone or as a member of an `allOf`, `oneOf` or `anyOf`.
#[derive(Clone)]
pub(super) struct Whole<'d> {
    pub(super) outermost: &'d Schema<'d>,
    /// The outermost schema, with the alternatives that lead to the member.
    pub(super) merged: Merged<'d>,
    pub(super) setting: Setting<'d>,
}

impl<'d> Whole<'d> {
    pub(super) fn new(outermost: &'d Schema<'d>, setting: Setting<'d>) -> Self {
        Self {
            outermost,
            merged: outermost.merged(),
            setting,
        }
    }

    /// The value once it is known to be this alternative or subtype, perhaps by a tag.
    pub(super) fn choosing(&self, chosen: &'d Schema<'d>, tag: Option<&'d str>) -> Self {
        let mut whole = self.clone();
        whole.merged = whole.merged.and(chosen);
        whole.setting.tags.extend(tag);
        whole
    }

    pub(super) fn is_read_only(&self, name: &str) -> bool {
        self.setting.read_only.contains(name) || self.merged.property(name).is_read_only()
    }

    fn property_names(&self) -> impl Iterator<Item = &'d str> {
        let outside = self.setting.properties.iter().copied();
        outside.chain(self.merged.properties().into_keys())
    }

    /// Lets the translated `rules` of one of the value's schemas admit the members that the others
    /// declare.
    pub(super) fn admit_members(&self, schema: &'d Schema<'d>, rules: &mut Map<String, Value>) {
        if !limits_members(schema) || !schema.own_keywords_count() {
            return;
        }
        let is_false = |keyword| schema.inner(keyword).is_some_and(Schema::is_false);
        let mut names = Vec::from_iter(self.setting.tags.iter().copied());
        if is_false(AdditionalProperties) {
            let alternatives = [OneOf, AnyOf].into_iter().flat_map(|it| schema.list(it));
            names.extend(alternatives.flat_map(|it| it.merged().properties().into_keys()));
            names.extend(self.property_names());
        } else if is_false(UnevaluatedProperties) {
            let own = schema.merged();
            names.extend(self.property_names().filter(|name| !own.declares(name)));
        }
        for name in names {
            if let Value::Object(all) = rules.entry("properties").or_insert(json!({})) {
                all.entry(name).or_insert(true.into());
            }
        }
    }
}

/// Finds the setting of each schema that a `$ref` leads to.
pub(super) struct Settings<'d> {
    pub(super) families: &'d Families<'d>,
    /// Whether a schema, or one of its parts, alternatives or subtypes, limits an object's members.
    limits_members: HashMap<NodeId, bool>,
    /// How many settings with properties have been made.
    made: usize,
}

impl<'d> Settings<'d> {
    pub(super) fn new(families: &'d Families<'d>) -> Self {
        let limits_members = HashMap::new();
        Self {
            families,
            limits_members,
            made: 0,
        }
    }

    /// What `whole` means for a schema that is a part of it. For most that is nothing.
    pub(super) fn of(&mut self, part: &'d Schema<'d>, whole: &Whole<'d>) -> Setting<'d> {
        let (own, mut setting) = (part.merged(), Setting::default());
        let declaring = |merged: &Merged<'d>| {
            let parts = merged.parts.iter();
            parts
                .filter(|it| it.has_any(&[Properties, Then, Else, DependentSchemas]))
                .count()
        };
        if declaring(&own) == declaring(&whole.merged) && whole.setting == setting {
            return setting;
        }
        let is_lifted =
            |name: &&str| whole.is_read_only(name) && !own.property(name).is_read_only();
        setting.read_only = own.required().into_iter().filter(is_lifted).collect();
        if self.limits_members(part, 0) {
            let is_foreign = |name: &&str| !own.declares(name);
            setting.properties = whole.property_names().filter(is_foreign).collect();
            setting.tags = whole
                .setting
                .tags
                .iter()
                .copied()
                .filter(is_foreign)
                .collect();
        }
        self.made += usize::from(!setting.properties.is_empty());
        if self.made > MAX_SETTINGS {
            let message =
                "closed objects combine in too many ways, so here one refuses the others' fields";
            part.reader().warn(
                part.node,
                message,
                "leave `additionalProperties: false` out of it",
            );
            setting.properties.clear();
        }
        setting
    }

    fn limits_members(&mut self, schema: &'d Schema<'d>, depth: usize) -> bool {
        if let Some(&known) = self.limits_members.get(&schema.id()) {
            return known;
        }
        // A schema that leads back to itself adds nothing the second time.
        self.limits_members.insert(schema.id(), false);
        let family = self.families.of_base(schema).into_iter();
        let subtypes = family.flat_map(|it| &it.subtypes).map(|it| it.schema);
        let members = [AllOf, OneOf, AnyOf]
            .into_iter()
            .flat_map(|it| schema.list(it));
        let mut others = schema.target().into_iter().chain(members).chain(subtypes);
        let limits = limits_members(schema)
            || (depth < MAX_HOPS && others.any(|other| self.limits_members(other, depth + 1)));
        self.limits_members.insert(schema.id(), limits);
        limits
    }
}

fn limits_members(schema: &Schema<'_>) -> bool {
    let others = [AdditionalProperties, UnevaluatedProperties].map(|it| schema.inner(it));
    (others.into_iter().flatten()).any(|others| others.as_bool() != Some(true))
}
