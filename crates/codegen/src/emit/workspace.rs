//! What makes the three crates a workspace of their own: manifests, crate roots and the runtime.

use std::io;
use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::docs::{inline, lines};
use super::{CLIENT, MODELS, SERVER_STUB};
use crate::ir::Api;
use crate::output::{Files, MARKER, files_under};

pub(crate) const RUNTIME: &str = "crates/runtime";
const RECURSION_LIMIT: &str = "// Proving that a model is `Send` takes a few levels for each schema in a chain.\n#![recursion_limit = \"4096\"]\n";
const MODEL_DEPENDENCIES: [&str; 5] = ["chrono", "schemars", "serde", "serde_json", "uuid"];

/// The runtime crate's source, which a standalone workspace gets a copy of.
#[derive(Debug)]
pub struct Runtime {
    manifest: Table,
    /// The `[workspace]` table around it, for the versions of its dependencies.
    workspace: Table,
    sources: Vec<(PathBuf, String)>,
}

impl Runtime {
    /// Reads `crates/runtime` of the workspace at this path.
    pub fn read(workspace: &Path) -> io::Result<Self> {
        let manifest = |folder: &Path| -> io::Result<Table> {
            std::fs::read_to_string(folder.join("Cargo.toml"))?
                .parse()
                .map_err(io::Error::other)
        };
        let folder = workspace.join(RUNTIME);
        let source = |path: PathBuf| {
            Ok((
                path.clone(),
                std::fs::read_to_string(folder.join(path))?.replace("\r\n", "\n"),
            ))
        };
        let paths = files_under(&folder, Path::new("src"))?.into_iter();
        Ok(Self {
            manifest: manifest(&folder)?,
            workspace: table(&manifest(workspace)?, "workspace"),
            sources: paths
                .filter(|path| path.extension() == Some("rs".as_ref()))
                .map(source)
                .collect::<io::Result<_>>()?,
        })
    }
}

fn table(parent: &Table, key: &str) -> Table {
    parent
        .get(key)
        .and_then(Value::as_table)
        .cloned()
        .unwrap_or_default()
}

pub(crate) fn files(api: &Api, name: &str, runtime: &Runtime) -> Files {
    let copied = runtime.sources.iter().map(|(path, text)| {
        (
            Path::new(RUNTIME).join(path),
            format!("// {MARKER}\n\n{text}"),
        )
    });
    let mut files: Files = copied.collect();
    let mut add = |folder: &str, file: &str, comment: &str, text: String| {
        files.insert(
            Path::new(folder).join(file),
            format!("{comment} {MARKER}\n\n{text}"),
        );
    };
    add("", "Cargo.toml", "#", root_manifest(name, runtime));
    let mut manifest = runtime.manifest.clone();
    if let Some(Value::Table(package)) = manifest.get_mut("package") {
        package
            .retain(|key, _| ["description", "edition", "rust-version", "version"].contains(&key));
        package.insert("name".to_owned(), format!("{name}-runtime").into());
    }
    add(RUNTIME, "Cargo.toml", "#", manifest.to_string());

    let on_models = |feature: &str| {
        format!(
            "{name}-models.workspace = true\n{name}-runtime = {{ workspace = true, features = [\"{feature}\"] }}\n"
        )
    };
    let inherited = |dependency: &str| format!("{dependency}.workspace = true\n");
    let of_models =
        inherited(&format!("{name}-runtime")) + &MODEL_DEPENDENCIES.map(inherited).concat();
    for (folder, suffix, what, dependencies) in [
        (MODELS, "models", "The types of", of_models),
        (CLIENT, "client", "A client for", on_models("client")),
        (
            SERVER_STUB,
            "server-stub",
            "Service traits and dropshot endpoints for",
            on_models("server"),
        ),
    ] {
        let package = ["version", "edition", "rust-version"]
            .map(inherited)
            .concat();
        let manifest = format!(
            "[package]\nname = \"{name}-{suffix}\"\n{package}\n[dependencies]\n{dependencies}\n[lints]\nworkspace = true\n"
        );
        add(folder, "Cargo.toml", "#", manifest);
        let docs = [format!("{what} {}.", inline(&api.title)), String::new()]
            .into_iter()
            .chain(lines(&api.description));
        let docs: String = docs
            .map(|line| format!("//! {line}").trim_end().to_owned() + "\n")
            .collect();
        add(
            folder,
            "src/lib.rs",
            "//",
            format!(
                "{docs}\n{RECURSION_LIMIT}\n#[rustfmt::skip]\nmod generated;\n\npub use generated::*;\n"
            ),
        );
    }
    files
}

fn root_manifest(name: &str, runtime: &Runtime) -> String {
    let needed = table(&runtime.manifest, "dependencies");
    let mut dependencies = table(&runtime.workspace, "dependencies");
    dependencies.retain(|key, _| needed.contains_key(key) || MODEL_DEPENDENCIES.contains(&key));
    for (suffix, folder) in [("models", MODELS), ("runtime", RUNTIME)] {
        dependencies.insert(
            format!("{name}-{suffix}"),
            Table::from_iter([("path".to_owned(), folder.into())]).into(),
        );
    }
    let mut package = table(&runtime.workspace, "package");
    package.retain(|key, _| ["edition", "rust-version"].contains(&key));
    package.insert("version".to_owned(), "0.1.0".into());
    let section = |title: &str, table: Table| {
        format!(
            "\n[workspace.{title}]\n{}",
            table
                .iter()
                .map(|(key, value)| format!("{key} = {value}\n"))
                .collect::<String>()
        )
    };
    [
        "[workspace]\nmembers = [\"crates/*\"]\nresolver = \"3\"\n".to_owned(),
        section("package", package),
        section("dependencies", dependencies),
        section(
            "lints.rust",
            table(&table(&runtime.workspace, "lints"), "rust"),
        ),
    ]
    .concat()
}
