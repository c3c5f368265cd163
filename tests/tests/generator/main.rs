//! The generator on documents other than our own: those in `fixtures/specs`.

mod builds;
mod checks;
mod chroma;
mod command;
mod diagnostics;
mod documents;
mod example;
mod gitea;
mod layers;
mod models;
mod names;
mod output;
mod reading;
mod released;
mod settings;
mod stubs;
mod wire;
mod workspace;
mod workspace_files;

use std::path::{Path, PathBuf};

use astra_codegen::{Diagnostics, Generated, Options};

fn fixture(path: &str) -> PathBuf {
    // Tests run in this package's folder, and messages should not hold the machine's own paths.
    Path::new("fixtures/specs").join(path)
}

fn generate(spec: &Path) -> Result<Generated, Diagnostics> {
    astra_codegen::generate(spec, &Options::new("sample"))
}

/// Every generated file under its path.
fn text_of(generated: &Generated) -> String {
    generated
        .output
        .files()
        .map(|(path, text)| format!("==> {} <==\n{text}\n", path.display()))
        .collect()
}

/// Generates from a file with these bytes.
fn generate_from(bytes: impl AsRef<[u8]>) -> Result<Generated, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("spec"), bytes).unwrap();
    generate(&folder.path().join("spec"))
}
