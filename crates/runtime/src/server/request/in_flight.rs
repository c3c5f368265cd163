//! Counts the requests that are in the service's methods, and refuses those over the limit.

use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::server::problem::{Problem, Refusal};

/// One request's share of [`Limits::with_in_flight`](crate::server::Limits::with_in_flight). It starts empty, and
/// is taken once the body has arrived. The exchange and its streamed body each hold a clone.
#[derive(Clone)]
pub(crate) struct InFlightSlot {
    free_slots: Arc<Semaphore>,
    permit: Arc<Mutex<Option<OwnedSemaphorePermit>>>,
}

impl InFlightSlot {
    pub(crate) fn new(free_slots: &Arc<Semaphore>) -> Self {
        Self {
            free_slots: Arc::clone(free_slots),
            permit: Arc::default(),
        }
    }

    /// Counts the request as in flight, or refuses it with 503.
    pub(crate) fn take(&self) -> Result<(), Problem> {
        let detail = "Too many requests are in flight. Try again shortly.";
        let permit = Arc::clone(&self.free_slots).try_acquire_owned();
        let permit = permit.map_err(|_| Refusal::Overloaded.detail(detail))?;
        self.set(Some(permit));
        Ok(())
    }

    pub(crate) fn release(&self) {
        self.set(None);
    }

    fn set(&self, permit: Option<OwnedSemaphorePermit>) {
        *self.permit.lock().unwrap_or_else(PoisonError::into_inner) = permit;
    }
}
