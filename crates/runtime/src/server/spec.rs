use std::sync::OnceLock;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::host::dropshot::describe::Endpoint;
use super::problem::{ProblemFormat, Refusal};
use crate::ProblemType;
use crate::schemas::Schemas;

/// What the spec says of the API as a whole.
pub struct Spec {
    pub(super) endpoints: &'static [&'static [Endpoint]],
    pub(super) body_bytes: usize,
    pub(super) problems: ProblemFormat,
    schemas_json: &'static str,
    schemas: OnceLock<Schemas>,
}

impl Spec {
    /// `schemas_json` is a JSON Schema with every named schema under `$defs`.
    pub const fn new(
        endpoints: &'static [&'static [Endpoint]],
        schemas_json: &'static str,
        body_bytes: usize,
    ) -> Self {
        Self {
            endpoints,
            body_bytes,
            problems: ProblemFormat {
                refusals: &[],
                correlation_field: "",
                status_as_string: false,
            },
            schemas_json,
            schemas: OnceLock::new(),
        }
    }

    /// Sets how problems are written.
    pub const fn problems(
        mut self,
        correlation_field: &'static str,
        status_as_string: bool,
        refusals: &'static [(Refusal, ProblemType)],
    ) -> Self {
        self.problems = ProblemFormat {
            refusals,
            correlation_field,
            status_as_string,
        };
        self
    }

    /// The spec's schemas, parsed on first use.
    pub fn schemas(&self) -> &Schemas {
        #[derive(Default, Deserialize)]
        struct Bundle {
            #[serde(rename = "$defs")]
            definitions: Map<String, Value>,
        }
        let parse = || {
            serde_json::from_str::<Bundle>(self.schemas_json)
                .unwrap_or_default()
                .definitions
        };
        self.schemas.get_or_init(|| Schemas::new(parse()))
    }
}
