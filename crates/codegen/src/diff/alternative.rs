//! One form of a schema, with the facts that tell it from the others and find its counterpart.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::rc::Rc;

use super::changes::Direction;
use super::pairing::pair_up;
use super::shape::Shape;
use crate::schema::{Form, Keyword, Origin, Tag, TypeSet};

/// A field with a longer list of values is no tag, but the list of all tags that subtypes inherit.
const MAX_MARK_VALUES: usize = 16;

pub(super) struct Alternative<'d> {
    pub(super) shape: Shape<'d>,
    pub(super) form: Rc<Form<'d>>,
    marks: Marks<'d>,
    /// The marks that the stubs go by.
    checked_marks: Marks<'d>,
    fields: BTreeSet<&'d str>,
    required: BTreeSet<&'d str>,
}

type Marks<'d> = BTreeMap<&'d str, Mark>;

/// A field that has one of a few values, and so may tell an alternative from the others.
#[derive(Clone, Debug)]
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
        let listed = Marks::from_iter(listed);
        let checked = tags
            .clone()
            .filter(|(field, _)| Some(*field) != form.unchecked_tag);
        Some(Self {
            checked_marks: listed.clone().into_iter().chain(checked).collect(),
            marks: listed.into_iter().chain(tags).collect(),
            required: shape.merged.always_present().collect(),
            fields: fields.keys().copied().collect(),
            shape: shape.clone(),
            form,
        })
    }

    /// The values of which a field always has one, each as JSON text.
    pub(super) fn always_sends(&self, field: &str) -> Option<&BTreeSet<String>> {
        always_sent(&self.marks, field)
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

    /// Whether a value of the other alternative may fit this one too, and be refused for that.
    pub(super) fn may_capture(&self, other: &Self) -> bool {
        let (own, theirs) = (&*self.form, &*other.form);
        // An object that has a known tag is checked against that tag's alternative alone.
        let takes_over =
            |tag: &Tag<'d>| theirs.tag(tag.property).is_none() && other.may_have(tag.property);
        if own.exclusive_after.or(theirs.exclusive_after).is_none()
            && !own.tags.iter().any(takes_over)
        {
            return false;
        }
        if !own.types.meets(theirs.types) {
            // `properties` with no `type` makes a struct, but any value that is no object fits it.
            return !own.merged.has(Keyword::Type) && own.values.is_none();
        }
        if theirs.types != TypeSet::OBJECT {
            let values = own.values.as_ref().zip(theirs.values.as_ref());
            return values.is_none_or(|(own, theirs)| !own.is_disjoint(theirs));
        }
        let marks = [&self.checked_marks, &other.checked_marks];
        let is_sent = |field| marks.iter().any(|it| always_sent(it, field).is_some());
        let is_closed = self.shape.inner(Keyword::AdditionalProperties).is_false();
        !differing(marks[0], marks[1]).any(is_sent)
            && self.required.iter().all(|field| other.may_have(field))
            && (!is_closed || other.required.is_subset(&self.fields))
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
            declares
                && rivals
                    .iter()
                    .any(|it| it.may_have(field) || it.may_capture(self))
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
                let tells_apart =
                    |other: &Self| differing(&one.marks, &other.marks).any(|it| it == field);
                one.form.tag(field).is_some() || known.iter().any(tells_apart)
            };
            differing(&self.marks, &one.marks)
                .any(|field| self.always_sends(field).is_some() && is_tag(field))
        })
    }

    /// Whether this could be the other alternative after an edit: no field keeps them apart, and they
    /// share at least half of the smaller one's fields.
    fn resembles(&self, other: &Self) -> bool {
        let shared = self.fields.intersection(&other.fields).count();
        self.form.types.meets(other.form.types)
            && differing(&self.marks, &other.marks).next().is_none()
            && 2 * shared >= self.fields.len().min(other.fields.len())
    }
}

fn always_sent<'m>(marks: &'m Marks<'_>, field: &str) -> Option<&'m BTreeSet<String>> {
    let mark = marks.get(field)?;
    mark.is_always_sent.then_some(&mark.values)
}

/// The fields in which two alternatives have no value in common.
fn differing<'d>(one: &Marks<'d>, other: &Marks<'d>) -> impl Iterator<Item = &'d str> {
    let differs = |(field, own): &(&&'d str, &Mark)| {
        (other.get(*field)).is_some_and(|theirs| own.values.is_disjoint(&theirs.values))
    };
    one.iter().filter(differs).map(|(field, _)| *field)
}

/// Whether one field tells all the objects among the alternatives apart. That is usual, and then no
/// two of a thousand objects need be compared.
pub(super) fn are_objects_apart(all: &[Alternative<'_>]) -> bool {
    let objects = all.iter().filter(|it| it.form.types.meets(TypeSet::OBJECT));
    let tells_apart = |field: &&str| {
        let mut seen = HashSet::new();
        objects.clone().all(|object| {
            let values = always_sent(&object.checked_marks, field);
            values.is_some_and(|values| values.iter().all(|value| seen.insert(value)))
        })
    };
    let mut first = objects.clone().take(1);
    first.any(|first| first.checked_marks.keys().any(tells_apart))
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
