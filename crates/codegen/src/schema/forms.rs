//! Every form that a schema's values can take: one for each alternative, subtype and JSON type.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::admitted::TypeSet;
use super::keyword::Keyword::{Discriminator, Nullable, OneOf};
use super::merged::Merged;
use super::subtypes::{Families, Family};
use super::tags::{Tag, Tagging};
use super::written::{Alternatives, Schema};

/// How many more forms are made than the document writes alternatives. Lists that apply to one value
/// multiply, and past this the forms are not told.
const MAX_COMBINATIONS: usize = 2048;

/// One form other than `null`. `type: [string, integer]` has two.
#[derive(Clone)]
pub(crate) struct Form<'d> {
    /// With the alternative or the subtype on top.
    pub(crate) merged: Merged<'d>,
    pub(crate) types: TypeSet,
    /// The values that `enum` and `const` allow, each as JSON text.
    pub(crate) values: Option<IndexSet<String>>,
    pub(crate) origin: Origin<'d>,
    /// What each discriminator's property holds in this form.
    pub(crate) tags: Vec<Tag<'d>>,
    /// The property of a tag that an outer discriminator gives within a plain `oneOf`. Clients go by
    /// it, but the stubs check that `oneOf` as it is written.
    pub(crate) unchecked_tag: Option<&'d str>,
    /// If a value that also fits another form is refused, as under a `oneOf` with no discriminator:
    /// how many of the parts those forms share.
    pub(crate) exclusive_after: Option<usize>,
    /// Further alternatives that only add values, and so are part of this form.
    pub(crate) joined: Vec<&'d Schema<'d>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Origin<'d> {
    /// The schema has no alternatives, or this is a base schema on its own.
    Itself,
    Alternative(&'d Schema<'d>),
    /// With its component's name.
    Subtype(&'d str),
}

pub(crate) struct Forms<'d> {
    pub(crate) each: Vec<Form<'d>>,
    /// Whether the schema or one of its alternatives says that the value may be `null`.
    pub(crate) is_nullable: bool,
}

impl<'d> Forms<'d> {
    /// `None` if there are too many.
    pub(crate) fn new(merged: &Merged<'d>, families: &Families<'d>) -> Option<Self> {
        let mut forms = Self {
            each: Vec::new(),
            is_nullable: false,
        };
        let mut pending = vec![Form {
            merged: merged.clone(),
            types: TypeSet::ANY,
            values: None,
            origin: Origin::Itself,
            tags: Vec::new(),
            unchecked_tag: None,
            exclusive_after: None,
            joined: Vec::new(),
        }];
        let (mut allowed, mut lists_met) = (MAX_COMBINATIONS, HashSet::new());
        while let Some(form) = pending.pop() {
            let (list, choices) = match (form.merged.alternatives(), form.family(families)) {
                (Some(list), _) => (list.node, form.alternatives(list)),
                (None, Some(family)) => (family.discriminator, form.subtypes(family)),
                (None, None) => {
                    forms.add(form);
                    continue;
                }
            };
            if !lists_met.insert(list.id()) {
                allowed = allowed.checked_sub(choices.len())?;
            }
            pending.extend(choices.into_iter().rev());
        }
        Some(forms)
    }

    /// Adds a form that has no choice left, once for each of its types.
    fn add(&mut self, mut form: Form<'d>) {
        let all_types = form.merged.admitted_types();
        form.values = form.merged.admitted_values();
        self.is_nullable |= all_types == TypeSet::ANY
            || form.merged.is_nullable()
            || form.merged.parts.iter().any(|part| part.flag(Nullable))
            || matches!(form.origin, Origin::Alternative(it) if it.flag(Nullable));
        let each = match all_types {
            TypeSet::ANY => vec![all_types],
            _ => all_types.each().map(|(_, one)| one).collect(),
        };
        for types in each {
            let form = Form {
                types,
                ..form.clone()
            };
            let is_joined = form.values.is_some() && self.each.iter_mut().any(|it| it.join(&form));
            self.each.extend((!is_joined).then_some(form));
        }
    }
}

impl<'d> Form<'d> {
    pub(crate) fn tag(&self, property: &str) -> Option<&Tag<'d>> {
        self.tags.iter().find(|tag| tag.property == property)
    }

    /// Takes in the values of another form if that loses nothing: `oneOf: [{const: a}, {const: b}]`
    /// means `enum: [a, b]`.
    fn join(&mut self, other: &Self) -> bool {
        let (Some(own), Some(more)) = (&mut self.values, &other.values) else {
            return false;
        };
        let can_join =
            self.types == other.types && (other.exclusive_after.is_none() || own.is_disjoint(more));
        if can_join {
            own.extend(more.iter().cloned());
            self.joined.extend(other.merged.parts.last());
        }
        can_join
    }

    fn choosing(&self, merged: Merged<'d>, origin: Origin<'d>, tag: Option<Tag<'d>>) -> Self {
        let mut tags = self.tags.clone();
        // Only the list that comes next can be the one that an earlier tag has nested tags for.
        tags.iter_mut().for_each(|tag| tag.nested.clear());
        if let Some(tag) = tag {
            tags.retain(|earlier| earlier.property != tag.property);
            tags.push(tag);
        }
        Self {
            merged,
            origin,
            tags,
            values: None,
            joined: Vec::new(),
            ..*self
        }
    }

    fn alternatives(&self, list: Alternatives<'d>) -> Vec<Self> {
        let tagging = Tagging::of_list(&self.merged, list);
        let own_tags = tagging.map_or_else(Vec::new, |tagging| tagging.tags_of_list(list));
        let mut own_tags = own_tags.into_iter();
        // An outer discriminator may tell these alternatives apart too.
        let mut outer = self.tags.last().into_iter().flat_map(Tag::of_alternatives);
        let is_exclusive = list.keyword == OneOf && !list.owner.has(Discriminator);
        let exclusive_after = is_exclusive.then_some(self.merged.parts.len());
        let around = Self {
            exclusive_after: self.exclusive_after.or(exclusive_after),
            ..self.choosing(self.merged.without(list), self.origin, None)
        };
        let form = |alternative: &'d Schema<'d>| {
            let origin = Origin::Alternative(alternative);
            let merged = around.merged.clone().and(alternative);
            let mut form = around.choosing(merged, origin, own_tags.next().flatten());
            if !alternative.merged().is_only_null()
                && let Some(Some(tag)) = outer.next()
            {
                form.tags.retain(|own| own.property != tag.property);
                form.unchecked_tag = is_exclusive.then_some(tag.property);
                form.tags.push(tag);
            }
            form
        };
        list.each().map(form).collect()
    }

    /// The family whose tag still has to choose a subtype. A subtype is no choice among its siblings.
    fn family<'f>(&self, families: &'f Families<'d>) -> Option<&'f Family<'d>> {
        let bases = self.merged.parts.iter().rev();
        let mut of_bases = bases.filter_map(|part| families.of_base(part));
        of_bases.find(|family| {
            self.tag(family.property()).is_none() && !family.is_decided_in(&self.merged)
        })
    }

    fn subtypes(&self, family: &Family<'d>) -> Vec<Self> {
        let subtypes = family.subtypes.iter().map(|subtype| {
            let (merged, tag) = (self.merged.clone().and(subtype.schema), subtype.tag.clone());
            self.choosing(merged, Origin::Subtype(subtype.name), Some(tag))
        });
        let own_tag = Some(family.other_tags.clone()).filter(|tag| !tag.values.is_empty());
        let itself = own_tag.map(|tag| self.choosing(self.merged.clone(), self.origin, Some(tag)));
        itself.into_iter().chain(subtypes).collect()
    }
}
