//! Lowers an object with properties.

use std::collections::HashMap;
use std::sync::Arc;

use super::naming::Hint;
use super::resolver::Resolver;
use crate::document::{Node, NodeId};
use crate::ir::{Field, Kind, Type};
use crate::lower::docs;
use crate::names::Scope;
use crate::schema::{Keyword, Merged, Property, Schema};

/// The field that holds the members which are not properties.
pub(crate) const OTHERS_FIELD: &str = "additional_properties";

/// What structs share, so that a property which many of them inherit is lowered once.
#[derive(Default)]
pub(super) struct Structs<'d> {
    /// The type of each property that several members of an `allOf` describe, by those schemas.
    merged_types: HashMap<Vec<NodeId>, Type>,
    /// The values of each `enum`, by its first.
    values: HashMap<Option<NodeId>, Arc<[String]>>,
    /// The discriminators of structs, that is, of schemas with no `oneOf`.
    pub(super) discriminators: Vec<&'d Node>,
}

impl<'d> Structs<'d> {
    pub(super) fn lower(
        &mut self,
        resolver: &mut Resolver<'d>,
        merged: &Merged<'d>,
        hint: &Hint,
    ) -> Kind {
        let own = merged.parts.last();
        let owner = own.and_then(|own| own.as_base());
        (self.discriminators).extend(owner.and_then(|it| it.written(Keyword::Discriminator)));
        // A base schema keeps the members that are not its fields, as they are the fields of a subtype.
        let mut others = match (own, owner) {
            (Some(own), Some(owner)) if own.id() == owner.id() => Some(Type::Any),
            _ => resolver.type_of_others(merged, hint),
        };
        let reserved = others.as_ref().map(|_| OTHERS_FIELD);
        let mut names = Scope::new(&[reserved.as_slice()], "field");
        let (mut properties, required) = (merged.properties(), merged.required());
        if others.is_none() {
            // A name that is required but never described must still be possible to send.
            for name in &required {
                properties.entry(name).or_default();
            }
        }
        let style = resolver.table.naming.style();
        let names = names.snake_each(&Vec::from_iter(properties.keys().copied()), style);
        let mut fields = Vec::new();
        for ((wire_name, property), name) in properties.into_iter().zip(names) {
            let mut field = Field::untyped(name, wire_name);
            // Requests and responses share one struct. A `readOnly` or `writeOnly` field is absent
            // from one of them, so it must be optional.
            field.required = required.contains(wire_name) && !property.is_one_way();
            self.describe_field(resolver, &mut field, &property, &hint.and(wire_name));
            fields.push(field);
        }
        // A base schema whose discriminator is in an `allOf` member keeps its subtypes' fields too.
        // Its map is added only here, because adding it above could rename a field, or drop the
        // field of a name that only `required` mentions.
        if owner.is_some() && fields.iter().all(|field| field.name != OTHERS_FIELD) {
            others.get_or_insert(Type::Any);
        }
        Kind::Struct { fields, others }
    }

    fn describe_field(
        &mut self,
        resolver: &mut Resolver<'d>,
        field: &mut Field,
        property: &Property<'d>,
        hint: &Hint,
    ) {
        let Some(main) = property.main() else {
            return;
        };
        let merged = property.merged();
        field.is_secret = property.is_secret();
        field.ty = self.type_of_property(resolver, property, main, hint);
        if let Some(values) = merged.values() {
            let texts = || values.texts().iter().map(|&it| it.to_owned()).collect();
            let known = self.values.entry(values.nodes.first().map(Node::id));
            field.values = known.or_insert_with(texts).clone();
        }
        let mut schemas = property.schemas.iter().copied();
        let documented = schemas.rfind(|it| it.has(Keyword::Description));
        field.docs = docs::of_schema(documented.unwrap_or(main));

        let definitions = &resolver.table.definitions;
        if let (Type::Named(_), Some(values)) = (&field.ty, definitions.values_of(&field.ty))
            && field.required
            && !definitions.is_replaced(&field.ty)
        {
            let place = |default| values.iter().position(|value| value.wire_name == default);
            let is_constant = values.len() == 1 && merged.alternatives().is_none();
            let default = merged.text(Keyword::Default).and_then(place);
            field.preset = default.or(is_constant.then_some(0));
        }
    }

    /// The type of a property that several members of an `allOf` may describe.
    fn type_of_property(
        &mut self,
        resolver: &mut Resolver<'d>,
        property: &Property<'d>,
        main: &'d Schema<'d>,
        hint: &Hint,
    ) -> Type {
        let schemas = property.schemas.iter().copied();
        let shaping: Vec<_> = schemas.clone().filter(|it| it.is_shaping()).collect();
        match shaping[..] {
            [first, _, ..] if shaping[1..].iter().all(|it| it.only_restates()) => {
                resolver.type_of(first, hint)
            }
            [first, _, ..] if first.node != main.node && main.sole_base().is_none() => {
                let known = self.merged_types.entry(schemas.map(Schema::id).collect());
                let lower = || resolver.type_of_merged(&property.merged(), hint);
                known.or_insert_with(lower).clone()
            }
            _ => resolver.type_of(main, hint),
        }
    }
}
