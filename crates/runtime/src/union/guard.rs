//! Judges how well a value fits a variant, without decoding it.

use serde_json::Value;

use super::tag::Tag;

/// What a value must look like before a variant is tried.
#[derive(Clone, Copy, Debug)]
pub enum Guard {
    /// Anything.
    Any,
    /// What passes any of these, as a value of a nested union does.
    Either(&'static [Guard]),
    /// Any string.
    String,
    /// One of these strings.
    OneOf(&'static [&'static str]),
    /// A whole number.
    Integer,
    /// Any number.
    Number,
    /// `true` or `false`.
    Boolean,
    /// Any array. The better its items fit this guard, the better the array fits.
    Array(&'static Guard),
    /// Any object. The more of `fields` it has, the better it fits.
    Object {
        /// The names of the declared fields.
        fields: &'static [&'static str],
        /// The members without which the object is not this variant.
        required: &'static [&'static str],
    },
    /// What passes the inner guard, and has no tag of another variant.
    Tagged(&'static [Tag], &'static Guard),
    /// What passes the inner guard. The schema forbids any member that this guard does not declare.
    Closed(&'static Guard),
}

/// How well a value fits a guard that it passes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Fit {
    /// The value's discriminator names this variant.
    pub(super) is_named: bool,
    /// The variant has a discriminator, which the value lacks.
    pub(super) lacks_discriminator: bool,
    /// The value has one of the variant's tags, be it a discriminator or not.
    pub(super) has_tag: bool,
    /// The first required member that the value lacks.
    pub(super) missing: Option<&'static str>,
    /// The value has a member that the variant forbids, as it may if the server is newer.
    pub(super) has_forbidden_member: bool,
    score: usize,
}

impl Fit {
    fn scoring(score: usize) -> Self {
        Self {
            score,
            ..Self::default()
        }
    }

    /// The greater, the better.
    pub(super) fn rank(&self) -> (bool, bool, usize) {
        (self.is_named, self.missing.is_none(), self.score)
    }

    /// The missing member that rules the variant out. A value with the variant's tag is left to the
    /// variant's own decoder, which takes an absent nullable field for `null`.
    pub(super) fn ruled_out_by(&self) -> Option<&'static str> {
        self.missing.filter(|_| !self.has_tag)
    }
}

impl Guard {
    /// How well the value fits, if it passes.
    pub(super) fn fit(self, value: &Value) -> Option<Fit> {
        let score = match (self, value) {
            (Self::Any, _) => 0,
            (Self::Either(guards), _) => {
                let fits = guards.iter().filter_map(|guard| guard.fit(value));
                return fits.max_by_key(Fit::rank);
            }
            (Self::OneOf(options), Value::String(text)) if options.contains(&text.as_str()) => 2,
            // `1` prefers an integer variant and `1.0` a number variant, but either takes both.
            (Self::Integer, Value::Number(number)) if !number.is_f64() => 3,
            (Self::Number, Value::Number(_)) => 2,
            (Self::Integer, Value::Number(number)) if number.as_f64()?.fract() == 0.0 => 1,
            (Self::String, Value::String(_)) | (Self::Boolean, Value::Bool(_)) => 1,
            (Self::Array(item), Value::Array(items)) => {
                let mut whole = Fit::scoring(1);
                for fit in items.iter().filter_map(|value| item.fit(value)) {
                    whole.score += fit.score;
                    whole.missing = whole.missing.or(fit.ruled_out_by());
                }
                return Some(whole);
            }
            (Self::Object { fields, required }, Value::Object(object)) => {
                let known = fields.iter().filter(|name| object.contains_key(**name));
                let mut required = required.iter().copied();
                return Some(Fit {
                    missing: required.find(|name| !object.contains_key(*name)),
                    ..Fit::scoring(1 + known.count())
                });
            }
            (Self::Tagged(tags, inner), _) => {
                let mut fit = inner.fit(value)?;
                for tag in tags {
                    match value.get(tag.field).filter(|given| !given.is_null()) {
                        None => fit.lacks_discriminator |= tag.is_discriminator,
                        Some(given) if tag.allows(given) => {
                            fit.has_tag = true;
                            fit.is_named |= tag.is_discriminator;
                        }
                        Some(_) => return None,
                    }
                }
                return Some(fit);
            }
            (Self::Closed(inner), Value::Object(object)) => {
                return Some(Fit {
                    has_forbidden_member: !object.keys().all(|name| inner.declares(name)),
                    ..inner.fit(value)?
                });
            }
            _ => return None,
        };
        Some(Fit::scoring(score))
    }

    /// Whether the variant declares a field of this name. An array declares what its items do.
    pub(super) fn declares(self, name: &str) -> bool {
        match self {
            Self::Either(guards) => guards.iter().any(|guard| guard.declares(name)),
            Self::Object { fields, .. } => fields.contains(&name),
            Self::Array(inner) | Self::Tagged(_, inner) | Self::Closed(inner) => {
                inner.declares(name)
            }
            _ => false,
        }
    }

    /// Whether the variant declares any member of the value, or of the value's items.
    pub(super) fn declares_a_member(self, value: &Value) -> bool {
        match (self, value) {
            (_, Value::Object(members)) => members.keys().any(|name| self.declares(name)),
            (Self::Either(guards), _) => guards.iter().any(|it| it.declares_a_member(value)),
            (Self::Array(item), Value::Array(items)) => {
                items.iter().any(|value| item.declares_a_member(value))
            }
            _ => false,
        }
    }

    /// The members that an object of this variant must have.
    pub(super) fn required(self) -> &'static [&'static str] {
        match self {
            Self::Object { required, .. } => required,
            Self::Closed(inner) => inner.required(),
            _ => &[],
        }
    }
}
