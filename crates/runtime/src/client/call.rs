//! One request, from a builder's fields to the bytes that are sent.
//!
//! A generated `send` hands each field to a [`Call`] and sends it. Little here is generic, since whatever is
//! generic is compiled again for each operation.

use bytes::Bytes;
use http::header::{CONTENT_TYPE, COOKIE, HeaderName, HeaderValue};
use reqwest::Url;
use serde::Serialize;
use serde_json::Value;

use super::encode::{self, Unsendable};
use super::error::Error;
use super::response::Response;
use super::transport::Transport;
use crate::codec::{Codec, CodecError, Payload};
use crate::operation::{Content, Location, Operation, Parameter};

/// A request on its way to being sent. It owns all that it needs, and a clone can be sent again.
#[derive(Clone)]
#[must_use]
pub struct Call {
    pub(super) transport: Transport,
    pub(super) operation: &'static Operation,
    /// The value of each of the operation's parameters, in the order of its table.
    values: Vec<Option<Value>>,
    /// The `Content-Type` and the bytes.
    body: Option<(String, Bytes)>,
    /// Stands in for the URL that the path and query parameters would give.
    url: Option<Url>,
    /// The first reason why the request cannot be sent.
    fault: Option<Unsendable>,
}

impl Transport {
    /// Starts a request with no parameter or body set.
    pub fn call(&self, operation: &'static Operation) -> Call {
        let values = vec![None; operation.parameters.len()];
        Call {
            transport: self.clone(),
            operation,
            values,
            body: None,
            url: None,
            fault: None,
        }
    }
}

impl Call {
    /// Sets the parameter at this index of the operation's table from a builder's field.
    pub fn required<T: Serialize>(self, index: usize, field: &Result<T, String>) -> Self {
        match field {
            Ok(value) => self.set(index, serde_json::to_value(value)),
            Err(reason) => self.fail(Unsendable::new(reason)),
        }
    }

    /// Sets a parameter from a builder's field, unless the caller left it out.
    pub fn optional<T: Serialize>(self, index: usize, field: &Result<Option<T>, String>) -> Self {
        match field {
            Ok(None) => self,
            Ok(Some(value)) => self.set(index, serde_json::to_value(value)),
            Err(reason) => self.fail(Unsendable::new(reason)),
        }
    }

    /// Sets the body from a builder's field.
    pub fn body<C: Codec>(self, field: Result<C::Value, String>) -> Self {
        match field.map(|body| (self.content(C::variant(&body)), body)) {
            Ok((Some(content), body)) => self.set_body(content, C::encode(body, content.format)),
            Ok((None, _)) => self.fail(Unsendable::new("the operation takes no such body")),
            Err(reason) => self.fail(Unsendable::new(reason)),
        }
    }

    /// Sets the body from a builder's field, unless the caller left it out.
    pub fn optional_body<C: Codec>(self, field: Result<Option<C::Value>, String>) -> Self {
        match field.transpose() {
            Some(field) => self.body::<C>(field),
            None => self,
        }
    }

    /// Gives a query key this value, in place of any that it has.
    pub fn with_query(self, name: &str, value: &str) -> Self {
        match self.build_url() {
            Ok(mut url) => {
                let others: Vec<_> = url
                    .query_pairs()
                    .into_owned()
                    .filter(|(key, _)| key != name)
                    .collect();
                url.query_pairs_mut()
                    .clear()
                    .extend_pairs(others)
                    .append_pair(name, value);
                Self {
                    url: Some(url),
                    ..self
                }
            }
            Err(fault) => self.fail(fault),
        }
    }

    /// Sends the request to another URL, which may be relative to the present one. Sending fails if that
    /// is on another origin, since the credentials would go with it.
    pub fn with_url(self, reference: &str) -> Self {
        let joined = self.build_url().and_then(|url| match url.join(reference) {
            Ok(next) if next.origin() == url.origin() => Ok(next),
            Ok(next) => Err(Unsendable::new(format!(
                "the next URL is on another origin, {}",
                next.origin().ascii_serialization()
            ))),
            Err(error) => Err(Unsendable::new(format!(
                "the next URL does not parse ({error})"
            ))),
        });
        match joined {
            Ok(url) => Self {
                url: Some(url),
                ..self
            },
            Err(fault) => self.fail(fault),
        }
    }

    /// The URL without credentials, unless the request cannot be sent.
    pub fn url(&self) -> Option<Url> {
        self.build_url().ok()
    }

    /// Sends the request, and decodes a success with `S` or a failure with `F`.
    pub async fn send<S: Codec, F: Codec>(self) -> Result<Response<S::Value>, Error<F::Value>> {
        self.transport
            .send::<S, F>(self.operation, self.request()?)
            .await
    }

    fn fail(mut self, fault: Unsendable) -> Self {
        self.fault.get_or_insert(fault);
        self
    }

    fn set(mut self, index: usize, value: serde_json::Result<Value>) -> Self {
        match value {
            Ok(value) => self.values[index] = Some(value),
            Err(error) => return self.fail(Unsendable::new(error)),
        }
        self
    }

    fn content(&self, variant: usize) -> Option<&'static Content> {
        self.operation
            .bodies
            .iter()
            .find(|content| content.variant == variant)
    }

    fn set_body(self, content: &Content, payload: Result<Payload, CodecError>) -> Self {
        match payload
            .map_err(Unsendable::new)
            .and_then(|payload| encode::body(content, payload))
        {
            Ok(body) => Self {
                body: Some(body),
                ..self
            },
            Err(fault) => self.fail(fault),
        }
    }

    /// The parameters that are set, each with its value.
    fn given(&self, location: Location) -> impl Iterator<Item = (&'static Parameter, &Value)> {
        let all = self.operation.parameters.iter().zip(&self.values);
        all.filter_map(move |(parameter, value)| {
            Some((
                parameter,
                value.as_ref().filter(|_| parameter.location == location)?,
            ))
        })
    }

    fn build_url(&self) -> Result<Url, Unsendable> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        if let Some(url) = &self.url {
            return Ok(url.clone());
        }
        let mut path = self.operation.path.to_owned();
        for (parameter, value) in self.given(Location::Path) {
            path = path.replace(
                &format!("{{{}}}", parameter.name),
                &encode::path_text(parameter, value)?,
            );
        }
        let mut url =
            Url::parse(&format!("{}{path}", self.transport.base_url)).map_err(Unsendable::new)?;
        for (parameter, value) in self.given(Location::Query) {
            for (key, text) in encode::query_pairs(parameter, value)? {
                url.query_pairs_mut().append_pair(&key, &text);
            }
        }
        Ok(url)
    }

    fn request(&self) -> Result<reqwest::Request, Unsendable> {
        let method = self.operation.method.parse().map_err(Unsendable::new)?;
        let mut request = reqwest::Request::new(method, self.build_url()?);
        for (parameter, value) in self.given(Location::Header) {
            let name = HeaderName::try_from(parameter.name).map_err(Unsendable::new)?;
            request.headers_mut().append(
                name,
                header_value(parameter.name, &encode::text_of(parameter, value)?)?,
            );
        }
        for (parameter, value) in self.given(Location::Cookie) {
            request.headers_mut().append(
                COOKIE,
                header_value(parameter.name, &encode::cookie(parameter, value)?)?,
            );
        }
        if let Some((media_type, bytes)) = &self.body {
            request
                .headers_mut()
                .entry(CONTENT_TYPE)
                .or_insert(header_value("Content-Type", media_type)?);
            *request.body_mut() = Some(bytes.clone().into());
        }
        Ok(request)
    }
}

fn header_value(name: &str, text: &str) -> Result<HeaderValue, Unsendable> {
    HeaderValue::from_str(text).map_err(|_| {
        Unsendable::new(format!(
            "{name} holds a line break or another control character"
        ))
    })
}
