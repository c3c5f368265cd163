//! The old and the new schema of one value, and how that value travels.

use super::changes::Direction;
use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::shape::Shape;
use crate::schema::Keyword;

/// The verdicts on a change, in a request and in a response.
pub(super) type Verdicts = (Verdict, Verdict);

/// The schema admits fewer values.
pub(super) const TIGHTER: Verdicts = (Breaking, Compatible);
pub(super) const HARMLESS: Verdicts = (Compatible, Compatible);
pub(super) const UNKNOWN: Verdicts = (Unjudged, Unjudged);

/// How a value is written. Text has no types, so there `5` is a number and a string alike.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Notation {
    Json,
    /// Text, and so are the items of an array.
    Text,
    /// Like `Text`, and the fields of an object are text too, as in a form or a parameter.
    Fields,
}

#[derive(Clone)]
pub(super) struct Pair<'d> {
    pub(super) old: Shape<'d>,
    pub(super) new: Shape<'d>,
    pub(super) direction: Direction,
    pub(super) notation: Notation,
    /// Whether the value is in an alternative of a `oneOf` that may overlap another. A request that
    /// fits two is refused, so there a looser rule can break a client too.
    pub(super) has_rival: bool,
    /// The fields that cannot bring such an overlap about.
    pub(super) uncontested: Vec<&'d str>,
    /// Where the value was first found, such as `response 200 body.items[]`.
    pub(super) place: String,
}

impl<'d> Pair<'d> {
    pub(super) fn new(
        [old, new]: [Shape<'d>; 2],
        direction: Direction,
        notation: Notation,
        place: impl Into<String>,
    ) -> Self {
        Self {
            old,
            new,
            direction,
            notation,
            has_rival: false,
            uncontested: Vec::new(),
            place: place.into(),
        }
    }

    /// Other shapes of a value that travels as this one does.
    pub(super) fn with(&self, shapes: [Shape<'d>; 2], place: impl Into<String>) -> Self {
        Self {
            has_rival: self.has_rival,
            ..Self::new(shapes, self.direction, self.notation, place)
        }
    }

    /// The shapes of a member of this object.
    pub(super) fn member(&self, shapes: [Shape<'d>; 2], place: impl Into<String>) -> Self {
        let notation = match self.notation {
            Notation::Fields => Notation::Text,
            Notation::Text | Notation::Json => Notation::Json,
        };
        Self {
            notation,
            ..self.with(shapes, place)
        }
    }

    pub(super) fn both(&self) -> [&Shape<'d>; 2] {
        [&self.old, &self.new]
    }

    /// `keyword` if either version has it, or else `otherwise`.
    pub(super) fn keyword_in_use(&self, keyword: Keyword, otherwise: Keyword) -> Keyword {
        let is_used = self.both().iter().any(|shape| shape.merged.has(keyword));
        if is_used { keyword } else { otherwise }
    }

    /// The verdict on a change, and a remark on it if the alternative's rival decides it.
    pub(super) fn verdict(&self, (in_request, in_response): Verdicts) -> (Verdict, &'static str) {
        match self.direction.pick(in_request, in_response) {
            Compatible if self.has_rival && self.direction == Direction::Request => {
                (Unjudged, ", so a request may now fit two alternatives")
            }
            verdict => (verdict, ""),
        }
    }
}
