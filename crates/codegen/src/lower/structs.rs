//! Lowers an object with properties.

use super::subtypes::base_discriminator;
use super::types::{Hint, Types, docs};
use super::view::{View, is_shaping, only_restates, sole_base};
use crate::document::Node;
use crate::ir::{Field, Kind, Type};
use crate::names::Scope;

/// The field that holds the members which are not properties.
pub(crate) const OTHERS_FIELD: &str = "additional_properties";

impl<'d> Types<'d> {
    pub(super) fn lower_struct(&mut self, view: &View<'d>, hint: &Hint) -> Kind {
        let own = view.parts.last();
        let discriminator = own.and_then(|own| base_discriminator(own));
        self.base_discriminators.extend(discriminator);
        // A base schema keeps the members that are not its fields, as they are the fields of a subtype.
        let mut others =
            match discriminator.is_some() && own.is_some_and(|own| own.has("discriminator")) {
                true => Some(Type::Any),
                false => self.type_of_others(view, hint),
            };
        let mut names = Scope::new(
            &[if others.is_some() {
                &[OTHERS_FIELD]
            } else {
                &[]
            }],
            "field",
        );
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
                values: Vec::new(),
                preset: None,
                tag: None,
                boxed: false,
            };
            self.describe_field(&mut field, &schemas, hint);
            fields.push(field);
        }
        // A base schema whose discriminator is in an `allOf` member keeps its subtypes' fields too.
        // Its map is added only here, because adding it above could rename a field, or drop the
        // field of a name that only `required` mentions.
        if discriminator.is_some() && fields.iter().all(|field| field.name != OTHERS_FIELD) {
            others.get_or_insert(Type::Any);
        }
        Kind::Struct { fields, others }
    }

    /// The type of a property that several members of an `allOf` may describe. `last` is the last
    /// of those `schemas` that says anything about the type.
    fn type_of_property(
        &mut self,
        schemas: &[&'d Node],
        last: &'d Node,
        view: &View<'d>,
        hint: &Hint,
    ) -> Type {
        let shaping: Vec<_> = schemas
            .iter()
            .copied()
            .filter(|schema| is_shaping(schema))
            .collect();
        match shaping[..] {
            [first, _, ..] if shaping[1..].iter().all(|schema| only_restates(schema)) => {
                self.type_of(first, hint)
            }
            [first, _, ..] if first != last && sole_base(self.reader, last).is_none() => {
                let key: Vec<_> = schemas.iter().map(|schema| schema.id()).collect();
                let ty = self
                    .merged
                    .get(&key)
                    .cloned()
                    .unwrap_or_else(|| self.type_of_view(view, hint));
                self.merged.entry(key).or_insert(ty).clone()
            }
            _ => self.type_of(last, hint),
        }
    }

    fn describe_field(&mut self, field: &mut Field, schemas: &[&'d Node], hint: &Hint) {
        let Some(schema) = schemas
            .iter()
            .rfind(|schema| is_shaping(schema))
            .or(schemas.first())
        else {
            return;
        };
        let view = View::of_all(self.reader, schemas);
        field.ty = self.type_of_property(schemas, schema, &view, &hint.and(&field.wire_name));
        field.values = view
            .values()
            .into_iter()
            .flatten()
            .filter_map(Node::as_text)
            .map(str::to_owned)
            .collect();
        field.docs = docs(
            self.reader,
            schemas
                .iter()
                .rfind(|schema| schema.has("description"))
                .unwrap_or(schema),
        );
        // Requests and responses share one struct. A `readOnly` or `writeOnly` field is absent from
        // one of them, so it must be optional.
        let one_way = |keyword| view.text(keyword) == Some("true") || schema.flag(keyword);
        field.required &= !one_way("readOnly") && !one_way("writeOnly");
        if let (true, Type::Named(_), Some(values)) = (
            field.required && !self.definitions.is_replaced(&field.ty),
            &field.ty,
            self.definitions.values_of(&field.ty),
        ) {
            let default = values
                .iter()
                .position(|value| Some(value.wire_name.as_str()) == view.text("default"));
            field.preset = default
                .or((values.len() == 1 && view.alternatives(self.reader).is_none()).then_some(0));
        }
    }
}
