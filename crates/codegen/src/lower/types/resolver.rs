//! Gives each schema its Rust type.
//!
//! A struct or union gets its name here, but its fields or variants later, from a queue. So neither
//! a recursive schema nor a long chain of schemas deepens the stack.

use std::collections::{HashMap, VecDeque};

use super::enums::{self, ListedIntegers};
use super::naming::Hint;
use super::replacements::Replacements;
use super::scalars::{integer_name, string_type};
use super::table::Table;
use crate::document::NodeId;
use crate::ir::{Kind, Type, TypeId};
use crate::lower::docs;
use crate::schema::Keyword::{self, AdditionalProperties, Format};
use crate::schema::{Alternatives, Choice, IntegerFormat, JsonType, Merged, Schema};
use crate::settings::ModelSettings;

/// How deep lists, maps and aliases may nest through references.
const MAX_NESTING: usize = 128;

/// What a named type is, until it has its fields or variants.
pub(super) enum Pending<'d> {
    Struct,
    Alternatives(Alternatives<'d>),
    /// A union of the schema's several JSON types.
    Types,
}

pub(super) struct Resolver<'d> {
    pub(super) table: Table<'d>,
    pub(super) replacements: Replacements<'d>,
    /// The name that is reserved for each component.
    pub(super) components: HashMap<NodeId, Hint>,
    /// `None` while the schema is being lowered.
    pub(super) lowered: HashMap<NodeId, Option<Type>>,
    pub(super) queue: VecDeque<(TypeId, Merged<'d>, Pending<'d>)>,
    pub(super) listed_integers: Vec<ListedIntegers<'d>>,
    /// The schemas to which others can add properties, each with its type.
    pub(super) combined: Vec<(&'d Schema<'d>, Type)>,
    bare_object_as_any: bool,
    nesting: usize,
}

impl<'d> Resolver<'d> {
    pub(super) fn new(
        table: Table<'d>,
        replacements: Replacements<'d>,
        settings: &ModelSettings,
    ) -> Self {
        Self {
            table,
            replacements,
            components: HashMap::new(),
            lowered: HashMap::new(),
            queue: VecDeque::new(),
            listed_integers: Vec::new(),
            combined: Vec::new(),
            bare_object_as_any: settings.bare_object_as_any,
            nesting: 0,
        }
    }

    pub(super) fn type_of(&mut self, schema: &'d Schema<'d>, hint: &Hint) -> Type {
        match self.lowered.get(&schema.id()) {
            Some(Some(ty)) => return ty.clone(),
            None if self.nesting < MAX_NESTING => {}
            _ => {
                if self.table.reader.resolve(schema.node).is_some() {
                    let message = "this schema contains itself with no object in between, so there it is `serde_json::Value`";
                    let remedy = "let it recur through a property of an object";
                    self.table.warn(schema.node, message, remedy);
                }
                return Type::Any;
            }
        }
        self.lowered.insert(schema.id(), None);
        self.nesting += 1;
        let reserved = self.components.get(&schema.id()).cloned();
        let own = reserved.or_else(|| self.table.naming.by_title(schema, hint));
        let hint = own.unwrap_or_else(|| hint.clone());
        let ty = match schema.sole_base() {
            Some(base) => {
                let referred = schema.target().map(|_| Hint::new(schema.target_name()));
                let is_nullable = schema.merged().is_nullable() || schema.flag(Keyword::Nullable);
                let ty = self.type_of(base, referred.as_ref().unwrap_or(&hint));
                ty.nullable_if(is_nullable)
            }
            None => self.type_of_merged(&schema.merged(), &hint),
        };
        let ty = (self.replacements).of_component(&mut self.table, schema, ty, &hint);
        if schema.is_combined() {
            self.combined.push((schema, ty.clone()));
        }
        self.nesting -= 1;
        self.lowered.insert(schema.id(), Some(ty.clone()));
        ty
    }

    pub(super) fn type_of_merged(&mut self, merged: &Merged<'d>, hint: &Hint) -> Type {
        use JsonType::{Integer, Number};
        let ty = match (merged.alternatives(), &merged.types()[..]) {
            (Some(list), _) => self.type_of_alternatives(merged, list, hint),
            (None, [JsonType::Object]) if self.bare_object_as_any && merged.is_bare() => Type::Any,
            (None, []) => self.or_replacement(merged, Type::Any),
            (None, [only]) => self.type_of_one(*only, merged, hint),
            (None, [Integer, Number] | [Number, Integer]) => {
                self.or_replacement(merged, Type::Number)
            }
            (None, _) if self.replacements.covers_all_types(merged) => {
                self.or_replacement(merged, Type::Any)
            }
            (None, _) => self.enqueue(merged, Pending::Types, hint),
        };
        ty.nullable_if(merged.is_nullable())
    }

    fn type_of_alternatives(
        &mut self,
        merged: &Merged<'d>,
        list: Alternatives<'d>,
        hint: &Hint,
    ) -> Type {
        let ty = match Choice::new(merged, list) {
            Choice::TooMany => {
                let most = Choice::MAX_COMBINATIONS;
                let message = format!(
                    "with the other lists of its schema this makes over {most} combinations, so the value is `serde_json::Value`"
                );
                let remedy = "put each choice in a property of its own";
                self.table.warn(list.node, message, remedy);
                Type::Any
            }
            Choice::OnlyNull => Type::Any,
            Choice::Sole(only) => self.type_of(only, hint),
            Choice::Same(same) => self.type_of_merged(&same, hint),
            Choice::ListedStrings(each) => {
                enums::define_strings(&mut self.table, merged, &each, hint)
            }
            Choice::Strings(each) => {
                let (ty, format) = (string_type(&each[0]), each[0].text(Format));
                match each.iter().all(|it| it.text(Format) == format) {
                    true => self.or_replacement(&each[0], ty),
                    false => ty,
                }
            }
            Choice::Union => self.enqueue(merged, Pending::Alternatives(list), hint),
        };
        ty.nullable_if(list.each().any(|it| it.merged().is_nullable()))
    }

    /// The type of a schema's values that are of one JSON type.
    pub(super) fn type_of_one(&mut self, json: JsonType, merged: &Merged<'d>, hint: &Hint) -> Type {
        match json {
            JsonType::Null => Type::Any,
            JsonType::Boolean => Type::Boolean,
            JsonType::Integer => self.type_of_integer(merged, hint),
            JsonType::Number => self.or_replacement(merged, Type::Number),
            JsonType::String if merged.values().is_some_and(|it| !it.texts().is_empty()) => {
                enums::define_strings(&mut self.table, merged, std::slice::from_ref(merged), hint)
            }
            JsonType::String => self.or_replacement(merged, string_type(merged)),
            JsonType::Array => Type::List(Box::new(self.type_of_items(merged, hint))),
            JsonType::Object if merged.properties().is_empty() && !merged.is_closed() => {
                let values = self.type_of_others(merged, hint);
                Type::Map(Box::new(values.unwrap_or(Type::Any)))
            }
            JsonType::Object => self.enqueue(merged, Pending::Struct, hint),
        }
    }

    fn type_of_integer(&mut self, merged: &Merged<'d>, hint: &Hint) -> Type {
        let format = merged.text(Format).and_then(IntegerFormat::named);
        let own = integer_name(format.unwrap_or(IntegerFormat::DEFAULT));
        let ty = self.or_replacement(merged, Type::Integer(own));
        // JavaScript tools round the greatest `i64` up, and mean no more than it. A double does too.
        let is_large = |text: &str| text.parse().is_ok_and(|most: f64| most > i64::MAX as f64);
        if let (Type::Integer("i64"), Some(maximum)) = (&ty, merged.written(Keyword::Maximum))
            && maximum.as_text().is_some_and(is_large)
        {
            let message = "this integer is an `i64`, which cannot reach its `maximum`";
            (self.table).warn(maximum, message, "give it `format: uint64`");
        }
        if let (Type::Integer(integer), true) = (&ty, merged.has(Keyword::Enum)) {
            self.listed_integers.push(ListedIntegers {
                integer,
                merged: merged.clone(),
                hint: hint.clone(),
            });
        }
        ty
    }

    fn type_of_items(&mut self, merged: &Merged<'d>, hint: &Hint) -> Type {
        if let Some(tuple) = merged.tuple() {
            let message = "the items of a tuple are `serde_json::Value`";
            let remedy = "use an object, or one schema for all items";
            self.table.warn(tuple, message, remedy);
            return Type::Any;
        }
        let items = merged.inner(Keyword::Items);
        items.map_or(Type::Any, |items| self.type_of(items, &hint.and("item")))
    }

    /// The type of the members that are not properties, if the schema describes any.
    pub(super) fn type_of_others(&mut self, merged: &Merged<'d>, hint: &Hint) -> Option<Type> {
        if let Some(patterns) = merged.written(Keyword::PatternProperties) {
            let message = "members that `patternProperties` describes are `serde_json::Value`";
            let remedy = "use `additionalProperties`, with `propertyNames` for the pattern";
            self.table.warn(patterns, message, remedy);
            return Some(Type::Any);
        }
        let others = merged.inner(AdditionalProperties);
        let others = others.or(merged.inner(Keyword::UnevaluatedProperties))?;
        (!others.is_false()).then(|| self.type_of(others, &hint.and("value")))
    }

    /// The user's type for the schema's format, or else `own`.
    fn or_replacement(&mut self, merged: &Merged<'d>, own: Type) -> Type {
        self.replacements.of_format(&mut self.table, merged, own)
    }

    fn enqueue(&mut self, merged: &Merged<'d>, pending: Pending<'d>, hint: &Hint) -> Type {
        let placeholder = Kind::Union(Vec::new());
        let id = (self.table).define(hint, docs::of_merged(merged), placeholder);
        self.queue.push_back((id, merged.clone(), pending));
        Type::Named(id)
    }
}
