//! Receives a request's body within a size and a time.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use dropshot::Body;
use futures::{Stream, TryStreamExt};
use http_body::Body as _;
use http_body_util::BodyExt;
use tokio::time::Sleep;

use super::context::Head;
use super::in_flight::InFlightSlot;
use crate::server::problem::{Problem, Refusal};

/// How much of an unwanted body is read before the connection is given up.
const MAX_DISCARDED_BYTES: usize = 16 << 20;

/// A request's body as it arrives: a stream of `Result<Bytes, Problem>`.
///
/// It fails with 413 past the operation's size limit, with 408 when the client falls silent, and with 400
/// when the connection breaks. A body is whole only once the stream has ended without an error.
#[must_use = "streams do nothing unless they are polled"]
pub struct IncomingBody {
    body: Body,
    received: usize,
    max_bytes: usize,
    timeout: Duration,
    /// Runs while the method waits for the client.
    silence: Option<Pin<Box<Sleep>>>,
    /// The error that ended the stream early. It is kept so that a later `into_bytes` fails too,
    /// and does not give a partial body as if it were complete.
    failure: Option<Problem>,
    slot: InFlightSlot,
}

impl IncomingBody {
    /// Refuses at once a body that is announced as too large.
    pub(crate) fn new(body: Body, head: &Head, slot: &InFlightSlot) -> Result<Self, Problem> {
        let incoming = Self {
            body,
            received: 0,
            max_bytes: head.max_body_bytes(),
            timeout: head.shared.limits.body_timeout,
            silence: None,
            failure: None,
            slot: slot.clone(),
        };
        match incoming.body.size_hint().lower() > incoming.max_bytes as u64 {
            true => Err(incoming.too_large()),
            false => Ok(incoming),
        }
    }

    /// Reads the rest into memory, all of it within the body timeout.
    pub async fn into_bytes(mut self) -> Result<Bytes, Problem> {
        let timeout = self.timeout;
        let read = async {
            let mut whole = BytesMut::new();
            while let Some(chunk) = self.try_next().await? {
                whole.extend_from_slice(&chunk);
            }
            self.failure.take().map_or(Ok(whole.freeze()), Err)
        };
        let outcome = tokio::time::timeout(timeout, read).await;
        let whole = outcome.unwrap_or_else(|_| Err(self.too_slow()))?;
        self.slot.take()?;
        Ok(whole)
    }

    fn too_large(&self) -> Problem {
        let detail = format!("The body is over the limit of {} bytes.", self.max_bytes);
        Refusal::BodyTooLarge.detail(detail)
    }

    fn too_slow(&mut self) -> Problem {
        // Nothing more is waited for: dropping the body closes the connection.
        self.body = Body::empty();
        let detail = format!("The body did not arrive within {:?}.", self.timeout);
        Refusal::BodyTimeout.detail(detail)
    }

    fn poll_chunk(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<Bytes>, Problem>> {
        let Poll::Ready(frame) = Pin::new(&mut self.body).poll_frame(context) else {
            let start = || Box::pin(tokio::time::sleep(self.timeout));
            ready!(
                self.silence
                    .get_or_insert_with(start)
                    .as_mut()
                    .poll(context)
            );
            return Poll::Ready(Err(self.too_slow()));
        };
        self.silence = None;
        let broke_off = || Refusal::MalformedBody.detail("The body broke off.");
        let frame = frame
            .transpose()
            .map_err(|error| broke_off().cause(error))?;
        let chunk = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.received += chunk.as_ref().map_or(0, Bytes::len);
        Poll::Ready(match self.received > self.max_bytes {
            true => Err(self.too_large()),
            false => Ok(chunk),
        })
    }
}

impl Stream for IncomingBody {
    type Item = Result<Bytes, Problem>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        if self.failure.is_some() {
            return Poll::Ready(None);
        }
        let chunk = ready!(self.poll_chunk(context));
        self.failure = chunk.as_ref().err().cloned();
        Poll::Ready(chunk.transpose())
    }
}

impl Drop for IncomingBody {
    fn drop(&mut self) {
        discard(std::mem::take(&mut self.body), self.timeout);
    }
}

impl fmt::Debug for IncomingBody {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("IncomingBody")
            .field("received", &self.received)
            .finish_non_exhaustive()
    }
}

/// Reads what is left of a body in the background. Dropping it would close the connection, and a
/// client that is still sending would see a reset in place of the answer.
pub(crate) fn discard(mut body: Body, timeout: Duration) {
    let (false, Ok(runtime)) = (body.is_end_stream(), tokio::runtime::Handle::try_current()) else {
        return;
    };
    runtime.spawn(tokio::time::timeout(timeout, async move {
        let mut discarded = 0;
        while let (true, Some(Ok(frame))) = (discarded < MAX_DISCARDED_BYTES, body.frame().await) {
            discarded += frame.data_ref().map_or(0, Bytes::len);
        }
    }));
}
