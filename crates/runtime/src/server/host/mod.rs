//! The servers that need an adapter to host the stubs. One that speaks tower needs none.

pub(super) mod dropshot;
