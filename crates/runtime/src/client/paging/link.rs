//! Reads the `Link` header (RFC 8288).

use http::HeaderMap;
use http::header::LINK;

/// The target of the link with `rel="next"`. Some servers always give one, and mark it with
/// `results="false"` where the list has ended.
pub(super) fn next(headers: &HeaderMap) -> Option<String> {
    headers.get_all(LINK).iter().find_map(|line| {
        let line = String::from_utf8_lossy(line.as_bytes());
        let mut rest = &*line;
        loop {
            // A URL may hold commas and semicolons, but no angle bracket.
            let (target, after) = rest.split_once('<')?.1.split_once('>')?;
            let parameters = split_unquoted(after, '<').next()?;
            if has(parameters, "rel", "next") && !has(parameters, "results", "false") {
                return Some(target.to_owned());
            }
            rest = &after[parameters.len()..];
        }
    })
}

/// Whether the parameter of this name lists this word.
fn has(parameters: &str, name: &str, word: &str) -> bool {
    let mut all = split_unquoted(parameters, ';').filter_map(|it| it.split_once('='));
    all.any(|(own, value)| {
        let mut words = value.split([' ', '"', ',']);
        own.trim().eq_ignore_ascii_case(name) && words.any(|it| it.eq_ignore_ascii_case(word))
    })
}

/// Splits at each separator that is not inside a quoted string.
fn split_unquoted(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.split(move |character| {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = is_quoted && !is_escaped && character == '\\';
        character == separator && !is_quoted
    })
}
