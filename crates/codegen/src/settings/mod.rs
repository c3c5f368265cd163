//! What a user can ask of the generator.

mod added_crates;
mod crates;
mod dependency;
pub(crate) mod file;
mod models;
mod names;
mod reader;
pub(crate) mod surroundings;

pub(crate) use added_crates::{Dependencies, MODEL_DEPENDENCIES};
pub(crate) use crates::{CLIENT, CRATES, Crate, MODELS, RUNTIME, SERVER_STUB};
pub(crate) use dependency::Dependency;
pub(crate) use models::{ModelSettings, RustCode};
pub(crate) use names::NameSettings;
pub use names::NameStyle;

use std::path::PathBuf;

use crate::diagnostics::{Diagnostics, Source, Span};
use crate::runtime::Runtime;

const NAME_RULE: &str = "use lower-case ASCII letters, digits, `-` and `_`, starting with a letter";

/// How to generate. These can say all that a `codegen.toml` can, except for `spec` and `out`,
/// which belong to a [`Project`](crate::Project).
#[derive(Debug)]
#[must_use]
pub struct Options {
    pub(crate) name: String,
    pub(crate) strict: bool,
    /// With `None`, only the `src/generated` folders are written.
    pub(crate) layout: Option<Layout>,
    /// The runtime to copy, in place of the one that is embedded in the generator.
    pub(crate) runtime_source: Option<Runtime>,
    /// The dependency on a runtime, in place of any copy.
    runtime: Option<Setting>,
    dependencies: Vec<(Setting, Setting)>,
    pub(crate) parts: Vec<Part>,
    /// The file that the settings were read from, which messages about them quote.
    pub(crate) settings_file: Option<Source>,
    /// Each overlay's path, and the place where the settings name it.
    pub(crate) overlays: Vec<(PathBuf, Span)>,
    /// The operations to generate, and the place of their list. `None` means all.
    pub(crate) operations: Option<(Vec<Setting>, Span)>,
    derives: Vec<Setting>,
    replace: Vec<(Setting, Setting)>,
    formats: Vec<(Setting, Setting)>,
    date_time_without_zone: Option<Zone>,
    null_as_empty: bool,
    required_methods: bool,
    bare_object_as_any: bool,
    pub(crate) names: NameSettings,
}

/// How whole crates are arranged in the output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// A workspace that builds on its own: a root manifest, `crates/models`, `crates/client`, ….
    Workspace,
    /// Only the folders `NAME-models`, `NAME-client`, …, for a workspace that exists already. Their
    /// manifests inherit nothing.
    Crates,
}

/// A crate that can be generated beside the models.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// `NAME-client`.
    Client,
    /// `NAME-server-stub`.
    Server,
}

/// The time zone to assume for a date-time that names none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Zone {
    /// Coordinated Universal Time.
    Utc,
}

/// A user's text, with the place in the settings file where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Setting {
    /// A setting that came from a method of `Options`, and so has no line in a file.
    fn unplaced(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            span: Span::SETTINGS,
        }
    }
}

impl Options {
    /// Fills the `src/generated` folders of the crates `NAME-models`, `NAME-client` and
    /// `NAME-server-stub`, which are under `crates/` beside `NAME-runtime`. To write whole crates,
    /// choose a [`layout`](Self::layout).
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            strict: false,
            layout: None,
            runtime_source: None,
            runtime: None,
            dependencies: Vec::new(),
            parts: vec![Part::Client, Part::Server],
            settings_file: None,
            overlays: Vec::new(),
            operations: None,
            derives: Vec::new(),
            replace: Vec::new(),
            formats: Vec::new(),
            date_time_without_zone: None,
            null_as_empty: false,
            required_methods: false,
            bare_object_as_any: false,
            names: NameSettings::default(),
        }
    }

    /// Makes every warning an error.
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Writes whole crates: also their manifests, their roots and a copy of the runtime.
    pub fn layout(self, layout: Layout) -> Self {
        Self {
            layout: Some(layout),
            ..self
        }
    }

    /// Writes a workspace that builds on its own, as [`Layout::Workspace`] does, but copies this
    /// runtime in place of the generator's own.
    pub fn standalone(self, runtime: Runtime) -> Self {
        Self {
            layout: self.layout.or(Some(Layout::Workspace)),
            runtime_source: Some(runtime),
            ..self
        }
    }

    /// Depends on a runtime instead of copying one, so that several APIs can share it. The
    /// `requirement` is as for [`dependency`](Self::dependency).
    pub fn runtime(self, requirement: impl Into<String>) -> Self {
        Self {
            runtime: Some(Setting::unplaced(requirement)),
            ..self
        }
    }

    /// Adds a crate that a derive or a type of yours needs. The `requirement` is a version, such as
    /// `1.2`, or a table in Cargo's syntax, such as `{ path = "../money" }`. A path is relative to
    /// the output folder.
    pub fn dependency(mut self, name: impl Into<String>, requirement: impl Into<String>) -> Self {
        set(&mut self.dependencies, name.into(), requirement.into());
        self
    }

    /// Chooses the crates to write beside the models; the default is both. Without the server, the
    /// models do not use schemars, unless [`derive`](Self::derive) asks for it.
    pub fn parts(self, parts: impl IntoIterator<Item = Part>) -> Self {
        Self {
            parts: parts.into_iter().collect(),
            ..self
        }
    }

    /// Applies the OpenAPI Overlay in this file to the document, after those added before it.
    pub fn overlay(mut self, path: impl Into<PathBuf>) -> Self {
        self.overlays.push((path.into(), Span::SETTINGS));
        self
    }

    /// Generates only these operations, and only the types that they reach. Each entry is an
    /// `operationId` (`getPet`), a tag (`tag:store`), or a method and a path (`GET /users/{id}`).
    pub fn operations(self, chosen: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let chosen = chosen.into_iter().map(Setting::unplaced).collect();
        Self {
            operations: Some((chosen, Span::SETTINGS)),
            ..self
        }
    }

    /// Adds a derive macro, such as `utoipa::ToSchema`, to every model.
    pub fn derive(mut self, path: impl Into<String>) -> Self {
        self.derives.push(Setting::unplaced(path));
        self
    }

    /// Uses a Rust type of yours in place of the schema that has this key under `components`.
    pub fn replace(mut self, component: impl Into<String>, rust_type: impl Into<String>) -> Self {
        set(&mut self.replace, component.into(), rust_type.into());
        self
    }

    /// Uses a Rust type of yours for every schema that has this `format`.
    pub fn format(mut self, format: impl Into<String>, rust_type: impl Into<String>) -> Self {
        set(&mut self.formats, format.into(), rust_type.into());
        self
    }

    /// Lets the models read a date-time that has no zone. The stubs still refuse one.
    pub fn date_time_without_zone(self, zone: Zone) -> Self {
        Self {
            date_time_without_zone: Some(zone),
            ..self
        }
    }

    /// Lets the models read `null` as an empty array or map. The stubs still refuse it.
    pub fn null_as_empty(self, null_as_empty: bool) -> Self {
        Self {
            null_as_empty,
            ..self
        }
    }

    /// Lets the models read any value where a schema says `type: object` and nothing else. The stubs
    /// still want an object.
    pub fn bare_object_as_any(self, bare_object_as_any: bool) -> Self {
        Self {
            bare_object_as_any,
            ..self
        }
    }

    /// Chooses how names are made from the document's words.
    pub fn name_style(mut self, style: NameStyle) -> Self {
        self.names.style = style;
        self
    }

    /// Leaves this start of a component's key, such as `io.k8s.api.`, out of its type's name.
    pub fn strip_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.names.strip_prefixes.push(Setting::unplaced(prefix));
        self
    }

    /// Names a type. `key` is its component's key, or the name that it would have otherwise.
    pub fn rename(mut self, key: impl Into<String>, name: impl Into<String>) -> Self {
        set(&mut self.names.types, key.into(), name.into());
        self
    }

    /// Gives the stubs' methods no default bodies, so that the compiler lists what is left to write.
    pub fn required_methods(self, required_methods: bool) -> Self {
        Self {
            required_methods,
            ..self
        }
    }

    /// The layout that names the crates' folders, whether or not whole crates are written.
    pub(crate) fn folder_layout(&self) -> Layout {
        self.layout.unwrap_or(Layout::Workspace)
    }

    pub(crate) fn check_name(&self) -> Result<(), Diagnostics> {
        if is_valid_name(&self.name) {
            return Ok(());
        }
        Err(Diagnostics::general(format!(
            "{:?} cannot start the name of a crate: {NAME_RULE}",
            self.name
        )))
    }
}

fn is_valid_name(name: &str) -> bool {
    let is_word = |word: &str| {
        !word.is_empty()
            && word
                .bytes()
                .all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9'))
    };
    name.starts_with(|c: char| c.is_ascii_lowercase()) && name.split(['-', '_']).all(is_word)
}

/// Adds a pair to a list, in place of any earlier one with the same key.
fn set(pairs: &mut Vec<(Setting, Setting)>, key: String, value: String) {
    pairs.retain(|(earlier, _)| earlier.text != key);
    pairs.push((Setting::unplaced(key), Setting::unplaced(value)));
}
