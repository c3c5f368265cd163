use std::time::{Duration, Instant, SystemTime};

use backon::{BackoffBuilder, ExponentialBuilder};
use http::header::RETRY_AFTER;
use http::{HeaderMap, Method, StatusCode};

/// When a failed request is sent again.
///
/// A request that could not connect is always retried. An idempotent one is also retried after a
/// broken connection, a timeout, or a 429, 502, 503 or 504. A POST or PATCH that may have arrived
/// never is. Delays double, with jitter, and are never shorter than `Retry-After`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Retry {
    max_retries: usize,
    first_delay: Duration,
    max_elapsed: Duration,
}

impl Default for Retry {
    /// Up to 4 retries within 30 seconds, the first after 200 to 400 ms.
    fn default() -> Self {
        Self {
            max_retries: 4,
            first_delay: Duration::from_millis(200),
            max_elapsed: Duration::from_secs(30),
        }
    }
}

impl Retry {
    /// Sends each request once.
    pub fn never() -> Self {
        Self::default().with_max_retries(0)
    }

    /// Sets how many times a request may be repeated.
    pub fn with_max_retries(self, max_retries: usize) -> Self {
        Self {
            max_retries,
            ..self
        }
    }

    /// Sets the shortest delay before the first retry.
    pub fn with_first_delay(self, first_delay: Duration) -> Self {
        Self {
            first_delay,
            ..self
        }
    }

    /// Sets how long after the first attempt the last one may start.
    pub fn with_max_elapsed(self, max_elapsed: Duration) -> Self {
        Self {
            max_elapsed,
            ..self
        }
    }

    /// Starts the clock. The result gives the delay before each retry, or `None` to give up.
    pub(super) fn start(self) -> impl FnMut(Duration) -> Option<Duration> + Send + use<> {
        let started = Instant::now();
        let mut backoff = ExponentialBuilder::new()
            .with_min_delay(self.first_delay)
            .with_max_times(self.max_retries)
            .with_jitter()
            .build();
        move |least_delay| {
            let delay = backoff.next()?.max(least_delay);
            (started.elapsed().saturating_add(delay) <= self.max_elapsed).then_some(delay)
        }
    }
}

/// The least time to wait before repeating a request that got this answer, if it may be repeated.
pub(super) fn after_response(
    method: &Method,
    status: StatusCode,
    headers: &HeaderMap,
) -> Option<Duration> {
    let transient = matches!(status.as_u16(), 429 | 502..=504);
    (transient && method.is_idempotent()).then(|| retry_after(headers).unwrap_or_default())
}

/// Like [`after_response`], for a request that got no complete answer.
pub(super) fn after_error(method: &Method, error: &reqwest::Error) -> Option<Duration> {
    let repeatable = error.is_connect()
        || (method.is_idempotent() && !error.is_builder() && !error.is_redirect());
    (repeatable && !is_tls_refusal(error)).then_some(Duration::ZERO)
}

/// Whether TLS refused the server, as for an untrusted certificate, which no retry would mend.
///
/// The TLS layer reports that as an I/O error of the kind `InvalidData`, inside further I/O errors.
/// Their `source` skips the error that they wrap, so this uses `get_ref` on them.
fn is_tls_refusal(error: &(dyn std::error::Error + 'static)) -> bool {
    match error.downcast_ref::<std::io::Error>() {
        Some(io) if io.kind() == std::io::ErrorKind::InvalidData => true,
        Some(io) => io.get_ref().is_some_and(|inner| is_tls_refusal(inner)),
        None => error.source().is_some_and(is_tls_refusal),
    }
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(RETRY_AFTER)?.to_str().ok()?.trim();
    // The standard has only whole seconds, but some servers write `2.0`.
    match text.parse::<f64>() {
        Ok(seconds) => {
            (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        Err(_) => httpdate::parse_http_date(text)
            .ok()?
            .duration_since(SystemTime::now())
            .ok(),
    }
}
