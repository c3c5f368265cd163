//! The list of changes, and how it is printed. A change that many operations share is listed once.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::diagnostics::printable;

const MAX_OPERATIONS_NAMED: usize = 3;
const MAX_VALUE_CHARS: usize = 100;

/// Whom a change breaks, from the most serious to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// A client that works today can fail against the new server.
    Breaking,
    /// The documents alone do not show whether a client can fail.
    Unjudged,
    /// Running clients go on working, but Rust code may not compile against the new crates.
    Rust,
    /// The change breaks neither clients nor Rust code.
    Compatible,
}

/// Whether a value is sent in a request or in a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Direction {
    Request,
    Response,
    /// In neither: no operation uses the schema, or it is, say, a `readOnly` field of a request.
    Unused,
}

impl Direction {
    /// Picks the verdict for this direction. A new required field, for one, breaks only requests.
    pub(super) fn pick(self, in_request: Verdict, in_response: Verdict) -> Verdict {
        match self {
            Self::Request => in_request,
            Self::Response => in_response,
            Self::Unused => Verdict::Compatible,
        }
    }
}

#[derive(Debug)]
pub(super) struct Change {
    pub(super) verdict: Verdict,
    pub(super) place: String,
    pub(super) what: String,
    pub(super) direction: Option<Direction>,
}

/// A change's most serious verdict, and the directions and operations in which it has that verdict.
#[derive(Debug)]
struct Impact {
    verdict: Verdict,
    directions: BTreeSet<Option<Direction>>,
    /// The operations that the change affects. For a change to Rust code, the items that it affects.
    operations: BTreeSet<String>,
}

/// All that differs between two versions. It is displayed under a heading for each verdict, and ends
/// with a line that counts them.
#[derive(Debug, Default)]
pub struct Changes(BTreeMap<(String, String), Impact>);

impl Changes {
    /// How many changes have this verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.0
            .values()
            .filter(|impact| impact.verdict == verdict)
            .count()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn add(&mut self, change: Change, operations: &[&str]) {
        let Change {
            verdict,
            place,
            what,
            direction,
        } = change;
        let fresh = || Impact {
            verdict,
            directions: BTreeSet::new(),
            operations: BTreeSet::new(),
        };
        let impact = self.0.entry((place, what)).or_insert_with(fresh);
        if verdict < impact.verdict {
            *impact = fresh();
        }
        if verdict == impact.verdict {
            impact.directions.insert(direction);
            impact
                .operations
                .extend(operations.iter().map(|&name| name.to_owned()));
        }
    }

    /// Adds a change that belongs to no operation and no direction.
    pub(super) fn add_general(
        &mut self,
        verdict: Verdict,
        place: impl Into<String>,
        what: impl Into<String>,
    ) {
        self.add(
            Change {
                verdict,
                place: place.into(),
                what: what.into(),
                direction: None,
            },
            &[],
        );
    }
}

impl Impact {
    fn describe(&self) -> Option<String> {
        let has = |direction| self.directions.contains(&Some(direction));
        if self.operations.is_empty() {
            return has(Direction::Unused).then(|| "in no operation".to_owned());
        }
        let messages = match (has(Direction::Request), has(Direction::Response)) {
            (true, true) => "requests and responses of ",
            (true, false) => "requests of ",
            (false, true) => "responses of ",
            (false, false) => "",
        };
        let named: Vec<_> = self
            .operations
            .iter()
            .take(MAX_OPERATIONS_NAMED)
            .map(String::as_str)
            .collect();
        Some(match self.operations.len() - named.len() {
            0 => format!("in {messages}{}", named.join(", ")),
            more => format!("in {messages}{} and {more} more", named.join(", ")),
        })
    }
}

impl fmt::Display for Changes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return formatter.write_str("no changes");
        }
        let mut counts = Vec::new();
        for (verdict, heading, label) in [
            (Verdict::Breaking, "Breaks existing clients", "breaking"),
            (
                Verdict::Unjudged,
                "Cannot be judged; check by hand",
                "not judged",
            ),
            (
                Verdict::Rust,
                "Breaks Rust code that moves to the new crates",
                "Rust only",
            ),
            (Verdict::Compatible, "Compatible", "compatible"),
        ] {
            let count = self.count(verdict);
            counts.push(format!("{label}: {count}"));
            if count == 0 {
                continue;
            }
            writeln!(formatter, "{heading}:")?;
            for ((place, what), impact) in self
                .0
                .iter()
                .filter(|(_, impact)| impact.verdict == verdict)
            {
                writeln!(formatter, "  {}: {}", printable(place), printable(what))?;
                impact
                    .describe()
                    .iter()
                    .try_for_each(|text| writeln!(formatter, "    {}", printable(text)))?;
            }
            writeln!(formatter)?;
        }
        formatter.write_str(&counts.join(", "))
    }
}

/// Describes a value that was added, removed or changed, as in "`maxLength` changed from 5 to 9".
pub(super) fn describe_change(subject: &str, old: Option<String>, new: Option<String>) -> String {
    let short = |text: String| match text.char_indices().nth(MAX_VALUE_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    };
    match (old.map(short), new.map(short)) {
        (Some(old), Some(new)) => format!("{subject} changed from {old} to {new}"),
        (None, Some(new)) => format!("{subject} is new: {new}"),
        (Some(old), None) => format!("{subject} is gone; it was {old}"),
        (None, None) => format!("{subject} changed"),
    }
}

pub(super) fn joined(texts: impl Iterator<Item = String>) -> Option<String> {
    texts.reduce(|all, text| format!("{all} and {text}"))
}
