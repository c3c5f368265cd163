//! Receives a request's body within a size and a time.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures::{Stream, TryStreamExt};
use http_body::Body as _;
use http_body_util::{BodyExt, LengthLimitError};
use tokio::time::Sleep;

use crate::server::body::ApiBody;
use crate::server::problem::{Problem, ProblemKind};

/// How much of an unwanted body is read before the connection is given up.
const MAX_DISCARDED_BYTES: usize = 16 << 20;

/// The chunks of a body, which end in an error if it is too large or too slow.
pub(super) struct LimitedBody {
    body: ApiBody,
    pub(super) received: usize,
    max_bytes: usize,
    timeout: Duration,
    /// Runs while the method waits for the client.
    silence: Option<Pin<Box<Sleep>>>,
    /// The error that ended the stream early. It is kept so that a later `read_whole` fails too,
    /// and does not give a partial body as if it were complete.
    failure: Option<Problem>,
}

impl LimitedBody {
    /// Refuses at once a body that is announced as too large.
    pub(super) fn new(body: ApiBody, max_bytes: usize, timeout: Duration) -> Result<Self, Problem> {
        let incoming = Self {
            body,
            received: 0,
            max_bytes,
            timeout,
            silence: None,
            failure: None,
        };
        match incoming.body.size_hint().lower() > incoming.max_bytes as u64 {
            true => Err(incoming.too_large()),
            false => Ok(incoming),
        }
    }

    /// How many more bytes the client has announced.
    pub(super) fn announced(&self) -> usize {
        self.body.size_hint().lower() as usize
    }

    /// Reads the rest into memory, all of it within the body timeout.
    pub(super) async fn read_whole(mut self) -> Result<Bytes, Problem> {
        self.in_time(async |body| {
            let first = body.try_next().await?.unwrap_or_default();
            // Most bodies come in one chunk, which needs no copy.
            let mut whole = BytesMut::new();
            while let Some(chunk) = body.try_next().await? {
                if whole.is_empty() {
                    whole.extend_from_slice(&first);
                }
                whole.extend_from_slice(&chunk);
            }
            let whole = if whole.is_empty() {
                first
            } else {
                whole.freeze()
            };
            body.failure.take().map_or(Ok(whole), Err)
        })
        .await
    }

    /// Gives `read` the body timeout for all that it reads.
    pub(super) async fn in_time<T>(
        &mut self,
        read: impl AsyncFnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let outcome = tokio::time::timeout(self.timeout, read(self)).await;
        outcome.unwrap_or_else(|_| Err(self.too_slow()))
    }

    fn too_large(&self) -> Problem {
        let detail = format!("The body is over the limit of {} bytes.", self.max_bytes);
        ProblemKind::BodyTooLarge.detail(detail)
    }

    fn too_slow(&mut self) -> Problem {
        // Nothing more is waited for: dropping the body closes the connection.
        self.body = ApiBody::default();
        let detail = format!("The body did not arrive within {:?}.", self.timeout);
        ProblemKind::BodyTimeout.detail(detail)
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
        let broke_off = || ProblemKind::MalformedBody.detail("The body broke off.");
        let frame = frame
            .transpose()
            .map_err(|error| match error.is::<LengthLimitError>() {
                true => ProblemKind::BodyTooLarge.detail("The body is over the limit of a layer."),
                false => broke_off().cause(error),
            })?;
        let chunk = frame.map(|frame| frame.into_data().unwrap_or_default());
        self.received += chunk.as_ref().map_or(0, Bytes::len);
        Poll::Ready(match self.received > self.max_bytes {
            true => Err(self.too_large()),
            false => Ok(chunk),
        })
    }
}

impl Stream for LimitedBody {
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

impl Drop for LimitedBody {
    fn drop(&mut self) {
        discard(std::mem::take(&mut self.body), self.timeout);
    }
}

/// Reads what is left of a body in the background. Dropping it would close the connection, and a
/// client that is still sending would see a reset in place of the answer.
pub(super) fn discard(mut body: ApiBody, timeout: Duration) {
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
