//! Turns any OpenAPI 3.0 or 3.1 document into Rust: a models crate, a progenitor client and dropshot
//! server stubs.
//!
//! [`generate`] loads, lowers and emits wholly in memory; [`Output`] then checks or writes the files.

mod diagnostics;
mod diff;
mod document;
mod emit;
mod ir;
mod lower;
mod names;
mod output;
mod settings;

use std::path::Path;

pub use diagnostics::Diagnostics;
pub use diff::{Changes, Verdict, Version, diff};
use document::{Document, ReadFile};
pub use emit::workspace::Runtime;
use ir::Api;
pub use output::{Drift, Output};
use settings::ModelSettings;
pub use settings::{Options, Part, Zone};

/// What a usable document gives.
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
pub fn generate(spec: &Path, options: &Options) -> Result<Generated, Diagnostics> {
    options.check_name()?;
    on_large_stack_thread(|| {
        let (api, warnings) = load_and_lower(spec, &document::read_from_disk, options)?;
        let mut files = emit::emit(&api, &options.name).map_err(|fault| own_fault(&fault))?;
        let mut folders =
            Vec::from([emit::MODELS, emit::CLIENT, emit::SERVER_STUB].map(emit::generated_folder));
        if let Some(runtime) = &options.runtime {
            files.extend(emit::workspace::files(&api, &options.name, runtime));
            folders.push(Path::new(emit::workspace::RUNTIME).join("src"));
        }
        Ok(Generated {
            output: Output { files, folders },
            operations: api.operations().count(),
            warnings,
        })
    })
}

/// Writes into an empty or new `folder` a crate that implements the stubs which [`generate`] made of
/// this spec, under this name, in `workspace`. The crate is its user's: nothing ever rewrites it.
pub fn scaffold(
    spec: &Path,
    name: &str,
    workspace: &Path,
    folder: &Path,
) -> Result<(), Diagnostics> {
    Options::new(name).check_name()?;
    let fault =
        |error: std::io::Error| Diagnostics::general(format!("{}: {error}", folder.display()));
    if folder
        .read_dir()
        .is_ok_and(|mut entries| entries.next().is_some())
    {
        return Err(Diagnostics::general(format!(
            "{} is not empty; name a new folder",
            folder.display()
        )));
    }
    let stubs = workspace.join(emit::SERVER_STUB);
    let workspace = stubs
        .canonicalize()
        .and_then(|_| workspace.canonicalize())
        .map_err(|error| {
            Diagnostics::general(format!(
                "{}: {error}; generate the stubs first",
                stubs.display()
            ))
        })?;
    on_large_stack_thread(|| {
        let (api, _) = load_and_lower(spec, &document::read_from_disk, &Options::new(name))?;
        let folder = std::fs::create_dir_all(folder)
            .and_then(|()| folder.canonicalize())
            .map_err(fault)?;
        let files = emit::scaffold::files(&api, name, &workspace, &folder)
            .map_err(|error| own_fault(&error.to_string()))?;
        Output {
            files,
            folders: Vec::new(),
        }
        .write(&folder)
        .map(drop)
        .map_err(fault)
    })
}

/// Loads and lowers a document.
fn load_and_lower(
    spec: &Path,
    read: ReadFile<'_>,
    options: &Options,
) -> Result<(Api, Diagnostics), Diagnostics> {
    let report = diagnostics::Report::new(options.settings_file.clone());
    let document = Document::load(spec, read, report);
    let api = lower::lower(&document, &ModelSettings::new(options, &document.report));
    let diagnostics = document.finish(options.strict);
    match api {
        Some(api) if diagnostics.errors() == 0 => Ok((api, diagnostics)),
        _ => Err(diagnostics),
    }
}

/// Trees of the greatest depth that is allowed need more stack than a thread has by default.
fn large_stack_thread() -> std::thread::Builder {
    std::thread::Builder::new().stack_size(256 << 20)
}

fn on_large_stack_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    std::thread::scope(|scope| {
        let thread = large_stack_thread()
            .spawn_scoped(scope, work)
            .map_err(Diagnostics::general)?;
        thread
            .join()
            .unwrap_or_else(|_| Err(own_fault("it stopped")))
    })
}

fn own_fault(cause: &str) -> Diagnostics {
    Diagnostics::general(format!(
        "the generator failed, through no fault of the document: {cause}"
    ))
}
