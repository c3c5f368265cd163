//! Checks the settings that add crates to the manifests: `runtime` and `[dependencies]`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{CRATES, Dependency, Layout, Options, RUNTIME, Setting};
use crate::cargo::Manifest;
use crate::diagnostics::{Finding, Report};
use crate::paths::{absolute, normalized};

/// The crates that generated models can name with no entry in `[dependencies]`.
pub(crate) const MODEL_DEPENDENCIES: [&str; 5] =
    ["chrono", "schemars", "serde", "serde_json", "uuid"];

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
    /// The runtime's key under `[dependencies]`. That is `NAME-runtime`, except with
    /// `workspace = true`: Cargo cannot rename such a dependency, so it keeps the workspace's key.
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
        let checker = Checker {
            options,
            out,
            report,
        };
        let mut dependencies = Self::default();
        if let Some(setting) = &options.runtime {
            dependencies.shared_runtime = checker.shared_runtime(setting);
        }
        for (name, setting) in &options.dependencies {
            if checker.accepts_name(name)
                && let Some(dependency) = checker.dependency(&name.text, setting)
            {
                dependencies.added.insert(name.text.clone(), dependency);
            }
        }
        if options.layout.is_some() {
            checker.warn_of_missing_crates();
        }
        dependencies
    }
}

/// Checks the settings' dependencies against the other settings and against the disk.
struct Checker<'a> {
    options: &'a Options,
    out: Option<&'a Path>,
    report: &'a Report,
}

impl Checker<'_> {
    fn error<T>(&self, setting: &Setting, message: &str, remedy: &str) -> Option<T> {
        self.report
            .add(Finding::error(setting.span, message, remedy));
        None
    }

    /// Whether the name can be a key of the models' `[dependencies]`. Reports one that cannot.
    fn accepts_name(&self, name: &Setting) -> bool {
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

    /// Gives `None` if the setting is faulty, or if it names this API's own copy of the runtime.
    fn shared_runtime(&self, setting: &Setting) -> Option<SharedRuntime> {
        let mut dependency = self.dependency("runtime", setting)?;
        let package = dependency.take_package();
        if dependency.is_inherited() {
            let key = self.inherited_runtime(package, setting)?;
            let is_own = self
                .inherited_path(&key)
                .is_some_and(|path| self.is_own_copy(&path));
            return (!is_own).then_some(SharedRuntime { key, dependency });
        }
        let package = match dependency.path() {
            Some(path) if self.is_own_copy(&path) => return None,
            Some(path) => package.unwrap_or_else(|| self.package_at(&path, setting)),
            None => package.unwrap_or_else(|| "astra-runtime".to_owned()),
        };
        Some(SharedRuntime {
            key: RUNTIME.package(&self.options.name),
            // The default features would bring schemars to a client that has no use for it.
            dependency: dependency
                .with("package", package)
                .with("default-features", false),
        })
    }

    /// Whether a path, full or from `out`, leads to this API's copy of the runtime. Several APIs may
    /// have the same `runtime` line, and the one whose copy it names must go on writing that copy.
    fn is_own_copy(&self, path: &Path) -> bool {
        let own = RUNTIME.folder(self.options.folder_layout(), &self.options.name);
        let full = |path: &Path| absolute(&self.out.unwrap_or(Path::new("")).join(path));
        full(path) == full(&own)
    }

    /// The full path of an entry of `[workspace.dependencies]`, if it has one.
    fn inherited_path(&self, key: &str) -> Option<PathBuf> {
        let root = Manifest::workspace_around(self.out?)?;
        let entry = root.workspace_dependencies().remove(key)?;
        Some(root.folder.join(entry.get("path")?.as_str()?))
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
    fn warn_of_missing_crates(&self) {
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
