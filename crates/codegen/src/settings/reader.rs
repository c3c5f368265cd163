//! Takes typed values out of parsed TOML, and reports each one that is not what was expected.

use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

use super::Setting;
use crate::diagnostics::{Finding, Report, Span, suggest};

pub(super) type Key<'i> = Spanned<DeString<'i>>;
pub(super) type Item<'i> = Spanned<DeValue<'i>>;

/// The keys that come before the first `[table]` of the settings file.
pub(super) const TOP_KEYS: &[&str] = &[
    "spec",
    "name",
    "out",
    "layout",
    "parts",
    "runtime",
    "overlays",
    "operations",
    "strict",
    "types",
    "names",
    "dependencies",
    "lenient",
    "stubs",
];
pub(super) const TYPES_KEYS: &[&str] = &["derives", "replace", "formats"];
pub(super) const STUBS_KEYS: &[&str] = &["methods"];
pub(super) const LENIENT_KEYS: &[&str] = &[
    "date-time-without-zone",
    "null-as-empty",
    "bare-object-as-any",
];
pub(super) const NAMES_KEYS: &[&str] = &["style", "strip-prefixes", "types"];

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    /// The settings file's text. With `None`, the TOML came from a program, and has no lines.
    pub(super) file_text: Option<&'a str>,
    pub(super) report: &'a Report,
}

impl Reader<'_> {
    pub(super) fn span<T>(self, item: &Spanned<T>) -> Span {
        self.file_text.map_or(Span::SETTINGS, |text| {
            Span::in_settings(text, item.span().start)
        })
    }

    pub(super) fn error(self, span: Span, message: impl Into<String>, remedy: impl Into<String>) {
        self.report.add(Finding::error(span, message, remedy));
    }

    pub(super) fn key(self, key: &Key<'_>) -> Setting {
        Setting {
            text: key.get_ref().to_string(),
            span: self.span(key),
        }
    }

    /// Reports a value of the wrong type. `expected` reads like "a list of strings".
    pub(super) fn wrong_type<T>(self, name: &str, item: &Item<'_>, expected: &str) -> Option<T> {
        let found = match item.get_ref() {
            DeValue::String(_) => "a string",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "a boolean",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        let message = format!("`{name}` cannot be {found}");
        self.error(self.span(item), message, format!("give {expected}"));
        None
    }

    pub(super) fn string(self, name: &str, item: &Item<'_>) -> Option<Setting> {
        match item.get_ref().as_str() {
            Some(text) => Some(Setting {
                text: text.to_owned(),
                span: self.span(item),
            }),
            None => self.wrong_type(name, item, "a string in quotes"),
        }
    }

    pub(super) fn flag(self, name: &str, item: &Item<'_>) -> Option<bool> {
        let flag = item.get_ref().as_bool();
        flag.or_else(|| self.wrong_type(name, item, "`true` or `false`, with no quotes"))
    }

    pub(super) fn strings(self, name: &str, item: &Item<'_>) -> Vec<Setting> {
        let list = item.get_ref().as_array();
        let list = list.or_else(|| self.wrong_type(name, item, r#"a list, such as ["a", "b"]"#));
        let entries = list.into_iter().flatten().enumerate();
        entries
            .filter_map(|(index, entry)| self.string(&format!("{name}[{index}]"), entry))
            .collect()
    }

    pub(super) fn entries<'t, 'i>(
        self,
        name: &str,
        item: &'t Item<'i>,
    ) -> impl Iterator<Item = (&'t Key<'i>, &'t Item<'i>)> + use<'t, 'i> {
        let table: Option<&DeTable<'i>> = item.get_ref().as_table();
        let table = table.or_else(|| self.wrong_type(name, item, "a table of `key = value`"));
        table.into_iter().flatten()
    }

    /// The entries of a table whose values are strings.
    pub(super) fn pairs(self, name: &str, item: &Item<'_>) -> Vec<(Setting, Setting)> {
        let pair =
            |(key, value): (&Key<'_>, _)| Some((self.key(key), self.string(key.get_ref(), value)?));
        self.entries(name, item).filter_map(pair).collect()
    }

    /// The value that a word stands for, among a few choices.
    pub(super) fn choice<T: Copy>(
        self,
        name: &str,
        word: &Setting,
        choices: &[(&str, T)],
    ) -> Option<T> {
        let found = choices.iter().find(|(known, _)| *known == word.text);
        if found.is_none() {
            let known: Vec<_> = choices.iter().map(|(known, _)| *known).collect();
            let message = format!("`{}` is not a choice for `{name}`", word.text);
            self.error(word.span, message, nearest(&word.text, &known));
        }
        found.map(|(_, value)| *value)
    }

    /// Reports a key that is not among the `known` keys of `place`, which reads like "`[types]`".
    pub(super) fn unknown_key(self, key: &Key<'_>, place: &str, known: &[&str]) {
        let name = key.get_ref();
        let remedy = right_table(name).unwrap_or_else(|| nearest(name, known));
        let message = format!("`{name}` is not a key of {place}");
        self.error(self.span(key), message, remedy);
    }
}

/// Says where a key of the settings belongs. A line added at the end of the file lands in the last
/// table, so a right key in the wrong table is a common slip.
pub(super) fn right_table(key: &str) -> Option<String> {
    let tables = [
        (TOP_KEYS, "above the first [table]"),
        (TYPES_KEYS, "under [types]"),
        (NAMES_KEYS, "under [names]"),
        (LENIENT_KEYS, "under [lenient]"),
    ];
    let (_, place) = tables.iter().find(|(keys, _)| keys.contains(&key))?;
    Some(format!("`{key}` belongs {place}"))
}

fn nearest(word: &str, known: &[&str]) -> String {
    let all = format!("use one of `{}`", known.join("`, `"));
    suggest(&word.to_lowercase(), known.iter().copied(), &all)
}
