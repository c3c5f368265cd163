//! Lowers `enum` and `const` of strings and of integers.

use std::collections::HashSet;

use super::scalars::fits;
use super::table::{Hint, Table};
use crate::document::Node;
use crate::ir::{EnumValue, Kind, Type};
use crate::lower::docs;
use crate::names::Scope;
use crate::schema::Keyword::{Description, EnumVarnames};
use crate::schema::Merged;

/// Defines one enum of the strings that any of the alternatives allows.
pub(super) fn define_strings(
    table: &mut Table<'_>,
    whole: &Merged<'_>,
    alternatives: &[Merged<'_>],
    hint: &Hint,
) -> Type {
    let text = |value: &Node| Some(value.as_text()?.to_owned());
    let values = enum_values(whole, alternatives, text);
    Type::Named(table.define(hint, docs::of_merged(whole), Kind::Enum(values)))
}

/// An integer that has an `enum`.
pub(super) struct ListedIntegers<'d> {
    /// The name of its Rust type.
    pub(super) integer: &'static str,
    pub(super) merged: Merged<'d>,
    pub(super) hint: Hint,
}

impl ListedIntegers<'_> {
    /// Defines, beside the integer, a Rust enum that converts to and from it.
    pub(super) fn define(&self, table: &mut Table<'_>) {
        let (integer, name) = (self.integer, self.hint.name());
        let digits = |value: &Node| {
            let number = value.as_number()?.as_i128()?;
            fits(integer, number).then(|| number.to_string())
        };
        let values = enum_values(&self.merged, std::slice::from_ref(&self.merged), digits);
        if values.len() > 1 {
            let docs =
                format!("The values of `{name}`, which convert to and from its `{integer}`.");
            let kind = Kind::IntegerEnum(integer, values);
            table.define(&self.hint.and("value"), docs, kind);
        }
    }
}

/// `wire_name` gives the text of a value, or `None` to leave the value out.
fn enum_values(
    whole: &Merged<'_>,
    alternatives: &[Merged<'_>],
    wire_name: impl Fn(&Node) -> Option<String>,
) -> Vec<EnumValue> {
    let mut names = Scope::new(&[&["Self", "Unknown"]], "value");
    let mut seen = HashSet::new();
    let mut values = Vec::new();
    for alternative in alternatives {
        let own = alternative.value_nodes();
        let given_names = alternative.written(EnumVarnames);
        let given_names = given_names.map_or(&[][..], Node::items);
        let docs = alternative
            .text(Description)
            .filter(|text| own.len() == 1 && Some(*text) != whole.text(Description));
        for (index, value) in own.iter().enumerate() {
            let Some(text) = wire_name(value).filter(|text| seen.insert(text.clone())) else {
                continue;
            };
            let given = given_names.get(index).and_then(Node::as_text);
            values.push(EnumValue {
                name: names.pascal(given.unwrap_or(&text)),
                wire_name: text,
                docs: docs.unwrap_or_default().to_owned(),
            });
        }
    }
    values
}
