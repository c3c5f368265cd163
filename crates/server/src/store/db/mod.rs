//! One way to run statements and transactions on SQLite and PostgreSQL.

mod error;
mod location;
mod postgres;
mod sql;
mod sqlite;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(super) use self::error::Result;
pub(crate) use self::error::StoreError;
pub(crate) use self::location::Location;
pub(crate) use self::sql::Value;
pub(super) use self::sql::{Collect, Row, Sql};
pub(super) use self::sqlite::StagedFile;

/// How to use a database.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Whether to make a SQLite file that does not exist.
    pub(crate) create: bool,
    /// Whether to switch a SQLite file to a write-ahead log, which lets reads go on during a write.
    /// A backup is left without one, so a `-wal` file beside a backup is known to belong to another
    /// database.
    pub(crate) write_ahead_log: bool,
    /// How long to wait for a lock or a connection.
    pub(crate) lock_timeout: Duration,
    /// The most connections to PostgreSQL.
    pub(crate) pool_size: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Sqlite,
    Postgres,
}

/// What a transaction is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// Reading one unchanging state.
    Snapshot,
    /// Writing. On PostgreSQL, the caller locks the accounts that it writes to.
    Write,
    /// Writing while no other transaction of this mode runs.
    Exclusive,
}

#[derive(Clone)]
pub(super) enum Database {
    Sqlite(Arc<sqlite::Pool>),
    Postgres(postgres::Pool),
}

impl Database {
    pub(super) fn open(location: &Location, options: Options) -> anyhow::Result<Self> {
        Ok(match location {
            Location::Sqlite(path) => Self::Sqlite(Arc::new(sqlite::Pool::open(path, options)?)),
            Location::Postgres(url) => Self::Postgres(postgres::Pool::open(url, options)?),
        })
    }

    pub(super) fn dialect(&self) -> Dialect {
        match self {
            Self::Sqlite(_) => Dialect::Sqlite,
            Self::Postgres(_) => Dialect::Postgres,
        }
    }

    /// On SQLite, this and every call of the transaction block the thread.
    pub(super) async fn begin(&self, mode: Mode) -> Result<Transaction> {
        let connection = match self {
            Self::Sqlite(pool) => Connection::Sqlite(pool.begin(mode)?),
            Self::Postgres(pool) => {
                Connection::Postgres(Box::new(Box::pin(pool.begin(mode)).await?))
            }
        };
        Ok(Transaction {
            connection,
            writes: 0,
            savepoint: None,
        })
    }

    /// Closes the idle connections, which leaves all of a SQLite database in its one file.
    pub(super) fn close(&self) {
        match self {
            Self::Sqlite(pool) => pool.close(),
            Self::Postgres(pool) => pool.close(),
        }
    }
}

/// Limits how many scans run at once, so that they cannot crowd out the quick queries.
#[derive(Clone)]
struct Scans(Arc<Semaphore>);

impl Scans {
    fn new(at_once: usize) -> Self {
        Self(Arc::new(Semaphore::new(at_once)))
    }

    async fn wait(&self, lock_timeout: Duration) -> Result<OwnedSemaphorePermit> {
        let turn = tokio::time::timeout(lock_timeout * 5, self.0.clone().acquire_owned()).await;
        let crowded = || StoreError::Unavailable("too many long queries are waiting".to_owned());
        turn.ok().and_then(Result::ok).ok_or_else(crowded)
    }
}

/// Something that answers queries: a database, or a transaction.
pub(super) trait Query: Send + Sized {
    fn collect<C: Collect>(self, sql: Sql, collector: C) -> impl Future<Output = Result<C>> + Send;

    fn all<T: Send + 'static>(
        self,
        sql: Sql,
        decode: fn(&dyn Row) -> Result<T>,
    ) -> impl Future<Output = Result<Vec<T>>> + Send {
        async move {
            Ok(self
                .collect(
                    sql,
                    Decoded {
                        rows: Vec::new(),
                        decode,
                    },
                )
                .await?
                .rows)
        }
    }

    /// For a statement that gives one row or none.
    fn optional<T: Send + 'static>(
        self,
        sql: Sql,
        decode: fn(&dyn Row) -> Result<T>,
    ) -> impl Future<Output = Result<Option<T>>> + Send {
        async move { Ok(self.all(sql, decode).await?.pop()) }
    }

    /// For a statement that gives one integer.
    fn integer(self, sql: Sql) -> impl Future<Output = Result<i64>> + Send {
        async move { Ok(self.optional(sql, |row| row.integer(0)).await?.unwrap_or(0)) }
    }
}

struct Decoded<T> {
    rows: Vec<T>,
    decode: fn(&dyn Row) -> Result<T>,
}

impl<T: Send + 'static> Collect for Decoded<T> {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.rows.push((self.decode)(row)?);
        Ok(true)
    }
}

// PostgreSQL's futures are boxed because they are large, and would be copied along with every
// request's future on SQLite too.
impl Query for &Database {
    async fn collect<C: Collect>(self, sql: Sql, collector: C) -> Result<C> {
        match self {
            Database::Sqlite(pool) => pool.collect(sql, collector).await,
            Database::Postgres(pool) => Box::pin(pool.collect(sql, collector)).await,
        }
    }
}

/// A transaction, which is rolled back when dropped.
pub(super) struct Transaction {
    connection: Connection,
    writes: u64,
    /// What `writes` was at the savepoint, once there is one.
    savepoint: Option<u64>,
}

enum Connection {
    Sqlite(sqlite::Transaction),
    Postgres(Box<postgres::Connection>),
}

impl Transaction {
    pub(super) fn dialect(&self) -> Dialect {
        match self.connection {
            Connection::Sqlite(_) => Dialect::Sqlite,
            Connection::Postgres(_) => Dialect::Postgres,
        }
    }

    /// How many writing statements have been tried and not rolled back.
    pub(super) fn writes(&self) -> u64 {
        self.writes
    }

    /// Runs a statement that writes, and returns how many rows it changed.
    pub(super) async fn execute(&mut self, sql: Sql) -> Result<u64> {
        self.writes += 1;
        match &mut self.connection {
            Connection::Sqlite(transaction) => transaction.execute(&sql),
            Connection::Postgres(connection) => Box::pin(connection.execute(&sql)).await,
        }
    }

    /// Runs statements that have no placeholders.
    pub(super) async fn execute_script(&mut self, script: &str) -> Result<()> {
        match &mut self.connection {
            Connection::Sqlite(transaction) => transaction.execute_script(script),
            Connection::Postgres(connection) => Box::pin(connection.execute_script(script)).await,
        }
    }

    /// Marks the state that [`Self::roll_back_to_savepoint`] returns to.
    pub(super) async fn set_savepoint(&mut self) -> Result<()> {
        match self.savepoint.replace(self.writes) {
            Some(writes) if writes == self.writes => Ok(()),
            Some(_) => self.control(&["RELEASE mark", "SAVEPOINT mark"]).await,
            None => self.control(&["SAVEPOINT mark"]).await,
        }
    }

    pub(super) async fn roll_back_to_savepoint(&mut self) -> Result<()> {
        self.writes = self.savepoint.unwrap_or_default();
        self.control(&["ROLLBACK TO mark"]).await
    }

    /// Runs transaction commands such as `SAVEPOINT`, which do not count as writes.
    async fn control(&mut self, commands: &[&str]) -> Result<()> {
        match &mut self.connection {
            Connection::Sqlite(transaction) => {
                commands.iter().try_for_each(|it| transaction.control(it))
            }
            Connection::Postgres(connection) => {
                Box::pin(connection.control(&commands.join("; "))).await
            }
        }
    }

    /// Returns once the writes are on disk.
    pub(super) async fn commit(self) -> Result<()> {
        match self.connection {
            Connection::Sqlite(transaction) => transaction.commit(),
            Connection::Postgres(connection) => Box::pin(connection.commit()).await,
        }
    }
}

impl Query for &mut Transaction {
    async fn collect<C: Collect>(self, sql: Sql, mut collector: C) -> Result<C> {
        match &mut self.connection {
            Connection::Sqlite(transaction) => transaction.collect(&sql, &mut collector)?,
            Connection::Postgres(connection) => {
                Box::pin(connection.collect(&sql, &mut collector)).await?
            }
        }
        Ok(collector)
    }
}
