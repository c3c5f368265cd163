//! The text that documents a generated item.

use crate::document::Node;
use crate::schema::Keyword::{Description, Title};
use crate::schema::{Merged, Schema};

/// A description, with a note if what it describes is deprecated.
pub(super) fn described(text: &str, node: &Node) -> String {
    if node.flag("deprecated") {
        format!("{text}\n\n**Deprecated.**")
    } else {
        text.to_owned()
    }
}

/// A schema's own description, or else the one that it inherits.
pub(super) fn of_schema<'d>(schema: &'d Schema<'d>) -> String {
    match schema.text(Description) {
        Some(own) => described(own, schema.node),
        None => of_merged(&schema.merged()),
    }
}

pub(super) fn of_merged(merged: &Merged<'_>) -> String {
    let text = merged.text(Description).or(merged.text(Title));
    let own = merged.parts.last();
    own.map_or_else(String::new, |own| {
        described(text.unwrap_or_default(), own.node)
    })
}
