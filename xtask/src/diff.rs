//! `cargo xtask diff`.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;
use std::process::{Command, ExitCode};

use anyhow::{anyhow, bail};
use astra_codegen::{Verdict, Version};

use crate::{SPEC, root, say};

#[derive(clap::Args)]
pub(crate) struct Diff {
    /// What existing clients know: an OpenAPI file, or a git revision of spec/openapi.yaml
    old: OsString,
    /// What the server will follow: a file or a revision too
    new: OsString,
    /// Also exit with 1 for a change that breaks only Rust code, or that cannot be judged
    #[arg(long)]
    strict: bool,
}

impl Diff {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let (old, new) = match (version(&self.old), version(&self.new)) {
            (Ok(old), Ok(new)) => (old, new),
            (Err(old), Err(new)) if self.old != self.new => bail!("{old}\n\nerror: {new}"),
            (Err(error), _) | (_, Err(error)) => return Err(error),
        };
        let changes = astra_codegen::diff(old, new)?;
        say(&changes);
        let doubts = changes.count(Verdict::Unjudged) + changes.count(Verdict::Rust);
        let fails = changes.count(Verdict::Breaking) > 0 || (self.strict && doubts > 0);
        Ok(if fails {
            ExitCode::FAILURE
        } else {
            ExitCode::SUCCESS
        })
    }
}

/// The file of this name if there is one, or else the spec at this revision.
fn version(name: &OsStr) -> anyhow::Result<Version> {
    let path = Path::new(name);
    // A folder may share its name with a branch.
    let version = if path.exists() && !path.is_dir() {
        Version::read(path)
    } else {
        let tree = tree_of(name)
            .map_err(|error| anyhow!("{name:?} is neither a file nor a git revision: {error}"))?;
        Version::read_with(Path::new(SPEC), |path| {
            let path = path
                .to_string_lossy()
                .replace(std::path::MAIN_SEPARATOR, "/");
            git(&["cat-file", "blob", &format!("{tree}:./{path}")])
        })
    };
    version.map_err(|faults| anyhow!("{name:?} is no usable spec\n\n{faults}"))
}

fn tree_of(revision: &OsStr) -> io::Result<String> {
    let tree = format!("{}^{{tree}}", revision.to_string_lossy());
    let id = git(&["rev-parse", "--verify", "--end-of-options", &tree])?;
    Ok(String::from_utf8_lossy(&id).trim().to_owned())
}

fn git(arguments: &[&str]) -> io::Result<Vec<u8>> {
    let output = Command::new("git")
        .args(arguments)
        .current_dir(root())
        .output();
    let output = output.map_err(|error| io::Error::other(format!("git cannot be run: {error}")))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let complaint = String::from_utf8_lossy(&output.stderr);
    let complaint = complaint
        .lines()
        .next()
        .unwrap_or_default()
        .trim_start_matches("fatal: ");
    Err(io::Error::other(format!("git says \"{complaint}\"")))
}
