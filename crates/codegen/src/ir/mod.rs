//! The API as plain data: what lowering produces and the emitters read. Every name in it that ends
//! up in code is already a valid, unique Rust identifier.

mod operation;
mod problems;
mod types;

pub(crate) use operation::*;
pub(crate) use problems::*;
pub(crate) use types::*;

use crate::settings::ModelSettings;

#[derive(Debug)]
pub(crate) struct Api {
    pub(crate) title: String,
    pub(crate) description: String,
    /// The URL of the first of `servers`, which may be relative.
    pub(crate) first_server: Option<String>,
    /// The named types of the models crate.
    pub(crate) definitions: Definitions,
    pub(crate) tags: Vec<Tag>,
    pub(crate) problems: Problems,
    /// The largest request body that the stubs accept.
    pub(crate) max_body_bytes: usize,
    /// JSON Schemas for checking requests, by name.
    pub(crate) schemas: serde_json::Map<String, serde_json::Value>,
    /// The document as one JSON text.
    pub(crate) document_json: String,
    pub(crate) settings: ModelSettings,
}

impl Api {
    /// The URL of the first server, if it is absolute.
    pub(crate) fn server_url(&self) -> Option<&str> {
        self.first_server
            .as_deref()
            .filter(|url| url.contains("://"))
    }

    pub(crate) fn operations(&self) -> impl Iterator<Item = &Operation> {
        self.tags.iter().flat_map(|tag| &tag.operations)
    }
}

/// The operations that share a service trait.
#[derive(Debug)]
pub(crate) struct Tag {
    /// The tag as the document spells it.
    pub(crate) wire_name: String,
    pub(crate) trait_name: String,
    /// The name of its module in each crate, and of the method on the stubs' `Api` that serves it.
    pub(crate) module: String,
    pub(crate) docs: String,
    pub(crate) operations: Vec<Operation>,
}
