//! `cargo xtask diff`. A case is one text in which `«old|new»` marks what differs.

mod command;
mod operations;
mod random_edits;
mod rust;
mod samples;
mod schemas;

use std::path::Path;

use astra_codegen::{Changes, Verdict, Version};

/// The old and the new text of a case.
fn versions(text: &str) -> [String; 2] {
    [0, 1].map(|side| {
        let pieces = text.split(['«', '»']).enumerate();
        pieces
            .map(|(index, piece)| {
                if index % 2 == 0 {
                    piece
                } else {
                    piece.split('|').nth(side).unwrap()
                }
            })
            .collect()
    })
}

fn changes(old: &str, new: &str) -> Changes {
    let [old, new] = [old, new].map(|text| {
        let version = Version::read_with(Path::new("api.yaml"), |_| Ok(text.into()));
        version.unwrap_or_else(|faults| panic!("{faults}"))
    });
    astra_codegen::diff(old, new).unwrap()
}

/// The changes in a document that has these keys, and is OpenAPI 3.0 unless they say otherwise.
fn changes_in(keys: &str) -> Changes {
    let version = if keys.contains("openapi:") {
        ""
    } else {
        "openapi: 3.0.3"
    };
    let [old, new] = versions(&format!(
        "{version}\ninfo: {{ title: Zoo, version: '1' }}\n{keys}"
    ));
    changes(&old, &new)
}

/// What the gravest change does on the wire.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Wire {
    Breaks,
    Unsure,
    Safe,
    /// Nothing is found but another spelling, or other Rust names.
    Same,
}

fn wire(changes: &Changes) -> Wire {
    let text = changes.to_string();
    let respellings =
        text.matches("says the same").count() + text.matches("OpenAPI version").count();
    match () {
        () if changes.count(Verdict::Breaking) > 0 => Wire::Breaks,
        () if changes.count(Verdict::Unjudged) > 0 => Wire::Unsure,
        () if changes.count(Verdict::Compatible) > respellings => Wire::Safe,
        () => Wire::Same,
    }
}

/// Checks cases, keeping their wording for a snapshot.
#[derive(Default)]
struct Cases {
    wording: String,
    failures: Vec<String>,
}

impl Cases {
    fn check(&mut self, title: &str, keys: &str, expected: Wire) -> Changes {
        let changes = changes_in(keys);
        // No edit passes in silence.
        if wire(&changes) != expected || changes.to_string() == "no changes" {
            self.failures.push(format!(
                "{title}\nexpected {expected:?}, but found:\n{changes}\n"
            ));
        }
        changes
    }

    /// Keeps the changes that are under these headings.
    fn keep(&mut self, title: &str, changes: &Changes, headings: &[&str]) {
        self.wording += &format!(
            "{}\n",
            title.split_whitespace().collect::<Vec<_>>().join(" ")
        );
        let text = changes.to_string();
        for section in text
            .split("\n\n")
            .filter(|section| headings.iter().any(|it| section.starts_with(it)))
        {
            // A change on the wire has but one operation to be in.
            let is_telling = |line: &&str| headings != ON_THE_WIRE || !line.starts_with("    ");
            self.wording.extend(
                section
                    .lines()
                    .skip(1)
                    .filter(is_telling)
                    .map(|line| format!("  {line}\n")),
            );
        }
    }

    #[track_caller]
    fn wording(self) -> String {
        assert!(self.failures.is_empty(), "{}", self.failures.join("\n"));
        self.wording
    }
}

const ON_THE_WIRE: &[&str] = &["Breaks existing", "Cannot", "Compatible"];
