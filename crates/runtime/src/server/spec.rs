//! What generated code says of its API as a whole.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::host::dropshot::Endpoint;
use super::problem::{ProblemFormat, ProblemKind};
use crate::ProblemType;
use crate::schemas::Schemas;

/// What the spec says of the API as a whole.
pub struct Spec {
    pub(super) endpoints: &'static [&'static [Endpoint]],
    pub(super) body_bytes: usize,
    pub(super) problems: ProblemFormat,
    schemas_json: &'static str,
    schemas: OnceLock<Arc<Schemas>>,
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
            problems: ProblemFormat::NONE,
            schemas_json,
            schemas: OnceLock::new(),
        }
    }

    /// Sets how problems are written.
    pub const fn problems(
        mut self,
        correlation_field: &'static str,
        status_as_string: bool,
        refusals: &'static [(ProblemKind, ProblemType)],
    ) -> Self {
        self.problems = ProblemFormat {
            refusals,
            correlation_field,
            status_as_string,
        };
        self
    }

    /// The spec's schemas, parsed on first use.
    pub fn schemas(&self) -> &Arc<Schemas> {
        self.schemas
            .get_or_init(|| Arc::new(Schemas::new(self.definitions())))
    }

    /// Panics if the generated file does not parse, since no request could be checked. `Api::new` calls
    /// this, so such a server stops before it listens.
    pub(super) fn definitions(&self) -> Map<String, Value> {
        #[derive(Deserialize)]
        struct Bundle {
            #[serde(rename = "$defs")]
            definitions: Map<String, Value>,
        }
        match serde_json::from_str::<Bundle>(self.schemas_json) {
            Ok(bundle) => bundle.definitions,
            Err(error) => {
                panic!("the stubs' schemas.json cannot be read: {error}; generate them again")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[should_panic = "schemas.json cannot be read: recursion limit exceeded"]
    fn schemas_that_do_not_parse_are_not_taken_for_none() {
        let deep = format!(
            "{{\"$defs\":{}true{}",
            "{\"not\":".repeat(200),
            "}".repeat(201)
        );
        super::Spec::new(&[], deep.leak(), 0).schemas();
    }
}
