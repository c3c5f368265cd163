//! The plain style: the names that a person would choose, none of which depends on an item's place in
//! a list.

use std::collections::HashMap;

use super::case::{pascal, sign_name, snake, words};

/// How often names that clash move on to their next candidate.
const MAX_ROUNDS: usize = 16;

/// The names that an item could have, the best first.
pub(crate) type Candidates = Vec<String>;

/// For each item, its best candidate that no other item has as good a claim to. Items can still share
/// a name if they run out of candidates.
pub(crate) fn best_distinct(all: &[Candidates]) -> Vec<&str> {
    let mut ranks = vec![0; all.len()];
    for _ in 0..MAX_ROUNDS {
        // An item with no candidate left has the strongest claim.
        let claim = |own: &Candidates, rank: usize| (rank + 1 < own.len(), rank);
        let mut claims = HashMap::<&str, Vec<_>>::new();
        for (own, &rank) in all.iter().zip(&ranks) {
            claims.entry(&own[rank]).or_default().push(claim(own, rank));
        }
        claims.values_mut().for_each(|claims| claims.sort());
        let mut has_moved = false;
        for (own, rank) in all.iter().zip(&mut ranks) {
            let (mine, rivals) = (claim(own, *rank), &claims[own[*rank].as_str()]);
            let wins = rivals[0] == mine && rivals.get(1) != Some(&mine);
            if !wins && mine.0 {
                (*rank, has_moved) = (*rank + 1, true);
            }
        }
        if !has_moved {
            break;
        }
    }
    let chosen = all.iter().zip(ranks);
    chosen.map(|(own, rank)| own[rank].as_str()).collect()
}

/// The candidates of types or variants that are named after these texts. Among texts that differ only
/// in case or punctuation, one that is a Rust name already keeps it: `MW` is `MW` beside `mW`.
pub(crate) fn pascal_candidates(texts: &[&str]) -> Vec<Candidates> {
    let key = |text: &str| pascal(&with_signs(text)).to_lowercase();
    let mut alike = HashMap::<_, usize>::new();
    for text in texts {
        *alike.entry(key(text)).or_default() += 1;
    }
    let of_text = |text: &&str| match is_pascal(text) && alike[&key(text)] > 1 {
        true => vec![(*text).to_owned()],
        false => spellings(text, pascal),
    };
    texts.iter().map(of_text).collect()
}

/// The candidates of fields or parameters that are named after these texts.
pub(crate) fn snake_candidates(texts: &[&str]) -> Vec<Candidates> {
    let of_text = |text: &&str| match words(text) == *text {
        true => vec![snake(text)],
        false => spellings(text, snake),
    };
    texts.iter().map(of_text).collect()
}

pub(crate) fn is_pascal(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_uppercase())
        && text.chars().all(|c| c.is_ascii_alphanumeric())
}

/// A text as a name, then with its punctuation spelled out, and then with its case too.
fn spellings(text: &str, case: fn(&str) -> String) -> Candidates {
    let spell = |character: char| match sign_name(character).or(mark_name(character)) {
        Some(word) => format!(" {word} "),
        None => character.to_string(),
    };
    let spelled: String = text.chars().map(spell).collect();
    let has = |is: fn(char) -> bool| text.contains(is);
    let kind = match (has(char::is_lowercase), has(char::is_uppercase)) {
        (_, false) => "lower",
        (false, _) => "upper",
        _ if text.starts_with(char::is_uppercase) => "title",
        _ => "camel",
    };
    let all = [
        with_signs(text),
        spelled.clone(),
        format!("{spelled} {kind}"),
    ];
    all.iter().map(|text| case(text)).collect()
}

/// A sign at either end is a part of the meaning: `-name` is `minus name`, and `C++` is `C plus plus`.
fn with_signs(text: &str) -> String {
    let is_sign = |c: char| c != '/' && sign_name(c).is_some();
    let core = text.trim_matches(is_sign);
    if !core.contains(char::is_alphabetic) {
        return text.to_owned();
    }
    let (before, rest) = text.split_at(text.len() - text.trim_start_matches(is_sign).len());
    let spelled = |signs: &str| Vec::from_iter(signs.chars().filter_map(sign_name)).join(" ");
    format!(
        "{} {core} {}",
        spelled(before),
        spelled(&rest[core.len()..])
    )
}

fn mark_name(character: char) -> Option<&'static str> {
    Some(match character {
        '_' => "underscore",
        '.' => "dot",
        ':' => "colon",
        ',' => "comma",
        '@' => "at",
        '$' => "dollar",
        '#' => "sharp",
        '%' => "percent",
        '&' => "and",
        '?' => "question",
        '~' => "tilde",
        '[' => "list",
        _ => return None,
    })
}

/// The words of a name, with none twice in a row: `UserResponse response` gives `user_response`.
pub(crate) fn without_repeats(name: &str) -> String {
    let all = words(name);
    let mut words = Vec::from_iter(all.split('_'));
    // Repeated digits are a number, as in `V1_1`.
    words.dedup_by(|word, last| word == last && !word.starts_with(|c: char| c.is_ascii_digit()));
    words.join("_")
}
