//! Moves a typed body to and from the form that the wire code handles.

use std::marker::PhantomData;

use bytes::Bytes;
use serde_json::Value;

use crate::adapter::{Adapter, Plain, Read, Write};
use crate::operation::Format;

/// A body between its Rust type and the wire.
#[derive(Debug)]
pub enum Payload {
    /// Bytes as they travel: JSON text, a binary body, or nothing.
    Bytes(Bytes),
    /// Parsed JSON, a text body as a string, or a form as an object.
    Value(Value),
}

/// A body that does not fit its Rust type.
#[derive(Debug, thiserror::Error)]
#[error("{}{}{reason}", path, if path.is_empty() { "" } else { ": " })]
pub struct CodecError {
    /// The field at fault; empty for the whole body.
    pub path: String,
    /// What is wrong with it.
    pub reason: String,
}

impl CodecError {
    /// A fault in the body as a whole.
    pub fn new(reason: impl ToString) -> Self {
        Self {
            path: String::new(),
            reason: reason.to_string(),
        }
    }
}

impl From<serde_path_to_error::Error<serde_json::Error>> for CodecError {
    fn from(error: serde_path_to_error::Error<serde_json::Error>) -> Self {
        let path = if error.path().iter().next().is_some() {
            error.path().to_string()
        } else {
            String::new()
        };
        Self {
            path,
            reason: error.inner().to_string(),
        }
    }
}

/// How one kind of body is encoded and decoded. Generated enums of several bodies implement it too.
pub trait Codec {
    /// The body's Rust type.
    type Value: Send + 'static;

    /// Which of the operation's contents a value is.
    fn variant(_value: &Self::Value) -> usize {
        0
    }

    /// Prepares a value for the wire.
    fn encode(value: Self::Value, format: Format) -> Result<Payload, CodecError>;

    /// Reads a value of the given variant.
    fn decode(variant: usize, payload: Payload) -> Result<Self::Value, CodecError>;
}

/// A JSON, text, form or multipart body. One that is no model, such as a `Vec<f64>`, has an adapter.
pub struct Data<T, A = Plain>(PhantomData<(T, A)>);

impl<T: Send + 'static, A: Adapter<T>> Codec for Data<T, A> {
    type Value = T;

    fn encode(value: T, format: Format) -> Result<Payload, CodecError> {
        let value = Write::<A, T>::new(&value);
        match format {
            Format::Json => serde_json::to_vec(&value).map(|json| Payload::Bytes(json.into())),
            Format::Multipart(_) => {
                crate::file::as_parts(|| serde_json::to_value(value)).map(Payload::Value)
            }
            _ => serde_json::to_value(value).map(Payload::Value),
        }
        .map_err(CodecError::new)
    }

    fn decode(_: usize, payload: Payload) -> Result<T, CodecError> {
        let read: Read<A, T> = match payload {
            Payload::Value(value) => serde_path_to_error::deserialize(value)?,
            Payload::Bytes(json) => {
                let mut reader = serde_json::Deserializer::from_slice(without_mark(&json));
                let value = serde_path_to_error::deserialize(&mut reader)?;
                reader.end().map_err(CodecError::new)?;
                value
            }
        };
        Ok(read.0)
    }
}

/// Skips a UTF-8 byte-order mark, which some Windows tools put before JSON.
pub(crate) fn without_mark(json: &[u8]) -> &[u8] {
    json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json)
}

/// A body that stays bytes.
pub struct Binary;

impl Codec for Binary {
    type Value = Bytes;

    fn encode(value: Bytes, _: Format) -> Result<Payload, CodecError> {
        Ok(Payload::Bytes(value))
    }

    fn decode(_: usize, payload: Payload) -> Result<Bytes, CodecError> {
        match payload {
            Payload::Bytes(bytes) => Ok(bytes),
            Payload::Value(_) => Err(CodecError::new("expected bytes")),
        }
    }
}

/// No body.
pub struct Empty;

impl Codec for Empty {
    type Value = ();

    fn encode((): (), _: Format) -> Result<Payload, CodecError> {
        Ok(Payload::Bytes(Bytes::new()))
    }

    fn decode(_: usize, _: Payload) -> Result<(), CodecError> {
        Ok(())
    }
}
