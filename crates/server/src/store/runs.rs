//! The queries that only hook runs need.

use chrono::{DateTime, Utc};
use uuid::Uuid;

use super::db::{Dialect, Query, Sql};
use super::{Account, Result, Store, Writer};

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
}

impl Writer<'_> {
    pub(crate) async fn lease_clock(&mut self) -> Result<DateTime<Utc>> {
        let now = lease_clock(self.transaction.dialect(), &mut *self.transaction).await?;
        Ok(DateTime::from_timestamp_micros(now).unwrap_or_default())
    }

    /// Deletes an app's runs but for the newest `kept` and those that are open.
    pub(crate) async fn delete_old_runs(&mut self, app: Uuid, kept: i64) -> Result<()> {
        let account = self.account;
        let of_app = |sql: Sql| {
            sql.then(" FROM hook_runs WHERE account_id = ")
                .bind(account)
                .then(" AND app_id = ")
                .bind(app)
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
