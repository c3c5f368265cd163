//! Compares the members of two objects.

use super::changes::Verdict::{self, Breaking, Compatible};
use super::changes::{Change, Direction};
use super::comparison::{Comparison, Pair};
use super::schema::{Field, Schema};
use crate::document::Node;

const OTHERS: &str = "additionalProperties";
/// Each keyword that keeps a field from one direction, and what it is called.
const ONE_WAY: [(&str, &str, Direction); 2] = [
    ("readOnly", "read-only", Direction::Request),
    ("writeOnly", "write-only", Direction::Response),
];

/// Judges a field, parameter, header or body by whether each version has it, and requires it.
pub(super) fn presence(
    direction: Direction,
    old: Option<bool>,
    new: Option<bool>,
) -> Option<(Verdict, &'static str)> {
    let (in_request, in_response, what) = match (old, new) {
        // What a client still sends is refused, or else has lost its effect.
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
        let (old, new) = (pair.old.inner(OTHERS), pair.new.inner(OTHERS));
        match (old.is_false(), new.is_false()) {
            (false, true) => self.judge(
                pair,
                OTHERS,
                (Breaking, dropped(&old)),
                "no longer has other fields".into(),
            ),
            (true, false) => self.judge(
                pair,
                OTHERS,
                (Compatible, Compatible),
                "may now have other fields".into(),
            ),
            (false, false) if !old.parts.is_empty() || !new.parts.is_empty() => {
                let place = self.place(pair, |part| part.has(OTHERS)) + ".*";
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
        let travels = |field: &Field<'_>| {
            ONE_WAY
                .iter()
                .all(|(keyword, _, never)| *never != direction || !field.schema.flag(keyword))
        };
        // What is never sent in this direction is still told, but breaks nothing.
        let sent = if old.into_iter().chain(new).all(travels) {
            direction
        } else {
            Direction::Unused
        };

        // A name that is only required was, and stays, one of the other members.
        let required = |own: Option<&Field<'_>>, other: Option<&Field<'_>>| {
            own.map(|own| own.required)
                .or(other.filter(|other| !other.described).map(|_| false))
        };
        if let Some((verdict, what)) = presence(sent, required(old, new), required(new, old)) {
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
            // Where other members had a schema, a new field was one of them.
            if let Some(old) = Some(pair.old.inner(OTHERS)).filter(is_typed) {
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
            let [was, is] = [old, new].map(|field| travels(field).then_some(field.required));
            let verdict = presence(direction, was, is)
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

/// The verdict on a response that loses its other members.
fn dropped(others: &Schema<'_>) -> Verdict {
    if is_typed(others) {
        Breaking
    } else {
        Compatible
    }
}
