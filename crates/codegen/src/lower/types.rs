//! Gives each schema its Rust type.
//!
//! A struct or union gets its name at once, but its fields or variants later, from a queue. So neither
//! a recursive schema nor a long chain of schemas deepens the stack.

use std::collections::{HashMap, VecDeque};

use super::replacements::Replacements;
use super::subtypes::Families;
use super::view::{View, is_file, sole_base};
use crate::document::{Node, NodeId, Reader};
use crate::ir::{Definition, Definitions, Kind, Tag, Type, TypeId};
use crate::names::{PRELUDE, Scope, type_name};

/// How deep lists, maps and aliases may nest through references.
const MAX_NESTING: usize = 128;

/// What to call the type of a schema, should it need a name.
#[derive(Clone, Debug)]
pub(super) struct Hint {
    name: String,
    owner: String,
    /// Whether the name was reserved for this schema, as a component's is. If not, `define` makes
    /// it unique.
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

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The hint for a schema inside this one: `Pet` and `owner` give `PetOwner`.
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
    /// The type of each property that several members of an `allOf` describe, by those schemas, so
    /// that it is defined only once.
    pub(super) merged: HashMap<Vec<NodeId>, Type>,
    pub(super) replacements: Replacements<'d>,
    /// The discriminators of structs, that is, of schemas with no `oneOf`.
    pub(super) base_discriminators: Vec<&'d Node>,
    /// The integers that have an `enum`, each with its Rust type.
    pub(super) integer_enums: Vec<(&'static str, View<'d>, Hint)>,
    /// The unions that come from an `anyOf`.
    pub(super) any_of: Vec<TypeId>,
    /// The schemas that combine others, each with its type.
    combined: Vec<(&'d Node, Type)>,
    /// The `oneOf` or `anyOf` list of each union that has one.
    pub(super) lists: HashMap<TypeId, &'d Node>,
    nesting: usize,
    queue: VecDeque<(TypeId, Hint, Pending<'d>)>,
}

impl<'d> Types<'d> {
    /// Reserves the names of the components, so that no other type takes one.
    pub(super) fn new(
        reader: Reader<'d>,
        components: &[(&str, &'d Node)],
        replacements: Replacements<'d>,
    ) -> Self {
        let mut types = Self {
            reader,
            definitions: Definitions::default(),
            names: Scope::new(&[PRELUDE, &["Bytes", "ProblemType"]], "model"),
            components: HashMap::new(),
            undefined: Vec::new(),
            lowered: HashMap::new(),
            merged: HashMap::new(),
            replacements,
            base_discriminators: Vec::new(),
            integer_enums: Vec::new(),
            any_of: Vec::new(),
            combined: Vec::new(),
            lists: HashMap::new(),
            nesting: 0,
            queue: VecDeque::new(),
        };
        for (key, schema) in components {
            let hint = Hint {
                claimed: true,
                ..Hint::new(&types.names.pascal(key))
            };
            // With `Pet: { $ref: pet.yaml }`, the schema in `pet.yaml` is named `Pet` too.
            let elsewhere = sole_base(reader, schema).filter(|base| base.home != schema.home);
            for named in elsewhere.into_iter().chain([*schema]) {
                types
                    .components
                    .entry(named.id())
                    .or_insert_with(|| hint.clone());
            }
            let replaced = &mut types.replacements.components;
            if let Some((target, &with)) = elsewhere.zip(replaced.get(&schema.id())) {
                replaced.insert(target.id(), with);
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

    /// Keeps the types that are defined from now on from taking the name of a stubs' trait or request,
    /// which programs import beside the models.
    pub(super) fn avoid_names_of(&mut self, tags: &[Tag]) {
        for tag in tags {
            self.names.take(tag.trait_name.clone());
            for operation in &tag.operations {
                self.names.take(type_name(&operation.name));
            }
        }
    }

    /// Completes the definitions, once every operation is lowered.
    ///
    /// The enums of subtypes and of integers get their names last, so they never take a model's.
    pub(super) fn finish(mut self, families: &Families<'d>) -> Definitions {
        self.define_subtype_enums(families);
        self.define_components(true);
        self.define_integer_enums();
        self.replacements.warn_of_unused_formats(self.reader);
        super::dropped::warn(&self, &self.combined);
        let clashes = super::tags::complete(&mut self.definitions);
        for list in clashes.iter().filter_map(|union| self.lists.get(union)) {
            let message =
                "a union in this list has other tags elsewhere, and sends and reads only those";
            self.warn(
                list,
                message,
                "list that union's alternatives here in its place",
            );
        }
        super::unions::find_overlaps(&mut self.definitions, &self.any_of);
        super::recursion::box_cycles(&mut self.definitions);
        self.definitions
    }

    /// The name of a schema that is lowered, if it is a component or has a struct or enum of its own.
    pub(super) fn hint_of(&self, schema: &Node) -> Option<Hint> {
        let ty = self.lowered.get(&schema.id())?.as_ref()?;
        self.components.get(&schema.id()).cloned().or_else(|| {
            let definition = &self.definitions[ty.held()?];
            Some(Hint {
                name: definition.name.clone(),
                ..Hint::new(&definition.owner)
            })
        })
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
                Pending::Union(view, list) => self.lower_union(id, &view, list, &hint),
            };
        }
    }

    pub(super) fn type_of(&mut self, schema: &'d Node, hint: &Hint) -> Type {
        match self.lowered.get(&schema.id()) {
            Some(Some(ty)) => return ty.clone(),
            None if self.nesting < MAX_NESTING => {}
            _ => {
                if self.reader.resolve(schema).is_none() {
                    return Type::Any;
                }
                let message = "this schema contains itself with no object in between, so there it is `serde_json::Value`";
                self.warn(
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
        let mut ty = match sole_base(self.reader, schema) {
            Some(base) => {
                let hint = self
                    .reader
                    .target(schema)
                    .map_or(hint.clone(), |_| Hint::new(referred_name(schema)));
                let own = View::new(self.reader, schema).is_nullable() || schema.flag("nullable");
                self.type_of(base, &hint).nullable_if(own)
            }
            None => self.type_of_view(&View::new(self.reader, schema), &hint),
        };
        if let Some(&with) = self.replacements.components.get(&schema.id()) {
            ty = self.replace_component(ty, &hint, with);
        }
        if super::dropped::is_combined(schema) {
            self.combined.push((schema, ty.clone()));
        }
        self.nesting -= 1;
        self.lowered.insert(schema.id(), Some(ty.clone()));
        ty
    }

    pub(super) fn type_of_view(&mut self, view: &View<'d>, hint: &Hint) -> Type {
        let ty = match (view.alternatives(self.reader), &view.types()[..]) {
            (Some(list), _) => self.type_of_alternatives(view, list, hint),
            (None, []) => self.replace_format(Type::Any, view),
            (None, [name]) => self.type_named(name, view, hint),
            (None, ["integer", "number"] | ["number", "integer"]) => {
                self.replace_format(Type::Number, view)
            }
            (None, _) if self.replaces_all_types(view) => self.replace_format(Type::Any, view),
            (None, _) => self.queue_union(view, None, hint),
        };
        ty.nullable_if(view.is_nullable())
    }

    /// The type of a schema's values that are of one JSON type.
    pub(super) fn type_named(&mut self, json_type: &str, view: &View<'d>, hint: &Hint) -> Type {
        match json_type {
            "boolean" => Type::Boolean,
            "integer" => {
                let integer = integer_type(view.text("format")).map_or("i64", |(name, ..)| name);
                let ty = self.replace_format(Type::Integer(integer), view);
                if ty == Type::Integer("i64") {
                    self.warn_of_large_maximum(view);
                }
                if let (Type::Integer(integer), Some(_)) = (&ty, view.get("enum")) {
                    self.integer_enums
                        .push((integer, view.clone(), hint.clone()));
                }
                ty
            }
            "number" => self.replace_format(Type::Number, view),
            "string"
                if view
                    .values()
                    .is_some_and(|values| values.iter().any(|value| value.as_text().is_some())) =>
            {
                self.define_enum(view, std::slice::from_ref(view), hint)
            }
            "string" => self.replace_format(self.string_type(view), view),
            "array" => {
                if let Some(tuple) = view
                    .get("prefixItems")
                    .or(view.get("items").filter(|items| items.is_array()))
                {
                    let message = "the items of a tuple are `serde_json::Value`";
                    self.warn(tuple, message, "use an object, or one schema for all items");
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

    fn warn_of_large_maximum(&self, view: &View<'d>) {
        // JavaScript tools round the greatest `i64` up, and mean no more than it. A double does too.
        let is_large = |text: &str| text.parse().is_ok_and(|most: f64| most > i64::MAX as f64);
        if let Some(maximum) = view
            .get("maximum")
            .filter(|it| it.as_text().is_some_and(is_large))
        {
            let message = "this integer is an `i64`, which cannot reach its `maximum`";
            self.warn(maximum, message, "give it `format: uint64`");
        }
    }

    /// The type of the members that are not properties, if the schema describes any.
    pub(super) fn type_of_others(&mut self, view: &View<'d>, hint: &Hint) -> Option<Type> {
        if let Some(patterns) = view.get("patternProperties") {
            let message = "members that `patternProperties` describes are `serde_json::Value`";
            self.warn(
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
            replacement: None,
            several: None,
            base: None,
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

/// The name of what a schema's `$ref` leads to.
pub(super) fn referred_name(schema: &Node) -> &str {
    name_in_reference(schema.text("$ref").unwrap_or_default())
}

/// What a reference calls its target: the last step of the pointer, or the file's stem.
pub(super) fn name_in_reference(reference: &str) -> &str {
    let reference = reference.trim_end_matches(['#', '/']);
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

pub(super) fn view_docs(view: &View<'_>) -> String {
    let text = view
        .text("description")
        .or(view.text("title"))
        .unwrap_or_default();
    view.parts
        .last()
        .map_or_else(String::new, |schema| super::described(text, schema))
}
