//! Reads a request: its credentials, its parameters and its body, in that order.

pub(super) mod arrival;
pub(super) mod auth;
pub(super) mod check;
pub(super) mod context;
pub(super) mod decode;
pub(super) mod expected_type;
mod form;
pub(super) mod incoming_body;
mod key_tree;
mod parameters;
mod parse_body;
mod query;
mod receive;
