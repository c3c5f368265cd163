//! Lowers `enum` and `const` of strings and of integers.

use std::collections::{HashMap, HashSet};

use super::naming::Hint;
use super::scalars::fits;
use super::table::Table;
use super::variant_names;
use crate::document::Node;
use crate::ir::{EnumValue, Kind, Type};
use crate::lower::docs;
use crate::names::pascal;
use crate::schema::Keyword::{Description, EnumVarnames};
use crate::schema::Merged;
use crate::settings::NameStyle;

/// Defines one enum of the strings that any of the alternatives allows.
pub(super) fn define_strings<'d>(
    table: &mut Table<'_>,
    whole: &Merged<'d>,
    alternatives: &[Merged<'d>],
    hint: &Hint,
) -> Type {
    let text = |value: &Node| Some(value.as_text()?.to_owned());
    let values = enum_values(table, whole, alternatives, text);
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
        let values = enum_values(
            table,
            &self.merged,
            std::slice::from_ref(&self.merged),
            digits,
        );
        if values.len() > 1 {
            let docs =
                format!("The values of `{name}`, which convert to and from its `{integer}`.");
            let kind = Kind::IntegerEnum(integer, values);
            table.define(&self.hint.and("value"), docs, kind);
        }
    }
}

/// One value of an enum, before it has its name.
struct Listed<'d> {
    node: &'d Node,
    text: String,
    /// Its entry of `x-enum-varnames`.
    given_name: Option<&'d str>,
    docs: &'d str,
}

/// `wire_name` gives the text of a value, or `None` to leave the value out.
fn enum_values<'d>(
    table: &Table<'_>,
    whole: &Merged<'d>,
    alternatives: &[Merged<'d>],
    wire_name: impl Fn(&Node) -> Option<String>,
) -> Vec<EnumValue> {
    let (mut values, mut seen) = (Vec::new(), HashSet::new());
    for alternative in alternatives {
        let own = alternative.value_nodes();
        let given_names = alternative.written(EnumVarnames);
        let given_names = given_names.map_or(&[][..], Node::items);
        let docs = alternative
            .text(Description)
            .filter(|text| own.len() == 1 && Some(*text) != whole.text(Description));
        for (index, node) in own.iter().enumerate() {
            let text = wire_name(node).filter(|text| seen.insert(text.clone()));
            values.extend(text.map(|text| Listed {
                node,
                text,
                given_name: given_names.get(index).and_then(Node::as_text),
                docs: docs.unwrap_or_default(),
            }));
        }
    }
    let texts = Vec::from_iter(values.iter().map(|it| it.given_name.unwrap_or(&it.text)));
    let names = variant_names::scope().pascal_each(&texts, table.naming.style());
    if table.naming.style() == NameStyle::Numbered {
        warn_of_misleading_names(table, &values, &texts, &names);
    }
    let value = |(value, name): (Listed<'_>, String)| EnumValue {
        name,
        wire_name: value.text,
        docs: value.docs.to_owned(),
    };
    values.into_iter().zip(names).map(value).collect()
}

/// Warns of a variant whose name spells another value, as `Name` does if `-name` comes before `name`.
fn warn_of_misleading_names(
    table: &Table<'_>,
    values: &[Listed<'_>],
    texts: &[&str],
    names: &[String],
) {
    // A name can spell only a value that has the same letters.
    let letters = |text: &str| {
        text.replace(|c: char| !c.is_alphanumeric(), "")
            .to_lowercase()
    };
    let mut seen = HashSet::new();
    if texts.iter().all(|text| seen.insert(letters(text))) {
        return;
    }
    let plain = variant_names::scope().pascal_each(texts, NameStyle::Plain);
    let spelled: HashMap<_, _> = plain.iter().zip(values).collect();
    for (value, name) in values.iter().zip(names) {
        // A name that was changed to avoid a reserved one, such as `SelfValue`, spells no value.
        if let Some(other) = spelled.get(name).filter(|other| other.text != value.text)
            && (*name == other.text || *name == pascal(&other.text))
        {
            let (own, other) = (&value.text, &other.text);
            let message = format!("the variant `{name}` means `{own}`, and not `{other}`");
            let remedy =
                "set `style = \"plain\"` under `[names]`, or name both in `x-enum-varnames`";
            table.warn(value.node, message, remedy);
        }
    }
}
