//! One item of a file, checked against the spec and made into a resource.

use astra_models::{Metadata, MetadataInput, required};
use astra_server_stub::Fault;
use astra_server_stub::field_tables::Holds;
use futures::future::BoxFuture;
use serde_json::Value;
use uuid::Uuid;

use super::tidy::Notes;
use super::{Checked, Draft};
use crate::rules::{self, Findings, Resource, SYSTEM};
use crate::store::{Kind, Record, Writer};

/// A kind of resource that a file may hold.
pub(crate) trait Importable: Resource {
    /// Builds the resource. An implementation first takes out the fields that only import accepts,
    /// such as `preloaded`, and then calls [`Draft::create`] or [`Draft::whole`].
    fn from_draft(draft: &mut Draft) -> impl Future<Output = Checked<Self>> + Send;
}

/// A pointer to [`read`] for one kind.
pub(crate) type Reader = for<'d> fn(&'d mut Draft) -> BoxFuture<'d, Checked<Box<dyn Unsaved>>>;

pub(crate) fn read<T: Importable>(draft: &mut Draft) -> BoxFuture<'_, Checked<Box<dyn Unsaved>>> {
    Box::pin(async { Ok(Box::new(T::from_draft(draft).await?) as _) })
}

/// A kind that a file may hold, with the way to read it.
pub(crate) struct Importer {
    pub(crate) kind: &'static Kind,
    pub(crate) read: Reader,
}

/// A resource that has been read from the file. It is a trait object, so that one list can hold
/// items of every kind.
pub(crate) trait Unsaved: Send {
    fn save_over<'w>(
        self: Box<Self>,
        previous: Option<Record>,
        writer: &'w mut Writer<'_>,
        metadata: Option<MetadataInput>,
        findings: Findings,
    ) -> BoxFuture<'w, rules::Result<()>>;
}

impl<T: Importable> Unsaved for T {
    fn save_over<'w>(
        mut self: Box<Self>,
        previous: Option<Record>,
        writer: &'w mut Writer<'_>,
        metadata: Option<MetadataInput>,
        findings: Findings,
    ) -> BoxFuture<'w, rules::Result<()>> {
        Box::pin(async move {
            let mut previous: Option<T> = previous.as_ref().map(Record::decode).transpose()?;
            *(T::TABLE.metadata)(&mut self) = complete_metadata(
                metadata,
                previous.as_mut().map(T::TABLE.metadata).as_deref(),
            );
            self.save(writer, previous.as_ref(), findings)
                .await
                .map(drop)
        })
    }
}

pub(super) struct Item {
    pub(super) kind: &'static Kind,
    /// The index of its kind among the importers. Lower ranks are saved first.
    pub(super) rank: usize,
    pub(super) id: Uuid,
    /// The paths of the fields that were left out.
    pub(super) dropped: Vec<String>,
    metadata: Option<MetadataInput>,
    resource: Box<dyn Unsaved>,
    findings: Findings,
}

impl Item {
    pub(super) async fn parse(mut value: Value, importers: &[Importer]) -> Checked<Self> {
        let rank = importers
            .iter()
            .position(|importer| value["type"] == importer.kind.media_type());
        let mut notes = Notes::default();
        if let Some(rank) = rank {
            notes.tidy(&mut value, Holds::Object(importers[rank].kind.schema), "");
        }
        let Value::Object(fields) = value else {
            return Err(vec![Fault::new(
                "",
                "must be an object; a list saved with `include` cannot be imported",
            )]);
        };
        let Some(rank) = rank else {
            let types: Vec<_> = importers
                .iter()
                .map(|importer| importer.kind.media_type())
                .collect();
            return Err(vec![Fault::new(
                "type",
                format!("must be one of {}", types.join(", ")),
            )]);
        };
        let Importer { kind, read } = &importers[rank];
        let mut draft = Draft {
            fields,
            id: Uuid::nil(),
            faults: notes.faults,
            findings: Findings::default(),
            dropped: notes.dropped,
            near_misses: notes.near_misses,
        };
        draft.id = draft.take("id", "Id").unwrap_or_else(Uuid::new_v4);
        let metadata = draft.take("metadata", "MetadataInput");
        let resource = read(&mut draft).await?;
        let Draft {
            id,
            dropped,
            findings,
            ..
        } = draft;
        Ok(Self {
            kind,
            rank,
            id,
            dropped,
            metadata,
            resource,
            findings,
        })
    }

    /// `previous` is the stored resource that has the item's id.
    pub(super) async fn save(
        self,
        writer: &mut Writer<'_>,
        previous: Option<Record>,
    ) -> rules::Result<()> {
        self.resource
            .save_over(previous, writer, self.metadata, self.findings)
            .await
    }
}

/// Fills the gaps in the metadata that the file gave. The time and the author of the creation come
/// from the resource that is replaced, if there is one.
fn complete_metadata(given: Option<MetadataInput>, previous: Option<&Metadata>) -> Metadata {
    let (given, now) = (given.unwrap_or_default(), rules::now());
    let created = given
        .creation_timestamp
        .or(previous.map(|previous| previous.creation_timestamp));
    let creator = given
        .created_by
        .or(previous.map(|previous| previous.created_by))
        .unwrap_or(SYSTEM);
    let modified = given.modification_timestamp.unwrap_or(now);
    let mut metadata = Metadata::from(required::Metadata {
        labels: given.labels.unwrap_or_default(),
        creation_timestamp: created.unwrap_or(modified),
        modification_timestamp: modified,
        created_by: creator,
    });
    let updated_now = previous.is_some() && given.modification_timestamp.is_none();
    metadata.modified_by = given.modified_by.or(updated_now.then_some(SYSTEM));
    metadata
}
