//! Finds the operation of a request.

pub(super) mod template;
