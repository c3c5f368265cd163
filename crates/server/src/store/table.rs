//! How a kind of resource is laid out in the database.

use astra_models::Metadata;
use astra_server_stub::field_tables::{Holds, Schema};
use serde::Serialize;
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::Value;

/// A model that has a table.
pub(crate) trait Stored:
    Serialize + DeserializeOwned + Clone + Send + Sync + 'static
{
    const TABLE: Table<Self>;
    const KIND: &'static Kind = &Kind::of::<Self>();
}

/// The table of one kind of resource. Besides the columns that are named here, every such table has
/// `seq`, `account_id`, `id`, `etag`, `modified` and `body`.
pub(crate) struct Table<T: 'static> {
    pub(crate) name: &'static str,
    /// What messages call one resource.
    pub(crate) noun: &'static str,
    pub(crate) schema: &'static Schema,
    pub(crate) id: fn(&T) -> Uuid,
    pub(crate) metadata: fn(&mut T) -> &mut Metadata,
    /// The field `name`, if no two resources in an account may share it. Its column is `name` too.
    pub(crate) unique_name: Option<fn(&T) -> &str>,
    /// The columns that repeat a field, for an index or a reference.
    pub(crate) columns: &'static [Column<T>],
    /// The columns that hold what is not in the JSON, such as the text of a private script. The
    /// rules give their values with each write.
    pub(crate) hidden_columns: &'static [&'static str],
    /// The top-level fields that `filter` and `orderBy` refuse, each with the reason.
    pub(crate) incomparable: &'static [(&'static str, &'static str)],
}

/// A column that is worked out from the resource.
pub(crate) struct Column<T> {
    pub(super) name: &'static str,
    pub(super) value: fn(&T) -> Value<'static>,
    unique_field: Option<&'static str>,
}

impl<T> Column<T> {
    pub(crate) const fn new(name: &'static str, value: fn(&T) -> Value<'static>) -> Self {
        Self {
            name,
            value,
            unique_field: None,
        }
    }

    /// Says that the column repeats `field` and is `UNIQUE` with `account_id`, so lists can use its index.
    pub(crate) const fn unique_for(self, field: &'static str) -> Self {
        Self {
            unique_field: Some(field),
            ..self
        }
    }
}

/// A [`Table`] without its type, for the code that is the same for every kind.
pub(crate) struct Kind {
    pub(super) table: &'static str,
    pub(crate) noun: &'static str,
    pub(crate) schema: &'static Schema,
    pub(crate) incomparable: &'static [(&'static str, &'static str)],
    pub(super) has_unique_name: bool,
    /// The column that repeats a field, if it has an index and a different value in every row.
    pub(super) unique_column: fn(&str) -> Option<&'static str>,
    pub(super) all_columns: fn() -> Vec<&'static str>,
}

impl Kind {
    const fn of<T: Stored>() -> Self {
        Self {
            table: T::TABLE.name,
            noun: T::TABLE.noun,
            schema: T::TABLE.schema,
            incomparable: T::TABLE.incomparable,
            has_unique_name: T::TABLE.unique_name.is_some(),
            unique_column: |field| match field {
                "id" => Some("id"),
                "name" if T::TABLE.unique_name.is_some() => Some("name"),
                _ => T::TABLE
                    .columns
                    .iter()
                    .find(|it| it.unique_field == Some(field))
                    .map(|it| it.name),
            },
            all_columns: || {
                let mut names = vec!["seq", "account_id", "id", "etag", "modified", "body"];
                names.extend(T::TABLE.unique_name.map(|_| "name"));
                names.extend(T::TABLE.columns.iter().map(|column| column.name));
                names.extend(T::TABLE.hidden_columns);
                names
            },
        }
    }

    /// The value of `type`.
    pub(crate) fn media_type(&self) -> &'static str {
        self.last_value_of("type")
    }

    /// The newest value of `version`.
    pub(crate) fn version(&self) -> &'static str {
        self.last_value_of("version")
    }

    fn last_value_of(&self, field: &str) -> &'static str {
        match self.schema.field(field).map(|field| field.holds) {
            Some(Holds::OneOf([.., last])) => last,
            _ => panic!(
                "the spec must make `{field}` of {} an enum of strings",
                self.schema.name
            ),
        }
    }
}
