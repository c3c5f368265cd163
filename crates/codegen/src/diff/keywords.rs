//! Compares the type, format, values and limits of one alternative.
//!
//! A request breaks when the server admits less. A response breaks when it may be of another type;
//! clients check no limits and keep unknown enum values, so those may grow.

use std::collections::BTreeSet;

use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::changes::transition;
use super::comparison::{Comparison, Pair};
use super::schema::{Schema, Types};
use crate::document::Node;

/// Verdicts in a request and in a response.
const TIGHTER: (Verdict, Verdict) = (Breaking, Compatible);
const HARMLESS: (Verdict, Verdict) = (Compatible, Compatible);

/// Each lower and upper limit, and the types that it applies to.
const LIMITS: [(&str, &str, Types); 4] = [
    ("minimum", "maximum", Types::NUMBER),
    ("minLength", "maxLength", Types::STRING),
    ("minItems", "maxItems", Types::ARRAY),
    ("minProperties", "maxProperties", Types::OBJECT),
];

/// What this module and its neighbours judge. Any other keyword is told as a note, or as unjudged.
const JUDGED: &[&str] = &[
    "$ref",
    "$defs",
    "definitions",
    "allOf",
    "anyOf",
    "oneOf",
    "type",
    "nullable",
    "format",
    "enum",
    "const",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "minLength",
    "maxLength",
    "pattern",
    "items",
    "minItems",
    "maxItems",
    "uniqueItems",
    "properties",
    "required",
    "additionalProperties",
    "minProperties",
    "maxProperties",
    "readOnly",
    "writeOnly",
    "default",
    "discriminator",
];

/// Formats that a server checks or a client parses.
const BINDING_FORMATS: &[&str] = &[
    "binary",
    "byte",
    "date",
    "date-time",
    "email",
    "hostname",
    "ipv4",
    "ipv6",
    "time",
    "uri",
    "uuid",
];

impl<'d> Comparison<'d> {
    pub(super) fn compare_forms(&mut self, pair: &Pair<'d>) {
        let (old, new) = (pair.old.types(), pair.new.types());
        if old != new {
            let verdicts = (
                breaks_unless(new.covers(old)),
                breaks_unless(old.covers(new)),
            );
            self.judge(
                pair,
                "type",
                verdicts,
                format!("the type changed from {old} to {new}"),
            );
        }
        if !old.meets(new) {
            return;
        }
        let applies = |types: Types| old.meets(types) && new.meets(types);
        self.compare_values(pair);
        self.compare_formats(pair);
        for (lower, upper, _) in LIMITS.into_iter().filter(|(.., types)| applies(*types)) {
            self.compare_limits(pair, lower, -1.0);
            self.compare_limits(pair, upper, 1.0);
        }
        if applies(Types::NUMBER) {
            self.compare_steps(pair);
        }
        if applies(Types::STRING) {
            self.compare_patterns(pair);
        }
        if applies(Types::ARRAY) {
            self.compare_items(pair);
        }
        if applies(Types::OBJECT) {
            self.compare_fields(pair);
            self.compare_discriminators(pair);
            self.compare_subtypes(pair);
        }
        let [old, new] = [&pair.old, &pair.new].map(|schema| schema.last("default").map(json));
        if old != new {
            self.judge(
                pair,
                "default",
                (Unjudged, Compatible),
                transition("the default", old, new),
            );
        }
        self.compare_other_keywords(pair, JUDGED);
    }

    fn compare_values(&mut self, pair: &Pair<'d>) {
        let keyword = if pair.new.last("enum").or(pair.old.last("enum")).is_some() {
            "enum"
        } else {
            "const"
        };
        match (pair.old.values(), pair.new.values()) {
            (Some(old), Some(new)) => {
                for value in old.difference(&new) {
                    self.judge(
                        pair,
                        keyword,
                        TIGHTER,
                        format!("the value {value} was removed"),
                    );
                }
                for value in new.difference(&old) {
                    self.judge(pair, keyword, HARMLESS, format!("the value {value} is new"));
                }
            }
            (None, Some(_)) => self.judge(
                pair,
                keyword,
                TIGHTER,
                "is now limited to listed values".into(),
            ),
            (Some(_), None) => self.judge(
                pair,
                keyword,
                HARMLESS,
                "is no longer limited to listed values".into(),
            ),
            (None, None) => {}
        }
    }

    fn compare_formats(&mut self, pair: &Pair<'d>) {
        let [old, new] = [&pair.old, &pair.new].map(format_of);
        if old == new {
            return;
        }
        let binds =
            |format: Option<&str>| format.is_some_and(|format| BINDING_FORMATS.contains(&format));
        let verdicts = match (range(old, pair.old.types()), range(new, pair.new.types())) {
            (Some(old), Some(new)) => {
                let covers =
                    |outer: (f64, f64), inner: (f64, f64)| outer.0 <= inner.0 && inner.1 <= outer.1;
                (
                    breaks_unless(covers(new, old)),
                    breaks_unless(covers(old, new)),
                )
            }
            _ => {
                let of = |format| match format {
                    None => Compatible,
                    Some(_) if binds(format) => Breaking,
                    Some(_) => Unjudged,
                };
                (of(new), of(old))
            }
        };
        let quoted = |format: Option<&str>| format.map(|format| format!("`{format}`"));
        self.judge(
            pair,
            "format",
            verdicts,
            transition("the format", quoted(old), quoted(new)),
        );
    }

    /// `sign` is 1 for an upper limit and -1 for a lower one.
    fn compare_limits(&mut self, pair: &Pair<'d>, keyword: &str, sign: f64) {
        let [old, new] =
            [&pair.old, &pair.new].map(|schema| Limit::tightest(schema, keyword, sign));
        let is_whole = pair.old.types() == Types::INTEGER && pair.new.types() == Types::INTEGER;
        let room = |limit: Option<Limit>| {
            limit.map_or((f64::INFINITY, true), |limit| limit.room(sign, is_whole))
        };
        if room(old) != room(new) {
            let verdicts = if room(new) < room(old) {
                TIGHTER
            } else {
                HARMLESS
            };
            let what = transition(
                &format!("`{keyword}`"),
                old.map(Limit::text),
                new.map(Limit::text),
            );
            self.judge(pair, keyword, verdicts, what);
        }
    }

    fn compare_steps(&mut self, pair: &Pair<'d>) {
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
                transition("`multipleOf`", text(&old), text(&new)),
            );
        }
    }

    fn compare_patterns(&mut self, pair: &Pair<'d>) {
        let [old, new] = [&pair.old, &pair.new]
            .map(|schema| BTreeSet::from_iter(schema.all("pattern").filter_map(Node::as_text)));
        let verdicts = match () {
            () if old == new => return,
            () if new.is_subset(&old) => HARMLESS,
            () if old.is_subset(&new) => TIGHTER,
            () => (Unjudged, Unjudged),
        };
        let text = |patterns: BTreeSet<&str>| {
            joined(patterns.iter().map(|pattern| format!("`{pattern}`")))
        };
        self.judge(
            pair,
            "pattern",
            verdicts,
            transition("the pattern", text(old), text(new)),
        );
    }

    fn compare_items(&mut self, pair: &Pair<'d>) {
        match (pair.old.flag("uniqueItems"), pair.new.flag("uniqueItems")) {
            (false, true) => self.judge(
                pair,
                "uniqueItems",
                TIGHTER,
                "items must now be unique".into(),
            ),
            (true, false) => {
                self.judge(pair, "uniqueItems", HARMLESS, "items may now repeat".into())
            }
            _ => {}
        }
        let [old, new] = [&pair.old, &pair.new].map(|schema| Vec::from_iter(schema.all("items")));
        if old.iter().chain(&new).any(|items| items.is_array()) {
            if !self.same(&old, &new) {
                self.judge(
                    pair,
                    "items",
                    (Unjudged, Unjudged),
                    "the items of the tuple changed".into(),
                );
            }
        } else if !old.is_empty() || !new.is_empty() {
            let place = self.place(pair, |part| part.has("items")) + "[]";
            self.enqueue(Pair {
                old: pair.old.inner("items"),
                new: pair.new.inner("items"),
                place,
                ..*pair
            });
        }
    }

    fn compare_discriminators(&mut self, pair: &Pair<'d>) {
        let [old, new] = [&pair.old, &pair.new].map(|schema| schema.last("discriminator"));
        if old == new {
            return;
        }
        let field = |node: Option<&'d Node>| node?.text("propertyName");
        let mapping = |node: Option<&'d Node>| node.and_then(|node| node.get("mapping"));
        let is_kept =
            |(value, target)| mapping(new).and_then(|mapping| mapping.get(value)) == Some(target);
        let (verdicts, what) = match field(old) == field(new)
            && mapping(old)
                .into_iter()
                .flat_map(Node::members)
                .all(is_kept)
        {
            true => (HARMLESS, "the discriminator maps more values"),
            false => ((Unjudged, Unjudged), "the discriminator changed"),
        };
        self.judge(pair, "discriminator", verdicts, what.to_owned());
    }
}

#[derive(Clone, Copy)]
struct Limit {
    value: f64,
    inclusive: bool,
}

impl Limit {
    fn tightest(schema: &Schema<'_>, keyword: &str, sign: f64) -> Option<Self> {
        let exclusive = match keyword {
            "minimum" => Some("exclusiveMinimum"),
            "maximum" => Some("exclusiveMaximum"),
            _ => None,
        };
        let limits = schema.parts.iter().flat_map(|part| {
            // In 3.0 the exclusive keyword is a flag on the other; in 3.1 it is a limit itself.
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
        // No count is below 0.
        let binding = limits
            .flatten()
            .filter(|limit| exclusive.is_some() || sign > 0.0 || limit.value > 0.0);
        binding.reduce(|one, other| {
            if other.room(sign, false) < one.room(sign, false) {
                other
            } else {
                one
            }
        })
    }

    /// Greater for a limit that admits more.
    fn room(self, sign: f64, is_whole: bool) -> (f64, bool) {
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

fn format_of<'d>(schema: &Schema<'d>) -> Option<&'d str> {
    schema.last("format")?.as_text()
}

/// The least and greatest number of a format, near enough to compare two.
fn range(format: Option<&str>, types: Types) -> Option<(f64, f64)> {
    let default = if types == Types::INTEGER {
        "int64"
    } else {
        "double"
    };
    let span = |bits: &str| bits.parse().ok().map(f64::exp2);
    match format.unwrap_or(default) {
        _ if !Types::NUMBER.covers(types) => None,
        "double" => Some((f64::MIN, f64::MAX)),
        "float" => Some((f32::MIN.into(), f32::MAX.into())),
        "uint" => Some((0.0, span("64")?)),
        name => match name.strip_prefix("uint") {
            Some(bits) => Some((0.0, span(bits)?)),
            None => span(name.strip_prefix("int")?).map(|span| (-span / 2.0, span / 2.0)),
        },
    }
}

fn breaks_unless(is_safe: bool) -> Verdict {
    if is_safe { Compatible } else { Breaking }
}

fn number(node: &Node) -> Option<f64> {
    node.as_number()?.as_f64()
}

fn json(node: &Node) -> String {
    node.to_json().to_string()
}

fn joined(texts: impl Iterator<Item = String>) -> Option<String> {
    texts.reduce(|all, text| format!("{all} and {text}"))
}
