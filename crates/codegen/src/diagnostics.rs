//! Faults and warnings, each with its place, an excerpt and a remedy.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;

/// How many characters of a line are shown on each side of the place; minified JSON is one line.
const EXCERPT_REACH: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
    /// The settings as a whole. Their file, if they came from one, is not among the document's.
    pub(crate) const SETTINGS: Self = Self {
        file: usize::MAX,
        line: 0,
        column: 0,
    };

    /// The place of a byte in the text of the settings file.
    #[allow(dead_code)]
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

/// What was found, before it is worded against the sources.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    severity: Severity,
    span: Span,
    message: String,
    remedy: String,
    first_half: Option<Span>,
}

impl Finding {
    /// A fault that stops generation.
    pub(crate) fn error(span: Span, message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            span,
            message: message.into(),
            remedy: remedy.into(),
            first_half: None,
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

    /// Points at the other half of a duplicate too.
    pub(crate) fn first_at(self, span: Span) -> Self {
        Self {
            first_half: Some(span),
            ..self
        }
    }
}

/// Collects findings, each once however often its place is reached, in the order of the files.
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

    /// Words the findings. With `strict`, warnings are errors.
    pub(crate) fn finish(self, sources: &[&Source], strict: bool) -> Diagnostics {
        let findings = self.findings.into_inner();
        if findings.is_empty() {
            return Diagnostics::default();
        }
        let settings_index = sources.len();
        let sources: Vec<_> = sources.iter().copied().chain(&self.settings_file).collect();
        let lines: Vec<Vec<&str>> = sources
            .iter()
            .map(|source| source.text.lines().collect())
            .collect();
        let place = |span: Span, label: &str| {
            let file = span.file.min(settings_index);
            let Some(source) = sources.get(file) else {
                return String::new();
            };
            let name = printable(&source.name);
            let line = span
                .line
                .checked_sub(1)
                .and_then(|index| lines[file].get(index));
            match line {
                Some(line) => format!(
                    "  --> {name}:{}:{}\n{}{label}\n",
                    span.line,
                    span.column + 1,
                    excerpt(line, span)
                ),
                None if span.line > 0 => format!("  --> {name}:{}\n", span.line),
                None => format!("  --> {name}\n"),
            }
        };
        let word = |finding: Finding| {
            let severity = if strict {
                Severity::Error
            } else {
                finding.severity
            };
            let label = if severity == Severity::Error {
                "error"
            } else {
                "warning"
            };
            let places = place(finding.span, "")
                + &finding
                    .first_half
                    .map(|span| place(span, " first here"))
                    .unwrap_or_default();
            let (message, remedy) = (printable(&finding.message), printable(&finding.remedy));
            (
                severity,
                format!("{label}: {message}\n{places}  help: {remedy}\n"),
            )
        };
        Diagnostics(findings.into_values().map(word).collect())
    }
}

fn excerpt(line: &str, span: Span) -> String {
    let start = span.column.saturating_sub(EXCERPT_REACH);
    let shown: String = line
        .chars()
        .skip(start)
        .take(span.column - start + EXCERPT_REACH)
        .collect();
    let number = span.line.to_string();
    let (gutter, indent) = (" ".repeat(number.len()), " ".repeat(span.column - start));
    format!("  {number} | {}\n  {gutter} | {indent}^", printable(&shown))
}

/// A spec's text must not steer the terminal.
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

    /// How many fallbacks and omissions there are.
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

/// Names the known word that was probably meant, if one is close.
pub(crate) fn suggest<'a>(
    word: &str,
    known: impl Iterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    let known: Vec<_> = known
        .filter(|other| other.len().abs_diff(word.len()) <= 3)
        .collect();
    match similar::get_close_matches(word, &known, 1, 0.7)[..] {
        [close] => format!("did you mean `{close}`?"),
        _ => otherwise.to_owned(),
    }
}
