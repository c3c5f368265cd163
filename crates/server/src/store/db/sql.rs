//! Statements, values and rows in a form that both databases take.

use std::borrow::Cow;
use std::fmt::Write;

use uuid::Uuid;

use super::{Result, StoreError};

/// A value in a column. The schema has only these types, so that both databases behave alike.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Null,
    Integer(i64),
    Text(Cow<'a, str>),
}

impl Value<'_> {
    pub(crate) fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
        }
    }
}

impl From<i64> for Value<'static> {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<String> for Value<'static> {
    fn from(text: String) -> Self {
        Self::Text(text.into())
    }
}

impl From<&str> for Value<'static> {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Uuid> for Value<'static> {
    fn from(id: Uuid) -> Self {
        (&*id.hyphenated().encode_lower(&mut Uuid::encode_buffer())).into()
    }
}

impl<T: Into<Value<'static>>> From<Option<T>> for Value<'static> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

/// A statement with its values, which are always bound and never written into the text.
#[derive(Debug)]
pub(in crate::store) struct Sql {
    /// With placeholders from `?1` upwards, and no other question mark.
    pub(super) text: String,
    pub(super) values: Vec<Value<'static>>,
    /// Whether the work grows with the size of a table, rather than being bounded by an index.
    pub(super) scans: bool,
}

impl Sql {
    pub(in crate::store) fn new(text: &str) -> Self {
        let mut sql = Self {
            text: String::with_capacity(160),
            values: Vec::new(),
            scans: false,
        };
        sql.text.push_str(text);
        sql
    }

    /// Appends text, which must not come from a user.
    pub(in crate::store) fn then(mut self, text: &str) -> Self {
        self.text.push_str(text);
        self
    }

    /// Appends a placeholder for `value`.
    pub(in crate::store) fn bind(mut self, value: impl Into<Value<'static>>) -> Self {
        self.values.push(value.into());
        // Writing to a `String` cannot fail.
        let _ = write!(self.text, "?{}", self.values.len());
        self
    }

    /// Appends a placeholder for each value, in parentheses.
    pub(in crate::store) fn bind_row(
        mut self,
        values: impl IntoIterator<Item = Value<'static>>,
    ) -> Self {
        for (index, value) in values.into_iter().enumerate() {
            self = self.then(if index == 0 { "(" } else { ", " }).bind(value);
        }
        self.then(")")
    }

    /// Appends `VALUES` and these rows.
    pub(in crate::store) fn bind_values(mut self, rows: Vec<Vec<Value<'static>>>) -> Self {
        for (index, row) in rows.into_iter().enumerate() {
            self = self
                .then(if index == 0 { " VALUES " } else { ", " })
                .bind_row(row);
        }
        self
    }

    /// Marks a statement that may take long, so that it is kept away from quick ones.
    pub(in crate::store) fn scanning(mut self) -> Self {
        self.scans = true;
        self
    }
}

/// A row of a result.
pub(in crate::store) trait Row {
    fn value(&self, column: usize) -> Result<Value<'_>>;

    fn text(&self, column: usize) -> Result<Cow<'_, str>> {
        match self.value(column)? {
            Value::Text(text) => Ok(text),
            _ => Err(StoreError::Broken(format!("column {column} is not text"))),
        }
    }

    fn string(&self, column: usize) -> Result<String> {
        self.text(column).map(Cow::into_owned)
    }

    fn integer(&self, column: usize) -> Result<i64> {
        match self.value(column)? {
            Value::Integer(number) => Ok(number),
            _ => Err(StoreError::Broken(format!(
                "column {column} is not an integer"
            ))),
        }
    }

    fn id(&self, column: usize) -> Result<Uuid> {
        self.text(column)?.parse().map_err(StoreError::broken)
    }
}

/// Takes the rows of a result one at a time, so that none has to be kept.
pub(in crate::store) trait Collect: Send + 'static {
    /// Returns whether it wants another row.
    fn take(&mut self, row: &dyn Row) -> Result<bool>;
}
