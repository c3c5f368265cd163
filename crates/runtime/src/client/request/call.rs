//! One request, from a builder's fields to the bytes that are sent.
//!
//! A generated `send` hands each field to a [`Call`] and sends it. Little here is generic, since whatever is
//! generic is compiled again for each operation.

use bytes::Bytes;
use http::Method;
use http::header::{
    ACCEPT, CONTENT_LENGTH, CONTENT_TYPE, COOKIE, HeaderMap, HeaderName, HeaderValue,
};
use reqwest::Url;
use serde::Serialize;
use serde_json::Value;

use super::body;
use super::encode;
use super::options::{CallOptions, header_map};
use crate::adapter::Adapter;
use crate::client::transport::Transport;
use crate::client::unsendable::{Unsendable, header_value};
use crate::codec::{Codec, CodecError, Payload};
use crate::operation::{Content, Location, Operation, Parameter};

/// A request on its way to being sent. It owns all that it needs, and can be sent again.
#[must_use]
pub struct Call {
    pub(crate) transport: Transport,
    pub(crate) operation: &'static Operation,
    pub(crate) options: CallOptions,
    /// The value of each of the operation's parameters, in the order of its table.
    pub(crate) values: Vec<Option<Value>>,
    /// The URL of a list's next page, which replaces the one that the parameters would give.
    pub(crate) next_url: Option<Url>,
    /// The `Accept` of a streaming method. `None` asks for the media types that `send` reads.
    pub(crate) accept: Option<String>,
    /// The `Content-Type` and the bytes.
    body: Option<(String, Bytes)>,
    /// The first reason why the request cannot be sent.
    fault: Option<Unsendable>,
}

impl Transport {
    /// Starts a request with no parameter or body set.
    pub fn call(&self, operation: &'static Operation, options: CallOptions) -> Call {
        Call {
            transport: self.clone(),
            operation,
            options,
            values: vec![None; operation.parameters.len()],
            next_url: None,
            accept: None,
            body: None,
            fault: None,
        }
    }
}

impl Call {
    /// Sets the parameter at this index of the operation's table from a builder's field, unless it has
    /// a value already. A parameter with a `NAME_typed` setter has two fields.
    pub fn required<T: Serialize>(self, index: usize, field: &Result<T, String>) -> Self {
        let value = field
            .as_ref()
            .map(|value| Some(serde_json::to_value(value)));
        self.set(index, value)
    }

    /// Like [`Self::required`], for a parameter that the caller may leave out.
    pub fn optional<T: Serialize>(self, index: usize, field: &Result<Option<T>, String>) -> Self {
        let value = field
            .as_ref()
            .map(|value| value.as_ref().map(serde_json::to_value));
        self.set(index, value)
    }

    /// Like [`Self::required`], for a value whose numbers the adapter `A` must see. serde_json would
    /// turn one that is not finite into `null`.
    pub fn required_with<A: Adapter<T>, T>(self, index: usize, field: &Result<T, String>) -> Self {
        let value = field.as_ref().map(|value| Some(adapted::<A, T>(value)));
        self.set(index, value)
    }

    /// Like [`Self::required_with`], for a parameter that the caller may leave out.
    pub fn optional_with<A: Adapter<T>, T>(
        self,
        index: usize,
        field: &Result<Option<T>, String>,
    ) -> Self {
        let value = field.as_ref().map(|it| it.as_ref().map(adapted::<A, T>));
        self.set(index, value)
    }

    /// Sets the body from a builder's field, unless the body is streamed.
    pub fn body<C: Codec>(self, field: Result<C::Value, String>) -> Self {
        match field.map(|body| (self.content(C::variant(&body)), body)) {
            _ if self.options.upload.is_some() => self,
            Ok((Some(content), body)) => self.set_body(content, C::encode(body, content.format)),
            Ok((None, _)) => self.fail(Unsendable::new("the operation takes no such body")),
            Err(reason) => self.fail(Unsendable(reason)),
        }
    }

    /// Like [`Self::body`], for a body that the caller may leave out.
    pub fn optional_body<C: Codec>(self, field: Result<Option<C::Value>, String>) -> Self {
        match field.transpose() {
            Some(field) => self.body::<C>(field),
            None => self,
        }
    }

    fn fail(mut self, fault: Unsendable) -> Self {
        self.fault.get_or_insert(fault);
        self
    }

    fn set(
        mut self,
        index: usize,
        field: Result<Option<serde_json::Result<Value>>, &String>,
    ) -> Self {
        match field.map(Option::transpose) {
            _ if self.values[index].is_some() => {}
            Ok(Ok(value)) => self.values[index] = value,
            Ok(Err(error)) => {
                let name = self.operation.parameters[index].name;
                return self.fail(Unsendable(format!("{name}: {error}")));
            }
            Err(reason) => return self.fail(Unsendable::new(reason)),
        }
        self
    }

    fn content(&self, variant: usize) -> Option<&'static Content> {
        let mut bodies = self.operation.bodies.iter();
        bodies.find(|content| content.variant == variant)
    }

    fn set_body(self, content: &Content, payload: Result<Payload, CodecError>) -> Self {
        let written = payload.map_err(Unsendable::new).and_then(|payload| {
            let headers = self.own_headers()?;
            let chosen = headers.get(CONTENT_TYPE);
            body::write(
                content,
                chosen.and_then(|value| value.to_str().ok()),
                payload,
            )
        });
        match written {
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
        all.filter(move |(parameter, _)| parameter.location == location)
            .filter_map(|(parameter, value)| Some((parameter, value.as_ref()?)))
    }

    /// The client's server, or the operation's own if the client was built on one of the document's.
    fn base_url(&self) -> &str {
        let base_url = self.transport.base_url.as_str();
        let is_base = |url: &str| {
            Url::parse(url).is_ok_and(|url| url.as_str().trim_end_matches('/') == base_url)
        };
        let mut servers = self.operation.servers.iter();
        let own = servers.find(|(of_document, _)| is_base(of_document));
        own.map_or(base_url, |(_, own)| own.trim_end_matches('/'))
    }

    /// The URL, without credentials.
    pub(crate) fn url(&self) -> Result<Url, Unsendable> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        if let Some(url) = &self.next_url {
            return Ok(url.clone());
        }
        let mut path = self.operation.path.to_owned();
        for (Parameter { name, style, .. }, value) in self.given(Location::Path) {
            path = encode::fill_path(&path, name, *style, value)?;
        }
        let mut url = Url::parse(&format!("{}{path}", self.base_url())).map_err(Unsendable::new)?;
        // A path in the document may have a query of its own.
        let mut pairs = Vec::from_iter(url.query().filter(|it| !it.is_empty()).map(String::from));
        for (Parameter { name, style, .. }, value) in self.given(Location::Query) {
            pairs.extend(encode::pairs(name, *style, value)?);
        }
        if !pairs.is_empty() {
            url.set_query(Some(&pairs.join("&")));
        }
        Ok(url)
    }

    /// The header and cookie parameters, and the call's own headers in place of any of the same name.
    fn own_headers(&self) -> Result<HeaderMap, Unsendable> {
        let mut headers = HeaderMap::new();
        for (Parameter { name, style, .. }, value) in self.given(Location::Header) {
            let value = header_value(name, &encode::text(name, *style, value)?)?;
            headers.append(HeaderName::try_from(*name).map_err(Unsendable::new)?, value);
        }
        headers.extend(header_map(&self.options.headers)?);
        for (Parameter { name, style, .. }, value) in self.given(Location::Cookie) {
            let cookie = encode::cookie(name, *style, value)?;
            headers.append(COOKIE, header_value(name, &cookie)?);
        }
        Ok(headers)
    }

    /// The request, without the client's default headers and credentials.
    pub(crate) fn request(&self) -> Result<reqwest::Request, Unsendable> {
        let method: Method = self.operation.method.parse().map_err(Unsendable::new)?;
        let expects_body = matches!(method, Method::POST | Method::PUT | Method::PATCH);
        let mut request = reqwest::Request::new(method, self.url()?);
        let mut headers = self.own_headers()?;
        if let Some(accept) = &self.accept {
            let accept = header_value("Accept", accept)?;
            headers.entry(ACCEPT).or_insert(accept);
        }
        match (&self.options.upload, self.content(0), &self.body) {
            (Some(upload), ..) if upload.is_spent() => {
                return Err(Unsendable::new("the streamed body was already sent"));
            }
            (Some(upload), Some(content), _) => {
                let media_type = header_value("Content-Type", content.default_media_type())?;
                headers.entry(CONTENT_TYPE).or_insert(media_type);
                *request.body_mut() = Some(upload.body());
            }
            (.., Some((media_type, bytes))) => {
                headers.insert(CONTENT_TYPE, header_value("Content-Type", media_type)?);
                headers.insert(CONTENT_LENGTH, HeaderValue::from(bytes.len()));
                *request.body_mut() = Some(bytes.clone().into());
            }
            // Some servers answer 411 to a POST that states no length.
            _ if expects_body => drop(headers.insert(CONTENT_LENGTH, HeaderValue::from(0))),
            _ => {}
        }
        *request.headers_mut() = headers;
        Ok(request)
    }
}

fn adapted<A: Adapter<T>, T>(value: &T) -> serde_json::Result<Value> {
    A::write(value, serde_json::value::Serializer)
}
