//! Turns any text into a Rust identifier of one case.

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield";

/// The lower-case ASCII words of a name, joined by underscores: `Größe-ID` gives `grosse_id`.
pub(super) fn words(name: &str) -> String {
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

pub(super) fn sign_name(character: char) -> Option<&'static str> {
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

/// The name that progenitor gives to a method's request builder: `get_pet` gives `GetPet`.
pub(crate) fn type_name(function: &str) -> String {
    function.to_upper_camel_case()
}
