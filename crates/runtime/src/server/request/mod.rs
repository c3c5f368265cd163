//! Reads a request: its credentials, its parameters and its body, in that order.

pub(super) mod auth;
pub(super) mod check;
pub(super) mod context;
pub(super) mod decode;
pub(super) mod expected_type;
pub(super) mod form;
pub(super) mod in_flight;
pub(super) mod key_tree;
pub(super) mod parameters;
pub(super) mod parse_body;
pub(super) mod query;
pub(super) mod receive;
