//! Compares the type, format, values and other keywords of one alternative.
//!
//! A request breaks when the server admits fewer values. A response breaks when it may be of another
//! type. Clients check no limits and keep unknown enum values, so a response may gain values freely.

use std::collections::BTreeSet;

use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::changes::describe_change;
use super::comparison::{Comparison, Pair};
use super::schema::{Schema, Types};
use crate::document::Node;

/// The verdicts, in a request and in a response, on a schema that admits fewer values.
pub(super) const TIGHTER: (Verdict, Verdict) = (Breaking, Compatible);
pub(super) const HARMLESS: (Verdict, Verdict) = (Compatible, Compatible);

/// The keywords that have a comparison of their own. `other_keys` lists changes in the rest.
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
const CHECKED_FORMATS: &[&str] = &[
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
        self.compare_limits(pair);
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
                describe_change("the default", old, new),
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
        let is_checked =
            |format: Option<&str>| format.is_some_and(|format| CHECKED_FORMATS.contains(&format));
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
                    Some(_) if is_checked(format) => Breaking,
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
            describe_change("the format", quoted(old), quoted(new)),
        );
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
            describe_change("the pattern", text(old), text(new)),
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

fn format_of<'d>(schema: &Schema<'d>) -> Option<&'d str> {
    schema.last("format")?.as_text()
}

/// The least and greatest number of a format such as `int32`. Rounding does not change which of two
/// formats is the wider.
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

fn json(node: &Node) -> String {
    node.to_json().to_string()
}

pub(super) fn joined(texts: impl Iterator<Item = String>) -> Option<String> {
    texts.reduce(|all, text| format!("{all} and {text}"))
}
