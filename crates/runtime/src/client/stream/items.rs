//! Reads a body that is a sequence of JSON values: one on each line, or each after a record separator.

use bytes::{Bytes, BytesMut};
use futures::{StreamExt, stream};
use serde::de::IgnoredAny;

use super::{MAX_ITEM_BYTES, Streaming, Wanted, interrupted, too_large};
use crate::client::error::{Error, Untyped};
use crate::client::request::call::Call;
use crate::client::response::Response;
use crate::client::response::connection::Connection;
use crate::codec::{Codec, Payload};
use crate::operation::Framing;

impl Call {
    /// Sends the request, and decodes each item with `I` as it arrives. A failure is decoded with `F`.
    pub async fn send_items<I: Codec, F: Codec>(
        mut self,
    ) -> Result<Response<Streaming<I::Value, F::Value>>, Error<F::Value>> {
        self.accept_sequences(Wanted::Items);
        let opened = self.open::<F>(Wanted::Items).await?;
        let head = opened.with_body(());
        Ok(opened.map(|connection| {
            let splitter = Splitter::new(head.clone(), connection);
            let texts = stream::try_unfold(splitter, |mut splitter| async move {
                Ok::<_, Untyped>(splitter.next().await?.map(|text| (text, splitter)))
            });
            Streaming::new(texts.map(move |text| {
                let text = text.map_err(Untyped::typed)?;
                I::decode(0, Payload::Bytes(text.clone()))
                    .map_err(|error| head.with_body(text).invalid(&error.to_string()))
            }))
        }))
    }
}

/// Cuts a body into the texts of its items.
struct Splitter {
    head: Response<()>,
    /// `None` once the body has ended.
    connection: Option<Connection>,
    buffer: BytesMut,
    /// How much of the buffer is known to hold no separator.
    searched: usize,
    /// How many bytes `has_whole_value` has parsed for the present item. It parses the whole buffer
    /// each time, so without a limit an item that comes line by line would take quadratic time.
    reparsed_bytes: usize,
    /// What ends an item: a line feed, until the first record separator arrives. From then on only that
    /// ends one, since a record may have several lines.
    separator: u8,
}

impl Splitter {
    fn new(head: Response<()>, connection: Option<Connection>) -> Self {
        Self {
            head,
            connection,
            buffer: BytesMut::new(),
            searched: 0,
            reparsed_bytes: 0,
            separator: b'\n',
        }
    }

    /// The next item's text. White space between items, which servers send to keep a connection alive,
    /// is skipped.
    async fn next(&mut self) -> Result<Option<Bytes>, Untyped> {
        loop {
            let text = self.take_text();
            if text.as_ref().map_or(self.buffer.len(), Bytes::len) > MAX_ITEM_BYTES {
                return Err(too_large(&self.head, "an item"));
            }
            match (text, &mut self.connection) {
                (Some(text), _) if text.trim_ascii().is_empty() => {}
                (Some(text), _) => return Ok(Some(text)),
                (None, None) => return Ok(None),
                (None, Some(connection)) => match connection.chunk().await.map_err(interrupted)? {
                    Some(chunk) => self.buffer.extend_from_slice(&chunk),
                    None => self.connection = None,
                },
            }
        }
    }

    /// Takes the buffer's first text, if all of it has arrived.
    fn take_text(&mut self) -> Option<Bytes> {
        let is_separator = |byte: &u8| [self.separator, Framing::RECORD_SEPARATOR].contains(byte);
        let found = self.buffer[self.searched..].iter().position(is_separator);
        let text = match found {
            Some(offset) => {
                let text = self.buffer.split_to(self.searched + offset);
                self.separator = self.buffer.split_to(1)[0];
                text
            }
            None if self.connection.is_none() && !self.buffer.is_empty() => self.buffer.split(),
            // A separator starts the next record, which may be long in coming. So a record that is
            // complete JSON is given out without waiting for it.
            None if self.has_whole_value() => self.buffer.split(),
            None => {
                self.searched = self.buffer.len();
                return None;
            }
        };
        (self.searched, self.reparsed_bytes) = (0, 0);
        Some(text.freeze())
    }

    fn has_whole_value(&mut self) -> bool {
        if !self.buffer.ends_with(b"\n") || self.reparsed_bytes > MAX_ITEM_BYTES {
            return false;
        }
        self.reparsed_bytes += self.buffer.len();
        serde_json::from_slice::<IgnoredAny>(&self.buffer).is_ok()
    }
}
