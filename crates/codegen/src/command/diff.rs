//! `diff`: finds the two versions, in files or in git, and compares them.

use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::process::{Command, ExitCode};

use super::{Failure, say};
use crate::document::read_from_disk;
use crate::paths::portable;
use crate::settings::NameStyle;
use crate::{Verdict, Version};

/// Where git revisions of the document are found.
pub(super) struct Repository<'a> {
    /// The folder to run git in.
    pub(super) folder: &'a Path,
    /// The document's path from that folder, if the settings give one.
    pub(super) spec: Option<&'a Path>,
    /// How the project names the Rust items that are compared.
    pub(super) style: NameStyle,
}

pub(super) fn diff(
    old_name: &OsStr,
    new_name: &OsStr,
    strict: bool,
    repository: &Repository<'_>,
) -> Result<ExitCode, Failure> {
    let (old, new) = match (repository.version(old_name), repository.version(new_name)) {
        (Ok(old), Ok(new)) => (old, new),
        (Err(Failure(old)), Err(Failure(new))) if old_name != new_name => {
            return Err(Failure(format!("{old}\n\n{new}")));
        }
        (Err(failure), _) | (_, Err(failure)) => return Err(failure),
    };
    let changes = crate::diff(old, new)?;
    say(&changes);
    let doubts = changes.count(Verdict::Unjudged) + changes.count(Verdict::Rust);
    let fails = changes.count(Verdict::Breaking) > 0 || (strict && doubts > 0);
    Ok(ExitCode::from(u8::from(fails)))
}

impl Repository<'_> {
    /// The file of this name if there is one, or else the document at this revision.
    fn version(&self, name: &OsStr) -> Result<Version, Failure> {
        let path = Path::new(name);
        // A folder may share its name with a branch.
        let version = if path.exists() && !path.is_dir() {
            Version::read_named(path, read_from_disk, self.style)
        } else if let Some(spec) = self.spec {
            let tree = self.tree_of(name).map_err(|error| {
                Failure::new(format!(
                    "{name:?} is neither a file nor a git revision: {error}"
                ))
            })?;
            let read = |path: &Path| {
                self.git(&["cat-file", "blob", &format!("{tree}:./{}", portable(path))])
            };
            Version::read_named(spec, read, self.style)
        } else {
            return Err(Failure::new(format!(
                "{name:?} is not a file, and a git revision needs a codegen.toml to name the spec"
            )));
        };
        version.map_err(|faults| Failure::new(format!("{name:?} is no usable spec\n\n{faults}")))
    }

    fn tree_of(&self, revision: &OsStr) -> io::Result<String> {
        let tree = format!("{}^{{tree}}", revision.to_string_lossy());
        let id = self.git(&["rev-parse", "--verify", "--end-of-options", &tree])?;
        Ok(String::from_utf8_lossy(&id).trim().to_owned())
    }

    fn git(&self, arguments: &[&str]) -> io::Result<Vec<u8>> {
        let output = Command::new("git")
            .args(arguments)
            .current_dir(self.folder)
            .output()
            .map_err(|error| io::Error::other(format!("git cannot be run: {error}")))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let complaint = String::from_utf8_lossy(&output.stderr);
        let complaint = complaint.lines().next().unwrap_or_default();
        let complaint = complaint.trim_start_matches("fatal: ");
        Err(io::Error::other(format!("git says \"{complaint}\"")))
    }
}
