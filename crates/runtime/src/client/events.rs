//! Reads server-sent events, and resumes a stream of them that breaks.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, stream};
use http::Method;
use sse_stream::{Sse, SseByteStream};
use tokio::time::Instant;

use super::attempt::{Connection, broken};
use super::call::Call;
use super::error::Error;
use super::response::Response;
use super::streaming::{MAX_ITEM_BYTES, Streaming, Wanted, interrupted, too_large};
use crate::Event;
use crate::codec::{Codec, Payload};
use crate::operation::Item;

const LAST_EVENT_ID: &str = "last-event-id";
/// Several APIs end a stream of JSON events with this data, which is not JSON.
const END_MARK: &str = "[DONE]";

impl Call {
    /// Sends the request, and decodes each event's data with `D` as it arrives. A failure is decoded
    /// with `F`.
    pub async fn send_events<D: Codec, F: Codec + 'static>(
        mut self,
    ) -> Result<Response<Streaming<Event<D::Value>, F::Value>>, Error<F::Value>> {
        self.accept_sequences(Wanted::Events);
        let opened = self.open::<F>(Wanted::Events).await?;
        let head = opened.with_body(());
        Ok(opened.map(|connection| {
            let reader = Reader::new(self, head, connection);
            Streaming::new(stream::unfold(Some(reader), |reader| async move {
                let mut reader = reader?;
                match reader.next::<F>().await.transpose()? {
                    // One event that does not decode spoils none of those after it.
                    Ok(event) => Some((reader.decode::<D, _>(event)?, Some(reader))),
                    Err(error) => Some((Err(error), None)),
                }
            }))
        }))
    }
}

/// Follows one stream of events over as many connections as it takes.
struct Reader {
    call: Call,
    head: Response<()>,
    blocks: BoxStream<'static, Result<Sse, sse_stream::Error>>,
    connected_at: Instant,
    last_id: Option<String>,
    has_delivered: bool,
    /// The delay before resuming that the server asked for.
    least_delay: Duration,
    /// The retry policy since the stream last made progress.
    next_delay: Option<Box<dyn FnMut(Duration) -> Option<Duration> + Send>>,
}

impl Reader {
    fn new(call: Call, head: Response<()>, connection: Option<Connection>) -> Self {
        Self {
            call,
            head,
            blocks: blocks(connection),
            connected_at: Instant::now(),
            last_id: None,
            has_delivered: false,
            least_delay: Duration::ZERO,
            next_delay: None,
        }
    }

    /// The next event with its data as text, or `None` where the server ends the stream.
    async fn next<F: Codec>(&mut self) -> Result<Option<Event<String>>, Error<F::Value>> {
        while let Some(block) = self.blocks.next().await {
            match block {
                Ok(block) => match self.event(block) {
                    Some(event) => return Ok(Some(event)),
                    None => continue,
                },
                Err(sse_stream::Error::Body(fault)) => match fault.downcast().map(|fault| *fault) {
                    Ok(Fault::Broken(cause)) => self.resume::<F>(cause).await?,
                    _ => return Err(too_large(&self.head, "an event")),
                },
                Err(error) => {
                    let reason = format!("an event is malformed ({error})");
                    return Err(self.head.with_body(Bytes::new()).invalid(&reason));
                }
            }
        }
        Ok(None)
    }

    /// Notes a block's id and delay. Only a block with data is an event.
    fn event(&mut self, block: Sse) -> Option<Event<String>> {
        if let Some(millis) = block.retry {
            self.least_delay = Duration::from_millis(millis);
        }
        if let Some(id) = block.id.filter(|id| self.last_id.as_ref() != Some(id)) {
            self.last_id = Some(id).filter(|id| !id.is_empty());
            self.next_delay = None;
        }
        let mut event = Event::new(block.data?);
        event.event = block.event.filter(|name| !name.is_empty());
        event.id = self.last_id.clone();
        self.has_delivered = true;
        Some(event)
    }

    /// Connects again, or fails with what broke the stream.
    async fn resume<F: Codec>(&mut self, cause: reqwest::Error) -> Result<(), Error<F::Value>> {
        let Some(delay) = self.delay() else {
            return Err(interrupted(cause));
        };
        tokio::time::sleep(delay).await;
        if let Some(id) = &self.last_id {
            let options = &mut self.call.options;
            let headers = &mut options.headers;
            headers.retain(|(name, _)| !name.eq_ignore_ascii_case(LAST_EVENT_ID));
            options.header(LAST_EVENT_ID, id);
        }
        self.blocks = blocks(self.call.open::<F>(Wanted::Events).await?.body);
        self.connected_at = Instant::now();
        Ok(())
    }

    /// How long to wait before resuming, if the stream may be resumed.
    fn delay(&mut self) -> Option<Duration> {
        let method: Method = self.call.operation.method.parse().ok()?;
        // With no id to resume from, events would be repeated or lost in silence.
        let has_place = self.last_id.is_some() || !self.has_delivered;
        if !method.is_idempotent() || !has_place || self.call.options.upload.is_some() {
            return None;
        }
        // Only keep-alives carry a connection this long without an event, so it was sound.
        if self.connected_at.elapsed() > self.call.timeout().saturating_mul(2) {
            self.next_delay = None;
        }
        let retry = self.call.transport.retry;
        let next_delay = self
            .next_delay
            .get_or_insert_with(|| Box::new(retry.start()));
        next_delay(self.least_delay)
    }

    /// The event with its data typed, or `None` if it marks the end.
    fn decode<D: Codec, E>(
        &self,
        event: Event<String>,
    ) -> Option<Result<Event<D::Value>, Error<E>>> {
        let kinds = self.call.sequences(Wanted::Events).next()?.items;
        let name = event.event.as_deref().unwrap_or("message");
        let fits = |kind: &Item| kind.event.is_none_or(|own| own == name);
        let variant = kinds.iter().position(fits)?;
        let bytes = Bytes::copy_from_slice(event.data.as_bytes());
        let payload = match kinds[variant].is_json {
            true if event.data == END_MARK => return None,
            true => Payload::Bytes(bytes.clone()),
            false => Payload::Value(event.data.into()),
        };
        Some(match D::decode(variant, payload) {
            Ok(data) => Ok(Event {
                data,
                event: event.event,
                id: event.id,
            }),
            Err(error) => Err(self.head.with_body(bytes).invalid(&error.to_string())),
        })
    }
}

/// Why the bytes of a stream stopped before its end.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error(transparent)]
    Broken(#[from] reqwest::Error),
    #[error("an event is too large")]
    TooLarge,
}

/// The blocks between the blank lines of one connection's body.
fn blocks(connection: Option<Connection>) -> BoxStream<'static, Result<Sse, sse_stream::Error>> {
    let start = (connection, Unfinished::default());
    let chunks = stream::try_unfold(start, |(connection, mut unfinished)| async move {
        let Some(mut connection) = connection else {
            return Ok(None);
        };
        match connection.chunk().await? {
            Some(chunk) => {
                unfinished.count(&chunk)?;
                Ok::<_, Fault>(Some((chunk, (Some(connection), unfinished))))
            }
            None if unfinished.bytes == 0 => Ok(None),
            None => {
                let message = "the body ended within an event";
                Ok(broken(io::Error::new(io::ErrorKind::UnexpectedEof, message)).await?)
            }
        }
    });
    SseByteStream::new(chunks).boxed()
}

/// Counts the bytes of the event that is still arriving. The parser would buffer any number of them,
/// and drop them in silence if the body ended.
#[derive(Default)]
struct Unfinished {
    bytes: usize,
    /// The first byte of the present line, if it has one yet.
    line_start: Option<u8>,
    after_carriage_return: bool,
}

impl Unfinished {
    fn count(&mut self, chunk: &[u8]) -> Result<(), Fault> {
        for &byte in chunk {
            match byte {
                b'\n' if self.after_carriage_return => {}
                b'\n' | b'\r' if self.line_start.is_none() => self.bytes = 0,
                b'\n' | b'\r' => self.line_start = None,
                // A line that starts with a colon is a comment.
                _ => self.bytes += usize::from(*self.line_start.get_or_insert(byte) != b':'),
            }
            self.after_carriage_return = byte == b'\r';
            if self.bytes > MAX_ITEM_BYTES {
                return Err(Fault::TooLarge);
            }
        }
        Ok(())
    }
}
