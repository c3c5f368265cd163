//! Checks values against the spec's schemas, and words the faults.

use std::collections::HashMap;
use std::fmt;
use std::sync::OnceLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};
use jsonschema::paths::LocationSegment;
use jsonschema::{Draft, JsonType, Keyword, ValidationError, Validator};
use serde::Serialize;
use serde_json::{Map, Value, json};

/// Past this many values only the first fault is looked for, since a list of them all could take a
/// hundred times the memory of the request.
const MAX_VALUES_EXPLAINED: usize = 10_000;

/// The keyword for a pattern that is valid ECMA-262, but that `pattern`'s faster engine cannot run.
pub const ECMA_PATTERN: &str = "ecmaPattern";

/// One thing that is wrong with a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Fault {
    /// The parameter's name, or the field's path such as `items[1].value`.
    pub name: String,
    /// What is wrong with it, such as `is required`.
    pub reason: String,
}

impl Fault {
    /// A fault in the named parameter or field.
    pub fn new(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            reason: reason.into(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            formatter,
            "{}{}{}",
            self.name,
            if self.name.is_empty() { "" } else { " " },
            self.reason
        )
    }
}

struct Named {
    schema: Value,
    /// Compiled on first use, which keeps a server's start quick.
    validator: OnceLock<Result<Validator, String>>,
    #[cfg(feature = "server")]
    is_text: OnceLock<bool>,
}

/// JSON Schemas by name, which refer to each other as `#/$defs/NAME`.
pub struct Schemas(HashMap<String, Named>);

impl Schemas {
    /// Takes the schemas, compiling none yet.
    pub fn new(schemas: Map<String, Value>) -> Self {
        let named = |(name, schema)| {
            (
                name,
                Named {
                    schema,
                    validator: OnceLock::new(),
                    #[cfg(feature = "server")]
                    is_text: OnceLock::new(),
                },
            )
        };
        Self(schemas.into_iter().map(named).collect())
    }

    /// The schema of this name.
    #[cfg(feature = "server")]
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        Some(&self.0.get(name)?.schema)
    }

    /// Whether the schema of this name allows only strings. `find_out` is asked the first time.
    #[cfg(feature = "server")]
    pub(crate) fn is_text(&self, name: &str, find_out: impl FnOnce() -> bool) -> bool {
        (self.0.get(name)).is_some_and(|named| *named.is_text.get_or_init(find_out))
    }

    /// Every fault of a value. With no usable schema nothing passes.
    pub fn check(&self, name: &str, value: &Value) -> Vec<Fault> {
        let validator = match self.0.get(name) {
            Some(named) => named.validator.get_or_init(|| self.compile(&named.schema)),
            None => &Err(format!("the spec has no schema named {name}")),
        };
        match validator {
            Err(reason) => vec![Fault::new("", format!("cannot be checked: {reason}"))],
            Ok(validator) if validator.is_valid(value) => Vec::new(),
            Ok(validator) if size(value) > MAX_VALUES_EXPLAINED => {
                let first = validator.validate(value).err();
                let more = Fault::new("", "may have more faults; it is too large to list them all");
                first
                    .iter()
                    .flat_map(faults)
                    .take(MAX_VALUES_EXPLAINED)
                    .chain([more])
                    .collect()
            }
            Ok(validator) => merged(
                validator
                    .iter_errors(value)
                    .flat_map(|error| faults(&error)),
            ),
        }
    }

    /// Compiles a schema with those that it reaches.
    pub fn compile(&self, schema: &Value) -> Result<Validator, String> {
        let mut definitions = Map::new();
        let mut pending = vec![schema];
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(members) => pending.extend(members.values()),
                Value::String(text) => {
                    let target = text
                        .strip_prefix("#/$defs/")
                        .and_then(|name| self.0.get_key_value(name));
                    if let Some((name, named)) =
                        target.filter(|(name, _)| !definitions.contains_key(*name))
                    {
                        definitions.insert(name.clone(), named.schema.clone());
                        pending.push(&named.schema);
                    }
                }
                _ => {}
            }
        }
        jsonschema::options()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .with_format("byte", |text| BASE64_STANDARD.decode(text).is_ok())
            .with_keyword(ECMA_PATTERN, |_, pattern, _| {
                Ok(Box::new(EcmaPattern::new(pattern)?))
            })
            .build(&json!({ "allOf": [schema], "$defs": definitions }))
            .map_err(|error| error.to_string())
    }
}

struct EcmaPattern {
    source: String,
    regex: regress::Regex,
}

impl EcmaPattern {
    fn new(pattern: &Value) -> Result<Self, ValidationError<'static>> {
        let source = pattern.as_str().unwrap_or_default().to_owned();
        let regex = regress::Regex::with_flags(&source, "u").or_else(|error| {
            // Without the `u` flag, `\p{L}` would match the text "p{L}", which nobody means.
            if source.contains(r"\p{") || source.contains(r"\P{") {
                return Err(error);
            }
            regress::Regex::new(&source)
        });
        let regex = regex.map_err(|error| ValidationError::custom(error.to_string()))?;
        Ok(Self { source, regex })
    }
}

impl<'i> Keyword<'i> for EcmaPattern {
    fn validate(&self, value: &'i Value) -> Result<(), ValidationError<'i>> {
        if self.is_valid(value) {
            return Ok(());
        }
        let reason = format!("does not match \"{}\"", self.source);
        Err(ValidationError::custom(reason))
    }

    fn is_valid(&self, value: &'i Value) -> bool {
        let text = value.as_str();
        text.is_none_or(|text| self.regex.find(text).is_some())
    }
}

fn size(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(size).sum::<usize>(),
        Value::Object(members) => 1 + members.values().map(size).sum::<usize>(),
        _ => 1,
    }
}

/// One fault for each field, with each of its reasons once.
fn merged(faults: impl Iterator<Item = Fault>) -> Vec<Fault> {
    let mut merged = Vec::<Fault>::new();
    let mut places = HashMap::new();
    for fault in faults {
        let place = *places.entry(fault.name.clone()).or_insert(merged.len());
        match merged.get_mut(place) {
            None => merged.push(fault),
            Some(known) if known.reason.contains(&fault.reason) => {}
            Some(known) => known.reason.extend([", and ", &fault.reason]),
        }
    }
    merged
}

fn faults(error: &ValidationError<'_>) -> Vec<Fault> {
    let path =
        error
            .instance_path()
            .segments()
            .fold(String::new(), |path, segment| match segment {
                LocationSegment::Property(name) => member(&path, &name),
                LocationSegment::Index(index) => format!("{path}[{index}]"),
            });
    match error.kind() {
        Kind::Required { property } => {
            vec![Fault::new(
                member(&path, property.as_str().unwrap_or_default()),
                "is required",
            )]
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            unexpected
                .iter()
                .map(|name| Fault::new(member(&path, name), "is not a known field"))
                .collect()
        }
        Kind::Enum { options } => {
            let options: Vec<_> = options
                .as_array()
                .into_iter()
                .flatten()
                .map(Value::to_string)
                .collect();
            vec![Fault::new(
                path,
                format!("must be one of {}", options.join(", ")),
            )]
        }
        Kind::Format { format } if format == "byte" => {
            vec![Fault::new(path, "is not standard, padded base64")]
        }
        // "Matches no alternative" does not say what to correct. So this lists the faults of the
        // alternative that was most likely meant: one of the right type and tag, with the fewest
        // faults.
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } if !context.is_empty() => {
            let distance = |errors: &&Vec<ValidationError<'_>>| {
                let other_kind = |fault: &ValidationError<'_>| match fault.kind() {
                    Kind::Type { .. } => fault.instance_path() == error.instance_path(),
                    kind => matches!(kind, Kind::Enum { .. } | Kind::Constant { .. }),
                };
                (errors.iter().any(other_kind), errors.len())
            };
            context
                .iter()
                .min_by_key(distance)
                .into_iter()
                .flatten()
                .flat_map(faults)
                .collect()
        }
        // The value is masked: it may be secret, or large.
        _ => {
            vec![Fault::new(
                path,
                error.masked_with("").to_string().trim().to_owned() + likely_cause(error),
            )]
        }
    }
}

/// A hint for common mistakes that the validator's message does not explain, such as base64 that is
/// wrapped into lines.
fn likely_cause(error: &ValidationError<'_>) -> &'static str {
    match (error.kind(), &**error.instance()) {
        (Kind::Pattern { .. }, Value::String(text)) if text.contains('\n') => {
            " (it holds a line break)"
        }
        (
            Kind::Type {
                kind: TypeKind::Single(JsonType::String),
            },
            Value::Bool(_) | Value::Number(_),
        ) => " (put it in quotes)",
        _ => "",
    }
}

fn member(path: &str, name: &str) -> String {
    if path.is_empty() {
        name.to_owned()
    } else {
        format!("{path}.{name}")
    }
}
