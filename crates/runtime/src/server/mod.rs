//! The request pipeline under generated server stubs.
//!
//! A request goes one way: dropshot, route, authenticate, negotiate, check, decode, the
//! implementer's method, encode.

mod auth;
mod body;
mod describe;
mod dispatch;
mod exchange;
mod expected;
mod fields;
mod form;
mod head;
mod in_flight;
mod incoming;
mod input;
mod limits;
mod negotiate;
mod outgoing;
mod parameters;
mod problem;
mod query;
mod received;
mod reply;
mod respond;
mod router;
mod routes;
mod spec;

pub use auth::{AuthRequest, Authenticate};
pub use dropshot;
pub use head::QueryRules;
pub use http;
pub use incoming::IncomingBody;
pub use limits::Limits;
pub use problem::Problem;
pub use reply::{Failure, Reply};

pub use crate::schemas::Fault;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::describe::Endpoint;
    pub use super::fields::{Field, Holds, Schema};
    pub use super::input::{Input, Request};
    pub use super::negotiate::preferred_sequence;
    pub use super::outgoing::BoxError;
    pub use super::problem::{Refusal, not_implemented};
    pub use super::router::Router;
    pub use super::spec::Spec;
}
