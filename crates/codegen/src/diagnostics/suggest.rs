//! Finds the word that a user probably meant.

/// How much of two names is compared to find the nearest, since the time grows with the square.
const MAX_COMPARED_CHARS: usize = 200;

/// A remedy that names the known word which was probably meant, or `otherwise` if none is close.
pub(crate) fn suggest<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    match nearest(word, known) {
        Some((close, true)) => format!("did you mean `{close}`?"),
        _ => otherwise.to_owned(),
    }
}

/// Like [`suggest`], but if no word is close, the remedy is `otherwise` and the nearest word.
pub(crate) fn suggest_nearest<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    match nearest(word, known) {
        Some((close, true)) => format!("did you mean `{close}`?"),
        Some((far, false)) => format!("{otherwise}; the nearest is `{far}`"),
        None => otherwise.to_owned(),
    }
}

/// The known word that takes the fewest edits to reach, and whether it is close enough for a typo.
fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<(&'a str, bool)> {
    let comparable = |text: &str| -> String {
        let lower = text.chars().flat_map(char::to_lowercase);
        lower.take(MAX_COMPARED_CHARS).collect()
    };
    let word = comparable(word);
    let likeness = |other| strsim::normalized_damerau_levenshtein(&word, &comparable(other));
    known
        .map(|other| (other, likeness(other)))
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map(|(other, likeness)| (other, likeness >= 0.6))
}
