//! Turns any OpenAPI 3 document into Rust: a models crate, a progenitor client and dropshot server
//! stubs.
//!
//! A [`Project`] is what a `codegen.toml` says. It generates wholly in memory; its [`Output`] then
//! checks or writes the files. [`command`] has the subcommands of the `astra-codegen` program, which
//! do both and print what happened.

mod cargo;
pub mod command;
mod diagnostics;
mod diff;
mod document;
mod emit;
mod ir;
mod lower;
mod names;
mod output;
mod paths;
mod project;
mod runtime;
mod settings;

use std::path::Path;

pub use diagnostics::Diagnostics;
use diagnostics::Report;
pub use diff::{Changes, Verdict, Version, diff};
use document::{Document, ReadFile};
use ir::Api;
pub use output::{Drift, Output};
pub use project::Project;
pub use runtime::Runtime;
use settings::Dependencies;
pub use settings::{Layout, Options, Part, Zone};

/// The most deeply nested document that is allowed needs more stack than a thread has by default.
const LARGE_STACK_BYTES: usize = 256 << 20;

/// The result of generating from a document that has no errors.
#[derive(Debug)]
#[non_exhaustive]
pub struct Generated {
    /// The files.
    pub output: Output,
    /// How many operations the client has.
    pub operations: usize,
    /// Every fallback and omission.
    pub warnings: Diagnostics,
}

/// Generates from the document at a path, or gives all its faults. Touches no file.
///
/// [`Project::generate`] also knows the output folder, so it can take into account what is there.
pub fn generate(spec: &Path, options: &Options) -> Result<Generated, Diagnostics> {
    generate_for(spec, options, None)
}

/// Writes into an empty or new `folder` a crate that implements the stubs which [`generate`] made of
/// this spec, under this name, in `workspace`. The crate is its user's: nothing ever rewrites it.
pub fn scaffold(
    spec: &Path,
    name: &str,
    workspace: &Path,
    folder: &Path,
) -> Result<(), Diagnostics> {
    Project::new(spec, workspace, Options::new(name)).scaffold(folder)
}

/// Generates the files for the output folder `out`, which may not be known yet.
fn generate_for(
    spec: &Path,
    options: &Options,
    out: Option<&Path>,
) -> Result<Generated, Diagnostics> {
    options.check_name()?;
    on_large_stack_thread(|| {
        let (api, dependencies, warnings) = load_from_disk(spec, options, out)?;
        let mut output = emit::emit(&api, options).map_err(|fault| generator_fault(&fault))?;
        if let Some(layout) = options.layout {
            let runtime = match &options.runtime_source {
                Some(runtime) => runtime,
                None => {
                    &Runtime::embedded().map_err(|error| generator_fault(&error.to_string()))?
                }
            };
            let crates = emit::workspace::Crates {
                api: &api,
                options,
                layout,
                runtime,
                dependencies: &dependencies,
                out,
            };
            crates.add_to(&mut output);
        }
        Ok(Generated {
            output,
            operations: api.operations().count(),
            warnings,
        })
    })
}

/// Checks the settings' dependencies and lowers the document, so that the faults of both are
/// reported together.
fn load_from_disk(
    spec: &Path,
    options: &Options,
    out: Option<&Path>,
) -> Result<(Api, Dependencies, Diagnostics), Diagnostics> {
    let report = Report::new(options.settings_file.clone());
    let dependencies = Dependencies::new(options, out, &report);
    if let Some(out) = out {
        settings::surroundings::check_layout(options, out, &report);
    }
    let (api, warnings) = load_and_lower(spec, &document::read_from_disk, options, report)?;
    Ok((api, dependencies, warnings))
}

/// Loads and lowers a document. Gives the API and the warnings, or every fault if there is an
/// error.
fn load_and_lower(
    spec: &Path,
    read: ReadFile<'_>,
    options: &Options,
    report: Report,
) -> Result<(Api, Diagnostics), Diagnostics> {
    let document = Document::load(spec, read, &options.overlays, report);
    let api = lower::lower(&document, options);
    let diagnostics = document.finish(options.strict);
    match api {
        Some(api) if diagnostics.errors() == 0 => Ok((api, diagnostics)),
        _ => Err(diagnostics),
    }
}

fn on_large_stack_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new()
            .stack_size(LARGE_STACK_BYTES)
            .spawn_scoped(scope, work)
            .map_err(Diagnostics::general)?;
        thread
            .join()
            .unwrap_or_else(|_| Err(generator_fault("it stopped")))
    })
}

/// A bug in the generator, which the user should not look for in the document.
fn generator_fault(cause: &str) -> Diagnostics {
    Diagnostics::general(format!(
        "the generator failed, through no fault of the document: {cause}"
    ))
}
