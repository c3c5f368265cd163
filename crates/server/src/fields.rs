//! Paths to the fields of a resource, checked against the tables that the generator writes.

use astra_server_stub::field_tables::{Holds, Schema};

/// Written after an array's name, this stands for any of its elements.
pub(crate) const ANY_ELEMENT: &str = "[*]";

/// A field that lists can compare.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scalar {
    /// Such as `metadata.labels[*].name`. It holds only names from the spec, so it can go into SQL.
    path: String,
    pub(crate) type_: ScalarType,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ScalarType {
    Text,
    Integer,
    /// Always written in UTC with this many digits after the second, so text order is time order.
    Timestamp {
        digits: u8,
    },
}

impl ScalarType {
    fn of(holds: Holds) -> Option<Self> {
        match holds {
            Holds::Text | Holds::OneOf(_) => Some(Self::Text),
            Holds::Integer => Some(Self::Integer),
            Holds::Timestamp(digits) => digits.map(|digits| Self::Timestamp { digits }),
            Holds::Number | Holds::Boolean | Holds::Array(_) | Holds::Object(_) | Holds::Other => {
                None
            }
        }
    }
}

impl Scalar {
    pub(crate) fn find(schema: &'static Schema, path: &str) -> Option<Self> {
        let mut holds = Holds::Object(schema);
        for step in path.split('.') {
            let Holds::Object(object) = holds else {
                return None;
            };
            let name = step.trim_end_matches(ANY_ELEMENT);
            holds = object.field(name)?.holds;
            for _ in step.matches(ANY_ELEMENT) {
                let Holds::Array(element) = holds else {
                    return None;
                };
                holds = *element;
            }
        }
        Some(Self {
            path: path.to_owned(),
            type_: ScalarType::of(holds)?,
        })
    }

    /// All that [`Self::find`] accepts, in the spec's order. The schema must not contain itself.
    pub(crate) fn all(schema: &'static Schema) -> Vec<Self> {
        fn within(holds: Holds, path: String) -> Vec<Scalar> {
            match holds {
                Holds::Array(element) => within(*element, path + ANY_ELEMENT),
                Holds::Object(object) => object
                    .fields
                    .iter()
                    .flat_map(|it| within(it.holds, field_path(&path, it.name)))
                    .collect(),
                _ => Vec::from_iter(ScalarType::of(holds).map(|type_| Scalar { path, type_ })),
            }
        }
        within(Holds::Object(schema), String::new())
    }

    pub(crate) fn path(&self) -> &str {
        &self.path
    }

    pub(crate) fn is_in_array(&self) -> bool {
        self.path.contains(ANY_ELEMENT)
    }
}

/// The path of `field` within the value at `parent`, as faults name it.
pub(crate) fn field_path(parent: &str, field: &str) -> String {
    if parent.is_empty() {
        field.to_owned()
    } else {
        format!("{parent}.{field}")
    }
}

#[cfg(test)]
mod tests {
    use astra_server_stub::field_tables::NOTIFICATION;

    use super::*;

    #[test]
    fn scalars_have_the_types_of_the_spec() {
        let type_of = |path| Scalar::find(&NOTIFICATION, path).map(|scalar| scalar.type_);
        assert_eq!(type_of("severity"), Some(ScalarType::Text));
        assert_eq!(type_of("sequenceCount"), Some(ScalarType::Integer));
        assert_eq!(
            type_of("eventTime"),
            Some(ScalarType::Timestamp { digits: 0 })
        );
        assert_eq!(
            type_of("metadata.creationTimestamp"),
            Some(ScalarType::Timestamp { digits: 6 })
        );
        assert_eq!(type_of("metadata.labels[*].name"), Some(ScalarType::Text));
        assert_eq!(type_of("additionalResourceIDs[*]"), Some(ScalarType::Text));
        for path in [
            "",
            "metadata",
            "metadata.labels",
            "metadata.labels.name",
            "name[*]",
            "name.",
            "[*]",
        ] {
            assert_eq!(type_of(path), None, "{path}");
        }
    }
}
