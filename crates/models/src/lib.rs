//! The types of the Astra Control hook, entitlement and notification API, shared by client and server.
//!
//! Structs and enums can grow, so give each `match` a last arm. To build a struct, name its required
//! fields in the struct of the same name under [`required`], and set the others with `with_…`:
//!
//! ```
//! use astra_models::{HookSourceCreate, required};
//!
//! let script = HookSourceCreate::from(required::HookSourceCreate {
//!     name: "flush".into(),
//!     source: "c3luYwo=".into(),
//! })
//! .with_description("Runs sync.");
//! assert_eq!(script.name, "flush");
//! ```
//!
//! Unknown fields are skipped, and unknown enum values kept. `None` leaves a field out, which an update
//! takes as "keep it", whereas an empty value clears it:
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
