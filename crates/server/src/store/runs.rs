//! The queries that only hook runs need.

use astra_models::HookRun;
use chrono::{DateTime, Utc};
use uuid::Uuid;

use super::db::{Dialect, Query, Row, Sql};
use super::{Account, Result, Store, StoreError, Writer};

/// An app, among those of all accounts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct AppName {
    pub(crate) account: Uuid,
    pub(crate) name: String,
}

impl AppName {
    fn read(row: &dyn Row) -> Result<Self> {
        Ok(Self {
            account: row.id(0)?,
            name: row.string(1)?,
        })
    }
}

/// How many of an app's runs with one purpose have ended in one state.
pub(crate) struct RunCount {
    pub(crate) app: AppName,
    pub(crate) purpose: String,
    pub(crate) state: String,
    pub(crate) total: i64,
    pub(crate) last_end: DateTime<Utc>,
}

/// The time by which leases are given and lapse, in microseconds. Replicas use their database's
/// clock, so that one whose own clock is fast cannot end another's lease early.
async fn lease_clock(dialect: Dialect, database: impl Query) -> Result<i64> {
    match dialect {
        Dialect::Sqlite => Ok(Utc::now().timestamp_micros()),
        Dialect::Postgres => {
            let now = "SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint";
            database.integer(Sql::new(now)).await
        }
    }
}

impl Store {
    /// The account and id of each run whose lease has expired, in all accounts.
    pub(crate) async fn expired_runs(&self) -> Result<Vec<(Account, Uuid)>> {
        let now = lease_clock(self.database.dialect(), &self.database).await?;
        let sql =
            Sql::new("SELECT account_id, id FROM hook_runs WHERE lease_expires <= ").bind(now);
        let ids = self.database.all(sql, |row| Ok((row.id(0)?, row.id(1)?)));
        let mut runs = Vec::new();
        for (account, run) in ids.await? {
            runs.extend(self.find_account(account).await?.map(|it| (it, run)));
        }
        Ok(runs)
    }

    /// Of all accounts.
    pub(crate) async fn run_counts(&self) -> Result<Vec<RunCount>> {
        let sql = Sql::new(
            "SELECT a.account_id, a.name, c.purpose, c.state, c.total, c.last_end
             FROM run_counts c JOIN apps a ON a.account_id = c.account_id AND a.id = c.app_id",
        );
        let decode = |row: &dyn Row| {
            Ok(RunCount {
                app: AppName::read(row)?,
                purpose: row.string(2)?,
                state: row.string(3)?,
                total: row.integer(4)?,
                last_end: DateTime::from_timestamp_micros(row.integer(5)?).unwrap_or_default(),
            })
        };
        self.database.all(sql.scanning(), decode).await
    }

    /// The apps of all accounts, once with each open run, or else once with none.
    pub(crate) async fn apps_with_open_runs(&self) -> Result<Vec<(AppName, Option<HookRun>)>> {
        let sql = Sql::new(
            "SELECT a.account_id, a.name, coalesce(r.body, 'null') FROM apps a LEFT JOIN hook_runs r
             ON r.account_id = a.account_id AND r.app_id = a.id AND r.is_open = 1",
        );
        let decode = |row: &dyn Row| {
            let run = serde_json::from_str(&row.text(2)?).map_err(StoreError::broken)?;
            Ok((AppName::read(row)?, run))
        };
        self.database.all(sql.scanning(), decode).await
    }
}

impl Writer<'_> {
    pub(crate) async fn lease_clock(&mut self) -> Result<DateTime<Utc>> {
        let now = lease_clock(self.transaction.dialect(), &mut *self.transaction).await?;
        Ok(DateTime::from_timestamp_micros(now).unwrap_or_default())
    }

    /// Counts a run that has just ended.
    pub(crate) async fn count_run(&mut self, run: &HookRun, purpose: &str) -> Result<()> {
        let end = run.end_timestamp.unwrap_or_default().timestamp_micros();
        let sql = Sql::new(
            "INSERT INTO run_counts (account_id, app_id, purpose, state, total, last_end) VALUES ",
        )
        .bind_row([
            self.account.into(),
            run.app_id.into(),
            purpose.into(),
            run.state.as_str().into(),
            1.into(),
            end.into(),
        ])
        .then(
            " ON CONFLICT (account_id, app_id, purpose, state)
              DO UPDATE SET total = run_counts.total + 1, last_end = excluded.last_end",
        );
        self.transaction.execute(sql).await.map(drop)
    }

    /// Deletes the runs of `new`'s app but for the newest `kept` and those that are open. Runs with
    /// an action and runs without are kept apart, so that a recovery which is tried all night does
    /// not push out the run that it recovers.
    pub(crate) async fn delete_old_runs(&mut self, new: &HookRun, kept: i64) -> Result<()> {
        let account = self.account;
        let alike = match new.action {
            Some(_) => " AND purpose NOT IN ('recover', 'hook')",
            None => " AND purpose IN ('recover', 'hook')",
        };
        let of_app = |sql: Sql| {
            sql.then(" FROM hook_runs WHERE account_id = ")
                .bind(account)
                .then(" AND app_id = ")
                .bind(new.app_id)
                .then(alike)
        };
        let delete = of_app(Sql::new("DELETE")).then(" AND is_open = 0 AND seq <= (SELECT seq");
        let sql = of_app(delete)
            .then(" ORDER BY seq DESC LIMIT 1 OFFSET ")
            .bind(kept)
            .then(")");
        self.transaction.execute(sql).await.map(drop)
    }

    pub(crate) async fn user_name(&mut self, user: Uuid) -> Result<Option<String>> {
        let sql = Sql::new("SELECT name FROM users WHERE account_id = ")
            .bind(self.account)
            .then(" AND id = ")
            .bind(user);
        self.transaction.optional(sql, |row| row.string(0)).await
    }
}
