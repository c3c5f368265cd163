//! Settings that all servers and commands on a database share.

use super::db::{Query, Sql};
use super::{Administration, Result, Store, Writer};

const CLUSTER_NAME: &str = "cluster_name";
const DEFAULT_CLUSTER_NAME: &str = "default";

pub(super) fn upsert(name: &str, value: &str) -> Sql {
    Sql::new("INSERT INTO settings (name, value) VALUES ")
        .bind_row([name.into(), value.into()])
        .then(" ON CONFLICT (name) DO UPDATE SET value = excluded.value")
}

pub(super) fn delete(name: &str) -> Sql {
    Sql::new("DELETE FROM settings WHERE name = ").bind(name)
}

async fn cluster_name(database: impl Query) -> Result<String> {
    let sql = Sql::new("SELECT value FROM settings WHERE name = ").bind(CLUSTER_NAME);
    Ok(database
        .optional(sql, |row| row.string(0))
        .await?
        .unwrap_or_else(|| DEFAULT_CLUSTER_NAME.to_owned()))
}

impl Store {
    pub(crate) async fn cluster_name(&self) -> Result<String> {
        cluster_name(&self.database).await
    }
}

impl Writer<'_> {
    pub(crate) async fn cluster_name(&mut self) -> Result<String> {
        if let Some(name) = self.bulk.as_ref().and_then(|it| it.cluster_name.clone()) {
            return Ok(name);
        }
        let name = cluster_name(&mut *self.transaction).await?;
        if let Some(bulk) = &mut self.bulk {
            bulk.cluster_name = Some(name.clone());
        }
        Ok(name)
    }
}

impl Administration {
    pub(crate) async fn set_cluster_name(&mut self, name: &str) -> Result<()> {
        self.transaction
            .execute(upsert(CLUSTER_NAME, name))
            .await
            .map(drop)
    }
}
