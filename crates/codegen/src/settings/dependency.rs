//! A Cargo dependency, as the settings give it and as the generated manifests spell it.

use std::fmt;
use std::path::{Path, PathBuf};

use toml::de::DeValue;
use toml::{Table, Value};

use super::Setting;
use super::reader::{Item, Reader, right_table};
use crate::diagnostics::Report;
use crate::paths::{portable, relative};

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

    /// Rewrites a `path` that is relative to `out` so that it is relative to `folder`, where the
    /// manifest is.
    pub(crate) fn seen_from(mut self, folder: &Path, out: &Path) -> Self {
        if let Some(path) = self.path().filter(|path| path.is_relative()) {
            self.set_path(&relative(folder, &out.join(path)));
        }
        self
    }

    /// Removes the `package` key, and gives its value.
    pub(super) fn take_package(&mut self) -> Option<String> {
        Some(self.0.remove("package")?.as_str()?.to_owned())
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
    pub(super) fn parse(name: &str, setting: &Setting, report: &Report) -> Option<Self> {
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
