//! One item of a file, checked against the spec and made into a resource.

use astra_models::{App, Entitlement, ExecutionHook, Flag, HookSource, Metadata, MetadataInput};
use astra_server_stub::{Fault, check};
use chrono::Datelike;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use uuid::Uuid;

use crate::kind::{Kind, ScalarType};
use crate::rules::{self, Body, Editable, Error, Findings, SYSTEM};
use crate::store::{Scope, Writer};

const KINDS: [Kind; 4] = [Kind::HookSource, Kind::ExecutionHook, Kind::App, Kind::Entitlement];

/// Fields of responses that the server works out again.
const COMPUTED: [&str; 4] = ["sourceMD5Checksum", "namespaces", "clusterName", "state"];
/// Fields of responses that are never stored.
const TRANSIENT: [&str; 2] = ["matchingContainers", "matchingImages"];

pub(super) struct Item {
    pub(super) kind: Kind,
    pub(super) id: Uuid,
    /// The paths of the fields that were left out.
    pub(super) dropped: Vec<String>,
    metadata: Option<MetadataInput>,
    resource: Resource,
    findings: Findings,
}

enum Resource {
    HookSource(HookSource),
    ExecutionHook(ExecutionHook),
    App(App),
    Entitlement(Entitlement),
}

type Checked<T> = Result<T, Vec<Fault>>;

impl Item {
    pub(super) async fn parse(mut value: Value) -> Checked<Self> {
        let kind = kind_of(&value)?;
        let mut dropped = kind.remove_unknown_fields(&mut value);
        join_dates_and_times(kind, &mut value);
        let mut fields: Map<_, _> = convert("", value)?;
        let checksum = fields.get("sourceMD5Checksum").and_then(Value::as_str).map(str::to_lowercase);
        fields.retain(|name, _| !COMPUTED.contains(&name.as_str()));
        dropped
            .extend(TRANSIENT.into_iter().filter(|name| fields.remove(*name).is_some()).map(str::to_owned));

        // What a POST could not say is set aside, and the rest is checked as one would be.
        let mut faults = Vec::new();
        let id = take(&mut fields, "id", "Id", &mut faults).unwrap_or_else(Uuid::new_v4);
        let preloaded = take(&mut fields, "preloaded", "Flag", &mut faults).unwrap_or(Flag::False);
        let metadata: Option<MetadataInput> = take(&mut fields, "metadata", "MetadataInput", &mut faults);
        let source_is_hidden =
            fields.get("private") == Some(&json!("true")) && !fields.contains_key("source");
        if source_is_hidden {
            fields.insert("source".to_owned(), json!(""));
        }
        let schema = if kind == Kind::Entitlement {
            fields.extend([
                ("id".to_owned(), json!(id)),
                ("metadata".to_owned(), json!(rules::new_metadata(None, SYSTEM))),
            ]);
            kind.schema_name().to_owned()
        } else {
            format!("{}Create", kind.schema_name())
        };
        let value = Value::from(fields);
        faults.extend(check(&schema, &value));
        if !faults.is_empty() {
            return Err(faults);
        }

        let mut findings = Findings::default();
        let resource = match kind {
            Kind::HookSource => {
                let mut source: HookSource = build(value, id, &mut findings).await?;
                source.preloaded = preloaded;
                source.source_md5_checksum = checksum.unwrap_or_default();
                source.source.take_if(|_| source_is_hidden);
                Resource::HookSource(source)
            }
            Kind::ExecutionHook => Resource::ExecutionHook(build(value, id, &mut findings).await?),
            Kind::App => Resource::App(build(value, id, &mut findings).await?),
            _ => Resource::Entitlement(convert("", value)?),
        };
        let item = Self { kind, id, dropped, metadata, resource, findings };
        item.check_years().map(|()| item)
    }

    /// An offset can take a timestamp out of the years that have four digits in UTC.
    fn check_years(&self) -> Checked<()> {
        let mut times = Vec::new();
        if let Some(metadata) = &self.metadata {
            times.push(("metadata.creationTimestamp", metadata.creation_timestamp));
            times.push(("metadata.modificationTimestamp", metadata.modification_timestamp));
        }
        if let Resource::Entitlement(entitlement) = &self.resource {
            times.push(("validFromTimestamp", entitlement.valid_from_timestamp));
            times.push(("validUntilTimestamp", entitlement.valid_until_timestamp));
        }
        times.retain(|(_, time)| time.is_some_and(|time| !(0..=9999).contains(&time.year())));
        let faults: Vec<_> = times
            .iter()
            .map(|(name, _)| Fault::new(*name, "must be in the years 0 to 9999 in UTC"))
            .collect();
        if faults.is_empty() { Ok(()) } else { Err(faults) }
    }

    /// Returns whether it replaced a resource.
    pub(super) async fn save(self, writer: &mut Writer<'_>) -> Result<bool, Error> {
        let Self { id, metadata, findings, .. } = self;
        match self.resource {
            Resource::HookSource(source) => save(writer, source, id, metadata, findings).await,
            Resource::ExecutionHook(hook) => save(writer, hook, id, metadata, findings).await,
            Resource::App(app) => save(writer, app, id, metadata, findings).await,
            Resource::Entitlement(mut entitlement) => {
                let previous: Option<Entitlement> = previous(writer, Kind::Entitlement, id).await?;
                entitlement.metadata =
                    complete(metadata, previous.as_ref().map(|previous| &previous.metadata));
                rules::save_entitlement(writer, &entitlement, previous.is_some()).await?;
                Ok(previous.is_some())
            }
        }
    }
}

fn kind_of(value: &Value) -> Checked<Kind> {
    if !value.is_object() {
        return Err(vec![Fault::new(
            "",
            "must be an object; a list saved with `include` cannot be imported",
        )]);
    }
    KINDS.into_iter().find(|kind| value["type"] == kind.shape().media_type).ok_or_else(|| {
        vec![Fault::new(
            "type",
            format!("must be one of {}", KINDS.map(|kind| kind.shape().media_type).join(", ")),
        )]
    })
}

/// YAML writers put a space where the API has a `T`.
fn join_dates_and_times(kind: Kind, resource: &mut Value) {
    for field in
        kind.shape().scalars.iter().filter(|field| matches!(field.type_, ScalarType::Timestamp { .. }))
    {
        if let Some(Value::String(text)) =
            field.path.split('.').try_fold(&mut *resource, |value, name| value.get_mut(name))
        {
            *text = text.replacen(' ', "T", 1);
        }
    }
}

fn convert<T: DeserializeOwned>(name: &str, value: Value) -> Checked<T> {
    serde_json::from_value(value).map_err(|error| vec![Fault::new(name, format!("cannot be read: {error}"))])
}

/// Removes a field, and returns it if it fits the schema.
fn take<T: DeserializeOwned>(
    fields: &mut Map<String, Value>,
    name: &str,
    schema: &str,
    faults: &mut Vec<Fault>,
) -> Option<T> {
    let value = fields.remove(name)?;
    let found = check(schema, &value);
    if found.is_empty() {
        return convert(name, value).map_err(|found| faults.extend(found)).ok();
    }
    let path = |inner: &str| if inner.is_empty() { name.to_owned() } else { format!("{name}.{inner}") };
    faults.extend(found.into_iter().map(|fault| Fault::new(path(&fault.name), fault.reason)));
    None
}

async fn build<T: Editable>(value: Value, id: Uuid, findings: &mut Findings) -> Checked<T> {
    let body: T::Create = convert("", value)?;
    *findings = body.check().await;
    Ok(T::from_body(body, id, rules::new_metadata(None, SYSTEM)))
}

async fn previous<T: DeserializeOwned>(
    writer: &mut Writer<'_>,
    kind: Kind,
    id: Uuid,
) -> Result<Option<T>, Error> {
    writer.get(Scope::All(kind), id).await?.as_ref().map(rules::decode).transpose()
}

async fn save<T: Editable>(
    writer: &mut Writer<'_>,
    mut resource: T,
    id: Uuid,
    metadata: Option<MetadataInput>,
    findings: Findings,
) -> Result<bool, Error> {
    let mut previous: Option<T> = previous(writer, T::KIND, id).await?;
    *resource.metadata_mut() =
        complete(metadata, previous.as_mut().map(|previous| &*previous.metadata_mut()));
    resource.save(writer, previous.as_ref(), findings).await?;
    Ok(previous.is_some())
}

/// Keeps the metadata that was given. A resource that is replaced keeps its creation otherwise.
fn complete(given: Option<MetadataInput>, previous: Option<&Metadata>) -> Metadata {
    let (given, now) = (given.unwrap_or_default(), rules::now());
    let created = given.creation_timestamp.or(previous.map(|previous| previous.creation_timestamp));
    let creator = given.created_by.or(previous.map(|previous| previous.created_by)).unwrap_or(SYSTEM);
    let modified = given.modification_timestamp.unwrap_or(now);
    let mut metadata =
        Metadata::new(given.labels.unwrap_or_default(), created.unwrap_or(modified), modified, creator);
    let updated_now = previous.is_some() && given.modification_timestamp.is_none();
    metadata.modified_by = given.modified_by.or(updated_now.then_some(SYSTEM));
    metadata
}
