//! Regular expressions in RE2 syntax, run by the `regex` crate.
//!
//! The two dialects look alike and differ in many small ways: `\d`, `\w` and `\b` are ASCII in RE2,
//! `\Q…\E` quotes, `[a&&b]` and `\<` are plain characters, `a**` is an error. So a pattern is parsed by
//! RE2's rules and written out again in a form that leaves `regex` nothing to interpret.

mod class;
#[cfg(test)]
mod tests;
mod translate;

// Matching bytes allows `\C` and an ASCII `\B`.
use regex::bytes::{Regex, RegexBuilder};

const MAX_COMPILED_BYTES: usize = 1 << 20;

#[derive(Debug)]
pub(super) struct Pattern(Regex);

#[derive(Debug, thiserror::Error)]
pub(crate) enum PatternError {
    #[error("is not an RE2 regular expression: {reason} at character {position}")]
    Syntax {
        reason: &'static str,
        position: usize,
    },
    #[error("is too large or too deeply nested once compiled; use a simpler pattern")]
    TooLarge,
}

impl Pattern {
    pub(super) fn new(text: &str) -> Result<Self, PatternError> {
        // The translation is always well formed, so only a limit can refuse it.
        let compiled = RegexBuilder::new(&translate::translate(text)?)
            .size_limit(MAX_COMPILED_BYTES)
            .build();
        compiled.map(Self).map_err(|_| PatternError::TooLarge)
    }

    /// Whether the pattern matches anywhere in `text`.
    pub(super) fn is_match(&self, text: &str) -> bool {
        self.0.is_match(text.as_bytes())
    }
}

/// The part of a pattern that is yet to be read.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

/// What is wrong with the construct that is being read.
type Fault = &'static str;

impl<'a> Cursor<'a> {
    fn next(&mut self) -> Option<char> {
        let next = self.0.chars().next()?;
        self.0 = &self.0[next.len_utf8()..];
        Some(next)
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.0
            .strip_prefix(prefix)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    /// Reads through `end`, and gives what came before it. Reads nothing if there is no `end`.
    fn until(&mut self, end: &str) -> Option<&'a str> {
        let before;
        (before, self.0) = self.0.split_once(end)?;
        Some(before)
    }

    fn digits(&mut self, radix: u32, max: usize) -> &'a str {
        let digits;
        (digits, self.0) = self.0.split_at(
            self.0
                .chars()
                .take(max)
                .take_while(|c| c.is_digit(radix))
                .count(),
        );
        digits
    }
}
