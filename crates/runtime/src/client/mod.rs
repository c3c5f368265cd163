//! The transport under a generated client: credentials, retries, streams, decoding and errors.

mod attempt;
mod builder;
mod call;
mod connection;
mod credentials;
mod decode;
mod encode;
mod error;
mod events;
mod hooks;
mod items;
mod oauth;
mod options;
mod page;
mod paging;
mod request_body;
mod response;
mod retry;
mod streaming;
mod tokens;
mod transport;

pub use builder::{BuildError, ClientBuilder};
pub use error::{BoxError, Error, ErrorResponse};
pub use hooks::{Attempt, Outcome};
pub use oauth::ClientCredentials;
pub use reqwest;
pub use response::Response;
pub use retry::Retry;
pub use streaming::Streaming;
pub use tokens::{Token, TokenRequest};

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::call::Call;
    pub use super::options::CallOptions;
    pub use super::transport::Transport;
}
