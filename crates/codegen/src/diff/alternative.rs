//! One form of a schema, with the facts that tell it from the others and find its counterpart.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use super::changes::Direction;
use super::pairing::pair_up;
use super::shape::Shape;
use crate::schema::{Form, Keyword, Origin, TypeSet};

/// A field with a longer list of values is no tag, but the list of all tags that subtypes inherit.
const MAX_MARK_VALUES: usize = 16;

pub(super) struct Alternative<'d> {
    pub(super) shape: Shape<'d>,
    pub(super) form: Rc<Form<'d>>,
    marks: BTreeMap<&'d str, Mark>,
    fields: BTreeSet<&'d str>,
    required: BTreeSet<&'d str>,
}

/// A field that has one of a few values, and so may tell an alternative from the others.
#[derive(Debug)]
struct Mark {
    /// Each as JSON text.
    values: BTreeSet<String>,
    is_always_sent: bool,
}

impl<'d> Alternative<'d> {
    pub(super) fn of_form(shape: &Shape<'d>) -> Option<Self> {
        let (form, fields) = (shape.form.clone()?, shape.fields());
        let listed = fields.iter().filter_map(|(name, field)| {
            let is_short = field.shape.merged.value_nodes().len() <= MAX_MARK_VALUES;
            let values = is_short.then(|| field.shape.values())??;
            let mark = Mark {
                values: values.into_iter().collect(),
                is_always_sent: field.is_required && !field.property.is_one_way(),
            };
            Some((*name, mark))
        });
        let tags = form.tags.iter().map(|tag| {
            let mark = Mark {
                values: tag.json_values().map(|value| value.to_string()).collect(),
                is_always_sent: true,
            };
            (tag.property, mark)
        });
        Some(Self {
            marks: listed.chain(tags).collect(),
            required: shape.merged.always_present().collect(),
            fields: fields.keys().copied().collect(),
            shape: shape.clone(),
            form,
        })
    }

    /// The values of which a field always has one, each as JSON text.
    pub(super) fn always_sends(&self, field: &str) -> Option<&BTreeSet<String>> {
        let mark = self.marks.get(field)?;
        mark.is_always_sent.then_some(&mark.values)
    }

    /// The name of the component that it is.
    fn component(&self) -> Option<&'d str> {
        match self.form.origin {
            Origin::Itself => None,
            Origin::Alternative(written) => Some(written.referring()?.target_name()),
            Origin::Subtype(name) => Some(name),
        }
    }

    /// What a message calls it, such as "the subtype `Cat`".
    pub(super) fn label(&self) -> String {
        let mut marks = self.marks.iter().filter(|(_, it)| it.values.len() == 1);
        let constant = marks.find_map(|(field, mark)| Some((field, mark.values.first()?)));
        let required = Vec::from_iter(self.required.iter().copied()).join(", ");
        match (self.form.origin, self.component(), constant) {
            (Origin::Subtype(name), ..) => format!("the subtype `{name}`"),
            (_, Some(component), _) => format!("the alternative `{component}`"),
            (.., Some((field, value))) => format!("the alternative with `{field}` {value}"),
            _ if !required.is_empty() => format!("the alternative with `{required}`"),
            _ => format!("the alternative of type {}", self.form.types),
        }
    }

    /// The fields in which the two have no value in common.
    fn differing_marks<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'d str> {
        let differs = |(field, own): &(&&'d str, &Mark)| {
            (other.marks.get(*field)).is_some_and(|theirs| own.values.is_disjoint(&theirs.values))
        };
        self.marks.iter().filter(differs).map(|(field, _)| *field)
    }

    /// Whether a value of the other alternative may fit this one too, and be refused for that.
    pub(super) fn may_capture(&self, other: &Self) -> bool {
        let is_exclusive = self.form.exclusive_after.or(other.form.exclusive_after);
        // An object that has a known tag is checked against that tag's alternative alone.
        let takes_over = self
            .form
            .tags
            .iter()
            .any(|tag| other.form.tag(tag.property).is_none() && other.may_have(tag.property));
        let is_sent = |field| self.always_sends(field).or(other.always_sends(field));
        let is_closed = self.shape.inner(Keyword::AdditionalProperties).is_false();
        let are_apart = (self.form.values.as_ref().zip(other.form.values.as_ref()))
            .is_some_and(|(own, theirs)| own.is_disjoint(theirs));
        (is_exclusive.is_some() || takes_over)
            && self.form.types.meets(other.form.types)
            && !are_apart
            && !self.differing_marks(other).any(|it| is_sent(it).is_some())
            && (!other.form.types.covers(TypeSet::OBJECT)
                || other.form.types == TypeSet::ANY
                || (self.required.iter().all(|field| other.may_have(field))
                    && (!is_closed || other.required.is_subset(&self.fields))))
    }

    /// Whether a value that keeps to the document may have a member of this name.
    fn may_have(&self, field: &str) -> bool {
        let others = self.shape.merged.inner(Keyword::AdditionalProperties);
        self.fields.contains(field)
            || others.map_or(self.fields.is_empty(), |others| !others.is_false())
    }

    /// The fields whose rules cannot decide whether a rival's value fits this alternative: those that
    /// no rival has, and those that only the schema around the alternatives declares.
    pub(super) fn uncontested_fields(&self, rivals: &[&Self]) -> Vec<&'d str> {
        let own_parts = &self.form.merged.parts[self.form.exclusive_after.unwrap_or(0)..];
        let is_contested = |field: &&str| {
            let declares = own_parts.iter().any(|part| part.property(field).is_some());
            declares && rivals.iter().any(|rival| rival.may_have(field))
        };
        let fields = self.fields.iter().copied();
        fields.filter(|field| !is_contested(field)).collect()
    }

    /// Whether a client that knows the alternatives `known` sees by a tag that a value of this one is
    /// none of them.
    pub(super) fn is_told_from(&self, known: &[Self]) -> bool {
        let mut alike = known
            .iter()
            .filter(|it| it.form.types.meets(self.form.types));
        alike.all(|one| {
            // A client takes a field for a tag if a discriminator names it, or if it tells two of the
            // client's own alternatives apart.
            let is_tag = |field| {
                let tells_apart = |other| one.differing_marks(other).any(|it| it == field);
                one.form.tag(field).is_some() || known.iter().any(tells_apart)
            };
            let mut differing = self.differing_marks(one);
            differing.any(|field| self.always_sends(field).is_some() && is_tag(field))
        })
    }

    /// Whether this could be the other alternative after an edit: no field keeps them apart, and they
    /// share at least half of the smaller one's fields.
    fn resembles(&self, other: &Self) -> bool {
        let shared = self.fields.intersection(&other.fields).count();
        self.form.types.meets(other.form.types)
            && self.differing_marks(other).next().is_none()
            && 2 * shared >= self.fields.len().min(other.fields.len())
    }
}

/// Whether one field tells all the objects among the alternatives apart. That is usual, and then no
/// two of a thousand objects need be compared.
pub(super) fn are_objects_apart(all: &[Alternative<'_>]) -> bool {
    let objects = all.iter().filter(|it| it.form.types.meets(TypeSet::OBJECT));
    let tells_apart = |field: &&str| {
        let mut seen = HashSet::new();
        objects.clone().all(|object| {
            let values = object.always_sends(field);
            values.is_some_and(|values| values.iter().all(|value| seen.insert(value)))
        })
    };
    let mut first = objects.clone().take(1);
    first.any(|first| first.marks.keys().any(tells_apart))
}

type Counterparts<'a, 'd> = (Option<&'a Alternative<'d>>, Option<&'a Alternative<'d>>);

/// Pairs each old alternative with a new one, whatever their order: first those that have the same
/// tags, then those that are written the same, then those with the same types and fields, and last
/// those that resemble each other.
pub(super) fn counterparts<'a, 'd>(
    direction: Direction,
    old: &'a [Alternative<'d>],
    new: &'a [Alternative<'d>],
) -> Vec<Counterparts<'a, 'd>> {
    let tags = |one: &Alternative<'_>| {
        let tags = Vec::from_iter(one.form.tags.iter().map(|it| (it.property, &it.values)));
        (!tags.is_empty()).then(|| format!("{} {tags:?}", one.form.types))
    };
    let spelling = |one: &Alternative<'_>| match one.form.origin {
        Origin::Itself => Some(one.form.types.to_string()),
        Origin::Alternative(it) => Some(format!("{} {}", one.form.types, it.node.to_json())),
        Origin::Subtype(name) => Some(format!("{} {name}", one.form.types)),
    };
    let outline = |one: &Alternative<'_>| {
        let (types, fields, required) = (one.form.types, &one.fields, &one.required);
        let is_declared = |(field, _): &(&&str, _)| one.form.tag(field).is_none();
        let marks = Vec::from_iter(one.marks.iter().filter(is_declared));
        Some(format!("{types} {marks:?} {fields:?} {required:?}"))
    };
    let mut pairs = pair_up(old, new, &[&tags, &spelling, &outline]);
    let added = pairs.extract_if(.., |(old, _)| old.is_none());
    let mut added: Vec<_> = added.filter_map(|(_, new)| new).collect();
    for (old, counterpart) in pairs.iter_mut().filter(|(_, new)| new.is_none()) {
        let resembles = |new: &&Alternative<'d>| old.is_some_and(|old| old.resembles(new));
        *counterpart = (added.iter().position(resembles)).map(|index| added.remove(index));
    }
    pairs.extend(added.into_iter().map(|new| (None, Some(new))));

    // An alternative with no counterpart may still fit one that the receiver has. When `integer` is
    // dropped from a request's `oneOf` and `number` stays, old requests are compared with `number`.
    let fitting = |sent: &Alternative<'d>, known: &'a [Alternative<'d>]| {
        known.iter().find(|other| {
            let is_alone = known.len() == 1 && other.resembles(sent);
            other.form.types.covers(sent.form.types)
                && !matches!(sent.form.origin, Origin::Subtype(_))
                && (is_alone || (other.fields.is_empty() && sent.fields.is_empty()))
        })
    };
    let complete = |counterparts| match (counterparts, direction) {
        ((Some(gone), None), Direction::Request) => (Some(gone), fitting(gone, new)),
        ((None, Some(added)), Direction::Response) => (fitting(added, old), Some(added)),
        _ => counterparts,
    };
    pairs.into_iter().map(complete).collect()
}
