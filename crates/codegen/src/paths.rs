//! Path arithmetic. Like Cargo with a `path` dependency, it follows no symbolic link.

use std::path::{Component, Path, PathBuf};

/// Resolves `.` and `..`: `a/./b/../c` gives `a/c`.
pub(crate) fn normalized(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if result.file_name().is_some() => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}

/// The full path of something that need not exist. An empty path is the current folder.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    normalized(&std::env::current_dir().unwrap_or_default().join(path))
}

/// The relative path from a folder to a path: from `crates/app` to `crates/client` is `../client`.
pub(crate) fn relative(from: &Path, to: &Path) -> PathBuf {
    pathdiff::diff_paths(absolute(to), absolute(from)).unwrap_or_else(|| absolute(to))
}

/// A path as text. A relative one gets forward slashes, so that it is the same on every system.
pub(crate) fn portable(path: &Path) -> String {
    if path.as_os_str().is_empty() {
        return ".".to_owned();
    }
    let text = path.to_string_lossy();
    match path.is_relative() {
        true => text.replace(std::path::MAIN_SEPARATOR, "/"),
        false => text.into_owned(),
    }
}
