//! Chooses the variant for a value, in time that grows with the value's size and not with its depth.
//!
//! Where the guards leave several candidates, each gets a *trial*: it is decoded, but a union inside it
//! only makes its own choice, which is remembered, and stands there as a placeholder. So candidates that
//! hold the same union share that work. The winner is then decoded in full, once.

use std::cmp::Reverse;

use serde::de::Error;
use serde_json::{Result, Value};

use super::guard::{Fit, Guard};
use super::loss::Loss;
use super::session::{self, Choice, Entry, Placeholders};
use super::{Union, several};

/// A value with several matches is held once by each, and so is all that lies in it. Inside this many
/// copies, a further such value stays whole as `Unknown`, or a recursive one would fill the memory.
const MAX_COPIES: usize = 16;

/// Decodes the variant that fits best. A value that passes no guard gives `None`; one that passes a
/// guard but is no variant is an error.
pub(super) fn decode<U: Union>(value: &Value) -> Result<Option<U>> {
    let entry = Entry::new::<U>(value)?;
    let candidates = || candidates(U::GUARDS, value);
    if !value.is_object() && !value.is_array() {
        return first_success(&candidates(), |index, _, _| U::from_value(index, value));
    }
    if session::is_trial() {
        let choice = entry.remembered().unwrap_or_else(|| {
            let chosen = choose::<U>(&candidates(), value);
            entry.remember(chosen.map(|(choice, _)| choice))
        })?;
        session::add_placeholder(value, choice.loss);
        return Ok(Some(U::UNKNOWN(Value::Null)));
    }
    let (choice, trials) = match entry.remembered() {
        Some(choice) => (choice?, Vec::new()),
        None => match candidates() {
            only if only.len() == 1 => {
                return first_success(&only, |index, _, _| U::from_value(index, value));
            }
            all => choose::<U>(&all, value)?,
        },
    };
    let count = choice.matches.len();
    if count > 1 && session::copies() >= MAX_COPIES {
        return Ok(None);
    }
    let mut trials = trials.into_iter();
    let in_full = choice.matches.iter().map(|index| match trials.next() {
        Some(trial) if trial.placeholders.is_empty() => Ok(trial.variant),
        _ => entry.among_copies(count, || U::from_value(*index, value)),
    });
    let mut matches = in_full.collect::<Result<Vec<U>>>()?;
    Ok(match U::SEVERAL {
        Some(several) if count > 1 => Some(several(matches)),
        _ => matches.pop(),
    })
}

/// A variant, decoded as far as the unions in it.
struct Trial<U> {
    index: usize,
    variant: U,
    placeholders: Placeholders,
}

impl<U: Union> Trial<U> {
    fn new(index: usize, value: &Value) -> Result<Self> {
        let (variant, placeholders) = session::trial(|| U::from_value(index, value));
        Ok(Self {
            index,
            variant: variant?,
            placeholders,
        })
    }

    fn written(&self) -> Value {
        serde_json::to_value(&self.variant).unwrap_or_default()
    }

    fn loss(&self, written: &Value, value: &Value) -> Loss {
        session::with_sizes(|sizes| Loss::of(written, value, &self.placeholders, sizes))
    }
}

/// The choice, and the trial of each of its matches.
fn choose<U: Union>(candidates: &[Candidate], value: &Value) -> Result<(Choice, Vec<Trial<U>>)> {
    let chosen = first_success(candidates, |index, fit, rest| {
        let first = Trial::<U>::new(index, value)?;
        let is_other = |(index, other): &&Candidate| match U::SEVERAL {
            _ if other.missing.is_some() => false,
            Some(_) => U::GUARDS[*index].declares_a_member(value),
            // The guards cannot tell it from the first, or the value has a member that the first forbids.
            None => fit.has_forbidden_member || other.rank() == fit.rank(),
        };
        let others = Vec::from_iter(rest.iter().filter(is_other).map(|(index, _)| *index));
        Ok(match others.is_empty() && !session::is_trial() {
            true => (Loss::default(), vec![first]),
            false => losing_least(first, &others, value),
        })
    })?;
    // An unknown value is kept whole, but must not make its holder win over a variant that can read it.
    let unread = |sizes: &mut _| Loss::of(&Value::Null, value, &Placeholders::new(), sizes);
    let (loss, trials) = chosen.unwrap_or_else(|| (session::with_sizes(unread), Vec::new()));
    let matches = trials.iter().map(|trial| trial.index).collect();
    Ok((Choice { matches, loss }, trials))
}

/// For a `oneOf`, the earliest of `first` and the variants at the indexes `others` that keeps the most
/// of the value. For an `anyOf`, `first` and each other that keeps what those before it would lose.
fn losing_least<U: Union>(
    first: Trial<U>,
    others: &[usize],
    value: &Value,
) -> (Loss, Vec<Trial<U>>) {
    let mut loss = first.loss(&first.written(), value);
    let mut matches = vec![first];
    for &index in others {
        if loss.parts == 0 {
            break;
        }
        let Ok(other) = Trial::<U>::new(index, value) else {
            continue;
        };
        let mut written = other.written();
        let with_other = match U::SEVERAL {
            Some(_) => {
                several::retain_declared(U::GUARDS[index], &mut written);
                loss.shared_with(&other.loss(&written, value))
            }
            None => other.loss(&written, value),
        };
        if with_other.parts < loss.parts {
            if U::SEVERAL.is_none() {
                matches.clear();
            }
            matches.push(other);
            loss = with_other;
        }
    }
    (loss, matches)
}

/// The index of a variant, and how well the value fits it.
type Candidate = (usize, Fit);

/// Tries each candidate, with those after it, until one succeeds. If none does, gives the first error.
fn first_success<T>(
    candidates: &[Candidate],
    mut attempt: impl FnMut(usize, &Fit, &[Candidate]) -> Result<T>,
) -> Result<Option<T>> {
    let mut first_error = None;
    for (place, (index, fit)) in candidates.iter().enumerate() {
        let outcome = match fit.ruled_out_by() {
            Some(name) => Err(Error::missing_field(name)),
            None => attempt(*index, fit, &candidates[place + 1..]),
        };
        match outcome {
            Ok(success) => return Ok(Some(success)),
            Err(error) => _ = first_error.get_or_insert(error),
        }
    }
    first_error.map_or(Ok(None), Err)
}

/// The variants that are worth trying, the best first.
fn candidates(guards: &[Guard], value: &Value) -> Vec<Candidate> {
    let fits = guards.iter().enumerate();
    let mut candidates: Vec<_> = fits
        .filter_map(|(index, guard)| Some((index, guard.fit(value)?)))
        .collect();
    candidates.sort_by_key(|(_, fit)| Reverse(fit.rank()));
    match candidates[..] {
        [(_, best), ..] if best.is_named => candidates.retain(|(_, fit)| fit.is_named),
        // The value lacks its discriminator and fits two variants equally, so it is `Unknown`.
        [(_, best), (_, next), ..]
            if best.lacks_discriminator
                && next.lacks_discriminator
                && best.missing.is_none()
                && best.rank() == next.rank() =>
        {
            candidates.clear();
        }
        _ => {}
    }
    candidates
}
