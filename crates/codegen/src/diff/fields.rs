//! Compares the members of two objects.

use super::changes::Direction::{self, Request, Response};
use super::changes::Verdict::{self, Breaking, Compatible};
use super::comparison::Comparison;
use super::pair::{HARMLESS, Pair, TIGHTER, Verdicts};
use super::shape::{Field, Shape};
use crate::schema::Keyword::AdditionalProperties;
use crate::schema::Schema;

/// Judges a field, parameter, header or body that came, went, or changed between optional and required.
/// `old` and `new` are `None` where the version lacks it, and otherwise say whether it is required.
pub(super) fn judge_presence(
    old: Option<bool>,
    new: Option<bool>,
) -> Option<(Verdicts, &'static str)> {
    Some(match (old, new) {
        // An old client still sends it, and the server then refuses or ignores it.
        (Some(_), None) => ((Breaking, Breaking), "was removed"),
        (None, Some(true)) => (TIGHTER, "is new, and required"),
        (None, Some(false)) => (HARMLESS, "is new, and optional"),
        (Some(false), Some(true)) => (TIGHTER, "is now required"),
        (Some(true), Some(false)) => ((Compatible, Breaking), "is now optional"),
        _ => return None,
    })
}

impl Field<'_> {
    fn is_sent_in(&self, direction: Direction) -> bool {
        match direction {
            Request => !self.property.is_read_only(),
            Response => !self.property.is_write_only(),
            Direction::Unused => true,
        }
    }
}

impl<'d> Comparison<'d> {
    pub(super) fn compare_fields(&mut self, pair: &Pair<'d>) {
        let (old, new) = (pair.old.fields(), pair.new.fields());
        let added = new.keys().filter(|name| !old.contains_key(*name));
        for name in old.keys().chain(added) {
            self.compare_field(pair, name, old.get(name), new.get(name));
        }
        let [old, new] = pair.both().map(|it| it.inner(AdditionalProperties));
        let (verdicts, what) = match (old.is_false(), new.is_false()) {
            (false, true) => (
                (Breaking, without_others(&old)),
                "no longer has other fields",
            ),
            (true, false) => (HARMLESS, "may now have other fields"),
            _ => {
                if is_typed(&old) || is_typed(&new) {
                    let place = self.place(pair, |part| part.has(AdditionalProperties));
                    self.enqueue(pair.member([old, new], place + ".*"));
                }
                return;
            }
        };
        self.judge(pair, AdditionalProperties, verdicts, what);
    }

    fn compare_field(
        &mut self,
        pair: &Pair<'d>,
        name: &str,
        old: Option<&Field<'d>>,
        new: Option<&Field<'d>>,
    ) {
        let describes = |part: &Schema<'d>| part.property(name).is_some();
        let requires = |part: &Schema<'d>| part.requires(name);
        let place = format!("{}.{name}", self.place(pair, describes));
        // In the old version, a new field fell under `additionalProperties`.
        let others = pair.old.inner(AdditionalProperties);
        let shapes = [old, new].map(|field| field.map_or(&others, |it| &it.shape).clone());
        let mut inner = pair.member(shapes, place);
        let is_sent = old
            .iter()
            .chain(&new)
            .all(|it| it.is_sent_in(pair.direction));
        if !is_sent {
            // A change to a field that is never sent in this direction is listed, but breaks nothing.
            inner.direction = Direction::Unused;
        }

        // A name under `required` but not under `properties` is an additional property. The version
        // that does not mention it allows it too, so there it counts as optional, not as absent.
        let required = |own: Option<&Field<'_>>, other: Option<&Field<'_>>| {
            let undescribed = other.filter(|other| other.property.schemas.is_empty());
            own.map(|own| own.is_required)
                .or(undescribed.map(|_| false))
        };
        if let Some((verdicts, what)) = judge_presence(required(old, new), required(new, old)) {
            let mut presence = inner.clone();
            if old.and(new).is_some() {
                presence.place = format!("{}.{name}", self.place(pair, requires));
            }
            // A new field admits more values only where the object was closed.
            presence.has_rival &= old.is_some() || others.is_false();
            self.record_in(pair, presence.verdict(verdicts), presence.place, what);
        }
        if let (Some(old), Some(new)) = (old, new) {
            let [was, is] =
                [old, new].map(|it| it.is_sent_in(pair.direction).then_some(it.is_required));
            let verdicts = judge_presence(was, is).filter(|_| !is_sent);
            let verdicts = verdicts.map_or(HARMLESS, |(verdicts, _)| verdicts);
            let [old, new] = [&old.property, &new.property];
            for (adjective, was, is) in [
                ("read-only", old.is_read_only(), new.is_read_only()),
                ("write-only", old.is_write_only(), new.is_write_only()),
            ] {
                if was != is {
                    let what = format!("is {} {adjective}", if is { "now" } else { "no longer" });
                    let verdict = pair.direction.pick(verdicts.0, verdicts.1);
                    self.record_in(pair, (verdict, ""), inner.place.clone(), what);
                }
            }
        }
        if new.is_some() && (old.is_some() || is_typed(&others)) {
            inner.has_rival &= !pair.uncontested.contains(&name);
            self.enqueue(inner);
        }
    }
}

fn is_typed(others: &Shape<'_>) -> bool {
    !others.is_false() && others.parts().next().is_some()
}

/// The verdict on a response that no longer has additional properties. A client may rely on them only
/// if they had a schema.
fn without_others(others: &Shape<'_>) -> Verdict {
    if is_typed(others) {
        Breaking
    } else {
        Compatible
    }
}
