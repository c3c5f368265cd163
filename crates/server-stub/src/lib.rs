//! Service traits and dropshot endpoints for the Astra Control hook, entitlement and notification API.
//!
//! Implement [`Authenticate`] and the trait of each tag that you want to serve, then hand the service to
//! [`Api`]. A method is called only with an authenticated caller and a request that the spec allows.
//! This is the `in_memory` example, which also calls itself with the generated client:
//!
//! ```no_run
#![doc = include_str!("../examples/in_memory.rs")]
//! ```

#[rustfmt::skip]
mod generated;

pub use generated::*;
