//! Helpers for list operations: they write the `filter` and `orderBy` parameters, and read the rows
//! that a list gives when `include` names some fields.

use std::fmt;

use astra_models::Row;
use astra_models::serde_json::{self, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A condition for a list's `filter`.
///
/// A value can be text, a number, an id, a timestamp or an enum of [`models`](crate::models). It is
/// spelled as in JSON and then quoted, so a user's text is safe there.
///
/// A field has its name in JSON, such as `hookSourceID`. The filter syntax has no way to quote a
/// field's name, so the name must be `'static`, which keeps a user's text out of it.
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

/// An order for a list's `order_by`. The field has its name in JSON, such as `hookSourceID`.
#[derive(Clone, Debug)]
#[must_use]
pub struct OrderBy(String);

impl OrderBy {
    /// Ascending order. Items that lack the field come first.
    pub fn asc(field: &str) -> Self {
        Self(field.to_owned())
    }

    /// Descending order.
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

/// Reads one item of a list that was asked for with `include`. Such an item is an array of values;
/// `T` is a tuple or a struct with the included fields, in the same order.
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
