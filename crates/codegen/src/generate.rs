//! Runs the stages from a document to the files in memory.

use std::path::Path;

use crate::diagnostics::{Diagnostics, Report, generator_fault};
use crate::document::{self, Document, ReadFile};
use crate::ir::Api;
use crate::output::Output;
use crate::runtime::Runtime;
use crate::settings::{self, Dependencies, Options};
use crate::stack::on_large_stack_thread;
use crate::{emit, lower};

/// The result of generating from a document that has no errors.
#[derive(Debug)]
#[non_exhaustive]
pub struct Generated {
    /// The files.
    pub output: Output,
    /// How many operations the client has.
    pub operations: usize,
    /// Every fallback and omission, and every note.
    pub warnings: Diagnostics,
}

/// Generates from the document at a path, or gives all its faults. Touches no file.
///
/// [`Project::generate`](crate::Project::generate) also knows the output folder, so it can take into account what is there.
pub fn generate(spec: &Path, options: &Options) -> Result<Generated, Diagnostics> {
    generate_for(spec, options, None)
}

/// Generates the files for the output folder `out`, which may not be known yet.
pub(crate) fn generate_for(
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
        if let Some(out) = out {
            output.keep_users_keys(out).map_err(Diagnostics::general)?;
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
pub(crate) fn load_from_disk(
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
pub(crate) fn load_and_lower(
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
