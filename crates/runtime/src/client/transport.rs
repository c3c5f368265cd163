use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::{ACCEPT, CONTENT_TYPE};
use serde_json::Value;

use super::credentials::Credentials;
use super::error::{Error, ErrorResponse, excerpt, is_page};
use super::response::Response;
use super::retry::{self, Retry};
use crate::codec::{Codec, CodecError, Payload};
use crate::operation::{Content, Format, Operation, Status};

/// Sends the requests of generated builders, and decodes the answers.
#[derive(Clone)]
pub struct Transport {
    pub(super) base_url: Arc<str>,
    client: reqwest::Client,
    credentials: Arc<Credentials>,
    retry: Retry,
    timeout: Option<Duration>,
}

impl fmt::Debug for Transport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Transport")
            .field("base_url", &self.base_url)
            .field("client", &self.client)
            .field("retry", &self.retry)
            .finish_non_exhaustive()
    }
}

impl Transport {
    pub(super) fn new(
        base_url: String,
        client: reqwest::Client,
        credentials: Credentials,
        retry: Retry,
        timeout: Option<Duration>,
    ) -> Self {
        Self {
            base_url: base_url.into(),
            client,
            credentials: Arc::new(credentials),
            retry,
            timeout,
        }
    }

    /// Sends a request, and decodes a success with `S` or a failure with `F`.
    pub(super) async fn send<S: Codec, F: Codec>(
        &self,
        operation: &'static Operation,
        mut request: reqwest::Request,
    ) -> Result<Response<S::Value>, Error<F::Value>> {
        self.prepare(operation, &mut request)
            .map_err(|error| Error::InvalidRequest(error.to_string()))?;
        let answer = self.exchange(request).await?;
        let status = answer.status;
        let declared = |(declared, _): &(Status, Content)| {
            *declared != Status::Default && declared.covers(status.as_u16()).is_some()
        };
        if status.is_success() || operation.successes.iter().any(declared) {
            // A success that the spec does not list is read as the one that it lists first.
            let content = content_of(operation.successes, &answer)
                .or(operation.successes.first().map(|s| &s.1));
            let content = content.unwrap_or(&Content::EMPTY);
            // A proxy's sign-in page must not pass for a write that has no answer to decode.
            let is_intercepted = content.media_types.is_empty()
                && is_page(&answer.body)
                && !operation.successes.iter().any(declared);
            let reason = match decode::<S>(content, &answer.body) {
                Ok(body) if !is_intercepted => {
                    return Ok(Response {
                        status,
                        headers: answer.headers,
                        body,
                    });
                }
                Err(error) if !is_page(&answer.body) => {
                    error.to_string().replace(char::is_control, " ")
                }
                _ => format!("it is a web page: {}", excerpt(&answer.body)),
            };
            Err(Error::InvalidResponse { status, reason })
        } else {
            let content = content_of(operation.failures, &answer);
            let body = content.and_then(|content| decode::<F>(content, &answer.body).ok());
            Err(Error::Status(Box::new(ErrorResponse {
                status,
                headers: answer.headers,
                body,
                bytes: answer.body,
            })))
        }
    }

    fn prepare(
        &self,
        operation: &Operation,
        request: &mut reqwest::Request,
    ) -> Result<(), http::Error> {
        let mut contents = operation
            .successes
            .iter()
            .filter_map(|(_, content)| content.media_types.first());
        if let (Some(first), false) = (contents.next(), request.headers().contains_key(ACCEPT)) {
            let accept = contents
                .filter(|other| *other != first)
                .fold((*first).to_owned(), |all, other| all + ", " + other);
            request.headers_mut().insert(ACCEPT, accept.try_into()?);
        }
        *request.timeout_mut() = self.timeout;
        self.credentials.apply(operation, request)
    }

    async fn exchange(&self, mut request: reqwest::Request) -> reqwest::Result<Response<Bytes>> {
        let mut next_delay = self.retry.start();
        loop {
            let spare = request.try_clone();
            let outcome = self.attempt(request).await;
            let Some(spare) = spare else { return outcome };
            let at_least = match &outcome {
                Ok(answer) => retry::after_response(spare.method(), answer.status, &answer.headers),
                Err(error) => retry::after_error(spare.method(), error),
            };
            let Some(delay) = at_least.and_then(&mut next_delay) else {
                return outcome;
            };
            tokio::time::sleep(delay).await;
            request = spare;
        }
    }

    /// Reads the whole body, so that one cut short counts as a failed attempt.
    async fn attempt(&self, request: reqwest::Request) -> reqwest::Result<Response<Bytes>> {
        let mut response = self.client.execute(request).await?;
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        Ok(Response {
            status,
            headers,
            body: response.bytes().await?,
        })
    }
}

/// The declared response that fits the answer's status best, and among those its media type.
fn content_of(
    declared: &'static [(Status, Content)],
    answer: &Response<Bytes>,
) -> Option<&'static Content> {
    let content_type = answer
        .headers
        .get(CONTENT_TYPE)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    let fits = declared.iter().filter_map(|(status, content)| {
        Some((
            (
                status.covers(answer.status.as_u16())?,
                content.covers(content_type),
            ),
            content,
        ))
    });
    fits.rev()
        .max_by_key(|(fit, _)| *fit)
        .map(|(_, content)| content)
}

fn decode<C: Codec>(content: &Content, body: &Bytes) -> Result<C::Value, CodecError> {
    let payload = match content.format {
        Format::Text => Payload::Value(Value::from(str::from_utf8(body).map_err(CodecError::new)?)),
        _ => Payload::Bytes(body.clone()),
    };
    C::decode(content.variant, payload)
}
