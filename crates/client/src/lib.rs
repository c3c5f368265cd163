//! A client for the Astra Control hook, entitlement and notification API.

#[rustfmt::skip]
mod generated;

pub use astra_runtime::text;
pub use generated::*;
