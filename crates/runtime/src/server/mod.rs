//! The request pipeline under generated server stubs.
//!
//! A request goes one way: dropshot, route, authenticate, negotiate, check, decode, the
//! implementer's method, encode.

mod host;
mod limits;
mod list_fields;
mod negotiate;
mod problem;
mod request;
mod response;
mod router;
mod service;
mod spec;

pub use dropshot;
pub use http;
pub use limits::Limits;
pub use problem::Problem;
pub use request::auth::{AuthRequest, Authenticate};
pub use request::context::QueryRules;
pub use request::receive::IncomingBody;
pub use response::reply::{Failure, Reply};

pub use crate::schemas::Fault;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::host::dropshot::describe::Endpoint;
    pub use super::list_fields::{Field, Holds, Schema};
    pub use super::negotiate::preferred_sequence;
    pub use super::problem::{Refusal, not_implemented};
    pub use super::request::decode::{Input, Request};
    pub use super::response::stream::BoxError;
    pub use super::router::Router;
    pub use super::spec::Spec;
}
