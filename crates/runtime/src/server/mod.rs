//! The request pipeline under generated server stubs.
//!
//! A request goes one way: dropshot, route, authenticate, negotiate, check, decode, the
//! implementer's method, encode.

mod auth;
mod body;
mod describe;
mod exchange;
mod fields;
mod input;
mod limits;
mod negotiate;
mod parameters;
mod problem;
mod reply;
mod router;
mod routes;
mod spec;
mod text_values;

pub use auth::{AuthRequest, Authenticate};
pub use dropshot;
pub use exchange::QueryRules;
pub use http;
pub use limits::Limits;
pub use problem::Problem;
pub use reply::{Failure, Reply};

pub use crate::schemas::Fault;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use super::describe::Endpoint;
    pub use super::fields::{Field, Holds, Schema};
    pub use super::input::{Input, Request};
    pub use super::problem::{Refusal, not_implemented};
    pub use super::router::Router;
    pub use super::spec::Spec;
}
