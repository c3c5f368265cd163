//! The notifications that each user has yet to read.

use astra_models::{Metadata, Notification, UnreadNotification, UnreadNotificationList, required};
use astra_server_stub::{self as stub, Api, field_tables};
use uuid::Uuid;

use super::Descriptor;
use crate::api::{Answer, Service, parameters, target};
use crate::rules::{self, Findings, Resource, Result};
use crate::store::{Caller, Column, Scope, Stored, Table, Writer};

pub(super) const DESCRIPTOR: Descriptor<UnreadNotification> = Descriptor {
    table: Table {
        name: "unread_notifications",
        noun: "unread notification",
        schema: &field_tables::UNREAD_NOTIFICATION,
        id: |unread| unread.id,
        metadata: |unread| &mut unread.metadata,
        unique_name: None,
        columns: &[Column::new("notification_id", |unread| {
            unread.notification_id.into()
        })],
        hidden_columns: &["user_id"],
        incomparable: &[],
    },
    import: None,
    serve: Api::unread_notifications,
};

impl Stored for UnreadNotification {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for UnreadNotification {
    type List = UnreadNotificationList;
}

/// Makes a new notification unread for every user of the account.
pub(super) async fn add(writer: &mut Writer<'_>, notification: &Notification) -> Result<()> {
    let Metadata {
        creation_timestamp: created,
        created_by: author,
        ..
    } = notification.metadata;
    for user in writer.users().await? {
        let mut unread = UnreadNotification::from(required::UnreadNotification {
            id: Uuid::new_v4(),
            notification_id: notification.id,
            sequence_count: notification.sequence_count,
            severity: notification.severity.clone(),
            metadata: Metadata::from(required::Metadata {
                labels: Vec::new(),
                creation_timestamp: created,
                modification_timestamp: created,
                created_by: author,
            }),
        });
        let hidden = vec![("user_id", user.id.into())];
        rules::store_with_hidden(writer, &mut unread, None, Findings::default(), hidden).await?;
    }
    Ok(())
}

/// Authentication has made sure that the user in the path is the caller.
fn unread_by(caller: Caller) -> Scope<UnreadNotification> {
    Scope::owned_by("user_id", caller.user)
}

impl stub::UnreadNotifications for Service {
    async fn list_unread_notifications(
        &self,
        caller: Caller,
        request: stub::ListUnreadNotifications,
    ) -> Answer<UnreadNotificationList> {
        self.list(caller, unread_by(caller), parameters!(request))
            .await
    }

    async fn get_unread_notification(
        &self,
        caller: Caller,
        request: stub::GetUnreadNotification,
    ) -> Answer<UnreadNotification> {
        self.get(
            caller,
            unread_by(caller),
            request.unread_notification_id,
            request.if_none_match,
        )
        .await
    }

    async fn delete_unread_notification(
        &self,
        caller: Caller,
        request: stub::DeleteUnreadNotification,
    ) -> Answer<()> {
        self.delete(
            caller,
            target!(unread_by(caller), request.unread_notification_id),
        )
        .await
    }
}
