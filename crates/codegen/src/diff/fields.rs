//! Compares the members of two objects.

use super::changes::Verdict::{self, Breaking, Compatible};
use super::changes::{Change, Direction};
use super::comparison::{Comparison, Pair};
use super::schema::{Field, Schema};
use crate::document::Node;

const ADDITIONAL: &str = "additionalProperties";
/// Each keyword that makes a field one-way, its name in messages, and where the field is never sent.
const ONE_WAY: [(&str, &str, Direction); 2] = [
    ("readOnly", "read-only", Direction::Request),
    ("writeOnly", "write-only", Direction::Response),
];

/// Judges a field, parameter, header or body that came, went, or changed between optional and required.
/// `old` and `new` are `None` where the version lacks it, and otherwise say whether it is required.
pub(super) fn judge_presence(
    direction: Direction,
    old: Option<bool>,
    new: Option<bool>,
) -> Option<(Verdict, &'static str)> {
    let (in_request, in_response, what) = match (old, new) {
        // An old client still sends it, and the server then refuses or ignores it.
        (Some(_), None) => (Breaking, Breaking, "was removed"),
        (None, Some(true)) => (Breaking, Compatible, "is new, and required"),
        (None, Some(false)) => (Compatible, Compatible, "is new, and optional"),
        (Some(false), Some(true)) => (Breaking, Compatible, "is now required"),
        (Some(true), Some(false)) => (Compatible, Breaking, "is now optional"),
        _ => return None,
    };
    Some((direction.pick(in_request, in_response), what))
}

impl<'d> Comparison<'d> {
    pub(super) fn compare_fields(&mut self, pair: &Pair<'d>) {
        let (old, new) = (pair.old.fields(), pair.new.fields());
        for name in old
            .keys()
            .chain(new.keys().filter(|name| !old.contains_key(*name)))
        {
            self.compare_field(pair, name, old.get(name), new.get(name));
        }
        let (old, new) = (pair.old.inner(ADDITIONAL), pair.new.inner(ADDITIONAL));
        match (old.is_false(), new.is_false()) {
            (false, true) => self.judge(
                pair,
                ADDITIONAL,
                (Breaking, verdict_without_additional(&old)),
                "no longer has other fields".into(),
            ),
            (true, false) => self.judge(
                pair,
                ADDITIONAL,
                (Compatible, Compatible),
                "may now have other fields".into(),
            ),
            (false, false) if !old.parts.is_empty() || !new.parts.is_empty() => {
                let place = self.place(pair, |part| part.has(ADDITIONAL)) + ".*";
                self.enqueue(Pair {
                    old,
                    new,
                    place,
                    ..*pair
                });
            }
            _ => {}
        }
    }

    fn compare_field(
        &mut self,
        pair: &Pair<'d>,
        name: &str,
        old: Option<&Field<'d>>,
        new: Option<&Field<'d>>,
    ) {
        let direction = pair.direction;
        let describes = |part: &Node| {
            part.get("properties")
                .is_some_and(|fields| fields.has(name))
        };
        let requires = |part: &Node| {
            part.get("required")
                .is_some_and(|names| names.items().iter().any(|it| it.as_text() == Some(name)))
        };
        let place = format!("{}.{name}", self.place(pair, describes));
        let is_sent = |field: &Field<'_>| {
            ONE_WAY
                .iter()
                .all(|(keyword, _, never)| *never != direction || !field.schema.flag(keyword))
        };
        // A change to a field that is never sent in this direction is listed, but breaks nothing.
        let sent = if old.into_iter().chain(new).all(is_sent) {
            direction
        } else {
            Direction::Unused
        };

        // A name under `required` but not under `properties` is an additional property. The version
        // that does not mention it allows it too, so there it counts as optional, not as absent.
        let required = |own: Option<&Field<'_>>, other: Option<&Field<'_>>| {
            own.map(|own| own.required)
                .or(other.filter(|other| !other.described).map(|_| false))
        };
        if let Some((verdict, what)) = judge_presence(sent, required(old, new), required(new, old))
        {
            let place = old.and(new).map_or(place.clone(), |_| {
                format!("{}.{name}", self.place(pair, requires))
            });
            self.record(Change {
                verdict,
                place,
                what: what.to_owned(),
                direction: Some(direction),
            });
        }
        let Some(new) = new else { return };
        let Some(old) = old else {
            // In the old version, the new field fell under `additionalProperties`.
            if let Some(old) = Some(pair.old.inner(ADDITIONAL)).filter(is_typed) {
                self.enqueue(Pair {
                    old,
                    new: new.schema.clone(),
                    place,
                    direction: sent,
                });
            }
            return;
        };
        for (keyword, adjective, _) in ONE_WAY
            .iter()
            .filter(|(it, ..)| old.schema.flag(it) != new.schema.flag(it))
        {
            let [was, is] = [old, new].map(|field| is_sent(field).then_some(field.required));
            let verdict = judge_presence(direction, was, is)
                .filter(|_| sent != direction)
                .map_or(Compatible, |it| it.0);
            let what = format!(
                "is {} {adjective}",
                if new.schema.flag(keyword) {
                    "now"
                } else {
                    "no longer"
                }
            );
            self.record(Change {
                verdict,
                place: place.clone(),
                what,
                direction: Some(direction),
            });
        }
        self.enqueue(Pair {
            old: old.schema.clone(),
            new: new.schema.clone(),
            place,
            direction: sent,
        });
    }
}

fn is_typed(others: &Schema<'_>) -> bool {
    !others.is_false() && !others.parts.is_empty()
}

/// The verdict on a response that no longer has additional properties. A client may rely on them only
/// if they had a schema.
fn verdict_without_additional(others: &Schema<'_>) -> Verdict {
    if is_typed(others) {
        Breaking
    } else {
        Compatible
    }
}
