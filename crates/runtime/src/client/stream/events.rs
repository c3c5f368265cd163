//! Reads server-sent events, and resumes a stream of them that breaks.

use std::io;
use std::time::Duration;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use http::Method;
use sse_stream::{Sse, SseByteStream};
use tokio::time::Instant;

use super::{MAX_ITEM_BYTES, Streaming, Wanted, interrupted, too_large};
use crate::Event;
use crate::client::error::Error;
use crate::client::request::call::Call;
use crate::client::response::Response;
use crate::client::response::connection::{Connection, body_error};
use crate::codec::{Codec, Payload};
use crate::operation::Item;

const LAST_EVENT_ID: &str = "last-event-id";
/// Several APIs end a stream of JSON events with this data, which is not JSON.
const END_MARK: &str = "[DONE]";

/// The wait before asking again for a stream that the server closed, unless it sent `retry`.
const DEFAULT_RECONNECT_DELAY: Duration = Duration::from_secs(3);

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
                    // The stream goes on after an event that does not decode.
                    Ok(event) => Some((reader.decode::<D, _>(event), Some(reader))),
                    Err(error) => Some((Err(error), None)),
                }
            }))
        }))
    }
}

/// Follows one stream of events over as many connections as it takes.
struct Reader {
    call: Call,
    /// The status and headers of the first answer, for errors to keep.
    head: Response<()>,
    /// The kinds of event that the spec declares.
    kinds: &'static [Item],
    /// The blocks of the present connection, each of which ends at a blank line. A block without
    /// data is no event.
    blocks: BoxStream<'static, Result<Sse, sse_stream::Error>>,
    connected_at: Instant,
    last_id: Option<String>,
    has_delivered: bool,
    /// The delay before resuming that the server asked for.
    least_delay: Option<Duration>,
    /// Whether the last answer had a body. With 204, a server says that no more events will come.
    has_body: bool,
    /// The value of `last_id` when the connection last broke. It shows whether the stream has
    /// advanced since.
    id_at_last_break: Option<String>,
    /// Gives the delay before each retry. It starts anew whenever the stream has advanced.
    next_delay: Option<Box<dyn FnMut(Duration) -> Option<Duration> + Send>>,
}

impl Reader {
    fn new(call: Call, head: Response<()>, connection: Option<Connection>) -> Self {
        let sequence = call.sequences(Wanted::Events).next();
        Self {
            call,
            head,
            kinds: sequence.map_or(&[], |sequence| sequence.items),
            has_body: connection.is_some(),
            blocks: blocks(connection),
            connected_at: Instant::now(),
            last_id: None,
            has_delivered: false,
            least_delay: None,
            id_at_last_break: None,
            next_delay: None,
        }
    }

    /// The next event with its data as text, or `None` where the server ends the stream.
    async fn next<F: Codec>(&mut self) -> Result<Option<Event<String>>, Error<F::Value>> {
        loop {
            let Some(block) = self.blocks.next().await else {
                if !(self.call.transport.reconnects_events && self.has_body && self.is_repeatable())
                {
                    break;
                }
                self.connect::<F>(self.least_delay.unwrap_or(DEFAULT_RECONNECT_DELAY))
                    .await?;
                continue;
            };
            match block {
                Ok(block) => match self.event(block) {
                    Some(event) if !self.kind_of(&event).1.is_json => return Ok(Some(event)),
                    Some(event) if event.data == END_MARK => break,
                    // Empty data is no JSON. Servers send it as a heartbeat, or to set the first id.
                    Some(event) if !event.data.trim().is_empty() => return Ok(Some(event)),
                    _ => continue,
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
            self.least_delay = Some(Duration::from_millis(millis));
        }
        if let Some(id) = block.id {
            self.last_id = Some(id).filter(|id| !id.is_empty());
        }
        let mut event = Event::new(block.data?);
        event.event = block.event.filter(|name| !name.is_empty());
        event.id = self.last_id.clone();
        self.has_delivered = true;
        Some(event)
    }

    /// Connects again, or fails with what broke the stream.
    async fn resume<F: Codec>(&mut self, cause: reqwest::Error) -> Result<(), Error<F::Value>> {
        let delay = self.delay().ok_or_else(|| interrupted(cause))?;
        self.connect::<F>(delay).await
    }

    /// Asks for the events after the last one.
    async fn connect<F: Codec>(&mut self, delay: Duration) -> Result<(), Error<F::Value>> {
        tokio::time::sleep(delay).await;
        if let Some(id) = &self.last_id {
            let options = &mut self.call.options;
            let headers = &mut options.headers;
            headers.retain(|(name, _)| !name.eq_ignore_ascii_case(LAST_EVENT_ID));
            options.header(LAST_EVENT_ID, id);
        }
        (self.has_body, self.blocks) = match self.call.open::<F>(Wanted::Events).await {
            Ok(opened) => (opened.body.is_some(), blocks(opened.body)),
            Err(Error::Transport(cause)) => return Err(interrupted(cause)),
            Err(error) => return Err(error),
        };
        self.connected_at = Instant::now();
        Ok(())
    }

    fn is_repeatable(&self) -> bool {
        let method = self.call.operation.method.parse::<Method>();
        method.is_ok_and(|method| method.is_idempotent()) && self.call.options.upload.is_none()
    }

    /// How long to wait before resuming, if the stream may be resumed.
    fn delay(&mut self) -> Option<Duration> {
        // With no id to resume from, events would be repeated or lost in silence.
        let knows_position = self.last_id.is_some() || !self.has_delivered;
        if !knows_position || !self.is_repeatable() {
            return None;
        }
        // A server that ignores `Last-Event-ID` and breaks at the same event again has not advanced.
        let has_advanced = self.last_id != self.id_at_last_break;
        self.id_at_last_break.clone_from(&self.last_id);
        // A connection that stayed open for two timeouts must have had keep-alives. So it counts as
        // one that worked, even with no event, and the retries start anew.
        let was_kept_alive = self.connected_at.elapsed() > self.call.timeout().saturating_mul(2);
        if has_advanced || was_kept_alive {
            self.next_delay = None;
        }
        // The server's own delay may be longer than the policy's time, so then only its count applies.
        let retry = match self.least_delay {
            Some(_) => self.call.transport.retry.with_max_elapsed(Duration::MAX),
            None => self.call.transport.retry,
        };
        let next_delay = self
            .next_delay
            .get_or_insert_with(|| Box::new(retry.start()));
        next_delay(self.least_delay.unwrap_or_default())
    }

    /// The declared kind that an event's name selects, with its index among the kinds.
    fn kind_of(&self, event: &Event<String>) -> (usize, Item) {
        let name = event.event.as_deref().unwrap_or("message");
        let mut kinds = self.kinds.iter().copied().enumerate();
        let found = kinds.find(|(_, kind)| kind.event.is_none_or(|own| own == name));
        found.unwrap_or((0, Item::TEXT))
    }

    /// The event with its data in the type of its kind.
    fn decode<D: Codec, E>(&self, event: Event<String>) -> Result<Event<D::Value>, Error<E>> {
        let (variant, kind) = self.kind_of(&event);
        let bytes = Bytes::copy_from_slice(event.data.as_bytes());
        let payload = match kind.is_json {
            true => Payload::Bytes(bytes.clone()),
            false => Payload::Value(event.data.into()),
        };
        match D::decode(variant, payload) {
            Ok(data) => Ok(Event {
                data,
                event: event.event,
                id: event.id,
            }),
            Err(error) => Err(self.head.with_body(bytes).invalid(&error.to_string())),
        }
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
    let start = (connection, PartialEvent::default());
    let chunks = stream::try_unfold(start, |(connection, mut partial)| async move {
        let Some(mut connection) = connection else {
            return Ok(None);
        };
        match connection.chunk().await? {
            Some(chunk) => {
                partial.count(&chunk)?;
                Ok::<_, Fault>(Some((chunk, (Some(connection), partial))))
            }
            None if partial.bytes == 0 => Ok(None),
            None => {
                let message = "the body ended within an event".to_owned();
                Err(body_error(io::ErrorKind::UnexpectedEof, message)
                    .await
                    .into())
            }
        }
    });
    // A byte that is not UTF-8 becomes U+FFFD, as the standard says. The parser would stop at it.
    let mut decoder = encoding_rs::UTF_8.new_decoder_without_bom_handling();
    let texts = chunks.map_ok(move |chunk| {
        let room = decoder.max_utf8_buffer_length(chunk.len());
        let mut text = String::with_capacity(room.unwrap_or_default());
        let _ = decoder.decode_to_string(&chunk, &mut text, false);
        Bytes::from(text)
    });
    SseByteStream::new(texts).boxed()
}

/// Counts the bytes of the event that is still arriving. The parser would buffer any number of them,
/// and drop them in silence if the body ended.
#[derive(Default)]
struct PartialEvent {
    bytes: usize,
    /// The first byte of the present line, if it has one yet.
    line_start: Option<u8>,
    after_carriage_return: bool,
}

impl PartialEvent {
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
