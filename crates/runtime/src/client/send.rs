//! Sends a call until it has an answer: credentials, hooks, timeouts and retries.

use std::time::Duration;

use bytes::Bytes;
use http::StatusCode;
use http::header::{ACCEPT, ACCEPT_ENCODING, HeaderValue, RANGE};
use reqwest::Url;
use tokio::time::Instant;

use super::auth::credentials::join_cookies;
use super::auth::tokens::HeldToken;
use super::error::{Error, Untyped};
use super::hooks::{Attempt, Outcome};
use super::request::call::Call;
use super::request::options::Upload;
use super::response::Response;
use super::response::connection::{Connection, MAX_UNWANTED_BYTES, silence_error};
use super::response::decode::{failure, is_success, success_payload, unreadable};
use super::retry;
use super::transport::DEFAULT_TIMEOUT;
use super::unsendable::header_value;
use crate::codec::Codec;
use crate::operation::Format;

/// The limit on an answer that is compressed or has no stated length, either of which may never end.
const DEFAULT_MAX_RESPONSE_BYTES: usize = 512 << 20;

/// What to do with the body of a 2xx answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reading {
    Whole,
    Streamed,
}

/// The body of an answer: its bytes, or the connection on which they will come.
pub(super) enum Body {
    Whole(Bytes),
    Open(Connection),
    /// A success that is longer than this many bytes.
    TooLarge(usize),
}

impl Call {
    /// Sends the request, and decodes a success with `S` or a failure with `F`.
    pub async fn send<S: Codec, F: Codec>(self) -> Result<Response<S::Value>, Error<F::Value>> {
        let answer = self.fetch().await.map_err(Untyped::typed)?;
        if !is_success(self.operation, answer.status) {
            return Err(failure::<F>(self.operation, answer));
        }
        let decoded = success_payload(self.operation, &answer)
            .and_then(|(variant, payload)| S::decode(variant, payload));
        match decoded {
            Ok(body) => Ok(answer.map(|_| body)),
            Err(error) => Err(unreadable(self.operation, answer, &error).typed()),
        }
    }

    /// Sends the request, and repeats it as long as the retry policy or a new token allows.
    pub(super) async fn exchange(&self, reading: Reading) -> Result<Response<Body>, Untyped> {
        let mut next_delay = self.transport.retry.start();
        let mut number = 0;
        // A call renews its token at most once. `renewed` holds the new token for the next attempt.
        let (mut renewed, mut may_renew) = (None, true);
        loop {
            number += 1;
            let (request, token) = self.prepare(renewed.take()).await?;
            let method = request.method().clone();
            let outcome = self.attempt(request, number, reading).await?;
            let is_upload_spent = self.options.upload.as_ref().is_some_and(Upload::is_spent);
            let least_delay = match (&outcome, token) {
                // A request that got 401 was not carried out, so any method may be repeated.
                (Ok(answer), Some(token))
                    if answer.status == StatusCode::UNAUTHORIZED && may_renew =>
                {
                    let token = token.renew(self.operation.id, self.timeout()).await;
                    if is_upload_spent {
                        return Ok(outcome?);
                    }
                    (renewed, may_renew) = (Some(token.map_err(Error::Credentials)?), false);
                    continue;
                }
                _ if is_upload_spent => None,
                (Ok(answer), _) => retry::after_response(&method, answer.status, &answer.headers),
                (Err(error), _) => retry::after_error(&method, error),
            };
            match least_delay.and_then(&mut next_delay) {
                Some(delay) => tokio::time::sleep(delay).await,
                None => return Ok(outcome?),
            }
        }
    }

    /// The call's own timeout, or else the client's, or else the default.
    pub(super) fn timeout(&self) -> Duration {
        self.chosen_timeout().unwrap_or(DEFAULT_TIMEOUT)
    }

    fn chosen_timeout(&self) -> Option<Duration> {
        self.options.timeout.or(self.transport.timeout)
    }

    /// The request with all its headers and credentials, and its token if that came from a source that
    /// can renew it. `renewed` is a token to use without asking the source.
    async fn prepare(
        &self,
        renewed: Option<HeldToken>,
    ) -> Result<(reqwest::Request, Option<HeldToken>), Untyped> {
        let (transport, mut request) = (&self.transport, self.request()?);
        let mut token = None;
        // An operation's own server may be on another origin. That origin gets only the credentials
        // which the operation's `security` names. Default headers may hold secrets too, so it gets
        // those only if the operation has `security`.
        let has_same_origin = |url: Url| url.origin() == request.url().origin();
        let is_clients_origin = self.operation.servers.is_empty()
            || Url::parse(&transport.base_url).is_ok_and(has_same_origin);
        let credentials = &transport.credentials;
        let requirements = credentials.requirements(self.operation);
        credentials.add_api_keys(&requirements, &mut request)?;
        let authorizes = |wanted| credentials.authorizes(wanted);
        // Many documents leave their security undeclared, so `Authorization` also goes to an operation
        // that does not mention it.
        let is_undeclared = !self.operation.requirements().any(authorizes);
        if requirements.into_iter().any(authorizes) || (is_clients_origin && is_undeclared) {
            token = credentials
                .add_authorization(self.operation, &mut request, renewed, self.timeout())
                .await?;
        }
        if is_clients_origin || !self.operation.security.is_empty() {
            for name in transport.default_headers.keys() {
                if !request.headers().contains_key(name) {
                    for value in transport.default_headers.get_all(name) {
                        request.headers_mut().append(name, value.clone());
                    }
                }
            }
        }
        join_cookies(request.headers_mut())?;
        // A range of a compressed body counts other bytes, and cannot be unpacked alone.
        if request.headers().contains_key(RANGE) {
            let identity = HeaderValue::from_static("identity");
            (request.headers_mut().entry(ACCEPT_ENCODING)).or_insert(identity);
        }
        if let Some(accept) = self.media_types(|_| true) {
            let accept = header_value("Accept", &accept)?;
            request.headers_mut().entry(ACCEPT).or_insert(accept);
        }
        Ok((request, token))
    }

    /// The value of `Accept` that asks for the successes whose format is wanted.
    pub(super) fn media_types(&self, is_wanted: fn(Format) -> bool) -> Option<String> {
        let mut names = Vec::new();
        for (_, content) in self.operation.successes {
            let name = content.media_types.first().copied();
            names.extend(name.filter(|name| is_wanted(content.format) && !names.contains(name)));
        }
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Runs the hooks, and between them one attempt. The outer error means that a hook refused the
    /// request, and the inner one that no answer came.
    async fn attempt(
        &self,
        request: reqwest::Request,
        number: usize,
        reading: Reading,
    ) -> Result<reqwest::Result<Response<Body>>, Untyped> {
        let operation_id = self.operation.id;
        let mut attempt = Attempt {
            operation_id,
            number,
            request,
        };
        *attempt.request.timeout_mut() = match self.times_silence_only(reading) {
            // With `None`, the HTTP client's own timeout would apply.
            true => Some(Duration::MAX),
            false => self.chosen_timeout(),
        };
        for hook in &self.transport.hooks.before {
            attempt = hook(attempt).await.map_err(Error::Hook)?;
        }
        let started = Instant::now();
        let answer = self.execute(attempt.request, reading).await;
        let elapsed = started.elapsed();
        for hook in &self.transport.hooks.after {
            let answer = answer.as_ref().ok();
            hook(Outcome {
                operation_id,
                number,
                status: answer.map(Response::status),
                headers: answer.map(Response::headers).cloned().unwrap_or_default(),
                elapsed,
            })
            .await;
        }
        Ok(answer)
    }

    /// Whether the call may take any time as long as bytes keep coming. That holds for a streamed answer
    /// or upload, and for a download that `send` reads whole if the caller chose no timeout.
    fn times_silence_only(&self, reading: Reading) -> bool {
        let (operation, transport) = (self.operation, &self.transport);
        let mut formats = operation.successes.iter().map(|(_, body)| body.format);
        let is_download = operation.sequences.is_empty()
            && formats.any(|format| matches!(format, Format::Binary));
        reading == Reading::Streamed
            || self.options.upload.is_some()
            || (is_download && self.chosen_timeout().is_none() && !transport.is_callers_client)
    }

    /// Reads the whole body unless it is to be streamed, so that one cut short is a failed attempt.
    async fn execute(
        &self,
        request: reqwest::Request,
        reading: Reading,
    ) -> reqwest::Result<Response<Body>> {
        let max_silence = match self.times_silence_only(reading) {
            true => self.timeout(),
            false => Duration::MAX,
        };
        let mut pending = std::pin::pin!(self.transport.client.execute(request));
        let mut wait = max_silence;
        let mut response = loop {
            if let Ok(response) = tokio::time::timeout(wait, &mut pending).await {
                break response?;
            }
            // During an upload, the silence counts from the last chunk that was sent.
            let last_chunk = self.options.upload.as_ref().and_then(Upload::last_chunk);
            match last_chunk.and_then(|sent_at| max_silence.checked_sub(sent_at.elapsed())) {
                Some(left) => wait = left,
                None => return Err(silence_error(max_silence).await),
            }
        };
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        let connection = Connection::new(response, max_silence);
        let body = match reading {
            Reading::Streamed if status.is_success() => Body::Open(connection),
            Reading::Streamed => Body::Whole(connection.read_unwanted().await?),
            Reading::Whole => {
                let limit = match self.transport.max_response_bytes {
                    chosen if !status.is_success() => {
                        MAX_UNWANTED_BYTES.min(chosen.unwrap_or(usize::MAX))
                    }
                    Some(chosen) => chosen,
                    None if connection.has_length() => usize::MAX,
                    None => DEFAULT_MAX_RESPONSE_BYTES,
                };
                match connection.read_up_to(limit).await? {
                    (_, false) if status.is_success() => Body::TooLarge(limit),
                    (bytes, _) => Body::Whole(bytes),
                }
            }
        };
        Ok(Response {
            status,
            headers,
            body,
        })
    }

    /// Sends the request and reads the whole answer, whatever its status.
    pub(super) async fn fetch(&self) -> Result<Response<Bytes>, Untyped> {
        let answer = self.exchange(Reading::Whole).await?;
        match &answer.body {
            Body::Whole(bytes) => Ok(answer.with_body(bytes.clone())),
            Body::TooLarge(limit) => Err(answer.with_body(Bytes::new()).invalid(&format!(
                "it is over the limit of {limit} bytes; raise `max_response_bytes`, or read it as a stream"
            ))),
            Body::Open(_) => unreachable!("only `Reading::Streamed` leaves a body open"),
        }
    }
}
