//! Why a request failed.

use std::any::Any;
use std::fmt;

use http::header::{HeaderName, HeaderValue};
use http::{HeaderMap, StatusCode};

use crate::ProblemType;
use crate::schemas::Fault;

/// What kind of thing went wrong. `x-problems.refusals` can give the stubs' own kinds a type each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// The request has none of the credentials that its operation takes.
    MissingCredentials,
    /// No operation has this path.
    NotFound,
    /// The path has operations, but none of this method.
    MethodNotAllowed,
    /// The path, or a parameter in it, is faulty.
    InvalidPath,
    /// A query parameter is missing or breaks its schema.
    InvalidQuery,
    /// The query has a parameter that the operation does not.
    UnknownQuery,
    /// A header or cookie is missing or breaks its schema.
    InvalidHeader,
    /// The body's `Content-Type` is not one of the operation's.
    UnsupportedMediaType,
    /// The body has a `Content-Encoding`.
    CompressedBody,
    /// `Accept` rules out every success.
    NotAcceptable,
    /// The body does not parse.
    MalformedBody,
    /// The body parses, but breaks its schema.
    InvalidBody,
    /// The body is over its size limit.
    BodyTooLarge,
    /// The body did not arrive in time.
    BodyTimeout,
    /// Too many requests are in flight.
    Overloaded,
    /// The service does not implement the operation.
    NotImplemented,
    /// [`Problem::internal`], a panic, or a reply that cannot be sent.
    Internal,
    /// A problem that the service made, with [`Problem::new`] or from one of the spec's types.
    Service,
}

impl ProblemKind {
    /// A problem of this kind, with the status that it has where the spec gives it no type.
    pub(super) fn detail(self, detail: impl Into<String>) -> Problem {
        let status = match self {
            Self::MissingCredentials => StatusCode::UNAUTHORIZED,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::MethodNotAllowed => StatusCode::METHOD_NOT_ALLOWED,
            Self::UnsupportedMediaType | Self::CompressedBody => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::NotAcceptable => StatusCode::NOT_ACCEPTABLE,
            Self::BodyTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::BodyTimeout => StatusCode::REQUEST_TIMEOUT,
            Self::Overloaded => StatusCode::SERVICE_UNAVAILABLE,
            Self::NotImplemented => StatusCode::NOT_IMPLEMENTED,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        let mut problem = Problem::new(status, detail);
        problem.0.kind = self;
        problem
    }
}

/// The refusal of a body that breaks its schema.
pub(super) fn invalid_body(mut faults: Vec<Fault>) -> Problem {
    for fault in faults.iter_mut().filter(|fault| fault.name.is_empty()) {
        fault.name = "body".to_owned();
    }
    ProblemKind::InvalidBody
        .detail("The body breaks its schema. Correct the listed fields.")
        .faults(faults)
}

/// How the spec wants problems written.
#[derive(Clone, Copy)]
pub(crate) struct ProblemFormat {
    pub(super) refusals: &'static [(ProblemKind, ProblemType)],
    /// The member that holds the request's id.
    pub(super) correlation_field: &'static str,
    pub(super) status_as_string: bool,
}

impl ProblemFormat {
    pub(super) const NONE: Self = Self {
        refusals: &[],
        correlation_field: "",
        status_as_string: false,
    };

    /// Gives a refusal of the stubs the type and the status that the spec has for its kind.
    pub(super) fn give_type(&self, mut problem: Problem) -> Problem {
        let mapped = self
            .refusals
            .iter()
            .find(|(kind, _)| *kind == problem.0.kind);
        if let Some(&(_, declared)) = mapped {
            (problem.0.status, problem.0.declared) = (declared.status_code(), Some(declared));
        }
        problem
    }
}

/// A request that failed, answered as `application/problem+json` (RFC 9457) and logged.
///
/// Start from one of the spec's problem types with [`ProblemType::detail`], or from a bare status
/// with [`Problem::new`]. A 401 gets `WWW-Authenticate` and a 503 `Retry-After` unless they are set.
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    status: StatusCode,
    declared: Option<ProblemType>,
    kind: ProblemKind,
    detail: String,
    faults: Vec<Fault>,
    headers: HeaderMap,
    cause: Option<String>,
}

impl ProblemType {
    /// A problem of this type. `detail` tells the client what was wrong and what to do.
    pub fn detail(self, detail: impl Into<String>) -> Problem {
        let mut problem = Problem::new(self.status_code(), detail);
        problem.0.declared = Some(self);
        problem
    }

    fn status_code(self) -> StatusCode {
        StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }
}

impl Problem {
    /// A problem that its status says enough about: one of type `about:blank`.
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self(Box::new(Details {
            status,
            declared: None,
            kind: ProblemKind::Service,
            detail: detail.into(),
            faults: Vec::new(),
            headers: HeaderMap::new(),
            cause: None,
        }))
    }

    /// A 500 whose cause goes to the log and never to the client.
    pub fn internal(cause: impl fmt::Display) -> Self {
        ProblemKind::Internal
            .detail("The server failed. Its log has the cause.")
            .cause(cause)
    }

    /// The 501 that a stub answers until it is implemented.
    pub fn not_implemented() -> Self {
        ProblemKind::NotImplemented.detail("This server does not implement the operation.")
    }

    /// Names a faulty parameter or field.
    pub fn fault(self, name: impl Into<String>, reason: impl Into<String>) -> Self {
        self.faults([Fault::new(name, reason)])
    }

    /// Names several faulty parameters or fields.
    pub fn faults(mut self, faults: impl IntoIterator<Item = Fault>) -> Self {
        self.0.faults.extend(faults);
        self
    }

    /// Adds what the log should say and the client should not see.
    pub fn cause(mut self, cause: impl fmt::Display) -> Self {
        self.0.cause = Some(format!("{cause:#}"));
        self
    }

    /// Sets a header of the response.
    pub fn header(mut self, name: HeaderName, value: HeaderValue) -> Self {
        self.0.headers.insert(name, value);
        self
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.0.status
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ProblemKind {
        self.0.kind
    }

    /// What the client is told, without the faults. Unlike `Display`, it never has the cause.
    pub fn message(&self) -> &str {
        &self.0.detail
    }

    /// The faulty parameters or fields.
    pub fn fault_list(&self) -> &[Fault] {
        &self.0.faults
    }

    /// The spec's type of this problem, if it has one.
    pub fn problem_type(&self) -> Option<ProblemType> {
        self.0.declared
    }

    /// The title of the problem's type, or else the name of its status.
    pub fn title(&self) -> &'static str {
        let declared = self.0.declared.map(|declared| declared.title);
        declared
            .or(self.0.status.canonical_reason())
            .unwrap_or("Error")
    }

    pub(super) fn headers(&self) -> &HeaderMap {
        &self.0.headers
    }

    pub(super) fn logged_cause(&self) -> Option<&str> {
        self.0.cause.as_deref()
    }

    /// A 500 that puts a panic's message in the log.
    pub(super) fn from_panic(payload: &(dyn Any + Send)) -> Self {
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        let message = owned.or(payload.downcast_ref().copied());
        Self::internal(format!(
            "the service panicked: {}",
            message.unwrap_or("no message")
        ))
    }
}

/// What a stub method answers until it is implemented.
pub fn not_implemented<T, E: From<Problem>>() -> std::future::Ready<Result<T, E>> {
    std::future::ready(Err(Problem::not_implemented().into()))
}

impl fmt::Display for Problem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.detail)?;
        if let Some((first, others)) = self.0.faults.split_first() {
            write!(formatter, " ({first}")?;
            others
                .iter()
                .try_for_each(|fault| write!(formatter, "; {fault}"))?;
            formatter.write_str(")")?;
        }
        self.0
            .cause
            .iter()
            .try_for_each(|cause| write!(formatter, " Cause: {cause}"))
    }
}

impl std::error::Error for Problem {}
