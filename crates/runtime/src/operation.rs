//! What the spec says of an operation, as constant data that client and server both follow.
//!
//! Generated code builds these through `const fn`s, so that they can gain fields.

use crate::ProblemType;

/// One method on one path.
#[derive(Debug)]
#[non_exhaustive]
pub struct Operation {
    pub id: &'static str,
    pub method: &'static str,
    /// The path template.
    pub path: &'static str,
    /// Alternatives, each of which needs all its requirements. None at all leaves the operation open.
    pub security: &'static [&'static [Requirement]],
    pub parameters: &'static [Parameter],
    pub bodies: &'static [Content],
    pub body_required: bool,
    pub successes: &'static [(Status, Content)],
    pub failures: &'static [(Status, Content)],
}

impl Operation {
    pub const fn new(id: &'static str, method: &'static str, path: &'static str) -> Self {
        Self {
            id,
            method,
            path,
            security: &[],
            parameters: &[],
            bodies: &[],
            body_required: false,
            successes: &[],
            failures: &[],
        }
    }

    pub const fn security(self, security: &'static [&'static [Requirement]]) -> Self {
        Self { security, ..self }
    }

    pub const fn parameters(self, parameters: &'static [Parameter]) -> Self {
        Self { parameters, ..self }
    }

    pub const fn bodies(self, body_required: bool, bodies: &'static [Content]) -> Self {
        Self {
            bodies,
            body_required,
            ..self
        }
    }

    pub const fn successes(self, successes: &'static [(Status, Content)]) -> Self {
        Self { successes, ..self }
    }

    pub const fn failures(self, failures: &'static [(Status, Content)]) -> Self {
        Self { failures, ..self }
    }
}

/// A security scheme that an operation asks for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Requirement {
    /// The scheme's key under `securitySchemes`.
    pub name: &'static str,
    pub scheme: Scheme,
    pub scopes: &'static [&'static str],
}

impl Requirement {
    pub const fn new(name: &'static str, scheme: Scheme, scopes: &'static [&'static str]) -> Self {
        Self {
            name,
            scheme,
            scopes,
        }
    }
}

/// Where a credential travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// In `Authorization`, after this word.
    Http(&'static str),
    /// In the parameter of this name.
    ApiKey(Location, &'static str),
    /// Outside the request, as a client certificate does.
    Transport,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    Path,
    Query,
    Header,
    Cookie,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    pub location: Location,
    pub name: &'static str,
    pub shape: Shape,
    /// The name of the schema that the server checks it against.
    pub schema: &'static str,
    pub required: bool,
    /// What a bad value is answered with, where the spec says.
    pub problem: Option<ProblemType>,
}

impl Parameter {
    pub const fn new(
        location: Location,
        name: &'static str,
        shape: Shape,
        schema: &'static str,
    ) -> Self {
        Self {
            location,
            name,
            shape,
            schema,
            required: matches!(location, Location::Path),
            problem: None,
        }
    }

    pub const fn required(self) -> Self {
        Self {
            required: true,
            ..self
        }
    }

    pub const fn problem(self, problem: ProblemType) -> Self {
        Self {
            problem: Some(problem),
            ..self
        }
    }
}

/// How a value is written where there is only text: in a parameter or a form field.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Text,
    Integer,
    Number,
    Boolean,
    /// A number or boolean if it reads as one, or else text.
    Scalar,
    Json,
    File,
    /// An array with one `name=item` for each item.
    Repeated(&'static Shape),
    /// An array with this separator between items.
    Joined(char, &'static Shape),
    /// An object with one `field=value` for each field.
    Exploded(Fields),
    /// An object with one `name[field]=value` for each field.
    Deep(Fields),
}

/// The fields of an object by name. Those not listed are text.
pub type Fields = &'static [(&'static str, Shape)];

/// The shape of one of an object's fields.
pub fn shape_of(fields: Fields, name: &str) -> Shape {
    fields
        .iter()
        .find(|(field, _)| *field == name)
        .map_or(Shape::Text, |(_, shape)| *shape)
}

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
        ((_, subtype), (_, other)) => subtype.eq_ignore_ascii_case(other).then_some(2),
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Format {
    Empty,
    Json,
    Text,
    Binary,
    Form(Fields),
    Multipart(Fields),
}

/// The statuses that a response is declared for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Code(u16),
    /// A class such as `4XX`, by its first digit.
    Class(u16),
    Default,
}

impl Status {
    /// How specifically this covers a status, if it does.
    pub fn covers(self, status: u16) -> Option<u8> {
        match self {
            Self::Code(code) => (code == status).then_some(2),
            Self::Class(class) => (class == status / 100).then_some(1),
            Self::Default => Some(0),
        }
    }
}
