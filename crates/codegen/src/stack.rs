//! Runs the stages on a stack that is large enough for any document.

use crate::diagnostics::{Diagnostics, generator_fault};

/// The most deeply nested document that is allowed needs more stack than a thread has by default.
pub(crate) const LARGE_STACK_BYTES: usize = 256 << 20;

pub(crate) fn on_large_stack_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(LARGE_STACK_BYTES)
            .spawn_scoped(scope, work)
            .map_err(Diagnostics::general)?;
        thread
            .join()
            .unwrap_or_else(|_| Err(generator_fault("it stopped")))
    })
}
