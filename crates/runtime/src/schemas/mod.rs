//! Checks values against the spec's schemas, and words the faults.
//!
//! The jsonschema crate judges each keyword that looks at one value, such as `pattern`. The keywords
//! that lead to other schemas are followed here, because that crate compiles a schema again for each
//! one that reaches it, and takes exponential time to explain a fault inside recursive alternatives.

mod assertion;
mod explain;
mod judge;
mod rule;

use std::collections::HashMap;
use std::sync::OnceLock;

use serde_json::{Map, Value};

use assertion::Assertions;
pub use assertion::ECMA_PATTERN;
pub use explain::Fault;
use judge::Judge;
use rule::{Compiler, Rule};

struct Named {
    schema: Value,
    /// Compiled when a value first reaches it, which keeps a server's start quick.
    rules: OnceLock<Result<Vec<Rule>, String>>,
    #[cfg(feature = "server")]
    is_text: OnceLock<bool>,
}

/// JSON Schemas by name, which refer to each other as `#/$defs/NAME`.
pub struct Schemas {
    indexes: HashMap<String, usize>,
    named: Vec<Named>,
    assertions: Assertions,
}

impl Schemas {
    /// Takes the schemas, compiling none yet.
    pub fn new(schemas: Map<String, Value>) -> Self {
        let entry = |(index, (name, schema))| {
            let named = Named {
                schema,
                rules: OnceLock::new(),
                #[cfg(feature = "server")]
                is_text: OnceLock::new(),
            };
            ((name, index), named)
        };
        let (indexes, named) = schemas.into_iter().enumerate().map(entry).unzip();
        Self {
            indexes,
            named,
            assertions: Assertions::default(),
        }
    }

    /// The schema of this name.
    #[cfg(feature = "server")]
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.named[*self.indexes.get(name)?].schema)
    }

    /// Whether the schema of this name allows only strings. `find_out` is asked the first time.
    #[cfg(feature = "server")]
    pub(crate) fn is_text(&self, name: &str, find_out: impl FnOnce() -> bool) -> bool {
        let index = self.indexes.get(name);
        index.is_some_and(|index| *self.named[*index].is_text.get_or_init(find_out))
    }

    /// Whether a value passes one keyword, such as a `pattern`.
    #[cfg(feature = "server")]
    pub(crate) fn keyword_allows(
        &self,
        keyword: &'static str,
        argument: &Value,
        value: &Value,
    ) -> bool {
        (self.assertions.get(keyword, argument)).is_ok_and(|assertion| assertion.allows(value))
    }

    /// The faults of a value, up to a hundred. With no usable schema nothing passes.
    pub fn check(&self, name: &str, value: &Value) -> Vec<Fault> {
        self.check_counting(name, value).0
    }

    /// As [`Self::check`], and how many times a schema was applied to a part of the value.
    pub fn check_counting(&self, name: &str, value: &Value) -> (Vec<Fault>, usize) {
        let unusable = |reason| vec![Fault::new("", format!("cannot be checked: {reason}"))];
        let Some(&index) = self.indexes.get(name) else {
            return (unusable(&format!("the spec has no schema named {name}")), 0);
        };
        let rules_of = |index| self.rules(index);
        let mut judge = Judge::new(&rules_of);
        let faults = match judge.follow(index, value) {
            true => Vec::new(),
            false => explain::faults(&mut judge, index, value),
        };
        (judge.unusable.map_or(faults, unusable), judge.steps)
    }

    /// Says why a schema cannot be checked against, if it cannot.
    pub fn compile(&self, schema: &Value) -> Result<(), String> {
        self.compiler().compile(schema).map(drop)
    }

    fn rules(&self, index: usize) -> &Result<Vec<Rule>, String> {
        let Named { schema, rules, .. } = &self.named[index];
        rules.get_or_init(|| self.compiler().compile(schema))
    }

    fn compiler(&self) -> Compiler<'_> {
        Compiler {
            indexes: &self.indexes,
            assertions: &self.assertions,
        }
    }
}
