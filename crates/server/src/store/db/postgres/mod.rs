//! PostgreSQL: a pool of connections, each with its prepared statements.

mod certificate;
mod connect;
mod password_file;
mod settings;
mod tls;

use std::error::Error;
use std::pin::pin;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Context;
use bytes::BytesMut;
use deadpool::Runtime;
use deadpool::managed::{self, Metrics, PoolError, RecycleError, RecycleResult};
use deadpool_postgres::ClientWrapper;
use futures::TryStreamExt;
use tokio_postgres::Statement;
use tokio_postgres::types::{IsNull, ToSql, Type, to_sql_checked};

use self::connect::Connector;
use super::{Collect, Mode, Options, Result, Row, Scans, Sql, StoreError, Value};

/// Every different filter is a new statement, and a prepared one takes memory here and in PostgreSQL.
const MAX_PREPARED_STATEMENTS: usize = 128;

/// The advisory lock of [`Mode::Exclusive`]: "ASTRA" in ASCII.
const EXCLUSIVE_LOCK: i64 = 0x41_5354_5241;

type Object = managed::Object<Manager>;

/// Makes the pool's connections.
struct Manager {
    connector: Arc<Connector>,
    /// The statements that every new connection runs first.
    setup: String,
    /// The schema of the tables, quoted, once it is known.
    schema: OnceLock<String>,
}

impl managed::Manager for Manager {
    type Type = ClientWrapper;
    type Error = anyhow::Error;

    async fn create(&self) -> anyhow::Result<ClientWrapper> {
        let (connector, mut setup) = (self.connector.clone(), self.setup.clone());
        setup.extend(
            self.schema
                .get()
                .map(|it| format!("; SET search_path = {it}")),
        );
        // Connecting runs in its own task, so that the connector still records a host that timed
        // out when the request that wanted the connection has given up first.
        tokio::spawn(async move { connector.connect(&setup).await }).await?
    }

    async fn recycle(
        &self,
        client: &mut ClientWrapper,
        _: &Metrics,
    ) -> RecycleResult<anyhow::Error> {
        if client.is_closed() {
            return Err(RecycleError::message("the connection is closed"));
        }
        Ok(())
    }
}

#[derive(Clone)]
pub(in crate::store) struct Pool {
    pool: managed::Pool<Manager>,
    lock_timeout: Duration,
    scans: Scans,
}

impl Pool {
    pub(super) fn open(url: &str, options: Options) -> anyhow::Result<Self> {
        let lock_timeout = options.lock_timeout;
        // - The timeouts make PostgreSQL release the locks of an astra-server that has vanished.
        // - Every query has an index. Without `enable_seqscan = off`, a plan that was made while a
        //   table was tiny would go on reading the whole table after it has grown.
        // - A write is on disk before it is acknowledged, whatever the database's own default.
        let setup = format!(
            "SET lock_timeout = {}; SET statement_timeout = {long};
             SET idle_in_transaction_session_timeout = {long};
             SET default_transaction_isolation = 'read committed'; SET jit = off; SET enable_seqscan = off;
             SELECT set_config('synchronous_commit', 'on', false)
             WHERE current_setting('synchronous_commit') = 'off'",
            lock_timeout.as_millis(),
            long = time_limit(lock_timeout, true).as_millis(),
        );
        let manager = Manager {
            connector: Arc::new(Connector::new(url, time_limit(lock_timeout, false))?),
            setup,
            schema: OnceLock::new(),
        };
        let pool = managed::Pool::builder(manager)
            .runtime(Runtime::Tokio1)
            .max_size(options.pool_size)
            .wait_timeout(Some(time_limit(lock_timeout, false)))
            .build()
            .context("cannot make a connection pool")?;
        Ok(Self {
            pool,
            lock_timeout,
            scans: Scans::new(options.pool_size.div_ceil(2)),
        })
    }

    /// Makes every connection look for tables in `schema` alone. None may be in use meanwhile.
    pub(in crate::store) fn use_schema(&self, schema: &str) {
        let quoted = || format!("\"{}\"", schema.replace('"', "\"\""));
        self.pool.manager().schema.get_or_init(quoted);
        drop(self.pool.retain(|_, _| false));
    }

    async fn connect(&self) -> Result<Connection> {
        let client = self.pool.get().await.map_err(|error| match error {
            PoolError::Backend(error) => StoreError::Unavailable(format!("{error:#}")),
            other => StoreError::Unavailable(other.to_string()),
        })?;
        if client.statement_cache.size() > MAX_PREPARED_STATEMENTS {
            client.statement_cache.clear();
        }
        Ok(Connection {
            client: Some(client),
            lock_timeout: self.lock_timeout,
        })
    }

    pub(super) async fn collect<C: Collect>(&self, sql: Sql, mut collector: C) -> Result<C> {
        let turn = if sql.scans {
            Some(self.scans.wait(self.lock_timeout).await?)
        } else {
            None
        };
        let connection = self.connect().await?;
        // PostgreSQL goes on with a query whose client has left, so the query runs in a task that
        // keeps its turn and its connection to the end.
        let read = tokio::spawn(async move {
            let _turn = turn;
            connection.collect(&sql, &mut collector).await?;
            connection.give_back();
            Ok(collector)
        });
        read.await.map_err(StoreError::broken)?
    }

    pub(super) async fn begin(&self, mode: Mode) -> Result<Connection> {
        let connection = self.connect().await?;
        let begin = match mode {
            Mode::Snapshot => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            Mode::Write => "BEGIN READ WRITE",
            Mode::Exclusive => {
                // Another replica may hold this lock for as long as a migration takes.
                let lock = format!(
                    "BEGIN; SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock({EXCLUSIVE_LOCK})"
                );
                return connection.execute_script(&lock).await.map(|()| connection);
            }
        };
        connection.control(begin).await.map(|()| connection)
    }

    pub(super) fn close(&self) {
        self.pool.close();
    }
}

/// How long a statement may take before the database counts as away. Scans get longer.
fn time_limit(lock_timeout: Duration, scans: bool) -> Duration {
    lock_timeout * if scans { 15 } else { 2 }
}

async fn with_timeout<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let late = |_| {
        StoreError::Unavailable(format!(
            "PostgreSQL did not answer in {} s",
            limit.as_secs()
        ))
    };
    tokio::time::timeout(limit, work).await.map_err(late)?
}

/// A connection that is closed when dropped, unless its work came to a clean end. Closing rolls
/// back, and keeps the next user from queueing behind a statement that timed out.
pub(super) struct Connection {
    client: Option<Object>,
    lock_timeout: Duration,
}

impl Drop for Connection {
    fn drop(&mut self) {
        if let Some(client) = self.client.take() {
            drop(Object::take(client));
        }
    }
}

impl Connection {
    fn client(&self) -> &Object {
        self.client.as_ref().expect("it is taken only at the end")
    }

    async fn prepare(&self, sql: &Sql) -> Result<Statement> {
        Ok(self
            .client()
            .prepare_cached(&sql.text.replace('?', "$"))
            .await?)
    }

    pub(super) async fn collect(&self, sql: &Sql, collector: &mut dyn Collect) -> Result<()> {
        with_timeout(time_limit(self.lock_timeout, sql.scans), async {
            let statement = self.prepare(sql).await?;
            let mut rows = pin!(self.client().query_raw(&statement, &sql.values).await?);
            let mut wanted = true;
            while let Some(row) = rows.try_next().await? {
                wanted = wanted && collector.take(&row)?;
            }
            Ok(())
        })
        .await
    }

    pub(super) async fn execute(&self, sql: &Sql) -> Result<u64> {
        with_timeout(time_limit(self.lock_timeout, sql.scans), async {
            let statement = self.prepare(sql).await?;
            Ok(self.client().execute_raw(&statement, &sql.values).await?)
        })
        .await
    }

    pub(super) async fn execute_script(&self, script: &str) -> Result<()> {
        with_timeout(time_limit(self.lock_timeout, true), async {
            Ok(self.client().batch_execute(script).await?)
        })
        .await
    }

    pub(super) async fn control(&self, command: &str) -> Result<()> {
        with_timeout(time_limit(self.lock_timeout, false), async {
            Ok(self.client().batch_execute(command).await?)
        })
        .await
    }

    pub(super) async fn commit(self) -> Result<()> {
        self.control("COMMIT").await?;
        self.give_back();
        Ok(())
    }

    /// Returns the connection to the pool.
    fn give_back(mut self) {
        drop(self.client.take());
    }
}

/// Adds the cause to the driver's message, which alone is as bare as "db error".
fn describe(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        // Without its detail, which can quote a row.
        (Some(error), _) => format!("{} (SQLSTATE {})", error.message(), error.code().code()),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        // The SQLSTATE classes of faults that may pass: a lost connection (08), a write on a standby
        // (0A), a read-only or timed-out transaction (25), a rollback (40), a full disk (53), a
        // lock (55), a shutdown (57) and an I/O error (58).
        const TEMPORARY: [&str; 8] = ["08", "0A", "25", "40", "53", "55", "57", "58"];
        match error.code() {
            Some(state)
                if !TEMPORARY
                    .iter()
                    .any(|class| state.code().starts_with(class)) =>
            {
                Self::Broken(describe(&error))
            }
            _ => Self::Unavailable(describe(&error)),
        }
    }
}

impl ToSql for Value<'_> {
    fn to_sql(
        &self,
        type_: &Type,
        out: &mut BytesMut,
    ) -> Result<IsNull, Box<dyn Error + Sync + Send>> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Integer(number) => number.to_sql_checked(type_, out),
            Self::Text(text) => text.to_sql_checked(type_, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl Row for tokio_postgres::Row {
    fn value(&self, column: usize) -> Result<Value<'_>> {
        let value = if self
            .columns()
            .get(column)
            .is_some_and(|column| *column.type_() == Type::INT8)
        {
            self.try_get::<_, Option<i64>>(column).map(Value::from)
        } else {
            self.try_get::<_, Option<&str>>(column)
                .map(|text| text.map_or(Value::Null, |t| Value::Text(t.into())))
        };
        value.map_err(StoreError::broken)
    }
}
