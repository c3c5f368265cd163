//! The body that a method reads as it arrives.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::{Stream, StreamExt};

use super::context::CallContext;
use super::receive::LimitedBody;
use crate::server::problem::Problem;

/// A request's body as it arrives: a stream of `Result<Bytes, Problem>`.
///
/// It fails with 413 past the operation's size limit, with 408 when the client falls silent, and with 400
/// when the connection breaks. A body is whole only once the stream has ended without an error.
#[must_use = "streams do nothing unless they are polled"]
pub struct IncomingBody {
    pub(super) chunks: LimitedBody,
    pub(super) context: CallContext,
}

impl IncomingBody {
    /// Reads the rest into memory, all of it within the body timeout.
    pub async fn into_bytes(self) -> Result<Bytes, Problem> {
        let (head, is_whole) = (&self.context.0, self.chunks.received == 0);
        let bytes = self.chunks.read_whole().await?;
        if is_whole {
            // `authenticate` may have kept the same bytes already.
            _ = head.whole_body.set(Ok(bytes.clone()));
        }
        head.count_in_flight()?;
        Ok(bytes)
    }
}

impl Stream for IncomingBody {
    type Item = Result<Bytes, Problem>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.chunks.poll_next_unpin(context)
    }
}

impl fmt::Debug for IncomingBody {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("IncomingBody")
            .field("received", &self.chunks.received)
            .finish_non_exhaustive()
    }
}
