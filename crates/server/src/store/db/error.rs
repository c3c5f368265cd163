//! How a database fails.

use std::fmt::Display;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum StoreError {
    /// The database is away, locked or full. Trying again later may work.
    #[error("the database is not available: {0}")]
    Unavailable(String),
    #[error("the database failed: {0}")]
    Broken(String),
}

impl StoreError {
    pub(crate) fn broken(cause: impl Display) -> Self {
        Self::Broken(cause.to_string())
    }
}

pub(in crate::store) type Result<T, E = StoreError> = std::result::Result<T, E>;
