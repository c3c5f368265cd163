//! Lowers `enum` and `const` of strings and of integers.

use std::collections::HashSet;

use super::types::{Hint, Types, view_docs};
use super::view::View;
use crate::document::Node;
use crate::ir::{EnumValue, Kind, Type};
use crate::names::Scope;

impl<'d> Types<'d> {
    /// One enum of the strings that any of the alternatives allows.
    pub(super) fn define_enum(
        &mut self,
        view: &View<'d>,
        alternatives: &[View<'d>],
        hint: &Hint,
    ) -> Type {
        let values = enum_values(view, alternatives, |value| {
            Some(value.as_text()?.to_owned())
        });
        Type::Named(self.define(hint, view_docs(view), Kind::Enum(values)))
    }

    /// Defines, beside each integer that has an `enum`, a Rust enum that converts to and from it.
    pub(super) fn define_integer_enums(&mut self) {
        for (integer, view, hint) in std::mem::take(&mut self.integer_enums) {
            let digits = |value: &Node| {
                let number = value.as_number()?.as_i128()?;
                fits(integer, number).then(|| number.to_string())
            };
            let values = enum_values(&view, std::slice::from_ref(&view), digits);
            if values.len() > 1 {
                let docs = format!(
                    "The values of `{}`, which convert to and from its `{integer}`.",
                    hint.name()
                );
                self.define(&hint.and("value"), docs, Kind::IntegerEnum(integer, values));
            }
        }
    }
}

/// Whether a number is in the range of a Rust integer type such as `u8`.
fn fits(integer: &str, number: i128) -> bool {
    let bits: u32 = integer[1..].parse().unwrap_or(64);
    let least = if integer.starts_with('u') {
        0
    } else {
        -(1 << (bits - 1))
    };
    (least..least + (1 << bits)).contains(&number)
}

/// `wire_name` gives the text of a value, or `None` to leave the value out.
fn enum_values(
    view: &View<'_>,
    alternatives: &[View<'_>],
    wire_name: impl Fn(&Node) -> Option<String>,
) -> Vec<EnumValue> {
    let mut names = Scope::new(&[&["Self", "Unknown"]], "value");
    let mut seen = HashSet::new();
    let mut values = Vec::new();
    for alternative in alternatives {
        let own = alternative.values().unwrap_or_default();
        let given_names = alternative.get("x-enum-varnames");
        let given_names = given_names.map_or(&[][..], Node::items);
        let docs = alternative
            .text("description")
            .filter(|text| own.len() == 1 && Some(*text) != view.text("description"));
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
