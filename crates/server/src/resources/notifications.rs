//! Notifications, which members post and the server raises.

use astra_models::{
    Notification, NotificationClass, NotificationCreate, NotificationList, Severity, required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use chrono::SubsecRound;
use slog::Logger;
use uuid::Uuid;

use super::{Descriptor, unread_notifications};
use crate::api::{Answer, Service, parameters};
use crate::rules::{self, Create, Findings, New, Resource, Result, SYSTEM};
use crate::store::{Caller, Column, Kind, Record, Scope, Stored, Table, Writer};

pub(super) const DESCRIPTOR: Descriptor<Notification> = Descriptor {
    table: Table {
        name: "notifications",
        noun: "notification",
        schema: &field_tables::NOTIFICATION,
        id: |notification| notification.id,
        metadata: |notification| &mut notification.metadata,
        unique_name: None,
        columns: &[Column::new("sequence_count", |it: &Notification| {
            it.sequence_count.into()
        })
        .unique_for("sequenceCount")],
        hidden_columns: &[],
        incomparable: &[],
    },
    import: None,
    serve: Api::notifications,
};

impl Stored for Notification {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for Notification {
    type List = NotificationList;

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        findings: Findings,
    ) -> Result<Record> {
        self.sequence_count = writer.largest(Self::KIND, "sequence_count").await? + 1;
        self.correlation_id.get_or_insert(writer.request());
        self.resource_id.get_or_insert(writer.account().id());
        let record = rules::store(writer, &mut self, previous, findings).await?;
        unread_notifications::add(writer, &self).await?;
        let account = writer.account().id();
        writer.log_after_commit(move |log| write_to_log(&self, account, log));
        Ok(record)
    }
}

/// Many teams alert on their logs, and nobody reads notifications at night.
fn write_to_log(notification: &Notification, account: Uuid, log: &Logger) {
    let log = log.new(slog::o!(
        "notification" => notification.name.clone(),
        "severity" => notification.severity.to_string(),
        "description" => notification.description.clone(),
        "accountID" => account.to_string(),
        "resourceID" => notification.resource_id.map(|id| id.to_string()),
        "req_id" => notification.correlation_id.map(|id| id.to_string()),
    ));
    match notification.severity {
        Severity::Critical => slog::error!(log, "{}", notification.summary),
        Severity::Warning => slog::warn!(log, "{}", notification.summary),
        _ => slog::info!(log, "{}", notification.summary),
    }
}

impl Create for Notification {
    type Body = NotificationCreate;

    fn from_body(body: NotificationCreate, new: New) -> Self {
        let metadata = new.metadata(body.metadata);
        let time = metadata.creation_timestamp.trunc_subsecs(0);
        let class = if new.author == SYSTEM {
            NotificationClass::System
        } else {
            NotificationClass::User
        };
        let mut notification = Self::from(required::Notification {
            id: new.id,
            name: body.name,
            summary: body.summary,
            description: body.description,
            severity: body.severity,
            metadata,
            sequence_count: 0,
            event_time: time,
        })
        .with_version(body.version)
        .with_source(body.source.as_deref().unwrap_or("astra"))
        .with_class(body.class.unwrap_or(class))
        .with_resource_type(
            body.resource_type
                .as_deref()
                .unwrap_or("application/astra-account"),
        );
        notification.additional_resource_i_ds =
            Some(body.additional_resource_i_ds.unwrap_or_default());
        // `save` fills these in if they were not given.
        notification.resource_id = body.resource_id;
        notification.correlation_id = body.correlation_id;
        notification
    }
}

/// A notification that the server raises itself. Nothing checks it against the schema, so `summary`
/// and `description` must fit their limits even with the longest resource name.
pub(crate) struct Event {
    pub(crate) name: &'static str,
    pub(crate) summary: String,
    pub(crate) description: String,
    pub(crate) severity: Severity,
}

impl Event {
    /// Raises it about the resource of this kind and id.
    pub(crate) async fn raise(self, writer: &mut Writer<'_>, kind: &Kind, id: Uuid) -> Result<()> {
        let body = NotificationCreate::from(required::NotificationCreate {
            name: self.name.into(),
            summary: self.summary,
            description: self.description,
            severity: self.severity,
        });
        raise(
            writer,
            body.with_resource_id(id)
                .with_resource_type(kind.media_type()),
        )
        .await
    }
}

/// Stores a notification whose author is the system.
pub(crate) async fn raise(writer: &mut Writer<'_>, body: NotificationCreate) -> Result<()> {
    Notification::from_body(body, New::by(SYSTEM))
        .save(writer, None, Findings::default())
        .await
        .map(drop)
}

const NOTIFICATIONS: Scope<Notification> = Scope::ALL;

impl stub::Notifications for Service {
    async fn list_notifications(
        &self,
        caller: Caller,
        request: stub::ListNotifications,
    ) -> Answer<NotificationList> {
        self.list(caller, NOTIFICATIONS, parameters!(request)).await
    }

    async fn create_notification(
        &self,
        caller: Caller,
        request: stub::CreateNotification,
    ) -> Answer<Notification> {
        self.create(caller, NOTIFICATIONS, request.body).await
    }

    async fn get_notification(
        &self,
        caller: Caller,
        request: stub::GetNotification,
    ) -> Answer<Notification> {
        self.get(
            caller,
            NOTIFICATIONS,
            request.notification_id,
            request.if_none_match,
        )
        .await
    }
}
