//! What a caller sets on one call beside its parameters.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt};
use http::{HeaderMap, HeaderName};
use tokio::time::Instant;

use crate::client::error::BoxError;
use crate::client::unsendable::{Unsendable, header_value};

/// The headers, timeout and streamed body of one call.
#[derive(Clone, Default)]
pub struct CallOptions {
    pub(crate) headers: Vec<(String, String)>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) upload: Option<Upload>,
}

impl CallOptions {
    /// Adds a header. It is checked when the request is sent.
    pub fn header(&mut self, name: &str, value: &str) {
        self.headers.push((name.to_owned(), value.to_owned()));
    }

    /// Replaces the client's timeout.
    pub fn timeout(&mut self, timeout: Duration) {
        self.timeout = Some(timeout);
    }

    /// Makes these chunks the request's body.
    pub fn body_stream<B: Into<Bytes> + 'static, E: Into<BoxError> + 'static>(
        &mut self,
        chunks: impl Stream<Item = Result<B, E>> + Send + 'static,
    ) {
        self.upload = Some(Upload(Arc::new(Mutex::new(UploadState {
            unsent: Some(chunks.map_ok(Into::into).map_err(Into::into).boxed()),
            last_chunk: None,
        }))));
    }
}

/// Shows no header's value, which may be a secret.
impl fmt::Debug for CallOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.headers.iter().map(|(name, _)| name).collect();
        formatter
            .debug_struct("CallOptions")
            .field("headers", &names)
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}

/// Checks headers that a caller gave as text. `Debug` will not show their values.
pub(crate) fn header_map(headers: &[(String, String)]) -> Result<HeaderMap, Unsendable> {
    let mut map = HeaderMap::new();
    for (name, text) in headers {
        let mut value = header_value(name, text)?;
        value.set_sensitive(true);
        let name = HeaderName::try_from(name)
            .map_err(|_| Unsendable(format!("{name:?} cannot be the name of a header")))?;
        map.append(name, value);
    }
    Ok(map)
}

/// A body that is streamed, and so can be sent only once. Clones of a builder share it.
#[derive(Clone)]
pub(crate) struct Upload(Arc<Mutex<UploadState>>);

struct UploadState {
    unsent: Option<BoxStream<'static, Result<Bytes, BoxError>>>,
    last_chunk: Option<Instant>,
}

impl Upload {
    fn state(&self) -> MutexGuard<'_, UploadState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a request has begun to send it.
    pub(crate) fn is_spent(&self) -> bool {
        self.state().unsent.is_none()
    }

    /// When the connection last took a chunk.
    pub(crate) fn last_chunk(&self) -> Option<Instant> {
        self.state().last_chunk
    }

    /// A body that takes the chunks only when it is first read, so that a request which could not
    /// connect can be repeated.
    pub(crate) fn body(&self) -> reqwest::Body {
        let (upload, mut taken) = (self.clone(), None);
        reqwest::Body::wrap_stream(futures::stream::poll_fn(move |context| {
            if taken.is_none() {
                taken = upload.state().unsent.take();
            }
            let Some(chunks) = &mut taken else {
                return Poll::Ready(Some(Err("another request took the streamed body".into())));
            };
            let chunk = std::task::ready!(chunks.poll_next_unpin(context));
            upload.state().last_chunk = Some(Instant::now());
            Poll::Ready(chunk)
        }))
    }
}
