//! The write-ahead log: the file `NAME-wal`, which holds commits until a checkpoint copies them
//! into the database file.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use anyhow::ensure;
use rusqlite::Connection;

use super::{Failure, StoreError};
use crate::unpoisoned;

/// Past this size the writer makes long reads pause, so that the log can be emptied.
const MAX_BYTES: u64 = 48 << 20;
/// When another process kept the log from being emptied, it grows this much before the next try.
const BYTES_BETWEEN_TRIES: u64 = 16 << 20;
const CHECKPOINT_ATTEMPTS: usize = 8;
const CHECKPOINT_TIMEOUT: Duration = Duration::from_millis(25);

/// Keeps the log from growing without end.
///
/// SQLite starts the log again from its beginning only at a moment when nobody reads from it.
/// While long reads overlap, that moment never comes by itself.
pub(super) struct Limiter {
    path: PathBuf,
    /// Long reads share this lock, and the writer takes it alone to empty the log.
    long_reads: RwLock<()>,
    next_try_at_bytes: AtomicU64,
}

impl Limiter {
    pub(super) fn new(database: &Path) -> Self {
        Self {
            path: beside(database, "-wal"),
            long_reads: RwLock::default(),
            next_try_at_bytes: AtomicU64::new(MAX_BYTES),
        }
    }

    /// Blocks while the log is being emptied. Keep the guard until the read has ended.
    pub(super) fn begin_long_read(&self) -> RwLockReadGuard<'_, ()> {
        unpoisoned(self.long_reads.read())
    }

    /// Empties the log if it is too large. Afterwards `writer` has its `lock_timeout` again.
    pub(super) fn after_commit(
        &self,
        writer: &Connection,
        lock_timeout: Duration,
    ) -> rusqlite::Result<()> {
        let bytes = size(&self.path);
        if bytes <= MAX_BYTES {
            self.next_try_at_bytes.store(MAX_BYTES, Ordering::Relaxed);
        }
        if bytes <= self.next_try_at_bytes.load(Ordering::Relaxed) {
            return Ok(());
        }
        self.next_try_at_bytes
            .store(bytes + BYTES_BETWEEN_TRIES, Ordering::Relaxed);
        let _no_long_reads = unpoisoned(self.long_reads.write());
        // Several short waits work better than one long one. A checkpoint waits for the lock slot
        // of each old reader. If a new reader takes that slot over, SQLite goes on waiting,
        // although the new reader does not block the checkpoint. A fresh attempt sees that.
        writer.busy_timeout(CHECKPOINT_TIMEOUT)?;
        for _ in 0..CHECKPOINT_ATTEMPTS {
            if !writer.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0))? {
                break;
            }
        }
        writer.busy_timeout(lock_timeout)
    }
}

/// The path of one of the files that SQLite keeps next to `database`, such as `astra.db-wal`.
pub(super) fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// Zero if there is no such file.
pub(super) fn size(path: &Path) -> u64 {
    fs::metadata(path).map_or(0, |file| file.len())
}

/// Refuses a log that cannot belong to `database`, since that file does not use one. SQLite would
/// replay the log all the same, and so mix the pages of two databases.
///
/// This process must have no connection to `database`: closing a file drops all its locks on it.
pub(super) fn refuse_foreign_log(database: &Path) -> anyhow::Result<()> {
    /// This byte of the header is 2 in a file that uses a write-ahead log, and else 1.
    const FORMAT_OFFSET: usize = 19;

    let log = beside(database, "-wal");
    if size(&log) == 0 {
        return Ok(());
    }
    let mut header = [0; FORMAT_OFFSET + 1];
    if size(database) >= header.len() as u64 {
        File::open(database)?.read_exact(&mut header)?;
    }
    ensure!(
        header[FORMAT_OFFSET] == 2,
        "{} is the write-ahead log of a database that was here before, and does not belong to this \
         file. Stop any server that still runs, then move the -wal and -shm files away, together \
         with that database if you keep it",
        log.display()
    );
    Ok(())
}

pub(super) fn enable(connection: &Connection, lock_timeout: Duration) -> anyhow::Result<()> {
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

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::store::db::{Mode, Query, Sql};
    use crate::testing::Fixture;

    #[tokio::test(flavor = "multi_thread")]
    async fn the_log_stays_bounded_while_long_reads_overlap() {
        let fixture = Fixture::new().await;
        let (database, finished) = (&fixture.store.database, Arc::new(AtomicBool::new(false)));
        let readers = [31, 43, 59].map(|milliseconds: i64| {
            let (database, finished) = (database.clone(), finished.clone());
            tokio::spawn(async move {
                while !finished.load(Ordering::Relaxed) {
                    let sql = Sql::new("SELECT ").bind(milliseconds);
                    let slow_read = database.all(sql.then(" FROM accounts").scanning(), |row| {
                        std::thread::sleep(Duration::from_millis(row.integer(0)? as u64));
                        Ok(())
                    });
                    slow_read.await.unwrap();
                }
            })
        });
        let (log, mut largest) = (beside(&fixture.path, "-wal"), 0);
        for _ in 0..60 {
            let mut transaction = database.begin(Mode::Write).await.unwrap();
            let write_2_mib =
                "REPLACE INTO settings (name, value) VALUES ('filler', randomblob(2097152))";
            transaction.execute_script(write_2_mib).await.unwrap();
            transaction.commit().await.unwrap();
            largest = largest.max(size(&log));
        }
        finished.store(true, Ordering::Relaxed);
        futures::future::try_join_all(readers).await.unwrap();
        assert!((MAX_BYTES / 2..=MAX_BYTES).contains(&largest), "{largest}");
    }
}
