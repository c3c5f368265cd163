//! The source of the runtime crate, which generated crates get a copy of.

use std::path::{Path, PathBuf};
use std::{fs, io};

use toml::Table;

use crate::cargo::subtable;
use crate::output::{files_under, replace_file};

/// What `build.rs` has put into this program.
mod embedded {
    include!(concat!(env!("OUT_DIR"), "/embedded.rs"));
}

/// The runtime crate's source, which a standalone workspace gets a copy of.
#[derive(Debug)]
pub struct Runtime {
    pub(crate) manifest: Table,
    /// The `[workspace]` table that the manifest inherits from.
    pub(crate) workspace: Table,
    /// Each Rust file's path in the crate, and its text.
    pub(crate) sources: Vec<(PathBuf, String)>,
}

impl Runtime {
    /// Reads `crates/runtime` of the workspace at this path.
    pub fn read(workspace: &Path) -> io::Result<Self> {
        let folder = workspace.join("crates/runtime");
        let mut sources = Vec::new();
        for path in files_under(&folder, Path::new("src"))? {
            if path.extension() == Some("rs".as_ref()) {
                let text = fs::read_to_string(folder.join(&path))?;
                sources.push((path, text));
            }
        }
        let manifest = fs::read_to_string(folder.join("Cargo.toml"))?;
        let root_manifest = fs::read_to_string(workspace.join("Cargo.toml"))?;
        Self::parse(&manifest, &root_manifest, sources)
    }

    /// The runtime that this generator was built with.
    pub(crate) fn embedded() -> io::Result<Self> {
        let sources = embedded::SOURCES
            .iter()
            .map(|&(path, text)| (path.into(), text.to_owned()));
        Self::parse(embedded::MANIFEST, embedded::WORKSPACE, sources.collect())
    }

    fn parse(
        manifest: &str,
        root_manifest: &str,
        mut sources: Vec<(PathBuf, String)>,
    ) -> io::Result<Self> {
        for (_, text) in &mut sources {
            *text = text.replace("\r\n", "\n");
        }
        let root_manifest = root_manifest.parse().map_err(io::Error::other)?;
        Ok(Self {
            manifest: manifest.parse().map_err(io::Error::other)?,
            workspace: subtable(&root_manifest, "workspace"),
            sources,
        })
    }
}

/// Gives a new workspace the versions that the runtime is tested with, unless it has a lock file.
pub(crate) fn seed_lock_file(workspace: &Path) -> io::Result<()> {
    let path = workspace.join("Cargo.lock");
    if path.symlink_metadata().is_ok() {
        return Ok(());
    }
    replace_file(&path, embedded::LOCK_FILE)
}
