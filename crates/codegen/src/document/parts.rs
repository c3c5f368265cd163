//! Tells what a node is from the keys that lead to it.

pub(super) const METHODS: [&str; 8] = [
    "get", "put", "post", "delete", "options", "head", "patch", "trace",
];
/// Keys whose values are data, where no key is a keyword.
const DATA: [&str; 5] = ["example", "examples", "default", "const", "enum"];
/// Keys under which the author chooses the names. A property called `example` is a schema, so
/// [`DATA`] does not apply directly under these.
const NAMED_MEMBERS: [&str; 8] = [
    "properties",
    "patternProperties",
    "dependentSchemas",
    "$defs",
    "definitions",
    "schemas",
    "responses",
    "parameters",
];

/// Who chose the keys of a mapping. This is all that can be told of a file without following the
/// references to it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keys {
    Keywords,
    /// The author did, as under `properties`.
    Names,
}

impl Keys {
    /// The keys of the member under `key`. `None` if that is data, such as an example.
    pub(super) fn under(self, key: &str) -> Option<Self> {
        match self {
            Self::Keywords if DATA.contains(&key) => None,
            Self::Keywords if NAMED_MEMBERS.contains(&key) => Some(Self::Names),
            _ => Some(Self::Keywords),
        }
    }
}

/// What a node of an OpenAPI document is.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Root,
    Components,
    Path,
    Operation,
    /// A parameter, header, request body, response or security scheme, with the key of `components`
    /// that lists its kind.
    Message(&'static str),
    MediaType,
    Schema,
    /// A small object that holds no schema, such as `info`, a tag or a discriminator.
    Details,
    /// A description, or another text for people.
    Text,
    /// A value that is not looked into, such as a limit or the list under `enum`.
    Plain,
    /// A list or mapping of one kind of part.
    Each(&'static Part),
}

/// What becomes of a `$ref` in some place.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rule {
    /// It stays, since the later stages follow it themselves.
    Keep,
    Copy,
    /// Copied only in a document that version 0.1 refused: one that is OpenAPI 3.2, or that has
    /// `properties: { $ref: … }` around or beside this place. In any other document, version 0.1
    /// ignored the `$ref` when it made the Rust types, and a copy would change those types.
    CopyIfNew,
}

impl Part {
    /// The part under a key of this one, and the rule for a `$ref` that stands in its place.
    pub(super) fn child(self, key: &str) -> Option<(Self, Rule)> {
        use Part::*;
        use Rule::*;
        Some(match (self, key) {
            (Each(Path | Message(_)), _) if key.starts_with("x-") => return None,
            (Each(MediaType), _) => (MediaType, CopyIfNew),
            (Each(Details), _) => (Details, Copy),
            (Each(part), _) => (*part, Keep),
            (Plain | Text, _) => return None,
            (_, "description" | "summary" | "title") => (Text, Copy),
            (Schema, keyword) => return Self::under_keyword(keyword),
            (Root, "components") => (Components, Keep),
            (Root, "paths") | (Components, "pathItems") => (Each(&Path), Keep),
            (Root, "info") => (Details, Copy),
            (Root, "tags") | (_, "servers") | (MediaType, "encoding") => (Each(&Details), Keep),
            (Components, "schemas") => (Each(&Schema), Keep),
            (Components, "securitySchemes") => (Each(&Message("securitySchemes")), Keep),
            (Message(_), "flows") => (Each(&Details), Copy),
            (_, "parameters") => (Each(&Message("parameters")), Keep),
            (_, "responses") => (Each(&Message("responses")), Keep),
            (_, "requestBodies") => (Each(&Message("requestBodies")), Keep),
            (_, "headers") => (Each(&Message("headers")), Keep),
            (Path, method) if METHODS.contains(&method) => (Operation, Keep),
            (Operation, "requestBody") => (Message("requestBodies"), Keep),
            (Message(_), "content") => (Each(&MediaType), Keep),
            (Message(_) | MediaType, "schema" | "itemSchema") => (Schema, Keep),
            (Details, "mapping" | "version" | "url" | "scopes") => (Plain, Copy),
            _ => return None,
        })
    }

    fn under_keyword(keyword: &str) -> Option<(Self, Rule)> {
        let schemas = Self::Each(&Self::Schema);
        let is_limit = ["min", "max", "exclusiveM"]
            .iter()
            .any(|it| keyword.starts_with(it));
        Some(match keyword {
            "properties" | "patternProperties" | "dependentSchemas" => (schemas, Rule::Copy),
            "allOf" | "anyOf" | "oneOf" => (schemas, Rule::CopyIfNew),
            "discriminator" => (Self::Details, Rule::Copy),
            "prefixItems" => (schemas, Rule::Keep),
            "items"
            | "additionalProperties"
            | "not"
            | "if"
            | "then"
            | "else"
            | "contains"
            | "propertyNames"
            | "unevaluatedItems"
            | "unevaluatedProperties" => (Self::Schema, Rule::Keep),
            "enum" | "required" | "format" => (Self::Plain, Rule::CopyIfNew),
            "type" | "pattern" | "multipleOf" | "dependentRequired" => (Self::Plain, Rule::Copy),
            _ if is_limit => (Self::Plain, Rule::Copy),
            _ => return None,
        })
    }
}
