//! SQLite: a write-ahead log, synced at every commit, with readers beside one writer.

mod staged;
mod wal;

use std::fs::{OpenOptions, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, ensure};
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql, params_from_iter};

pub(in crate::store) use self::staged::StagedFile;
use super::{Collect, Mode, Options, Result, Row, Scans, Sql, StoreError, Value};
use crate::unpoisoned;

/// How many long queries run at once. Each has a thread, a connection and its page cache.
const MAX_SCANS: usize = 4;
/// The page caches of all quick readers together.
const READER_CACHE_KIB: usize = 12 << 10;

pub(in crate::store) struct Pool {
    path: PathBuf,
    lock_timeout: Duration,
    /// Readers that never wait for a lock, as they run on the threads that serve requests.
    quick_readers: Idle,
    /// Readers for scans, and for quick reads that met a lock. They run on blocking threads.
    slow_readers: Idle,
    /// Kept apart so that the writer finds its page cache as it left it.
    writers: Idle,
    scans: Scans,
    log_limiter: wal::Limiter,
}

/// The open connections that nobody is using.
type Idle = Mutex<Vec<Connection>>;

impl Pool {
    /// Opens the file, which may be another program's. So until [`Self::accept`] is called, nothing
    /// is written to it, not even the checkpoint that SQLite makes on closing.
    pub(super) fn open(path: &Path, options: Options) -> anyhow::Result<Self> {
        let path = &resolve(path)?;
        wal::refuse_foreign_log(path)?;
        if options.create {
            // SQLite gives its other files the mode of this one.
            match OpenOptions::new()
                .write(true)
                .create_new(true)
                .mode(0o600)
                .open(path)
            {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error.into()),
                _ => {}
            }
        }
        ensure!(
            path.try_exists()?,
            "there is no such file; `serve` or `account create` makes one"
        );
        if std::fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() == 0) {
            // An empty file, as from `touch` or a container's mount, is a new database too.
            // Only the owner can change the mode, and for anyone else the file stays as it is.
            let _ = std::fs::set_permissions(path, Permissions::from_mode(0o600));
        }
        let pool = Self {
            path: path.clone(),
            lock_timeout: options.lock_timeout,
            quick_readers: Idle::default(),
            slow_readers: Idle::default(),
            writers: Idle::default(),
            scans: Scans::new(MAX_SCANS),
            log_limiter: wal::Limiter::new(path),
        };
        let connection = pool.take(&pool.writers, pool.lock_timeout)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
        unpoisoned(pool.writers.lock()).push(connection);
        Ok(pool)
    }

    /// Allows writes to the file, now that the caller has made sure that it is ours.
    pub(in crate::store) fn accept(&self, options: Options) -> anyhow::Result<()> {
        let connection = self.take(&self.writers, self.lock_timeout)?;
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
        if options.write_ahead_log {
            wal::enable(&connection, self.lock_timeout)
                .context("cannot turn on the write-ahead log")?;
        }
        unpoisoned(self.writers.lock()).push(connection);
        Ok(())
    }

    /// Takes a connection out of `idle`, or opens one that is tuned for that list.
    fn take(&self, idle: &Idle, lock_timeout: Duration) -> rusqlite::Result<Connection> {
        if let Some(connection) = unpoisoned(idle.lock()).pop() {
            return Ok(connection);
        }
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(&self.path, flags)?;
        connection.busy_timeout(lock_timeout)?;
        connection.set_prepared_statement_cache_capacity(64);
        // Without this, SQLite prepares a statement again whenever its LIMIT is bound.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        connection.execute_batch(
            "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA foreign_keys = ON;
             PRAGMA journal_size_limit = 67108864",
        )?;
        if std::ptr::eq(idle, &self.writers) {
            // Random ids and names touch index pages all over. A larger cache keeps those pages,
            // and rarer checkpoints (at 32 MiB) copy each of them once for many changes.
            // `temp_store` keeps the undo data of savepoints in memory, so that no folder for
            // temporary files is needed.
            connection.execute_batch(
                "PRAGMA cache_size = -8192; PRAGMA wal_autocheckpoint = 8192; PRAGMA temp_store = MEMORY",
            )?;
        } else if std::ptr::eq(idle, &self.quick_readers) {
            // There is one of these for each core.
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            connection.execute_batch(&format!(
                "PRAGMA cache_size = -{}",
                READER_CACHE_KIB.div_ceil(cores)
            ))?;
        }
        Ok(connection)
    }

    fn read(
        &self,
        idle: &Idle,
        lock_timeout: Duration,
        sql: &Sql,
        collector: &mut dyn Collect,
    ) -> Result<(), Failure> {
        let connection = self.take(idle, lock_timeout)?;
        let outcome = collect(&connection, sql, collector);
        unpoisoned(idle.lock()).push(connection);
        outcome
    }

    pub(super) async fn collect<C: Collect>(
        self: &Arc<Self>,
        sql: Sql,
        mut collector: C,
    ) -> Result<C> {
        // A read through an index takes less time than handing it to another thread would, so it
        // runs on this one. Writers do not block it, but crash recovery or an exclusive lock can.
        // The read then fails before its first row, so it is safe to repeat on a blocking thread.
        if !sql.scans {
            match self.read(&self.quick_readers, Duration::ZERO, &sql, &mut collector) {
                Err(Failure::Busy(_)) => {}
                outcome => return outcome.map(|()| collector).map_err(StoreError::from),
            }
        }
        let turn = self.scans.wait(self.lock_timeout).await?;
        let pool = self.clone();
        let read = tokio::task::spawn_blocking(move || {
            let (_turn, _reading) = (turn, pool.log_limiter.begin_long_read());
            pool.read(&pool.slow_readers, pool.lock_timeout, &sql, &mut collector)?;
            Ok(collector)
        });
        read.await.map_err(StoreError::broken)?
    }

    pub(super) fn begin(self: &Arc<Self>, mode: Mode) -> Result<Transaction> {
        let connection = self.take(&self.writers, self.lock_timeout)?;
        connection
            .prepare_cached(if mode == Mode::Snapshot {
                "BEGIN"
            } else {
                "BEGIN IMMEDIATE"
            })?
            .execute([])?;
        Ok(Transaction {
            pool: self.clone(),
            connection,
            mode,
        })
    }

    pub(super) fn close(&self) {
        for idle in [&self.quick_readers, &self.slow_readers, &self.writers] {
            unpoisoned(idle.lock()).clear();
        }
    }
}

/// The path by which SQLite knows a file, and names the files beside it: with links followed. It is
/// absolute, so that it is never taken for `:memory:` or a `file:` URI.
fn resolve(path: &Path) -> std::io::Result<PathBuf> {
    path.canonicalize().or_else(|_| std::path::absolute(path))
}

/// Dropping it closes the connection, which rolls back.
pub(super) struct Transaction {
    pool: Arc<Pool>,
    connection: Connection,
    mode: Mode,
}

impl Transaction {
    pub(super) fn collect(&self, sql: &Sql, collector: &mut dyn Collect) -> Result<()> {
        Ok(collect(&self.connection, sql, collector)?)
    }

    pub(super) fn execute(&self, sql: &Sql) -> Result<u64> {
        Ok(self
            .connection
            .prepare_cached(&sql.text)?
            .execute(params_from_iter(&sql.values))? as u64)
    }

    pub(super) fn execute_script(&self, script: &str) -> Result<()> {
        Ok(self.connection.execute_batch(script)?)
    }

    pub(super) fn control(&self, command: &str) -> Result<()> {
        Ok(self
            .connection
            .prepare_cached(command)?
            .execute([])
            .map(drop)?)
    }

    pub(super) fn commit(self) -> Result<()> {
        self.control("COMMIT")?;
        let Self {
            pool,
            connection,
            mode,
        } = self;
        // The commit is durable whether or not the log can be emptied. If that fails, only the
        // connection is given up.
        let limit_log = || {
            pool.log_limiter
                .after_commit(&connection, pool.lock_timeout)
        };
        if mode == Mode::Snapshot || limit_log().is_ok() {
            unpoisoned(pool.writers.lock()).push(connection);
        }
        Ok(())
    }
}

fn collect(connection: &Connection, sql: &Sql, collector: &mut dyn Collect) -> Result<(), Failure> {
    let mut statement = connection.prepare_cached(&sql.text)?;
    let mut rows = statement.query(params_from_iter(&sql.values))?;
    while let Some(row) = rows.next()? {
        if !collector.take(row).map_err(Failure::Other)? {
            break;
        }
    }
    Ok(())
}

/// Tells a lock, which is worth waiting for, from other errors.
enum Failure {
    Busy(rusqlite::Error),
    Other(StoreError),
}

impl From<rusqlite::Error> for Failure {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DatabaseBusy) => Self::Busy(error),
            _ => Self::Other(error.into()),
        }
    }
}

impl From<Failure> for StoreError {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Busy(error) => error.into(),
            Failure::Other(error) => error,
        }
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(
                ErrorCode::DatabaseBusy
                | ErrorCode::DatabaseLocked
                | ErrorCode::FileLockingProtocolFailed
                | ErrorCode::DiskFull
                | ErrorCode::SystemIoFailure
                | ErrorCode::CannotOpen
                | ErrorCode::ReadOnly
                | ErrorCode::OutOfMemory,
            ) => Self::Unavailable(error.to_string()),
            _ => Self::broken(error),
        }
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, parameter: Assign<'_>) -> rusqlite::Result<()> {
        match self {
            Self::Null => parameter.assign_null(),
            Self::Integer(number) => parameter.assign_int(*number),
            Self::Text(text) => parameter.assign_transient_text(text),
        }
    }
}

impl Row for rusqlite::Row<'_> {
    fn value(&self, column: usize) -> Result<Value<'_>> {
        Ok(match self.get_ref(column)? {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(number) => Value::Integer(number),
            other => Value::Text(other.as_str().map_err(StoreError::broken)?.into()),
        })
    }
}
