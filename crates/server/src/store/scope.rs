//! Which of an account's resources a path reaches.

use std::marker::PhantomData;

use uuid::Uuid;

use super::db::Sql;
use super::{Account, Kind, Stored};

/// The resources of type `T` that a path reaches.
pub(crate) struct Scope<T> {
    pub(crate) rows: Rows,
    resource: PhantomData<fn() -> T>,
}

impl<T> Copy for Scope<T> {}

impl<T> Clone for Scope<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Stored> Scope<T> {
    /// All of the account's resources of this type.
    pub(crate) const ALL: Self = Self {
        rows: Rows::all(T::KIND),
        resource: PhantomData,
    };

    /// The resources whose `column` holds `id`, such as the unread notifications of one user.
    pub(crate) fn owned_by(column: &'static str, id: Uuid) -> Self {
        Self {
            rows: Rows {
                owner: Some((column, id)),
                ..Self::ALL.rows
            },
            ..Self::ALL
        }
    }

    /// The resources whose `column` holds the id of a `P`, such as the runs of one app. The
    /// collection exists only while that parent does.
    pub(crate) fn under<P: Stored>(column: &'static str, id: Uuid) -> Self {
        Self {
            rows: Rows {
                parent: Some(P::KIND),
                ..Self::owned_by(column, id).rows
            },
            ..Self::ALL
        }
    }

    /// Adds the resources whose owner is null, such as the `netapp` hooks that every app shares.
    /// `view` is a `SELECT` that stands in for the table and shows it as one owner sees it. Its one
    /// `?` is that owner's id.
    pub(crate) fn with_shared(self, view: &'static str) -> Self {
        Self {
            rows: Rows {
                shared_view: Some(view),
                ..self.rows
            },
            ..self
        }
    }
}

/// A [`Scope`] without its type.
#[derive(Clone, Copy)]
pub(crate) struct Rows {
    pub(crate) kind: &'static Kind,
    owner: Option<(&'static str, Uuid)>,
    parent: Option<&'static Kind>,
    shared_view: Option<&'static str>,
}

impl Rows {
    pub(crate) const fn all(kind: &'static Kind) -> Self {
        Self {
            kind,
            owner: None,
            parent: None,
            shared_view: None,
        }
    }

    pub(crate) fn owner(&self) -> Option<Uuid> {
        self.owner.map(|(_, id)| id)
    }

    /// The resource that must exist for the collection to exist.
    pub(crate) fn parent(&self) -> Option<(&'static Kind, Uuid)> {
        self.parent.zip(self.owner())
    }

    pub(super) fn has_shared(&self) -> bool {
        self.shared_view.is_some()
    }

    /// Appends the table, or the view that stands for it.
    pub(super) fn push_source(&self, sql: Sql) -> Sql {
        match self
            .shared_view
            .and_then(|view| view.split_once('?'))
            .zip(self.owner())
        {
            Some(((before, after), owner)) => {
                sql.then("(").then(before).bind(owner).then(after).then(")")
            }
            None => sql.then(self.kind.table),
        }
    }

    /// Appends the `WHERE` that keeps the rows `r` to this scope.
    pub(super) fn restrict(&self, sql: Sql, account: Account) -> Sql {
        let sql = sql.then(" WHERE r.account_id = ").bind(account);
        let Some((column, id)) = self.owner else {
            return sql;
        };
        let sql = sql.then(" AND (r.").then(column).then(" = ").bind(id);
        if self.has_shared() {
            sql.then(" OR r.").then(column).then(" IS NULL)")
        } else {
            sql.then(")")
        }
    }

    /// `SELECT columns` of the rows `r` in this scope.
    pub(super) fn select(&self, columns: &str, account: Account) -> Sql {
        let sql = self.push_source(Sql::new("SELECT ").then(columns).then(" FROM "));
        self.restrict(sql.then(" r"), account)
    }
}
