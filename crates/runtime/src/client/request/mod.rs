//! Writes a request from a builder's fields.

mod body;
pub(super) mod call;
mod encode;
pub(super) mod options;
