//! A schema seen whole: with what its `$ref` and `allOf` bring in.

use indexmap::{IndexMap, IndexSet};

use crate::document::{MAX_HOPS, Node, Reader, Value};

pub(crate) const TYPE_NAMES: [&str; 7] = [
    "array", "boolean", "integer", "null", "number", "object", "string",
];

/// Keywords that make a schema a type of its own, rather than a note on another.
const SHAPING: [&str; 8] = [
    "properties",
    "required",
    "items",
    "enum",
    "const",
    "oneOf",
    "anyOf",
    "prefixItems",
];

/// All the schemas that apply to one value. With `Cat: allOf [Pet, …]`, `Pet` comes before `Cat`.
#[derive(Clone, Debug)]
pub(crate) struct View<'d> {
    pub(crate) parts: Vec<&'d Node>,
    /// The `oneOf` and `anyOf` lists from which an alternative has been chosen, or that are set
    /// aside.
    decided: Vec<&'d Node>,
}

impl<'d> View<'d> {
    pub(crate) fn new(reader: Reader<'d>, schema: &'d Node) -> Self {
        Self::of_all(reader, &[schema])
    }

    /// The view of a value that several schemas describe, such as a property that a subtype narrows.
    pub(crate) fn of_all(reader: Reader<'d>, schemas: &[&'d Node]) -> Self {
        let empty = Self {
            parts: Vec::new(),
            decided: Vec::new(),
        };
        schemas
            .iter()
            .fold(empty, |view, more| view.and(reader, more))
    }

    /// This view with one more schema on top.
    pub(crate) fn and(mut self, reader: Reader<'d>, schema: &'d Node) -> Self {
        let mut seen: std::collections::HashSet<_> =
            self.parts.iter().map(|part| part.id()).collect();
        let mut pending = vec![(schema, false)];
        while let Some((node, bases_done)) = pending.pop() {
            if bases_done {
                self.parts.push(node);
            } else if seen.insert(node.id()) {
                let target = reader.target(node);
                if own_keywords_count(reader, node) {
                    pending.push((node, true));
                    pending.extend(
                        node.get("allOf")
                            .map_or(&[][..], Node::items)
                            .iter()
                            .rev()
                            .map(|base| (base, false)),
                    );
                }
                pending.extend(target.map(|target| (target, false)));
            }
        }
        self
    }

    /// This view for one of the alternatives in a `oneOf` or `anyOf` list.
    pub(crate) fn choosing(
        &self,
        reader: Reader<'d>,
        list: &'d Node,
        alternative: &'d Node,
    ) -> Self {
        self.without(list).and(reader, alternative)
    }

    /// This view as if a `oneOf` or `anyOf` list were not there.
    pub(crate) fn without(&self, list: &'d Node) -> Self {
        Self {
            parts: self.parts.clone(),
            decided: [&self.decided[..], &[list]].concat(),
        }
    }

    /// A keyword, from the most specific schema that has it.
    pub(crate) fn get(&self, keyword: &str) -> Option<&'d Node> {
        self.parts.iter().rev().find_map(|part| part.get(keyword))
    }

    pub(crate) fn text(&self, keyword: &str) -> Option<&'d str> {
        self.get(keyword)?.as_text()
    }

    /// The names under `type`, but for `null`; or else the one that other keywords imply.
    pub(crate) fn types(&self) -> Vec<&'static str> {
        // Each `type` narrows the one before it; one that contradicts it is ignored.
        let declared = self
            .parts
            .iter()
            .filter_map(|part| part.get("type"))
            .map(|node| type_names(node).collect::<Vec<_>>());
        let narrows = |own: &[&str], base: &[&str]| {
            own.iter()
                .any(|name| base.contains(name) || (*name == "integer" && base.contains(&"number")))
        };
        if let Some(names) =
            declared.reduce(|base, own| if narrows(&own, &base) { own } else { base })
        {
            return names.into_iter().filter(|name| *name != "null").collect();
        }
        let has = |keywords: &[&str]| keywords.iter().any(|keyword| self.get(keyword).is_some());
        let values = self.values().unwrap_or_default();
        let mut types: Vec<_> = values.iter().filter_map(|value| json_type(value)).collect();
        types.sort_unstable();
        types.dedup();
        match () {
            () if !types.is_empty() => types,
            () if has(&["properties", "additionalProperties"]) => vec!["object"],
            () if has(&["items", "prefixItems"]) => vec!["array"],
            () if has(&["pattern", "minLength", "maxLength"]) => vec!["string"],
            () => Vec::new(),
        }
    }

    /// Whether `nullable`, `type`, `enum` or `const` says that the value may be `null`.
    pub(crate) fn is_nullable(&self) -> bool {
        self.text("nullable") == Some("true")
            || self
                .get("type")
                .is_some_and(|declared| type_names(declared).any(|name| name == "null"))
            || self
                .values()
                .is_some_and(|values| values.iter().any(|value| value.is_null()))
    }

    /// Whether `null` is the only value that the schema admits.
    pub(crate) fn is_only_null(&self) -> bool {
        match self.values() {
            Some(values) => values.iter().all(|value| value.is_null()),
            None => self
                .get("type")
                .is_some_and(|declared| type_names(declared).eq(["null"])),
        }
    }

    /// What `const` or `enum` allows.
    pub(crate) fn values(&self) -> Option<Vec<&'d Node>> {
        self.parts
            .iter()
            .rev()
            .find_map(|part| match part.get("const") {
                Some(value) => Some(vec![value]),
                None => Some(part.get("enum")?.items().iter().collect::<Vec<_>>())
                    .filter(|values| !values.is_empty()),
            })
    }

    /// Each property's schemas, the inherited one first.
    pub(crate) fn properties(&self) -> IndexMap<&'d str, Vec<&'d Node>> {
        let mut properties = IndexMap::<_, Vec<_>>::new();
        for (name, schema) in self
            .parts
            .iter()
            .filter_map(|part| part.get("properties"))
            .flat_map(Node::members)
        {
            properties.entry(name).or_default().push(schema);
        }
        // A property that only `then`, `else` or `dependentSchemas` declares needs a field too.
        for (name, schema) in self
            .conditional_branches()
            .filter_map(|branch| branch.get("properties"))
            .flat_map(Node::members)
        {
            properties.entry(name).or_insert_with(|| vec![schema]);
        }
        properties
    }

    /// The schemas under `then`, `else` and `dependentSchemas`.
    pub(crate) fn conditional_branches(&self) -> impl Iterator<Item = &'d Node> {
        self.parts.iter().flat_map(|part| {
            let dependent = part
                .get("dependentSchemas")
                .into_iter()
                .flat_map(Node::members);
            [part.get("then"), part.get("else")]
                .into_iter()
                .flatten()
                .chain(dependent.map(|(_, schema)| schema))
        })
    }

    pub(crate) fn required(&self) -> impl Iterator<Item = &'d str> {
        self.parts
            .iter()
            .filter_map(|part| part.get("required"))
            .flat_map(Node::items)
            .filter_map(Node::as_text)
    }

    /// The required members that travel in both directions: not those that are `readOnly` or `writeOnly`.
    pub(crate) fn always_present(&self, reader: Reader<'d>) -> Vec<String> {
        let properties = self.properties();
        let is_one_way = |name: &str| {
            let schemas = properties.get(name).map_or(&[][..], Vec::as_slice);
            let view = Self::of_all(reader, schemas);
            ["readOnly", "writeOnly"].into_iter().any(|keyword| {
                view.text(keyword) == Some("true") || schemas.iter().any(|it| it.flag(keyword))
            })
        };
        let names: IndexSet<_> = self.required().filter(|name| !is_one_way(name)).collect();
        names.into_iter().map(str::to_owned).collect()
    }

    /// A `oneOf` or `anyOf` list that is not yet decided. A list that names a part of this view is
    /// decided: Cat extends Pet, and Pet is `oneOf: [Cat, Dog]`, but a Cat has no choice left.
    pub(crate) fn alternatives(&self, reader: Reader<'d>) -> Option<&'d Node> {
        let lists = self
            .parts
            .iter()
            .rev()
            .flat_map(|part| [part.get("oneOf"), part.get("anyOf")])
            .flatten();
        let is_part = |alternative: &Node| {
            reader
                .target(alternative)
                .is_some_and(|target| self.parts.iter().any(|part| part.id() == target.id()))
        };
        lists
            .filter(|list| {
                !list.items().is_empty()
                    && self.decided.iter().all(|decided| decided.id() != list.id())
            })
            .find(|list| !list.items().iter().any(is_part))
    }
}

/// In OpenAPI 3.0 the keywords beside a `$ref` are ignored.
fn own_keywords_count(reader: Reader<'_>, schema: &Node) -> bool {
    reader.is_3_1 || !schema.has("$ref")
}

/// The schema whose Rust type this one shares: the target of its `$ref`, or the only member of its
/// `allOf` that gives a type. `None` if this one has properties, values or alternatives of its own.
pub(crate) fn sole_base<'d>(reader: Reader<'d>, schema: &'d Node) -> Option<&'d Node> {
    if !own_keywords_count(reader, schema) {
        return reader.target(schema);
    }
    let members = schema
        .get("allOf")
        .map_or(&[][..], Node::items)
        .iter()
        .filter(|member| is_shaping(member));
    let mut bases = reader.target(schema).into_iter().chain(members);
    let own_shape = SHAPING.iter().any(|keyword| schema.has(keyword))
        || schema
            .get("additionalProperties")
            .is_some_and(Node::is_object);
    bases
        .next()
        .filter(|_| !own_shape && bases.next().is_none())
}

/// The schema itself, or for a mere reference the schema that it leads to. Reports no broken reference.
pub(super) fn definition<'d>(reader: Reader<'d>, schema: &'d Node) -> &'d Node {
    let target = |node: &&'d Node| {
        reader.named_by(node.get("$ref")?)?;
        sole_base(reader, node)
    };
    let chain = std::iter::successors(Some(schema), target).take(MAX_HOPS);
    chain.last().unwrap_or(schema)
}

/// Whether a schema says what type a value has.
pub(crate) fn is_shaping(schema: &Node) -> bool {
    let is_scalar = schema
        .get("type")
        .is_some_and(|declared| declared.as_str() != Some("object"));
    is_scalar
        || ["$ref", "allOf", "additionalProperties"]
            .iter()
            .chain(&SHAPING)
            .any(|keyword| schema.has(keyword))
}

/// Whether a schema only names a JSON type, perhaps with limits, as `{type: array, maxItems: 3}` does.
pub(crate) fn only_restates(schema: &Node) -> bool {
    !["$ref", "allOf", "additionalProperties", "format"]
        .iter()
        .chain(&SHAPING)
        .any(|keyword| schema.has(keyword))
}

/// Whether a string schema stands for bytes rather than text.
pub(crate) fn is_file(schema: &Node) -> bool {
    let is_binary =
        |media_type: &str| !media_type.starts_with("text/") && !media_type.ends_with("json");
    schema.text("format") == Some("binary")
        || (schema.text("contentMediaType").is_some_and(is_binary)
            && !schema.has("contentEncoding"))
}

/// The known names in a `type`, which is a name or a list of them.
pub(crate) fn type_names(declared: &Node) -> impl Iterator<Item = &'static str> {
    let names = std::iter::once(declared).chain(declared.items());
    // An unquoted `null` in a YAML list is no string.
    let names = names.filter_map(|name| name.as_str().or(name.is_null().then_some("null")));
    names.filter_map(|name| {
        TYPE_NAMES
            .into_iter()
            .find(|known| known.eq_ignore_ascii_case(name))
    })
}

fn json_type(value: &Node) -> Option<&'static str> {
    Some(match &value.value {
        Value::Null => return None,
        Value::Bool(_) => "boolean",
        Value::Number(number, _) if number.is_f64() => "number",
        Value::Number(..) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    })
}
