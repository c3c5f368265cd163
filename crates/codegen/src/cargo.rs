//! Reads the Cargo manifests that are already on the user's disk.

use std::path::{Path, PathBuf};

use astra_runtime::text;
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
        let dependencies = self.workspace_dependencies();
        let mut keys = dependencies.keys();
        let name = keys.find_map(|key| key.strip_suffix("-models"))?;
        self.is_generated.then(|| name.to_owned())
    }

    /// The entries of `workspace.members`, such as `app` and `crates/*`.
    pub(crate) fn members(&self) -> Vec<&str> {
        self.workspace_list("members")
    }

    /// The folders whose every subfolder is a member: `libs`, for `members = ["libs/*"]`.
    pub(crate) fn wildcard_folders(&self) -> Vec<PathBuf> {
        let members = self.members().into_iter();
        members
            .filter_map(|member| member.trim_end_matches('/').strip_suffix('*'))
            .filter(|parent| !parent.contains('*') && (parent.is_empty() || parent.ends_with('/')))
            .map(|parent| absolute(&self.folder.join(parent)))
            .collect()
    }

    /// The manifests of the members that exist.
    pub(crate) fn member_crates(&self) -> Vec<Self> {
        let named = self.members().into_iter();
        let named = named.filter_map(|member| Self::read(&self.folder.join(member)));
        let wildcards = self.wildcard_folders();
        named
            .chain(wildcards.iter().flat_map(|it| manifests_in(it)))
            .collect()
    }

    /// Whether `workspace.exclude` covers this full path.
    pub(crate) fn excludes(&self, folder: &Path) -> bool {
        let mut excluded = self.workspace_list("exclude").into_iter();
        excluded.any(|excluded| folder.starts_with(self.folder.join(excluded)))
    }

    /// Whether an entry of `workspace.members` matches this folder, which need not exist yet.
    fn has_member(&self, folder: &Path) -> bool {
        let folder = absolute(folder);
        self.members().iter().any(|member| {
            let pattern = normalized(&self.folder.join(member));
            pattern.iter().count() == folder.iter().count()
                && pattern.iter().zip(&folder).all(|(pattern, name)| {
                    matches_wildcards(&pattern.to_string_lossy(), &name.to_string_lossy())
                })
        })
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

/// Whether a name fits a pattern in which `*` stands for any text.
fn matches_wildcards(pattern: &str, name: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    name.strip_prefix(start).is_some_and(|rest| {
        (0..=rest.len())
            .filter_map(|index| rest.get(index..))
            .any(|end| matches_wildcards(pattern, end))
    })
}

/// A copy of the table under a key, or an empty one.
pub(crate) fn subtable(parent: &Table, key: &str) -> Table {
    let table = parent.get(key).and_then(Value::as_table);
    table.cloned().unwrap_or_default()
}
