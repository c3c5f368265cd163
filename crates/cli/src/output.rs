//! Everything is printed through this module, which escapes the control characters in users' text.

use std::io::{self, Write};

use anyhow::{Context, Result};
use astra_client::models::Metadata;
use astra_client::models::chrono::{DateTime, SecondsFormat, Utc};
use clap::ValueEnum;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Json,
}

impl Format {
    /// Prints `value` as JSON, or else the text that `describe` makes.
    pub(crate) fn show(
        self,
        value: &impl Serialize,
        describe: impl FnOnce() -> String,
    ) -> Result<()> {
        print(&match self {
            Self::Json => json(value)?,
            Self::Table => describe(),
        })
    }

    pub(crate) fn list<T: Serialize, const N: usize>(
        self,
        items: &[T],
        headings: [&str; N],
        row: impl Fn(&T) -> [String; N],
    ) -> Result<()> {
        self.show(&items, || table(headings, items.iter().map(row)))
    }

    /// Reports a write: the resource in JSON, or else one line.
    pub(crate) fn confirm(self, resource: &impl Serialize, line: &str) -> Result<()> {
        self.show(resource, || escape(line) + "\n")
    }
}

/// Writes `text` to standard output without escaping it. A closed pipe, as when `head` has read
/// enough, is not an error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout
        .write_all(text.as_bytes())
        .and_then(|()| stdout.flush())
    {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write the output"),
    }
}

/// Writes a line to standard error, if that is still open.
pub(crate) fn note(line: &str) {
    io::stderr()
        .write_all((escape_line(line) + "\n").as_bytes())
        .ok();
}

/// Control characters, and the marks that break a line or reorder it on screen.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_except(text: &str, kept: &[char], escape_one: fn(char) -> String) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unsafe(character) && !kept.contains(&character) {
            escaped.push_str(&escape_one(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

fn rust_escape(character: char) -> String {
    character.escape_default().to_string()
}

fn escape(cell: &str) -> String {
    escape_except(cell, &[], rust_escape)
}

fn escape_line(line: &str) -> String {
    escape_except(line, &['\t'], rust_escape)
}

/// Escapes text of several lines, such as a script, and keeps its line breaks and tabs.
pub(crate) fn paragraph(text: &str) -> String {
    text.split_terminator('\n')
        .map(|line| escape_line(line) + "\n")
        .collect()
}

/// serde_json escapes only the ASCII controls below space. Other unsafe characters can only be inside
/// JSON strings, so escaping them afterwards keeps the JSON valid.
pub(crate) fn json(value: &impl Serialize) -> Result<String> {
    let text = serde_json::to_string_pretty(value)? + "\n";
    Ok(escape_except(&text, &['\n'], |character| {
        format!("\\u{:04x}", u32::from(character))
    }))
}

pub(crate) fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    align(std::iter::once(headings.map(str::to_owned)).chain(rows))
}

fn align<const N: usize>(rows: impl Iterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.map(|row| row.map(|cell| escape(&cell))).collect();
    let widths: [usize; N] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].width())
            .max()
            .unwrap_or(0)
    });
    let line = |row: &[String; N]| {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.width()));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// The fields of one resource, one to a line.
#[derive(Default)]
pub(crate) struct Details(Vec<[String; 2]>);

impl Details {
    pub(crate) fn field(self, label: &str, value: impl ToString) -> Self {
        self.each(label, [value])
    }

    /// Adds a line for each value of an `Option` or a list. Only the first line shows the label.
    pub(crate) fn each(
        mut self,
        label: &str,
        values: impl IntoIterator<Item = impl ToString>,
    ) -> Self {
        let mut label = format!("{label}:");
        self.0.extend(
            values
                .into_iter()
                .map(|value| [std::mem::take(&mut label), value.to_string()]),
        );
        self
    }

    pub(crate) fn metadata(self, metadata: &Metadata) -> Self {
        self.each(
            "Labels",
            metadata
                .labels
                .iter()
                .map(|label| format!("{}={}", label.name, label.value)),
        )
        .field("Created", time(metadata.creation_timestamp))
        .field("Modified", time(metadata.modification_timestamp))
    }

    pub(crate) fn render(self) -> String {
        align(self.0.into_iter())
    }
}

pub(crate) fn time(instant: DateTime<Utc>) -> String {
    instant.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// Shows an absent or empty value as `-`, since an empty cell would shift the columns for `awk`.
pub(crate) fn cell(value: Option<impl ToString>) -> String {
    value
        .map(|value| value.to_string())
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "-".to_owned())
}

/// Joins words into a command line, with quotes where a shell would need them.
pub(crate) fn command_line<'a>(words: impl IntoIterator<Item = &'a String>) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_./:=,@%+".contains(c);
    let show = |word: &String| {
        if !word.is_empty() && word.chars().all(is_plain) {
            word.clone()
        } else {
            quote(word)
        }
    };
    words.into_iter().map(show).collect::<Vec<_>>().join(" ")
}

/// As one word for a shell.
pub(crate) fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}

pub(crate) fn last_characters(text: &str, count: usize) -> &str {
    text.char_indices()
        .rev()
        .take(count)
        .last()
        .map_or("", |(start, _)| &text[start..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_on_screen_whatever_the_script() {
        let rows = [["数据库", "a"], ["e\u{301}\n", "b"]].map(|row| row.map(str::to_owned));
        assert_eq!(
            table(["NAME", "ID"], rows.into_iter()),
            "NAME    ID\n数据库  a\ne\u{301}\\n     b\n"
        );
    }
}
