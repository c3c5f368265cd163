//! The rules that no schema can state, written once for the API and for `import`.
//!
//! This file has what all kinds share; each kind's own rules are its implementation of [`Editable`].

mod apps;
mod error;
mod execution_hooks;
mod hook_sources;
pub(crate) mod notifications;
mod preconditions;

use astra_models::{Entitlement, Label, Metadata, MetadataInput};
use chrono::{DateTime, SubsecRound, TimeDelta, Utc};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use uuid::Uuid;

pub(crate) use self::apps::rename_cluster;
pub(crate) use self::error::{Error, Findings, sentences};
pub(crate) use self::preconditions::Preconditions;
use crate::kind::{Kind, field_path};
use crate::store::{Account, Caller, Keys, Record, Scope, Store, StoreError, Writer};

type Result<T> = std::result::Result<T, Error>;

/// The author of what no user wrote.
pub(crate) const SYSTEM: Uuid = Uuid::nil();

/// The body of a POST or PUT.
pub(crate) trait Body: Send + Sync + 'static {
    fn take_metadata(&mut self) -> Option<MetadataInput>;

    /// The checks that need no database. They run before the write, so as not to hold up others.
    fn check(&self) -> impl Future<Output = Findings> + Send;
}

/// A kind of resource that users create, update and delete.
pub(crate) trait Editable: DeserializeOwned + Clone + Send + Sync + 'static {
    const KIND: Kind;
    type Create: Body + DeserializeOwned;
    type Update: Body;

    fn from_body(body: Self::Create, id: Uuid, metadata: Metadata) -> Self;

    fn metadata_mut(&mut self) -> &mut Metadata;

    /// Why only `import` may write this resource.
    fn read_only(&self) -> Option<&'static str> {
        None
    }

    fn apply(&mut self, update: Self::Update, findings: &mut Findings);

    /// Checks that the resource agrees with the path that it was sent to.
    fn check_scope(&self, _scope: Scope, _findings: &mut Findings) {}

    /// Checks the resource against the account, fills in its computed fields, and stores it.
    fn save(
        self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        findings: Findings,
    ) -> impl Future<Output = Result<Record>> + Send;

    /// Refuses a deletion, or does what goes with one.
    fn before_delete(&self, _writer: &mut Writer<'_>) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

pub(crate) async fn create<T: Editable>(
    store: &Store,
    caller: Caller,
    scope: Scope,
    mut body: T::Create,
) -> Result<Record> {
    let mut findings = body.check().await;
    let write = store.write(caller.account, move |mut writer| {
        Box::pin(async move {
            require_parent(&mut writer, scope).await?;
            let metadata = new_metadata(body.take_metadata(), caller.user);
            let resource = T::from_body(body, Uuid::new_v4(), metadata);
            refuse_read_only(&resource)?;
            resource.check_scope(scope, &mut findings);
            resource.save(&mut writer, None, findings).await
        })
    });
    write.await
}

/// The resource that a PUT or DELETE is for, and the conditions on it.
pub(crate) struct Target {
    pub(crate) scope: Scope,
    pub(crate) id: Uuid,
    pub(crate) preconditions: Preconditions,
}

pub(crate) async fn update<T: Editable>(
    store: &Store,
    caller: Caller,
    target: Target,
    mut body: T::Update,
) -> Result<Record> {
    let mut findings = body.check().await;
    let write = store.write(caller.account, move |mut writer| {
        Box::pin(async move {
            let previous: T = load_for_change(&mut writer, &target).await?;
            let mut resource = previous.clone();
            let metadata = resource.metadata_mut();
            assign(&mut metadata.labels, labels(body.take_metadata()));
            touch(metadata, caller.user);
            resource.apply(body, &mut findings);
            resource.check_scope(target.scope, &mut findings);
            resource.save(&mut writer, Some(&previous), findings).await
        })
    });
    write.await
}

pub(crate) async fn delete<T: Editable>(store: &Store, caller: Caller, target: Target) -> Result<()> {
    let write = store.write(caller.account, move |mut writer| {
        Box::pin(async move {
            let resource: T = load_for_change(&mut writer, &target).await?;
            resource.before_delete(&mut writer).await?;
            Ok(writer.delete(T::KIND, target.id).await?)
        })
    });
    write.await
}

pub(crate) async fn get(store: &Store, account: Account, scope: Scope, id: Uuid) -> Result<Record> {
    store.get(account, scope, id).await?.ok_or(Error::NotFound(scope.kind()))
}

/// Entitlements have no rules of their own, and only `import` writes them.
pub(crate) async fn save_entitlement(
    writer: &mut Writer<'_>,
    entitlement: &Entitlement,
    replaces: bool,
) -> Result<Record> {
    let draft =
        Draft { id: entitlement.id, metadata: &entitlement.metadata, keys: Keys::Entitlement, replaces };
    draft.store(writer, entitlement, Findings::default()).await
}

pub(crate) fn decode<T: DeserializeOwned>(record: &Record) -> Result<T> {
    serde_json::from_str(&record.json).map_err(|error| StoreError::broken(error).into())
}

pub(crate) fn now() -> DateTime<Utc> {
    Utc::now().trunc_subsecs(6)
}

/// Takes only the labels from what was given.
pub(crate) fn new_metadata(given: Option<MetadataInput>, author: Uuid) -> Metadata {
    let now = now();
    Metadata::new(labels(given).unwrap_or_default(), now, now, author)
}

fn labels(metadata: Option<MetadataInput>) -> Option<Vec<Label>> {
    metadata?.labels
}

fn touch(metadata: &mut Metadata, author: Uuid) {
    // Every update changes the ETag, so that only one of several with the same `If-Match` wins.
    let now = now();
    let step = TimeDelta::microseconds((now == metadata.modification_timestamp).into());
    metadata.modification_timestamp = now + step;
    metadata.modified_by = Some(author);
}

/// A field that an update leaves out keeps its value.
fn assign<T>(field: &mut T, given: Option<T>) {
    if let Some(given) = given {
        *field = given;
    }
}

/// An empty value removes an optional field, unless it only repeats what GET gave.
fn assign_or_remove<T: Default + PartialEq>(field: &mut Option<T>, given: Option<T>) {
    if given.is_some() && given != *field {
        *field = given.filter(|given| *given != T::default());
    }
}

/// Quotes the first few of many names.
fn name_some(names: &[String]) -> String {
    const SHOWN: usize = 10;
    let shown = names.iter().take(SHOWN).map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{shown} and {} more", names.len() - SHOWN) } else { shown }
}

async fn require_parent(writer: &mut Writer<'_>, scope: Scope) -> Result<()> {
    match scope {
        Scope::HooksOfApp(app) if !writer.exists(Kind::App, app).await? => Err(Error::NoSuchApp),
        _ => Ok(()),
    }
}

fn refuse_read_only(resource: &impl Editable) -> Result<()> {
    resource.read_only().map_or(Ok(()), |reason| Err(Error::ReadOnly(reason)))
}

async fn load(writer: &mut Writer<'_>, target: &Target) -> Result<Record> {
    require_parent(writer, target.scope).await?;
    writer.get(target.scope, target.id).await?.ok_or(Error::NotFound(target.scope.kind()))
}

async fn load_for_change<T: Editable>(writer: &mut Writer<'_>, target: &Target) -> Result<T> {
    let record = load(writer, target).await?;
    let resource = decode(&record)?;
    refuse_read_only(&resource)?;
    target.preconditions.check(&record)?;
    Ok(resource)
}

/// A resource on the last step of its way into the store.
struct Draft<'a> {
    id: Uuid,
    metadata: &'a Metadata,
    keys: Keys<'a>,
    replaces: bool,
}

impl Draft<'_> {
    /// Makes the checks that all kinds share, and writes only if nothing was found.
    async fn store(
        self,
        writer: &mut Writer<'_>,
        resource: &(impl Serialize + Sync),
        mut findings: Findings,
    ) -> Result<Record> {
        let json = serde_json::to_string(resource).map_err(StoreError::broken)?;
        // PostgreSQL can hold no NUL in text, nor search JSON that has one anywhere.
        if json.contains(r"\u0000") {
            find_nul(&serde_json::from_str(&json).map_err(StoreError::broken)?, "", &mut findings);
        }
        let kind = self.keys.kind();
        // A taken name joins other conflicts, but does not hide faults in the body.
        let name_matters = findings.invalid.is_empty() || !findings.conflicts.is_empty();
        if let Some(name) = self.keys.unique_name().filter(|name| name_matters && !name.contains('\0'))
            && let Some(other) = writer.find_by_name(kind, name).await?.filter(|other| *other != self.id)
        {
            findings.conflict("name", format!("is taken by the {kind} {other}; choose another"));
        }
        findings.into_result()?;

        let record = Record::new(self.id, json, self.metadata.modification_timestamp);
        if self.replaces {
            writer.replace(&record, &self.keys).await?;
        } else {
            writer.insert(&record, &self.keys).await?;
        }
        Ok(record)
    }
}

fn find_nul(value: &Value, path: &str, findings: &mut Findings) {
    match value {
        Value::String(text) if text.contains('\0') => findings.invalid(path, "must not hold a NUL character"),
        Value::Array(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(index, item)| find_nul(item, &format!("{path}[{index}]"), findings));
        }
        Value::Object(fields) => {
            fields.iter().for_each(|(name, field)| find_nul(field, &field_path(path, name), findings))
        }
        _ => {}
    }
}
