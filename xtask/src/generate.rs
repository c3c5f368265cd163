//! `cargo xtask generate`, `diff` and `scaffold`: this workspace's arguments for the subcommands of
//! `astra-codegen`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use astra_codegen::{Layout, Options, Project, command};

use crate::root;

/// This workspace's spec, and what the names of its crates start with.
const SPEC: &str = "spec/openapi.yaml";
const NAME: &str = "astra";

#[derive(clap::Args, Default)]
pub(crate) struct Generate {
    /// Write nothing; list the files that are out of date, and exit with 1 if any is
    #[arg(long)]
    check: bool,
    /// Make every fallback and omission an error, as they always are for this workspace's spec
    #[arg(long)]
    strict: bool,
    #[command(flatten)]
    other: Option<OtherSpec>,
}

#[derive(clap::Args)]
#[group(requires_all = ["spec", "out", "name"])]
struct OtherSpec {
    /// Another OpenAPI document, in YAML or JSON
    #[arg(long, value_name = "FILE", required = false)]
    spec: PathBuf,
    /// The folder of that document's workspace
    #[arg(long, value_name = "DIR", required = false)]
    out: PathBuf,
    /// What its crates' names start with: NAME-models, NAME-client, NAME-server-stub
    #[arg(long, required = false)]
    name: String,
}

impl OtherSpec {
    fn project(self, strict: bool) -> Project {
        let options = Options::new(self.name).layout(Layout::Workspace);
        Project::new(self.spec, self.out, options.strict(strict))
    }
}

impl Generate {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        let (project, remedy) = match self.other {
            None => {
                // From the root, messages name the spec by its short path.
                std::env::set_current_dir(root())?;
                let project = Project::new(SPEC, root(), Options::new(NAME).strict(true));
                (project, "run `cargo xtask generate`")
            }
            Some(other) => (
                other.project(self.strict),
                "run this `cargo xtask generate` command without `--check`",
            ),
        };
        Ok(match self.check {
            true => command::check(&project, remedy),
            false => command::generate(&project),
        })
    }
}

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
    pub(crate) fn run(self) -> ExitCode {
        let spec = Some(Path::new(SPEC));
        command::diff(&self.old, &self.new, self.strict, root(), spec)
    }
}

#[derive(clap::Args)]
pub(crate) struct Scaffold {
    /// A new or empty folder for the crate
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    other: Option<OtherSpec>,
}

impl Scaffold {
    pub(crate) fn run(self) -> ExitCode {
        let project = match self.other {
            None => Project::new(root().join(SPEC), root(), Options::new(NAME)),
            Some(other) => other.project(false),
        };
        command::scaffold(&project, &self.folder)
    }
}
