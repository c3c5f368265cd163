//! What is refused before anything is sent.

use http::HeaderValue;

use super::error::Error;

/// Why a parameter or body cannot be written.
#[derive(Clone)]
pub(crate) struct Unsendable(pub(super) String);

impl Unsendable {
    pub(super) fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl<E> From<Unsendable> for Error<E> {
    fn from(Unsendable(reason): Unsendable) -> Self {
        Self::InvalidRequest(reason)
    }
}

/// A header's value, unless it has a character that would end the header.
pub(super) fn header_value(name: &str, text: &str) -> Result<HeaderValue, Unsendable> {
    HeaderValue::from_str(text).map_err(|_| {
        Unsendable(format!(
            "{name} holds a line break or another control character"
        ))
    })
}
