//! What generated models, clients and server stubs call at run time.
//!
//! Depend on the generated crates instead: they re-export what a program needs from here. The
//! `client` feature adds the transport of generated clients, and `server` the request pipeline of
//! generated stubs.

#[doc(hidden)]
pub mod adapter;
mod base64_text;
#[cfg(any(feature = "client", feature = "server"))]
mod charset;
#[cfg(feature = "client")]
pub mod client;
#[doc(hidden)]
pub mod codec;
mod event;
mod excerpt;
mod file;
#[doc(hidden)]
pub mod object;
#[doc(hidden)]
pub mod operation;
mod problem_type;
mod response_header;
#[cfg(feature = "schemas")]
#[doc(hidden)]
pub mod schemas;
#[cfg(feature = "server")]
pub mod server;
pub mod text;
#[doc(hidden)]
pub mod union;

pub use base64_text::{Base64, Base64Error};
pub use bytes::Bytes;
pub use event::Event;
pub use file::File;
pub use problem_type::ProblemType;
pub use response_header::{InvalidHeader, ResponseHeader};
