//! Single resources, kept as the JSON that GET serves.

use chrono::{DateTime, Utc};
use md5::{Digest, Md5};
use uuid::Uuid;

use super::db::{Query, Row, Sql, Value};
use super::{Account, Kind, Result, Rows, Store, StoreError, Stored, Writer};

/// A stored resource.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) id: Uuid,
    pub(crate) json: String,
    /// The MD5 of `json` in hex, without quotes.
    pub(crate) etag: String,
    pub(crate) modified: DateTime<Utc>,
}

/// Columns, each with a value.
pub(crate) type Cells = Vec<(&'static str, Value<'static>)>;

impl Record {
    pub(super) const COLUMNS: &str = "id, etag, modified, body";

    pub(crate) fn new(id: Uuid, json: String, modified: DateTime<Utc>) -> Self {
        Self {
            id,
            etag: hex::encode(Md5::digest(&json)),
            json,
            modified,
        }
    }

    pub(crate) fn decode<T: Stored>(&self) -> Result<T> {
        serde_json::from_str(&self.json).map_err(StoreError::broken)
    }

    pub(super) fn read(row: &dyn Row) -> Result<Self> {
        let modified = DateTime::from_timestamp_micros(row.integer(2)?).unwrap_or_default();
        Ok(Self {
            id: row.id(0)?,
            etag: row.string(1)?,
            modified,
            json: row.string(3)?,
        })
    }

    /// What a write of `resource` sets: all but `seq`, `account_id`, `id` and the hidden columns.
    pub(crate) fn cells<T: Stored>(&self, resource: &T) -> Cells {
        let mut cells = Vec::with_capacity(8);
        cells.extend([
            ("etag", self.etag.as_str().into()),
            ("modified", self.modified.timestamp_micros().into()),
            ("body", self.json.as_str().into()),
        ]);
        cells.extend(
            T::TABLE
                .unique_name
                .map(|name| ("name", name(resource).into())),
        );
        cells.extend(
            T::TABLE
                .columns
                .iter()
                .map(|column| (column.name, (column.value)(resource))),
        );
        cells
    }
}

async fn get(
    database: impl Query,
    account: Account,
    rows: Rows,
    id: Uuid,
) -> Result<Option<Record>> {
    let sql = rows
        .select(Record::COLUMNS, account)
        .then(" AND id = ")
        .bind(id);
    let record = database.optional(sql, Record::read).await?;
    // A view can change the JSON, as an override does a hook's, and then the stored ETag is wrong.
    Ok(record.map(|it| {
        if rows.has_shared() {
            Record::new(it.id, it.json, it.modified)
        } else {
            it
        }
    }))
}

fn matching(sql: Sql, cells: Cells) -> Sql {
    cells.into_iter().fold(sql, |sql, (column, value)| {
        sql.then(" AND ").then(column).then(" = ").bind(value)
    })
}

impl Store {
    pub(crate) async fn get(
        &self,
        account: Account,
        rows: Rows,
        id: Uuid,
    ) -> Result<Option<Record>> {
        get(&self.database, account, rows, id).await
    }
}

impl Writer<'_> {
    pub(crate) async fn get(&mut self, rows: Rows, id: Uuid) -> Result<Option<Record>> {
        self.send_unsent_rows(rows.kind).await?;
        get(&mut *self.transaction, self.account, rows, id).await
    }

    /// The resources whose columns have these values, oldest first.
    pub(crate) async fn find<T: Stored>(&mut self, cells: Cells) -> Result<Vec<T>> {
        let sql = matching(self.select(T::KIND, Record::COLUMNS).await?, cells)
            .then(" ORDER BY seq")
            .scanning();
        self.transaction
            .all(sql, |row| Record::read(row)?.decode())
            .await
    }

    /// The unique names of the resources whose `column` refers to `id`, oldest first.
    pub(crate) async fn names_referring(
        &mut self,
        kind: &'static Kind,
        column: &'static str,
        id: Uuid,
    ) -> Result<Vec<String>> {
        let sql = matching(self.select(kind, "name").await?, vec![(column, id.into())]);
        self.transaction
            .all(sql.then(" ORDER BY seq"), |row| row.string(0))
            .await
    }

    pub(crate) async fn exists(&mut self, kind: &'static Kind, id: Uuid) -> Result<bool> {
        if let Some(bulk) = &mut self.bulk {
            return Box::pin(bulk.exists(self.transaction, kind, id)).await;
        }
        let sql = self.select(kind, "seq").await?.then(" AND id = ").bind(id);
        Ok(self.transaction.integer(sql).await? > 0)
    }

    pub(crate) async fn has_any(&mut self, kind: &'static Kind) -> Result<bool> {
        let sql = self.select(kind, "seq").await?.then(" LIMIT 1");
        Ok(self.transaction.integer(sql).await? > 0)
    }

    pub(crate) async fn find_by_name(
        &mut self,
        kind: &'static Kind,
        name: &str,
    ) -> Result<Option<Uuid>> {
        if let Some(bulk) = &mut self.bulk {
            return Box::pin(bulk.find_by_name(self.transaction, kind, name)).await;
        }
        let sql = self
            .select(kind, "id")
            .await?
            .then(" AND name = ")
            .bind(name);
        self.transaction.optional(sql, |row| row.id(0)).await
    }

    /// The largest value in a column of integers, or zero if there is no row.
    pub(crate) async fn largest(
        &mut self,
        kind: &'static Kind,
        column: &'static str,
    ) -> Result<i64> {
        let sql = self
            .select(kind, column)
            .await?
            .then(" ORDER BY ")
            .then(column)
            .then(" DESC LIMIT 1");
        self.transaction.integer(sql).await
    }

    pub(crate) async fn insert(
        &mut self,
        kind: &'static Kind,
        id: Uuid,
        cells: Cells,
    ) -> Result<()> {
        if let Some(bulk) = &mut self.bulk {
            return Box::pin(bulk.write(self.transaction, kind, id, cells)).await;
        }
        let sql = Sql::new("INSERT INTO ")
            .then(kind.table)
            .then(" (account_id, id");
        let sql = cells
            .iter()
            .fold(sql, |sql, (column, _)| sql.then(", ").then(column));
        let values = [self.account.into(), id.into()]
            .into_iter()
            .chain(cells.into_iter().map(|cell| cell.1));
        self.transaction
            .execute(sql.then(") VALUES ").bind_row(values))
            .await
            .map(drop)
    }

    /// The resource keeps its place in the creation order, and the columns that `cells` leave out.
    pub(crate) async fn replace(
        &mut self,
        kind: &'static Kind,
        id: Uuid,
        cells: Cells,
    ) -> Result<()> {
        if let Some(bulk) = &mut self.bulk {
            return Box::pin(bulk.write(self.transaction, kind, id, cells)).await;
        }
        let mut sql = Sql::new("UPDATE ").then(kind.table);
        for (index, (column, value)) in cells.into_iter().enumerate() {
            sql = sql
                .then(if index == 0 { " SET " } else { ", " })
                .then(column)
                .then(" = ")
                .bind(value);
        }
        self.execute_where(sql, vec![("id", id.into())]).await
    }

    /// Deletes the resources whose columns have these values, and what the schema cascades to.
    pub(crate) async fn delete(&mut self, kind: &'static Kind, cells: Cells) -> Result<()> {
        if let Some(bulk) = &mut self.bulk {
            Box::pin(bulk.forget(self.transaction, kind)).await?;
        }
        self.execute_where(Sql::new("DELETE FROM ").then(kind.table), cells)
            .await
    }

    /// Starts a `SELECT` of the account's rows, which will see all that this writer has written.
    pub(super) async fn select(&mut self, kind: &'static Kind, columns: &str) -> Result<Sql> {
        self.send_unsent_rows(kind).await?;
        Ok(Rows::all(kind).select(columns, self.account))
    }

    async fn execute_where(&mut self, sql: Sql, cells: Cells) -> Result<()> {
        let sql = matching(sql.then(" WHERE account_id = ").bind(self.account), cells);
        self.transaction.execute(sql).await.map(drop)
    }
}
