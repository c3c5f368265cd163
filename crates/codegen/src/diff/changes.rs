//! What was found, with repeats merged, and its wording.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use crate::diagnostics::printable;

const MOST_OPERATIONS_NAMED: usize = 3;
const MOST_VALUE_CHARACTERS: usize = 100;

/// Whom a change breaks, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// A client that works today can fail against the new server.
    Breaking,
    /// The documents alone do not tell.
    Unjudged,
    /// Running clients go on working, but Rust code may not compile against the new crates.
    Rust,
    /// Nobody.
    Compatible,
}

/// Who sends a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Direction {
    Request,
    Response,
    /// Nobody: no operation uses the schema, or the field travels only the other way.
    Unused,
}

impl Direction {
    /// The verdict on a change that is one thing in a request and another in a response.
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

/// Where a change has its gravest verdict.
#[derive(Debug)]
struct Reach {
    verdict: Verdict,
    directions: BTreeSet<Option<Direction>>,
    /// The operations that meet it, or the Rust items that have it.
    operations: BTreeSet<String>,
}

/// All that differs between two versions. It displays by verdict, then as a line that counts them.
#[derive(Debug, Default)]
pub struct Changes(BTreeMap<(String, String), Reach>);

impl Changes {
    /// How many changes have this verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.0
            .values()
            .filter(|reach| reach.verdict == verdict)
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
        let fresh = || Reach {
            verdict,
            directions: BTreeSet::new(),
            operations: BTreeSet::new(),
        };
        let reach = self.0.entry((place, what)).or_insert_with(fresh);
        if verdict < reach.verdict {
            *reach = fresh();
        }
        if verdict == reach.verdict {
            reach.directions.insert(direction);
            reach
                .operations
                .extend(operations.iter().map(|&name| name.to_owned()));
        }
    }

    pub(super) fn add_plain(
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

impl Reach {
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
            .take(MOST_OPERATIONS_NAMED)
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
            for ((place, what), reach) in
                self.0.iter().filter(|(_, reach)| reach.verdict == verdict)
            {
                writeln!(formatter, "  {}: {}", printable(place), printable(what))?;
                reach
                    .describe()
                    .iter()
                    .try_for_each(|text| writeln!(formatter, "    {}", printable(text)))?;
            }
            writeln!(formatter)?;
        }
        formatter.write_str(&counts.join(", "))
    }
}

/// Words a setting that came, went or changed.
pub(super) fn transition(subject: &str, old: Option<String>, new: Option<String>) -> String {
    let short = |text: String| match text.char_indices().nth(MOST_VALUE_CHARACTERS) {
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
