//! The commands that read and change resources.

pub(crate) mod app;
pub(crate) mod entitlement;
pub(crate) mod history;
pub(crate) mod hook;
pub(crate) mod notification;
pub(crate) mod script;

use astra_client::models::{Action, Flag, Label, MetadataInput, Stage, required};
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub(crate) fn action() -> impl TypedValueParser<Value = Action> {
    one_of(&["snapshot", "backup", "restore", "failover"])
}

fn stage() -> impl TypedValueParser<Value = Stage> {
    one_of(&["pre", "post"])
}

/// The models take unknown text as their `Unknown` variant, so a typo must be caught here.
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
    Ok(Label::from(required::Label {
        name: name.to_owned(),
        value: value.to_owned(),
    }))
}

/// The metadata for a request, or `None` if neither `--label` nor `--clear-labels` was given.
fn metadata(labels: Vec<Label>, clear: bool) -> Option<MetadataInput> {
    replacement(labels, clear).map(|labels| MetadataInput::new().with_labels(labels))
}

/// The flag that two switches such as `--enable` and `--disable` set, or `None` if neither was given.
fn switch(on: bool, off: bool) -> Option<Flag> {
    on.then_some(Flag::True).or(off.then_some(Flag::False))
}

/// The new list from options such as `--arg` and `--clear-args`, or `None` to keep the stored one.
fn replacement<T>(values: Vec<T>, clear: bool) -> Option<Vec<T>> {
    (clear || !values.is_empty()).then_some(values)
}
