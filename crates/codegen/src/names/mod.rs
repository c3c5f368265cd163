//! Turns the names in a document, which can be any text, into Rust identifiers.

mod case;
pub(crate) mod plain;

use std::collections::{HashMap, HashSet};

pub(crate) use case::{pascal, snake, type_name};
use plain::Candidates;

use crate::settings::NameStyle;

/// Names from Rust's prelude that generated code or a derive uses, so no generated type may hide them.
pub(crate) const PRELUDE: &[&str] = &[
    "Box",
    "Clone",
    "Default",
    "Err",
    "From",
    "Future",
    "Into",
    "IntoIterator",
    "None",
    "Ok",
    "Option",
    "Result",
    "Self",
    "Send",
    "Some",
    "String",
    "Sync",
    "ToString",
    "Unpin",
    "Vec",
];

/// Hands out names that are unique in one Rust scope, such as the fields of one struct.
pub(crate) struct Scope {
    taken: HashSet<String>,
    /// The last number that was tried after each name, so that many clashes need no long search.
    numbers: HashMap<String, usize>,
    /// Names that generated code needs for something else.
    reserved: HashSet<&'static str>,
    /// Added to a reserved name: with the suffix `call`, `send` becomes `send_call`.
    suffix: &'static str,
}

impl Scope {
    pub(crate) fn new(reserved: &[&[&'static str]], suffix: &'static str) -> Self {
        Self {
            taken: HashSet::new(),
            numbers: HashMap::new(),
            reserved: reserved.concat().into_iter().collect(),
            suffix,
        }
    }

    /// Changes the suffix for later names. The names that were handed out stay taken.
    pub(crate) fn with_suffix(self, suffix: &'static str) -> Self {
        Self { suffix, ..self }
    }

    /// Keeps a name that is used elsewhere from being handed out.
    pub(crate) fn take(&mut self, name: String) {
        self.taken.insert(name);
    }

    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name) && !self.reserved.contains(name)
    }

    /// A free name in snake case: `name`, then `name_2`.
    pub(crate) fn snake(&mut self, name: &str) -> String {
        self.claim(snake(name), snake, str::to_owned)
    }

    /// A free name in Pascal case: `Name`, then `Name2`.
    pub(crate) fn pascal(&mut self, name: &str) -> String {
        self.claim(pascal(name), pascal, str::to_owned)
    }

    /// A free name for an operation's method. Its [`type_name`] names the request builder and must be
    /// free too: `get_pet2` and `get_pet_2` differ, but both give `GetPet2`.
    pub(crate) fn function(&mut self, name: &str) -> String {
        self.claim(snake(name), snake, type_name)
    }

    /// A free name in snake case for each text.
    pub(crate) fn snake_each(&mut self, texts: &[&str], style: NameStyle) -> Vec<String> {
        match style {
            NameStyle::Numbered => texts.iter().map(|text| self.snake(text)).collect(),
            NameStyle::Plain => self.choose(&plain::snake_candidates(texts), snake, |it| texts[it]),
        }
    }

    /// A free name in Pascal case for each text.
    pub(crate) fn pascal_each(&mut self, texts: &[&str], style: NameStyle) -> Vec<String> {
        match style {
            NameStyle::Numbered => texts.iter().map(|text| self.pascal(text)).collect(),
            NameStyle::Plain => self.among(&plain::pascal_candidates(texts), |it| texts[it]),
        }
    }

    /// A free name for each item, from its candidates in Pascal case. Items that no candidate tells
    /// apart are numbered in the order of their `content`, which takes an item's index.
    pub(crate) fn among<C: Ord>(
        &mut self,
        all: &[Candidates],
        content: impl Fn(usize) -> C,
    ) -> Vec<String> {
        self.choose(all, pascal, content)
    }

    fn choose<C: Ord>(
        &mut self,
        all: &[Candidates],
        case: Case,
        content: impl Fn(usize) -> C,
    ) -> Vec<String> {
        let best = plain::best_distinct(all);
        let mut order = Vec::from_iter(0..all.len());
        order.sort_by_cached_key(|&index| (best[index], content(index)));
        let mut names = vec![String::new(); all.len()];
        for index in order {
            names[index] = self.claim(best[index].to_owned(), case, str::to_owned);
        }
        names
    }

    /// Takes the name `first`, or adds a number in its `case` if it is taken. Two names clash if `key`
    /// gives the same text for both.
    fn claim(&mut self, mut first: String, case: Case, key: Case) -> String {
        if self.reserved.contains(first.as_str()) || self.reserved.contains(key(&first).as_str()) {
            first = case(&format!("{first} {}", self.suffix));
        }
        let mut candidate = first.clone();
        while !self.taken.insert(key(&candidate)) {
            let number = self.numbers.entry(first.clone()).or_insert(1);
            *number += 1;
            candidate = case(&format!("{first} {number}"));
        }
        candidate
    }
}

type Case = fn(&str) -> String;

/// What a reference calls its target: the last step of the pointer, or the file's stem.
pub(crate) fn name_in_reference(reference: &str) -> &str {
    let reference = reference.trim_end_matches(['#', '/']);
    let last = reference.rsplit('/').next().unwrap_or_default();
    if reference.contains('#') {
        last
    } else {
        last.split('.').next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_becomes_an_identifier() {
        for (name, in_snake, in_pascal) in [
            (
                "sourceMD5Checksum",
                "source_md5_checksum",
                "SourceMd5Checksum",
            ),
            ("type", "type_", "Type"),
            ("1.0", "n1_0", "V1_0"),
            ("-1", "minus_1", "Minus1"),
            ("<=", "less_equal", "LessEqual"),
            ("größe", "grosse", "Grosse"),
            ("名前", "ming_qian", "MingQian"),
            ("\"; }", "empty", "Empty"),
        ] {
            assert_eq!(
                (snake(name).as_str(), pascal(name).as_str()),
                (in_snake, in_pascal)
            );
        }
    }

    #[test]
    fn names_that_collide_once_recased_stay_apart() {
        let mut scope = Scope::new(&[PRELUDE, &["send"]], "call");
        let names =
            ["getPet", "get_pet", "get-pet2", "send", "self"].map(|name| scope.function(name));
        assert_eq!(
            names,
            [
                "get_pet",
                "get_pet_2",
                "get_pet2_2",
                "send_call",
                "self_call"
            ]
        );
    }
}
