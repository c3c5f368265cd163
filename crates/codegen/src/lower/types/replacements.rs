//! Puts the user's types in place of components and formats, as the settings ask.
//!
//! A replaced schema is still lowered, because unions, parameters and forms need to know what its
//! values look like on the wire. Its definition only gains the user's type.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::naming::Hint;
use super::scalars::{integer_name, own_type};
use super::table::Table;
use crate::diagnostics::{Finding, suggest, suggest_nearest};
use crate::document::{NodeId, Reader};
use crate::ir::{Kind, Type};
use crate::schema::Keyword::Format;
use crate::schema::{IntegerFormat, JsonType, Merged, Schema};
use crate::settings::{ModelSettings, RustCode};

/// Formats of `number` whose values have more digits than an `f64` keeps.
const LONG_FORMATS: [&str; 5] = ["int64", "uint64", "decimal", "bigdecimal", "big-decimal"];

pub(super) struct Replacements<'d> {
    settings: &'d ModelSettings,
    /// The user's type for each replaced schema.
    components: HashMap<NodeId, &'d RustCode>,
    /// The alias that was defined for a format, by the format and the type that it stands for.
    aliases: HashMap<(&'d str, Type), Type>,
    /// The formats that some schema has.
    formats_seen: BTreeSet<&'d str>,
    /// The formats whose type some schema got.
    formats_applied: HashSet<&'d str>,
}

impl<'d> Replacements<'d> {
    /// Reports each replaced component that is not among the `known` ones.
    pub(super) fn new(
        table: &mut Table<'d>,
        known: &[(&'d str, &'d Schema<'d>)],
        settings: &'d ModelSettings,
    ) -> Self {
        let (mut components, mut pending) = (HashMap::new(), Vec::new());
        for replacement in &settings.replace {
            let name = &replacement.name;
            if let Some(&(_, schema)) = known.iter().find(|(key, _)| key == name) {
                for schema in schema.in_another_file().into_iter().chain([schema]) {
                    components.insert(schema.id(), &replacement.ty);
                    pending.push(schema.node);
                }
                continue;
            }
            let keys = known.iter().map(|(key, _)| *key);
            let remedy = match keys.clone().find(|key| key.eq_ignore_ascii_case(name)) {
                Some(key) => format!("did you mean `{key}`?"),
                None => suggest_nearest(name, keys, "use a key under `components.schemas`"),
            };
            let message = format!("the document has no component `{name}` to replace");
            (table.reader).report(Finding::error(replacement.span, message, remedy));
        }
        while let Some(node) = pending.pop() {
            table.replaced.insert(node.id());
            pending.extend(node.children());
        }
        Self {
            settings,
            components,
            aliases: HashMap::new(),
            formats_seen: BTreeSet::new(),
            formats_applied: HashSet::new(),
        }
    }

    /// An alias of the user's type, if the settings replace this schema, or else `lowered`.
    pub(super) fn of_component(
        &self,
        table: &mut Table<'d>,
        schema: &Schema<'d>,
        lowered: Type,
        hint: &Hint,
    ) -> Type {
        let Some(&with) = self.components.get(&schema.id()) else {
            return lowered;
        };
        let own = lowered.held();
        let id = match own.filter(|id| table.definitions[*id].name == hint.name()) {
            Some(id) => id,
            None => table.define(hint, String::new(), Kind::Alias(lowered.non_null().clone())),
        };
        table.definitions[id].replacement = Some(with.clone());
        Type::Named(id).nullable_if(matches!(lowered, Type::Nullable(_)))
    }

    /// Whether the settings give a type for the format of a schema that allows several scalar types.
    pub(super) fn covers_all_types(&mut self, merged: &Merged<'d>) -> bool {
        use JsonType::{Integer, Number, String};
        let is_scalar = |it: &JsonType| matches!(it, Integer | Number | String);
        merged.types().iter().all(is_scalar)
            && (merged.text(Format))
                .and_then(|format| self.setting_for(format))
                .is_some_and(|with| own_type(with.text()).is_none())
    }

    /// The user's type for a schema's format, or else `lowered`.
    pub(super) fn of_format(
        &mut self,
        table: &mut Table<'d>,
        merged: &Merged<'d>,
        lowered: Type,
    ) -> Type {
        let is_numeric = matches!(lowered, Type::Integer(_) | Type::Number);
        let is_text = matches!(
            lowered,
            Type::String | Type::Uuid | Type::Date | Type::DateTime(_)
        );
        let format = merged.text(Format);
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
        let Some(with) = self.setting_for(format).filter(applies) else {
            if lowered == Type::Number && LONG_FORMATS.contains(&format) {
                warn_of_lost_digits(table, merged, format);
            }
            return lowered;
        };
        self.formats_applied.insert(format);
        // Such a type is used directly, so it keeps its adapters and setters.
        if let Some(own) = own_type(with.text()) {
            return own;
        }
        let define = || {
            let docs = format!("A value of the format `{format}`.");
            let hint = Hint::new(&format!("{format} format"));
            let id = table.define(&hint, docs, Kind::Alias(lowered.clone()));
            table.definitions[id].replacement = Some(with.clone());
            Type::Named(id)
        };
        let alias = self.aliases.entry((format, lowered.clone()));
        alias.or_insert_with(define).clone()
    }

    fn setting_for(&mut self, format: &'d str) -> Option<&'d RustCode> {
        self.formats_seen.insert(format);
        let mut formats = self.settings.formats.iter();
        Some(&formats.find(|known| known.name == format)?.ty)
    }

    pub(super) fn warn_of_unused_formats(&self, reader: Reader<'_>) {
        for replacement in &self.settings.formats {
            let name = replacement.name.as_str();
            if !self.formats_seen.contains(name) {
                let message =
                    format!("no string or number that is generated has the format `{name}`");
                let remedy = suggest(name, self.formats_seen.iter().copied(), "remove it");
                reader.report(Finding::warning(replacement.span, message, remedy));
            } else if !self.formats_applied.contains(name) {
                let message = format!("no schema of the format `{name}` can have this type");
                let remedy =
                    "`String` is only for strings, and `f64` and the integer types for numbers";
                reader.report(Finding::warning(replacement.span, message, remedy));
            }
        }
    }
}

fn warn_of_lost_digits(table: &Table<'_>, merged: &Merged<'_>, format: &str) {
    let Some(node) = merged.written(Format) else {
        return;
    };
    let exact = IntegerFormat::named(format).map_or("rust_decimal::Decimal", integer_name);
    table.warn(
        node,
        format!("a `number` of the format `{format}` is an `f64`, which keeps only 15 digits"),
        format!("to keep them all, set `formats = {{ {format} = \"{exact}\" }}` under `[types]`"),
    );
}
