//! Compares the alternatives of two schemas: `null`, each listed type, and each item of a `oneOf` or
//! `anyOf`.

use std::collections::{BTreeMap, BTreeSet};

use super::changes::Direction;
use super::changes::Verdict::{Breaking, Compatible, Unjudged};
use super::comparison::{Comparison, Pair};
use super::pairing::{by_name, pair_up};
use super::schema::{Schema, Types};

/// An alternative, with the facts that are used to find its counterpart in the other version.
struct Alternative<'d> {
    schema: Schema<'d>,
    types: Types,
    /// The name of the component that it refers to.
    component: Option<&'d str>,
    /// The fields that have one possible value.
    tags: BTreeMap<&'d str, String>,
    fields: BTreeSet<&'d str>,
    required: BTreeSet<&'d str>,
}

impl<'d> Alternative<'d> {
    fn new(schema: Schema<'d>) -> Self {
        let fields = schema.fields();
        let tags = fields.iter().filter_map(|(name, field)| {
            Some((
                *name,
                field
                    .schema
                    .values()
                    .filter(|values| values.len() == 1)?
                    .pop()?,
            ))
        });
        let reference = schema
            .form
            .as_ref()
            .and_then(|form| form.written?.text("$ref"));
        Self {
            types: schema.types(),
            component: reference.and_then(|reference| reference.rsplit('/').next()),
            tags: tags.collect(),
            required: fields
                .iter()
                .filter(|(_, field)| field.required)
                .map(|(name, _)| *name)
                .collect(),
            fields: fields.keys().copied().collect(),
            schema,
        }
    }

    /// The alternative exactly as the document writes it.
    fn spelling(&self) -> Option<String> {
        Some(format!(
            "{} {}",
            self.types,
            self.schema.form.as_ref()?.written?.to_json()
        ))
    }

    fn label(&self) -> String {
        let required = || self.required.iter().copied().collect::<Vec<_>>().join(", ");
        match (self.component, self.tags.first_key_value()) {
            (Some(component), _) => format!("`{component}`"),
            (_, Some((field, value))) => format!("with `{field}` {value}"),
            _ if !self.required.is_empty() => format!("with `{}`", required()),
            _ => format!("of type {}", self.types),
        }
    }

    /// Whether one value could fit both alternatives, as far as their types and tags show.
    fn may_overlap(&self, other: &Self) -> bool {
        self.types.meets(other.types)
            && self
                .tags
                .iter()
                .all(|(field, value)| other.tags.get(field).is_none_or(|own| own == value))
    }

    /// Whether this could be the other alternative after an edit: they may overlap, and they share at
    /// least half of the smaller one's fields.
    fn resembles(&self, other: &Self) -> bool {
        let shared = self.fields.intersection(&other.fields).count();
        self.may_overlap(other) && 2 * shared >= self.fields.len().min(other.fields.len())
    }
}

impl<'d> Comparison<'d> {
    pub(super) fn compare_schemas(&mut self, pair: &Pair<'d>) {
        if pair.old.form.is_some() {
            return self.compare_forms(pair);
        }
        let Some((old, new)) = pair.old.forms().zip(pair.new.forms()) else {
            if !self.same(&pair.old.parts, &pair.new.parts) {
                let what = "changed, and has too many alternatives to compare".to_owned();
                self.judge(pair, "type", (Unjudged, Unjudged), what);
            }
            return;
        };
        // A schema that admits any value admits `null` too. That is listed as a change of type alone.
        let is_any = |schema: &Schema<'_>| schema.types() == Types::ANY;
        if old.nullable != new.nullable && !old.each.iter().chain(&new.each).any(is_any) {
            let (verdicts, what) = match new.nullable {
                true => ((Compatible, Breaking), "may now be null"),
                false => ((Breaking, Compatible), "may no longer be null"),
            };
            let keyword = if pair.old.flag("nullable") || pair.new.flag("nullable") {
                "nullable"
            } else {
                "type"
            };
            self.judge(pair, keyword, verdicts, what.to_owned());
        }
        match (&old.each[..], &new.each[..]) {
            ([old], [new]) => self.enqueue(pair.with(old, new)),
            _ => {
                let [old, new] = [old, new]
                    .map(|forms| Vec::from_iter(forms.each.into_iter().map(Alternative::new)));
                self.compare_alternatives(pair, &old, &new);
            }
        }
    }

    fn compare_alternatives(
        &mut self,
        pair: &Pair<'d>,
        old: &[Alternative<'d>],
        new: &[Alternative<'d>],
    ) {
        let keyword = if pair.new.last("oneOf").or(pair.old.last("oneOf")).is_some() {
            "oneOf"
        } else {
            "anyOf"
        };
        let is_exclusive = |schema: &Schema<'_>| {
            schema.last("oneOf").is_some() && schema.last("discriminator").is_none()
        };
        // A request that fits two alternatives of a `oneOf` is refused.
        let is_ambiguous = |one: &Alternative<'_>| {
            let mut others = new.iter().filter(|other| !std::ptr::eq(*other, one));
            is_exclusive(&pair.new)
                && others
                    .any(|other| one.may_overlap(other) && one.required.is_subset(&other.fields))
        };
        if pair.old.last("anyOf").is_some() && !is_exclusive(&pair.old) && is_exclusive(&pair.new) {
            let verdict = if new.iter().any(is_ambiguous) {
                Unjudged
            } else {
                Compatible
            };
            self.judge(
                pair,
                keyword,
                (verdict, Compatible),
                "must now fit exactly one alternative".to_owned(),
            );
        }
        for counterparts in counterparts(pair.direction, old, new) {
            match counterparts {
                (Some(old), Some(new)) => {
                    self.compare_implied_tags(pair, keyword, old, new);
                    self.enqueue(pair.with(&old.schema, &new.schema));
                }
                (Some(gone), None) => {
                    let what = format!("the alternative {} was removed", gone.label());
                    self.judge(pair, keyword, (Breaking, Compatible), what);
                }
                (None, Some(added)) => {
                    // An old client reads a new alternative only if it has a union already, which
                    // keeps the value as `Unknown`, and expects a value of that JSON type.
                    let is_readable =
                        old.len() > 1 && old.iter().any(|known| known.types.covers(added.types));
                    let in_response = if is_readable { Compatible } else { Breaking };
                    let (in_request, remark) = match is_ambiguous(added) {
                        true => (Unjudged, ", and may overlap another"),
                        false => (Compatible, ""),
                    };
                    let what = format!("the alternative {} is new{remark}", added.label());
                    self.judge(pair, keyword, (in_request, in_response), what);
                }
                (None, None) => {}
            }
        }
    }

    pub(super) fn compare_subtypes(&mut self, pair: &Pair<'d>) {
        let (old, new) = (
            self.old.subtypes_of(&pair.old),
            self.new.subtypes_of(&pair.new),
        );
        for (name, old, new) in by_name(old, new, str::to_owned) {
            let (verdicts, what) = match (old, new) {
                (None, _) => ((Compatible, Compatible), "is new"),
                (_, None) => ((Breaking, Compatible), "was removed"),
                _ => {
                    let (old, new) = (
                        Schema::new(self.old.reader, old),
                        Schema::new(self.new.reader, new),
                    );
                    self.enqueue(Pair {
                        old,
                        new,
                        direction: pair.direction,
                        place: name.to_owned(),
                    });
                    continue;
                }
            };
            self.judge(
                pair,
                "discriminator",
                verdicts,
                format!("the subtype `{name}` {what}"),
            );
        }
    }

    /// With a discriminator that has no `mapping`, the tag is the component's name. Renaming the
    /// component then changes what is sent.
    fn compare_implied_tags(
        &mut self,
        pair: &Pair<'d>,
        keyword: &str,
        old: &Alternative<'d>,
        new: &Alternative<'d>,
    ) {
        let is_implied = pair
            .new
            .last("discriminator")
            .is_some_and(|node| !node.has("mapping"));
        if let (true, true, Some(old), Some(new)) = (
            is_implied,
            new.tags.is_empty(),
            old.component,
            new.component,
        ) && old != new
        {
            let what = format!("the discriminator's value `{old}` is now `{new}`");
            self.judge(pair, keyword, (Breaking, Breaking), what);
        }
    }
}

impl<'d> Pair<'d> {
    fn with(&self, old: &Schema<'d>, new: &Schema<'d>) -> Self {
        Self {
            old: old.clone(),
            new: new.clone(),
            direction: self.direction,
            place: self.place.clone(),
        }
    }
}

type Counterparts<'a, 'd> = (Option<&'a Alternative<'d>>, Option<&'a Alternative<'d>>);

/// Pairs each old alternative with a new one, whatever their order: first those that are written the
/// same, then those with the same types and fields, then those that resemble each other.
fn counterparts<'a, 'd>(
    direction: Direction,
    old: &'a [Alternative<'d>],
    new: &'a [Alternative<'d>],
) -> Vec<Counterparts<'a, 'd>> {
    let shape = |one: &Alternative<'_>| {
        Some(format!(
            "{} {:?} {:?} {:?}",
            one.types, one.tags, one.fields, one.required
        ))
    };
    let mut pairs = pair_up(old, new, &[&Alternative::spelling, &shape]);
    let mut added: Vec<_> = pairs
        .extract_if(.., |(old, _)| old.is_none())
        .filter_map(|(_, new)| new)
        .collect();
    for (old, counterpart) in pairs
        .iter_mut()
        .filter(|(_, counterpart)| counterpart.is_none())
    {
        let index = added
            .iter()
            .position(|new| old.is_some_and(|old| old.resembles(new)));
        *counterpart = index.map(|index| added.remove(index));
    }
    pairs.extend(added.into_iter().map(|new| (None, Some(new))));

    // An alternative with no counterpart may still fit one that the receiver has. When `integer` is
    // dropped from a request's `oneOf` and `number` stays, old requests are compared with `number`.
    let fitting = |sent: &Alternative<'d>, known: &'a [Alternative<'d>]| {
        known.iter().find(|other| {
            let is_alone = known.len() == 1 && other.resembles(sent);
            other.types.covers(sent.types)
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
