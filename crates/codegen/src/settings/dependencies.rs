//! The Cargo dependencies that the settings give: `runtime` and `[dependencies]`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use toml::de::DeValue;
use toml::{Table, Value};

use super::reader::{Item, Reader, right_table};
use super::{Layout, Options, Setting};
use crate::cargo::Manifest;
use crate::diagnostics::{Finding, Report};
use crate::emit::{CRATES, RUNTIME};
use crate::paths::{normalized, portable, relative};

/// The crates that generated models can name with no entry in `[dependencies]`.
pub(crate) const MODEL_DEPENDENCIES: [&str; 5] =
    ["chrono", "schemars", "serde", "serde_json", "uuid"];

/// The keys that say where a crate comes from. A dependency needs one of them.
const SOURCE_KEYS: [&str; 4] = ["version", "path", "git", "workspace"];
const KEYS: [&str; 11] = [
    "version",
    "path",
    "git",
    "workspace",
    "branch",
    "tag",
    "rev",
    "registry",
    "package",
    "features",
    "default-features",
];
const EXAMPLES: &str = r#"a version such as "1", or a table such as { path = "crates/money" }"#;

/// One entry of a manifest's `[dependencies]`. It displays as the TOML after the `=`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dependency(Table);

impl Dependency {
    /// An entry of a manifest that Cargo has accepted.
    pub(crate) fn from_manifest(entry: &Value) -> Self {
        match entry {
            Value::Table(table) => Self(table.clone()),
            version => Self::default().with("version", version.clone()),
        }
    }

    /// `{ workspace = true }`.
    pub(crate) fn inherited() -> Self {
        Self::default().with("workspace", true)
    }

    pub(crate) fn at(path: &Path) -> Self {
        Self::default().with("path", portable(path))
    }

    pub(crate) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.0.insert(key.to_owned(), value.into());
        self
    }

    /// Adds features to those that it has.
    pub(crate) fn with_features<'a>(self, more: impl IntoIterator<Item = &'a str>) -> Self {
        let mut features: Vec<_> = self.features().map(str::to_owned).collect();
        features.extend(more.into_iter().map(str::to_owned));
        features.sort();
        features.dedup();
        if features.is_empty() {
            return self;
        }
        self.with("features", features)
    }

    pub(crate) fn features(&self) -> impl Iterator<Item = &str> {
        let features = self.0.get("features").and_then(Value::as_array);
        features.into_iter().flatten().filter_map(Value::as_str)
    }

    pub(crate) fn is_inherited(&self) -> bool {
        self.0.contains_key("workspace")
    }

    /// Replaces `workspace = true` with the workspace's own entry for the crate.
    pub(crate) fn inheriting_from(mut self, in_workspace: &Self) -> Self {
        self = self.with_features(in_workspace.features());
        self.0.remove("workspace");
        for (key, value) in &in_workspace.0 {
            self.0.entry(key).or_insert_with(|| value.clone());
        }
        self
    }

    pub(super) fn path(&self) -> Option<PathBuf> {
        Some(self.0.get("path")?.as_str()?.replace('\\', "/").into())
    }

    pub(super) fn set_path(&mut self, path: &Path) {
        self.0.insert("path".to_owned(), portable(path).into());
    }

    /// The same dependency, for the manifest in `folder`. Its `path` was relative to `out`.
    pub(crate) fn seen_from(mut self, folder: &Path, out: &Path) -> Self {
        if let Some(path) = self.path().filter(|path| path.is_relative()) {
            self.set_path(&relative(folder, &out.join(path)));
        }
        self
    }

    pub(crate) fn into_value(self) -> Value {
        match self.0.get("version") {
            Some(version) if self.0.len() == 1 => version.clone(),
            _ => self.0.into(),
        }
    }

    /// Checks a dependency's keys and the types of their values.
    pub(super) fn read(reader: Reader<'_>, name: &str, item: &Item<'_>) -> Option<Self> {
        let remedy = || match right_table(name) {
            Some(advice) if name != "runtime" => advice,
            _ => format!("give {EXAMPLES}"),
        };
        let mut dependency = Self::default();
        match item.get_ref() {
            DeValue::String(version) if is_version(version) => {
                return Some(dependency.with("version", version.as_ref()));
            }
            DeValue::Table(table) => {
                for (key, item) in table {
                    let name = key.get_ref().as_ref();
                    let value = match name {
                        "workspace" | "default-features" => {
                            reader.flag(name, item).map(Value::from)
                        }
                        "features" => {
                            let features = reader.strings(name, item).into_iter();
                            Some(Vec::from_iter(features.map(|feature| feature.text)).into())
                        }
                        _ if KEYS.contains(&name) => {
                            reader.string(name, item).map(|value| value.text.into())
                        }
                        _ => {
                            reader.unknown_key(key, "a dependency", &KEYS);
                            None
                        }
                    };
                    dependency = dependency.with(name, value?);
                }
            }
            _ => {}
        }
        dependency
            .0
            .retain(|key, value| key != "workspace" || *value == Value::from(true));
        if SOURCE_KEYS
            .iter()
            .any(|key| dependency.0.contains_key(*key))
        {
            return Some(dependency);
        }
        let message = format!("`{name}` does not say where to get a crate");
        reader.error(reader.span(item), message, remedy());
        None
    }

    /// Reads the text that `Options` holds: TOML, or a bare version.
    fn parse(name: &str, setting: &Setting, report: &Report) -> Option<Self> {
        let text = setting.text.trim();
        if is_version(text) {
            return Some(Self::default().with("version", text));
        }
        let reader = Reader {
            file_text: None,
            report,
        };
        let Ok(item) = DeValue::parse(text) else {
            let message = format!("`{text}` is not a Cargo dependency");
            reader.error(setting.span, message, format!("give {EXAMPLES}"));
            return None;
        };
        Self::read(reader, name, &item)
    }
}

impl fmt::Display for Dependency {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().into_value().fmt(formatter)
    }
}

/// Tells a version requirement from other text. Cargo checks the rest of its syntax.
fn is_version(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || "^~=<>*".contains(c))
}

/// The settings' dependencies, checked. Their paths are relative to the output folder.
#[derive(Debug, Default)]
pub(crate) struct Dependencies {
    /// With `None`, the API gets its own copy of the runtime.
    pub(crate) shared_runtime: Option<SharedRuntime>,
    pub(crate) added: BTreeMap<String, Dependency>,
}

/// A runtime that is not generated with this API.
#[derive(Debug)]
pub(crate) struct SharedRuntime {
    /// Its key in the manifests: `NAME-runtime`, unless it is inherited, as Cargo cannot rename a
    /// dependency that has `workspace = true`.
    pub(crate) key: String,
    pub(crate) dependency: Dependency,
}

impl SharedRuntime {
    pub(crate) fn is_in(&self, folder: &Path) -> bool {
        (self.dependency.path()).is_some_and(|path| normalized(&path) == folder)
    }
}

impl Dependencies {
    /// Reports and leaves out each faulty dependency. `out` is the output folder, if it is known.
    pub(crate) fn new(options: &Options, out: Option<&Path>, report: &Report) -> Self {
        let check = Check {
            options,
            out,
            report,
        };
        let mut dependencies = Self::default();
        if let Some(setting) = &options.runtime {
            dependencies.shared_runtime = check.shared_runtime(setting);
        }
        for (name, setting) in &options.dependencies {
            if check.name(name)
                && let Some(dependency) = check.dependency(&name.text, setting)
            {
                dependencies.added.insert(name.text.clone(), dependency);
            }
        }
        if options.layout.is_some() {
            check.crates_of_types();
        }
        dependencies
    }
}

struct Check<'a> {
    options: &'a Options,
    out: Option<&'a Path>,
    report: &'a Report,
}

impl Check<'_> {
    fn error<T>(&self, setting: &Setting, message: &str, remedy: &str) -> Option<T> {
        self.report
            .add(Finding::error(setting.span, message, remedy));
        None
    }

    fn name(&self, name: &Setting) -> bool {
        let text = name.text.replace('-', "_");
        let is_generated = (CRATES.iter())
            .any(|krate| krate.package(&self.options.name).replace('-', "_") == text);
        let is_identifier = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let remedy = match (is_identifier, is_generated) {
            (true, false) => return true,
            (false, _) => "use the crate's name, which has ASCII letters, digits, `-` and `_`",
            (_, true) => "leave it out, as it is one of the generated crates",
        };
        let message = format!("`{}` cannot be a dependency", name.text);
        self.report.add(Finding::error(name.span, message, remedy));
        false
    }

    fn dependency(&self, name: &str, setting: &Setting) -> Option<Dependency> {
        let dependency = Dependency::parse(name, setting, self.report)?;
        match self.options.layout {
            None => self.error(
                setting,
                &format!("`{name}` cannot be added, as these options write no manifest"),
                "choose a layout",
            ),
            Some(Layout::Workspace) if dependency.is_inherited() => self.error(
                setting,
                &format!("`{name}` cannot be inherited, as the workspace's manifest is generated"),
                r#"give its version or path, or set `layout = "crates"`"#,
            ),
            Some(_) => Some(dependency),
        }
    }

    fn shared_runtime(&self, setting: &Setting) -> Option<SharedRuntime> {
        let mut dependency = self.dependency("runtime", setting)?;
        let package = dependency.0.remove("package");
        let package = package.as_ref().and_then(Value::as_str).map(str::to_owned);
        if dependency.is_inherited() {
            let key = self.inherited_runtime(package, setting)?;
            return Some(SharedRuntime { key, dependency });
        }
        let (name, layout) = (&self.options.name, self.options.layout?);
        let package = match dependency.path() {
            // Settings that several APIs repeat may name this API's own copy.
            Some(path) if normalized(&path) == RUNTIME.folder(layout, name) => return None,
            Some(path) => package.unwrap_or_else(|| self.package_at(&path, setting)),
            None => package.unwrap_or_else(|| "astra-runtime".to_owned()),
        };
        Some(SharedRuntime {
            key: RUNTIME.package(name),
            // The default features would bring schemars to a client that has no use for it.
            dependency: dependency
                .with("package", package)
                .with("default-features", false),
        })
    }

    /// The key of `[workspace.dependencies]` that `runtime = { workspace = true }` means.
    fn inherited_runtime(&self, package: Option<String>, setting: &Setting) -> Option<String> {
        let key = package.or_else(|| {
            let known = Manifest::workspace_around(self.out?)?.workspace_dependencies();
            let mut runtimes = known.keys().filter(|key| key.ends_with("-runtime"));
            runtimes
                .next()
                .filter(|_| runtimes.next().is_none())
                .cloned()
        });
        let is_name = |key: &String| syn::parse_str::<syn::Ident>(&key.replace('-', "_")).is_ok();
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        key.filter(|key| key.chars().all(is_plain) && is_name(key))
            .or_else(|| {
                self.error(
                    setting,
                    "it is not clear which of the workspace's dependencies is the runtime",
                    r#"name it, as in { workspace = true, package = "shop-runtime" }"#,
                )
            })
    }

    /// The name of the package in a folder. If the folder is yet to be generated, its own name is
    /// the best guess.
    fn package_at(&self, path: &Path, setting: &Setting) -> String {
        let guess = path.file_name().unwrap_or_default().to_string_lossy();
        let Some(out) = self.out else {
            return guess.into_owned();
        };
        let manifest = Manifest::read(&out.join(path));
        if let Some(name) = manifest.as_ref().and_then(Manifest::package_name) {
            return name.to_owned();
        }
        self.report.add(Finding::warning(
            setting.span,
            format!("there is no crate at this path, so its name is taken to be `{guess}`"),
            "check the path, or generate the API that has the copy of the runtime first",
        ));
        guess.into_owned()
    }

    /// Warns of a type or derive whose crate the manifests will lack, as Cargo's own error would
    /// tell the user to edit a generated file.
    fn crates_of_types(&self) {
        let options = self.options;
        let pairs = options.replace.iter().chain(&options.formats);
        for code in pairs.map(|(_, ty)| ty).chain(&options.derives) {
            let path = code.text.trim().trim_start_matches("::");
            let Some((krate, _)) = path.split_once("::") else {
                continue;
            };
            let is_available = (options.dependencies.iter())
                .map(|(name, _)| name.text.as_str())
                .chain(["std", "core", "crate", &RUNTIME.package(&options.name)])
                .chain(MODEL_DEPENDENCIES)
                .any(|name| name.replace('-', "_") == krate);
            if !is_available && krate.chars().all(|c| c.is_alphanumeric() || c == '_') {
                self.report.add(Finding::warning(
                    code.span,
                    format!("the models will not compile without the crate `{krate}`"),
                    format!("add `{krate}` under [dependencies] in the settings"),
                ));
            }
        }
    }
}
