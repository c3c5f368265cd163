//! Lists the faults of a value that does not pass. The list is short, whatever the value's size.

use std::collections::HashSet;
use std::fmt::{self, Write};
use std::ptr;

use serde::Serialize;
use serde_json::Value;

use super::judge::{Judge, Place, missing};
use super::rule::Rule;
use crate::excerpt::shortened;

const MAX_FAULTS: usize = 100;
/// The most bytes in a fault's name, and in each of its reasons.
const MAX_TEXT_BYTES: usize = 1000;

/// One thing that is wrong with a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// The parameter's name, or the field's path such as `items[1].value`.
    pub name: String,
    /// What is wrong with it, such as `is required`.
    pub reason: String,
}

impl Fault {
    /// A fault in the named parameter or field.
    pub fn new(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            reason: reason.into(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}{}{}",
            self.name,
            if self.name.is_empty() { "" } else { " " },
            self.reason
        )
    }
}

/// The faults of a value that does not pass the named schema at this index.
pub(super) fn faults(judge: &mut Judge<'_>, index: usize, value: &Value) -> Vec<Fault> {
    let mut search = Search::default();
    let rules = judge.rules(index);
    if !search.schema(judge, rules, value) {
        let reason = format!("may have more faults; only the first {MAX_FAULTS} are listed");
        search.faults.push(Fault::new("", reason));
    }
    // Unions that contain each other can refuse a value in which no one rule finds a fault.
    if search.faults.is_empty() {
        search.faults.push(Fault::new("", NO_ALTERNATIVE));
    }
    search.faults
}

const NO_ALTERNATIVE: &str = "matches none of the alternatives";

/// How unlikely it is that a value was meant as an alternative. The fields are in order of weight.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    has_other_type: bool,
    /// A member has a value that its `const` or `enum` does not allow, as another alternative's tag has.
    has_other_tag: bool,
    faults: usize,
}

/// A walk through the rules that a value fails. Each method gives whether to go on.
#[derive(Default)]
struct Search<'v> {
    /// Only measures the distance to one alternative: it words nothing and enters no further union.
    is_trial: bool,
    distance: Distance,
    faults: Vec<Fault>,
    path: Vec<Place<'v>>,
    /// Each named schema and part that has been searched.
    searched: HashSet<(usize, *const Value)>,
}

impl<'v> Search<'v> {
    fn schema<'s>(&mut self, judge: &mut Judge<'s>, rules: &'s [Rule], value: &'v Value) -> bool {
        judge.steps += 1;
        (rules.iter()).all(|rule| self.rule(judge, rule, rules, value))
    }

    fn rule<'s>(
        &mut self,
        judge: &mut Judge<'s>,
        rule: &'s Rule,
        schema: &'s [Rule],
        value: &'v Value,
    ) -> bool {
        let mut fails = || !judge.passes_rule(rule, schema, value);
        match rule {
            Rule::Never => self.report(None, |path| match path.last() {
                Some(Place::Member(_)) => "is not a known field".into(),
                _ => "is not allowed".into(),
            }),
            Rule::Assert(assertion) if fails() => {
                match (assertion.keyword, self.path.len()) {
                    ("type", 0) => self.distance.has_other_type = true,
                    ("const" | "enum", 0 | 1) => self.distance.has_other_tag = true,
                    _ => {}
                }
                self.report(None, |_| assertion.reason(value))
            }
            Rule::Required { when, names } => missing(when, names, value)
                .all(|name| self.report(Some(name), |_| "is required".into())),
            Rule::Reference(index) if fails() => {
                let rules = judge.rules(*index);
                !self.searched.insert((*index, ptr::from_ref(value)))
                    || self.schema(judge, rules, value)
            }
            Rule::AnyOf(all) | Rule::OneOf(all) if fails() => self.union(judge, all, value),
            Rule::Not(_) if fails() => {
                self.report(None, |_| "matches a schema that it must not".into())
            }
            Rule::Contains { least, most, .. } if fails() => self.report(None, |_| match *most {
                u64::MAX => {
                    format!("must have at least {least} of the items that `contains` describes")
                }
                _ => format!("must have {least} to {most} of the items that `contains` describes"),
            }),
            Rule::Names(rules) => {
                let names = value.as_object().into_iter().flat_map(|it| it.keys());
                let mut refused = names.filter(|name| !judge.allows_name(rules, name));
                refused.all(|name| self.report(Some(name), |_| "is not an allowed name".into()))
            }
            _ => judge.all_demanded(rule, schema, value, |judge, rules, part, place| {
                let depth = self.path.len();
                (self.path).extend(Some(place).filter(|it| !matches!(it, Place::Same)));
                let goes_on = self.schema(judge, rules, part);
                self.path.truncate(depth);
                goes_on
            }),
        }
    }

    /// "Matches no alternative" does not say what to correct. So this lists the faults of the
    /// alternative that was most likely meant.
    fn union<'s>(&mut self, judge: &mut Judge<'s>, all: &'s [Vec<Rule>], value: &'v Value) -> bool {
        if self.is_trial {
            return self.report(None, |_| String::new());
        }
        if all.iter().any(|rules| judge.passes(rules, value)) {
            let reason =
                "is valid under more than one of the schemas listed in the 'oneOf' keyword";
            return self.report(None, |_| reason.into());
        }
        let likeliest = all.iter().min_by_key(|rules| {
            let mut trial = Search {
                is_trial: true,
                ..Search::default()
            };
            trial.schema(judge, rules, value);
            trial.distance
        });
        match likeliest {
            Some(rules) => self.schema(judge, rules, value),
            None => self.report(None, |_| NO_ALTERNATIVE.into()),
        }
    }

    /// Notes a fault of the part at `path`, or of its `member`. A field has one fault, with each of its
    /// reasons once.
    fn report(
        &mut self,
        member: Option<&str>,
        reason: impl FnOnce(&[Place<'v>]) -> String,
    ) -> bool {
        self.distance.faults += 1;
        if !self.is_trial {
            let name = name_of(self.path.iter().copied().chain(member.map(Place::Member)));
            let reason = reason(&self.path);
            let reason = shortened(&reason, MAX_TEXT_BYTES);
            match self.faults.iter_mut().find(|known| known.name == name) {
                None => self.faults.push(Fault::new(name, reason)),
                Some(known) if known.reason.contains(&*reason) => {}
                Some(known) => known.reason.extend([", and ", &reason]),
            }
        }
        self.distance.faults < MAX_FAULTS
    }
}

/// A path as `items[1].value`.
fn name_of<'v>(path: impl Iterator<Item = Place<'v>>) -> String {
    let mut name = String::new();
    for place in path {
        match place {
            Place::Same => {}
            Place::Item(index) => _ = write!(name, "[{index}]"),
            Place::Member(member) => {
                let dot = if name.is_empty() { "" } else { "." };
                name.extend([dot, &shortened(member, MAX_TEXT_BYTES)]);
            }
        }
    }
    shortened(&name, MAX_TEXT_BYTES).into_owned()
}
