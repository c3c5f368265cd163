//! Filters, orders and positions in a list, as SQL for every kind and both databases.

use super::db::{Dialect, Query, Sql, Value};
use super::records::table;
use super::{Account, Result, Scope, Store};
use crate::kind::{Kind, Scalar, ScalarType};

/// Which resources a list holds, and in what order.
#[derive(Debug)]
pub(crate) struct Selection {
    pub(crate) scope: Scope,
    pub(crate) filter: Vec<Clause>,
    pub(crate) order: Option<Order>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Clause {
    pub(crate) field: &'static Scalar,
    pub(crate) operator: Operator,
    /// In the form that the field is stored in. Nothing compares with `Null`.
    pub(crate) value: Value<'static>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Equal,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
}

impl Operator {
    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Equal => " = ",
            Self::Less => " < ",
            Self::Greater => " > ",
            Self::LessOrEqual => " <= ",
            Self::GreaterOrEqual => " >= ",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Order {
    pub(crate) field: &'static Scalar,
    pub(crate) descending: bool,
}

/// The place just after an item. It holds the item's sort key, so it outlives the item.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Cursor {
    /// The item's place in the creation order.
    pub(crate) seq: i64,
    /// Its value of the field that the list is ordered by.
    pub(crate) key: Value<'static>,
}

impl Store {
    pub(crate) async fn count(&self, account: Account, selection: &Selection) -> Result<i64> {
        let sql = selection.scope.select("count(*)", account);
        self.database.integer(selection.filtered(sql, self.database.dialect()).scanning()).await
    }
}

impl Selection {
    /// The column that repeats `field`, if it has an index and a different value in every row.
    fn unique_column(&self, field: &Scalar) -> Option<&'static str> {
        match (self.scope.kind(), field.path.as_str()) {
            (_, "id") => Some("r.id"),
            (Kind::HookSource | Kind::App | Kind::ExecutionHook, "name") => Some("r.name"),
            (Kind::Notification, "sequenceCount") => Some("r.sequence_count"),
            _ => None,
        }
    }

    /// Whether an index leads straight to the selected rows, in their order.
    pub(super) fn follows_index(&self) -> bool {
        let is_unique = |field| self.unique_column(field).is_some();
        if self.filter.iter().any(|clause| clause.operator == Operator::Equal && is_unique(clause.field)) {
            return true;
        }
        match (self.scope, self.order) {
            (Scope::All(_) | Scope::UnreadByUser(_), None) => self.filter.is_empty(),
            (Scope::All(_), Some(order)) => {
                is_unique(order.field) && self.filter.iter().all(|clause| clause.field == order.field)
            }
            _ => false,
        }
    }

    fn expression(&self, field: &Scalar, dialect: Dialect) -> String {
        if let Some(column) = self.unique_column(field) {
            return column.to_owned();
        }
        let path = &field.path;
        match (dialect, field.type_) {
            (Dialect::Sqlite, _) => format!("json_extract(r.body, '$.{path}')"),
            (Dialect::Postgres, type_) => {
                let comparison = if type_ == ScalarType::Integer { "::bigint" } else { r#" COLLATE "C""# };
                format!("((r.body::json #>> '{{{}}}'){comparison})", path.replace('.', ","))
            }
        }
    }

    fn filtered(&self, sql: Sql, dialect: Dialect) -> Sql {
        self.filter.iter().fold(sql, |sql, Clause { field, operator, value }| {
            sql.then(" AND ")
                .then(&self.expression(field, dialect))
                .then(operator.symbol())
                .bind(value.clone())
        })
    }

    /// Selects `seq`, the sort key and `more_columns` of the rows after `cursor`, in order.
    pub(super) fn rows_after(
        &self,
        account: Account,
        dialect: Dialect,
        cursor: Option<&Cursor>,
        more_columns: &str,
    ) -> Sql {
        let key =
            self.order.map_or_else(|| "r.seq".to_owned(), |order| self.expression(order.field, dialect));
        let mut sql =
            self.filtered(self.scope.select(&format!("r.seq, {key}{more_columns}"), account), dialect);

        let descending = self.order.is_some_and(|order| order.descending);
        let beyond = if descending { " < " } else { " > " };
        let has_ties = self.order.is_some_and(|order| self.unique_column(order.field).is_none());
        if let Some(Cursor { seq, key: last }) = cursor {
            sql = match last {
                _ if self.order.is_none() => sql.then(" AND r.seq > ").bind(*seq),
                _ if !has_ties => sql.then(" AND ").then(&key).then(beyond).bind(last.clone()),
                Value::Null if descending => sql.then(&format!(" AND {key} IS NULL AND r.seq > ")).bind(*seq),
                Value::Null => sql.then(&format!(" AND ({key} IS NOT NULL OR r.seq > ")).bind(*seq).then(")"),
                _ => {
                    let absent = if descending { format!(" OR {key} IS NULL)") } else { ")".to_owned() };
                    let sql = sql.then(&format!(" AND ({key}{beyond}")).bind(last.clone());
                    let sql = sql.then(&format!(" OR {key} = ")).bind(last.clone());
                    sql.then(" AND r.seq > ").bind(*seq).then(&absent)
                }
            };
        }
        sql.then(" ORDER BY ").then(&key).then(match (has_ties, descending) {
            (false, false) => "",
            (false, true) => " DESC",
            (true, false) => " NULLS FIRST, r.seq",
            (true, true) => " DESC NULLS LAST, r.seq",
        })
    }

    /// Selects `seq` and `body` of those of `seqs` that are still selected, in the order given.
    pub(super) fn rows_among(&self, account: Account, dialect: Dialect, seqs: &[i64]) -> Sql {
        let (table, seqs) = (table(self.scope.kind()), serde_json::Value::from(seqs).to_string());
        // Both joins are written so that the planner has no choice but one lookup per `seq`.
        let sql = Sql::new("SELECT r.seq, r.body FROM ");
        let sql = match dialect {
            Dialect::Sqlite => sql
                .then("json_each(")
                .bind(seqs)
                .then(&format!(") p CROSS JOIN {table} r ON r.seq = p.value")),
            Dialect::Postgres => sql.then("json_array_elements_text(").bind(seqs).then(&format!(
                "::text::json) WITH ORDINALITY p (value, place)
                 CROSS JOIN LATERAL (SELECT * FROM {table} WHERE seq = p.value::bigint OFFSET 0) r"
            )),
        };
        let sql = self.filtered(self.scope.restrict(sql, account), dialect);
        if dialect == Dialect::Postgres { sql.then(" ORDER BY p.place") } else { sql }
    }
}
