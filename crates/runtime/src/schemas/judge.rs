//! Decides whether a value passes a schema.
//!
//! The alternatives of a union often lead to the same schema for the same part of the value. That
//! verdict is remembered, so the work grows with the value's size and not with its depth.

use std::collections::{HashMap, HashSet};
use std::ptr;
use std::sync::Arc;

use serde_json::Value;

use super::assertion::Assertion;
use super::rule::Rule;

/// A verdict that took no more steps than this is found again rather than remembered, which saves the
/// memory for most parts of most values.
const MAX_STEPS_REPEATED: usize = 16;

/// Gives the rules of the named schema at an index, or why it has none.
type RulesOf<'s> = &'s dyn Fn(usize) -> &'s Result<Vec<Rule>, String>;

/// Where a part lies in the value that holds it.
#[derive(Clone, Copy)]
pub(super) enum Place<'v> {
    Same,
    Member(&'v str),
    Item(usize),
}

/// The state of checking one value. It tells the value's parts apart by their addresses.
pub(super) struct Judge<'s> {
    rules_of: RulesOf<'s>,
    /// By the index of a named schema, and a part.
    remembered: HashMap<(usize, *const Value), Remembered>,
    /// The named schemas that are being applied, outermost first, and those that finished on an
    /// assumption about one of them.
    entered: Vec<Entered>,
    /// How many of the rules being applied demand a schema, rather than offer it as an alternative.
    demands: usize,
    /// How many times a schema has led back to itself for the same part.
    assumptions: usize,
    pub(super) steps: usize,
    /// Why a schema that the value reached cannot be used.
    pub(super) unusable: Option<&'s String>,
}

struct Remembered {
    passes: bool,
    /// The schema leads back to itself, so the verdict holds only where it is the first to be applied.
    is_circular: bool,
}

struct Entered {
    index: usize,
    part: *const Value,
    demands: usize,
    passes: Option<bool>,
}

impl<'s> Judge<'s> {
    pub(super) fn new(rules_of: RulesOf<'s>) -> Self {
        Self {
            rules_of,
            remembered: HashMap::new(),
            entered: Vec::new(),
            demands: 0,
            assumptions: 0,
            steps: 0,
            unusable: None,
        }
    }

    pub(super) fn rules(&mut self, index: usize) -> &'s [Rule] {
        (self.rules_of)(index).as_deref().unwrap_or_else(|reason| {
            self.unusable = Some(reason);
            &[]
        })
    }

    /// Whether the value passes the named schema at this index.
    pub(super) fn follow(&mut self, index: usize, value: &Value) -> bool {
        let part = ptr::from_ref(value);
        let is_first = self.entered.last().is_none_or(|it| it.part != part);
        let mut at_part = self.entered.iter().rev().take_while(|it| it.part == part);
        if let Some(entered) = at_part.find(|it| it.index == index) {
            // Where `Cat` extends `Pet`, which is one of `Cat` and `Dog`, coming round again demands
            // nothing new. Where unions only contain each other, it offers nothing new.
            self.assumptions += 1;
            return entered.passes.unwrap_or(self.demands > entered.demands);
        }
        let known = self.remembered.get(&(index, part));
        if let Some(known) = known.filter(|known| is_first || !known.is_circular) {
            return known.passes;
        }

        let (place, steps, assumptions) = (self.entered.len(), self.steps, self.assumptions);
        self.entered.push(Entered {
            index,
            part,
            demands: self.demands,
            passes: None,
        });
        let rules = self.rules(index);
        let passes = self.passes(rules, value);
        let is_circular = self.assumptions > assumptions;
        if is_circular && !is_first {
            self.entered[place].passes = Some(passes);
            return passes;
        }
        self.entered.truncate(place);
        self.assumptions = assumptions;
        if self.steps - steps > MAX_STEPS_REPEATED {
            let verdict = Remembered {
                passes,
                is_circular,
            };
            self.remembered.insert((index, part), verdict);
        }
        passes
    }

    pub(super) fn passes(&mut self, rules: &'s [Rule], value: &Value) -> bool {
        self.steps += 1;
        rules.iter().all(|rule| {
            let is_demand = match rule {
                Rule::AnyOf(_) | Rule::OneOf(_) => false,
                Rule::Reference(_) => rules.len() > 1,
                _ => true,
            };
            self.demands += usize::from(is_demand);
            let passes = self.passes_rule(rule, rules, value);
            self.demands -= usize::from(is_demand);
            passes
        })
    }

    /// `schema` is the list that `rule` stands in.
    pub(super) fn passes_rule(
        &mut self,
        rule: &'s Rule,
        schema: &'s [Rule],
        value: &Value,
    ) -> bool {
        match (rule, value) {
            (Rule::Never, _) => false,
            (Rule::Assert(assertion), _) => assertion.allows(value),
            (Rule::Required { when, names }, _) => missing(when, names, value).next().is_none(),
            (Rule::Reference(index), _) => self.follow(*index, value),
            (Rule::AnyOf(all), _) => all.iter().any(|it| self.passes(it, value)),
            (Rule::OneOf(all), _) => {
                let matches = all.iter().filter(|it| self.passes(it, value));
                matches.take(2).count() == 1
            }
            (Rule::Not(rules), _) => !self.passes(rules, value),
            (Rule::Names(rules), Value::Object(members)) => {
                members.keys().all(|name| self.allows_name(rules, name))
            }
            (Rule::Contains { rules, least, most }, Value::Array(items)) => {
                let count = items.iter().filter(|it| self.passes(rules, it)).count();
                (*least..=*most).contains(&(count as u64))
            }
            _ => self.all_demanded(rule, schema, value, |judge, rules, part, _| {
                judge.passes(rules, part)
            }),
        }
    }

    pub(super) fn allows_name(&mut self, rules: &'s [Rule], name: &str) -> bool {
        // A name is no part of the value, and the next one may get its address.
        let mut judge = Self::new(self.rules_of);
        let passes = judge.passes(rules, &name.into());
        self.steps += judge.steps;
        self.unusable = self.unusable.or(judge.unusable);
        passes
    }

    /// Visits each schema that the rule demands of the value or of a part, while `visit` gives true.
    pub(super) fn all_demanded<'v>(
        &mut self,
        rule: &'s Rule,
        schema: &'s [Rule],
        value: &'v Value,
        mut visit: impl FnMut(&mut Self, &'s [Rule], &'v Value, Place<'v>) -> bool,
    ) -> bool {
        match (rule, value) {
            (Rule::AllOf(all), _) => all.iter().all(|it| visit(self, it, value, Place::Same)),
            (
                Rule::If {
                    condition,
                    then,
                    otherwise,
                },
                _,
            ) => match self.passes(condition, value) {
                true => visit(self, then, value, Place::Same),
                false => visit(self, otherwise, value, Place::Same),
            },
            (Rule::Dependent(when, rules), _) if value.get(when).is_some() => {
                visit(self, rules, value, Place::Same)
            }
            (
                Rule::Members {
                    listed,
                    by_pattern,
                    others,
                },
                Value::Object(members),
            ) => members.iter().all(|(name, member)| {
                let own = listed.get(name).into_iter();
                let mut own = own.chain(matching(by_pattern, name)).peekable();
                let other = others.as_ref().filter(|_| own.peek().is_none());
                (own.chain(other)).all(|rules| visit(self, rules, member, Place::Member(name)))
            }),
            (Rule::Items { first, rest }, Value::Array(items)) => {
                let schemas = first.iter().chain(rest.iter().cycle());
                let mut pairs = schemas.zip(items).enumerate();
                pairs.all(|(index, (rules, item))| visit(self, rules, item, Place::Item(index)))
            }
            (Rule::UnevaluatedMembers(rules), Value::Object(_))
            | (Rule::UnevaluatedItems(rules), Value::Array(_)) => {
                let evaluated = self.evaluated(rule, schema, value);
                let mut left =
                    parts(value).filter(|(part, _)| !evaluated.contains(&ptr::from_ref(*part)));
                left.all(|(part, place)| visit(self, rules, part, place))
            }
            _ => true,
        }
    }

    /// The value's parts that a rule of `schema` other than `own` looks at. A schema that is demanded
    /// counts even if the value fails it, so that a wrong field is not also called unknown.
    fn evaluated(
        &mut self,
        own: &Rule,
        schema: &'s [Rule],
        value: &Value,
    ) -> HashSet<*const Value> {
        let (mut evaluated, mut followed) = (HashSet::new(), HashSet::new());
        let mut pending = Vec::from_iter(schema);
        while let Some(rule) = pending.pop() {
            match (rule, value) {
                _ if ptr::eq(rule, own) => continue,
                (Rule::UnevaluatedMembers(_), Value::Object(_))
                | (Rule::UnevaluatedItems(_), Value::Array(_)) => {
                    return parts(value).map(|(part, _)| ptr::from_ref(part)).collect();
                }
                (Rule::Reference(index), _) if followed.insert(*index) => {
                    pending.extend(self.rules(*index));
                }
                (Rule::AnyOf(all) | Rule::OneOf(all), _) => {
                    let matches = Vec::from_iter(all.iter().filter(|it| self.passes(it, value)));
                    match matches.is_empty() {
                        true => pending.extend(all.iter().flatten()),
                        false => pending.extend(matches.into_iter().flatten()),
                    }
                }
                (Rule::Contains { rules, .. }, Value::Array(items)) => {
                    let matches = items.iter().filter(|item| self.passes(rules, item));
                    evaluated.extend(matches.map(ptr::from_ref));
                }
                (Rule::If { condition, .. }, _) if self.passes(condition, value) => {
                    pending.extend(condition);
                }
                _ => {}
            }
            self.all_demanded(rule, schema, value, |_, rules, part, place| {
                match place {
                    Place::Same => pending.extend(rules),
                    _ => _ = evaluated.insert(ptr::from_ref(part)),
                }
                true
            });
        }
        evaluated
    }
}

/// The members of an object, or the items of an array.
fn parts(value: &Value) -> impl Iterator<Item = (&Value, Place<'_>)> {
    let members = value.as_object().into_iter().flatten();
    let items = value.as_array().into_iter().flatten().enumerate();
    let members = members.map(|(name, member)| (member, Place::Member(name)));
    members.chain(items.map(|(index, item)| (item, Place::Item(index))))
}

/// The required members that a value lacks.
pub(super) fn missing<'a>(
    when: &Option<String>,
    names: &'a [String],
    value: &'a Value,
) -> impl Iterator<Item = &'a String> {
    let applies = value.is_object() && when.as_ref().is_none_or(|it| value.get(it).is_some());
    (names.iter()).filter(move |name| applies && value.get(name).is_none())
}

/// The schemas of the patterns that match a member's name.
fn matching<'s>(
    by_pattern: &'s [(Arc<Assertion>, Vec<Rule>)],
    name: &str,
) -> impl Iterator<Item = &'s Vec<Rule>> {
    let matches = (by_pattern.iter()).filter(move |(pattern, _)| pattern.allows(&name.into()));
    matches.map(|(_, rules)| rules)
}
