//! What the rules of all kinds share, for the API and for `import`: the steps of a create, an update
//! and a delete. Each kind's own rules are its implementations of the traits here, under `resources`.

mod error;
mod preconditions;
mod save;
mod values;

use astra_models::{Metadata, MetadataInput};
use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use uuid::Uuid;

pub(crate) use self::error::{Error, Findings, summarize_faults};
pub(crate) use self::preconditions::{Preconditions, is_unmodified};
pub(crate) use self::save::{store, store_with_hidden};
pub(crate) use self::values::{
    SYSTEM, assign, assign_labels, assign_or_remove, new_metadata, now, quote_names,
};
use crate::store::{Caller, Record, Rows, Scope, Store, Stored, Writer};

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// A kind of resource that the API serves.
pub(crate) trait Resource: Stored {
    /// The model of its lists.
    type List;

    /// If only `import` may write this resource, the message that tells a client so.
    fn read_only(&self) -> Option<&'static str> {
        None
    }

    /// Checks that the resource agrees with the parent in the path that it was sent to.
    fn check_parent(&self, _parent: Uuid, _findings: &mut Findings) {}

    /// Checks the resource against the account, fills in its computed fields, and calls [`store`].
    fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        findings: Findings,
    ) -> impl Future<Output = Result<Record>> + Send {
        async move { store(writer, &mut self, previous, findings).await }
    }

    /// Can refuse a user's deletion, or add to it, such as by raising a notification.
    fn before_delete(
        &self,
        _writer: &mut Writer<'_>,
        _user: Uuid,
    ) -> impl Future<Output = Result<()>> + Send {
        async { Ok(()) }
    }
}

/// A resource that POST makes.
pub(crate) trait Create: Resource {
    type Body: DeserializeOwned + Send + Sync + 'static;

    /// The checks that need no database. They run before the write, so as not to hold up others.
    fn check(_body: &Self::Body) -> impl Future<Output = Findings> + Send {
        async { Findings::default() }
    }

    fn from_body(body: Self::Body, new: New) -> Self;
}

/// A resource that PUT changes.
pub(crate) trait Update: Resource {
    type Body: Send + Sync + 'static;

    /// As [`Create::check`].
    fn check(_body: &Self::Body) -> impl Future<Output = Findings> + Send {
        async { Findings::default() }
    }

    fn apply(&mut self, body: Self::Body, findings: &mut Findings);
}

/// The parts of a new resource that do not come from the request's body.
pub(crate) struct New {
    pub(crate) id: Uuid,
    pub(crate) author: Uuid,
    /// The id of the parent in the path, such as the app of `/apps/{app_id}/…`.
    pub(crate) parent: Option<Uuid>,
}

impl New {
    pub(crate) fn by(author: Uuid) -> Self {
        Self {
            id: Uuid::new_v4(),
            author,
            parent: None,
        }
    }

    /// Takes only the labels from what was given.
    pub(crate) fn metadata(&self, given: Option<MetadataInput>) -> Metadata {
        new_metadata(given, self.author)
    }
}

/// The resource that a PUT or DELETE is for, and the conditions on it.
pub(crate) struct Target<T> {
    pub(crate) scope: Scope<T>,
    pub(crate) id: Uuid,
    pub(crate) preconditions: Preconditions,
}

pub(crate) async fn create<T: Create>(
    store: &Store,
    caller: Caller,
    scope: Scope<T>,
    body: T::Body,
) -> Result<Record> {
    let mut findings = T::check(&body).await;
    let write = store.write(caller.account, caller.request, move |mut writer| {
        Box::pin(async move {
            require_parent(&mut writer, scope.rows).await?;
            let parent = scope.rows.parent().map(|(_, id)| id);
            let resource = T::from_body(
                body,
                New {
                    parent,
                    ..New::by(caller.user)
                },
            );
            refuse_read_only(&resource)?;
            if let Some(parent) = parent {
                resource.check_parent(parent, &mut findings);
            }
            resource.save(&mut writer, None, findings).await
        })
    });
    write.await
}

pub(crate) async fn update<T: Update>(
    store: &Store,
    caller: Caller,
    target: Target<T>,
    body: T::Body,
) -> Result<Record> {
    let mut findings = T::check(&body).await;
    let write = store.write(caller.account, caller.request, move |mut writer| {
        Box::pin(async move {
            let previous = load_for_change(&mut writer, &target).await?;
            let mut resource = previous.clone();
            touch((T::TABLE.metadata)(&mut resource), caller.user);
            resource.apply(body, &mut findings);
            if let Some((_, parent)) = target.scope.rows.parent() {
                resource.check_parent(parent, &mut findings);
            }
            resource.save(&mut writer, Some(&previous), findings).await
        })
    });
    write.await
}

pub(crate) async fn delete<T: Resource>(
    store: &Store,
    caller: Caller,
    target: Target<T>,
) -> Result<()> {
    let write = store.write(caller.account, caller.request, move |mut writer| {
        Box::pin(async move {
            load_for_change(&mut writer, &target)
                .await?
                .before_delete(&mut writer, caller.user)
                .await?;
            Ok(writer
                .delete(T::KIND, vec![("id", target.id.into())])
                .await?)
        })
    });
    write.await
}

/// Records that `author` has changed a resource.
pub(crate) fn touch(metadata: &mut Metadata, author: Uuid) {
    // The timestamp must differ even within one microsecond. Then every update changes the ETag,
    // and only one of several with the same `If-Match` succeeds.
    let now = now();
    let step = TimeDelta::microseconds((now == metadata.modification_timestamp).into());
    metadata.modification_timestamp = now + step;
    metadata.modified_by = Some(author);
}

async fn require_parent(writer: &mut Writer<'_>, rows: Rows) -> Result<()> {
    match rows.parent() {
        Some((kind, id)) if !writer.exists(kind, id).await? => Err(Error::NoSuchParent(kind.noun)),
        _ => Ok(()),
    }
}

fn refuse_read_only(resource: &impl Resource) -> Result<()> {
    resource
        .read_only()
        .map_or(Ok(()), |reason| Err(Error::ReadOnly(reason)))
}

async fn load_for_change<T: Resource>(writer: &mut Writer<'_>, target: &Target<T>) -> Result<T> {
    require_parent(writer, target.scope.rows).await?;
    let record = writer
        .get(target.scope.rows, target.id)
        .await?
        .ok_or(Error::NotFound(T::KIND.noun))?;
    let resource = record.decode()?;
    refuse_read_only(&resource)?;
    target.preconditions.check(&record)?;
    Ok(resource)
}
