//! Chooses a response's media type by `Accept` (RFC 9110, section 12.5.1).

use std::cmp::Reverse;

use crate::operation::{Operation, Sequence, specificity};

/// The offer that the client prefers, if it accepts any. Quality counts first, then how exactly the
/// client named the type, then the client's order, then ours.
pub(super) fn choose<T>(
    accept: &str,
    offers: impl IntoIterator<Item = (&'static str, T)>,
) -> Option<(&'static str, T)> {
    if matches!(accept.trim(), "" | "*/*") {
        return offers.into_iter().next();
    }
    let ranked = offers
        .into_iter()
        .filter_map(|offer| Some((preference(accept, offer.0)?, offer)));
    ranked
        .min_by_key(|(preference, _)| Reverse(*preference))
        .map(|(_, offer)| offer)
}

/// The operation's sequence that the client prefers to all its other successes, if there is one.
pub fn preferred_sequence(operation: &Operation, accept: &str) -> Option<&'static Sequence> {
    let sequences = operation.sequences.iter();
    let is_whole = |name: &&str| !sequences.clone().any(|own| own.media_type == *name);
    let successes = operation.successes.iter();
    let whole = successes.flat_map(|(_, content)| content.media_types.iter().copied());
    let whole = whole.filter(is_whole).map(|name| (name, None));
    let streamed = sequences.clone().map(|own| (own.media_type, Some(own)));
    choose(accept, whole.chain(streamed))?.1
}

fn preference(accept: &str, offer: &str) -> Option<(u16, u8, Reverse<usize>)> {
    let ranges = accept
        .split(',')
        .enumerate()
        .filter_map(|(position, range)| {
            // An offer may itself be a range, such as `image/*`.
            let specificity = specificity(range, offer).or_else(|| specificity(offer, range))?;
            Some((specificity, Reverse(position), quality(range)?))
        });
    let (specificity, position, quality) = ranges.max()?;
    (quality > 0).then_some((quality, specificity, position))
}

/// A range's quality in thousandths; `None` if it is no number from 0 to 1.
fn quality(range: &str) -> Option<u16> {
    let mut parameters = range
        .split(';')
        .skip(1)
        .filter_map(|parameter| parameter.split_once('='));
    let Some((_, text)) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case("q")) else {
        return Some(1000);
    };
    let quality: f32 = text.trim().parse().ok()?;
    (0.0..=1.0)
        .contains(&quality)
        .then(|| (quality * 1000.0).round() as u16)
}

#[cfg(test)]
mod tests {
    use super::choose;

    const JSON: &str = "application/json";
    const OWN: &str = "application/vnd.petRecord+json";

    #[test]
    fn the_client_gets_what_it_prefers() {
        for (accept, expected) in [
            ("", Some(JSON)),
            ("application/*", Some(JSON)),
            ("APPLICATION/VND.PETRECORD+JSON; charset=utf-8", Some(OWN)),
            ("*/*, application/vnd.petRecord+json", Some(OWN)),
            (
                "application/vnd.petRecord+json, application/json",
                Some(OWN),
            ),
            (
                "application/vnd.petRecord+json;q=0.4, application/json;Q=0.5",
                Some(JSON),
            ),
            ("application/json;q=0, */*", Some(OWN)),
            ("text/html, image/gif, *; q=.2, */*; q=.2", Some(JSON)),
            ("application/json;q=0", None),
            ("application/json;q=high", None),
            ("text/*", None),
            (";;,/", None),
        ] {
            let chosen = choose(accept, [(JSON, ()), (OWN, ())]).map(|(media_type, ())| media_type);
            assert_eq!(chosen, expected, "{accept}");
        }
    }
}
