//! The `astra-codegen` program: arguments around [`astra_codegen::command`].

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use astra_codegen::{NameStyle, Options, Project, command};
use clap::Parser;

const SETTINGS: &str = "codegen.toml";

/// Turns an OpenAPI document into Rust models, a client and server stubs
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 when done, 1 when a check finds something, 2 for a fault."
)]
enum Arguments {
    /// Write a codegen.toml that suits this folder, generate, and print a first call
    Init {
        /// An OpenAPI 3 or Swagger 2 document, in YAML or JSON
        spec: PathBuf,
        /// What the crates' names start with: NAME-models, NAME-client, NAME-server-stub
        #[arg(long)]
        name: String,
        /// How types are named: `plain` gives the names that a person would choose
        #[arg(long, value_name = "STYLE", value_parser = ["numbered", "plain"], default_value = "numbered")]
        names: String,
        /// The settings file to write
        #[arg(long, value_name = "FILE", default_value = SETTINGS)]
        config: PathBuf,
    },
    /// Bring the generated crates up to date with the document and the settings
    Generate {
        /// Write nothing; list the files that are out of date, and exit with 1 if any is
        #[arg(long)]
        check: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// List what changed between two versions of a document, and exit with 1 if that breaks clients
    Diff {
        /// What existing clients know: an OpenAPI file, or a git revision of the settings' `spec`
        old: OsString,
        /// What the server will follow: a file or a revision too
        new: OsString,
        /// Also exit with 1 for a change that breaks only Rust code, or that cannot be judged
        #[arg(long)]
        strict: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Print a document as the generator sees it: OpenAPI 3, its files joined, its overlays applied
    Bundle {
        /// A document [default: the settings' `spec`, with their `overlays`]
        #[arg(conflicts_with = "config")]
        spec: Option<PathBuf>,
        /// The JSON file to write, in place of standard output
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        #[command(flatten)]
        settings: Settings,
    },
    /// Write a crate that implements the stubs, for you to edit
    Scaffold {
        /// A new or empty folder for the crate
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        #[command(flatten)]
        settings: Settings,
    },
}

#[derive(clap::Args)]
struct Settings {
    /// The settings file [default: codegen.toml, in this folder or the nearest above it]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Settings {
    fn path(&self) -> Option<PathBuf> {
        self.config.clone().or_else(|| {
            let depth = std::env::current_dir().ok()?.ancestors().count();
            let mut candidates = (0..depth).map(|up| PathBuf::from("../".repeat(up) + SETTINGS));
            candidates.find(|path| path.exists())
        })
    }

    /// Reads the settings and runs a subcommand with them, or prints why they cannot be read.
    fn run(&self, subcommand: impl FnOnce(&Project) -> ExitCode) -> ExitCode {
        match self.path().map(Project::read) {
            Some(Ok(project)) => return subcommand(&project),
            Some(Err(faults)) => eprintln!("{faults}"),
            None => eprintln!(
                "error: there is no {SETTINGS} in this folder or above it; \
                 write one with `astra-codegen init SPEC --name NAME`"
            ),
        }
        ExitCode::from(2)
    }
}

/// Syntax trees are many small allocations, which took a third of the time with the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    match Arguments::parse() {
        Arguments::Init {
            spec,
            name,
            names,
            config,
        } => {
            let style = if names == "plain" {
                NameStyle::Plain
            } else {
                NameStyle::Numbered
            };
            command::init_with_style(&spec, &name, &config, style)
        }
        Arguments::Generate { check, settings } => settings.run(|project| match check {
            true => command::check(project, "run this command without `--check`"),
            false => command::generate(project),
        }),
        Arguments::Diff {
            old,
            new,
            strict,
            settings,
        } => {
            // Two files can be compared with no settings, or with faulty ones.
            let is_file = |name| Path::new(name).exists() && !Path::new(name).is_dir();
            let is_usable = |path| Project::read(path).is_ok() || !(is_file(&old) && is_file(&new));
            match settings.path().is_some_and(is_usable) {
                true => settings.run(|project| command::diff_in(project, &old, &new, strict)),
                false => command::diff(&old, &new, strict, Path::new("."), None),
            }
        }
        Arguments::Bundle {
            spec,
            out,
            settings,
        } => {
            let bundle = |project: &Project| command::bundle(project, out.as_deref());
            match spec {
                Some(spec) => bundle(&Project::new(spec, "", Options::new(""))),
                None => settings.run(bundle),
            }
        }
        Arguments::Scaffold { folder, settings } => {
            settings.run(|project| command::scaffold(project, &folder))
        }
    }
}
