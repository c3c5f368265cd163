//! Writes the answer to a request: a method's reply, or a problem.

pub(super) mod check;
mod encode;
pub(super) mod problem;
pub(super) mod reply;
mod stream;
