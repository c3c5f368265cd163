//! The types of the Astra Control hook, entitlement and notification API, shared by client and server.
//!
//! Structs and enums can grow, so build a struct with `new` and its `with_…` methods, and give each
//! `match` a last arm. Unknown fields are skipped, and unknown enum values kept. `None` leaves a field
//! out, which an update takes as "keep it", whereas an empty value clears it:
//!
//! ```
//! use astra_models::{ExecutionHookUpdate, serde_json};
//!
//! let update = ExecutionHookUpdate::new().with_arguments(vec![]);
//! assert_eq!(
//!     serde_json::to_string(&update)?,
//!     r#"{"type":"application/astra-executionHook","version":"1.3","arguments":[]}"#,
//! );
//! # Ok::<(), serde_json::Error>(())
//! ```

#[rustfmt::skip]
mod generated;

pub use generated::*;
