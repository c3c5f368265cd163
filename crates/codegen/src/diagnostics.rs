//! Faults and warnings, each with its place, an excerpt and a remedy.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt;

use indexmap::IndexMap;

/// How many characters an excerpt shows on each side of the fault. Whole lines would not do, since
/// minified JSON is one line.
const MAX_EXCERPT_SIDE_CHARS: usize = 80;
/// How many places of a repeated fault are shown.
const MAX_PLACES: usize = 3;
/// How many messages that differ only in a quoted name are shown before they count as one fault.
const MAX_SIMILAR_MESSAGES: usize = 10;
/// How much of two names is compared to find the nearest, since the time grows with the square.
const MAX_COMPARED_CHARS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Severity {
    Error,
    Warning,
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

/// An error or a warning, before its place is turned into a file name and an excerpt.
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

    /// For a duplicate: also points at the place where the name was first given.
    pub(crate) fn first_at(self, span: Span) -> Self {
        Self {
            first_place: Some(span),
            ..self
        }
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

    /// Turns the findings into messages that quote the sources. With `strict`, warnings are errors.
    pub(crate) fn finish(self, sources: &[&Source], strict: bool) -> Diagnostics {
        let findings = self.findings.into_inner();
        if findings.is_empty() {
            return Diagnostics::default();
        }
        let files = Files::new(sources, self.settings_file.as_ref());
        let message = |repeats: Vec<&Finding>| {
            let severity = if strict {
                Severity::Error
            } else {
                repeats[0].severity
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

/// The name and the lines of each file that a message may quote, by the file's index.
struct Files<'s>(HashMap<usize, (String, Vec<&'s str>)>);

impl<'s> Files<'s> {
    fn new(sources: &[&'s Source], settings_file: Option<&'s Source>) -> Self {
        let settings = settings_file.map(|source| (Span::SETTINGS.file, source));
        let all = sources.iter().copied().enumerate().chain(settings);
        let split = |source: &'s Source| (printable(&source.name), source.text.lines().collect());
        Self(all.map(|(index, source)| (index, split(source))).collect())
    }

    /// One message for a fault: its first place with an excerpt, a few more places, and a count.
    fn message(&self, severity: Severity, repeats: &[&Finding]) -> String {
        let first = repeats[0];
        let label = match severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        let is_same = |other: &&Finding| other.message == first.message;
        let count = match repeats.len() {
            1 => String::new(),
            count if repeats.iter().all(is_same) => format!(" ({count} times)"),
            count => format!(" (the first of {count} like it)"),
        };
        let mut text = format!("{label}: {}{count}\n", printable(&first.message));
        text += &self.quote(first.span, "");
        text.extend(
            first
                .first_place
                .map(|span| self.quote(span, " first here")),
        );
        let others = repeats.iter().take(MAX_PLACES).skip(1);
        text.extend(others.filter_map(|other| self.place(other.span)));
        if repeats.len() > MAX_PLACES {
            text += &format!(
                "  and {}\n",
                counted(repeats.len() - MAX_PLACES, "more place")
            );
        }
        text + &format!("  help: {}\n", printable(&first.remedy))
    }

    /// The line that names a place. A setting that came from no file has none.
    fn place(&self, span: Span) -> Option<String> {
        let (name, lines) = self.0.get(&span.file)?;
        Some(match span.line {
            0 => format!("  --> {name}\n"),
            line if line > lines.len() => format!("  --> {name}:{line}\n"),
            line => format!("  --> {name}:{line}:{}\n", span.column + 1),
        })
    }

    /// A place, and under it the text that stands there.
    fn quote(&self, span: Span, label: &str) -> String {
        let line = || self.0.get(&span.file)?.1.get(span.line.checked_sub(1)?);
        let excerpt = line().map(|line| format!("{}{label}\n", excerpt(line, span)));
        self.place(span).into_iter().chain(excerpt).collect()
    }
}

fn excerpt(line: &str, span: Span) -> String {
    let start = span.column.saturating_sub(MAX_EXCERPT_SIDE_CHARS);
    let shown: String = line
        .chars()
        .skip(start)
        .take(span.column - start + MAX_EXCERPT_SIDE_CHARS)
        .collect();
    let number = span.line.to_string();
    let (gutter, indent) = (" ".repeat(number.len()), " ".repeat(span.column - start));
    format!("  {number} | {}\n  {gutter} | {indent}^", printable(&shown))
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
        self.0
            .iter()
            .filter(|(severity, _)| *severity == Severity::Error)
            .count()
    }

    /// How many fallbacks and omissions there are. One that is repeated counts once.
    pub fn warnings(&self) -> usize {
        self.0.len() - self.errors()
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
        )
    }
}

impl std::error::Error for Diagnostics {}

/// `1 file`, `2 files`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A remedy that names the known word which was probably meant, or `otherwise` if none is close.
pub(crate) fn suggest<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    match nearest(word, known) {
        Some((close, true)) => format!("did you mean `{close}`?"),
        _ => otherwise.to_owned(),
    }
}

/// Like [`suggest`], but if no word is close, the remedy is `otherwise` and the nearest word.
pub(crate) fn suggest_nearest<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    match nearest(word, known) {
        Some((close, true)) => format!("did you mean `{close}`?"),
        Some((far, false)) => format!("{otherwise}; the nearest is `{far}`"),
        None => otherwise.to_owned(),
    }
}

/// The known word that takes the fewest edits to reach, and whether it is close enough for a typo.
fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<(&'a str, bool)> {
    let comparable = |text: &str| -> String {
        let lower = text.chars().flat_map(char::to_lowercase);
        lower.take(MAX_COMPARED_CHARS).collect()
    };
    let word = comparable(word);
    let likeness = |other| strsim::normalized_damerau_levenshtein(&word, &comparable(other));
    known
        .map(|other| (other, likeness(other)))
        .reduce(|best, next| if next.1 > best.1 { next } else { best })
        .map(|(other, likeness)| (other, likeness >= 0.6))
}
