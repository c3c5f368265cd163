//! Compares the numeric limits of one form: bounds, lengths, counts and `multipleOf`.

use super::changes::{describe_change, joined};
use super::comparison::Comparison;
use super::pair::{HARMLESS, Pair, TIGHTER};
use super::shape::Shape;
use crate::schema::Keyword::{self, *};
use crate::schema::TypeSet;

/// Each lower and upper limit, and the types that it applies to.
const LIMITS: [(Keyword, Keyword, TypeSet); 4] = [
    (Minimum, Maximum, TypeSet::NUMBER),
    (MinLength, MaxLength, TypeSet::STRING),
    (MinItems, MaxItems, TypeSet::ARRAY),
    (MinProperties, MaxProperties, TypeSet::OBJECT),
];

impl<'d> Comparison<'d> {
    pub(super) fn compare_limits(&mut self, pair: &Pair<'d>) {
        let applies = |types: TypeSet| pair.both().iter().all(|it| it.types().meets(types));
        for (lower, upper, _) in LIMITS.into_iter().filter(|(.., types)| applies(*types)) {
            self.compare_limit(pair, lower, -1.0);
            self.compare_limit(pair, upper, 1.0);
        }
        if applies(TypeSet::NUMBER) {
            self.compare_multiples(pair);
        }
    }

    /// `sign` is 1 for an upper limit and -1 for a lower one.
    fn compare_limit(&mut self, pair: &Pair<'d>, keyword: Keyword, sign: f64) {
        let [old, new] = pair.both().map(|it| Limit::tightest(it, keyword, sign));
        let is_whole = pair.both().map(Shape::types) == [TypeSet::INTEGER; 2];
        let looseness = |limit: Option<Limit>| {
            limit.map_or((f64::INFINITY, true), |it| it.looseness(sign, is_whole))
        };
        if looseness(old) != looseness(new) {
            let is_tighter = looseness(new) < looseness(old);
            let subject = format!("`{}`", keyword.name());
            let what = describe_change(&subject, old.map(Limit::text), new.map(Limit::text));
            self.judge(
                pair,
                keyword,
                if is_tighter { TIGHTER } else { HARMLESS },
                what,
            );
        }
    }

    fn compare_multiples(&mut self, pair: &Pair<'d>) {
        let [old, new] = pair.both().map(|it| Vec::from_iter(limits(it, MultipleOf)));
        if old != new {
            let divides = |step: f64, old: f64| {
                (old / step - (old / step).round()).abs() < 1e-9 && old >= step
            };
            let whole = (pair.old.types() == TypeSet::INTEGER).then_some(1.0);
            let is_implied = |step: &f64| old.iter().chain(&whole).any(|old| divides(*step, *old));
            let verdicts = if new.iter().all(is_implied) {
                HARMLESS
            } else {
                TIGHTER
            };
            let text = |steps: &[f64]| joined(steps.iter().map(f64::to_string));
            let what = describe_change("`multipleOf`", text(&old), text(&new));
            self.judge(pair, MultipleOf, verdicts, what);
        }
    }
}

/// The number under a keyword, in each part that has it.
fn limits(shape: &Shape<'_>, keyword: Keyword) -> impl Iterator<Item = f64> {
    let all = shape.parts().flat_map(|part| part.limits());
    all.filter_map(move |(own, limit)| limit.as_f64().filter(|_| own == keyword))
}

#[derive(Clone, Copy)]
struct Limit {
    value: f64,
    inclusive: bool,
}

impl Limit {
    /// The strictest limit that a shape has under a keyword or its exclusive twin.
    fn tightest(shape: &Shape<'_>, keyword: Keyword, sign: f64) -> Option<Self> {
        let exclusive = match keyword {
            Minimum => Some(ExclusiveMinimum),
            Maximum => Some(ExclusiveMaximum),
            _ => None,
        };
        let all = std::iter::once(keyword).chain(exclusive).flat_map(|own| {
            let inclusive = own == keyword;
            limits(shape, own).map(move |value| Self { value, inclusive })
        });
        // `minLength: 0` and its like exclude nothing, so they count as no limit.
        let binding = all.filter(|limit| exclusive.is_some() || sign > 0.0 || limit.value > 0.0);
        let is_tighter =
            |one: Self, other: Self| one.looseness(sign, false) < other.looseness(sign, false);
        binding.reduce(|one, other| if is_tighter(other, one) { other } else { one })
    }

    /// A key by which a limit that admits more values is greater. For whole numbers, `< 10` and `<= 9`
    /// get the same key.
    fn looseness(self, sign: f64, is_whole: bool) -> (f64, bool) {
        match (is_whole, self.inclusive) {
            (true, true) => ((self.value * sign).floor(), true),
            (true, false) => ((self.value * sign).ceil() - 1.0, true),
            (false, inclusive) => (self.value * sign, inclusive),
        }
    }

    fn text(self) -> String {
        let remark = if self.inclusive { "" } else { " (exclusive)" };
        format!("{}{remark}", self.value)
    }
}
