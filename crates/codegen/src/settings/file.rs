//! Reads `codegen.toml`.

use std::path::{Path, PathBuf};

use astra_runtime::text;
use toml::de::DeTable;

use super::dependency::Dependency;
use super::reader::{Item, LENIENT_KEYS, NAMES_KEYS, Reader, STUBS_KEYS, TOP_KEYS, TYPES_KEYS};
use super::{Layout, NAME_RULE, NameStyle, Options, Part, Setting, Zone, is_valid_name};
use crate::diagnostics::{Diagnostics, Report, Source, Span};
use crate::document::read_from_disk;
use crate::paths;

/// All that a `codegen.toml` says.
pub(crate) struct SettingsFile {
    pub(crate) spec: PathBuf,
    pub(crate) out: PathBuf,
    pub(crate) options: Options,
}

impl SettingsFile {
    pub(crate) fn read(path: &Path) -> Result<Self, Diagnostics> {
        let fault = |cause: String| Diagnostics::general(format!("{}: {cause}", path.display()));
        let bytes = read_from_disk(path).map_err(|error| fault(error.to_string()))?;
        let decoded = text::decode(&bytes).map_err(|error| fault(error.to_string()))?;
        Self::parse(path, &decoded.text)
    }

    /// Reads settings that are, or are about to be, the file at `path`.
    pub(crate) fn parse(path: &Path, text: &str) -> Result<Self, Diagnostics> {
        let source = Source {
            name: path.display().to_string(),
            text: text.to_owned(),
        };
        let report = Report::new(Some(source.clone()));
        let reader = Reader {
            file_text: Some(text),
            report: &report,
        };
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut file = Progress {
            reader,
            folder,
            spec: PathBuf::new(),
            out: folder.join("."),
            options: Options::new("").layout(Layout::Workspace),
        };
        match DeTable::parse(text) {
            Ok(table) => file.read(table.get_ref()),
            Err(error) => report_syntax(reader, text, &error),
        }
        file.options.settings_file = Some(source);
        let Progress {
            spec, out, options, ..
        } = file;
        let diagnostics = report.finish(&[], false);
        match diagnostics.errors() {
            0 => Ok(Self { spec, out, options }),
            _ => Err(diagnostics),
        }
    }
}

fn report_syntax(reader: Reader<'_>, text: &str, error: &toml::de::Error) {
    let offset = error.span().map_or(0, |span| span.start);
    let span = Span::in_settings(text, offset);
    let line = text.lines().nth(span.line - 1).unwrap_or_default();
    let is_invisible =
        |c: &char| !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'));
    let remedy = if line.contains(['“', '”', '‘', '’']) {
        "use straight quotes, not curly ones".to_owned()
    } else if let Some(character) = line.chars().find(is_invisible) {
        let code = u32::from(character);
        format!("this line has the invisible character U+{code:04X}; use a plain space")
    } else if line.contains('\\') {
        "write a path with `/`, as a backslash starts an escape".to_owned()
    } else {
        r#"write each setting once, as in `name = "pets"`"#.to_owned()
    };
    let message = format!("the settings are not TOML: {}", error.message());
    reader.error(span, message, remedy);
}

/// The settings that have been read so far.
struct Progress<'a> {
    reader: Reader<'a>,
    /// The folder of the file, which its paths are relative to.
    folder: &'a Path,
    spec: PathBuf,
    out: PathBuf,
    options: Options,
}

impl Progress<'_> {
    fn read(&mut self, table: &DeTable<'_>) {
        for (key, example) in [("spec", "openapi.yaml"), ("name", "pets")] {
            if !table.contains_key(key) {
                let remedy = format!("add a line such as `{key} = \"{example}\"` at the top");
                let message = format!("the settings have no `{key}`");
                self.reader.error(Span::SETTINGS, message, remedy);
            }
        }
        // `out` is read first, because the paths of dependencies are made relative to it.
        if let Some(out) = table.get("out").and_then(|item| self.path("out", item)) {
            self.out = out;
        }
        for (key, item) in table {
            match key.get_ref().as_ref() {
                "out" => {}
                name if TOP_KEYS.contains(&name) => drop(self.setting(name, item)),
                _ => self.reader.unknown_key(key, "the settings", TOP_KEYS),
            }
        }
    }

    /// Reads one of `TOP_KEYS`. Gives `None` when it has reported a fault.
    fn setting(&mut self, key: &str, item: &Item<'_>) -> Option<()> {
        let reader = self.reader;
        match key {
            "spec" => self.spec = self.spec_path(item)?,
            "name" => {
                let name = reader.string(key, item)?;
                if !is_valid_name(&name.text) {
                    let message = format!("{:?} cannot start the name of a crate", name.text);
                    reader.error(name.span, message, NAME_RULE);
                }
                self.options.name = name.text;
            }
            "layout" => {
                let layouts = [("workspace", Layout::Workspace), ("crates", Layout::Crates)];
                self.options.layout = reader.choice(key, &reader.string(key, item)?, &layouts);
            }
            "parts" => {
                let parts = [("client", Part::Client), ("server", Part::Server)];
                self.options.parts = (reader.strings(key, item).iter())
                    .filter_map(|word| reader.choice(key, word, &parts))
                    .collect();
            }
            "runtime" => self.options.runtime = Some(self.dependency(key, item)?),
            "overlays" => {
                self.options.overlays = (reader.strings(key, item).iter())
                    .filter_map(|path| Some((self.beside_file(path)?, path.span)))
                    .collect();
            }
            "operations" => {
                self.options.operations = Some((reader.strings(key, item), reader.span(item)));
            }
            "strict" => self.options.strict = reader.flag(key, item)?,
            "types" => self.types(item),
            "names" => self.names(item),
            "lenient" => self.lenient(item),
            "stubs" => self.stubs(item),
            "dependencies" => self.dependencies(item),
            _ => {}
        }
        Some(())
    }

    fn types(&mut self, table: &Item<'_>) {
        let reader = self.reader;
        for (key, item) in reader.entries("types", table) {
            match key.get_ref().as_ref() {
                name @ "derives" => self.options.derives = reader.strings(name, item),
                name @ "replace" => self.options.replace = reader.pairs(name, item),
                name @ "formats" => self.options.formats = reader.pairs(name, item),
                _ => reader.unknown_key(key, "[types]", TYPES_KEYS),
            }
        }
    }

    fn names(&mut self, table: &Item<'_>) {
        let (reader, names) = (self.reader, &mut self.options.names);
        for (key, item) in reader.entries("names", table) {
            match key.get_ref().as_ref() {
                name @ "style" => {
                    let styles = [
                        ("numbered", NameStyle::Numbered),
                        ("plain", NameStyle::Plain),
                    ];
                    let word = reader.string(name, item);
                    let style = word.and_then(|word| reader.choice(name, &word, &styles));
                    names.style = style.unwrap_or_default();
                }
                name @ "strip-prefixes" => names.strip_prefixes = reader.strings(name, item),
                name @ "types" => names.types = reader.pairs(name, item),
                _ => reader.unknown_key(key, "[names]", NAMES_KEYS),
            }
        }
    }

    fn lenient(&mut self, table: &Item<'_>) {
        let reader = self.reader;
        for (key, item) in reader.entries("lenient", table) {
            match key.get_ref().as_ref() {
                name @ "date-time-without-zone" => {
                    self.options.date_time_without_zone = reader
                        .string(name, item)
                        .and_then(|word| reader.choice(name, &word, &[("utc", Zone::Utc)]));
                }
                name @ "null-as-empty" => {
                    self.options.null_as_empty = reader.flag(name, item).unwrap_or_default();
                }
                name @ "bare-object-as-any" => {
                    self.options.bare_object_as_any = reader.flag(name, item).unwrap_or_default();
                }
                _ => reader.unknown_key(key, "[lenient]", LENIENT_KEYS),
            }
        }
    }

    fn stubs(&mut self, table: &Item<'_>) {
        let reader = self.reader;
        for (key, item) in reader.entries("stubs", table) {
            match key.get_ref().as_ref() {
                name @ "methods" => {
                    let (word, choices) = (
                        reader.string(name, item),
                        [("optional", false), ("required", true)],
                    );
                    let chosen = word.and_then(|word| reader.choice(name, &word, &choices));
                    self.options.required_methods = chosen.unwrap_or_default();
                }
                _ => reader.unknown_key(key, "[stubs]", STUBS_KEYS),
            }
        }
    }

    fn dependencies(&mut self, table: &Item<'_>) {
        for (key, item) in self.reader.entries("dependencies", table) {
            if let Some(dependency) = self.dependency(key.get_ref(), item) {
                let name = self.reader.key(key);
                self.options.dependencies.push((name, dependency));
            }
        }
    }

    /// A dependency as `Options` holds it: as TOML text, with its `path` relative to `out`.
    fn dependency(&self, name: &str, item: &Item<'_>) -> Option<Setting> {
        let mut dependency = Dependency::read(self.reader, name, item)?;
        if let Some(path) = dependency.path().filter(|path| path.is_relative()) {
            dependency.set_path(&paths::relative(&self.out, &self.folder.join(path)));
        }
        Some(Setting {
            text: dependency.to_string(),
            span: self.reader.span(item),
        })
    }

    fn spec_path(&self, item: &Item<'_>) -> Option<PathBuf> {
        let setting = self.reader.string("spec", item)?;
        let path = self.beside_file(&setting)?;
        if let Err(error) = path.metadata() {
            let remedy = if setting.text.contains("://") {
                "no URL is fetched: download the document, and give its path"
            } else {
                "give the document's path, relative to this file"
            };
            let message = format!("`{}` cannot be read: {error}", setting.text);
            self.reader.error(setting.span, message, remedy);
        }
        Some(path)
    }

    fn path(&self, key: &str, item: &Item<'_>) -> Option<PathBuf> {
        self.beside_file(&self.reader.string(key, item)?)
    }

    /// Either kind of slash separates folders, so that a team can share the file across systems.
    fn beside_file(&self, path: &Setting) -> Option<PathBuf> {
        // In TOML, "api\new" holds a line break.
        if path.text.contains(char::is_control) {
            let remedy = "write it with `/`, as a backslash starts an escape";
            let message = "this path holds a control character";
            self.reader.error(path.span, message, remedy);
            return None;
        }
        Some(self.folder.join(path.text.replace('\\', "/")))
    }
}
