//! One way to run statements and transactions on SQLite and PostgreSQL.

mod error;
mod postgres;
mod postgres_tls;
mod sql;
mod sqlite;

use std::convert::Infallible;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(super) use self::error::Result;
pub(crate) use self::error::StoreError;
pub(crate) use self::sql::Value;
pub(super) use self::sql::{Collect, Row, Sql};
pub(super) use self::sqlite::APPLICATION_ID as SQLITE_APPLICATION_ID;

/// Where a database is. Its `Display` leaves out any password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

impl FromStr for Location {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        // A mistyped URL or libpq's `key=value` form must not become a file name, password and all.
        let remote = ["://", "postgres:", "postgresql:", "host=", "password="]
            .iter()
            .any(|sign| text.contains(sign));
        Ok(if remote {
            Self::Postgres(text.to_owned())
        } else {
            Self::Sqlite(text.into())
        })
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(formatter),
            Self::Postgres(url) => {
                let Some((scheme, rest)) = url
                    .split_once("://")
                    .filter(|(scheme, _)| !scheme.contains([':', '=']))
                else {
                    return formatter.write_str("that was given");
                };
                // Cutting the query first could leave half of a password that holds a `?`, and
                // cutting the user first half of one in the query that holds an `@`.
                let rest = rest
                    .split_once("password=")
                    .map_or(rest, |(before, _)| before);
                let place = rest
                    .rsplit('@')
                    .next()
                    .and_then(|place| place.split('?').next());
                write!(formatter, "{scheme}://{}", place.unwrap_or_default())
            }
        }
    }
}

/// How to use a database.
#[derive(Clone, Copy)]
pub(crate) struct Options {
    /// Whether to make a SQLite file that does not exist.
    pub(crate) create: bool,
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

type CheckVersion = fn(i64) -> anyhow::Result<()>;

#[derive(Clone)]
pub(super) enum Database {
    Sqlite(Arc<sqlite::Pool>),
    Postgres(postgres::Pool),
}

impl Database {
    /// `check_version` may refuse a SQLite file by its schema's version, before anything is written to it.
    pub(super) fn open(
        location: &Location,
        options: Options,
        check_version: CheckVersion,
    ) -> anyhow::Result<Self> {
        Ok(match location {
            Location::Sqlite(path) => {
                Self::Sqlite(Arc::new(sqlite::Pool::open(path, options, check_version)?))
            }
            Location::Postgres(url)
                if !url.starts_with("postgres://") && !url.starts_with("postgresql://") =>
            {
                anyhow::bail!(
                    "it is neither a file path nor a URL such as postgres://user@host/database"
                )
            }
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

/// Turns for the queries that may take long, so that they cannot crowd out the quick ones.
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

    /// Runs statements that have no values.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_never_shows_a_password() {
        for url in [
            "postgres://db.example/astra",
            "postgres://me:secret@db.example/astra?sslmode=require",
            "postgres://me:se?c@ret@db.example/astra",
            "postgres://me@db.example/astra?password=sec@ret",
        ] {
            assert_eq!(
                url.parse::<Location>().unwrap().to_string(),
                "postgres://db.example/astra"
            );
        }
    }

    #[test]
    fn a_mistyped_url_is_refused_and_not_shown() {
        let options = Options {
            create: true,
            lock_timeout: Duration::ZERO,
            pool_size: 1,
        };
        for text in [
            "postgres:/me:secret@db.example/astra",
            "host=db.example password=secret",
        ] {
            let location: Location = text.parse().unwrap();
            let error = Database::open(&location, options, |_| Ok(()))
                .err()
                .unwrap();
            assert_eq!(location.to_string(), "that was given");
            assert!(
                error
                    .to_string()
                    .starts_with("it is neither a file path nor a URL"),
                "{error}"
            );
        }
    }
}
