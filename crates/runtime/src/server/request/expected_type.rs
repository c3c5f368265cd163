//! What a schema says of the type of a value that arrives as text.
//!
//! Text has no types: `5` in a query is a number, a string or an array of one, as its schema says. This
//! module only finds what to read the text as. The schema's own check comes after it.

use serde_json::{Map, Number, Value};

use crate::adapter::whole_to_integer;
use crate::schemas::{ECMA_PATTERN, Schemas};

/// Every schema that may apply to one value, through references and alternatives.
pub(crate) struct Expected<'s> {
    schemas: &'s Schemas,
    parts: Vec<&'s Map<String, Value>>,
    /// False for a member that its object's schema does not list. With no type given, `5` is a number
    /// for a listed member, and stays text for any other.
    is_declared: bool,
}

impl<'s> Expected<'s> {
    /// What is expected of a value of the schema that has this name.
    pub(crate) fn named(schemas: &'s Schemas, name: &str) -> Self {
        Self::new(schemas, schemas.get(name), true)
    }

    fn new(
        schemas: &'s Schemas,
        roots: impl IntoIterator<Item = &'s Value>,
        is_declared: bool,
    ) -> Self {
        let mut parts: Vec<_> = roots.into_iter().filter_map(Value::as_object).collect();
        let mut visited = 0;
        while let Some(part) = parts.get(visited).copied() {
            visited += 1;
            for (keyword, value) in part {
                let inner = match (keyword.as_str(), value) {
                    ("allOf" | "anyOf" | "oneOf", Value::Array(members)) => &members[..],
                    ("then" | "else", _) => std::slice::from_ref(value),
                    ("$ref", Value::String(reference)) => reference
                        .strip_prefix("#/$defs/")
                        .and_then(|name| schemas.get(name))
                        .map_or(&[][..], std::slice::from_ref),
                    _ => continue,
                };
                for schema in inner.iter().filter_map(Value::as_object) {
                    if !parts.iter().any(|known| std::ptr::eq(*known, schema)) {
                        parts.push(schema);
                    }
                }
            }
        }
        Self {
            schemas,
            parts,
            is_declared,
        }
    }

    pub(crate) fn all(&self, keyword: &str) -> impl Iterator<Item = &'s Value> {
        self.parts.iter().filter_map(move |part| part.get(keyword))
    }

    pub(crate) fn has(&self, keyword: &str) -> bool {
        self.all(keyword).next().is_some()
    }

    /// Whether the schema names this JSON type, or has a keyword that implies it.
    pub(crate) fn allows(&self, name: &str) -> bool {
        let one_or_many = |value: &'s Value| match value {
            Value::Array(items) => items.iter(),
            single => std::slice::from_ref(single).iter(),
        };
        let mut types = self.all("type").flat_map(one_or_many);
        let mut values = self
            .all("enum")
            .flat_map(one_or_many)
            .chain(self.all("const"));
        let implying: &[_] = match name {
            "object" => &["properties", "additionalProperties"],
            "array" => &["items", "prefixItems"],
            "string" => &["pattern", "minLength", "maxLength"],
            _ => &[],
        };
        types.any(|declared| declared == name)
            || (!self.has("type") && implying.iter().any(|keyword| self.has(keyword)))
            || values.any(|value| type_of(value) == name)
    }

    /// The JSON types that the schema names or implies, `null` aside.
    pub(crate) fn types(&self) -> impl Iterator<Item = &'static str> {
        let all = ["integer", "number", "boolean", "string", "array", "object"];
        all.into_iter().filter(|name| self.allows(name))
    }

    /// Whether the schema says nothing of the value's type.
    pub(crate) fn is_untyped(&self) -> bool {
        self.types().next().is_none()
    }

    /// Whether the schema names this value's type.
    pub(crate) fn fits(&self, value: &Value) -> bool {
        self.allows(type_of(value)) || (value.is_number() && self.allows("number"))
    }

    /// Whether the schema seems to allow this string, by its type and the keywords for its spelling.
    pub(crate) fn admits(&self, text: &str) -> bool {
        let text = text.into();
        let passes = |keyword| {
            let passes = |argument| self.schemas.keyword_allows(keyword, argument, &text);
            !self.has(keyword) || self.all(keyword).any(passes)
        };
        let keywords = ["enum", "const", "format", "pattern", ECMA_PATTERN];
        self.allows("string") && keywords.into_iter().all(passes)
    }

    /// What is expected of the property of this name, if the schema lists it.
    pub(crate) fn property(&self, name: &str) -> Option<Self> {
        let mut schemas = self.all("properties").filter_map(|all| all.get(name));
        let first = schemas.next()?;
        Some(Self::new(self.schemas, schemas.chain([first]), true))
    }

    /// What is expected of members that the schema does not list. `None` unless the Rust type keeps
    /// them, as a map does.
    pub(crate) fn others(&self) -> Option<Self> {
        let by_pattern = self.all("patternProperties").filter_map(Value::as_object);
        let for_unlisted: Vec<_> = (self.all("additionalProperties"))
            .chain(self.all("unevaluatedProperties"))
            .chain(by_pattern.flat_map(Map::values))
            .filter(|schema| **schema != false)
            .collect();
        let lists_any = self
            .all("properties")
            .any(|all| *all != Value::Object(Map::new()));
        let is_map = !lists_any && (self.allows("object") || self.is_untyped());
        (is_map || !for_unlisted.is_empty()).then(|| Self::new(self.schemas, for_unlisted, false))
    }

    /// What is expected of the member of this name, whether or not the schema lists it.
    pub(crate) fn member(&self, name: &str) -> Self {
        let known = self.property(name).or_else(|| self.others());
        known.unwrap_or_else(|| Self::new(self.schemas, [], false))
    }

    /// What is expected of the items of an array.
    pub(crate) fn item(&self) -> Self {
        Self::new(self.schemas, self.all("items"), self.is_declared)
    }

    /// Whether the Rust type keeps a value under these keys and indexes, such as `["tags", "0"]`.
    pub(crate) fn has_place(&self, path: &[&str]) -> bool {
        let Some((first, rest)) = path.split_first() else {
            return true;
        };
        let is_index = first.bytes().all(|byte| byte.is_ascii_digit());
        let inner = match self.property(first) {
            Some(property) => Some(property),
            None if is_index && self.allows("array") => Some(self.item()),
            None => self.others(),
        };
        inner.is_some_and(|inner| inner.has_place(rest))
    }

    /// The value of one piece of text. Text that is not of the expected type stays a string, for the
    /// schema to refuse.
    pub(crate) fn read(&self, text: &str) -> Value {
        let takes_text = self.allows("string");
        let integer = || {
            let signed = text.parse::<i64>().map(Value::from);
            signed
                .or_else(|_| text.parse::<u64>().map(Value::from))
                .ok()
        };
        if !takes_text
            && self.allows("integer")
            && let Some(integer) = integer()
        {
            return integer;
        }
        // JSON allows white space around a scalar; a parameter does not.
        let json = serde_json::from_str::<Value>(text).ok();
        let is_meant = |value: &Value| match value {
            Value::Array(_) | Value::Object(_) => self.fits(value),
            Value::Null | Value::String(_) => false,
            _ if text.trim() != text => false,
            _ if self.is_untyped() => self.is_declared,
            // `1.0` is an integer too.
            _ => self.fits(value) || (value.is_number() && !takes_text && self.allows("integer")),
        };
        let mut value = json.filter(is_meant).unwrap_or_else(|| text.into());
        if value.is_number() && !self.allows("number") {
            drop_zero_fractions(&mut value);
        }
        value
    }
}

/// Turns `1.0` into `1`, at any depth.
pub(crate) fn drop_zero_fractions(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(drop_zero_fractions),
        Value::Object(members) => members.values_mut().for_each(drop_zero_fractions),
        Value::Number(number) if number.is_f64() => {
            let whole = number.as_f64().and_then(whole_to_integer);
            if let Some(whole) = whole.and_then(Number::from_i128) {
                *number = whole;
            }
        }
        _ => {}
    }
}

fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}
