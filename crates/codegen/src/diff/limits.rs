//! Compares the numeric limits of one alternative: bounds, lengths, counts and `multipleOf`.

use super::changes::describe_change;
use super::comparison::{Comparison, Pair};
use super::keywords::{HARMLESS, TIGHTER, joined};
use super::schema::{Schema, Types};
use crate::document::Node;

/// Each lower and upper limit, and the types that it applies to.
const LIMITS: [(&str, &str, Types); 4] = [
    ("minimum", "maximum", Types::NUMBER),
    ("minLength", "maxLength", Types::STRING),
    ("minItems", "maxItems", Types::ARRAY),
    ("minProperties", "maxProperties", Types::OBJECT),
];

impl<'d> Comparison<'d> {
    pub(super) fn compare_limits(&mut self, pair: &Pair<'d>) {
        let applies = |types: Types| pair.old.types().meets(types) && pair.new.types().meets(types);
        for (lower, upper, _) in LIMITS.into_iter().filter(|(.., types)| applies(*types)) {
            self.compare_limit(pair, lower, -1.0);
            self.compare_limit(pair, upper, 1.0);
        }
        if applies(Types::NUMBER) {
            self.compare_multiples(pair);
        }
    }

    /// `sign` is 1 for an upper limit and -1 for a lower one.
    fn compare_limit(&mut self, pair: &Pair<'d>, keyword: &str, sign: f64) {
        let [old, new] =
            [&pair.old, &pair.new].map(|schema| Limit::tightest(schema, keyword, sign));
        let is_whole = pair.old.types() == Types::INTEGER && pair.new.types() == Types::INTEGER;
        let looseness = |limit: Option<Limit>| {
            limit.map_or((f64::INFINITY, true), |limit| {
                limit.looseness(sign, is_whole)
            })
        };
        if looseness(old) != looseness(new) {
            let verdicts = if looseness(new) < looseness(old) {
                TIGHTER
            } else {
                HARMLESS
            };
            let what = describe_change(
                &format!("`{keyword}`"),
                old.map(Limit::text),
                new.map(Limit::text),
            );
            self.judge(pair, keyword, verdicts, what);
        }
    }

    fn compare_multiples(&mut self, pair: &Pair<'d>) {
        let [old, new] = [&pair.old, &pair.new]
            .map(|schema| Vec::from_iter(schema.all("multipleOf").filter_map(number)));
        if old != new {
            let divides = |step: f64, old: f64| {
                (old / step - (old / step).round()).abs() < 1e-9 && old >= step
            };
            let whole = (pair.old.types() == Types::INTEGER).then_some(1.0);
            let is_implied = |step: &f64| old.iter().chain(&whole).any(|old| divides(*step, *old));
            let verdicts = if new.iter().all(is_implied) {
                HARMLESS
            } else {
                TIGHTER
            };
            let text = |steps: &[f64]| joined(steps.iter().map(f64::to_string));
            self.judge(
                pair,
                "multipleOf",
                verdicts,
                describe_change("`multipleOf`", text(&old), text(&new)),
            );
        }
    }
}

#[derive(Clone, Copy)]
struct Limit {
    value: f64,
    inclusive: bool,
}

impl Limit {
    /// The strictest limit that a schema's parts give under a keyword or its exclusive twin.
    fn tightest(schema: &Schema<'_>, keyword: &str, sign: f64) -> Option<Self> {
        let exclusive = match keyword {
            "minimum" => Some("exclusiveMinimum"),
            "maximum" => Some("exclusiveMaximum"),
            _ => None,
        };
        let limits = schema.parts.iter().flat_map(|part| {
            // OpenAPI 3.0 writes `minimum: 1, exclusiveMinimum: true`, and 3.1 `exclusiveMinimum: 1`.
            let inclusive = !exclusive.is_some_and(|exclusive| part.flag(exclusive));
            let limit = |keyword: &str, inclusive| {
                Some(Self {
                    value: number(part.get(keyword)?)?,
                    inclusive,
                })
            };
            [
                limit(keyword, inclusive),
                exclusive.and_then(|exclusive| limit(exclusive, false)),
            ]
        });
        // `minLength: 0` and its like exclude nothing, so they count as no limit.
        let binding = limits
            .flatten()
            .filter(|limit| exclusive.is_some() || sign > 0.0 || limit.value > 0.0);
        binding.reduce(|one, other| {
            if other.looseness(sign, false) < one.looseness(sign, false) {
                other
            } else {
                one
            }
        })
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
        format!(
            "{}{}",
            self.value,
            if self.inclusive { "" } else { " (exclusive)" }
        )
    }
}

fn number(node: &Node) -> Option<f64> {
    node.as_number()?.as_f64()
}
