//! A new database file that appears under its name only once it is whole.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rusqlite::{Connection, OpenFlags};
use tempfile::TempDir;

use super::wal;

/// A database in a hidden folder beside its target. Dropping this removes the folder.
pub(in crate::store) struct StagedFile {
    folder: TempDir,
    target: PathBuf,
}

impl StagedFile {
    pub(in crate::store) fn new(target: &Path) -> Result<Self> {
        let target = super::resolve(target)?;
        refuse_leftovers(&target)?;
        let parent = target.parent().context("it is not a file")?;
        let folder = tempfile::Builder::new()
            .prefix(".astra-copy-")
            .tempdir_in(parent)
            // The error would name the hidden folder, which means nothing to the operator.
            .map_err(|error| std::io::Error::from(error.kind()))
            .with_context(|| format!("cannot write in {}", parent.display()))?;
        Ok(Self { folder, target })
    }

    /// Where to make the database.
    pub(in crate::store) fn path(&self) -> PathBuf {
        self.folder.path().join("partial.db")
    }

    /// Checks the database, which must be closed, and gives it the target's name durably.
    pub(in crate::store) fn publish(self) -> Result<()> {
        let path = self.path();
        File::open(&path)?.sync_all()?;
        let verdict: String = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?
            .query_row("PRAGMA integrity_check(1)", [], |row| row.get(0))?;
        ensure!(verdict == "ok", "the new file is damaged: {verdict}");

        refuse_leftovers(&self.target)?;
        // An empty file may have been made ready for the user that the server runs as. Only root
        // can give a file away, and for anyone else the copy stays their own.
        if let Ok(empty) = self.target.metadata() {
            let _ = chown(&path, Some(empty.uid()), Some(empty.gid()));
        }
        match fs::rename(&path, &self.target) {
            // A file that is mounted into a container can be written, but not replaced.
            Err(error) if error.kind() == ErrorKind::ResourceBusy => self.overwrite_target(),
            outcome => outcome,
        }?;
        let parent = self.target.parent().unwrap_or(&self.target);
        Ok(File::open(parent)?.sync_all()?)
    }

    fn overwrite_target(&self) -> std::io::Result<()> {
        let mut target = File::create(&self.target)?;
        std::io::copy(&mut File::open(self.path())?, &mut target)
            .and_then(|_| target.sync_all())
            .inspect_err(|_| drop(target.set_len(0)))
    }
}

/// Refuses a `-wal` or `-journal` file beside the target, which SQLite would apply to the new file.
fn refuse_leftovers(target: &Path) -> Result<()> {
    for leftover in ["-wal", "-journal"].map(|suffix| wal::beside(target, suffix)) {
        ensure!(
            wal::size(&leftover) == 0,
            "{} belongs to a database that is or was at the target; move it away",
            leftover.display()
        );
    }
    Ok(())
}
