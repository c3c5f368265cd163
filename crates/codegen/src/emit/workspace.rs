//! Makes whole crates of the generated code: adds manifests, crate roots and the runtime's copy.

use std::path::{Path, PathBuf};

use super::docs::{inline, lines};
use super::manifests::Manifests;
use crate::cargo::Manifest;
use crate::ir::Api;
use crate::output::{MARKER, Output, root_manifest};
use crate::runtime::Runtime;
use crate::settings::{
    CLIENT, CRATES, Crate, Dependencies, Layout, MODELS, Options, Part, RUNTIME, SERVER_STUB,
};

const RECURSION_LIMIT: &str = "\
// Proving that a model is `Send` takes a few levels for each schema in a chain.
#![recursion_limit = \"4096\"]
";
/// Without it, `cargo fmt` with the user's own settings would make the runtime's copy stale.
const SKIP_RUSTFMT: &str = "#![cfg_attr(rustfmt, rustfmt::skip)]";

/// What goes around the generated code.
pub(crate) struct Crates<'a> {
    pub(crate) api: &'a Api,
    pub(crate) options: &'a Options,
    pub(crate) layout: Layout,
    pub(crate) runtime: &'a Runtime,
    pub(crate) dependencies: &'a Dependencies,
    /// The folder that the output is for, if it is known yet.
    pub(crate) out: Option<&'a Path>,
}

impl Crates<'_> {
    /// Adds to an output that holds only the `src/generated` folders.
    pub(crate) fn add_to(&self, output: &mut Output) {
        let manifests = Manifests {
            name: &self.options.name,
            layout: self.layout,
            runtime: self.runtime,
            dependencies: self.dependencies,
            schemars: self.api.settings.schemars,
            out: self.out.unwrap_or(Path::new("")),
        };
        let mut crates = vec![(MODELS, "The types of", manifests.models())];
        if self.options.parts.contains(&Part::Client) {
            let manifest = manifests.client_or_stubs(CLIENT, "client");
            crates.push((CLIENT, "A client for", manifest));
        }
        if self.options.parts.contains(&Part::Server) {
            let manifest = manifests.client_or_stubs(SERVER_STUB, "server");
            let summary = "Service traits and dropshot endpoints for";
            crates.push((SERVER_STUB, summary, manifest));
        }

        let mut add = |path: PathBuf, comment: &str, text: &str| {
            let marked = format!("{comment} {MARKER}\n\n{text}");
            output.files.insert(path, marked);
        };
        for (krate, summary, manifest) in crates {
            let folder = self.folder(krate);
            add(folder.join("Cargo.toml"), "#", &manifest);
            add(folder.join("src/lib.rs"), "//", &self.crate_root(summary));
        }
        if self.dependencies.shared_runtime.is_none() {
            let folder = self.folder(RUNTIME);
            add(folder.join("Cargo.toml"), "#", &manifests.runtime_copy());
            for (path, text) in &self.runtime.sources {
                add(folder.join(path), "//", &format!("{SKIP_RUSTFMT}\n{text}"));
            }
        }
        if self.layout == Layout::Workspace {
            let text = root_manifest::with_header(&manifests.root());
            output.files.insert(root_manifest::PATH.into(), text);
        }
        output.owned = self.owned_paths();
    }

    fn folder(&self, krate: Crate) -> PathBuf {
        krate.folder(self.layout, &self.options.name)
    }

    /// The `lib.rs` of the models, the client or the stubs.
    fn crate_root(&self, summary: &str) -> String {
        let summary = format!("{summary} {}.", inline(&self.api.title));
        let docs: String = [summary, String::new()]
            .into_iter()
            .chain(lines(&self.api.description))
            .map(|line| format!("//! {line}").trim_end().to_owned() + "\n")
            .collect();
        let alias = self.runtime_alias().unwrap_or_default();
        format!(
            "{docs}\n{RECURSION_LIMIT}\n{alias}#[rustfmt::skip]\nmod generated;\n\npub use generated::*;\n"
        )
    }

    /// An `extern crate … as …` line that gives the runtime the name which generated code uses. It
    /// is needed with `workspace = true`, since Cargo cannot rename such a dependency.
    fn runtime_alias(&self) -> Option<String> {
        let shared = self.dependencies.shared_runtime.as_ref()?;
        let [actual, expected] = [&shared.key, &RUNTIME.package(&self.options.name)]
            .map(|package| package.replace('-', "_"));
        (actual != expected).then(|| format!("extern crate {actual} as {expected};\n\n"))
    }

    /// Where a run with other `parts`, another `runtime` or the other layout may have left files.
    fn owned_paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for krate in CRATES {
            let mut folders = self.earlier_folders(krate);
            if self.layout == Layout::Crates && folders.contains(&"crates/models".into()) {
                paths.push("Cargo.toml".into());
            }
            folders.push(self.folder(krate));
            if let Some(shared) = &self.dependencies.shared_runtime {
                folders.retain(|folder| !shared.is_in(folder));
            }
            let sources: &[&str] = match krate {
                RUNTIME => &["Cargo.toml", "src"],
                _ => &["Cargo.toml", "src/lib.rs", "src/generated"],
            };
            for folder in folders {
                paths.extend(sources.iter().map(|source| folder.join(source)));
            }
        }
        paths
    }

    /// The folders in which an earlier run wrote this crate, under either layout. Several APIs may
    /// share `out`, so a folder counts only if its generated manifest has this crate's package
    /// name.
    fn earlier_folders(&self, krate: Crate) -> Vec<PathBuf> {
        let package = krate.package(&self.options.name);
        let holds_crate = |folder: &PathBuf| {
            let manifest = self.out.and_then(|out| Manifest::read(&out.join(folder)));
            manifest.is_some_and(|it| it.is_generated && it.package_name() == Some(&package))
        };
        let names = [krate.suffix, &package];
        ["", "crates"]
            .into_iter()
            .flat_map(|parent| names.map(|name| Path::new(parent).join(name)))
            .filter(holds_crate)
            .collect()
    }
}
