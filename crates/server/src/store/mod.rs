//! Keeps accounts, tokens and resources, in SQLite or PostgreSQL. It knows no rule of the API.
//!
//! Every read and write of a resource takes an [`Account`], which only a token or an operator's
//! command can produce. The writes of one account happen one after another, on all replicas, so a
//! rule that reads and then writes needs no further care.

mod access;
mod bulk;
mod copy;
mod db;
mod health;
mod inspect;
mod migrate;
mod records;
mod runs;
mod scope;
mod selection;
mod settings;
mod table;
mod walk;
mod writer;

use std::sync::Arc;

use anyhow::Context;
use slog::Logger;
use uuid::Uuid;

pub(crate) use self::access::{Account, Caller, NewToken, Role, TokenHash};
pub(crate) use self::copy::copy;
use self::db::{Database, Mode, Result, Transaction};
pub(crate) use self::db::{Location, Options, StoreError, Value};
pub(crate) use self::records::{Cells, Record};
pub(crate) use self::runs::AppName;
pub(crate) use self::scope::{Rows, Scope};
pub(crate) use self::selection::{Clause, Cursor, Operator, Order, Selection};
pub(crate) use self::table::{Column, Kind, Stored, Table};
pub(crate) use self::walk::{Sink, Walk};
use self::writer::LogLines;
pub(crate) use self::writer::{AsStoreError, Writer};

/// A database with a current schema. Clones share its connections.
#[derive(Clone)]
pub(crate) struct Store {
    database: Database,
    queues: Arc<writer::Queues>,
    log: Option<Logger>,
}

impl Store {
    pub(crate) async fn open(location: &Location, options: Options) -> anyhow::Result<Self> {
        let open = async {
            let database = Database::open(location, options)?;
            migrate::prepare(&database, options).await?;
            let queues = Arc::new(writer::Queues::start(&database, options)?);
            anyhow::Ok(Self {
                database,
                queues,
                log: None,
            })
        };
        open.await
            .with_context(|| format!("cannot open the database {location}"))
    }

    /// Gives [`Writer::log_after_commit`] a log. An operator's command has none.
    pub(crate) fn logging_to(self, log: Logger) -> Self {
        let log = Some(log);
        Self { log, ..self }
    }

    /// Starts a transaction for work that is not a request. On SQLite, it blocks the thread.
    pub(crate) async fn administer(&self) -> Result<Administration> {
        Ok(Administration {
            transaction: self.database.begin(Mode::Exclusive).await?,
        })
    }

    pub(crate) fn close(&self) {
        self.database.close();
    }
}

/// The transaction of an operator's command. Dropping it rolls back.
pub(crate) struct Administration {
    transaction: Transaction,
}

impl Administration {
    /// Waits for the account's other writers, and holds them off until this transaction ends.
    pub(crate) async fn writer(&mut self, account: Account) -> Result<Writer<'_>> {
        writer::lock(&mut self.transaction, account).await?;
        Ok(Writer {
            transaction: &mut self.transaction,
            account,
            request: Uuid::new_v4(),
            bulk: None,
            log_lines: LogLines::default(),
        })
    }

    pub(crate) async fn commit(self) -> Result<()> {
        self.transaction.commit().await
    }
}
