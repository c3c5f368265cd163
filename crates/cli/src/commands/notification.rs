//! `astra notification`. Users give a notification's id, and never see its `unreadNotification`, which
//! the code here calls a marker.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use anyhow::{Result, ensure};
use astra_client::models::{Notification, UnreadNotification};
use astra_client::reqwest::StatusCode;
use astra_client::{Filter, TryStreamExt};
use clap::{Args, Subcommand};
use uuid::Uuid;

use crate::output::{self, Details, Format, time};
use crate::resource::{PAGE_SIZE, Query, Resource};
use crate::session::{Session, required_id};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List notifications, the oldest first
    List {
        /// Only those that you have not marked read
        #[arg(long)]
        unread: bool,
        #[command(flatten)]
        user: User,
        #[command(flatten)]
        query: Query,
    },
    /// Show a notification in full
    Show {
        /// The notification's name or id
        notification: String,
    },
    /// Mark notifications read, for you alone
    MarkRead {
        /// An id, or a name, which stands for all that have it
        #[arg(required_unless_present = "all", value_name = "NOTIFICATION")]
        notifications: Vec<String>,
        /// Every unread notification
        #[arg(long, conflicts_with = "notifications")]
        all: bool,
        #[command(flatten)]
        user: User,
    },
}

#[derive(Args)]
pub(crate) struct User {
    /// The id of the token's user
    #[arg(long, env = "ASTRA_USER", hide_env_values = true, value_name = "ID")]
    user: Option<String>,
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<()> {
        match self {
            Self::List {
                unread,
                user,
                query,
            } => {
                let notifications = if unread {
                    Unread::of(session, user)
                        .await?
                        .list(session, query)
                        .await?
                } else {
                    Notification::list(session, &query).await?
                };
                format.list(
                    &notifications,
                    ["TIME", "ID", "SEVERITY", "NAME", "SUMMARY"],
                    |notification| {
                        let Notification {
                            event_time,
                            id,
                            severity,
                            name,
                            summary,
                            ..
                        } = notification;
                        [
                            time(*event_time),
                            id.to_string(),
                            severity.to_string(),
                            name.clone(),
                            summary.clone(),
                        ]
                    },
                )
            }
            Self::Show { notification } => {
                let notification = Notification::find(session, &notification).await?;
                format.show(&notification, || describe(&notification))
            }
            Self::MarkRead {
                notifications,
                all,
                user,
            } => {
                let mut unread = Unread::of(session, user).await?;
                if !all {
                    let named = ids_of(session, &notifications).await?;
                    unread
                        .markers
                        .retain(|notification, _| named.contains(notification));
                }
                let marked = unread.mark_read(session).await?;
                format.confirm(&marked, &format!("marked {} read", marked.len()))
            }
        }
    }
}

async fn ids_of(session: &Session, names_or_ids: &[String]) -> Result<Vec<Uuid>> {
    let mut ids = Vec::new();
    for text in names_or_ids {
        let filter = text.parse().map_or_else(
            |_| Filter::eq("name", text),
            |id: Uuid| Filter::eq("id", id),
        );
        let found = Notification::list(session, &filter.into()).await?;
        ensure!(
            !found.is_empty(),
            "there is no notification {text:?}; see `astra notification list`"
        );
        ids.extend(found.iter().map(Resource::id));
    }
    Ok(ids)
}

struct Unread {
    user: Uuid,
    /// The user's markers, by the id of their notification.
    markers: HashMap<Uuid, UnreadNotification>,
}

impl Unread {
    async fn of(session: &Session, User { user }: User) -> Result<Self> {
        let user = required_id("user", user)?;
        let request = session
            .client
            .list_unread_notifications()
            .account_id(session.account)
            .user_id(user);
        let markers = request
            .limit(PAGE_SIZE)
            .stream()
            .map_ok(|marker| (marker.notification_id, marker));
        Ok(Self {
            user,
            markers: markers.try_collect().await?,
        })
    }

    async fn list(&self, session: &Session, query: Query) -> Result<Vec<Notification>> {
        // Notifications older than the oldest unread one need not be fetched.
        let oldest = self
            .markers
            .values()
            .map(|marker| marker.sequence_count)
            .min()
            .unwrap_or(i64::MAX);
        let recent = Filter::gte("sequenceCount", oldest);
        let filter = query
            .filter
            .map_or_else(|| recent.to_string(), |filter| format!("{filter},{recent}"));
        let candidates = Query {
            filter: Some(filter),
            order_by: query.order_by,
            limit: None,
        };
        let mut notifications = Notification::list(session, &candidates).await?;
        notifications.retain(|notification| self.markers.contains_key(&notification.id));
        notifications.truncate(query.limit.map_or(usize::MAX, NonZeroUsize::get));
        Ok(notifications)
    }

    /// Returns the ids of the notifications that were marked, the oldest first.
    async fn mark_read(self, session: &Session) -> Result<Vec<Uuid>> {
        let mut markers: Vec<_> = self.markers.into_values().collect();
        markers.sort_by_key(|marker| marker.sequence_count);
        for marker in &markers {
            let request = session
                .client
                .delete_unread_notification()
                .account_id(session.account);
            match request
                .user_id(self.user)
                .unread_notification_id(marker.id)
                .send()
                .await
            {
                // A 404 means that another client has marked the notification read meanwhile.
                Err(error) if error.status() != Some(StatusCode::NOT_FOUND) => {
                    return Err(error.into());
                }
                _ => {}
            }
        }
        Ok(markers
            .iter()
            .map(|marker| marker.notification_id)
            .collect())
    }
}

fn describe(notification: &Notification) -> String {
    let details = Details::default()
        .field("Name", &notification.name)
        .field("ID", notification.id)
        .field("Time", time(notification.event_time))
        .field("Severity", &notification.severity)
        .field("Summary", &notification.summary)
        .each("Resource type", &notification.resource_type)
        .each("Resource", notification.resource_id);
    format!(
        "{}\n{}",
        details.render(),
        output::paragraph(&notification.description)
    )
}
