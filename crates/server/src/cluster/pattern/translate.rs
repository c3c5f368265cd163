//! The structure of an RE2 pattern: groups, flags, alternatives and repetition.
//!
//! Callers ask only whether a text matches, so captures and greediness are read and dropped.

use super::class::literal;
use super::{Cursor, Fault, PatternError};

/// RE2's bound on a counted repetition, and on the product of nested ones.
const MAX_REPEATS: u32 = 1000;
/// Under `(?i)`, `regex` spends milliseconds on each wide class such as `\pL`, and does so before it
/// checks its own size limit.
const MAX_FOLDED_CLASSES: usize = 64;

/// Rewrites `pattern` in the syntax of the `regex` crate.
pub(super) fn translate(pattern: &str) -> Result<String, PatternError> {
    let syntax_error = |reason, rest: &str| {
        let position = pattern[..pattern.len() - rest.len()].chars().count() + 1;
        PatternError::Syntax { reason, position }
    };
    let mut translator = Translator {
        input: Cursor(pattern),
        group: Group::default(),
        outer_groups: Vec::new(),
        after_repetition: false,
        folded_classes: 0,
    };
    while !translator.input.0.is_empty() {
        let start = translator.input.0;
        translator
            .step()
            .map_err(|reason| syntax_error(reason, start))?;
    }
    if !translator.outer_groups.is_empty() {
        Err(syntax_error(
            "a `(` that is never closed",
            translator.group.start,
        ))
    } else if translator.folded_classes > MAX_FOLDED_CLASSES {
        Err(PatternError::TooLarge)
    } else {
        Ok(translator.group.output)
    }
}

struct Translator<'a> {
    input: Cursor<'a>,
    group: Group<'a>,
    outer_groups: Vec<Group<'a>>,
    after_repetition: bool,
    folded_classes: usize,
}

#[derive(Default)]
struct Group<'a> {
    /// The pattern from the group's `(` on.
    start: &'a str,
    flags: Flags,
    output: String,
    /// The last character, class or group, which a following `*` or `{2}` would repeat.
    operand: Option<Operand>,
    /// The largest product of nested counts within the group.
    repeats: u32,
}

#[derive(Clone, Copy)]
struct Operand {
    /// Where it starts in the group's output.
    offset: usize,
    repeats: u32,
    is_repetition: bool,
}

#[derive(Clone, Copy, Default)]
struct Flags {
    ignore_case: bool,
    multi_line: bool,
    dot_matches_newline: bool,
}

impl<'a> Translator<'a> {
    fn step(&mut self) -> Result<(), Fault> {
        let after_repetition = std::mem::take(&mut self.after_repetition);
        let start = self.input.0;
        if let Some((min, max)) = self.input.repetition() {
            self.input.take("?");
            self.after_repetition = true;
            return if after_repetition {
                Err("a repetition of a repetition")
            } else {
                self.repeat(min, max)
            };
        }
        if self.input.take("(") {
            self.open_group(start)?;
        } else if self.input.take(")") {
            let outer = self.outer_groups.pop().ok_or("a `)` that closes nothing")?;
            let inner = std::mem::replace(&mut self.group, outer);
            self.push(&format!("(?:{})", inner.output), inner.repeats.max(1));
        } else if self.input.take("|") {
            self.group.output.push('|');
            self.group.operand = None;
        } else if self.input.take(r"\Q") {
            let quoted = self
                .input
                .until(r"\E")
                .unwrap_or_else(|| std::mem::take(&mut self.input.0));
            quoted
                .chars()
                .for_each(|character| self.push_folded(&literal(character.into())));
        } else if let Some(symbol) = self.symbol() {
            self.push(symbol, 1);
        } else if let Some(class) = self.class()? {
            self.folded_classes += usize::from(self.group.flags.ignore_case);
            self.push_folded(&class);
        } else {
            let character = self.input.character()?;
            self.push_folded(&literal(character));
        }
        Ok(())
    }

    fn symbol(&mut self) -> Option<&'static str> {
        let flags = self.group.flags;
        let symbols = [
            (
                ".",
                if flags.dot_matches_newline {
                    "(?s:.)"
                } else {
                    "."
                },
            ),
            ("^", if flags.multi_line { "(?m:^)" } else { r"\A" }),
            ("$", if flags.multi_line { "(?m:$)" } else { r"\z" }),
            (r"\A", r"\A"),
            (r"\z", r"\z"),
            (r"\b", r"(?-u:\b)"),
            (r"\B", r"(?-u:\B)"),
            (r"\C", "(?s-u:.)"),
        ];
        symbols
            .into_iter()
            .find(|(symbol, _)| self.input.take(symbol))
            .map(|(_, translation)| translation)
    }

    fn class(&mut self) -> Result<Option<String>, Fault> {
        if self.input.take("[") {
            self.input.bracketed_class().map(Some)
        } else {
            self.input.escaped_class()
        }
    }

    /// Adds a character or a class, which ignores letter case if `(?i)` is on.
    fn push_folded(&mut self, atom: &str) {
        if self.group.flags.ignore_case {
            self.push(&format!("(?i:{atom})"), 1)
        } else {
            self.push(atom, 1)
        }
    }

    fn push(&mut self, atom: &str, repeats: u32) {
        self.group.operand = Some(Operand {
            offset: self.group.output.len(),
            repeats,
            is_repetition: false,
        });
        self.group.repeats = self.group.repeats.max(repeats);
        self.group.output += atom;
    }

    fn repeat(&mut self, min: u32, max: Option<u32>) -> Result<(), Fault> {
        let group = &mut self.group;
        let operand = group.operand.as_mut().ok_or("a repetition of nothing")?;
        operand.repeats = operand.repeats.saturating_mul(max.unwrap_or(min).max(1));
        if max.is_some_and(|max| max < min) {
            return Err("a count that runs backwards");
        } else if operand.repeats > MAX_REPEATS {
            return Err("more than 1000 repeats");
        }
        group.repeats = group.repeats.max(operand.repeats);
        // Flags or an empty quote may stand between two repetitions, as in `a{2}(?i){3}`.
        if std::mem::replace(&mut operand.is_repetition, true) {
            group.output.insert_str(operand.offset, "(?:");
            group.output.push(')');
        }
        group.output += &format!(
            "{{{min},{}}}",
            max.map(|max| max.to_string()).unwrap_or_default()
        );
        Ok(())
    }

    /// Reads what follows a `(`.
    fn open_group(&mut self, start: &'a str) -> Result<(), Fault> {
        let mut flags = self.group.flags;
        if ["?=", "?!", "?<=", "?<!"]
            .iter()
            .any(|look| self.input.take(look))
        {
            return Err("a look-around, which RE2 does not have,");
        } else if self.input.take("?P<") || self.input.take("?<") {
            let is_name = |name: &&str| {
                !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_')
            };
            self.input
                .until(">")
                .filter(is_name)
                .ok_or("a bad group name")?;
        } else if self.input.take("?") {
            flags = self.input.flags(flags)?;
            if self.input.take(")") {
                self.group.flags = flags;
                return Ok(());
            }
            self.input.take(":");
        }
        let inner = Group {
            start,
            flags,
            ..Group::default()
        };
        self.outer_groups
            .push(std::mem::replace(&mut self.group, inner));
        Ok(())
    }
}

impl Cursor<'_> {
    /// Reads flags such as `i-s`, up to the `:` or `)` after them.
    fn flags(&mut self, mut flags: Flags) -> Result<Flags, Fault> {
        let mut on = true;
        while !self.0.starts_with([':', ')']) {
            match self.next() {
                Some('i') => flags.ignore_case = on,
                Some('m') => flags.multi_line = on,
                Some('s') => flags.dot_matches_newline = on,
                Some('U') => {}
                Some('-') if on && !self.0.starts_with([':', ')']) => on = false,
                _ => return Err("a flag other than `i`, `m`, `s` or `U`"),
            }
        }
        Ok(flags)
    }

    /// Reads a repetition's least and greatest count. A `{` that starts none is a plain character.
    fn repetition(&mut self) -> Option<(u32, Option<u32>)> {
        let mut ahead = *self;
        let counts = match ahead.next()? {
            '*' => (0, None),
            '+' => (1, None),
            '?' => (0, Some(1)),
            '{' => {
                let min = ahead.count()?;
                let max = match ahead.take(",") {
                    false => Some(min),
                    true if ahead.0.starts_with('}') => None,
                    true => Some(ahead.count()?),
                };
                ahead.take("}").then_some((min, max))?
            }
            _ => return None,
        };
        *self = ahead;
        Some(counts)
    }

    fn count(&mut self) -> Option<u32> {
        let digits = self.digits(10, usize::MAX);
        (digits == "0" || digits.starts_with(|c| c != '0'))
            .then(|| digits.parse().unwrap_or(u32::MAX))
    }
}
