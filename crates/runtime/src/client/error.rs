use std::convert::Infallible;
use std::fmt;

use bytes::Bytes;
use http::header::LOCATION;
use http::{HeaderMap, StatusCode};
use serde_json::Value;

/// How much of a body that is no problem document an error message shows, in characters.
const MAX_EXCERPT_CHARS: usize = 200;

/// Any error of the caller's own, as a hook or a token source gives it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a call failed. `E` is the error body that the spec declares for the operation.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error<E> {
    /// The request was not sent, as a parameter is missing or cannot be encoded.
    #[error("invalid request: {0}")]
    InvalidRequest(String),
    /// No complete answer came: the connection failed, broke or timed out.
    #[error("no answer from the server")]
    Transport(#[source] reqwest::Error),
    /// The server, or a proxy before it, answered with a status that is no success.
    #[error("{0}")]
    Status(Box<ErrorResponse<E>>),
    /// The server answered with a success that is not what the spec describes.
    #[error("the server's {status} answer cannot be read: {reason}")]
    #[non_exhaustive]
    InvalidResponse {
        /// The answer's status.
        status: StatusCode,
        /// What is wrong with it.
        reason: String,
        /// The answer's headers.
        headers: Box<HeaderMap>,
        /// The body as it came; in a stream, the event or item at fault.
        bytes: Bytes,
    },
    /// A stream broke or fell silent before its end, and could not be resumed.
    #[error("the stream was cut short")]
    Interrupted(#[source] reqwest::Error),
    /// The request was not sent, as the token source or the OAuth 2 server gave no token.
    #[error("no token could be had")]
    Credentials(#[source] BoxError),
    /// The request was not sent, as a hook refused it.
    #[error("a hook refused the request")]
    Hook(#[source] BoxError),
}

/// An error without a decoded body. Code that gives it need not be generic over an operation's error type.
pub(super) type Untyped = Error<Infallible>;

impl Untyped {
    /// The same error, for an operation whose error body is `E`.
    pub(super) fn typed<E>(self) -> Error<E> {
        match self {
            Self::InvalidRequest(reason) => Error::InvalidRequest(reason),
            Self::Transport(cause) => Error::Transport(cause),
            Self::Status(response) => Error::Status(Box::new(ErrorResponse {
                status: response.status,
                headers: response.headers,
                body: None,
                bytes: response.bytes,
            })),
            Self::InvalidResponse {
                status,
                reason,
                headers,
                bytes,
            } => Error::InvalidResponse {
                status,
                reason,
                headers,
                bytes,
            },
            Self::Interrupted(cause) => Error::Interrupted(cause),
            Self::Credentials(cause) => Error::Credentials(cause),
            Self::Hook(cause) => Error::Hook(cause),
        }
    }
}

impl<E> Error<E> {
    /// The HTTP status, if there was an answer.
    pub fn status(&self) -> Option<StatusCode> {
        match self {
            Self::Status(response) => Some(response.status),
            Self::InvalidResponse { status, .. } => Some(*status),
            _ => None,
        }
    }

    /// The answer's headers, if there was an answer.
    pub fn headers(&self) -> Option<&HeaderMap> {
        match self {
            Self::Status(response) => Some(&response.headers),
            Self::InvalidResponse { headers, .. } => Some(headers),
            _ => None,
        }
    }

    /// The answer's body as it came, if there was an answer.
    pub fn bytes(&self) -> Option<&Bytes> {
        match self {
            Self::Status(response) => Some(&response.bytes),
            Self::InvalidResponse { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// The decoded error body, if the answer had the one that the spec declares.
    pub fn body(&self) -> Option<&E> {
        match self {
            Self::Status(response) => response.body.as_ref(),
            _ => None,
        }
    }
}

/// Removes the query from the URL that an error shows, since it may hold an API key.
pub(super) fn without_query(mut error: reqwest::Error) -> reqwest::Error {
    if let Some(url) = error.url_mut() {
        url.set_query(None);
    }
    error
}

impl<E> From<reqwest::Error> for Error<E> {
    fn from(error: reqwest::Error) -> Self {
        let error = without_query(error);
        match std::error::Error::source(&error) {
            Some(cause) if error.is_builder() => Self::InvalidRequest(cause.to_string()),
            _ => Self::Transport(error),
        }
    }
}

impl<E> From<http::header::InvalidHeaderValue> for Error<E> {
    fn from(_: http::header::InvalidHeaderValue) -> Self {
        Self::InvalidRequest(
            "a header parameter holds a line break or another control character".to_owned(),
        )
    }
}

/// An answer that is no success.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ErrorResponse<E> {
    /// The HTTP status.
    pub status: StatusCode,
    /// The headers.
    pub headers: HeaderMap,
    /// The body, if it is the one that the spec declares; a proxy's page is not.
    pub body: Option<E>,
    /// The body as it came.
    pub bytes: Bytes,
}

impl<E> fmt::Display for ErrorResponse<E> {
    /// One line, with no control characters: the status, then whatever the body explains.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let json: Value =
            serde_json::from_slice(crate::codec::without_mark(&self.bytes)).unwrap_or_default();
        let text = |member: &str| json.get(member).and_then(Value::as_str).map(str::to_owned);
        let title = text("title").or_else(|| self.status.canonical_reason().map(str::to_owned));
        let mut line = format!("{} {}", self.status.as_u16(), title.unwrap_or_default());
        let location = self
            .headers
            .get(LOCATION)
            .filter(|_| self.status.is_redirection());
        // Without its query, which may repeat an API key.
        let location = location.and_then(|location| location.to_str().ok()?.split('?').next());
        let detail = location.map(|location| format!("redirected to {location}"));
        let detail = detail
            .or_else(|| text("detail"))
            .or_else(|| text("message"));
        let detail = detail.or_else(|| text("title").is_none().then(|| excerpt(&self.bytes)));
        if let Some(detail) = detail.filter(|detail| !detail.is_empty()) {
            line = format!("{line}: {detail}");
        }
        let lists = json
            .as_object()
            .into_iter()
            .flat_map(|members| members.values())
            .flat_map(Value::as_array);
        let faults: Vec<_> = lists
            .flatten()
            .filter_map(|fault| Some((fault["name"].as_str()?, fault["reason"].as_str()?)))
            // Some servers spell the faults out in the detail as well.
            .filter(|(name, reason)| !(line.contains(name) && line.contains(reason)))
            .map(|(name, reason)| format!("{name}: {reason}"))
            .collect();
        if !faults.is_empty() {
            line = format!("{line} ({})", faults.join("; "));
        }
        formatter.write_str(line.replace(char::is_control, " ").trim_end())
    }
}

pub(super) fn is_page(body: &[u8]) -> bool {
    crate::codec::without_mark(body)
        .trim_ascii_start()
        .starts_with(b"<")
}

/// The start of a body's text, without markup if it is a page.
pub(super) fn excerpt(body: &[u8]) -> String {
    let is_page = is_page(body);
    let body = String::from_utf8_lossy(body);
    let mut text = String::new();
    if is_page {
        for (tag, content) in body
            .split('<')
            .filter_map(|element| element.split_once('>'))
        {
            if !["style", "script"]
                .iter()
                .any(|name| tag.to_ascii_lowercase().starts_with(name))
            {
                text.extend([content, " "]);
            }
        }
    } else {
        text = body.into_owned();
    }
    let words = text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty());
    words
        .flat_map(|word| std::iter::once(' ').chain(word.chars()))
        .skip(1)
        .take(MAX_EXCERPT_CHARS)
        .collect()
}
