//! Notifications, and each user's unread ones.

use astra_models::{Metadata, Notification, NotificationCreate, Severity, UnreadNotification};
use chrono::SubsecRound;
use uuid::Uuid;

use super::{Draft, Findings, Result, SYSTEM, Target, load, new_metadata};
use crate::kind::Kind;
use crate::store::{Caller, Keys, Record, Store, Writer};

pub(crate) async fn create(store: &Store, caller: Caller, body: NotificationCreate) -> Result<Record> {
    store
        .write(caller.account, move |mut writer| {
            Box::pin(async move { raise(&mut writer, body, caller.user).await })
        })
        .await
}

pub(crate) async fn mark_read(store: &Store, caller: Caller, target: Target) -> Result<()> {
    let write = store.write(caller.account, move |mut writer| {
        Box::pin(async move {
            target.preconditions.check(&load(&mut writer, &target).await?)?;
            Ok(writer.delete(Kind::UnreadNotification, target.id).await?)
        })
    });
    write.await
}

/// Stores a notification, and an unread one for every user of the account.
pub(crate) async fn raise(writer: &mut Writer<'_>, body: NotificationCreate, author: Uuid) -> Result<Record> {
    let sequence_count = writer.last_sequence_count().await? + 1;
    let metadata = new_metadata(body.metadata, author);
    let (id, created) = (Uuid::new_v4(), metadata.creation_timestamp);
    let NotificationCreate { name, summary, description, severity, .. } = body;
    let mut notification = Notification::new(
        id,
        name,
        summary,
        description,
        severity,
        metadata,
        sequence_count,
        created.trunc_subsecs(0),
    );
    notification.version = body.version;
    notification.resource_id = body.resource_id;
    notification.resource_type = body.resource_type;
    let draft = Draft {
        id,
        metadata: &notification.metadata,
        keys: Keys::Notification { sequence_count },
        replaces: false,
    };
    let record = draft.store(writer, &notification, Findings::default()).await?;

    for user in writer.users().await? {
        let metadata = Metadata::new(Vec::new(), created, created, author);
        let unread = UnreadNotification::new(
            Uuid::new_v4(),
            id,
            sequence_count,
            notification.severity.clone(),
            metadata,
        );
        let keys = Keys::UnreadNotification { user: user.id, notification: id };
        let draft = Draft { id: unread.id, metadata: &unread.metadata, keys, replaces: false };
        draft.store(writer, &unread, Findings::default()).await?;
    }
    Ok(record)
}

/// A notification that the server raises itself. Its texts must fit the schema's lengths with any name.
pub(super) struct Event {
    pub(super) name: &'static str,
    pub(super) summary: String,
    pub(super) description: String,
    pub(super) severity: Severity,
}

impl Event {
    pub(super) async fn raise(self, writer: &mut Writer<'_>, kind: Kind, resource: Uuid) -> Result<()> {
        let body = NotificationCreate::new(self.name, self.summary, self.description, self.severity)
            .with_resource_id(resource)
            .with_resource_type(kind.shape().media_type);
        raise(writer, body, SYSTEM).await.map(drop)
    }
}
