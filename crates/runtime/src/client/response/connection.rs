//! Reads an answer's body from its connection, and notices when the server falls silent.

use std::io;
use std::time::Duration;

use bytes::{Bytes, BytesMut};

/// How much is kept of a body that came in place of the one asked for, such as that of a 500.
pub(crate) const MAX_UNWANTED_BYTES: usize = 16 << 20;

/// A body that is still arriving.
pub(crate) struct Connection {
    response: reqwest::Response,
    max_silence: Duration,
}

impl Connection {
    pub(crate) fn new(response: reqwest::Response, max_silence: Duration) -> Self {
        Self {
            response,
            max_silence,
        }
    }

    /// The next bytes, or `None` at the body's end.
    pub(crate) async fn chunk(&mut self) -> reqwest::Result<Option<Bytes>> {
        match tokio::time::timeout(self.max_silence, self.response.chunk()).await {
            Ok(chunk) => chunk,
            Err(_) => Err(silence_error(self.max_silence).await),
        }
    }

    /// Whether the server stated the body's length. A compressed body has none once it is unpacked.
    pub(crate) fn has_length(&self) -> bool {
        self.response.content_length().is_some()
    }

    /// The body, or its first `max_bytes`, and whether that is all of it.
    pub(crate) async fn read_up_to(mut self, max_bytes: usize) -> reqwest::Result<(Bytes, bool)> {
        let mut bytes = BytesMut::new();
        while let Some(chunk) = self.chunk().await? {
            let room = max_bytes - bytes.len();
            bytes.extend_from_slice(&chunk[..chunk.len().min(room)]);
            if chunk.len() > room {
                return Ok((bytes.freeze(), false));
            }
        }
        Ok((bytes.freeze(), true))
    }

    /// Reads a body that came in place of the stream that was asked for, so that the error can hold
    /// it. That body may itself never end, so reading stops after `max_silence` or
    /// `MAX_UNWANTED_BYTES`, with what has arrived by then.
    pub(crate) async fn read_unwanted(mut self) -> reqwest::Result<Bytes> {
        let mut bytes = BytesMut::new();
        let read = async {
            while bytes.len() < MAX_UNWANTED_BYTES
                && let Some(chunk) = self.response.chunk().await?
            {
                bytes.extend_from_slice(&chunk);
            }
            Ok(())
        };
        match tokio::time::timeout(self.max_silence, read).await {
            Ok(Err(error)) => Err(error),
            Err(_) if bytes.is_empty() => Err(silence_error(self.max_silence).await),
            _ => Ok(bytes.freeze()),
        }
    }
}

/// A `reqwest::Error` with this cause. Callers ask such errors `is_timeout`, but reqwest has no public
/// constructor for them, so this has it read a body that fails.
pub(crate) async fn body_error(kind: io::ErrorKind, message: String) -> reqwest::Error {
    let chunk = Err::<Bytes, _>(io::Error::new(kind, message));
    let body = reqwest::Body::wrap_stream(futures::stream::iter([chunk]));
    let mut response = reqwest::Response::from(http::Response::new(body));
    let outcome = response.chunk().await;
    outcome.expect_err("the body's only chunk is an error")
}

pub(crate) async fn silence_error(max_silence: Duration) -> reqwest::Error {
    let message = format!("no byte was sent or received for {max_silence:?}");
    body_error(io::ErrorKind::TimedOut, message).await
}
