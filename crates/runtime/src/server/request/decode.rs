//! Turns a checked request into its Rust type.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::context::CallContext;
use super::incoming_body::IncomingBody;
use super::parameters::{self, Checked};
use super::parse_body::CheckedBody;
use crate::codec::{Codec, Payload};
use crate::operation::Operation;
use crate::schemas::Fault;
use crate::server::problem::{Problem, invalid_body};

/// The typed request of one operation.
pub trait Request: Sized + Send + 'static {
    /// The operation.
    const OPERATION: &'static Operation;
    /// Whether the method reads the body as it arrives.
    const STREAMS_BODY: bool = false;
    /// Encodes what the operation answers on success.
    type Success: Codec;
    /// Encodes the error bodies that the operation declares.
    type Failure: Codec;

    /// Takes the request's fields from its checked input.
    fn decode(input: &mut Input) -> Result<Self, Problem>;
}

/// A request's parameters and body, checked against the spec but not yet typed.
pub struct Input {
    pub(super) context: CallContext,
    pub(super) parameters: Vec<Checked>,
    pub(super) body: Option<CheckedBody>,
    pub(super) incoming: Option<IncomingBody>,
}

/// A parameter's `default`, from its JSON.
pub fn parameter_default<T: DeserializeOwned>(json: &str) -> T {
    let mut value = serde_json::from_str(json).unwrap_or_default();
    super::expected_type::drop_zero_fractions(&mut value);
    T::deserialize(&value).expect("the generator has checked the default against its schema")
}

impl Input {
    /// The request's context.
    pub fn context(&self) -> CallContext {
        self.context.clone()
    }

    /// Takes the parameter at this index of the operation's table. `T` is an `Option` for one that may
    /// be absent.
    pub fn parameter<T: DeserializeOwned>(&mut self, index: usize) -> Result<T, Problem> {
        let value = self.parameters[index].value.take();
        self.decode(index, value)
    }

    /// The same parameter as the text that the client sent, or as JSON text if it came under several keys
    /// or in brackets. [`Self::parameter`] can still take it afterwards.
    pub fn parameter_text<T: DeserializeOwned>(&self, index: usize) -> Result<T, Problem> {
        let Checked { value, text } = &self.parameters[index];
        let text = match (text, value) {
            (Some(text), _) => text.as_str().into(),
            (None, Value::Null) => Value::Null,
            (None, value) => value.to_string().into(),
        };
        self.decode(index, text)
    }

    fn decode<T: DeserializeOwned>(&self, index: usize, mut value: Value) -> Result<T, Problem> {
        let parameter = &self.context.0.operation.parameters[index];
        // Outside a model, as in a `Vec<i64>`, serde does not take `1.0` for an integer.
        let decoded = T::deserialize(&value).or_else(|_| {
            super::expected_type::drop_zero_fractions(&mut value);
            T::deserialize(&value)
        });
        decoded.map_err(|error| {
            parameters::refusal(
                parameter,
                vec![Fault::new(parameter.name, error.to_string())],
            )
        })
    }

    /// Takes the body of a request that streams it.
    pub fn incoming(&mut self) -> Result<IncomingBody, Problem> {
        let incoming = self.incoming.take();
        incoming.ok_or_else(|| Problem::internal("the body was not left for the method to read"))
    }

    /// Takes a body that may be absent.
    pub fn optional_body<C: Codec>(&mut self) -> Result<Option<C::Value>, Problem> {
        let decoded = self.body.take().map(|body| match body.payload {
            Payload::Value(value) if !body.files.is_empty() => {
                crate::file::lend(body.files, || {
                    C::decode(body.variant, Payload::Value(value.clone()))
                })
            }
            payload => C::decode(body.variant, payload),
        });
        decoded
            .transpose()
            .map_err(|error| invalid_body(vec![Fault::new(error.path, error.reason)]))
    }

    /// Takes a required body.
    pub fn body<C: Codec>(&mut self) -> Result<C::Value, Problem> {
        self.optional_body::<C>()?
            .ok_or_else(|| invalid_body(vec![Fault::new("", "is required")]))
    }
}
