//! The commands that read and change resources.

pub(crate) mod app;
pub(crate) mod entitlement;
pub(crate) mod hook;
pub(crate) mod notification;
pub(crate) mod script;

use astra_client::models::{Action, Flag, Label, MetadataInput, Stage};
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub(crate) fn action() -> impl TypedValueParser<Value = Action> {
    one_of(&["snapshot", "backup", "restore", "failover"])
}

fn stage() -> impl TypedValueParser<Value = Stage> {
    one_of(&["pre", "post"])
}

/// The models read any text as an enum, so a slip must be caught here.
fn one_of<T>(values: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: for<'a> From<&'a str> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(values).map(|value| T::from(&value))
}

fn label(text: &str) -> Result<Label, &'static str> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected NAME=VALUE, such as team=storage")?;
    Ok(Label::new(name, value))
}

/// What `--label` and `--clear-labels` say, if either was given.
fn metadata(labels: Vec<Label>, clear: bool) -> Option<MetadataInput> {
    replacement(labels, clear).map(|labels| MetadataInput::new().with_labels(labels))
}

/// What a pair of opposite switches says, if either was given.
fn switch(on: bool, off: bool) -> Option<Flag> {
    on.then_some(Flag::True).or(off.then_some(Flag::False))
}

/// What a repeatable option and its `--clear-…` switch say of a list, if either was given.
fn replacement<T>(values: Vec<T>, clear: bool) -> Option<Vec<T>> {
    (clear || !values.is_empty()).then_some(values)
}
