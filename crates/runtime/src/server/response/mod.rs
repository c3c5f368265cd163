//! Writes the answer to a request.

pub(super) mod encode;
pub(super) mod reply;
pub(super) mod stream;
