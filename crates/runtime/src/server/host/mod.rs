//! The servers that can host the stubs.

pub(super) mod dropshot;
