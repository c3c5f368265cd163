//! Generates the code of each module in `tests/main.rs` whose folder has an `openapi.yaml` or a
//! `codegen.toml`.
//!
//! The generator writes three crates for a document. Here they become three modules, so that any
//! number of documents costs one crate and one test program.

#[path = "tests/random/document.rs"]
mod random;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

use astra_codegen::{Options, Project};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    println!("cargo::rerun-if-changed=tests/main.rs");
    let mut modules = String::new();
    for line in fs::read_to_string("tests/main.rs")?.lines() {
        let Some(name) = line
            .strip_prefix("mod ")
            .and_then(|it| it.strip_suffix(';'))
        else {
            continue;
        };
        let folder = Path::new("tests").join(name);
        let (settings, document) = (folder.join("codegen.toml"), folder.join("openapi.yaml"));
        let project = match (settings.exists(), document.exists()) {
            (true, _) => Project::read(settings).map_err(fail)?,
            (false, true) => Project::new(document, &out, Options::new(name)),
            _ if name == "random" => random_project(&out)?,
            (false, false) => continue,
        };
        watch_documents(&folder)?;
        if !project.spec().starts_with(&out) {
            watch_documents(project.spec().parent().unwrap_or(&folder))?;
        }
        let parts = write_parts(&project, name, &out.join(name))?;
        modules += &format!("/// The code for `tests/{name}`.\npub mod {name} {{\n{parts}}}\n");
    }
    Ok(fs::write(out.join("documents.rs"), modules)?)
}

/// The one document that is made from a seed.
fn random_project(out: &Path) -> Result<Project> {
    let spec = out.join("random.json");
    fs::write(&spec, random::document().to_string())?;
    let options = Options::new("random").parts([]);
    let options = options.format("probe", "generated::shop::Probe");
    Ok(Project::new(spec, out, options))
}

/// Shows the diagnostics as the generator's command would.
fn fail(diagnostics: astra_codegen::Diagnostics) -> &'static str {
    eprintln!("{diagnostics}");
    "a document cannot be generated"
}

/// Leaves Rust files out, so that an edit to a test generates nothing again.
fn watch_documents(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension() != Some("rs".as_ref()) {
            println!("cargo::rerun-if-changed={}", path.display());
        }
    }
    Ok(())
}

/// Writes each crate's generated files as a module of `crate::NAME`, and gives their declarations.
fn write_parts(project: &Project, name: &str, out: &Path) -> Result<String> {
    let output = project.generate().map_err(fail)?.output;
    let models = format!("crate::{name}::models");
    let mut declarations = String::new();
    for part in ["models", "client", "server-stub"] {
        let module = part.replace('-', "_");
        for (path, text) in output.files() {
            let Ok(file) = path.strip_prefix(format!("crates/{part}/src/generated")) else {
                continue;
            };
            let text = text
                .replace("crate::", &format!("crate::{name}::{module}::"))
                .replace(&format!("::{name}_models"), &models)
                .replace(&format!("{name}_models"), &models)
                .replace(&format!("{name}_runtime"), "astra_runtime");
            let path = out.join(&module).join(file);
            fs::create_dir_all(path.parent().unwrap_or(out))?;
            fs::write(&path, text)?;
            if file == Path::new("mod.rs") {
                declarations +=
                    &format!("/// The {part}.\n#[path = {path:?}]\npub mod {module};\n");
            }
        }
    }
    Ok(declarations)
}
