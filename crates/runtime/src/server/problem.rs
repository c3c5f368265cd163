use std::fmt;

use dropshot::Body;
use http::header::{CONTENT_TYPE, HeaderName, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderMap, Response, StatusCode};
use serde_json::json;

use crate::ProblemType;
use crate::operation::{Operation, Scheme};
use crate::schemas::Fault;

/// A reason for which the stubs refuse a request on their own. `x-problems` gives each its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "only generated code names these")]
pub enum Refusal {
    MissingCredentials,
    NotFound,
    InvalidPath,
    InvalidQuery,
    UnknownQuery,
    InvalidHeader,
    UnsupportedMediaType,
    NotAcceptable,
    MalformedBody,
    InvalidBody,
    BodyTooLarge,
    BodyTimeout,
    Overloaded,
    NotImplemented,
    Internal,
}

impl Refusal {
    /// A problem of this kind, with the status that it has where the spec gives it no type.
    pub(super) fn detail(self, detail: impl Into<String>) -> Problem {
        let status = match self {
            Self::MissingCredentials => StatusCode::UNAUTHORIZED,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::UnsupportedMediaType => StatusCode::UNSUPPORTED_MEDIA_TYPE,
            Self::NotAcceptable => StatusCode::NOT_ACCEPTABLE,
            Self::BodyTooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::BodyTimeout => StatusCode::REQUEST_TIMEOUT,
            Self::Overloaded => StatusCode::SERVICE_UNAVAILABLE,
            Self::NotImplemented => StatusCode::NOT_IMPLEMENTED,
            Self::Internal => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        let mut problem = Problem::new(status, detail);
        problem.0.refusal = Some(self);
        problem
    }
}

/// The refusal of a body that breaks its schema.
pub(super) fn invalid_body(mut faults: Vec<Fault>) -> Problem {
    for fault in faults.iter_mut().filter(|fault| fault.name.is_empty()) {
        fault.name = "body".to_owned();
    }
    Refusal::InvalidBody
        .detail("The body breaks its schema. Correct the listed fields.")
        .faults(faults)
}

/// How the spec wants problems written.
pub(super) struct ProblemFormat {
    pub(super) refusals: &'static [(Refusal, ProblemType)],
    /// The member that holds the request's id.
    pub(super) correlation_field: &'static str,
    pub(super) status_as_string: bool,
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
    refusal: Option<Refusal>,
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
            refusal: None,
            detail: detail.into(),
            faults: Vec::new(),
            headers: HeaderMap::new(),
            cause: None,
        }))
    }

    /// A 500 whose cause goes to the log and never to the client.
    pub fn internal(cause: impl fmt::Display) -> Self {
        Refusal::Internal
            .detail("The server failed. Its log has the cause.")
            .cause(cause)
    }

    /// The 501 that a stub answers until it is implemented.
    pub fn not_implemented() -> Self {
        Refusal::NotImplemented.detail("This server does not implement the operation.")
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

    /// Logs the problem under the request's id, and writes it in the spec's format.
    pub(super) fn into_response(
        self,
        format: &ProblemFormat,
        operation: &Operation,
        request_id: &str,
        log: &slog::Logger,
    ) -> Response<Body> {
        let Details {
            status,
            declared,
            refusal,
            detail,
            faults,
            mut headers,
            cause,
        } = *self.0;
        let mapped = format
            .refusals
            .iter()
            .find(|(mapped, _)| Some(*mapped) == refusal);
        let declared = declared.or(mapped.map(|(_, declared)| *declared));
        let status = declared.map_or(status, ProblemType::status_code);
        let title = declared
            .map(|declared| declared.title)
            .or(status.canonical_reason())
            .unwrap_or("Error");

        let log = log.new(
            slog::o!(format.correlation_field => request_id.to_owned(), "operation" => operation.id),
        );
        if status.is_server_error() {
            slog::error!(log, "{title}"; "status" => status.as_u16(), "detail" => &detail, "cause" => cause);
        } else {
            slog::info!(log, "{title}"; "status" => status.as_u16(), "detail" => &detail, "cause" => cause);
        }

        let mut body = json!({
            "type": declared.map_or("about:blank", |declared| declared.uri),
            "title": title,
            "status": if format.status_as_string { json!(status.as_str()) } else { json!(status.as_u16()) },
            "detail": detail,
            format.correlation_field: request_id,
        });
        if !faults.is_empty() {
            body[declared
                .and_then(|declared| declared.faults_field)
                .unwrap_or("invalidParams")] = json!(faults);
        }
        headers.insert(
            CONTENT_TYPE,
            HeaderValue::from_static("application/problem+json"),
        );
        if status == StatusCode::SERVICE_UNAVAILABLE {
            headers.entry(RETRY_AFTER).or_insert(HeaderValue::from(1));
        }
        if let (StatusCode::UNAUTHORIZED, Some(challenge)) = (status, challenge(operation)) {
            headers.entry(WWW_AUTHENTICATE).or_insert(challenge);
        }
        let mut response = Response::new(Body::from(body.to_string()));
        (*response.status_mut(), *response.headers_mut()) = (status, headers);
        response
    }
}

/// What a stub method answers until it is implemented.
pub fn not_implemented<T, E: From<Problem>>() -> std::future::Ready<Result<T, E>> {
    std::future::ready(Err(Problem::not_implemented().into()))
}

fn challenge(operation: &Operation) -> Option<HeaderValue> {
    operation
        .requirements()
        .find_map(|requirement| match requirement.scheme {
            Scheme::Http(scheme) => format!("{scheme} realm=\"api\"").try_into().ok(),
            _ => None,
        })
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
