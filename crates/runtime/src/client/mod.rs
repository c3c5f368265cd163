//! The transport under a generated client: credentials, retries, decoding and errors.

mod builder;
mod call;
mod credentials;
mod encode;
mod error;
mod paging;
mod response;
mod retry;
mod transport;

pub use builder::{BuildError, ClientBuilder};
pub use error::{Error, ErrorResponse};
pub use reqwest;
pub use response::Response;
pub use retry::Retry;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::call::Call;
    pub use super::paging::walk;
    pub use super::transport::Transport;
}
