//! Single resources, kept as the JSON that GET serves.

use chrono::{DateTime, Utc};
use md5::{Digest, Md5};
use uuid::Uuid;

use super::db::{Query, Row, Sql, Value};
use super::{Account, Result, Store, Writer};
use crate::kind::Kind;

/// A stored resource.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) id: Uuid,
    pub(crate) json: String,
    /// The MD5 of `json` in hex, without quotes.
    pub(crate) etag: String,
    pub(crate) modified: DateTime<Utc>,
}

impl Record {
    pub(crate) fn new(id: Uuid, json: String, modified: DateTime<Utc>) -> Self {
        Self { id, etag: hex::encode(Md5::digest(&json)), json, modified }
    }

    fn read(row: &dyn Row) -> Result<Self> {
        let modified = DateTime::from_timestamp_micros(row.integer(2)?).unwrap_or_default();
        Ok(Self { id: row.id(0)?, etag: row.string(1)?, modified, json: row.string(3)? })
    }
}

/// What the database keeps beside a resource's JSON.
pub(crate) enum Keys<'a> {
    /// A `private_source` of `None` keeps the stored one, unless `private` is false.
    HookSource {
        name: &'a str,
        private: bool,
        private_source: Option<&'a str>,
    },
    App {
        name: &'a str,
    },
    ExecutionHook {
        name: &'a str,
        source: Uuid,
        app: Option<Uuid>,
    },
    Entitlement,
    Notification {
        sequence_count: i64,
    },
    UnreadNotification {
        user: Uuid,
        notification: Uuid,
    },
}

impl Keys<'_> {
    pub(crate) fn kind(&self) -> Kind {
        match self {
            Self::HookSource { .. } => Kind::HookSource,
            Self::App { .. } => Kind::App,
            Self::ExecutionHook { .. } => Kind::ExecutionHook,
            Self::Entitlement => Kind::Entitlement,
            Self::Notification { .. } => Kind::Notification,
            Self::UnreadNotification { .. } => Kind::UnreadNotification,
        }
    }

    /// The name that no other resource of the kind may have in the account.
    pub(crate) fn unique_name(&self) -> Option<&str> {
        match self {
            Self::HookSource { name, .. } | Self::App { name } | Self::ExecutionHook { name, .. } => {
                Some(name)
            }
            _ => None,
        }
    }

    fn columns(&self, record: &Record) -> Vec<(&'static str, Value<'static>)> {
        let mut columns = vec![
            ("etag", record.etag.as_str().into()),
            ("modified", record.modified.timestamp_micros().into()),
            ("body", record.json.as_str().into()),
        ];
        columns.extend(self.unique_name().map(|name| ("name", name.into())));
        match *self {
            Self::HookSource { private, private_source, .. } if !private || private_source.is_some() => {
                columns.push(("private_source", private_source.into()));
            }
            Self::ExecutionHook { source, app, .. } => {
                columns.extend([("hook_source_id", source.into()), ("app_id", app.into())]);
            }
            Self::Notification { sequence_count } => columns.push(("sequence_count", sequence_count.into())),
            Self::UnreadNotification { user, notification } => {
                columns.extend([("user_id", user.into()), ("notification_id", notification.into())]);
            }
            _ => {}
        }
        columns
    }
}

/// The part of an account's resources of one kind that a path reaches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scope {
    All(Kind),
    /// The app's own hooks, and those that apply to every app.
    HooksOfApp(Uuid),
    UnreadByUser(Uuid),
}

impl Scope {
    pub(crate) fn kind(self) -> Kind {
        match self {
            Self::All(kind) => kind,
            Self::HooksOfApp(_) => Kind::ExecutionHook,
            Self::UnreadByUser(_) => Kind::UnreadNotification,
        }
    }

    /// Appends the `WHERE` that keeps the rows `r` to this scope.
    pub(super) fn restrict(self, sql: Sql, account: Account) -> Sql {
        let sql = sql.then(" WHERE r.account_id = ").bind(account);
        match self {
            Self::All(_) => sql,
            Self::HooksOfApp(app) => sql.then(" AND (r.app_id = ").bind(app).then(" OR r.app_id IS NULL)"),
            Self::UnreadByUser(user) => sql.then(" AND r.user_id = ").bind(user),
        }
    }

    /// `SELECT columns` of the rows `r` in this scope.
    pub(super) fn select(self, columns: &str, account: Account) -> Sql {
        let sql = Sql::new("SELECT ").then(columns).then(" FROM ").then(table(self.kind())).then(" r");
        self.restrict(sql, account)
    }
}

/// What a hook refers to.
#[derive(Clone, Copy)]
pub(crate) enum Reference {
    Source(Uuid),
    App(Uuid),
}

pub(super) fn table(kind: Kind) -> &'static str {
    match kind {
        Kind::HookSource => "hook_sources",
        Kind::App => "apps",
        Kind::ExecutionHook => "execution_hooks",
        Kind::Entitlement => "entitlements",
        Kind::Notification => "notifications",
        Kind::UnreadNotification => "unread_notifications",
    }
}

const RECORD_COLUMNS: &str = "id, etag, modified, body";

async fn get(database: impl Query, account: Account, scope: Scope, id: Uuid) -> Result<Option<Record>> {
    database.optional(scope.select(RECORD_COLUMNS, account).then(" AND id = ").bind(id), Record::read).await
}

impl Store {
    pub(crate) async fn get(&self, account: Account, scope: Scope, id: Uuid) -> Result<Option<Record>> {
        get(&self.database, account, scope, id).await
    }
}

impl Writer<'_> {
    pub(crate) async fn get(&mut self, scope: Scope, id: Uuid) -> Result<Option<Record>> {
        get(&mut *self.transaction, self.account, scope, id).await
    }

    pub(crate) async fn all(&mut self, kind: Kind) -> Result<Vec<Record>> {
        self.transaction
            .all(Scope::All(kind).select(RECORD_COLUMNS, self.account).scanning(), Record::read)
            .await
    }

    pub(crate) async fn exists(&mut self, kind: Kind, id: Uuid) -> Result<bool> {
        let sql = Scope::All(kind).select("seq", self.account).then(" AND id = ").bind(id);
        Ok(self.transaction.integer(sql).await? > 0)
    }

    pub(crate) async fn has_any(&mut self, kind: Kind) -> Result<bool> {
        Ok(self.transaction.integer(Scope::All(kind).select("seq", self.account).then(" LIMIT 1")).await? > 0)
    }

    pub(crate) async fn find_by_name(&mut self, kind: Kind, name: &str) -> Result<Option<Uuid>> {
        let sql = Scope::All(kind).select("id", self.account).then(" AND name = ").bind(name);
        self.transaction.optional(sql, |row| row.id(0)).await
    }

    /// The names of the hooks with this reference, oldest first.
    pub(crate) async fn hooks_with(&mut self, reference: Reference) -> Result<Vec<String>> {
        let (condition, id) = match reference {
            Reference::Source(id) => (" AND hook_source_id = ", id),
            Reference::App(id) => (" AND app_id = ", id),
        };
        let sql = Scope::All(Kind::ExecutionHook).select("name", self.account).then(condition).bind(id);
        self.transaction.all(sql.then(" ORDER BY seq"), |row| row.string(0)).await
    }

    /// Zero before the first notification.
    pub(crate) async fn last_sequence_count(&mut self) -> Result<i64> {
        let sql = Scope::All(Kind::Notification).select("sequence_count", self.account);
        self.transaction.integer(sql.then(" ORDER BY sequence_count DESC LIMIT 1")).await
    }

    pub(crate) async fn insert(&mut self, record: &Record, keys: &Keys<'_>) -> Result<()> {
        let mut sql = Sql::new("INSERT INTO ").then(table(keys.kind())).then(" (account_id, id");
        let mut values = vec![self.account.into(), record.id.into()];
        for (column, value) in keys.columns(record) {
            sql = sql.then(", ").then(column);
            values.push(value);
        }
        self.transaction.execute(sql.then(") VALUES ").bind_row(values)).await.map(drop)
    }

    /// The resource keeps its place in the creation order.
    pub(crate) async fn replace(&mut self, record: &Record, keys: &Keys<'_>) -> Result<()> {
        let mut sql = Sql::new("UPDATE ").then(table(keys.kind()));
        for (index, (column, value)) in keys.columns(record).into_iter().enumerate() {
            sql = sql.then(if index == 0 { " SET " } else { ", " }).then(column).then(" = ").bind(value);
        }
        self.execute_on(sql, record.id).await
    }

    /// Lets another resource take the name of one that this transaction goes on to replace.
    pub(crate) async fn release_name(&mut self, kind: Kind, id: Uuid) -> Result<()> {
        // Unique, and longer than any real name.
        self.execute_on(Sql::new("UPDATE ").then(table(kind)).then(" SET name = id || id"), id).await
    }

    /// An app's hooks go with it.
    pub(crate) async fn delete(&mut self, kind: Kind, id: Uuid) -> Result<()> {
        self.execute_on(Sql::new("DELETE FROM ").then(table(kind)), id).await
    }

    async fn execute_on(&mut self, sql: Sql, id: Uuid) -> Result<()> {
        let sql = sql.then(" WHERE account_id = ").bind(self.account).then(" AND id = ").bind(id);
        self.transaction.execute(sql).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Fixture;

    #[tokio::test]
    async fn the_database_itself_keeps_names_unique_and_references_whole() {
        let Fixture { store, account, .. } = &Fixture::new().await;
        let mut changes = store.administer().await.unwrap();
        let mut writer = changes.writer(*account).await.unwrap();
        let record = || Record::new(Uuid::new_v4(), "{}".to_owned(), Utc::now());
        let named = Keys::HookSource { name: "flush", private: false, private_source: None };
        let hook_on = |source| Keys::ExecutionHook { name: "freeze", source, app: None };
        let refusal = |outcome: Result<()>| outcome.unwrap_err().to_string();

        let source = record();
        writer.insert(&source, &named).await.unwrap();
        assert!(refusal(writer.insert(&record(), &named).await).contains("UNIQUE"));
        assert!(refusal(writer.insert(&record(), &hook_on(Uuid::new_v4())).await).contains("FOREIGN KEY"));
        writer.insert(&record(), &hook_on(source.id)).await.unwrap();
        assert!(refusal(writer.delete(Kind::HookSource, source.id).await).contains("FOREIGN KEY"));
    }
}
