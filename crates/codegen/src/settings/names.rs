//! The settings that choose the names of generated types.

use super::Setting;

/// How names are made from a document's words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NameStyle {
    /// Names follow the path to a schema, and those that clash are numbered in the document's order.
    #[default]
    Numbered,
    /// The names that a person would choose. None depends on an item's place in a list.
    Plain,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct NameSettings {
    pub(crate) style: NameStyle,
    /// What to take off the start of a component's key.
    pub(crate) strip_prefixes: Vec<Setting>,
    /// The name to give to a type, by its component's key or by the name that it would have.
    pub(crate) types: Vec<(Setting, Setting)>,
}
