//! The request pipeline under generated server stubs.
//!
//! A host hands each request to the service, which routes it. It is then authenticated, checked and
//! decoded (`request`), given to the implementer's method, and the reply is encoded (`response`).
//! Only `host::dropshot` knows dropshot; the rest knows `http` and tower.

mod body;
mod host;
mod limits;
mod list_fields;
mod log;
mod negotiate;
mod one_way;
mod problem;
mod request;
mod response;
mod router;
mod service;
mod settings;
mod spec;

pub use body::ApiBody;
pub use dropshot;
pub use host::dropshot::hide_queries;
pub use http;
pub use limits::Limits;
pub use problem::{Problem, ProblemKind};
pub use request::auth::{AuthRequest, Authenticate};
pub use request::context::CallContext;
pub use request::incoming_body::IncomingBody;
pub use response::problem::ProblemAnswer;
pub use response::reply::{Failure, Reply};
pub use service::layer::{ApiLayer, ApiService};
pub use settings::QueryRules;

pub use crate::schemas::Fault;

/// What only generated code names.
#[doc(hidden)]
pub mod support {
    pub use futures::Stream;

    pub use super::body::BoxError;
    pub use super::host::dropshot::Endpoint;
    pub use super::list_fields::{Field, Holds, Schema};
    pub use super::negotiate::preferred_sequence;
    pub use super::problem::{ProblemKind as Refusal, not_implemented};
    pub use super::request::decode::{Input, Request, parameter_default};
    pub use super::response::reply::failure;
    pub use super::router::Router;
    pub use super::spec::Spec;
    pub use super::{ApiLayer, CallContext, ProblemAnswer};
}
