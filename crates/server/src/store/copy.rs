//! Copies one state of a database into an empty one, of either kind.

use anyhow::ensure;

use super::db::{Collect, Dialect, Mode, Query, Row, Sql, Transaction, Value};
use super::{Kind, Result, Store};

/// The tables that hold no resources, with their columns, each after those that it refers to.
const OTHER_TABLES: [(&str, &str); 4] = [
    ("settings", "seq, name, value"),
    ("accounts", "seq, id, name, created"),
    ("users", "seq, account_id, id, name, role, created"),
    ("tokens", "seq, user_id, id, sha256, created"),
];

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
        .collect()
}

const ROWS_PER_STATEMENT: i64 = 64;

impl Store {
    /// Returns the number of rows copied. Servers may go on writing to `self` meanwhile.
    pub(crate) async fn copy_to(&self, target: &Self, kinds: &[&Kind]) -> anyhow::Result<u64> {
        let mut to = target.database.begin(Mode::Exclusive).await?;
        let accounts = to
            .integer(Sql::new("SELECT count(*) FROM accounts"))
            .await?;
        ensure!(
            accounts == 0,
            "the target is not empty: it has {accounts} account(s)"
        );
        to.execute_script("DELETE FROM settings").await?;

        let mut from = self.database.begin(Mode::Snapshot).await?;
        let mut rows = 0;
        for (table, columns) in tables(kinds) {
            rows += copy_table(&mut from, &mut to, table, &columns).await?;
        }
        to.commit().await?;
        from.commit().await?;
        Ok(rows)
    }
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
                select.then(" ORDER BY seq LIMIT ").bind(ROWS_PER_STATEMENT),
                batch,
            )
            .await?;
        if batch.rows.is_empty() {
            break;
        }
        last_seq = batch.last_seq;
        let mut insert = Sql::new(&format!("INSERT INTO {table} ({columns})"));
        for (index, row) in batch.rows.into_iter().enumerate() {
            insert = insert
                .then(if index == 0 { " VALUES " } else { ", " })
                .bind_row(row);
        }
        copied += to.execute(insert).await?;
    }
    // SQLite moves its counter past an explicit key by itself.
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
