//! The kinds of resource, and their fields as the OpenAPI document describes them.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::LazyLock;

use serde::Deserialize;
use serde_json::Value;

/// A kind of resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Kind {
    // In the order of their references: each kind refers only to earlier ones.
    HookSource,
    App,
    ExecutionHook,
    Entitlement,
    Notification,
    UnreadNotification,
}

impl Kind {
    pub(crate) const ALL: [Self; 6] = [
        Self::HookSource,
        Self::App,
        Self::ExecutionHook,
        Self::Entitlement,
        Self::Notification,
        Self::UnreadNotification,
    ];

    /// The name of the kind's schema in the OpenAPI document.
    pub(crate) fn schema_name(self) -> &'static str {
        match self {
            Self::HookSource => "HookSource",
            Self::App => "App",
            Self::ExecutionHook => "ExecutionHook",
            Self::Entitlement => "Entitlement",
            Self::Notification => "Notification",
            Self::UnreadNotification => "UnreadNotification",
        }
    }

    pub(crate) fn shape(self) -> &'static Shape {
        static SHAPES: LazyLock<[Shape; 6]> = LazyLock::new(|| Kind::ALL.map(Shape::of));
        &SHAPES[self as usize]
    }

    /// Removes the fields that this kind does not have, at any depth, and returns their paths.
    pub(crate) fn remove_unknown_fields(self, resource: &mut Value) -> Vec<String> {
        let mut removed = Vec::new();
        SCHEMAS[self.schema_name()].prune(resource, "", &mut removed);
        removed
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::HookSource => "hook source",
            Self::App => "app",
            Self::ExecutionHook => "execution hook",
            Self::Entitlement => "entitlement",
            Self::Notification => "notification",
            Self::UnreadNotification => "unread notification",
        })
    }
}

/// What lists and imports need to know of a kind.
#[derive(Debug)]
pub(crate) struct Shape {
    /// The value of `type`.
    pub(crate) media_type: &'static str,
    /// The newest value of `version`.
    pub(crate) version: &'static str,
    /// The top-level fields.
    pub(crate) fields: Vec<&'static str>,
    /// The fields that hold one value, at any depth outside arrays.
    pub(crate) scalars: Vec<Scalar>,
}

/// A field that holds one value.
#[derive(Debug, PartialEq)]
pub(crate) struct Scalar {
    /// Dotted, when the field is nested.
    pub(crate) path: String,
    pub(crate) type_: ScalarType,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ScalarType {
    Text,
    Integer,
    /// Always written in UTC with this many digits after the second, so text order is time order.
    Timestamp {
        digits: u16,
    },
}

impl Shape {
    fn of(kind: Kind) -> Self {
        let schema = &SCHEMAS[kind.schema_name()];
        let last_value_of = |field: &str| {
            let values = &schema.properties[field].resolved().values;
            values.last().and_then(Value::as_str).expect("`type` and `version` are string enums")
        };
        let mut scalars = Vec::new();
        schema.collect_scalars("", &mut scalars);
        Self {
            media_type: last_value_of("type"),
            version: last_value_of("version"),
            fields: schema.properties.keys().map(String::as_str).collect(),
            scalars,
        }
    }
}

/// The path of `field` within the value at `parent`, as faults name it.
pub(crate) fn field_path(parent: &str, field: &str) -> String {
    if parent.is_empty() { field.to_owned() } else { format!("{parent}.{field}") }
}

static SCHEMAS: LazyLock<BTreeMap<String, Schema>> = LazyLock::new(|| {
    #[derive(Deserialize)]
    struct Document {
        components: Components,
    }
    #[derive(Deserialize)]
    struct Components {
        schemas: BTreeMap<String, Schema>,
    }
    let document: Document =
        serde_json::from_str(astra_server_stub::OPENAPI_JSON).expect("the generator writes valid JSON");
    document.components.schemas
});

#[derive(Default, Deserialize)]
#[serde(default)]
struct Schema {
    #[serde(rename = "$ref")]
    reference: Option<String>,
    #[serde(rename = "allOf")]
    all_of: Vec<Schema>,
    #[serde(rename = "type")]
    type_: String,
    #[serde(rename = "enum")]
    values: Vec<Value>,
    #[serde(rename = "x-second-digits")]
    second_digits: Option<u16>,
    properties: BTreeMap<String, Schema>,
    items: Option<Box<Schema>>,
}

impl Schema {
    fn resolved(&self) -> &Self {
        match (&self.reference, self.all_of.as_slice()) {
            (Some(reference), _) => SCHEMAS[reference.trim_start_matches("#/components/schemas/")].resolved(),
            (None, [only]) => only.resolved(),
            (None, _) => self,
        }
    }

    fn collect_scalars(&self, path: &str, scalars: &mut Vec<Scalar>) {
        let schema = self.resolved();
        let type_ = match (schema.type_.as_str(), schema.second_digits) {
            ("string", Some(digits)) => ScalarType::Timestamp { digits },
            ("string", None) => ScalarType::Text,
            ("integer", _) => ScalarType::Integer,
            _ => {
                for (name, property) in &schema.properties {
                    property.collect_scalars(&field_path(path, name), scalars);
                }
                return;
            }
        };
        scalars.push(Scalar { path: path.to_owned(), type_ });
    }

    fn prune(&self, value: &mut Value, path: &str, removed: &mut Vec<String>) {
        let schema = self.resolved();
        match (value, &schema.items) {
            (Value::Object(fields), _) if schema.type_ == "object" => fields.retain(|name, field| {
                let property = schema.properties.get(name);
                match property {
                    Some(property) => property.prune(field, &field_path(path, name), removed),
                    None => removed.push(field_path(path, name)),
                }
                property.is_some()
            }),
            (Value::Array(elements), Some(items)) => {
                for (index, element) in elements.iter_mut().enumerate() {
                    items.prune(element, &format!("{path}[{index}]"), removed);
                }
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn scalars_have_the_types_of_the_document() {
        let type_of = |path: &str| {
            Kind::Notification.shape().scalars.iter().find(|scalar| scalar.path == path).map(|s| s.type_)
        };
        assert_eq!(type_of("severity"), Some(ScalarType::Text));
        assert_eq!(type_of("sequenceCount"), Some(ScalarType::Integer));
        assert_eq!(type_of("eventTime"), Some(ScalarType::Timestamp { digits: 0 }));
        assert_eq!(type_of("metadata.creationTimestamp"), Some(ScalarType::Timestamp { digits: 6 }));
        assert_eq!(type_of("metadata.labels"), None);
        assert_eq!(type_of("metadata"), None);
    }

    /// Paths are the only part of a filter that is written into SQL.
    #[test]
    fn every_path_is_safe_inside_a_sql_string() {
        for scalar in Kind::ALL.iter().flat_map(|kind| &kind.shape().scalars) {
            assert!(scalar.path.chars().all(|c| c.is_ascii_alphanumeric() || c == '.'), "{scalar:?}");
        }
    }

    #[test]
    fn unknown_fields_are_removed_at_any_depth() {
        let mut app =
            json!({"name": "a", "links": [], "namespaceScopedResources": [{"namespace": "n", "x": 1}]});
        assert_eq!(Kind::App.remove_unknown_fields(&mut app), ["links", "namespaceScopedResources[0].x"]);
        assert_eq!(app, json!({"name": "a", "namespaceScopedResources": [{"namespace": "n"}]}));
    }
}
