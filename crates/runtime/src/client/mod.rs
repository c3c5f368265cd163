//! The transport under a generated client: credentials, retries, streams, decoding and errors.
//!
//! A call is written by `request`, sent by `send` with the secrets of `auth`, and read by `response`, or
//! piece by piece by `stream` and `paging`.

mod auth;
mod builder;
mod error;
mod hooks;
mod paging;
mod request;
mod response;
mod retry;
mod send;
mod stream;
mod transport;
mod unsendable;

pub use auth::oauth::ClientCredentials;
pub use auth::tokens::{Token, TokenRequest};
pub use builder::{BuildError, ClientBuilder};
pub use error::{BoxError, Error, ErrorResponse};
pub use hooks::{Attempt, Outcome};
pub use reqwest;
pub use response::Response;
pub use retry::Retry;
pub use stream::Streaming;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::request::call::Call;
    pub use super::request::options::CallOptions;
    pub use super::transport::Transport;
}
