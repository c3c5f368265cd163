//! A document, its options and its output folder: all that a `codegen.toml` says.

use std::path::{Path, PathBuf};

use crate::cargo::is_workspace_member;
use crate::diagnostics::{Diagnostics, generator_fault};
use crate::emit;
use crate::generate::{Generated, generate_for, load_from_disk};
use crate::output::{Output, with_path};
use crate::paths::relative;
use crate::settings::file::SettingsFile;
use crate::settings::{Options, Part, SERVER_STUB};
use crate::stack::on_large_stack_thread;

/// Writes into an empty or new `folder` a crate that implements the stubs which [`generate`](crate::generate) made of
/// this spec, under this name, in `workspace`. The crate is its user's: nothing ever rewrites it.
pub fn scaffold(
    spec: &Path,
    name: &str,
    workspace: &Path,
    folder: &Path,
) -> Result<(), Diagnostics> {
    Project::new(spec, workspace, Options::new(name)).scaffold(folder)
}

/// What to generate, how and where.
///
/// ```no_run
/// use astra_codegen::{Layout, Options, Part, Project};
///
/// let options = Options::new("pets").layout(Layout::Crates).parts([Part::Client]);
/// let project = Project::new("vendor/pets.json", "crates", options);
/// project.generate()?.output.write(project.out())?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Project {
    spec: PathBuf,
    out: PathBuf,
    pub(crate) options: Options,
}

impl Project {
    /// A project that generates from the document `spec` into the folder `out`.
    pub fn new(spec: impl Into<PathBuf>, out: impl Into<PathBuf>, options: Options) -> Self {
        Self {
            spec: spec.into(),
            out: out.into(),
            options,
        }
    }

    /// Reads a `codegen.toml`, or gives all its faults.
    pub fn read(settings: impl AsRef<Path>) -> Result<Self, Diagnostics> {
        SettingsFile::read(settings.as_ref()).map(Self::from_settings)
    }

    pub(crate) fn from_settings(file: SettingsFile) -> Self {
        Self::new(file.spec, file.out, file.options)
    }

    /// The document's path.
    pub fn spec(&self) -> &Path {
        &self.spec
    }

    /// The folder to give to [`Output::write`] or [`Output::check`].
    pub fn out(&self) -> &Path {
        &self.out
    }

    /// Generates in memory, or gives all faults. Changes no file.
    pub fn generate(&self) -> Result<Generated, Diagnostics> {
        generate_for(&self.spec, &self.options, Some(&self.out))
    }

    /// Writes into an empty or new `folder` a crate that implements the generated stubs. The crate
    /// is its user's: nothing ever rewrites it.
    pub fn scaffold(&self, folder: &Path) -> Result<(), Diagnostics> {
        let options = &self.options;
        options.check_name()?;
        if !options.parts.contains(&Part::Server) {
            return Err(Diagnostics::general(
                "there are no stubs to implement; add \"server\" to `parts`, and generate",
            ));
        }
        if folder.read_dir().is_ok_and(|mut it| it.next().is_some()) {
            let message = format!("{} is not empty; name a new folder", folder.display());
            return Err(Diagnostics::general(message));
        }
        let stubs = SERVER_STUB.folder(options.folder_layout(), &options.name);
        let stubs = self.out.join(stubs);
        let stubs = stubs.canonicalize().map_err(|error| {
            let error = with_path(&stubs, &error);
            Diagnostics::general(format!("{error}; generate the stubs first"))
        })?;

        on_large_stack_thread(|| {
            let (api, ..) = load_from_disk(&self.spec, options, Some(&self.out))?;
            let fault = |error| Diagnostics::general(with_path(folder, &error));
            std::fs::create_dir_all(folder).map_err(fault)?;
            let folder = folder.canonicalize().map_err(fault)?;
            let is_member = is_workspace_member(&folder);
            // A crate outside any project gets an absolute path to the stubs, so that it can be
            // moved.
            let stubs = match is_member || options.settings_file.is_some() {
                true => relative(&folder, &stubs),
                false => stubs.clone(),
            };
            let files = emit::scaffold::files(&api, &options.name, &folder, &stubs, is_member)
                .map_err(|error| generator_fault(&error.to_string()))?;
            let owned = Vec::new();
            Output { files, owned }.write(&folder).map_err(fault)?;
            Ok(())
        })
    }

    /// The text of a `main.rs` that calls one operation.
    pub(crate) fn first_call(&self) -> Result<String, Diagnostics> {
        on_large_stack_thread(|| {
            let (api, ..) = load_from_disk(&self.spec, &self.options, Some(&self.out))?;
            Ok(emit::first_call::program(&api, &self.options.name))
        })
    }
}
