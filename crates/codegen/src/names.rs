//! Turns the names in a document, which can be any text, into Rust identifiers.

use std::collections::{HashMap, HashSet};

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield";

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

/// The lower-case ASCII words of a name, joined by underscores: `Größe-ID` gives `grosse_id`.
fn words(name: &str) -> String {
    let ascii = deunicode::deunicode(name);
    let has_letters = ascii.contains(|c: char| c.is_ascii_alphabetic());
    let has_digits = ascii.contains(|c: char| c.is_ascii_digit());
    // Punctuation is normally dropped. In a name with no letters it may be all that tells two names
    // apart, so there it is spelled out: `-1` gives `minus_1`, and `<=` gives `less_equal`. A sign
    // between digits, as in `1-2`, only separates them.
    let spell = |(index, character): (usize, char)| match sign_name(character) {
        Some(word) if !has_letters && (index == 0 || !has_digits) => format!(" {word} "),
        _ => character.to_string(),
    };
    let words = if has_letters {
        ascii
    } else {
        ascii.char_indices().map(spell).collect()
    }
    .to_snake_case();
    if words.is_empty() {
        "empty".to_owned()
    } else {
        words
    }
}

fn sign_name(character: char) -> Option<&'static str> {
    let names = [
        ('+', "plus"),
        ('-', "minus"),
        ('*', "star"),
        ('/', "slash"),
        ('<', "less"),
        ('>', "greater"),
        ('=', "equal"),
        ('!', "not"),
    ];
    names
        .into_iter()
        .find(|(sign, _)| *sign == character)
        .map(|(_, name)| name)
}

/// A name for a field, function or module: `hookID` gives `hook_id`, `2fa` gives `n2fa`, and `type`
/// gives `type_`. progenitor cleans up the names that it is given, and finds nothing to change in these.
pub(crate) fn snake(name: &str) -> String {
    match words(name) {
        words if words.starts_with(|c: char| c.is_ascii_digit()) => format!("n{words}"),
        words if KEYWORDS.split(' ').any(|keyword| keyword == words) => words + "_",
        words => words,
    }
}

/// A name for a type or variant: `hook_id` gives `HookId`, and `1.0` gives `V1_0`.
pub(crate) fn pascal(name: &str) -> String {
    let starts_with_digit = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
    words(name)
        .split('_')
        .fold(String::new(), |mut result, word| {
            if starts_with_digit(word) && result.is_empty() {
                result.push('V');
            } else if starts_with_digit(word) && result.ends_with(|c: char| c.is_ascii_digit()) {
                result.push('_');
            }
            result + &word.to_upper_camel_case()
        })
}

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

    /// A free name in snake case: `name`, then `name_2`.
    pub(crate) fn snake(&mut self, name: &str) -> String {
        self.claim(name, snake, |name| name.to_owned())
    }

    /// A free name in Pascal case: `Name`, then `Name2`.
    pub(crate) fn pascal(&mut self, name: &str) -> String {
        self.claim(name, pascal, |name| name.to_owned())
    }

    /// A free name for an operation's method. Its [`type_name`] names the request builder and must be
    /// free too: `get_pet2` and `get_pet_2` differ, but both give `GetPet2`.
    pub(crate) fn function(&mut self, name: &str) -> String {
        self.claim(name, snake, type_name)
    }

    /// Converts `name` with `case`, and adds a number if the result is taken. Two names clash if
    /// `key` gives the same text for both.
    fn claim(&mut self, name: &str, case: fn(&str) -> String, key: fn(&str) -> String) -> String {
        let mut first = case(name);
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

/// The name that progenitor gives to a method's request builder: `get_pet` gives `GetPet`.
pub(crate) fn type_name(function: &str) -> String {
    function.to_upper_camel_case()
}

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
