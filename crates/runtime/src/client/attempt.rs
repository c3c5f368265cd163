//! Sends a call until it has an answer: credentials, hooks, timeouts and retries.

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use http::StatusCode;
use http::header::ACCEPT;
use reqwest::Url;
use tokio::time::Instant;

use super::call::Call;
use super::encode::header_value;
use super::error::Error;
use super::hooks::{Attempt, Outcome};
use super::options::Upload;
use super::response::Response;
use super::retry;
use super::tokens::Lease;
use super::transport::DEFAULT_TIMEOUT;
use crate::operation::Format;

/// An error that has no decoded body, and so suits every operation.
pub(super) type Untyped = Error<Infallible>;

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
}

/// A body that is still arriving.
pub(super) struct Connection {
    response: reqwest::Response,
    max_silence: Duration,
}

impl Connection {
    /// The next bytes, or `None` at the body's end.
    pub(super) async fn chunk(&mut self) -> reqwest::Result<Option<Bytes>> {
        match tokio::time::timeout(self.max_silence, self.response.chunk()).await {
            Ok(chunk) => chunk,
            Err(_) => timed_out(self.max_silence).await,
        }
    }

    /// Reads to the body's end, or until it has at least `max_bytes`.
    pub(super) async fn read_up_to(mut self, max_bytes: usize) -> reqwest::Result<Bytes> {
        let mut bytes = BytesMut::new();
        while bytes.len() < max_bytes
            && let Some(chunk) = self.chunk().await?
        {
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes.freeze())
    }
}

/// Fails with the error that reqwest gives for a broken body. Its errors have no public constructor, and
/// callers ask them `is_timeout`.
pub(super) async fn broken<T>(cause: io::Error) -> reqwest::Result<Option<T>> {
    let body = reqwest::Body::wrap_stream(futures::stream::iter([Err::<Bytes, _>(cause)]));
    let mut response = reqwest::Response::from(http::Response::new(body));
    response.chunk().await.map(|_| None)
}

async fn timed_out<T>(max_silence: Duration) -> reqwest::Result<Option<T>> {
    let message = format!("nothing moved for {max_silence:?}");
    broken(io::Error::new(io::ErrorKind::TimedOut, message)).await
}

impl Call {
    /// Sends the request, and repeats it as long as the retry policy or a new token allows.
    pub(super) async fn exchange(&self, reading: Reading) -> Result<Response<Body>, Untyped> {
        let mut next_delay = self.transport.retry.start();
        let (mut number, mut renewed, mut may_renew) = (0, None, true);
        loop {
            number += 1;
            let (request, lease) = self.prepare(renewed.take()).await?;
            let method = request.method().clone();
            let outcome = self.attempt(request, number, reading).await?;
            let is_spent = self.options.upload.as_ref().is_some_and(Upload::is_spent);
            let at_least = match (&outcome, lease) {
                // A request that got 401 was not carried out, so any method may be repeated.
                (Ok(answer), Some(lease))
                    if answer.status == StatusCode::UNAUTHORIZED && may_renew =>
                {
                    let lease = lease.renew(self.operation.id, self.timeout()).await;
                    if is_spent {
                        return Ok(outcome?);
                    }
                    (renewed, may_renew) = (Some(lease.map_err(Error::Credentials)?), false);
                    continue;
                }
                _ if is_spent => None,
                (Ok(answer), _) => retry::after_response(&method, answer.status, &answer.headers),
                (Err(error), _) => retry::after_error(&method, error),
            };
            match at_least.and_then(&mut next_delay) {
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

    /// The request with all its headers and credentials, and the token that it carries, if that can be
    /// renewed. `renewed` is a token to use without asking for one.
    async fn prepare(
        &self,
        renewed: Option<Lease>,
    ) -> Result<(reqwest::Request, Option<Lease>), Untyped> {
        let (transport, mut request) = (&self.transport, self.request()?);
        let mut lease = None;
        // An operation's own server gets the client's secrets only if the spec says that it wants some.
        let is_home = |url: Url| url.origin() == request.url().origin();
        if self.operation.servers.is_empty()
            || !self.operation.security.is_empty()
            || Url::parse(&transport.base_url).is_ok_and(is_home)
        {
            let credentials = &transport.credentials;
            lease = credentials
                .apply(self.operation, &mut request, renewed, self.timeout())
                .await?;
            for name in transport.default_headers.keys() {
                if !request.headers().contains_key(name) {
                    for value in transport.default_headers.get_all(name) {
                        request.headers_mut().append(name, value.clone());
                    }
                }
            }
        }
        super::credentials::join_cookies(request.headers_mut())?;
        if let Some(accept) = self.media_types(|_| true) {
            let accept = header_value("Accept", &accept)?;
            request.headers_mut().entry(ACCEPT).or_insert(accept);
        }
        Ok((request, lease))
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

    /// One attempt between its hooks. The outer error is a hook's.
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

    /// Whether the call may take any time as long as bytes move. So may a download that is read whole,
    /// unless the caller chose a timeout.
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
            // An upload that still moves is no silence.
            let moved = self.options.upload.as_ref().and_then(Upload::last_chunk);
            match moved.and_then(|moved| max_silence.checked_sub(moved.elapsed())) {
                Some(left) => wait = left,
                None => drop(timed_out::<()>(max_silence).await?),
            }
        };
        let (status, headers) = (response.status(), std::mem::take(response.headers_mut()));
        let connection = Connection {
            response,
            max_silence,
        };
        let body = match reading {
            Reading::Streamed if status.is_success() => Body::Open(connection),
            _ => Body::Whole(connection.read_up_to(usize::MAX).await?),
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
        Ok(answer.map(|body| match body {
            Body::Whole(bytes) => bytes,
            Body::Open(_) => Bytes::new(),
        }))
    }
}
