//! Reads the Cargo manifests that are already on the user's disk.

use std::path::{Path, PathBuf};

use astra_runtime::text;
use glob::{MatchOptions, Pattern};
use toml::{Table, Value};

use crate::output::is_generated;
use crate::paths::{absolute, normalized};

/// A `Cargo.toml`. One that cannot be parsed counts as empty, and Cargo will report its fault.
pub(crate) struct Manifest {
    /// The full path of the folder that holds it.
    pub(crate) folder: PathBuf,
    /// Whether the generator wrote it.
    pub(crate) is_generated: bool,
    table: Table,
}

impl Manifest {
    /// The manifest in this folder, if there is one.
    pub(crate) fn read(folder: &Path) -> Option<Self> {
        let folder = absolute(folder);
        let bytes = std::fs::read(folder.join("Cargo.toml")).ok()?;
        let text = text::decode(&bytes).map_or_else(|_| String::new(), |decoded| decoded.text);
        Some(Self {
            folder,
            is_generated: is_generated(&text),
            table: text.parse().unwrap_or_default(),
        })
    }

    /// The root manifest of the workspace that Cargo would find from this folder.
    pub(crate) fn workspace_around(folder: &Path) -> Option<Self> {
        let folder = absolute(folder);
        folder.ancestors().filter_map(Self::read).find(|manifest| {
            manifest.table.contains_key("workspace") && !manifest.excludes(&folder)
        })
    }

    pub(crate) fn package_name(&self) -> Option<&str> {
        self.table.get("package")?.get("name")?.as_str()
    }

    pub(crate) fn workspace_dependencies(&self) -> Table {
        subtable(&subtable(&self.table, "workspace"), "dependencies")
    }

    /// The name of the API, if this is the root manifest of a generated workspace.
    pub(crate) fn generated_api(&self) -> Option<String> {
        let mut dependencies = self.workspace_dependencies().into_iter();
        let (key, _) = dependencies.find(|(_, entry)| {
            entry.get("path").and_then(Value::as_str) == Some("crates/models")
        })?;
        let name = key.strip_suffix("-models")?;
        self.is_generated.then(|| name.to_owned())
    }

    /// The name of a table other than `[workspace]`, such as `profile`.
    pub(crate) fn table_beside_workspace(&self) -> Option<&str> {
        let mut keys = self.table.keys().map(String::as_str);
        keys.find(|key| *key != "workspace")
    }

    /// The folders in which a new crate of this name is a member: `libs`, for `members = ["libs/*"]`.
    pub(crate) fn folders_for_member(&self, name: &str) -> Vec<PathBuf> {
        let members = self.workspace_list("members").into_iter();
        members
            .filter_map(|member| Path::new(member).parent()?.to_str())
            .filter(|parent| Pattern::escape(parent) == *parent)
            .map(|parent| absolute(&self.folder.join(parent)))
            .filter(|parent| self.has_member(&parent.join(name)))
            .collect()
    }

    /// The manifests of the members that exist.
    pub(crate) fn member_crates(&self) -> Vec<Self> {
        let patterns = self.member_patterns();
        let folders = patterns.flat_map(|pattern| glob::glob(&pattern).into_iter().flatten());
        folders.filter_map(|it| Self::read(&it.ok()?)).collect()
    }

    /// Whether `workspace.exclude` covers this full path. As in Cargo, a member that is listed by
    /// its name is never excluded.
    pub(crate) fn excludes(&self, folder: &Path) -> bool {
        let is_under = |key| {
            let mut entries = self.workspace_list(key).into_iter();
            entries.any(|entry| folder.starts_with(self.folder.join(entry)))
        };
        is_under("exclude") && !is_under("members")
    }

    /// Whether a crate in this folder, which need not exist yet, is among `workspace.members`.
    fn has_member(&self, folder: &Path) -> bool {
        let folder = absolute(folder);
        let options = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        let mut patterns = (self.member_patterns()).filter_map(|it| Pattern::new(&it).ok());
        patterns.any(|it| it.matches_path_with(&folder, options)) && !self.excludes(&folder)
    }

    /// The entries of `workspace.members`, as globs of full paths.
    fn member_patterns(&self) -> impl Iterator<Item = String> {
        let root = PathBuf::from(Pattern::escape(&self.folder.to_string_lossy()));
        let members = self.workspace_list("members").into_iter();
        members.map(move |member| normalized(&root.join(member)).display().to_string())
    }

    fn workspace_list(&self, key: &str) -> Vec<&str> {
        let list = || self.table.get("workspace")?.get(key)?.as_array();
        let entries = list().into_iter().flatten();
        entries.filter_map(Value::as_str).collect()
    }
}

/// Whether a crate in this folder is among the `members` of a workspace around it.
pub(crate) fn is_workspace_member(folder: &Path) -> bool {
    Manifest::workspace_around(&folder.join("..")).is_some_and(|root| root.has_member(folder))
}

pub(crate) fn subfolders(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| path.is_dir());
    paths.sort();
    paths
}

pub(crate) fn manifests_in(folder: &Path) -> Vec<Manifest> {
    let folders = subfolders(folder);
    folders.iter().filter_map(|it| Manifest::read(it)).collect()
}

/// A copy of the table under a key, or an empty one.
pub(crate) fn subtable(parent: &Table, key: &str) -> Table {
    let table = parent.get(key).and_then(Value::as_table);
    table.cloned().unwrap_or_default()
}
