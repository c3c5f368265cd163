//! Compares values that travel as text. Text has no types, so a parameter can change its type and stay
//! the same on the wire: `5` is a string too, and `?tag=red` is also an array of one.

use indexmap::IndexSet;

use super::changes::Direction;
use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::comparison::Comparison;
use super::pair::{Notation, Pair};
use super::shape::Shape;
use crate::schema::{Keyword, TypeSet};

impl<'d> Comparison<'d> {
    /// Judges a change of type that the receiver may not notice. Gives false for any other.
    pub(super) fn compare_as_text(&mut self, pair: &Pair<'d>, what: &str) -> bool {
        let (sent, received) = match pair.direction {
            Direction::Response => (&pair.new, &pair.old),
            _ => (&pair.old, &pair.new),
        };
        if pair.notation == Notation::Json || !TypeSet::SCALAR.covers(sent.types()) {
            return false;
        }
        let verdict = match received.types() {
            TypeSet::STRING => as_string(sent, received),
            TypeSet::ARRAY if received.merged.tuple().is_none() => {
                let (item, one) = (received.inner(Keyword::Items), Shape::new(sent.parts()));
                let shapes = match pair.direction {
                    Direction::Response => [item, one],
                    _ => [one, item],
                };
                self.enqueue(pair.with(shapes, &pair.place));
                as_only_item(received)
            }
            _ => return false,
        };
        self.judge(pair, Keyword::Type, (verdict, verdict), what);
        true
    }
}

/// Whether the text of each number or boolean that is sent is a string that the receiver admits.
fn as_string(sent: &Shape<'_>, received: &Shape<'_>) -> Verdict {
    let is_listed = |sent: IndexSet<String>, listed: &IndexSet<String>| {
        sent.iter().all(|it| listed.contains(&format!("\"{it}\"")))
    };
    match received.values() {
        Some(listed) if sent.values().is_some_and(|it| is_listed(it, &listed)) => Compatible,
        Some(_) => Breaking,
        None if is_any_string(received) => Compatible,
        None if received.merged.has(Keyword::Format) => Breaking,
        None => Unjudged,
    }
}

/// Whether an array admits a single item.
fn as_only_item(array: &Shape<'_>) -> Verdict {
    let mut limits = array.parts().flat_map(|part| part.limits());
    let excludes_one = limits.any(|(keyword, count)| match keyword {
        Keyword::MinItems => count.as_u64() > Some(1),
        Keyword::MaxItems => count.as_u64() == Some(0),
        _ => false,
    });
    match () {
        () if excludes_one => Breaking,
        () if array.merged.has(Keyword::Contains) => Unjudged,
        () => Compatible,
    }
}

/// Whether a string's schemas have no rule but its type.
pub(super) fn is_any_string(string: &Shape<'_>) -> bool {
    string.merged.is_bare() && !string.parts().any(|part| part.is_standard_base64())
}
