//! What the spec says of an operation, as constant data that client and server both follow.
//!
//! Generated code builds these through `const fn`s, so that they can gain fields.

mod content;
mod paging;
mod sequence;

pub use content::{Content, Encoding, Format, specificity};
pub use paging::{NextPage, Paging};
pub use sequence::{Framing, Item, Repeats, Sequence};

use crate::ProblemType;

/// One method on one path.
#[derive(Debug)]
#[non_exhaustive]
pub struct Operation {
    pub id: &'static str,
    pub method: &'static str,
    /// The path template.
    pub path: &'static str,
    /// The ways to authenticate. A request must meet every requirement of one inner list. With no
    /// lists, the operation needs no credentials.
    pub security: &'static [&'static [Requirement]],
    pub parameters: &'static [Parameter],
    pub bodies: &'static [Content],
    pub body_required: bool,
    pub successes: &'static [(Status, Content)],
    pub failures: &'static [(Status, Content)],
    /// The headers that the responses of each status must have, in lower case.
    pub required_headers: &'static [(Status, &'static str)],
    /// The successes that can be read or written one event or item at a time.
    pub sequences: &'static [Sequence],
    pub paging: Option<Paging>,
    /// For each server of the document, the server that this operation uses in its place.
    pub servers: &'static [(&'static str, &'static str)],
    /// The operation's own `x-max-body-bytes`.
    pub max_body_bytes: Option<usize>,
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
            required_headers: &[],
            sequences: &[],
            paging: None,
            servers: &[],
            max_body_bytes: None,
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

    pub const fn required_headers(
        self,
        required_headers: &'static [(Status, &'static str)],
    ) -> Self {
        Self {
            required_headers,
            ..self
        }
    }

    pub const fn sequences(self, sequences: &'static [Sequence]) -> Self {
        Self { sequences, ..self }
    }

    pub const fn paging(self, paging: Paging) -> Self {
        Self {
            paging: Some(paging),
            ..self
        }
    }

    pub const fn servers(self, servers: &'static [(&'static str, &'static str)]) -> Self {
        Self { servers, ..self }
    }

    pub const fn max_body_bytes(self, max_body_bytes: usize) -> Self {
        Self {
            max_body_bytes: Some(max_body_bytes),
            ..self
        }
    }

    /// Every security scheme that any alternative asks for.
    pub fn requirements(&self) -> impl Iterator<Item = &'static Requirement> + use<> {
        self.security.iter().copied().flatten()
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
    /// Where the scheme's OAuth 2 client-credentials flow gives tokens, if it has that flow.
    pub token_url: Option<&'static str>,
}

impl Requirement {
    pub const fn new(name: &'static str, scheme: Scheme, scopes: &'static [&'static str]) -> Self {
        Self {
            name,
            scheme,
            scopes,
            token_url: None,
        }
    }

    pub const fn token_url(self, token_url: &'static str) -> Self {
        Self {
            token_url: Some(token_url),
            ..self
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
    pub style: Style,
    /// The name of the schema that the server checks it against.
    pub schema: &'static str,
    pub required: bool,
    /// `allowEmptyValue`.
    pub may_be_empty: bool,
    /// What a bad value is answered with, where the spec says.
    pub problem: Option<ProblemType>,
}

impl Parameter {
    pub const fn new(
        location: Location,
        name: &'static str,
        style: Style,
        schema: &'static str,
    ) -> Self {
        Self {
            location,
            name,
            style,
            schema,
            required: matches!(location, Location::Path),
            may_be_empty: false,
            problem: None,
        }
    }

    pub const fn required(self) -> Self {
        Self {
            required: true,
            ..self
        }
    }

    pub const fn may_be_empty(self) -> Self {
        Self {
            may_be_empty: true,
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

/// How a value is written where there is only text: in a parameter or a form's field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// `name=value`. An array repeats the name for each item, and an object is JSON.
    Plain,
    /// One text, with this separator between an array's items, or an object's keys and values.
    Joined(char),
    /// As `Plain`, but each field of an object goes under its own name: `color=red&size=2`.
    Spread,
    /// With brackets at every level: `filter[age][gt]=1&filter[tags][0]=a`.
    Deep,
    /// As JSON text.
    Json,
    /// As the bytes of one part of a multipart body.
    File,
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
