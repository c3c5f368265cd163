//! The value of one keyword, read into its type.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;
use serde_json::Number;

use super::json_type::JsonType;
use super::keyword::{Keyword, Takes};
use crate::document::{Node, Value};

pub(crate) enum Rule<'d> {
    /// The known names under `type`.
    Types(Vec<JsonType>),
    /// What `enum` or `const` allows.
    Values(Values<'d>),
    /// The names under `required`.
    Names(IndexSet<&'d str>),
    Dependencies(BTreeMap<String, BTreeSet<String>>),
    Text(&'d str),
    Flag(bool),
    Number(Number),
    Schema(&'d Node),
    Schemas(&'d [Node]),
    /// A mapping whose members are schemas.
    NamedSchemas,
    /// The keyword sets no rule.
    Nothing,
    /// The value is not what the keyword takes, which is this.
    Faulty(&'static str),
}

pub(crate) struct Values<'d> {
    pub(crate) nodes: &'d [Node],
    texts: OnceCell<IndexSet<&'d str>>,
}

impl<'d> Values<'d> {
    /// The strings, numbers and booleans among the values, as text.
    pub(crate) fn texts(&self) -> &IndexSet<&'d str> {
        let texts = || self.nodes.iter().filter_map(Node::as_text).collect();
        self.texts.get_or_init(texts)
    }
}

impl<'d> Rule<'d> {
    pub(super) fn read(keyword: Keyword, node: &'d Node) -> Self {
        let values = |nodes| {
            let texts = OnceCell::new();
            Self::Values(Values { nodes, texts })
        };
        let number = node.as_number();
        match (keyword, keyword.takes()) {
            (Keyword::Const, _) => values(std::slice::from_ref(node)),
            _ if node.is_null() => Self::Nothing,
            (Keyword::Type, _) => {
                let names = one_or_many(node).iter();
                Self::Types(names.filter_map(JsonType::named).collect())
            }
            (Keyword::Enum, _) if !node.items().is_empty() => values(node.items()),
            (Keyword::Required, _) if node.is_array() => {
                Self::Names(node.items().iter().filter_map(Node::as_text).collect())
            }
            (Keyword::Pattern, _) => node.as_text().map_or(Self::Faulty("a string"), Self::Text),
            (Keyword::Format, _) => node.as_text().map_or(Self::Nothing, Self::Text),
            (Keyword::UniqueItems, _) => Self::Flag(node.as_text() == Some("true")),
            (Keyword::DependentRequired, _) => serde_json::from_value(node.to_json()).map_or(
                Self::Faulty("a mapping of lists of names"),
                Self::Dependencies,
            ),
            // In OpenAPI 3.0 these only qualify `minimum` and `maximum`.
            (Keyword::ExclusiveMinimum | Keyword::ExclusiveMaximum, _)
                if matches!(node.value, Value::Bool(_)) =>
            {
                Self::Nothing
            }
            (_, Takes::Count) => match number.and_then(Number::as_f64) {
                Some(count) if count >= 0.0 && count.fract() == 0.0 => {
                    Self::Number((count as u64).into())
                }
                _ => Self::Faulty("a whole number from 0 up"),
            },
            (Keyword::MultipleOf, _) if number.is_some_and(|step| step.as_f64() <= Some(0.0)) => {
                Self::Faulty("above 0")
            }
            (_, Takes::Number) => number
                .cloned()
                .map_or(Self::Faulty("a number"), Self::Number),
            (_, Takes::Schema) => Self::Schema(node),
            (_, Takes::Schemas) if !node.items().is_empty() => Self::Schemas(node.items()),
            (_, Takes::NamedSchemas) if node.is_object() => Self::NamedSchemas,
            (_, Takes::NamedSchemas) => Self::Faulty("a mapping"),
            _ => Self::Nothing,
        }
    }
}

/// The items of a list, or else the node itself.
pub(super) fn one_or_many(node: &Node) -> &[Node] {
    match node.is_array() {
        true => node.items(),
        false => std::slice::from_ref(node),
    }
}
