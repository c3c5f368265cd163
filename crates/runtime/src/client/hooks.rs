//! The caller's functions that run before and after each attempt.

use std::time::Duration;

use futures::future::BoxFuture;
use http::{HeaderMap, StatusCode};

use super::error::BoxError;

/// A request that is about to be sent, credentials included. It has no `Debug`, so that those cannot be
/// logged by accident.
#[non_exhaustive]
pub struct Attempt {
    /// The spec's `operationId`.
    pub operation_id: &'static str,
    /// 1 for the first attempt of a call, 2 for the next.
    pub number: usize,
    /// What will be sent. A hook may change it.
    pub request: reqwest::Request,
}

/// How an attempt ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The spec's `operationId`.
    pub operation_id: &'static str,
    /// 1 for the first attempt of a call, 2 for the next.
    pub number: usize,
    /// The answer's status, or `None` if no complete answer came.
    pub status: Option<StatusCode>,
    /// The answer's headers.
    pub headers: HeaderMap,
    /// The time to the answer's last byte, or to its headers if it is streamed.
    pub elapsed: Duration,
}

type Hook<In, Out> = Box<dyn Fn(In) -> BoxFuture<'static, Out> + Send + Sync>;

/// Each list runs in the order in which its hooks were added.
#[derive(Default)]
pub(super) struct Hooks {
    pub(super) before: Vec<Hook<Attempt, Result<Attempt, BoxError>>>,
    pub(super) after: Vec<Hook<Outcome, ()>>,
}
