use std::time::Duration;

/// Bounds on what a server takes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Limits {
    pub(super) body_bytes: Option<usize>,
    pub(super) body_timeout: Duration,
    pub(super) in_flight: usize,
    pub(super) keep_alive: Duration,
}

impl Default for Limits {
    /// The spec's body size, 30 seconds to send a body, 1,024 requests in flight, and a
    /// keep-alive after 15 seconds.
    fn default() -> Self {
        Self {
            body_bytes: None,
            body_timeout: Duration::from_secs(30),
            in_flight: 1024,
            keep_alive: Duration::from_secs(15),
        }
    }
}

impl Limits {
    /// Refuses a larger body with 413, in place of the spec's `x-max-body-bytes` or its default of 1 MiB.
    /// An operation that has a limit of its own keeps that.
    pub fn with_body_bytes(self, body_bytes: usize) -> Self {
        Self {
            body_bytes: Some(body_bytes),
            ..self
        }
    }

    /// Refuses a body that takes longer to arrive with 408. A body that a method streams may take any
    /// time, and this bounds each silence in it.
    pub fn with_body_timeout(self, body_timeout: Duration) -> Self {
        Self {
            body_timeout,
            ..self
        }
    }

    /// Refuses a request with 503 while this many are in the service's methods. A request that is
    /// still arriving does not count, so slow senders cannot crowd others out.
    pub fn with_in_flight(self, in_flight: usize) -> Self {
        Self { in_flight, ..self }
    }

    /// Sends a keep-alive whenever a stream of events or items has been quiet for this long, so that
    /// neither the client nor a proxy takes it for dead.
    pub fn with_keep_alive(self, keep_alive: Duration) -> Self {
        // With no pause at all, a quiet stream would send keep-alives as fast as it could.
        let keep_alive = keep_alive.max(Duration::from_millis(1));
        Self { keep_alive, ..self }
    }
}
