//! The keywords that judge one value and lead to no other schema, as the jsonschema crate runs them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, Engine};
use jsonschema::error::{TypeKind, ValidationErrorKind as Kind};
use jsonschema::{Draft, JsonType, Keyword, ValidationError, Validator};
use serde_json::{Value, json};

/// The keyword for a pattern that is valid ECMA-262, but that `pattern`'s faster engine cannot run.
pub const ECMA_PATTERN: &str = "ecmaPattern";

/// In the order in which they are judged, the cheapest first.
pub(super) const KEYWORDS: [&str; 18] = [
    "type",
    "const",
    "enum",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "exclusiveMaximum",
    "multipleOf",
    "minLength",
    "maxLength",
    "minItems",
    "maxItems",
    "minProperties",
    "maxProperties",
    "pattern",
    ECMA_PATTERN,
    "format",
    "uniqueItems",
];

/// How many values of an `enum` a fault lists.
const MAX_OPTIONS_LISTED: usize = 20;

/// One keyword with its argument, such as `minLength: 1`.
pub(super) struct Assertion {
    pub(super) keyword: &'static str,
    validator: Validator,
}

/// The assertions that are compiled. Most of them stand in many schemas.
#[derive(Default)]
pub(super) struct Assertions(Mutex<HashMap<(&'static str, String), Arc<Assertion>>>);

impl Assertions {
    pub(super) fn get(
        &self,
        keyword: &'static str,
        argument: &Value,
    ) -> Result<Arc<Assertion>, String> {
        let known = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (keyword, argument.to_string());
        if let Some(assertion) = known().get(&key) {
            return Ok(Arc::clone(assertion));
        }
        let validator = jsonschema::options()
            .with_draft(Draft::Draft202012)
            .should_validate_formats(true)
            .with_format("byte", |text| BASE64_STANDARD.decode(text).is_ok())
            .with_keyword(ECMA_PATTERN, |_, pattern, _| {
                Ok(Box::new(EcmaPattern::new(pattern)?))
            })
            .build(&json!({ keyword: argument }))
            .map_err(|error| error.to_string())?;
        let assertion = Arc::new(Assertion { keyword, validator });
        known().insert(key, Arc::clone(&assertion));
        Ok(assertion)
    }
}

impl Assertion {
    pub(super) fn allows(&self, value: &Value) -> bool {
        self.validator.is_valid(value)
    }

    /// Why a value is not allowed. The value itself is left out: it may be secret, or large.
    pub(super) fn reason(&self, value: &Value) -> String {
        let Err(error) = self.validator.validate(value) else {
            return String::new();
        };
        match error.kind() {
            Kind::Enum { options } => {
                let all = options.as_array().map_or(&[][..], Vec::as_slice);
                let listed = all.iter().take(MAX_OPTIONS_LISTED).map(Value::to_string);
                let listed = Vec::from_iter(listed).join(", ");
                match all.len().saturating_sub(MAX_OPTIONS_LISTED) {
                    0 => format!("must be one of {listed}"),
                    more => format!("must be one of {listed} and {more} more"),
                }
            }
            Kind::Format { format } if format == "byte" => "is not standard, padded base64".into(),
            kind => error.masked_with("").to_string().trim().to_owned() + likely_cause(kind, value),
        }
    }
}

/// A hint for common mistakes that the validator's message does not explain, such as base64 that is
/// wrapped into lines.
fn likely_cause(kind: &Kind, value: &Value) -> &'static str {
    match (kind, value) {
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
