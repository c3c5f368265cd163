//! The transport under a generated client: credentials, retries, decoding and errors.

mod builder;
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
    pub use progenitor_client::{QueryParam, encode_path};

    pub use super::builder::Parts;
    pub use super::encode::{MoreMethods, WithContent, parameter_pairs, parameter_text};
    pub use super::paging::walk;
    pub use super::transport::Transport;
}
