//! Gives each schema its Rust type.
//!
//! Structs and unions get their names at once and their insides later, from a queue, so that neither
//! a recursive schema nor a long chain of them deepens the stack.

use std::collections::{HashMap, VecDeque};

use super::view::{View, is_file, sole_base};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Definition, Definitions, EnumValue, Kind, Type, TypeId};
use crate::names::{PRELUDE, Scope};

/// How deep lists, maps and aliases may nest through references.
const MOST_NESTING: usize = 128;

/// What to call the type of a schema, should it need a name.
#[derive(Clone, Debug)]
pub(super) struct Hint {
    name: String,
    owner: String,
    /// Whether the name is already this schema's, as a component's is.
    claimed: bool,
}

impl Hint {
    pub(super) fn new(owner: &str) -> Self {
        Self {
            name: owner.to_owned(),
            owner: owner.to_owned(),
            claimed: false,
        }
    }

    /// For a schema inside this one.
    pub(super) fn and(&self, word: &str) -> Self {
        Self {
            name: format!("{} {word}", self.name),
            owner: self.owner.clone(),
            claimed: false,
        }
    }
}

enum Pending<'d> {
    Struct(View<'d>),
    Union(View<'d>, Option<&'d Node>),
}

pub(super) struct Types<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) definitions: Definitions,
    names: Scope,
    components: HashMap<NodeId, Hint>,
    /// The components in the document's order, until `define_components` takes them.
    undefined: Vec<(&'d Node, Hint)>,
    /// `None` while the schema is being lowered.
    lowered: HashMap<NodeId, Option<Type>>,
    /// The types of properties that several schemas shape together.
    pub(super) merged: HashMap<Vec<NodeId>, Type>,
    nesting: usize,
    queue: VecDeque<(TypeId, Hint, Pending<'d>)>,
}

impl<'d> Types<'d> {
    /// Reserves the names of the components, so that no other type takes one.
    pub(super) fn new(reader: Reader<'d>, components: &[(&str, &'d Node)]) -> Self {
        let mut types = Self {
            reader,
            definitions: Definitions::default(),
            names: Scope::new(&[PRELUDE, &["Bytes", "ProblemType"]], "model"),
            components: HashMap::new(),
            undefined: Vec::new(),
            lowered: HashMap::new(),
            merged: HashMap::new(),
            nesting: 0,
            queue: VecDeque::new(),
        };
        for (key, schema) in components {
            let hint = Hint {
                claimed: true,
                ..Hint::new(&types.names.pascal(key))
            };
            // A component that only points into another file lends that schema its name.
            let elsewhere = sole_base(reader, schema).filter(|base| base.home != schema.home);
            for named in elsewhere.into_iter().chain([*schema]) {
                types
                    .components
                    .entry(named.id())
                    .or_insert_with(|| hint.clone());
            }
            types.undefined.push((schema, hint));
        }
        types
    }

    /// Gives each component a type or an alias of its own name: all of them, or `only_reached` ones.
    pub(super) fn define_components(&mut self, only_reached: bool) {
        for (schema, hint) in std::mem::take(&mut self.undefined) {
            if only_reached && !self.lowered.contains_key(&schema.id()) {
                continue;
            }
            let ty = self.type_of(schema, &hint);
            if ty
                .held()
                .is_none_or(|id| self.definitions[id].name != hint.name)
            {
                self.define(&hint, docs(self.reader, schema), Kind::Alias(ty));
            }
        }
        self.drain();
    }

    /// A schema's type, with everything that it reaches defined.
    pub(super) fn complete_type_of(&mut self, schema: &'d Node, hint: &Hint) -> Type {
        let ty = self.type_of(schema, hint);
        self.drain();
        ty
    }

    fn drain(&mut self) {
        while let Some((id, hint, pending)) = self.queue.pop_front() {
            self.definitions[id].kind = match pending {
                Pending::Struct(view) => self.lower_struct(&view, &hint),
                Pending::Union(view, list) => self.lower_union(&view, list, &hint),
            };
        }
    }

    pub(super) fn type_of(&mut self, schema: &'d Node, hint: &Hint) -> Type {
        match self.lowered.get(&schema.id()) {
            Some(Some(ty)) => return ty.clone(),
            None if self.nesting < MOST_NESTING => {}
            _ => {
                if self.reader.resolve(schema).is_none() {
                    return Type::Any;
                }
                let message = "this schema contains itself with no object in between, so there it is `serde_json::Value`";
                self.reader.warn(
                    schema,
                    message,
                    "let it recur through a property of an object",
                );
                return Type::Any;
            }
        }
        self.lowered.insert(schema.id(), None);
        self.nesting += 1;
        let hint = self.components.get(&schema.id()).unwrap_or(hint).clone();
        let ty = match sole_base(self.reader, schema) {
            Some(base) => {
                let hint = self
                    .reader
                    .target(schema)
                    .map_or(hint, |_| Hint::new(referred_name(schema)));
                let own = View::new(self.reader, schema).is_nullable() || schema.flag("nullable");
                self.type_of(base, &hint).nullable_if(own)
            }
            None => self.type_of_view(&View::new(self.reader, schema), &hint),
        };
        self.nesting -= 1;
        self.lowered.insert(schema.id(), Some(ty.clone()));
        ty
    }

    pub(super) fn type_of_view(&mut self, view: &View<'d>, hint: &Hint) -> Type {
        let ty = match (view.alternatives(self.reader), &view.types()[..]) {
            (Some(list), _) => self.type_of_alternatives(view, list, hint),
            (None, []) => Type::Any,
            (None, [name]) => self.type_named(name, view, hint),
            (None, ["integer", "number"] | ["number", "integer"]) => Type::Number,
            (None, _) => self.queue_union(view, None, hint),
        };
        ty.nullable_if(view.is_nullable())
    }

    /// The type of a schema's values that are of one JSON type.
    pub(super) fn type_named(&mut self, json_type: &str, view: &View<'d>, hint: &Hint) -> Type {
        match json_type {
            "boolean" => Type::Boolean,
            "integer"
                if view.text("maximum").is_some_and(|most| {
                    most.parse::<i64>().is_err() && most.parse::<u64>().is_ok()
                }) =>
            {
                Type::Integer("u64")
            }
            "integer" => {
                Type::Integer(integer_type(view.text("format")).map_or("i64", |(name, ..)| name))
            }
            "number" => Type::Number,
            "string"
                if view
                    .values()
                    .is_some_and(|values| values.iter().any(|value| value.as_text().is_some())) =>
            {
                self.define_enum(view, std::slice::from_ref(view), hint)
            }
            "string" => self.string_type(view),
            "array" => {
                if let Some(tuple) = view
                    .get("prefixItems")
                    .or(view.get("items").filter(|items| items.is_array()))
                {
                    let message = "the items of a tuple are `serde_json::Value`";
                    self.reader
                        .warn(tuple, message, "use an object, or one schema for all items");
                    return Type::List(Box::new(Type::Any));
                }
                let item = view
                    .get("items")
                    .map(|items| self.type_of(items, &hint.and("item")));
                Type::List(Box::new(item.unwrap_or(Type::Any)))
            }
            _ if view.properties().is_empty()
                && view.text("additionalProperties") != Some("false") =>
            {
                Type::Map(Box::new(
                    self.type_of_others(view, hint).unwrap_or(Type::Any),
                ))
            }
            _ => self.enqueue(view, hint, Pending::Struct(view.clone())),
        }
    }

    /// The type of the members that are not properties, if the schema invites any.
    pub(super) fn type_of_others(&mut self, view: &View<'d>, hint: &Hint) -> Option<Type> {
        if let Some(patterns) = view.get("patternProperties") {
            let message = "members that `patternProperties` describes are `serde_json::Value`";
            self.reader.warn(
                patterns,
                message,
                "use `additionalProperties`, with `propertyNames` for the pattern",
            );
            return Some(Type::Any);
        }
        let others = view
            .get("additionalProperties")
            .or(view.get("unevaluatedProperties"))
            .filter(|others| others.as_text() != Some("false"))?;
        Some(self.type_of(others, &hint.and("value")))
    }

    pub(super) fn string_type(&self, view: &View<'d>) -> Type {
        match view.text("format") {
            Some("uuid") => Type::Uuid,
            Some("date") => Type::Date,
            _ if view.parts.iter().any(|part| is_file(part)) => Type::File,
            Some("date-time") => Type::DateTime(view.get("x-second-digits").and_then(|digits| {
                let count = digits
                    .as_text()
                    .and_then(|text| text.parse().ok())
                    .filter(|count| [0, 3, 6, 9].contains(count));
                if count.is_none() {
                    self.reader.error(
                        digits,
                        "`x-second-digits` is not 0, 3, 6 or 9",
                        "use one of those",
                    );
                }
                count
            })),
            _ => Type::String,
        }
    }

    /// One enum of the strings that any of the alternatives allows.
    pub(super) fn define_enum(
        &mut self,
        view: &View<'d>,
        alternatives: &[View<'d>],
        hint: &Hint,
    ) -> Type {
        let mut names = Scope::new(&[&["Self", "Unknown"]], "value");
        let mut seen = std::collections::HashSet::new();
        let mut values = Vec::new();
        for alternative in alternatives {
            let own = alternative.values().unwrap_or_default();
            let given_names = alternative
                .get("x-enum-varnames")
                .map_or(&[][..], Node::items);
            let docs = alternative
                .text("description")
                .filter(|text| own.len() == 1 && Some(*text) != view.text("description"));
            for (index, value) in own.iter().enumerate() {
                if let Some(text) = value.as_text().filter(|text| seen.insert(*text)) {
                    let name = names.pascal(
                        given_names
                            .get(index)
                            .and_then(Node::as_text)
                            .unwrap_or(text),
                    );
                    values.push(EnumValue {
                        name,
                        wire_name: text.to_owned(),
                        docs: docs.unwrap_or_default().to_owned(),
                    });
                }
            }
        }
        Type::Named(self.define(hint, view_docs(view), Kind::Enum(values)))
    }

    /// A union of the alternatives in a list, or else of the schema's several types.
    pub(super) fn queue_union(
        &mut self,
        view: &View<'d>,
        list: Option<&'d Node>,
        hint: &Hint,
    ) -> Type {
        self.enqueue(view, hint, Pending::Union(view.clone(), list))
    }

    fn enqueue(&mut self, view: &View<'d>, hint: &Hint, pending: Pending<'d>) -> Type {
        let id = self.define(hint, view_docs(view), Kind::Union(Vec::new()));
        let inside = Hint {
            name: self.definitions[id].name.clone(),
            ..hint.and("")
        };
        self.queue.push_back((id, inside, pending));
        Type::Named(id)
    }

    pub(super) fn define(&mut self, hint: &Hint, docs: String, kind: Kind) -> TypeId {
        let name = if hint.claimed {
            hint.name.clone()
        } else {
            self.names.pascal(&hint.name)
        };
        self.definitions.0.push(Definition {
            name,
            owner: hint.owner.clone(),
            docs,
            kind,
        });
        TypeId(self.definitions.0.len() - 1)
    }
}

/// The Rust type of an integer format, and its least and greatest values.
pub(super) fn integer_type(format: Option<&str>) -> Option<(&'static str, i64, u64)> {
    Some(match format? {
        "int8" => ("i8", i8::MIN.into(), i8::MAX as u64),
        "int16" => ("i16", i16::MIN.into(), i16::MAX as u64),
        "int32" => ("i32", i32::MIN.into(), i32::MAX as u64),
        "int64" => ("i64", i64::MIN, i64::MAX as u64),
        "uint8" => ("u8", 0, u8::MAX.into()),
        "uint16" => ("u16", 0, u16::MAX.into()),
        "uint32" => ("u32", 0, u32::MAX.into()),
        "uint64" | "uint" => ("u64", 0, u64::MAX),
        _ => return None,
    })
}

/// What a `$ref` calls its target: the last step of the pointer, or the file's stem.
pub(super) fn referred_name(schema: &Node) -> &str {
    let reference = schema
        .text("$ref")
        .unwrap_or_default()
        .trim_end_matches(['#', '/']);
    let last = reference.rsplit('/').next().unwrap_or_default();
    if reference.contains('#') {
        last
    } else {
        last.split('.').next().unwrap_or_default()
    }
}

/// A schema's own description, or else the one that it inherits.
pub(super) fn docs(reader: Reader<'_>, schema: &Node) -> String {
    match schema.text("description") {
        Some(own) => super::described(own, schema),
        None => view_docs(&View::new(reader, schema)),
    }
}

fn view_docs(view: &View<'_>) -> String {
    let text = view
        .text("description")
        .or(view.text("title"))
        .unwrap_or_default();
    view.parts
        .last()
        .map_or_else(String::new, |schema| super::described(text, schema))
}
