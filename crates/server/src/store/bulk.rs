//! Makes an import of many items take few statements, each of which is a round trip to PostgreSQL.
//!
//! The rules still save one item at a time, through the same [`Writer`]. Between
//! [`Writer::begin_bulk`] and [`Writer::finish_bulk`], it answers their questions about ids and
//! names from memory, and gathers their rows into large statements.

use std::collections::HashMap;

use uuid::Uuid;

use super::db::{Dialect, Query, Row, Sql, Transaction, Value};
use super::{Account, Cells, Kind, Record, Result, Rows, StoreError, Writer};

const MAX_ROWS_PER_STATEMENT: usize = 256;
/// After this many rows, PostgreSQL's statistics of a table are worth renewing.
const MIN_ROWS_TO_ANALYZE: usize = 1000;

pub(super) struct Bulk {
    account: Account,
    /// The directory of each table, read when it is first needed. It cannot go stale, because the
    /// import holds the account's lock.
    directories: HashMap<&'static str, Directory>,
    unsent: Option<Unsent>,
    /// How many rows each table has been sent since it was last analyzed.
    rows_sent: HashMap<&'static str, usize>,
    pub(super) cluster_name: Option<String>,
}

/// The ids and names of an account's resources of one kind, the unsent ones included.
#[derive(Default)]
struct Directory {
    /// The `seq` of each id, unless its row is new.
    ids: HashMap<Uuid, Option<i64>>,
    /// The id of the resource that has each name.
    owners: HashMap<String, Uuid>,
    /// The name in each row that was there before, until the row is replaced.
    stored_names: HashMap<Uuid, String>,
    /// The names that others may take although a row still has them, with the `seq` of that row.
    released: HashMap<String, i64>,
}

/// Rows that wait for one statement, and so have the same table and columns.
struct Unsent {
    table: &'static str,
    columns: Vec<&'static str>,
    rows: Vec<Vec<Value<'static>>>,
    replaces_some: bool,
}

impl Writer<'_> {
    pub(crate) fn begin_bulk(&mut self) {
        self.bulk = Some(Box::new(Bulk {
            account: self.account,
            directories: HashMap::new(),
            unsent: None,
            rows_sent: HashMap::new(),
            cluster_name: None,
        }));
    }

    /// Sends the last rows. They are lost without this call.
    pub(crate) async fn finish_bulk(&mut self) -> Result<()> {
        self.finish_kind().await?;
        self.bulk = None;
        Ok(())
    }

    /// Call this between kinds. PostgreSQL then knows how much a table has grown before it plans
    /// the checks of the references to it.
    pub(crate) async fn finish_kind(&mut self) -> Result<()> {
        let (bulk, transaction) = self.require_bulk()?;
        bulk.send(transaction).await?;
        for (table, rows) in std::mem::take(&mut bulk.rows_sent) {
            if rows >= MIN_ROWS_TO_ANALYZE && transaction.dialect() == Dialect::Postgres {
                let analyze = format!("ANALYZE {table} (account_id, id)");
                transaction.execute_script(&analyze).await?;
            }
        }
        Ok(())
    }

    /// Lets another resource take the name of one that this transaction goes on to replace.
    pub(crate) async fn release_name(&mut self, kind: &'static Kind, id: Uuid) -> Result<()> {
        let (bulk, transaction) = self.require_bulk()?;
        let directory = bulk.directory(transaction, kind).await?;
        if let (Some(name), Some(Some(seq))) =
            (directory.stored_names.get(&id), directory.ids.get(&id))
        {
            directory.owners.remove(name);
            directory.released.insert(name.clone(), *seq);
        }
        Ok(())
    }

    /// Those of `ids` that were stored before [`Self::begin_bulk`]. Give a few hundred at most.
    pub(crate) async fn get_many(
        &mut self,
        kind: &'static Kind,
        ids: &[Uuid],
    ) -> Result<HashMap<Uuid, Record>> {
        let (bulk, transaction) = self.require_bulk()?;
        let directory = bulk.directory(transaction, kind).await?;
        let seqs = ids.iter().filter_map(|id| *directory.ids.get(id)?);
        let seqs = Vec::from_iter(seqs.map(Value::from));
        if seqs.is_empty() {
            return Ok(HashMap::new());
        }
        // The query leaves out `account_id`, which is safe because the `seq` values came from the
        // account's own rows. With it, a planner with stale statistics might read all of the
        // account's rows for each batch.
        let select = format!(
            "SELECT {} FROM {} WHERE seq IN ",
            Record::COLUMNS,
            kind.table
        );
        let records = transaction.all(Sql::new(&select).bind_row(seqs), Record::read);
        Ok(records.await?.into_iter().map(|it| (it.id, it)).collect())
    }

    /// Sends the unsent rows of `kind`, so that a query of its table sees them.
    pub(super) async fn send_unsent_rows(&mut self, kind: &Kind) -> Result<()> {
        match &mut self.bulk {
            Some(bulk)
                if bulk
                    .unsent
                    .as_ref()
                    .is_some_and(|it| it.table == kind.table) =>
            {
                Box::pin(bulk.send(self.transaction)).await
            }
            _ => Ok(()),
        }
    }

    fn require_bulk(&mut self) -> Result<(&mut Bulk, &mut Transaction)> {
        let bulk = self.bulk.as_deref_mut();
        let bulk = bulk.ok_or_else(|| StoreError::broken("`begin_bulk` was not called"))?;
        Ok((bulk, self.transaction))
    }
}

impl Bulk {
    pub(super) async fn exists(
        &mut self,
        transaction: &mut Transaction,
        kind: &'static Kind,
        id: Uuid,
    ) -> Result<bool> {
        Ok(self
            .directory(transaction, kind)
            .await?
            .ids
            .contains_key(&id))
    }

    pub(super) async fn find_by_name(
        &mut self,
        transaction: &mut Transaction,
        kind: &'static Kind,
        name: &str,
    ) -> Result<Option<Uuid>> {
        Ok(self
            .directory(transaction, kind)
            .await?
            .owners
            .get(name)
            .copied())
    }

    /// Inserts a row, or replaces the one with this id. No id may be written twice.
    pub(super) async fn write(
        &mut self,
        transaction: &mut Transaction,
        kind: &'static Kind,
        id: Uuid,
        cells: Cells,
    ) -> Result<()> {
        let directory = self.directory(transaction, kind).await?;
        let replaces = directory.ids.entry(id).or_default().is_some();
        if let Some(old_name) = directory.stored_names.remove(&id) {
            directory.released.remove(&old_name);
            if directory.owners.get(&old_name) == Some(&id) {
                directory.owners.remove(&old_name);
            }
        }
        if let Some((_, Value::Text(name))) = cells.iter().find(|(column, _)| *column == "name") {
            directory.owners.insert(name.to_string(), id);
            if let Some(seq) = directory.released.remove(name.as_ref()) {
                // Another row still has this name, and will be replaced later in the import. Until
                // then it gets its id twice as a name, which is unique and longer than any real
                // name.
                let rename = format!("UPDATE {} SET name = id || id WHERE seq = ", kind.table);
                transaction.execute(Sql::new(&rename).bind(seq)).await?;
            }
        }

        let (columns, values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        let cannot_join = |unsent: &Unsent| {
            unsent.table != kind.table
                || unsent.columns != columns
                || unsent.rows.len() == MAX_ROWS_PER_STATEMENT
        };
        if self.unsent.as_ref().is_some_and(cannot_join) {
            self.send(transaction).await?;
        }
        let unsent = self.unsent.get_or_insert_with(|| Unsent {
            table: kind.table,
            columns,
            rows: Vec::new(),
            replaces_some: false,
        });
        let keys = [self.account.into(), id.into()];
        unsent.rows.push(keys.into_iter().chain(values).collect());
        unsent.replaces_some |= replaces;
        Ok(())
    }

    /// Sends the unsent rows and drops the directory of `kind`. Call this before rows of `kind` are
    /// deleted, which would make the directory wrong.
    pub(super) async fn forget(
        &mut self,
        transaction: &mut Transaction,
        kind: &Kind,
    ) -> Result<()> {
        self.directories.remove(kind.table);
        self.send(transaction).await
    }

    async fn directory(
        &mut self,
        transaction: &mut Transaction,
        kind: &'static Kind,
    ) -> Result<&mut Directory> {
        if !self.directories.contains_key(kind.table) {
            let columns = if kind.has_unique_name {
                "seq, id, name"
            } else {
                "seq, id, ''"
            };
            let sql = Rows::all(kind).select(columns, self.account).scanning();
            let read = |row: &dyn Row| Ok((row.integer(0)?, row.id(1)?, row.string(2)?));
            let mut directory = Directory::default();
            for (seq, id, name) in transaction.all(sql, read).await? {
                directory.ids.insert(id, Some(seq));
                if kind.has_unique_name {
                    directory.owners.insert(name.clone(), id);
                    directory.stored_names.insert(id, name);
                }
            }
            self.directories.insert(kind.table, directory);
        }
        Ok(self.directories.entry(kind.table).or_default())
    }

    async fn send(&mut self, transaction: &mut Transaction) -> Result<()> {
        let Some(Unsent {
            table,
            columns,
            rows,
            replaces_some,
        }) = self.unsent.take()
        else {
            return Ok(());
        };
        *self.rows_sent.entry(table).or_default() += rows.len();
        let insert = format!(
            "INSERT INTO {table} (account_id, id, {})",
            columns.join(", ")
        );
        let mut sql = Sql::new(&insert).bind_values(rows);
        if replaces_some {
            let assignments =
                Vec::from_iter(columns.iter().map(|it| format!("{it} = excluded.{it}")));
            sql = sql
                .then(" ON CONFLICT (account_id, id) DO UPDATE SET ")
                .then(&assignments.join(", "));
        }
        transaction.execute(sql.scanning()).await.map(drop)
    }
}
