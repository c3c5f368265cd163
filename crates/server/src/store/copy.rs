//! Copies one state of a database into an empty one, of either kind.

use std::path::Path;

use anyhow::{Context, ensure};

use super::db::{
    Collect, Database, Dialect, Mode, Query, Row, Sql, StagedFile, Transaction, Value,
};
use super::{Kind, Location, Options, Result, Store, migrate};

/// The tables that hold no resources, with their columns, each after those that it refers to.
const OTHER_TABLES: [(&str, &str); 4] = [
    ("settings", "seq, name, value"),
    ("accounts", "seq, id, name, created"),
    ("users", "seq, account_id, id, name, role, created"),
    ("tokens", "seq, user_id, id, sha256, created"),
];

/// This one refers to apps, and so comes after the resources.
const RUN_COUNTS: (&str, &str) = (
    "run_counts",
    "seq, account_id, app_id, purpose, state, total, last_end",
);

fn tables(kinds: &[&Kind]) -> Vec<(&'static str, String)> {
    let others = OTHER_TABLES
        .into_iter()
        .map(|(table, columns)| (table, columns.to_owned()));
    others
        .chain(
            kinds
                .iter()
                .map(|kind| (kind.table, (kind.all_columns)().join(", "))),
        )
        .chain([(RUN_COUNTS.0, RUN_COUNTS.1.to_owned())])
        .collect()
}

const MAX_ROWS_PER_STATEMENT: i64 = 64;

/// Returns the number of rows copied. Servers may go on writing to `from` meanwhile.
///
/// A SQLite target is one whole, checked and synced file afterwards, or is as it was before.
pub(crate) async fn copy(
    from: &Location,
    to: &Location,
    kinds: &[&Kind],
    options: Options,
) -> anyhow::Result<u64> {
    let Location::Sqlite(path) = to else {
        return copy_rows(from, to, kinds, options).await;
    };
    require_empty_file(path, options).await?;
    let staged = StagedFile::new(path)?;
    let rows = copy_rows(from, &Location::Sqlite(staged.path()), kinds, options).await?;
    // A server may have been started on the target since the first look.
    require_empty_file(path, options).await?;
    staged.publish()?;
    Ok(rows)
}

/// Refuses a file that holds accounts, without migrating it: it may be an earlier backup.
async fn require_empty_file(path: &Path, options: Options) -> anyhow::Result<()> {
    if !path.try_exists()? {
        return Ok(());
    }
    ensure!(path.is_file(), "the target is not a regular file");
    let database = Database::open(&Location::Sqlite(path.to_owned()), options)?;
    if migrate::accept(&database, options).await? > 0 {
        require_no_accounts(&mut database.begin(Mode::Snapshot).await?).await?;
    }
    Ok(())
}

async fn require_no_accounts(target: &mut Transaction) -> anyhow::Result<()> {
    let accounts = target
        .integer(Sql::new("SELECT count(*) FROM accounts"))
        .await?;
    ensure!(
        accounts == 0,
        "the target is not empty: it has {accounts} account(s)"
    );
    Ok(())
}

/// Opening a source with no tables would create them, and its copy would pass for a backup.
async fn require_data(source: &Location, options: Options) -> anyhow::Result<()> {
    let version = async { migrate::accept(&Database::open(source, options)?, options).await };
    let version = (version.await).with_context(|| format!("cannot open the database {source}"))?;
    ensure!(
        version > 0,
        "the source {source} holds no data of astra-server"
    );
    Ok(())
}

async fn copy_rows(
    from: &Location,
    to: &Location,
    kinds: &[&Kind],
    options: Options,
) -> anyhow::Result<u64> {
    require_data(from, options).await?;
    let source = Store::open(from, options).await?;
    let copy = async {
        let target = Database::open(
            to,
            Options {
                create: true,
                ..options
            },
        )?;
        migrate::prepare(&target, options).await?;
        let mut to = target.begin(Mode::Exclusive).await?;
        require_no_accounts(&mut to).await?;
        to.execute_script("DELETE FROM settings").await?;

        let mut from = source.database.begin(Mode::Snapshot).await?;
        let mut rows = 0;
        for (table, columns) in tables(kinds) {
            rows += copy_table(&mut from, &mut to, table, &columns).await?;
        }
        from.commit().await?;
        to.commit().await?;
        Ok(rows)
    };
    let rows = copy.await;
    source.close();
    rows
}

async fn copy_table(
    from: &mut Transaction,
    to: &mut Transaction,
    table: &str,
    columns: &str,
) -> Result<u64> {
    let (mut copied, mut last_seq) = (0, 0);
    loop {
        let select =
            Sql::new(&format!("SELECT {columns} FROM {table} WHERE seq > ")).bind(last_seq);
        let batch = Batch {
            width: columns.split(',').count(),
            rows: Vec::new(),
            last_seq,
        };
        let batch = from
            .collect(
                select
                    .then(" ORDER BY seq LIMIT ")
                    .bind(MAX_ROWS_PER_STATEMENT),
                batch,
            )
            .await?;
        if batch.rows.is_empty() {
            break;
        }
        // SQLite never makes a future wait, so give the caller a chance to cancel the copy.
        tokio::task::yield_now().await;
        last_seq = batch.last_seq;
        let insert = Sql::new(&format!("INSERT INTO {table} ({columns})"));
        copied += to.execute(insert.bind_values(batch.rows)).await?;
    }
    // New rows must get a `seq` after the copied ones. SQLite sees to that by itself.
    if to.dialect() == Dialect::Postgres && copied > 0 {
        let restart = format!(
            "SELECT setval(pg_get_serial_sequence('{table}', 'seq'), {last_seq}); ANALYZE {table}"
        );
        to.execute_script(&restart).await?;
    }
    Ok(copied)
}

struct Batch {
    width: usize,
    rows: Vec<Vec<Value<'static>>>,
    last_seq: i64,
}

impl Collect for Batch {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.last_seq = row.integer(0)?;
        self.rows.push(
            (0..self.width)
                .map(|column| row.value(column).map(Value::into_owned))
                .collect::<Result<_>>()?,
        );
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::testing::Fixture;

    /// A table or column that a later migration adds must not be lost in a copy.
    #[tokio::test]
    async fn the_tables_are_those_of_the_schema() {
        let fixture = Fixture::new().await;
        let sql = Sql::new(
            "SELECT t.name, (SELECT group_concat(c.name, ', ') FROM pragma_table_info(t.name) c)
             FROM sqlite_schema t WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' ORDER BY t.rowid",
        );
        let schema = fixture
            .store
            .database
            .all(sql, |row| Ok((row.string(0)?, row.string(1)?)))
            .await
            .unwrap();
        let qualified = |table: &str, columns: &str| {
            Vec::from_iter(
                columns
                    .split(", ")
                    .map(|column| format!("{table}.{column}")),
            )
        };
        let known = tables(&Vec::from_iter(crate::resources::kinds()));
        assert_eq!(
            BTreeSet::from_iter(
                schema
                    .iter()
                    .flat_map(|(table, columns)| qualified(table, columns))
            ),
            BTreeSet::from_iter(
                known
                    .iter()
                    .flat_map(|(table, columns)| qualified(table, columns))
            ),
        );
    }
}
