//! Errors, warnings and notes, each with its place, an excerpt and a remedy.

mod render;
mod suggest;

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use indexmap::IndexMap;
use render::Files;
pub(crate) use suggest::{suggest, suggest_nearest};

/// How many messages that differ only in a quoted name are shown before they count as one fault.
const MAX_SIMILAR_MESSAGES: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Severity {
    Error,
    Warning,
    Note,
}

/// A place in one of a document's files. Lines count from 1; line 0 is the file as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) file: usize,
    pub(crate) line: usize,
    pub(crate) column: usize,
}

impl Span {
    /// The place of a fault in the settings as a whole. The settings file is not in the document's
    /// list of files, so it has an index that no file there can have.
    pub(crate) const SETTINGS: Self = Self {
        file: usize::MAX,
        line: 0,
        column: 0,
    };

    /// The place of a byte in the text of the settings file.
    pub(crate) fn in_settings(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |index| index + 1);
        Self {
            line: before.matches('\n').count() + 1,
            column: before[line_start..].chars().count(),
            ..Self::SETTINGS
        }
    }
}

/// A file as diagnostics name and quote it.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
}

/// An error, a warning or a note, before its place is turned into a file name and an excerpt.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    severity: Severity,
    span: Span,
    message: String,
    remedy: String,
    first_place: Option<Span>,
}

impl Finding {
    /// A fault that stops generation.
    pub(crate) fn error(span: Span, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            span,
            message: message.into(),
            remedy: remedy.into(),
            first_place: None,
        }
    }

    /// A fallback or an omission.
    pub(crate) fn warning(
        span: Span,
        message: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(span, message, remedy)
        }
    }

    /// Advice about a result that is not wrong. Unlike a warning, it fails no `strict` run.
    pub(crate) fn note(span: Span, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            severity: Severity::Note,
            ..Self::error(span, message, remedy)
        }
    }

    /// For a duplicate: also points at the place where the name was first given.
    pub(crate) fn first_at(self, span: Span) -> Self {
        Self {
            first_place: Some(span),
            ..self
        }
    }

    pub(crate) fn span(&self) -> Span {
        self.span
    }

    /// The message and the remedy, without digits and without what stands between backticks.
    fn pattern(&self) -> String {
        [&self.message, &self.remedy]
            .into_iter()
            .flat_map(|text| text.split('`').step_by(2))
            .flat_map(|words| words.split(|c: char| c.is_ascii_digit()))
            .collect()
    }
}

/// Collects findings in the order of their places. A schema that many operations use is checked many
/// times, so a message is kept only once for each place.
#[derive(Debug, Default)]
pub(crate) struct Report {
    findings: RefCell<BTreeMap<(Span, String), Finding>>,
    settings_file: Option<Source>,
}

impl Report {
    /// A report that can quote the settings file, if the settings came from one.
    pub(crate) fn new(settings_file: Option<Source>) -> Self {
        Self {
            findings: RefCell::default(),
            settings_file,
        }
    }

    pub(crate) fn add(&self, finding: Finding) {
        self.findings
            .borrow_mut()
            .insert((finding.span, finding.message.clone()), finding);
    }

    /// Replaces the first text of each pair with the second, in every message and remedy so far.
    pub(crate) fn reword(&self, pairs: &[(&str, &str)]) {
        for finding in self.findings.borrow_mut().values_mut() {
            for (from, to) in pairs {
                finding.message = finding.message.replace(from, to);
                finding.remedy = finding.remedy.replace(from, to);
            }
        }
    }

    /// Turns the findings into messages that quote the sources. With `strict`, warnings are errors.
    pub(crate) fn finish(self, sources: &[&Source], strict: bool) -> Diagnostics {
        let findings = self.findings.into_inner();
        if findings.is_empty() {
            return Diagnostics::default();
        }
        let files = Files::new(sources, self.settings_file.as_ref());
        let message = |repeats: Vec<&Finding>| {
            let severity = match repeats[0].severity {
                Severity::Warning if strict => Severity::Error,
                severity => severity,
            };
            (severity, files.message(severity, &repeats))
        };
        let findings: Vec<_> = findings.into_values().collect();
        Diagnostics(group_repeats(&findings).into_iter().map(message).collect())
    }
}

/// Groups the findings that are one fault, in the order of each group's first place.
///
/// Findings with the same message and remedy are one group. Findings that differ only in a quoted
/// name or a number, such as "`foo` is not a key" and "`bar` is not a key", stay apart so that each
/// name is shown. Past `MAX_SIMILAR_MESSAGES` of those, they become one group too.
fn group_repeats(findings: &[Finding]) -> Vec<Vec<&Finding>> {
    let mut same_words = IndexMap::<_, Vec<_>>::new();
    for finding in findings {
        let words = (finding.severity, &finding.message, &finding.remedy);
        same_words.entry(words).or_default().push(finding);
    }
    let mut groups = Vec::new();
    let mut similar = HashMap::<_, Vec<_>>::new();
    for repeats in same_words.into_values() {
        if repeats.len() > MAX_SIMILAR_MESSAGES {
            groups.push(repeats);
        } else {
            let pattern = (repeats[0].severity, repeats[0].pattern());
            similar.entry(pattern).or_default().push(repeats);
        }
    }
    for alike in similar.into_values() {
        if alike.len() > MAX_SIMILAR_MESSAGES {
            groups.push(alike.concat());
        } else {
            groups.extend(alike);
        }
    }
    groups
        .iter_mut()
        .for_each(|group| group.sort_by_key(|finding| finding.span));
    groups.sort_by_key(|group| (group[0].span, &group[0].message));
    groups
}

/// Replaces control characters, so that text from a document cannot send commands to a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace('\t', " ")
        .replace(char::is_control, "\u{fffd}")
}

/// All that was found in a document. It displays as the messages, then a line that counts them.
#[derive(Debug, Default)]
pub struct Diagnostics(Vec<(Severity, String)>);

impl Diagnostics {
    /// A fault that has no place in a document.
    pub(crate) fn general(message: impl fmt::Display) -> Self {
        Self(vec![(Severity::Error, format!("error: {message}\n"))])
    }

    /// How many faults stop generation.
    pub fn errors(&self) -> usize {
        self.count(Severity::Error)
    }

    /// How many fallbacks and omissions there are. One that is repeated counts once.
    pub fn warnings(&self) -> usize {
        self.count(Severity::Warning)
    }

    /// How many notes there are: advice that marks no wrong result, and fails no `strict` run.
    pub fn notes(&self) -> usize {
        self.count(Severity::Note)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn count(&self, severity: Severity) -> usize {
        self.0.iter().filter(|(own, _)| *own == severity).count()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|(_, text)| writeln!(formatter, "{text}"))?;
        write!(
            formatter,
            "{}, {}",
            counted(self.errors(), "error"),
            counted(self.warnings(), "warning")
        )?;
        match self.notes() {
            0 => Ok(()),
            notes => write!(formatter, ", {}", counted(notes, "note")),
        }
    }
}

impl std::error::Error for Diagnostics {}

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A bug in the generator, which the user should not look for in the document.
pub(crate) fn generator_fault(cause: &str) -> Diagnostics {
    Diagnostics::general(format!(
        "the generator failed, through no fault of the document: {cause}"
    ))
}
