use serde::de::DeserializeOwned;
use serde_json::Value;

use super::problem::Problem;
use super::{body, parameters};
use crate::codec::{Codec, Payload};
use crate::operation::{Location, Operation};
use crate::schemas::Fault;

/// The typed request of one operation.
pub trait Request: Sized + Send + 'static {
    /// The operation.
    const OPERATION: &'static Operation;
    /// Encodes what the operation answers on success.
    type Success: Codec;
    /// Encodes the error bodies that the operation declares.
    type Failure: Codec;

    /// Takes the request's fields from its checked input.
    fn decode(input: &mut Input) -> Result<Self, Problem>;
}

/// A request's parameters and body, checked against the spec but not yet typed.
pub struct Input {
    pub(super) operation: &'static Operation,
    pub(super) parameters: Vec<Value>,
    pub(super) body: Option<(usize, Payload)>,
}

impl Input {
    /// Takes a parameter. `T` is an `Option` for one that may be absent.
    pub fn parameter<T: DeserializeOwned>(
        &mut self,
        location: Location,
        name: &str,
    ) -> Result<T, Problem> {
        let mut given = self.operation.parameters.iter().zip(&mut self.parameters);
        let (parameter, value) = given
            .find(|(parameter, _)| parameter.location == location && parameter.name == name)
            .ok_or_else(|| Problem::internal(format!("the operation has no parameter {name}")))?;
        serde_json::from_value(value.take()).map_err(|error| {
            parameters::refusal(parameter, vec![Fault::new(name, error.to_string())])
        })
    }

    /// Takes a body that may be absent.
    pub fn optional_body<C: Codec>(&mut self) -> Result<Option<C::Value>, Problem> {
        let decoded = self
            .body
            .take()
            .map(|(variant, payload)| C::decode(variant, payload));
        decoded
            .transpose()
            .map_err(|error| body::invalid(vec![Fault::new(error.path, error.reason)]))
    }

    /// Takes a required body.
    pub fn body<C: Codec>(&mut self) -> Result<C::Value, Problem> {
        self.optional_body::<C>()?
            .ok_or_else(|| body::invalid(vec![Fault::new("", "is required")]))
    }
}
