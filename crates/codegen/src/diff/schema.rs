//! What a schema admits, however it is spelled: in 3.0 or 3.1, in place or through `$ref` and `allOf`.

use std::collections::HashSet;
use std::fmt;

use indexmap::{IndexMap, IndexSet};

use super::view::{View, type_names};
use crate::diagnostics::Span;
use crate::document::{Node, NodeId, Reader, Value};

/// How many combinations of a schema's `oneOf` and `anyOf` lists are tried. Past this, its
/// alternatives are not compared.
const MAX_CHOICES: usize = 2048;

/// The schema `true`, which is used where a document gives no schema.
pub(super) static ANYTHING: Node = Node {
    span: Span {
        file: 0,
        line: 0,
        column: 0,
    },
    home: 0,
    value: Value::Bool(true),
};

/// A set of JSON types other than `null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Types(u8);

impl Types {
    pub(super) const NONE: Self = Self(0);
    pub(super) const INTEGER: Self = Self(0b1);
    pub(super) const NUMBER: Self = Self(0b11);
    pub(super) const STRING: Self = Self(0b100);
    pub(super) const ARRAY: Self = Self(0b1000);
    pub(super) const OBJECT: Self = Self(0b1_0000);
    pub(super) const ANY: Self = Self(0b11_1111);
    const NAMED: [(&str, Self); 6] = [
        ("number", Self::NUMBER),
        ("integer", Self::INTEGER),
        ("string", Self::STRING),
        ("array", Self::ARRAY),
        ("object", Self::OBJECT),
        ("boolean", Self(0b10_0000)),
    ];

    fn named<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let known = names
            .into_iter()
            .filter_map(|name| Self::NAMED.iter().find(|(known, _)| *known == name));
        Self(known.fold(0, |all, (_, types)| all | types.0))
    }

    pub(super) fn covers(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Each type on its own; `number` includes `integer`.
    fn each(self) -> impl Iterator<Item = (&'static str, Self)> {
        let is_implied = move |one| one == Self::INTEGER && self.covers(Self::NUMBER);
        Self::NAMED
            .into_iter()
            .filter(move |(_, one)| self.covers(*one) && !is_implied(*one))
    }
}

impl fmt::Display for Types {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ANY => formatter.write_str("any"),
            Self::NONE => formatter.write_str("nothing"),
            _ => formatter.write_str(
                &self
                    .each()
                    .map(|(name, _)| name)
                    .collect::<Vec<_>>()
                    .join(" or "),
            ),
        }
    }
}

/// Identifies a schema within one document: the nodes that it is made of, and its type if it is a
/// single alternative.
pub(super) type Identity = (Vec<NodeId>, Option<Types>);

#[derive(Clone)]
pub(super) struct Schema<'d> {
    reader: Reader<'d>,
    view: View<'d>,
    /// The schemas that a value must all fit, without those that have only `$ref` or `allOf`.
    pub(super) parts: Vec<&'d Node>,
    /// Schemas that add only notes and no rules, such as a 3.0 `$ref` with a description beside it.
    note_parts: Vec<&'d Node>,
    /// Set once this is a single alternative.
    pub(super) form: Option<Form<'d>>,
}

/// One alternative of a schema, other than `null`. `type: [string, integer]` has two.
#[derive(Clone)]
pub(super) struct Form<'d> {
    pub(super) types: Types,
    /// The values that `enum` and `const` allow, each as JSON text.
    pub(super) values: Option<IndexSet<String>>,
    /// The item of `oneOf` or `anyOf` that it comes from, if any.
    pub(super) written: Option<&'d Node>,
}

/// All the alternatives of a schema.
pub(super) struct Forms<'d> {
    pub(super) each: Vec<Schema<'d>>,
    pub(super) nullable: bool,
}

pub(super) struct Field<'d> {
    pub(super) schema: Schema<'d>,
    pub(super) required: bool,
    /// False for a name that only `required` mentions.
    pub(super) described: bool,
}

impl<'d> Schema<'d> {
    /// The schema that admits only what every one of the `written` schemas admits.
    pub(super) fn new(reader: Reader<'d>, written: impl IntoIterator<Item = &'d Node>) -> Self {
        let mut written = written.into_iter();
        let first = written.next().unwrap_or(&ANYTHING);
        let start = Self::of(reader, View::new(reader, first), &[], first);
        written.fold(start, |schema, more| {
            Self::of(
                reader,
                schema.view.and(reader, more),
                &schema.note_parts,
                more,
            )
        })
    }

    fn of(reader: Reader<'d>, view: View<'d>, note_parts: &[&'d Node], latest: &'d Node) -> Self {
        let says_something = |node: &&Node| {
            node.as_text() == Some("false")
                || node
                    .members()
                    .any(|(key, _)| !matches!(key, "$ref" | "allOf"))
        };
        let parts = view.parts.iter().copied().filter(says_something).collect();
        let note_part = Some(latest)
            .filter(|node| !reader.is_3_1 && node.has("$ref"))
            .filter(says_something);
        Self {
            reader,
            view,
            parts,
            note_parts: note_parts.iter().copied().chain(note_part).collect(),
            form: None,
        }
    }

    pub(super) fn identity(&self) -> Identity {
        (
            self.annotated().map(Node::id).collect(),
            self.form.as_ref().map(|form| form.types),
        )
    }

    /// Every schema that this is made of, the most specific first.
    pub(super) fn most_specific_first(&self) -> impl Iterator<Item = &'d Node> {
        self.view.parts.iter().rev().copied()
    }

    /// Every schema whose descriptions and other notes apply to this one.
    pub(super) fn annotated(&self) -> impl Iterator<Item = &'d Node> {
        self.parts.iter().chain(&self.note_parts).copied()
    }

    /// A keyword's value in each part that has it.
    pub(super) fn all(&self, keyword: &str) -> impl Iterator<Item = &'d Node> {
        self.parts.iter().filter_map(move |part| part.get(keyword))
    }

    /// A keyword, from the most specific schema that has it.
    pub(super) fn last(&self, keyword: &str) -> Option<&'d Node> {
        self.all(keyword).last()
    }

    pub(super) fn flag(&self, keyword: &str) -> bool {
        self.annotated().any(|part| part.flag(keyword))
    }

    /// The schema of an array's items, or of an object's other members.
    pub(super) fn inner(&self, keyword: &str) -> Self {
        Self::new(self.reader, self.all(keyword))
    }

    pub(super) fn types(&self) -> Types {
        if let Some(form) = &self.form {
            return form.types;
        }
        let declared = self
            .all("type")
            .map(|declared| Types::named(type_names(declared)));
        match declared.reduce(|all, one| Types(all.0 & one.0)) {
            _ if self.is_false() || self.view.is_only_null() => Types::NONE,
            Some(types) if types != Types::NONE => types,
            // Where the parts' types contradict each other, take the type that the generator takes.
            _ => Some(Types::named(self.view.types()))
                .filter(|&it| it != Types::NONE)
                .unwrap_or(Types::ANY),
        }
    }

    pub(super) fn is_false(&self) -> bool {
        self.parts
            .iter()
            .any(|part| part.as_text() == Some("false"))
    }

    pub(super) fn values(&self) -> Option<IndexSet<String>> {
        if let Some(form) = &self.form {
            return form.values.clone();
        }
        let is_string = self.last("type").and_then(Node::as_str) == Some("string");
        let text = |value: &Node| match (value.as_text(), value.as_number()) {
            (Some(text), _) if is_string => serde_json::Value::from(text).to_string(),
            (_, Some(number)) if number.is_f64() => number.as_f64().unwrap_or_default().to_string(),
            _ => value.to_json().to_string(),
        };
        let lists = self
            .all("enum")
            .map(Node::items)
            .chain(self.all("const").map(std::slice::from_ref));
        lists
            .filter(|list| !list.is_empty())
            .map(|list| {
                list.iter()
                    .filter(|value| !value.is_null())
                    .map(text)
                    .collect::<IndexSet<_>>()
            })
            .reduce(|all, one| &all & &one)
    }

    pub(super) fn fields(&self) -> IndexMap<&'d str, Field<'d>> {
        let mut properties = self.view.properties();
        let required: HashSet<_> = self.view.required().collect();
        self.view
            .required()
            .for_each(|name| _ = properties.entry(name).or_default());
        let field = |(name, schemas): (_, Vec<_>)| {
            let (required, described) = (required.contains(name), !schemas.is_empty());
            (
                name,
                Field {
                    schema: Self::new(self.reader, schemas),
                    required,
                    described,
                },
            )
        };
        properties.into_iter().map(field).collect()
    }

    /// Every combination of the schema's `oneOf`, `anyOf` and types, or `None` if there are too many.
    pub(super) fn forms(&self) -> Option<Forms<'d>> {
        let mut forms = Forms {
            each: Vec::new(),
            nullable: false,
        };
        let mut pending = vec![(self.clone(), None)];
        for _ in 0..MAX_CHOICES {
            let Some((schema, written)) = pending.pop() else {
                return Some(forms);
            };
            let Some(list) = schema.view.alternatives(self.reader) else {
                forms.add(schema, written);
                continue;
            };
            pending.extend(
                list.items()
                    .iter()
                    .take(MAX_CHOICES)
                    .rev()
                    .map(|alternative| {
                        let view = schema.view.choosing(self.reader, list, alternative);
                        (
                            Self::of(self.reader, view, &schema.note_parts, alternative),
                            Some(alternative),
                        )
                    }),
            );
        }
        None
    }
}

impl<'d> Forms<'d> {
    fn add(&mut self, schema: Schema<'d>, written: Option<&'d Node>) {
        let (all_types, values) = (schema.types(), schema.values());
        self.nullable |=
            schema.view.is_nullable() || schema.flag("nullable") || all_types == Types::ANY;
        let each: Vec<_> = match all_types {
            Types::ANY => vec![all_types],
            _ => all_types.each().map(|(_, one)| one).collect(),
        };
        for types in each {
            // `oneOf: [{const: a}, {const: b}]` means `enum: [a, b]`, so it becomes one alternative.
            let enumeration = self.each.iter_mut().find_map(|other| {
                let form = other.form.as_mut().filter(|form| form.types == types)?;
                Some((form.values.as_mut()?, &mut other.note_parts))
            });
            match (enumeration, &values) {
                (Some((all, note_parts)), Some(values)) => {
                    all.extend(values.iter().cloned());
                    note_parts.extend(schema.parts.last());
                }
                _ => {
                    let form = Some(Form {
                        types,
                        values: values.clone(),
                        written,
                    });
                    self.each.push(Schema {
                        form,
                        ..schema.clone()
                    });
                }
            }
        }
    }
}
