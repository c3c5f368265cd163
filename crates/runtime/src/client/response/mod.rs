//! An answer: its head, and its body as bytes or as a type.

pub(super) mod connection;
pub(super) mod decode;

use std::ops::{Deref, DerefMut};

use bytes::Bytes;
use http::{HeaderMap, StatusCode};

use crate::client::error::Error;

/// A decoded body with the status and headers that it came with. It dereferences to the body.
#[derive(Clone, Debug)]
pub struct Response<T> {
    pub(crate) status: StatusCode,
    pub(crate) headers: HeaderMap,
    pub(crate) body: T,
}

impl<T> Response<T> {
    /// The body alone.
    pub fn into_inner(self) -> T {
        self.body
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The response's headers.
    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }

    /// A header that the spec declares, from the models' `response_headers`; `None` if it is absent.
    pub fn typed_header<V: serde::de::DeserializeOwned>(
        &self,
        header: crate::ResponseHeader<V>,
    ) -> Result<Option<V>, crate::InvalidHeader> {
        header.read(&self.headers)
    }

    /// The `ETag` header, ready for `If-Match`, if the server sent one.
    pub fn etag(&self) -> Option<&str> {
        self.headers.get(http::header::ETAG)?.to_str().ok()
    }

    /// The `Content-Type`; empty if there is none.
    pub(crate) fn media_type(&self) -> &str {
        let value = self.headers.get(http::header::CONTENT_TYPE);
        value.map_or("", |value| value.to_str().unwrap_or_default())
    }

    pub(crate) fn map<U>(self, convert: impl FnOnce(T) -> U) -> Response<U> {
        Response {
            status: self.status,
            headers: self.headers,
            body: convert(self.body),
        }
    }

    /// The same status and headers around another body.
    pub(crate) fn with_body<U>(&self, body: U) -> Response<U> {
        Response {
            status: self.status,
            headers: self.headers.clone(),
            body,
        }
    }
}

impl Response<Bytes> {
    /// The error that says why this success is not what the spec describes.
    pub(crate) fn invalid<E>(self, reason: &str) -> Error<E> {
        Error::InvalidResponse {
            status: self.status,
            reason: reason.replace(char::is_control, " "),
            headers: Box::new(self.headers),
            bytes: self.body,
        }
    }
}

impl<T> Deref for Response<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.body
    }
}

impl<T> DerefMut for Response<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.body
    }
}
