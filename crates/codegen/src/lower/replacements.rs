//! Puts the user's types in place of components and formats, as the settings ask.
//!
//! A replaced schema is still lowered, because unions, parameters and forms need to know what its
//! values look like on the wire. Its definition only gains the user's type.

use std::collections::{HashMap, HashSet};

use super::types::{Hint, Types, integer_type};
use super::view::{View, sole_base};
use crate::diagnostics::{Finding, suggest, suggest_nearest};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Kind, Type};
use crate::settings::{ModelSettings, RustCode};

/// Formats of `number` whose values have more digits than an `f64` keeps.
const LONG_FORMATS: [&str; 5] = ["int64", "uint64", "decimal", "bigdecimal", "big-decimal"];

pub(super) struct Replacements<'d> {
    settings: &'d ModelSettings,
    /// The user's type for each replaced schema.
    pub(super) components: HashMap<NodeId, &'d RustCode>,
    /// The replaced schemas, and all that is written inside them.
    inside: HashSet<NodeId>,
    /// The alias that was defined for a format, by the format and the type that it stands for.
    aliases: HashMap<(&'d str, Type), Type>,
    /// The formats that some schema has.
    formats_seen: HashSet<&'d str>,
    /// The formats whose type some schema got.
    formats_applied: HashSet<&'d str>,
}

impl<'d> Replacements<'d> {
    /// Reports each replaced component that the document does not have.
    pub(super) fn new(reader: Reader<'d>, root: &'d Node, settings: &'d ModelSettings) -> Self {
        let known = match root.get("components") {
            Some(components) if !settings.replace.is_empty() => {
                reader.members(components, "schemas")
            }
            _ => Vec::new(),
        };
        let (mut components, mut pending) = (HashMap::new(), Vec::new());
        for replacement in &settings.replace {
            let name = &replacement.name;
            if let Some((_, schema)) = known.iter().find(|(key, _)| key == name) {
                components.insert(schema.id(), &replacement.ty);
                pending.push(*schema);
                pending.extend(sole_base(reader, schema).filter(|base| base.home != schema.home));
                continue;
            }
            let keys = known.iter().map(|(key, _)| *key);
            let remedy = match keys.clone().find(|key| key.eq_ignore_ascii_case(name)) {
                Some(key) => format!("did you mean `{key}`?"),
                None => suggest_nearest(name, keys, "use a key under `components.schemas`"),
            };
            let message = format!("the document has no component `{name}` to replace");
            reader.report(Finding::error(replacement.span, message, remedy));
        }
        let mut inside = HashSet::new();
        while let Some(node) = pending.pop() {
            inside.insert(node.id());
            pending.extend(node.members().map(|(_, member)| member).chain(node.items()));
        }
        Self {
            settings,
            components,
            inside,
            aliases: HashMap::new(),
            formats_seen: HashSet::new(),
            formats_applied: HashSet::new(),
        }
    }

    pub(super) fn warn_of_unused_formats(&self, reader: Reader<'_>) {
        for replacement in &self.settings.formats {
            let name = replacement.name.as_str();
            if !self.formats_seen.contains(name) {
                let mut known = Vec::from_iter(self.formats_seen.iter().copied());
                known.sort_unstable();
                let message =
                    format!("no string or number that is generated has the format `{name}`");
                let remedy = suggest(name, known.into_iter(), "remove it");
                reader.report(Finding::warning(replacement.span, message, remedy));
            } else if !self.formats_applied.contains(name) {
                let message = format!("no schema of the format `{name}` can have this type");
                let remedy =
                    "`String` is only for strings, and `f64` and the integer types for numbers";
                reader.report(Finding::warning(replacement.span, message, remedy));
            }
        }
    }

    fn of_format(&mut self, format: &'d str) -> Option<&'d RustCode> {
        self.formats_seen.insert(format);
        let mut formats = self.settings.formats.iter();
        Some(&formats.find(|known| known.name == format)?.ty)
    }
}

impl<'d> Types<'d> {
    /// Warns of what a generated type cannot carry, unless a type of the user's stands in its place.
    pub(super) fn warn(&self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        if !self.replacements.inside.contains(&node.id()) {
            self.reader.warn(node, message, remedy);
        }
    }

    /// Makes a component an alias of the user's type `with`. `lowered` is the type that the
    /// component has in the document.
    pub(super) fn replace_component(
        &mut self,
        lowered: Type,
        hint: &Hint,
        with: &RustCode,
    ) -> Type {
        let own = lowered.held();
        let id = match own.filter(|id| self.definitions[*id].name == hint.name()) {
            Some(id) => id,
            None => self.define(hint, String::new(), Kind::Alias(lowered.non_null().clone())),
        };
        self.definitions[id].replacement = Some(with.clone());
        Type::Named(id).nullable_if(matches!(lowered, Type::Nullable(_)))
    }

    /// Whether the settings give a type for the format of a schema that allows several scalar types.
    pub(super) fn replaces_all_types(&mut self, view: &View<'d>) -> bool {
        let is_scalar = |name: &&str| ["string", "number", "integer"].contains(name);
        view.types().iter().all(is_scalar)
            && view
                .text("format")
                .and_then(|format| self.replacements.of_format(format))
                .is_some_and(|with| own_type(with.text()).is_none())
    }

    /// The user's type for a schema's format, or else `lowered`.
    pub(super) fn replace_format(&mut self, lowered: Type, view: &View<'d>) -> Type {
        let is_numeric = matches!(lowered, Type::Integer(_) | Type::Number);
        let is_text = matches!(
            lowered,
            Type::String | Type::Uuid | Type::Date | Type::DateTime(_)
        );
        let format = view.text("format");
        let Some(format) = format.filter(|_| is_numeric || is_text || lowered == Type::Any) else {
            return lowered;
        };
        // A type that the generator knows, such as `String` or `i64`, applies only to schemas of its
        // own kind: with `int64 = "i64"`, a string of the format `int64` stays a `String`.
        let applies = |with: &&RustCode| match own_type(with.text()) {
            Some(Type::String) => is_text,
            Some(_) => is_numeric,
            None => true,
        };
        let Some(with) = self.replacements.of_format(format).filter(applies) else {
            if lowered == Type::Number && LONG_FORMATS.contains(&format) {
                self.warn_of_lost_digits(view, format);
            }
            return lowered;
        };
        self.replacements.formats_applied.insert(format);
        // Such a type is used directly, so it keeps its adapters and setters.
        if let Some(own) = own_type(with.text()) {
            return own;
        }
        let key = (format, lowered.clone());
        if let Some(alias) = self.replacements.aliases.get(&key) {
            return alias.clone();
        }
        let docs = format!("A value of the format `{format}`.");
        let id = self.define(
            &Hint::new(&format!("{format} format")),
            docs,
            Kind::Alias(lowered),
        );
        self.definitions[id].replacement = Some(with.clone());
        self.replacements.aliases.insert(key, Type::Named(id));
        Type::Named(id)
    }

    fn warn_of_lost_digits(&self, view: &View<'d>, format: &str) {
        let Some(node) = view.get("format") else {
            return;
        };
        let exact = integer_type(Some(format)).map_or("rust_decimal::Decimal", |(name, ..)| name);
        self.warn(
            node,
            format!("a `number` of the format `{format}` is an `f64`, which keeps only 15 digits"),
            format!(
                "to keep them all, set `formats = {{ {format} = \"{exact}\" }}` under `[types]`"
            ),
        );
    }
}

/// The generator's own type that has this Rust name.
fn own_type(name: &str) -> Option<Type> {
    let integers = ["i8", "i16", "i32", "i64", "u8", "u16", "u32", "u64"];
    match name {
        "String" | "std :: string :: String" => Some(Type::String),
        "f64" => Some(Type::Number),
        _ => integers
            .into_iter()
            .find(|it| *it == name)
            .map(Type::Integer),
    }
}
