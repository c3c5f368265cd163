//! Lowers an object with properties.

use super::types::{Hint, Types, docs};
use super::view::{View, is_shaping};
use crate::document::Node;
use crate::ir::{Field, Kind, Type};
use crate::names::Scope;

/// The field that holds the members which are not properties.
pub(crate) const OTHERS_FIELD: &str = "additional_properties";

impl<'d> Types<'d> {
    pub(super) fn lower_struct(&mut self, view: &View<'d>, hint: &Hint) -> Kind {
        let others = self.type_of_others(view, hint);
        let mut names = Scope::new(&[if others.is_some() { &[OTHERS_FIELD] } else { &[] }], "field");
        let mut properties = view.properties();
        if others.is_none() {
            // A name that is required but never described must still be possible to send.
            for name in view.required() {
                properties.entry(name).or_default();
            }
        }
        let required: std::collections::HashSet<_> = view.required().collect();
        let mut fields = Vec::new();
        for (wire_name, schemas) in properties {
            let mut field = Field {
                name: names.snake(wire_name),
                wire_name: wire_name.to_owned(),
                docs: String::new(),
                ty: Type::Any,
                required: required.contains(wire_name),
                preset: None,
                boxed: false,
            };
            self.describe_field(&mut field, &schemas, hint);
            fields.push(field);
        }
        Kind::Struct { fields, others }
    }

    fn describe_field(&mut self, field: &mut Field, schemas: &[&'d Node], hint: &Hint) {
        let Some(schema) = schemas.iter().rfind(|schema| is_shaping(schema)).or(schemas.first()) else {
            return;
        };
        let view = schemas[1..]
            .iter()
            .fold(View::new(self.reader, schemas[0]), |view, more| view.and(self.reader, more));
        field.ty = self.type_of(schema, &hint.and(&field.wire_name));
        field.docs =
            docs(self.reader, schemas.iter().rfind(|schema| schema.has("description")).unwrap_or(schema));
        // One type serves both directions, and such a field travels in only one.
        let one_way = |keyword| view.text(keyword) == Some("true") || schema.flag(keyword);
        field.required &= !one_way("readOnly") && !one_way("writeOnly");
        if let (true, Type::Named(_), Some(values)) =
            (field.required, &field.ty, self.definitions.values_of(&field.ty))
        {
            let default =
                values.iter().position(|value| Some(value.wire_name.as_str()) == view.text("default"));
            field.preset =
                default.or((values.len() == 1 && view.alternatives(self.reader).is_none()).then_some(0));
        }
    }
}
