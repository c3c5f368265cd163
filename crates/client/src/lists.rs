//! Writes the list language, and reads the rows that `include` gives.

use std::fmt;

use astra_models::Row;
use astra_models::serde_json::{self, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A condition for a list's `filter`.
///
/// A value is written as it is in JSON, so text, numbers, ids, timestamps and the enums of
/// [`models`](crate::models) all work, and is always quoted. A field is named as on the wire. Fields
/// cannot be quoted, so they are `'static`: a user's text does not get there by accident.
///
/// ```
/// use astra_client::{Filter, models::Stage};
///
/// let filter = Filter::eq("name", "Bob's").and(Filter::eq("stage", Stage::Pre));
/// assert_eq!(filter.to_string(), "name eq 'Bob''s',stage eq 'pre'");
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Filter(String);

impl Filter {
    /// The field equals the value.
    pub fn eq(field: &'static str, value: impl Serialize) -> Self {
        Self::clause(field, "eq", value)
    }

    /// The field is less than the value.
    pub fn lt(field: &'static str, value: impl Serialize) -> Self {
        Self::clause(field, "lt", value)
    }

    /// The field is at most the value.
    pub fn lte(field: &'static str, value: impl Serialize) -> Self {
        Self::clause(field, "lte", value)
    }

    /// The field is greater than the value.
    pub fn gt(field: &'static str, value: impl Serialize) -> Self {
        Self::clause(field, "gt", value)
    }

    /// The field is at least the value.
    pub fn gte(field: &'static str, value: impl Serialize) -> Self {
        Self::clause(field, "gte", value)
    }

    /// Both conditions hold.
    pub fn and(self, other: Self) -> Self {
        Self(format!("{self},{other}"))
    }

    fn clause(field: &str, operator: &str, value: impl Serialize) -> Self {
        let text = match serde_json::to_value(value).unwrap_or_default() {
            Value::String(text) => text,
            other => other.to_string(),
        };
        Self(format!("{field} {operator} '{}'", text.replace('\'', "''")))
    }
}

impl fmt::Display for Filter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl From<Filter> for String {
    fn from(filter: Filter) -> Self {
        filter.0
    }
}

/// An order for a list's `order_by`, by a field named as on the wire.
#[derive(Clone, Debug)]
#[must_use]
pub struct OrderBy(String);

impl OrderBy {
    /// Absent values first, then the smallest.
    pub fn asc(field: &str) -> Self {
        Self(field.to_owned())
    }

    /// The greatest first.
    pub fn desc(field: &str) -> Self {
        Self(format!("{field} desc"))
    }
}

impl fmt::Display for OrderBy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl From<OrderBy> for String {
    fn from(order: OrderBy) -> Self {
        order.0
    }
}

/// Reads a row as a tuple or a struct with the fields that `include` named, in the same order.
///
/// ```
/// use astra_client::models::{Stage, serde_json::json};
///
/// // A row of `include(["name", "stage", "description"])`.
/// let row = vec![json!("freeze"), json!("pre"), json!(null)];
/// let (name, stage, description): (String, Stage, Option<String>) = astra_client::read_row(row)?;
/// assert_eq!((name.as_str(), stage, description), ("freeze", Stage::Pre, None));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_row<T: DeserializeOwned>(row: Row) -> serde_json::Result<T> {
    serde_json::from_value(Value::Array(row))
}
