pub(crate) use astra_runtime::operation::{Location, Status};

use super::{Type, TypeId};

#[derive(Debug)]
pub(crate) struct Operation {
    /// The `operationId`, or the derived name where that is missing or taken.
    pub(crate) id: String,
    /// The name of its client and stub methods.
    pub(crate) name: String,
    /// In upper case.
    pub(crate) method: String,
    pub(crate) path: String,
    pub(crate) docs: String,
    /// Alternatives, each of which needs all its requirements; an empty one makes them optional.
    pub(crate) security: Vec<Vec<Requirement>>,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) body: Option<RequestBody>,
    pub(crate) successes: Bodies,
    pub(crate) failures: Bodies,
    pub(crate) paging: Option<Paging>,
    /// False where an earlier operation has the same method and path but for variable names.
    pub(crate) served: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub(crate) name: String,
    pub(crate) scheme: Scheme,
    pub(crate) scopes: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Http(String),
    ApiKey(Location, String),
    Transport,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) wire_name: String,
    pub(crate) location: Location,
    pub(crate) docs: String,
    pub(crate) ty: Type,
    pub(crate) required: bool,
    pub(crate) shape: Shape,
    /// Its key in `Api::schemas`.
    pub(crate) schema: String,
    /// The constant of the problem type that a bad value is answered with.
    pub(crate) problem: Option<String>,
}

/// The owned twin of the runtime's `Shape`: how a value is written as text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Text,
    Integer,
    Number,
    Boolean,
    Scalar,
    Json,
    File,
    Repeated(Box<Shape>),
    Joined(char, Box<Shape>),
    Exploded(Vec<(String, Shape)>),
    Deep(Vec<(String, Shape)>),
}

#[derive(Debug)]
pub(crate) struct RequestBody {
    pub(crate) docs: String,
    pub(crate) required: bool,
    pub(crate) bodies: Bodies,
}

/// All the bodies of a request, of its successes or of its failures, and the Rust type for them.
#[derive(Debug)]
pub(crate) struct Bodies {
    pub(crate) contents: Vec<Content>,
    pub(crate) payload: Payload,
}

#[derive(Debug)]
pub(crate) struct Content {
    /// `None` in a request.
    pub(crate) status: Option<Status>,
    pub(crate) format: Format,
    pub(crate) media_types: Vec<String>,
    pub(crate) payload: Payload,
    /// Its key in `Api::schemas`, in a request.
    pub(crate) schema: Option<String>,
    /// Its place in the `Choice`, where there is one.
    pub(crate) variant: usize,
    pub(crate) docs: String,
}

impl Content {
    /// Whether another content has the same status and a different type.
    pub(crate) fn has_rival_in(&self, contents: &[Self]) -> bool {
        contents
            .iter()
            .any(|other| other.status == self.status && other.payload != self.payload)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Payload {
    Empty,
    Bytes,
    Data(Type),
    Choice(TypeId),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Empty,
    Json,
    Text,
    Binary,
    Form(Vec<(String, Shape)>),
    Multipart(Vec<(String, Shape)>),
}

/// How a list is walked, from `x-page-token`.
#[derive(Debug)]
pub(crate) struct Paging {
    /// The Rust name of the token parameter.
    pub(crate) parameter: String,
    pub(crate) items: Vec<Step>,
    pub(crate) next: Vec<Step>,
    pub(crate) item: Type,
}

/// One field on the way into a page.
#[derive(Debug)]
pub(crate) struct Step {
    pub(crate) field: String,
    /// How many `Option`s it is in: one if it is optional, and one if it is nullable.
    pub(crate) options: usize,
}
