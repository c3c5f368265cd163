//! Turns a spec's descriptions into rustdoc that stays text: no doctest, markup or intra-doc link.

use proc_macro2::TokenStream;
use quote::quote;

const WIDTH: usize = 96;

/// Doc attributes for a description, or for `fallback` if it is empty.
pub(super) fn docs_or(text: &str, fallback: &str) -> TokenStream {
    own_docs(
        &lines(if text.trim().is_empty() {
            fallback
        } else {
            text
        })
        .join("\n"),
    )
}

/// Doc attributes for text that is the generator's own, and so may link to items.
pub(super) fn own_docs(text: &str) -> TokenStream {
    let lines = text.lines().map(|line| {
        if line.is_empty() {
            String::new()
        } else {
            format!(" {line}")
        }
    });
    quote!(#(#[doc = #lines])*)
}

/// Text from the spec on one line, for use inside the generator's own sentences.
pub(super) fn inline(text: &str) -> String {
    escaped(
        &visible(text)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" "),
    )
}

/// Drops control characters, and those that reorder text, which rustc refuses in comments.
fn visible(text: &str) -> String {
    let hidden =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.replace(|c: char| c != '\n' && hidden(c), " ")
}

pub(super) fn lines(text: &str) -> Vec<String> {
    let mut writer = Writer::default();
    let mut in_fence = false;
    for line in visible(text).lines() {
        let trimmed = line.trim();
        if trimmed.starts_with("```") || trimmed.starts_with("~~~") {
            writer.end_block();
            writer
                .lines
                .push(if in_fence { "```" } else { "```text" }.to_owned());
            in_fence = !in_fence;
        } else if in_fence {
            writer.lines.push(line.trim_end().to_owned());
        } else {
            writer.add(trimmed);
        }
    }
    writer.end_block();
    let mut lines = writer.lines;
    lines.extend(in_fence.then(|| "```".to_owned()));
    while lines.pop_if(|last| last.is_empty()).is_some() {}
    lines
}

/// Refills paragraphs and list items. Indentation goes, as it could start a code block.
#[derive(Default)]
struct Writer {
    lines: Vec<String>,
    block: Vec<String>,
}

impl Writer {
    fn add(&mut self, line: &str) {
        let words = line.split_whitespace().map(str::to_owned);
        let stands_alone = line.starts_with(['|', '#']);
        if line.is_empty()
            || stands_alone
            || line.split_whitespace().next().is_some_and(is_list_marker)
        {
            self.end_block();
        }
        if stands_alone {
            self.lines
                .push(escaped(&words.collect::<Vec<_>>().join(" ")));
        } else if !line.is_empty() {
            self.block.extend(words);
        } else if self.lines.last().is_some_and(|last| !last.is_empty()) {
            self.lines.push(String::new());
        }
    }

    fn end_block(&mut self) {
        let text = escaped(&std::mem::take(&mut self.block).join(" "));
        let markers = text.split(' ').take_while(|word| is_list_marker(word));
        let indent = " ".repeat(markers.map(|marker| marker.len() + 1).sum());
        let mut line = String::new();
        for word in text.split_whitespace() {
            // A line may start only with a letter or code: `-`, `#` or `1.` would start a list or heading.
            let may_start_line = word.starts_with(|c: char| c.is_alphabetic() || c == '`')
                && !word.starts_with("``");
            if line.len() + word.len() >= WIDTH && may_start_line && line.len() > indent.len() {
                self.lines
                    .push(std::mem::replace(&mut line, indent.clone()));
            } else if !line.is_empty() {
                line.push(' ');
            }
            line.push_str(word);
        }
        self.lines
            .extend(Some(line).filter(|line| !line.is_empty()));
    }
}

fn is_list_marker(word: &str) -> bool {
    let number = word
        .strip_suffix(['.', ')'])
        .filter(|digits| (1..10).contains(&digits.len()));
    matches!(word, "-" | "*" | "+")
        || number.is_some_and(|digits| digits.bytes().all(|digit| digit.is_ascii_digit()))
}

/// Escapes markup, but keeps simple code spans and links to the web.
fn escaped(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let length = if let Some(length) = code_span(rest).or_else(|| web_link(rest)) {
            result.push_str(&rest[..length]);
            length
        } else if let Some(length) = url(rest) {
            result.extend(["<", &rest[..length], ">"]);
            length
        } else {
            if "\\`~<>[]".contains(first) {
                result.push('\\');
            }
            result.push(first);
            first.len_utf8()
        };
        rest = &rest[length..];
    }
    result
}

/// The length of the `` `code` `` that the text starts with.
fn code_span(text: &str) -> Option<usize> {
    let (code, after) = text.strip_prefix('`')?.split_once('`')?;
    (!code.is_empty() && !after.starts_with('`')).then_some(code.len() + 2)
}

/// The length of the `[label](https://…)` that the text starts with.
fn web_link(text: &str) -> Option<usize> {
    let inside = text.strip_prefix('[')?;
    let label = inside.find(|c| "[]<>`\\".contains(c))?;
    let target = inside[label..].strip_prefix("](")?;
    let url = url(target)?;
    (label > 0 && !inside[..label].contains("://") && target[url..].starts_with(')'))
        .then_some(label + url + 4)
}

/// The length of the URL that the text starts with, less the punctuation that ends a sentence.
fn url(text: &str) -> Option<usize> {
    let address = text
        .strip_prefix("https://")
        .or_else(|| text.strip_prefix("http://"))?;
    let end = address
        .find(|c: char| c.is_whitespace() || "<>()[]`\"\\".contains(c))
        .unwrap_or(address.len());
    Some(text.len() - address.len() + address[..end].trim_end_matches(['.', ',', ';', ':']).len())
}

#[cfg(test)]
mod tests {
    use super::lines;

    #[test]
    fn descriptions_stay_text() {
        for (description, expected) in [
            ("```\npanic!()\n```", "```text\npanic!()\n```"),
            ("~~~rust\npanic!()", "```text\npanic!()\n```"),
            ("Run:\n\n    panic!()\n", "Run:\n\npanic!()"),
            ("-     panic!()", "- panic!()"),
            ("> ```\n> panic!()", "\\> \\`\\`\\` \\> panic!()"),
            ("- ~~~\npanic!()", "- \\~\\~\\~ panic!()"),
            (
                "<script>[Link] `a<b>[0]`",
                "\\<script\\>\\[Link\\] `a<b>[0]`",
            ),
            (
                "[Docs](https://a.example/b) or https://a.example/c.",
                "[Docs](https://a.example/b) or <https://a.example/c>.",
            ),
            ("a\u{202e}b\rfn c() {}", "a b fn c() {}"),
        ] {
            assert_eq!(lines(description).join("\n"), expected);
        }
    }
}
