//! The subcommands of `astra-codegen`, for a project's own `xtask` to call as well.
//!
//! Each prints its results to standard output and its faults to standard error. It gives the exit
//! status 0 when it is done, 1 when a check finds something, and 2 when it cannot do its work.

mod bundle;
mod diff;
mod init;

use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};

use crate::cargo::{Manifest, is_workspace_member};
use crate::runtime::seed_lock_file;
use crate::settings::NameStyle;
use crate::{Diagnostics, Generated, Layout, Project};

/// Writes a settings file at `settings` that suits its folder, generates, and prints a first call.
pub fn init(spec: &Path, name: &str, settings: &Path) -> ExitCode {
    init_with_style(spec, name, settings, NameStyle::default())
}

/// Like [`init`], with a style for the generated names.
pub fn init_with_style(spec: &Path, name: &str, settings: &Path, style: NameStyle) -> ExitCode {
    run(|| init::init(spec, name, settings, style))
}

/// Brings the generated files up to date.
pub fn generate(project: &Project) -> ExitCode {
    run(|| {
        write(project, &generate_and_warn(project)?)?;
        Ok(ExitCode::SUCCESS)
    })
}

/// Lists the generated files that are out of date, and writes nothing. `remedy` ends the sentence
/// "to mend them, …".
pub fn check(project: &Project, remedy: &str) -> ExitCode {
    run(|| {
        let output = generate_and_warn(project)?.output;
        let drifts = output.check(project.out())?;
        if drifts.is_empty() {
            let files = output.files().count();
            say(format!("all {files} generated files are up to date"));
            return Ok(ExitCode::SUCCESS);
        }
        drifts.iter().for_each(say);
        let count = drifts.len();
        say(format!(
            "\nfiles out of date: {count}; to mend them, {remedy}"
        ));
        Ok(ExitCode::FAILURE)
    })
}

/// Lists what changed between two versions of a document, and fails if that breaks clients. With
/// `strict`, it also fails for a change that breaks only Rust code or that cannot be judged.
///
/// A version is a file, or a git revision of the document at `spec`. git runs in `folder`, which
/// `spec` is relative to.
pub fn diff(
    old: &OsStr,
    new: &OsStr,
    strict: bool,
    folder: &Path,
    spec: Option<&Path>,
) -> ExitCode {
    let style = NameStyle::default();
    run(|| {
        diff::diff(
            old,
            new,
            strict,
            &diff::Repository {
                folder,
                spec,
                style,
            },
        )
    })
}

/// Like [`diff`], with the project's document for revisions and its style for Rust names.
pub fn diff_in(project: &Project, old: &OsStr, new: &OsStr, strict: bool) -> ExitCode {
    let spec = Path::new(".").join(project.spec());
    let repository = diff::Repository {
        folder: spec.parent().unwrap_or(Path::new(".")),
        spec: spec.file_name().map(Path::new),
        style: project.options.names.style,
    };
    run(|| diff::diff(old, new, strict, &repository))
}

/// Writes the project's document as one OpenAPI 3 document in JSON, with its files joined and its
/// overlays applied, to the file `out` or else to standard output.
pub fn bundle(project: &Project, out: Option<&Path>) -> ExitCode {
    run(|| bundle::bundle(project, out))
}

/// Writes a crate that implements the stubs into an empty or new folder.
pub fn scaffold(project: &Project, folder: &Path) -> ExitCode {
    run(|| {
        project.scaffold(folder)?;
        if !is_workspace_member(&folder.canonicalize()?) {
            seed_lock_file(folder)?;
        }
        // The crate works unformatted too, so rustfmt may be missing.
        let _ = Command::new("rustfmt")
            .args(["--edition", "2024", "src/main.rs"])
            .current_dir(folder)
            .stderr(Stdio::null())
            .status();
        let folder = folder.display();
        say(format!(
            "wrote {folder}; serve it with `cargo run` in that folder"
        ));
        Ok(ExitCode::SUCCESS)
    })
}

fn generate_and_warn(project: &Project) -> Result<Generated, Failure> {
    let generated = project.generate()?;
    warn(&generated.warnings);
    Ok(generated)
}

fn warn(diagnostics: &Diagnostics) {
    if !diagnostics.is_empty() {
        let _ = writeln!(io::stderr(), "{diagnostics}");
    }
}

fn write(project: &Project, generated: &Generated) -> Result<(), Failure> {
    let earlier_api = Manifest::read(project.out()).and_then(|root| root.generated_api());
    let changed = generated.output.write(project.out())?.len();
    if project.options.layout == Some(Layout::Workspace) {
        seed_lock_file(project.out())?;
        // `out` held an API of another name. That is expected when the user has changed `name`, but
        // a mistake when two APIs share one `out`, and we cannot tell which happened.
        if let Some(other) = earlier_api.filter(|name| *name != project.options.name) {
            let _ = writeln!(
                io::stderr(),
                "warning: this replaced the crates of the API `{other}`\n  \
                 help: to have both, give one of them another `out`, and generate both again"
            );
        }
        if project.options.settings_file.is_some() {
            warn_of_outer_workspace(project.out());
        }
    }
    let (operations, files) = (generated.operations, generated.output.files().count());
    let warnings = generated.warnings.warnings();
    say(format!(
        "operations: {operations}, files: {files}, changed: {changed}, warnings: {warnings}"
    ));
    Ok(())
}

/// Cargo takes a path dependency inside a workspace for a member of it, so the generated crates would
/// inherit their edition and dependencies from the wrong root.
fn warn_of_outer_workspace(out: &Path) {
    let out = crate::paths::absolute(out);
    let outer = out.parent().and_then(Manifest::workspace_around);
    if let Some(outer) = outer.filter(|outer| !outer.excludes(&out)) {
        let _ = writeln!(
            io::stderr(),
            "warning: the members of the workspace in {} cannot depend on a workspace inside it\n  \
             help: set `layout = \"crates\"`, or add `out` to that workspace's `exclude`",
            outer.folder.display()
        );
    }
}

/// Why a subcommand cannot do its work, as it is printed.
struct Failure(String);

impl Failure {
    fn new(cause: impl Display) -> Self {
        Self(format!("error: {cause}"))
    }
}

impl From<Diagnostics> for Failure {
    fn from(diagnostics: Diagnostics) -> Self {
        Self(diagnostics.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::new(error)
    }
}

fn run(subcommand: impl FnOnce() -> Result<ExitCode, Failure>) -> ExitCode {
    subcommand().unwrap_or_else(|Failure(message)| {
        let _ = writeln!(io::stderr(), "{message}");
        ExitCode::from(2)
    })
}

/// Prints a line. Unlike `println!`, it does not panic when the pipe is closed.
fn say(line: impl Display) {
    let _ = writeln!(io::stdout(), "{line}");
}
