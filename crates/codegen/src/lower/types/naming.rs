//! Gives each type its name, as the settings under `[names]` ask.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use crate::diagnostics::{Finding, suggest_nearest};
use crate::document::{Node, Reader};
use crate::ir::Definitions;
use crate::names::{PRELUDE, Scope, pascal, plain};
use crate::schema::{Keyword, Schema};
use crate::settings::{NameSettings, NameStyle, Setting};

/// Names that the models use for something else.
const RESERVED: &[&[&str]] = &[PRELUDE, &["Bytes", "ProblemType"]];

/// A title of more words is a sentence, and no name.
const MAX_TITLE_WORDS: usize = 4;

/// What to call the type of a schema, should it need a name.
#[derive(Clone, Debug)]
pub(in crate::lower) struct Hint {
    name: String,
    /// What `name` would be if the settings renamed no type. They may rename it by either.
    usual: String,
    /// The component or operation that the schema is written in.
    pub(super) owner: String,
    /// Whether the name was reserved for this schema, as a component's is.
    is_reserved: bool,
}

impl Hint {
    pub(in crate::lower) fn new(owner: &str) -> Self {
        Self::within(owner, owner)
    }

    fn within(owner: &str, name: &str) -> Self {
        Self {
            name: name.to_owned(),
            usual: name.to_owned(),
            owner: owner.to_owned(),
            is_reserved: false,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The hint for a schema inside this one: `Pet` and `owner` give `PetOwner`.
    pub(in crate::lower) fn and(&self, word: &str) -> Self {
        Self {
            usual: format!("{} {word}", self.usual),
            ..Self::within(&self.owner, &format!("{} {word}", self.name))
        }
    }
}

pub(super) struct Naming<'d> {
    settings: &'d NameSettings,
    pub(super) scope: Scope,
    /// The name that the settings give, by the key or name that they give it to.
    renames: HashMap<&'d str, &'d str>,
    /// Every key and name by which the settings could have renamed a type.
    renamable: IndexSet<String>,
    /// In the plain style, how many titles, operations and tags would have each name.
    titles: HashMap<String, usize>,
}

impl<'d> Naming<'d> {
    pub(super) fn new(reader: Reader<'d>, root: &'d Node, settings: &'d NameSettings) -> Self {
        let is_valid = |(_, name): &&(Setting, Setting)| {
            let fault = match name.text.as_str() {
                text if !plain::is_pascal(text) => "is not a name for a Rust type",
                text if RESERVED.concat().contains(&text) => "is a name that the models need",
                _ => return true,
            };
            let message = format!("`{}` {fault}", name.text);
            reader.report(Finding::error(
                name.span,
                message,
                "give a name such as `PetOwner`",
            ));
            false
        };
        let renames = settings.types.iter().filter(is_valid);
        Self {
            settings,
            scope: Scope::new(RESERVED, "model"),
            renames: renames
                .map(|(key, name)| (&*key.text, &*name.text))
                .collect(),
            renamable: IndexSet::new(),
            titles: match settings.style {
                NameStyle::Plain => count_titles(reader, root),
                NameStyle::Numbered => HashMap::new(),
            },
        }
    }

    pub(super) fn style(&self) -> NameStyle {
        self.settings.style
    }

    /// Keeps a name for each of the components that have these keys, so that no other type takes it.
    pub(super) fn reserve(&mut self, keys: &[&str]) -> Vec<Hint> {
        let stripped = |&key: &&str| {
            let prefixes = self.settings.strip_prefixes.iter();
            let rests = prefixes.filter_map(|prefix| key.strip_prefix(&prefix.text));
            let rest = rests
                .filter(|rest| !rest.is_empty())
                .min_by_key(|rest| rest.len());
            Vec::from_iter(rest.map(pascal).into_iter().chain([pascal(key)]))
        };
        // Keys that are alike once their prefixes are off keep them.
        let stripped = Vec::from_iter(keys.iter().map(stripped));
        let shortest = plain::best_distinct(&stripped).into_iter().zip(&stripped);
        let texts =
            shortest
                .zip(keys)
                .map(|((name, all), key)| match all.len() > 1 && name == all[0] {
                    true => name,
                    false => key,
                });
        let names = self
            .scope
            .pascal_each(&Vec::from_iter(texts), self.settings.style);
        let reserve = |(key, usual): (&&str, String)| {
            let name = self.renamed([key, &usual]).unwrap_or(&usual).to_owned();
            Hint {
                usual,
                is_reserved: true,
                ..Hint::new(&name)
            }
        };
        keys.iter().zip(names).map(reserve).collect()
    }

    /// In the plain style, the hint for a schema whose `title` is a name that nothing else has.
    pub(super) fn by_title(&self, schema: &Schema<'_>, hint: &Hint) -> Option<Hint> {
        let title = schema.text(Keyword::Title).filter(|_| !hint.is_reserved)?;
        let name = pascal(title);
        let is_usable = self.titles.get(&name) == Some(&1)
            && self.scope.is_free(&name)
            && title.starts_with(|c: char| c.is_ascii_alphabetic())
            && title.split_whitespace().count() <= MAX_TITLE_WORDS
            && (title.chars()).all(|c| c.is_ascii_alphanumeric() || " _-".contains(c));
        is_usable.then(|| Hint::within(&hint.owner, title))
    }

    /// Settles the name of a type. The result is the hint for the schemas inside it.
    pub(super) fn name(&mut self, hint: &Hint) -> Hint {
        if hint.is_reserved {
            return Hint {
                is_reserved: false,
                ..hint.clone()
            };
        }
        let usual = self.claim(&hint.usual);
        let own = match hint.name == hint.usual {
            true => usual.clone(),
            false => self.claim(&hint.name),
        };
        let name = self.renamed([&own, &usual]).unwrap_or(&own);
        Hint {
            name: name.to_owned(),
            ..Hint::within(&hint.owner, &usual)
        }
    }

    fn claim(&mut self, words: &str) -> String {
        if self.style() == NameStyle::Numbered {
            return self.scope.pascal(words);
        }
        let short = plain::without_repeats(words);
        match self.scope.is_free(&pascal(&short)) || pascal(&short) == pascal(words) {
            true => self.scope.pascal(&short),
            // The property `pet` of `Pet` cannot be `Pet` too.
            false => self.scope.pascal(&format!("{short} content")),
        }
    }

    /// The name that the settings give to a type that has these keys or names.
    fn renamed(&mut self, keys: [&str; 2]) -> Option<&'d str> {
        if !self.settings.types.is_empty() {
            self.renamable.extend(keys.map(str::to_owned));
        }
        keys.iter().find_map(|key| self.renames.get(key).copied())
    }

    /// Reports the settings that rename nothing, or that give two types one name.
    pub(super) fn report_faults(&self, reader: Reader<'_>, definitions: &Definitions) {
        let mut seen = HashSet::new();
        let names = definitions.0.iter().map(|it| &it.name);
        let shared: HashSet<_> = names.filter(|name| !seen.insert(*name)).collect();
        for (key, name) in &self.settings.types {
            if !self.renamable.contains(&key.text) {
                let message = format!("`{}` is no component and no generated type", key.text);
                let known = self.renamable.iter().map(String::as_str);
                let remedy =
                    suggest_nearest(&key.text, known, "use a component's key or a type's name");
                reader.report(Finding::error(key.span, message, remedy));
            } else if shared.contains(&name.text) {
                let message = format!("another type is called `{}` too", name.text);
                let remedy = "choose another name, or rename that type as well";
                reader.report(Finding::error(name.span, message, remedy));
            }
        }
    }

    pub(super) fn warn_of_unused_prefixes(&self, reader: Reader<'_>, keys: &[&str]) {
        for prefix in &self.settings.strip_prefixes {
            if !keys.iter().any(|key| key.starts_with(&prefix.text)) {
                let message = format!("no component's key starts with `{}`", prefix.text);
                reader.report(Finding::warning(
                    prefix.span,
                    message,
                    "correct it, or remove it",
                ));
            }
        }
    }
}

/// Counts the names that titles give, with those of operations and tags, whose types programs import
/// beside the models.
fn count_titles<'d>(reader: Reader<'d>, root: &'d Node) -> HashMap<String, usize> {
    let mut counts = HashMap::new();
    let (mut seen, mut pending) = (HashSet::new(), vec![root]);
    while let Some(node) = pending.pop() {
        if !(node.is_object() || node.is_array()) || !seen.insert(node.id()) {
            continue;
        }
        let tags = node.get("tags").map_or(&[][..], Node::items);
        // The document's own title, beside its `version`, names no type.
        let title = node.get("title").filter(|_| !node.has("version"));
        let names = title.into_iter().chain(node.get("operationId"));
        for name in names.chain(tags).filter_map(Node::as_text) {
            *counts.entry(pascal(name)).or_default() += 1;
        }
        pending.extend(node.reference().and_then(|text| reader.named_by(text)));
        pending.extend(node.children());
    }
    counts
}
