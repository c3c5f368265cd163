//! The bodies of requests and responses.

use super::Style;

/// One form of a body, under each of its media types.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Content {
    pub format: Format,
    pub media_types: &'static [&'static str],
    /// The name of the schema that the server checks a request against.
    pub schema: Option<&'static str>,
    /// Which variant of the body's enum holds it, where there is such an enum.
    pub variant: usize,
}

impl Content {
    pub const EMPTY: Self = Self::new(Format::Empty, &[]);

    pub const fn new(format: Format, media_types: &'static [&'static str]) -> Self {
        Self {
            format,
            media_types,
            schema: None,
            variant: 0,
        }
    }

    pub const fn schema(self, schema: &'static str) -> Self {
        Self {
            schema: Some(schema),
            ..self
        }
    }

    pub const fn variant(self, variant: usize) -> Self {
        Self { variant, ..self }
    }

    /// The `Content-Type` to send when nobody asked for another.
    pub fn default_media_type(&self) -> &'static str {
        self.media_types
            .iter()
            .copied()
            .find(|name| !name.contains('*'))
            .unwrap_or(match self.format {
                Format::Json => "application/json",
                Format::Text => "text/plain",
                _ => "application/octet-stream",
            })
    }

    /// How specifically one of the media types covers a `Content-Type`, if any does.
    pub fn covers(&self, content_type: &str) -> Option<u8> {
        self.media_types
            .iter()
            .filter_map(|range| specificity(range, content_type))
            .max()
    }
}

/// How specifically a media range (`*/*`, `text/*`, `text/csv`) covers a media type, if it does.
/// Parameters and letter case do not count.
pub fn specificity(range: &str, media_type: &str) -> Option<u8> {
    fn split(text: &str) -> Option<(&str, &str)> {
        text.split(';').next()?.trim().split_once('/')
    }
    match (split(range)?, split(media_type)?) {
        (("*", "*"), _) => Some(0),
        ((kind, _), (other, _)) if !kind.eq_ignore_ascii_case(other) => None,
        ((_, "*"), _) => Some(1),
        ((_, "*+json"), (_, other)) => other.to_ascii_lowercase().ends_with("+json").then_some(1),
        ((_, subtype), (_, other)) => subtype.eq_ignore_ascii_case(other).then_some(2),
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Empty,
    Json,
    Text,
    Binary,
    Form(&'static [Encoding]),
    Multipart(&'static [Encoding]),
}

/// How one field of a form is written, where that is not [`Style::Plain`] with no media type.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Encoding {
    /// `None` stands for every field that the form's schema does not name.
    pub field: Option<&'static str>,
    pub style: Style,
    /// The `Content-Type` of the field's parts in a multipart body.
    pub media_type: Option<&'static str>,
}

impl Encoding {
    pub const fn new(
        field: Option<&'static str>,
        style: Style,
        media_type: Option<&'static str>,
    ) -> Self {
        Self {
            field,
            style,
            media_type,
        }
    }

    /// The encoding of the field of this name.
    pub fn of(encodings: &[Self], name: &str) -> Self {
        let find = |field| encodings.iter().find(|encoding| encoding.field == field);
        let found = find(Some(name)).or_else(|| find(None));
        found.map_or(Self::new(None, Style::Plain, None), |found| *found)
    }
}
