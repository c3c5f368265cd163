//! Compares the type, format, values and other keywords of one form.
//!
//! A request breaks when the server admits fewer values. A response breaks when it may be of another
//! type. Clients check no limits and keep unknown enum values, so a response may gain values freely.

use std::collections::BTreeSet;

use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::changes::{describe_change, joined};
use super::comparison::Comparison;
use super::pair::{HARMLESS, Pair, TIGHTER, UNKNOWN};
use super::shape::Shape;
use crate::schema::Keyword::{self, *};
use crate::schema::{IntegerFormat, Schema, TypeSet, is_checked_format};

/// The keywords that have a comparison of their own. `other_keys` lists changes in the rest.
#[rustfmt::skip]
const JUDGED: &[Keyword] = &[
    Ref, Defs, Definitions, AllOf, AnyOf, OneOf, Discriminator,
    Type, Nullable, Format, Enum, Const, Default,
    Minimum, Maximum, ExclusiveMinimum, ExclusiveMaximum, MultipleOf,
    MinLength, MaxLength, Pattern,
    Items, MinItems, MaxItems, UniqueItems,
    Properties, Required, AdditionalProperties, MinProperties, MaxProperties, ReadOnly, WriteOnly,
];

impl<'d> Comparison<'d> {
    pub(super) fn compare_keywords(&mut self, pair: &Pair<'d>) {
        let [old, new] = pair.both().map(Shape::types);
        if old != new {
            let what = format!("the type changed from {old} to {new}");
            if old.meets(new) || !self.compare_as_text(pair, &what) {
                let verdicts = (
                    breaks_unless(new.covers(old)),
                    breaks_unless(old.covers(new)),
                );
                self.judge(pair, Type, verdicts, what);
            }
        }
        if pair.has_rival && pair.both().map(|it| it.merged.has(Type)) == [true, false] {
            self.judge(pair, Type, HARMLESS, "no longer names its type");
        }
        if !old.meets(new) {
            return;
        }
        let applies = |types: TypeSet| old.meets(types) && new.meets(types);
        self.compare_values(pair);
        self.compare_formats(pair);
        self.compare_limits(pair);
        if applies(TypeSet::STRING) {
            self.compare_patterns(pair);
        }
        if applies(TypeSet::ARRAY) {
            self.compare_items(pair);
        }
        if applies(TypeSet::OBJECT) {
            self.compare_fields(pair);
        }
        let default = |it: &Shape<'d>| Some(it.merged.written(Default)?.to_json().to_string());
        let [old, new] = pair.both().map(default);
        if old != new {
            let what = describe_change("the default", old, new);
            self.judge(pair, Default, (Unjudged, Compatible), what);
        }
        // The comparisons above do not follow a `$ref` that stands in place of a list.
        let parts = || pair.old.parts().chain(pair.new.parts());
        let judged = JUDGED
            .iter()
            .filter(|it| !parts().any(|part| part.has_list_elsewhere(**it)));
        self.compare_other_keywords(pair, &Vec::from_iter(judged.map(|it| it.name())));
    }

    fn compare_values(&mut self, pair: &Pair<'d>) {
        let keyword = pair.keyword_in_use(Enum, Const);
        match pair.both().map(Shape::values) {
            [Some(old), Some(new)] => {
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
            [None, Some(_)] => {
                self.judge(pair, keyword, TIGHTER, "is now limited to listed values")
            }
            [Some(_), None] => {
                self.judge(
                    pair,
                    keyword,
                    HARMLESS,
                    "is no longer limited to listed values",
                );
            }
            [None, None] => {}
        }
    }

    fn compare_formats(&mut self, pair: &Pair<'d>) {
        let [old, new] = (pair.both())
            .map(|it| BTreeSet::from_iter(it.parts().filter_map(|part| part.text(Format))));
        if old == new {
            if pair
                .both()
                .map(|it| it.parts().any(Schema::is_standard_base64))
                == [false, true]
            {
                self.judge(pair, Pattern, TIGHTER, "must now be standard base64");
            }
            return;
        }
        let verdicts = match [(&old, &pair.old), (&new, &pair.new)]
            .map(|(all, it)| range(all, it.types()))
        {
            [Some(old), Some(new)] => {
                let covers = |outer: Range, inner: Range| outer.0 <= inner.0 && inner.1 <= outer.1;
                (
                    breaks_unless(covers(new, old)),
                    breaks_unless(covers(old, new)),
                )
            }
            _ => {
                // A server checks these formats, or a client parses them.
                let of = |format: &&str| match *format {
                    "binary" | "byte" => Breaking,
                    _ if is_checked_format(format) => Breaking,
                    _ => Unjudged,
                };
                let gravest = |these: &BTreeSet<&str>, others| {
                    these.difference(others).map(of).min().unwrap_or(Compatible)
                };
                (gravest(&new, &old), gravest(&old, &new))
            }
        };
        let what = describe_change("the format", quoted(&old), quoted(&new));
        self.judge(pair, Format, verdicts, what);
    }

    fn compare_patterns(&mut self, pair: &Pair<'d>) {
        let [old, new] = (pair.both())
            .map(|it| BTreeSet::from_iter(it.parts().filter_map(|part| part.text(Pattern))));
        let verdicts = match () {
            () if old == new => return,
            () if new.is_subset(&old) => HARMLESS,
            () if old.is_subset(&new) => TIGHTER,
            () => UNKNOWN,
        };
        let what = describe_change("the pattern", quoted(&old), quoted(&new));
        self.judge(pair, Pattern, verdicts, what);
    }

    fn compare_items(&mut self, pair: &Pair<'d>) {
        match pair.both().map(|it| it.has_flag(UniqueItems)) {
            [false, true] => self.judge(pair, UniqueItems, TIGHTER, "items must now be unique"),
            [true, false] => self.judge(pair, UniqueItems, HARMLESS, "items may now repeat"),
            _ => {}
        }
        let written =
            |it: &Shape<'d>| Vec::from_iter(it.parts().filter_map(|it| it.written(Items)));
        let [old, new] = pair.both().map(written);
        if old.iter().chain(&new).any(|items| items.is_array()) {
            if !self.same(&old, &new) {
                self.judge(pair, Items, UNKNOWN, "the items of the tuple changed");
            }
        } else if !old.is_empty() || !new.is_empty() {
            let place = self.place(pair, |part| part.has(Items)) + "[]";
            self.enqueue(pair.with(pair.both().map(|it| it.inner(Items)), place));
        }
    }
}

/// The least and the greatest number. Rounding does not change which of two formats is the wider.
type Range = (f64, f64);

/// The numbers that fit all these formats, if they are formats of numbers such as `int32`.
fn range(formats: &BTreeSet<&str>, types: TypeSet) -> Option<Range> {
    let of_integer = |format: IntegerFormat| (format.least() as f64, format.greatest() as f64);
    let of = |format: &&str| match *format {
        "double" => Some((f64::MIN, f64::MAX)),
        "float" => Some((f32::MIN.into(), f32::MAX.into())),
        _ => IntegerFormat::named(format).map(of_integer),
    };
    let shared =
        |all: Option<Range>, one: Option<Range>| Some((all?.0.max(one?.0), all?.1.min(one?.1)));
    match formats.iter().map(of).reduce(shared) {
        _ if !TypeSet::NUMBER.covers(types) => None,
        Some(range) => range,
        None if types == TypeSet::INTEGER => Some(of_integer(IntegerFormat::DEFAULT)),
        None => of(&"double"),
    }
}

fn breaks_unless(is_safe: bool) -> Verdict {
    if is_safe { Compatible } else { Breaking }
}

fn quoted(texts: &BTreeSet<&str>) -> Option<String> {
    joined(texts.iter().map(|text| format!("`{text}`")))
}
