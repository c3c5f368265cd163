//! Answers whose bodies are read as they arrive.

mod events;
mod items;

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, stream};
use http::StatusCode;

use crate::client::error::{Error, Untyped, excerpt, is_page, without_query};
use crate::client::request::call::Call;
use crate::client::response::Response;
use crate::client::response::connection::Connection;
use crate::client::response::decode::{content_of, failure, is_success};
use crate::client::send::{Body, Reading};
use crate::codec::Codec;
use crate::operation::{Format, Framing, Sequence, specificity};

/// The size limit of one event or item.
pub(crate) const MAX_ITEM_BYTES: usize = 16 << 20;

/// The events, items or bytes of an answer, as they arrive. Dropping it closes the connection.
#[must_use = "streams do nothing unless they are polled"]
pub struct Streaming<T, E>(BoxStream<'static, Result<T, Error<E>>>);

impl<T, E> Streaming<T, E> {
    pub(crate) fn new(items: impl Stream<Item = Result<T, Error<E>>> + Send + 'static) -> Self {
        Self(items.fuse().boxed())
    }
}

impl<T, E> Stream for Streaming<T, E> {
    type Item = Result<T, Error<E>>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        self.0.poll_next_unpin(context)
    }
}

impl<T, E> fmt::Debug for Streaming<T, E> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Streaming").finish_non_exhaustive()
    }
}

/// What a caller wants to read a body as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Events,
    Items,
    Bytes,
}

/// A success whose body can be read as the caller wants. The connection is `None` if it has no body.
pub(crate) type Opened = Response<Option<Connection>>;

impl Call {
    /// Sends the request, and gives the body's bytes as they arrive. A failure is decoded with `F`.
    pub async fn send_bytes<F: Codec>(
        mut self,
    ) -> Result<Response<Streaming<Bytes, F::Value>>, Error<F::Value>> {
        self.accept = self.media_types(|format| matches!(format, Format::Binary | Format::Text));
        let opened = self.open::<F>(Wanted::Bytes).await?;
        let chunks = |connection| {
            stream::try_unfold(connection, |connection: Option<Connection>| async move {
                let Some(mut connection) = connection else {
                    return Ok(None);
                };
                let chunk = connection.chunk().await.map_err(interrupted)?;
                Ok(chunk.map(|chunk| (chunk, Some(connection))))
            })
        };
        Ok(opened.map(|connection| Streaming::new(chunks(connection))))
    }

    /// The operation's sequences of events, or of items.
    pub(crate) fn sequences(
        &self,
        wanted: Wanted,
    ) -> impl Iterator<Item = &'static Sequence> + use<> {
        let all = self.operation.sequences.iter();
        all.filter(move |own| (own.framing == Framing::Events) == (wanted == Wanted::Events))
    }

    /// Makes `Accept` ask for those sequences.
    pub(crate) fn accept_sequences(&mut self, wanted: Wanted) {
        let names: Vec<_> = self.sequences(wanted).map(|own| own.media_type).collect();
        self.accept = Some(names.join(", "));
    }

    /// Sends the request, and checks the answer's status and media type.
    pub(crate) async fn open<F: Codec>(&self, wanted: Wanted) -> Result<Opened, Error<F::Value>> {
        match self.open_untyped(wanted).await.map_err(Untyped::typed)? {
            Ok(opened) => Ok(opened),
            Err(refusal) => Err(failure::<F>(self.operation, refusal)),
        }
    }

    /// The part of [`Self::open`] that is not generic. The inner error is an answer that is no success,
    /// whose body is still to be decoded.
    async fn open_untyped(
        &self,
        wanted: Wanted,
    ) -> Result<Result<Opened, Response<Bytes>>, Untyped> {
        let answer = self.exchange(Reading::Streamed).await?;
        let head = answer.with_body(());
        let bytes = match answer.body {
            Body::Open(_) if head.status == StatusCode::NO_CONTENT => Bytes::new(),
            Body::Open(connection) if self.has_wanted_type(&head, wanted) => {
                return Ok(Ok(head.map(|()| Some(connection))));
            }
            Body::Open(connection) => connection.read_unwanted().await?,
            Body::Whole(bytes) if !is_success(self.operation, head.status) => {
                return Ok(Err(head.map(|()| bytes)));
            }
            // A redirect or a 304 that the spec declares has nothing to stream.
            Body::Whole(_) | Body::TooLarge(_) => Bytes::new(),
        };
        if bytes.is_empty() {
            return Ok(Ok(head.map(|()| None)));
        }
        let reason = match is_page(&bytes) {
            true => format!("it is a web page: {}", excerpt(&bytes)),
            false => format!("it is {:?}, not the stream asked for", head.media_type()),
        };
        Err(head.map(|()| bytes).invalid(&reason))
    }

    /// Whether an answer's `Content-Type` lets it be read as wanted.
    fn has_wanted_type(&self, head: &Response<()>, wanted: Wanted) -> bool {
        let media_type = head.media_type();
        let is = |range| specificity(range, media_type).is_some();
        let is_declared_json = content_of(self.operation.successes, head).is_some_and(|content| {
            matches!(content.format, Format::Json) && content.covers(media_type).is_some()
        });
        match wanted {
            Wanted::Bytes => !is_declared_json,
            _ if self.sequences(wanted).any(|own| is(own.media_type)) => true,
            Wanted::Events => media_type.is_empty(),
            // Many servers label their lines `application/json`, or not at all.
            Wanted::Items => !is_declared_json && !is("text/html") && !is("text/event-stream"),
        }
    }
}

pub(crate) fn interrupted<E>(cause: reqwest::Error) -> Error<E> {
    Error::Interrupted(without_query(cause))
}

/// The error for an event or item over [`MAX_ITEM_BYTES`].
pub(crate) fn too_large<E>(head: &Response<()>, what: &str) -> Error<E> {
    let reason = format!("{what} is over the limit of {} MiB", MAX_ITEM_BYTES >> 20);
    head.with_body(Bytes::new()).invalid(&reason)
}
