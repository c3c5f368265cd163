pub(crate) use astra_runtime::operation::{Framing, Location, Repeats, Status, Style};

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
    /// The path that the tables have. In it, a variable that keeps its slashes is `{name=shelves/*}`.
    pub(crate) route: String,
    pub(crate) docs: String,
    /// The ways to authenticate. A request must meet every requirement of one inner list, so an
    /// empty inner list makes credentials optional.
    pub(crate) security: Vec<Vec<Requirement>>,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) body: Option<RequestBody>,
    pub(crate) successes: Bodies,
    pub(crate) failures: Bodies,
    pub(crate) response_headers: Vec<ResponseHeader>,
    /// The successes that can be read or written one event or item at a time.
    pub(crate) sequences: Vec<Sequence>,
    pub(crate) paging: Option<Paging>,
    /// For each server of the document, the server that this operation uses in its place.
    pub(crate) servers: Vec<(String, String)>,
    /// The operation's own `x-max-body-bytes`.
    pub(crate) max_body_bytes: Option<usize>,
    /// The name of the stub method that reads the body as it arrives, if the body is bytes.
    pub(crate) streamed_name: Option<String>,
    /// False where an earlier operation has the same method and path but for variable names.
    pub(crate) served: bool,
}

impl Operation {
    /// The type of each event's data, if a success is a stream of events.
    pub(crate) fn event_data(&self) -> Option<&Payload> {
        Some(&self.sequences.iter().find(|own| own.is_events())?.payload)
    }

    /// The type of each item, if a success is a stream of JSON values.
    pub(crate) fn item(&self) -> Option<&Payload> {
        Some(&self.sequences.iter().find(|own| !own.is_events())?.payload)
    }

    /// Whether a success is bytes or text, which can be streamed as it is.
    pub(crate) fn has_raw_success(&self) -> bool {
        let mut contents = self.successes.contents.iter();
        contents.any(|content| matches!(content.format, Format::Binary | Format::Text))
    }

    /// Whether a client chooses by `Accept` between a sequence and a body that comes whole.
    pub(crate) fn has_optional_sequence(&self) -> bool {
        let is_whole = |name: &String| self.sequences.iter().all(|own| own.media_type != *name);
        let contents = self.successes.contents.iter();
        !self.sequences.is_empty() && contents.flat_map(|own| &own.media_types).any(is_whole)
    }

    /// Whether the request's body is bytes, which can be streamed.
    pub(crate) fn has_raw_body(&self) -> bool {
        let body = self.body.as_ref();
        body.is_some_and(|body| body.bodies.payload == Payload::Bytes)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Requirement {
    pub(crate) name: String,
    pub(crate) scheme: Scheme,
    pub(crate) scopes: Vec<String>,
    /// The token URL of the scheme's OAuth 2 client-credentials flow, if it has one.
    pub(crate) token_url: Option<String>,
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
    /// For a parameter such as "a string or an array", whose `ty` is `String`: the name
    /// (`NAME_typed`) and type of a second field and setter, which have the schema's own type.
    pub(crate) typed: Option<(String, Type)>,
    pub(crate) required: bool,
    /// `allowEmptyValue`.
    pub(crate) may_be_empty: bool,
    pub(crate) style: Style,
    /// Its key in `Api::schemas`.
    pub(crate) schema: String,
    /// The constant of the problem type that a bad value is answered with.
    pub(crate) problem: Option<String>,
    /// Its `default`, unless that is `null` or breaks the schema.
    pub(crate) default: Option<serde_json::Value>,
    /// Whether `Debug` hides its value.
    pub(crate) is_secret: bool,
}

/// A header that the responses of one status declare.
#[derive(Debug)]
pub(crate) struct ResponseHeader {
    pub(crate) status: Status,
    /// In lower case.
    pub(crate) name: String,
    pub(crate) docs: String,
    pub(crate) ty: Type,
    pub(crate) required: bool,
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
    /// Its key in `Api::schemas`.
    pub(crate) schema: Option<String>,
    /// The index of its variant, if the bodies are a `Payload::Choice`.
    pub(crate) variant: usize,
    pub(crate) docs: String,
}

impl Content {
    /// Whether another content has the same status and a different type.
    pub(crate) fn has_other_type_in(&self, contents: &[Self]) -> bool {
        contents
            .iter()
            .any(|other| other.status == self.status && other.payload != self.payload)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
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
    Form(Vec<Encoding>),
    Multipart(Vec<Encoding>),
}

// The types below mirror those in the runtime's `operation` module, which documents them. These own
// their data, where the runtime's hold `&'static` references.

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Encoding {
    pub(crate) field: Option<String>,
    pub(crate) style: Style,
    pub(crate) media_type: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Sequence {
    pub(crate) status: Status,
    pub(crate) media_type: String,
    pub(crate) framing: Framing,
    pub(crate) items: Vec<Item>,
    pub(crate) repeats: Option<Repeats>,
    /// The Rust type of an item, or of an event's data.
    pub(crate) payload: Payload,
}

impl Sequence {
    pub(crate) fn is_events(&self) -> bool {
        self.framing == Framing::Events
    }
}

#[derive(Debug)]
pub(crate) struct Item {
    pub(crate) event: Option<String>,
    pub(crate) is_json: bool,
    /// Its key in `Api::schemas`.
    pub(crate) schema: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Paging {
    pub(crate) items: Vec<String>,
    pub(crate) items_optional: bool,
    pub(crate) next: NextPage,
    pub(crate) more: Option<Vec<String>>,
    pub(crate) total_items: Option<Vec<String>>,
    pub(crate) total_pages: Option<Vec<String>>,
    pub(crate) item: Type,
    /// Whether items that are a union get a stream for each variant, as they do with `x-page-token`.
    pub(crate) is_by_variant: bool,
}

#[derive(Debug)]
pub(crate) enum NextPage {
    Token(usize, Vec<String>),
    DropshotToken(usize, Vec<String>),
    Offset(usize, u64),
    Number(usize, u64),
    Url(Vec<String>),
    Link,
}
