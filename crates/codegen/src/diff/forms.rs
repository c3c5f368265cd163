//! Compares the forms of two schemas: `null`, each listed type, each alternative and each subtype.

use std::collections::BTreeSet;

use super::alternative::{Alternative, are_objects_apart, counterparts};
use super::changes::Direction;
use super::changes::Verdict::{Breaking, Compatible, Unjudged};
use super::comparison::Comparison;
use super::pair::{HARMLESS, Notation, Pair, TIGHTER, UNKNOWN, Verdicts};
use super::shape::Shape;
use crate::schema::Keyword::{self, AnyOf, Discriminator, OneOf};
use crate::schema::{Forms, TypeSet};

impl<'d> Comparison<'d> {
    pub(super) fn compare_schemas(&mut self, pair: &Pair<'d>) {
        if let [Some(old), Some(new)] = pair.both().map(Alternative::of_form) {
            self.compare_tags(pair, &old, &new);
            return self.compare_keywords(pair);
        }
        let (Some(old), Some(new)) = (self.old.forms(&pair.old), self.new.forms(&pair.new)) else {
            let [old, new] = (pair.both()).map(|it| Vec::from_iter(it.parts().map(|it| it.node)));
            if !self.same(&old, &new) {
                let what = "changed, and has too many alternatives to compare";
                self.judge(pair, Keyword::Type, UNKNOWN, what);
            }
            return;
        };
        self.compare_nulls(pair, &old, &new);
        let [old, new] = [(&pair.old, old), (&pair.new, new)].map(|(whole, forms)| {
            Vec::from_iter(forms.each.into_iter().map(|form| whole.in_form(form)))
        });
        if let ([old], [new]) = (&old[..], &new[..]) {
            return self.enqueue(pair.with([old.clone(), new.clone()], &pair.place));
        }
        let [old, new] =
            [old, new].map(|it| Vec::from_iter(it.iter().flat_map(Alternative::of_form)));
        self.compare_alternatives(pair, &old, &new);
    }

    fn compare_nulls(&mut self, pair: &Pair<'d>, old: &Forms<'d>, new: &Forms<'d>) {
        // A response may be `null` if any keyword says so, but the stubs take it only if all do.
        let may_be_null = |shape: &Shape<'d>, forms: &Forms<'d>| {
            (forms.is_nullable || shape.has_flag(Keyword::Nullable))
                && (pair.direction != Direction::Request || shape.admits_null())
        };
        let (verdicts, what) = match (may_be_null(&pair.old, old), may_be_null(&pair.new, new)) {
            (false, true) => ((Compatible, Breaking), "may now be null"),
            (true, false) => (TIGHTER, "may no longer be null"),
            _ => return,
        };
        // A schema that admits any value admits `null` too. That is listed as a change of type alone.
        let is_any = |forms: &Forms<'d>| forms.each.iter().any(|it| it.types == TypeSet::ANY);
        if is_any(old) == is_any(new) {
            let keyword = pair.keyword_in_use(Keyword::Nullable, Keyword::Type);
            let is_text = pair.notation != Notation::Json;
            // Text has no `null`: the value is left out instead.
            self.judge(
                pair,
                keyword,
                if is_text { HARMLESS } else { verdicts },
                what,
            );
        }
    }

    fn compare_alternatives(
        &mut self,
        pair: &Pair<'d>,
        old: &[Alternative<'d>],
        new: &[Alternative<'d>],
    ) {
        let keyword = pair.keyword_in_use(OneOf, pair.keyword_in_use(AnyOf, Discriminator));
        let are_apart = are_objects_apart(new);
        let is_object = |it: &&Alternative<'d>| it.form.types == TypeSet::OBJECT;
        let (objects, rest): (Vec<_>, Vec<_>) = new.iter().partition(is_object);
        // The other alternatives that a request for this one may fit too, or the other way round.
        let rivals_of = |one: &Alternative<'d>| -> Vec<&Alternative<'d>> {
            let objects = if are_apart && is_object(&one) {
                &[][..]
            } else {
                &objects
            };
            let others = objects.iter().chain(&rest).copied();
            let others =
                others.filter(|it| pair.direction == Direction::Request && !std::ptr::eq(*it, one));
            others
                .filter(|it| one.may_capture(it) || it.may_capture(one))
                .collect()
        };
        for counterparts in counterparts(pair.direction, old, new) {
            match counterparts {
                (Some(old), Some(new)) => {
                    let rivals = rivals_of(new);
                    if old.form.exclusive_after.is_none() && new.form.exclusive_after.is_some() {
                        self.note_exclusion(pair, keyword, &rivals);
                    }
                    let mut inner = pair.with([old.shape.clone(), new.shape.clone()], &pair.place);
                    if !rivals.is_empty() && !pair.has_rival {
                        (inner.has_rival, inner.uncontested) =
                            (true, new.uncontested_fields(&rivals));
                    }
                    self.enqueue(inner);
                }
                (Some(gone), None) => {
                    self.judge(
                        pair,
                        keyword,
                        TIGHTER,
                        format!("{} was removed", gone.label()),
                    );
                }
                (None, Some(added)) => {
                    // An old client keeps a value that it can tell from all its alternatives as
                    // `Unknown`, and a new subtype in the struct of its base.
                    let is_readable = (pair.old.merged.is_union() && added.is_told_from(old))
                        || pair.old.parts().any(|part| part.as_base().is_some());
                    let in_response = if is_readable { Compatible } else { Breaking };
                    let (in_request, remark) =
                        match rivals_of(added).iter().any(|it| added.may_capture(it)) {
                            false => (Compatible, ""),
                            true => (Unjudged, ", and may overlap another"),
                        };
                    let what = format!("{} is new{remark}", added.label());
                    self.judge(pair, keyword, (in_request, in_response), what);
                }
                (None, None) => {}
            }
        }
    }

    /// For an alternative that is now in a `oneOf`, or whose `oneOf` has lost its discriminator.
    fn note_exclusion(&mut self, pair: &Pair<'d>, keyword: Keyword, rivals: &[&Alternative<'d>]) {
        let verdict = match rivals {
            [_, ..] => Unjudged,
            [] if pair.old.merged.has(AnyOf) => Compatible,
            [] => return,
        };
        let what = "must now fit exactly one alternative";
        self.judge(pair, keyword, (verdict, Compatible), what);
    }

    /// Compares what the discriminators' properties hold in one alternative.
    fn compare_tags(&mut self, pair: &Pair<'d>, old: &Alternative<'d>, new: &Alternative<'d>) {
        let tags = old.form.tags.iter().chain(&new.form.tags);
        for property in BTreeSet::from_iter(tags.map(|tag| tag.property)) {
            let (verdicts, what) = match (old.always_sends(property), new.always_sends(property)) {
                (Some(old), Some(new)) if old == new => continue,
                (Some(old), Some(new)) => describe_tags(old, new),
                (None, _) => (
                    TIGHTER,
                    format!("must now have a known tag in `{property}`"),
                ),
                // The struct of a base schema reads a value whatever its tag is.
                _ if pair.new.parts().any(|part| part.as_base().is_some()) => {
                    (HARMLESS, format!("may now have any tag in `{property}`"))
                }
                _ => (
                    (Unjudged, Breaking),
                    format!("no longer has a tag in `{property}`"),
                ),
            };
            self.judge(pair, Discriminator, verdicts, what);
        }
    }
}

/// Judges a change in the values that mean one alternative.
fn describe_tags(old: &BTreeSet<String>, new: &BTreeSet<String>) -> (Verdicts, String) {
    let listed = |these: &BTreeSet<String>, others| {
        let values = these.difference(others).map(|it| it.trim_matches('"'));
        Vec::from_iter(values.map(|value| format!("`{value}`"))).join(", ")
    };
    let (gone, added) = (listed(old, new), listed(new, old));
    let (verdicts, what) = match (gone.is_empty(), added.is_empty()) {
        (true, _) => (HARMLESS, format!("{added} is new")),
        (_, true) => (TIGHTER, format!("{gone} was removed")),
        _ => ((Breaking, Breaking), format!("{gone} is now {added}")),
    };
    (verdicts, format!("the discriminator's value {what}"))
}
