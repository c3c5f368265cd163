//! Filters, orders and positions in a list, as SQL for every kind and both databases.

use super::db::{Dialect, Query, Sql, Value};
use super::{Account, Result, Rows, Store};
use crate::fields::{ANY_ELEMENT, Scalar, ScalarType};

/// Which resources a list holds, and in what order.
pub(crate) struct Selection {
    pub(crate) rows: Rows,
    pub(crate) filter: Vec<Clause>,
    pub(crate) order: Option<Order>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Clause {
    pub(crate) field: Scalar,
    pub(crate) operator: Operator,
    /// One, or several for [`Operator::In`], in the form that the field is stored in. `Null` stands
    /// for a value that no item can have, and matches nothing.
    pub(crate) values: Vec<Value<'static>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Equal,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    In,
}

impl Operator {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Equal => " = ",
            Self::Less => " < ",
            Self::Greater => " > ",
            Self::LessOrEqual => " <= ",
            Self::GreaterOrEqual => " >= ",
            Self::In => " IN ",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Order {
    /// Never a field inside an array, which has no single value to order by.
    pub(crate) field: Scalar,
    pub(crate) descending: bool,
}

/// The position just after an item. It holds the item's sort key, so it still works after the item
/// has been deleted.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cursor {
    /// The item's place in the creation order.
    pub(crate) seq: i64,
    /// Its value of the field that the list is ordered by.
    pub(crate) key: Value<'static>,
}

impl Store {
    pub(crate) async fn count(&self, account: Account, selection: &Selection) -> Result<i64> {
        let sql = selection.rows.select("count(*)", account);
        self.database
            .integer(selection.filtered(sql, self.database.dialect()).scanning())
            .await
    }
}

impl Selection {
    fn unique_column(&self, field: &Scalar) -> Option<&'static str> {
        (self.rows.kind.unique_column)(field.path())
    }

    /// Whether an index leads straight to the selected rows, in their order.
    pub(super) fn follows_index(&self) -> bool {
        let is_unique = |field| self.unique_column(field).is_some();
        if self
            .filter
            .iter()
            .any(|clause| clause.operator == Operator::Equal && is_unique(&clause.field))
        {
            return true;
        }
        match &self.order {
            None => !self.rows.has_shared() && self.filter.is_empty(),
            Some(order) => {
                self.rows.owner().is_none()
                    && is_unique(&order.field)
                    && self.filter.iter().all(|clause| clause.field == order.field)
            }
        }
    }

    /// The value of a field that is in no array.
    fn expression(&self, field: &Scalar, dialect: Dialect) -> String {
        match self.unique_column(field) {
            Some(column) => format!("r.{column}"),
            None => scalar_at("r.body", field.path(), field.type_, dialect),
        }
    }

    fn filtered(&self, sql: Sql, dialect: Dialect) -> Sql {
        self.filter.iter().fold(
            sql,
            |sql,
             Clause {
                 field,
                 operator,
                 values,
             }| {
                let (left, end) = match field.is_in_array() {
                    true => (any_element(field, dialect), ")"),
                    false => (self.expression(field, dialect), ""),
                };
                sql.then(" AND ")
                    .then(&left)
                    .then(operator.symbol())
                    .bind_row(values.iter().cloned())
                    .then(end)
            },
        )
    }

    /// Selects `seq`, the sort key and `more_columns` of the rows after `cursor`, in order.
    pub(super) fn rows_after(
        &self,
        account: Account,
        dialect: Dialect,
        cursor: Option<&Cursor>,
        more_columns: &str,
    ) -> Sql {
        let key = self.order.as_ref().map_or_else(
            || "r.seq".to_owned(),
            |order| self.expression(&order.field, dialect),
        );
        let mut sql = self.filtered(
            self.rows
                .select(&format!("r.seq, {key}{more_columns}"), account),
            dialect,
        );

        let descending = self.order.as_ref().is_some_and(|order| order.descending);
        let beyond = if descending { " < " } else { " > " };
        let has_ties = self
            .order
            .as_ref()
            .is_some_and(|order| self.unique_column(&order.field).is_none());
        if let Some(Cursor { seq, key: last }) = cursor {
            sql = match last {
                _ if self.order.is_none() => sql.then(" AND r.seq > ").bind(*seq),
                _ if !has_ties => sql.then(" AND ").then(&key).then(beyond).bind(last.clone()),
                Value::Null if descending => sql
                    .then(&format!(" AND {key} IS NULL AND r.seq > "))
                    .bind(*seq),
                Value::Null => sql
                    .then(&format!(" AND ({key} IS NOT NULL OR r.seq > "))
                    .bind(*seq)
                    .then(")"),
                _ => {
                    let absent = if descending {
                        format!(" OR {key} IS NULL)")
                    } else {
                        ")".to_owned()
                    };
                    let sql = sql.then(&format!(" AND ({key}{beyond}")).bind(last.clone());
                    let sql = sql.then(&format!(" OR {key} = ")).bind(last.clone());
                    sql.then(" AND r.seq > ").bind(*seq).then(&absent)
                }
            };
        }
        sql.then(" ORDER BY ")
            .then(&key)
            .then(match (has_ties, descending) {
                (false, false) => "",
                (false, true) => " DESC",
                (true, false) => " NULLS FIRST, r.seq",
                (true, true) => " DESC NULLS LAST, r.seq",
            })
    }

    /// Selects `seq` and `body` of those of `seqs` that are still selected, in the order given.
    pub(super) fn rows_among(&self, account: Account, dialect: Dialect, seqs: &[i64]) -> Sql {
        let seqs = serde_json::Value::from(seqs).to_string();
        // Both joins are written so that the planner has no choice but one lookup per `seq`.
        let sql = Sql::new("SELECT r.seq, r.body FROM ");
        let sql = match dialect {
            Dialect::Sqlite => {
                let sql = sql.then("json_each(").bind(seqs).then(") p CROSS JOIN ");
                self.rows.push_source(sql).then(" r ON r.seq = p.value")
            }
            Dialect::Postgres => {
                let sql = sql.then("json_array_elements_text(").bind(seqs);
                let sql = sql.then("::text::json) WITH ORDINALITY p (value, place)");
                let sql = self
                    .rows
                    .push_source(sql.then(" CROSS JOIN LATERAL (SELECT * FROM "));
                sql.then(" t WHERE seq = p.value::bigint OFFSET 0) r")
            }
        };
        let sql = self.filtered(self.rows.restrict(sql, account), dialect);
        if dialect == Dialect::Postgres {
            sql.then(" ORDER BY p.place")
        } else {
            sql
        }
    }
}

/// The scalar at a dotted `path` within `json`. With an empty path, `json` is an element of an array.
fn scalar_at(json: &str, path: &str, type_: ScalarType, dialect: Dialect) -> String {
    match dialect {
        Dialect::Sqlite if path.is_empty() => json.to_owned(),
        Dialect::Sqlite => format!("json_extract({json}, '$.{path}')"),
        Dialect::Postgres => {
            let comparison = if type_ == ScalarType::Integer {
                "::bigint"
            } else {
                r#" COLLATE "C""#
            };
            format!(
                "(({json}::json #>> '{{{}}}'){comparison})",
                path.replace('.', ",")
            )
        }
    }
}

/// Opens an `EXISTS` over the arrays on the way to `field`, up to the left side of its comparison.
fn any_element(field: &Scalar, dialect: Dialect) -> String {
    let mut paths: Vec<_> = field
        .path()
        .split(ANY_ELEMENT)
        .map(|it| it.trim_start_matches('.'))
        .collect();
    let last = paths.pop().unwrap_or_default();
    let (mut json, mut arrays) = ("r.body".to_owned(), Vec::new());
    for (depth, path) in paths.into_iter().enumerate() {
        arrays.push(match dialect {
            Dialect::Sqlite if path.is_empty() => format!("json_each({json}) e{depth}"),
            Dialect::Sqlite => format!("json_each({json}, '$.{path}') e{depth}"),
            Dialect::Postgres => {
                format!(
                    "json_array_elements({json}::json #> '{{{}}}') e{depth}",
                    path.replace('.', ",")
                )
            }
        });
        json = format!("e{depth}.value");
    }
    let scalar = scalar_at(&json, last, field.type_, dialect);
    format!("EXISTS (SELECT 1 FROM {} WHERE {scalar}", arrays.join(", "))
}
