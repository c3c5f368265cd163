//! Lowers the headers that a response declares.

use super::lowering::Lowering;
use crate::document::Node;
use crate::ir::{ResponseHeader, Status, Type};
use crate::schema::{IntegerFormat, JsonType, Keyword, Schema};

impl<'d> Lowering<'d> {
    /// Reports nothing, as a fault in a header never kept an operation from being generated.
    pub(super) fn response_headers(
        &self,
        status: Status,
        response: &'d Node,
    ) -> Vec<ResponseHeader> {
        let declared = response.get("headers").into_iter().flat_map(Node::members);
        let header = |(name, written)| {
            let name = http::HeaderName::try_from(name).ok();
            // OpenAPI ignores this one, as `content` gives the media type.
            let name = name.filter(|name| name != http::header::CONTENT_TYPE)?;
            let node = self.reader.resolve_quietly(written);
            let schema = node.get("schema").map(|schema| self.schemas.read(schema));
            Some(ResponseHeader {
                status,
                name: name.to_string(),
                docs: node.text("description").unwrap_or_default().to_owned(),
                ty: schema.map_or(Type::String, header_type),
                required: node.flag("required"),
            })
        };
        declared.filter_map(header).collect()
    }
}

/// A scalar or a list of them. Anything else, an enum too, is the header's text.
fn header_type<'d>(schema: &'d Schema<'d>) -> Type {
    let schema = schema.definition();
    match schema.inner(Keyword::Items) {
        Some(item) => Type::List(Box::new(scalar_type(item.definition()))),
        None => scalar_type(schema),
    }
}

fn scalar_type(schema: &Schema<'_>) -> Type {
    let types = schema.declared_types().unwrap_or_default().iter();
    let types: Vec<_> = types.filter(|own| **own != JsonType::Null).collect();
    match (&types[..], schema.text(Keyword::Format)) {
        ([JsonType::Integer], format) => Type::Integer(crate::lower::types::integer_name(
            format
                .and_then(IntegerFormat::named)
                .unwrap_or(IntegerFormat::DEFAULT),
        )),
        ([JsonType::Number], _) => Type::Number,
        ([JsonType::Boolean], _) => Type::Boolean,
        ([JsonType::String], Some("uuid")) => Type::Uuid,
        ([JsonType::String], Some("date")) => Type::Date,
        ([JsonType::String], Some("date-time")) => Type::DateTime(None),
        _ => Type::String,
    }
}
