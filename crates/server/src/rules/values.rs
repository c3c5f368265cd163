//! Small helpers for filling in and changing a resource's fields.

use astra_models::{Metadata, MetadataInput, required};
use chrono::{DateTime, SubsecRound, Utc};
use uuid::Uuid;

/// The `createdBy` of what the server or an import wrote.
pub(crate) const SYSTEM: Uuid = Uuid::nil();

pub(crate) fn now() -> DateTime<Utc> {
    Utc::now().trunc_subsecs(6)
}

/// Takes only the labels from what was given.
pub(crate) fn new_metadata(given: Option<MetadataInput>, author: Uuid) -> Metadata {
    let now = now();
    Metadata::from(required::Metadata {
        labels: given.and_then(|given| given.labels).unwrap_or_default(),
        creation_timestamp: now,
        modification_timestamp: now,
        created_by: author,
    })
}

/// A field that an update leaves out keeps its value.
pub(crate) fn assign<T>(field: &mut T, given: Option<T>) {
    if let Some(given) = given {
        *field = given;
    }
}

/// `""` or `[]` removes an optional field. If the stored value is empty already it stays, so that
/// sending a GET's body back changes nothing.
pub(crate) fn assign_or_remove<T: Default + PartialEq>(field: &mut Option<T>, given: Option<T>) {
    if given.is_some() && given != *field {
        *field = given.filter(|given| *given != T::default());
    }
}

/// The labels are all of its metadata that an update can change.
pub(crate) fn assign_labels(metadata: &mut Metadata, given: Option<MetadataInput>) {
    assign(&mut metadata.labels, given.and_then(|given| given.labels));
}

/// Lists names for a message, such as `"a", "b"`. After ten it ends with, say, `and 3 more`.
pub(crate) fn quote_names(names: &[String]) -> String {
    const MAX_SHOWN: usize = 10;
    let shown = names
        .iter()
        .take(MAX_SHOWN)
        .map(|name| format!("\"{name}\""))
        .collect::<Vec<_>>()
        .join(", ");
    if names.len() > MAX_SHOWN {
        format!("{shown} and {} more", names.len() - MAX_SHOWN)
    } else {
        shown
    }
}
