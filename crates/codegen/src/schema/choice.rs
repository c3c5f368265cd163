//! What a `oneOf` or `anyOf` comes down to. Many need no union at all.

use super::json_type::JsonType;
use super::keyword::Keyword::{Items, Ref};
use super::merged::Merged;
use super::written::{Alternatives, Schema};
use crate::document::MAX_HOPS;

/// The simplest form that holds every alternative other than `null`.
pub(crate) enum Choice<'d> {
    /// With the schema's other lists, there are over [`Choice::MAX_COMBINATIONS`] ways to choose.
    TooMany,
    OnlyNull,
    /// There is one alternative, and the schema around it adds nothing.
    Sole(&'d Schema<'d>),
    /// These schemas hold every value: there is one alternative, or all of them only add limits.
    Same(Merged<'d>),
    /// Strings, of which some are listed.
    ListedStrings(Vec<Merged<'d>>),
    /// Strings of one kind.
    Strings(Vec<Merged<'d>>),
    Union,
}

impl<'d> Choice<'d> {
    /// A schema with several lists needs a type for each way to pick one alternative from every list.
    pub(crate) const MAX_COMBINATIONS: usize = 64;

    pub(crate) fn new(whole: &Merged<'d>, list: Alternatives<'d>) -> Self {
        if combinations(whole) > Self::MAX_COMBINATIONS.max(list.each().len()) {
            return Self::TooMany;
        }
        let alternatives: Vec<_> = list.other_than_null().collect();
        let around = whole.without(list);
        let chosen = |alternative: &&'d Schema<'d>| whole.choosing(list, alternative);
        let each: Vec<_> = alternatives.iter().map(chosen).collect();
        let is_string = |it: &Merged<'d>| it.is(JsonType::String) && it.alternatives().is_none();
        let are_strings = each.iter().all(is_string);
        let is_like_first = |it: &Merged<'d>| it.string_kind() == each[0].string_kind();
        match alternatives[..] {
            [] => Self::OnlyNull,
            [only] if around.properties().is_empty() && !only.merged().types().is_empty() => {
                Self::Sole(only)
            }
            [only] => Self::Same(chosen(&only)),
            _ if are_strings && each.iter().any(|it| it.values().is_some()) => {
                Self::ListedStrings(each)
            }
            _ if are_strings && each.iter().all(is_like_first) => Self::Strings(each),
            _ if alternatives.iter().all(|it| only_narrows(&around, it)) => Self::Same(around),
            _ => Self::Union,
        }
    }
}

impl Merged<'_> {
    /// Whether the values are of several kinds, which only a union holds.
    pub(crate) fn is_union(&self) -> bool {
        use JsonType::{Integer, Number};
        let mut merged = self.clone();
        for _ in 0..MAX_HOPS {
            let Some(list) = merged.alternatives() else {
                let types = merged.types();
                return types.len() > 1
                    && !matches!(types[..], [Integer, Number] | [Number, Integer]);
            };
            merged = match Choice::new(&merged, list) {
                Choice::Sole(only) => only.merged(),
                Choice::Same(same) => same,
                choice => return matches!(choice, Choice::Union | Choice::TooMany),
            };
        }
        false
    }
}

impl<'d> Alternatives<'d> {
    pub(crate) fn other_than_null(self) -> impl Iterator<Item = &'d Schema<'d>> {
        self.each().filter(|it| !it.merged().is_only_null())
    }
}

/// Whether an alternative adds limits to the schema around it, such as `required`, but nothing to its
/// type.
fn only_narrows<'d>(around: &Merged<'d>, alternative: &'d Schema<'d>) -> bool {
    let (own, types) = (alternative.merged(), around.types());
    !types.is_empty()
        && !alternative.has(Ref)
        && !own.has(Items)
        && own.alternatives().is_none()
        && own.types().iter().all(|it| types.contains(it))
        && (own.properties().keys()).all(|name| around.declares(name))
}

/// How many ways there are to choose one alternative from each of a schema's lists. A list whose
/// alternatives only have `required` needs no types, and so does not count.
fn combinations(whole: &Merged<'_>) -> usize {
    let (mut rest, mut count) = (whole.clone(), 1_usize);
    while let Some(list) = rest.alternatives() {
        let mut keys = list.each().flat_map(|it| it.node.members());
        if keys.any(|(key, _)| key != "required") {
            count = count.saturating_mul(list.each().len());
        }
        rest = rest.without(list);
    }
    count
}
