//! Chooses how the stubs run a `pattern`.
//!
//! The validator's own engine bounds its time on any text, so it runs every pattern that it can. It
//! refuses the loose spellings that ECMA-262 allows in Annex B, of which the common ones are rewritten
//! here. What is left goes to regress, a complete engine that backtracks.

use std::collections::HashMap;

use astra_runtime::schemas::{ECMA_PATTERN, Schemas};
use serde_json::{Map, json};

use crate::diagnostics::Finding;
use crate::document::{Node, Reader};

/// The letters that mean something after a backslash in ECMA-262.
const ESCAPE_LETTERS: &str = "bBcdDfknpPrsStuvwWx";

/// The keyword and the spelling under which the stubs run a pattern.
type Runnable = (&'static str, String);

/// The patterns that have been tried, as compiling one is slow.
#[derive(Default)]
pub(super) struct Patterns<'d>(HashMap<&'d str, Option<Runnable>>);

impl<'d> Patterns<'d> {
    /// For a `pattern` that is written at `node`. One that no engine can run gets a warning.
    pub(super) fn of_values(
        &mut self,
        reader: Reader<'d>,
        node: &Node,
        pattern: &'d str,
    ) -> Option<Runnable> {
        let runnable = self.0.entry(pattern).or_insert_with(|| runnable(pattern));
        if runnable.is_none() {
            reader.report_of_stubs(Finding::warning(
                node.span,
                "this pattern does not compile, so values are not checked against it",
                "write an ECMA-262 regular expression, with no slashes around it",
            ));
        }
        runnable.clone()
    }

    /// For a key of `patternProperties`. The validator matches those keys itself, so a pattern that
    /// needs regress gives a warning and `None`.
    pub(super) fn of_names(
        &mut self,
        reader: Reader<'d>,
        node: &Node,
        pattern: &'d str,
    ) -> Option<String> {
        let (keyword, pattern) = self.of_values(reader, node, pattern)?;
        if keyword != "pattern" {
            reader.report_of_stubs(Finding::warning(
                node.span,
                "the stubs cannot match names against this pattern, so its schema is not checked",
                "write it without octal escapes and halves of surrogate pairs",
            ));
            return None;
        }
        Some(pattern)
    }
}

fn runnable(pattern: &str) -> Option<Runnable> {
    let compiles = |keyword: &str, pattern: &str| {
        let schema = json!({ keyword: pattern });
        Schemas::new(Map::new()).compile(&schema).is_ok()
    };
    // To the validator's engine these are the edges of a word, and to ECMA-262 plain `<` and `>`.
    let is_misread = escapes(pattern).any(|escaped| "<>".contains(escaped));
    if !is_misread && compiles("pattern", pattern) {
        return Some(("pattern", pattern.to_owned()));
    }
    let strict = in_strict_spelling(pattern);
    if compiles("pattern", &strict) {
        return Some(("pattern", strict));
    }
    // `\Z` or `\h` is from another dialect. ECMA-262 would read the bare letter, and refuse good values.
    let is_foreign =
        escapes(pattern).any(|it| it.is_ascii_alphabetic() && !ESCAPE_LETTERS.contains(it));
    (!is_foreign && compiles(ECMA_PATTERN, pattern)).then(|| (ECMA_PATTERN, pattern.to_owned()))
}

/// Each character that follows a backslash.
fn escapes(pattern: &str) -> impl Iterator<Item = char> {
    let mut characters = pattern.chars();
    std::iter::from_fn(move || {
        characters.find(|character| *character == '\\')?;
        characters.next()
    })
}

/// Escapes the dash in `[\w-.]` and the brace in `^{a}$`, and drops the needless backslash in `\<`.
fn in_strict_spelling(pattern: &str) -> String {
    let starts_with_set = |text: &str| {
        let escaped = text.strip_prefix('\\');
        escaped.is_some_and(|rest| rest.starts_with(['d', 'D', 's', 'S', 'w', 'W', 'p', 'P']))
    };
    let (mut strict, mut rest) = (String::new(), pattern);
    let (mut in_class, mut previous) = (false, "");
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        strict.push_str(match token {
            "-" if in_class && (starts_with_set(previous) || starts_with_set(after)) => r"\-",
            "{" if !in_class && !ends_quantifier(after) => r"\{",
            r"\<" | r"\>" => &token[1..],
            _ if token.starts_with('\\') && !token.is_ascii() => &token[1..],
            _ => token,
        });
        in_class = token == "[" || (in_class && token != "]");
        (previous, rest) = (token, after);
    }
    strict
}

/// The length of the character or the escape, such as `\d` or `\p{L}`, that the text starts with.
fn token_length(text: &str) -> usize {
    let has_braces = [r"\p{", r"\P{", r"\u{"]
        .iter()
        .any(|it| text.starts_with(it));
    match text.find('}').filter(|_| has_braces) {
        Some(end) => end + 1,
        None => {
            let count = if text.starts_with('\\') { 2 } else { 1 };
            text.chars().take(count).map(char::len_utf8).sum()
        }
    }
}

/// Whether the text after a `{` makes it `{2}`, `{2,}` or `{2,5}`.
fn ends_quantifier(text: &str) -> bool {
    text.split_once('}').is_some_and(|(counts, _)| {
        let (least, most) = counts.split_once(',').unwrap_or((counts, ""));
        !least.is_empty()
            && least
                .chars()
                .chain(most.chars())
                .all(|it| it.is_ascii_digit())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_means_what_it_does_in_javascript() {
        for (pattern, keyword, good, bad) in [
            (r"^[\w-.]+$", "pattern", "a-b.c", "a b!"),
            (r"^[+-\d]+$", "pattern", "-1", ","),
            (r"^{[a-z]{2,}}$", "pattern", "{ab}", "{a}"),
            (r"^\<b\>$", "pattern", "<b>", "b"),
            (r"^[\p{L}\d-_]+$", "pattern", "é-1", "{"),
            (r"^(?!x)[\w-.]+$", "pattern", "a.", "x."),
            (r"^\101{$", ECMA_PATTERN, "A{", "B{"),
            (r"^[^\uD800-\uDFFF]+$", ECMA_PATTERN, "ab", ""),
        ] {
            let (chosen, text) = runnable(pattern).expect(pattern);
            assert_eq!(chosen, keyword, "{pattern}");
            let schemas = Schemas::new(Map::from_iter([("it".into(), json!({ chosen: text }))]));
            assert_eq!(schemas.check("it", &good.into()), [], "{pattern}");
            let faults = schemas.check("it", &bad.into());
            assert!(faults[0].reason.starts_with("does not match"), "{faults:?}");
        }
    }

    #[test]
    fn a_pattern_of_another_dialect_is_not_guessed_at() {
        for pattern in [r"^a+\Z", r"^\p{Print2}+$", "(", "\\"] {
            assert_eq!(runnable(pattern), None, "{pattern}");
        }
    }
}
