//! What all the requests of one API share.

use std::collections::HashMap;
use std::sync::Arc;

use http::HeaderMap;
use tokio::sync::Semaphore;

use super::limits::Limits;
use super::one_way::OneWayFields;
use super::problem::ProblemFormat;
use crate::operation::Operation;
use crate::schemas::{Fault, Schemas};

/// Finds the faults of a query that no schema can express. It is given the operation's id, and the
/// query's names and values.
pub type QueryRules = fn(&str, &[(String, String)]) -> Vec<Fault>;

/// What the spec says of the API as a whole, and what its service has chosen.
pub(crate) struct Settings {
    pub(crate) schemas: Arc<Schemas>,
    pub(crate) read_only: OneWayFields,
    pub(crate) write_only: OneWayFields,
    /// The schemas as they apply to replies, if those are checked.
    pub(crate) reply_schemas: Option<Schemas>,
    pub(crate) problems: ProblemFormat,
    pub(crate) limits: Limits,
    /// The spec's limit for the bodies of all operations.
    pub(crate) spec_body_bytes: usize,
    /// The body limits that the service set for single operations, by operation id.
    pub(crate) body_bytes: HashMap<&'static str, usize>,
    pub(crate) public_url: Option<String>,
    pub(crate) query_rules: QueryRules,
    pub(crate) in_flight: Arc<Semaphore>,
    pub(crate) response_headers: HeaderMap,
    pub(crate) ignores_unknown_query: bool,
}

impl Settings {
    pub(crate) fn new(schemas: Arc<Schemas>, problems: ProblemFormat, body_bytes: usize) -> Self {
        Self {
            read_only: OneWayFields::read_only(&schemas),
            write_only: OneWayFields::write_only(&schemas),
            schemas,
            reply_schemas: None,
            problems,
            limits: Limits::default(),
            spec_body_bytes: body_bytes,
            body_bytes: HashMap::new(),
            public_url: None,
            query_rules: |_, _| Vec::new(),
            in_flight: Arc::new(Semaphore::new(0)),
            response_headers: HeaderMap::new(),
            ignores_unknown_query: false,
        }
    }

    /// The size limit of an operation's body. In order of precedence: `Api::max_body_bytes`, the
    /// operation's `x-max-body-bytes`, `Limits::with_body_bytes`, and the spec's limit for all.
    pub(crate) fn max_body_bytes(&self, operation: &Operation) -> usize {
        (self.body_bytes.get(operation.id).copied())
            .or(operation.max_body_bytes)
            .or(self.limits.body_bytes)
            .unwrap_or(self.spec_body_bytes)
    }
}
