//! The `Cargo.toml` of each generated crate, and of the workspace around them.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Table, Value};

use crate::cargo::subtable;
use crate::paths::relative;
use crate::runtime::Runtime;
use crate::settings::{
    Crate, Dependencies, Dependency, Layout, MODEL_DEPENDENCIES, MODELS, RUNTIME, SERVER_STUB,
};

const VERSION: &str = "0.1.0";

/// Dependencies by their key in a manifest.
type Entries = BTreeMap<String, Dependency>;

/// All that decides what the manifests say.
pub(super) struct Manifests<'a> {
    pub(super) name: &'a str,
    pub(super) layout: Layout,
    pub(super) runtime: &'a Runtime,
    pub(super) dependencies: &'a Dependencies,
    /// Whether the models implement `JsonSchema`.
    pub(super) schemars: bool,
    /// The folder that the paths in `dependencies` are relative to.
    pub(super) out: &'a Path,
}

impl Manifests<'_> {
    /// The workspace's root manifest.
    pub(super) fn root(&self) -> String {
        let mut entries = Entries::new();
        let mut keys: Vec<_> = self.model_dependencies().map(str::to_owned).collect();
        let mut crates = vec![MODELS];
        if self.dependencies.shared_runtime.is_none() {
            crates.push(RUNTIME);
            for_each_dependency(&mut self.runtime.manifest.clone(), &mut |key, entry| {
                if Dependency::from_manifest(entry).is_inherited() {
                    keys.push(key.to_owned());
                }
            });
        }
        for key in keys {
            entries.insert(key.clone(), self.tested_version(&key));
        }
        for krate in crates {
            let folder = krate.folder(self.layout, self.name);
            entries.insert(krate.package(self.name), Dependency::at(&folder));
        }
        let lints = subtable(&subtable(&self.runtime.workspace, "lints"), "rust");
        format!(
            "[workspace]\nmembers = [\"crates/*\"]\nresolver = \"3\"\n\n[workspace.package]\n{}\n\
             [workspace.dependencies]\n{}\n[workspace.lints.rust]\n{}",
            lines(&self.package_fields()),
            dependency_lines(&entries),
            lines(&lints),
        )
    }

    /// The manifest of the runtime's copy: the original's, under this API's name.
    pub(super) fn runtime_copy(&self) -> String {
        let mut manifest = self.runtime.manifest.clone();
        // Tests, benchmarks and examples outside `src` are not copied.
        manifest.retain(|key, _| !["bench", "example", "test"].contains(&key));

        let mut package = subtable(&manifest, "package");
        package
            .retain(|key, _| ["description", "edition", "rust-version", "version"].contains(&key));
        package.insert("name".to_owned(), RUNTIME.package(self.name).into());
        if self.layout == Layout::Crates {
            package.extend(self.package_fields());
            manifest.remove("lints");
            for_each_dependency(&mut manifest, &mut |key, entry| {
                let dependency = Dependency::from_manifest(entry);
                if dependency.is_inherited() {
                    let version = self.tested_version(key);
                    *entry = dependency.inheriting_from(&version).into_value();
                }
            });
        }
        manifest.insert("package".to_owned(), package.into());

        // `cargo build --workspace` turns on a member's default features, whoever needs them.
        if let Some(Value::Table(features)) = manifest.get_mut("features") {
            features.remove("default");
        }
        // The user's `cargo test --workspace` should not run the runtime's own tests.
        let mut library = subtable(&manifest, "lib");
        for key in ["bench", "doctest", "test"] {
            library.insert(key.to_owned(), false.into());
        }
        manifest.insert("lib".to_owned(), library.into());
        manifest.to_string()
    }

    pub(super) fn models(&self) -> String {
        let features = self.schemars.then_some("schemars");
        let mut entries = Entries::from([self.on_runtime(MODELS, features)]);
        for key in self.model_dependencies() {
            let dependency = match self.layout {
                Layout::Workspace => Dependency::inherited(),
                Layout::Crates => self.tested_version(key),
            };
            entries.insert(key.to_owned(), dependency);
        }
        // Only the models name the user's types; the client and the stubs use the models' aliases.
        for (key, dependency) in &self.dependencies.added {
            let mut dependency = self.seen_from(MODELS, dependency);
            if entries.contains_key(key) {
                dependency = dependency.with_features(self.tested_version(key).features());
            }
            entries.insert(key.clone(), dependency);
        }
        self.manifest(MODELS, &entries)
    }

    /// The manifest of the client or the stubs, which need this `feature` of the runtime.
    pub(super) fn client_or_stubs(&self, krate: Crate, feature: &str) -> String {
        let entries = Entries::from([
            (MODELS.package(self.name), self.on_sibling(krate, MODELS)),
            self.on_runtime(krate, Some(feature)),
        ]);
        let manifest = self.manifest(krate, &entries);
        let (runtime, _) = self.on_runtime(krate, None);
        match krate == SERVER_STUB {
            true => format!("{manifest}\n[features]\ntracing = [\"{runtime}/tracing\"]\n"),
            false => manifest,
        }
    }

    fn manifest(&self, krate: Crate, entries: &Entries) -> String {
        let (fields, lints) = match self.layout {
            Layout::Workspace => (
                "version.workspace = true\nedition.workspace = true\nrust-version.workspace = true\n"
                    .to_owned(),
                "\n[lints]\nworkspace = true\n",
            ),
            Layout::Crates => (lines(&self.package_fields()), ""),
        };
        format!(
            "[package]\nname = \"{}\"\n{fields}\n[dependencies]\n{}{lints}",
            krate.package(self.name),
            dependency_lines(entries),
        )
    }

    fn model_dependencies(&self) -> impl Iterator<Item = &'static str> {
        let all = MODEL_DEPENDENCIES.into_iter();
        all.filter(|key| self.schemars || *key != "schemars")
    }

    /// `version`, `edition` and `rust-version`.
    fn package_fields(&self) -> Table {
        let mut fields = subtable(&self.runtime.workspace, "package");
        fields.retain(|key, _| ["edition", "rust-version"].contains(&key));
        fields.insert("version".to_owned(), VERSION.into());
        fields
    }

    /// A dependency as the runtime's own workspace has it.
    fn tested_version(&self, key: &str) -> Dependency {
        let all = self.runtime.workspace.get("dependencies");
        let entry = all.and_then(|all| all.get(key));
        entry.map(Dependency::from_manifest).unwrap_or_default()
    }

    fn on_runtime(&self, from: Crate, feature: Option<&str>) -> (String, Dependency) {
        let (key, dependency) = match &self.dependencies.shared_runtime {
            Some(shared) => (shared.key.clone(), self.seen_from(from, &shared.dependency)),
            None => (RUNTIME.package(self.name), self.on_sibling(from, RUNTIME)),
        };
        (key, dependency.with_features(feature))
    }

    fn on_sibling(&self, from: Crate, to: Crate) -> Dependency {
        let [from, to] = [from, to].map(|krate| krate.folder(self.layout, self.name));
        match self.layout {
            Layout::Workspace => Dependency::inherited(),
            Layout::Crates => Dependency::at(&relative(&from, &to)),
        }
    }

    fn seen_from(&self, krate: Crate, dependency: &Dependency) -> Dependency {
        let folder = self.out.join(krate.folder(self.layout, self.name));
        dependency.clone().seen_from(&folder, self.out)
    }
}

/// Visits the entries of `[dependencies]`, `[dev-dependencies]` and `[target.….dependencies]`.
fn for_each_dependency(table: &mut Table, visit: &mut impl FnMut(&str, &mut Value)) {
    for (name, value) in table {
        match value {
            Value::Table(entries) if name.ends_with("dependencies") => {
                for (key, entry) in entries {
                    visit(key, entry);
                }
            }
            Value::Table(inner) => for_each_dependency(inner, visit),
            _ => {}
        }
    }
}

fn lines(table: &Table) -> String {
    let line = |(key, value)| format!("{key} = {value}\n");
    table.iter().map(line).collect()
}

fn dependency_lines(entries: &Entries) -> String {
    let line = |(key, dependency): (&String, &Dependency)| match dependency.to_string() {
        text if text == "{ workspace = true }" => format!("{key}.workspace = true\n"),
        text => format!("{key} = {text}\n"),
    };
    entries.iter().map(line).collect()
}
