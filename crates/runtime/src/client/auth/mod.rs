//! A client's secrets, and the tokens that it gets for them.

pub(super) mod credentials;
pub(super) mod oauth;
pub(super) mod tokens;
