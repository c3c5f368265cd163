//! SQLite: a write-ahead log, synced at every commit, with readers beside one writer.

use std::fs::{OpenOptions, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use rusqlite::config::DbConfig;
use rusqlite::types::{Assign, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql, params_from_iter};

use super::{CheckVersion, Collect, Mode, Options, Result, Row, Scans, Sql, StoreError, Value};
use crate::unpoisoned;

/// Marks a file as ours: "ASTR" in ASCII.
pub(in crate::store) const APPLICATION_ID: i64 = 0x4153_5452;

/// How many long queries run at once. Each has a thread, a connection and its page cache.
const SCANS: usize = 4;
/// The page caches of all quick readers together.
const READER_CACHE_KIB: usize = 12 << 10;

pub(in crate::store) struct Pool {
    path: PathBuf,
    lock_timeout: Duration,
    /// Connections that never wait for a lock, as they run on the threads that serve requests.
    impatient: Idle,
    patient: Idle,
    /// Kept apart so that the writer finds its page cache as it left it.
    writing: Idle,
    scans: Scans,
}

type Idle = Mutex<Vec<Connection>>;

impl Pool {
    pub(super) fn open(
        path: &Path,
        options: Options,
        check_version: CheckVersion,
    ) -> anyhow::Result<Self> {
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
            let _only_its_owner_can = std::fs::set_permissions(path, Permissions::from_mode(0o600));
        }
        let pool = Self {
            // An absolute path is never taken for `:memory:` or a `file:` URI.
            path: std::path::absolute(path)?,
            lock_timeout: options.lock_timeout,
            impatient: Idle::default(),
            patient: Idle::default(),
            writing: Idle::default(),
            scans: Scans::new(SCANS),
        };
        let connection = pool.take(&pool.writing, pool.lock_timeout)?;
        check_ownership(&connection, check_version)?;
        enable_write_ahead_log(&connection, pool.lock_timeout)
            .context("cannot turn on the write-ahead log")?;
        unpoisoned(pool.writing.lock()).push(connection);
        Ok(pool)
    }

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
        if std::ptr::eq(idle, &self.writing) {
            // Random ids and names touch index pages all over. A larger cache keeps those pages, and
            // rarer checkpoints (at 32 MiB) copy each of them once for many changes. What a
            // savepoint keeps stays in memory, so that no folder for temporary files is needed.
            connection.execute_batch(
                "PRAGMA cache_size = -8192; PRAGMA wal_autocheckpoint = 8192; PRAGMA temp_store = MEMORY",
            )?;
        } else if std::ptr::eq(idle, &self.impatient) {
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
        // A read through an index takes less time than handing it to another thread would. Writers
        // do not block it; what does (recovery, an exclusive lock) does so before the first row.
        if !sql.scans {
            match self.read(&self.impatient, Duration::ZERO, &sql, &mut collector) {
                Err(Failure::Busy(_)) => {}
                outcome => return outcome.map(|()| collector).map_err(StoreError::from),
            }
        }
        let turn = self.scans.wait(self.lock_timeout).await?;
        let pool = self.clone();
        let read = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            pool.read(&pool.patient, pool.lock_timeout, &sql, &mut collector)?;
            Ok(collector)
        });
        read.await.map_err(StoreError::broken)?
    }

    pub(super) fn begin(self: &Arc<Self>, mode: Mode) -> Result<Transaction> {
        let connection = self.take(&self.writing, self.lock_timeout)?;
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
        })
    }

    pub(super) fn close(&self) {
        for idle in [&self.impatient, &self.patient, &self.writing] {
            unpoisoned(idle.lock()).clear();
        }
    }
}

/// Refuses, before anything is written, a file of another program or of a newer release.
fn check_ownership(connection: &Connection, check_version: CheckVersion) -> anyhow::Result<()> {
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
    let (application, version, objects): (i64, i64, i64) = connection.query_row(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
         FROM pragma_application_id, pragma_user_version",
        [],
        |row| row.try_into(),
    )?;
    ensure!(
        application == APPLICATION_ID || objects == 0,
        "it is another program's database"
    );
    check_version(version)?;
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, false)?;
    Ok(())
}

fn enable_write_ahead_log(connection: &Connection, lock_timeout: Duration) -> anyhow::Result<()> {
    let deadline = Instant::now() + lock_timeout;
    loop {
        let mode = connection.query_row("PRAGMA journal_mode = WAL", [], |row| {
            row.get::<_, String>(0)
        });
        match mode.map_err(Failure::from) {
            // When two processes make this change at once, SQLite fails one without waiting.
            Err(Failure::Busy(_)) if Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(10))
            }
            mode => {
                ensure!(
                    mode.map_err(StoreError::from)? == "wal",
                    "the file system does not support it"
                );
                return Ok(());
            }
        }
    }
}

/// Dropping it closes the connection, which rolls back.
pub(super) struct Transaction {
    pool: Arc<Pool>,
    connection: Connection,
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
        unpoisoned(self.pool.writing.lock()).push(self.connection);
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
