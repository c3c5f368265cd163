//! Writes a finding as text, with an excerpt of the file that it is in.

use std::collections::HashMap;

use annotate_snippets::{AnnotationKind, Element, Level, Origin, Renderer, Snippet};

use super::{Finding, Severity, Source, Span, counted, printable};

/// How many places of a repeated fault are shown.
const MAX_PLACES: usize = 3;
/// How much of a line is shown. Minified JSON is all one line.
const MAX_COLUMNS: usize = 160;

/// The name and the lines of each file that a message may quote, by the file's index.
pub(super) struct Files<'s>(HashMap<usize, (String, Vec<&'s str>)>);

impl<'s> Files<'s> {
    pub(super) fn new(sources: &[&'s Source], settings_file: Option<&'s Source>) -> Self {
        let settings = settings_file.map(|source| (Span::SETTINGS.file, source));
        let all = sources.iter().copied().enumerate().chain(settings);
        let split = |source: &'s Source| (printable(&source.name), source.text.lines().collect());
        Self(all.map(|(index, source)| (index, split(source))).collect())
    }

    /// One message for a fault: its first place with an excerpt, a few more places, and a count.
    pub(super) fn message(&self, severity: Severity, repeats: &[&Finding]) -> String {
        let first = repeats[0];
        let level = match severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let is_same = |other: &&Finding| other.message == first.message;
        let count = match repeats.len() {
            1 => String::new(),
            count if repeats.iter().all(is_same) => format!(" ({count} times)"),
            count => format!(" (the first of {count} like it)"),
        };
        let earlier = (first.first_place).map(|span| self.excerpt(span, Some("first here")));
        let others = repeats.iter().take(MAX_PLACES).skip(1);
        let more = (repeats.len() > MAX_PLACES).then(|| {
            let places = counted(repeats.len() - MAX_PLACES, "more place");
            Level::NOTE.no_name().message(format!("and {places}"))
        });
        let group = level
            .primary_title(printable(&first.message) + &count)
            .elements(self.excerpt(first.span, None))
            .elements(earlier.unwrap_or_default())
            .elements(others.filter_map(|other| self.place(other.span)))
            .elements(more)
            .element(Level::HELP.message(printable(&first.remedy)));
        Renderer::plain().term_width(MAX_COLUMNS).render(&[group]) + "\n"
    }

    /// The name of a place. A setting that came from no file has none.
    fn place(&self, span: Span) -> Option<Origin<'_>> {
        let (name, lines) = self.0.get(&span.file)?;
        let file = Origin::path(name);
        Some(match span.line {
            0 => file,
            line if line > lines.len() => file.line(line),
            line => file.line(line).char_column(span.column + 1),
        })
    }

    /// A place, with the text that stands there if there is any.
    fn excerpt(&self, span: Span, label: Option<&'static str>) -> Vec<Element<'_>> {
        let place = self.place(span).map(Element::from);
        let file = self.0.get(&span.file);
        let line =
            file.and_then(|(name, lines)| Some((name, lines.get(span.line.checked_sub(1)?)?)));
        let Some((name, line)) = line else {
            return Vec::from_iter(place);
        };
        // The renderer is slow on a line of megabytes, so it gets only a little more than it shows.
        let skipped = span.column.saturating_sub(MAX_COLUMNS);
        let mut characters = line.chars().skip(skipped);
        let before = printable(&String::from_iter(
            characters.by_ref().take(span.column - skipped),
        ));
        let after = printable(&String::from_iter(characters.take(MAX_COLUMNS)));
        let mark = AnnotationKind::Primary
            .span(before.len()..before.len())
            .label(label);
        let snippet = Snippet::source(before + &after)
            .line_start(span.line)
            .annotation(mark);
        match skipped {
            0 => vec![snippet.path(name).into()],
            _ => place.into_iter().chain([snippet.into()]).collect(),
        }
    }
}
