//! Exactly which values a schema admits.
//!
//! [`Merged::types`] and its kin choose a type, so they let the most specific schema win. A value must
//! fit every schema, so the methods here give what all of them have in common.

use std::collections::HashMap;
use std::fmt;

use indexmap::IndexSet;

use super::json_type::JsonType;
use super::keyword::Keyword::{self, AllOf, AnyOf, Discriminator, Nullable, OneOf};
use super::merged::{Merged, Property};
use super::rule::Rule;
use super::written::Schema;
use crate::document::{Node, NodeId};

/// A set of JSON types other than `null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TypeSet(u8);

impl TypeSet {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const INTEGER: Self = Self(0b1);
    pub(crate) const NUMBER: Self = Self(0b11);
    pub(crate) const STRING: Self = Self(0b100);
    pub(crate) const ARRAY: Self = Self(0b1000);
    pub(crate) const OBJECT: Self = Self(0b1_0000);
    pub(crate) const SCALAR: Self = Self(0b10_0111);
    pub(crate) const ANY: Self = Self(0b11_1111);
    const EACH: [(JsonType, Self); 6] = [
        (JsonType::Number, Self::NUMBER),
        (JsonType::Integer, Self::INTEGER),
        (JsonType::String, Self::STRING),
        (JsonType::Array, Self::ARRAY),
        (JsonType::Object, Self::OBJECT),
        (JsonType::Boolean, Self(0b10_0000)),
    ];

    /// The set of these types. A schema that names no known type admits any.
    fn of(types: &[JsonType]) -> Self {
        let named = Self::EACH.iter().filter(|(it, _)| types.contains(it));
        match types {
            [] => Self::ANY,
            _ => Self(named.fold(0, |all, (_, one)| all | one.0)),
        }
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Each type on its own; `number` includes `integer`.
    pub(crate) fn each(self) -> impl Iterator<Item = (JsonType, Self)> {
        let is_implied = move |one| one == Self::INTEGER && self.covers(Self::NUMBER);
        (Self::EACH.into_iter()).filter(move |(_, one)| self.covers(*one) && !is_implied(*one))
    }
}

impl fmt::Display for TypeSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.each().map(|(it, _)| it.name()).collect();
        match *self {
            Self::ANY => formatter.write_str("any"),
            Self::NONE => formatter.write_str("nothing"),
            _ => formatter.write_str(&names.join(" or ")),
        }
    }
}

impl<'d> Merged<'d> {
    pub(crate) fn admitted_types(&self) -> TypeSet {
        if self.parts.iter().any(|part| part.is_false()) || self.is_only_null() {
            return TypeSet::NONE;
        }
        let binding = self.parts.iter().filter(|it| !it.ignores(Keyword::Type));
        let declared = binding.filter_map(|part| part.declared_types().map(TypeSet::of));
        let shared = declared.reduce(|all, one| TypeSet(all.0 & one.0));
        shared.unwrap_or_else(|| TypeSet::of(&self.types()))
    }

    /// The values other than `null` that every `enum` and `const` allows, each as JSON text.
    pub(crate) fn admitted_values(&self) -> Option<IndexSet<String>> {
        let lists = self.parts.iter().flat_map(|part| {
            // `1.0` is the same value as `1`.
            let text = |value: &Node| match part.json_of(value) {
                json if json.is_f64() => json.as_f64().unwrap_or_default().to_string(),
                json => json.to_string(),
            };
            part.values().map(move |values| {
                let values = values.nodes.iter().filter(|value| !value.is_null());
                values.map(text).collect::<IndexSet<_>>()
            })
        });
        lists.reduce(|all, one| &all & &one)
    }

    /// The schemas that a member must fit: those of its property, and the `additionalProperties` of
    /// each part that does not declare it.
    pub(crate) fn schemas_of_member(
        &self,
        name: &str,
        property: &Property<'d>,
    ) -> Vec<&'d Schema<'d>> {
        let silent = self.parts.iter().filter(|it| it.property(name).is_none());
        let others = silent.filter_map(|part| part.inner(Keyword::AdditionalProperties));
        let others = others.filter(|others| others.as_bool().is_none());
        others.chain(property.schemas.iter().copied()).collect()
    }
}

impl<'d> Schema<'d> {
    /// Whether `null` fits. It does not if one keyword allows it and another does not, as with
    /// `type: [string, "null"], enum: [red]`.
    pub(crate) fn admits_null(&self) -> bool {
        admits_null(self, &mut HashMap::new(), 0)
    }
}

fn admits_null<'d>(schema: &Schema<'d>, known: &mut HashMap<NodeId, bool>, depth: usize) -> bool {
    if let Some(&admits) = known.get(&schema.id()) {
        return admits;
    }
    // A schema that leads back to itself adds nothing the second time.
    known.insert(schema.id(), true);
    let mut admits = |inner: &Schema<'d>| {
        depth > crate::document::MAX_HOPS || admits_null(inner, known, depth + 1)
    };
    let fits_target = schema.target().is_none_or(&mut admits);
    let fits_rules = schema.rules().all(|(keyword, _, rule)| match rule {
        Rule::Types(types) => types.is_empty() || types.contains(&JsonType::Null),
        Rule::Values(values) => values.nodes.iter().any(Node::is_null),
        Rule::Schemas(members) => {
            let fitting = members.iter().filter(|it| admits(schema.read(it))).count();
            match keyword {
                AllOf => fitting == members.len(),
                OneOf if !schema.has(Discriminator) => fitting == 1,
                OneOf | AnyOf => fitting > 0,
                _ => true,
            }
        }
        _ => true,
    });
    let admits = schema.flag(Nullable) || (fits_target && fits_rules && !schema.is_false());
    known.insert(schema.id(), admits);
    admits
}
