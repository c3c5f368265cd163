//! Commits concurrent writes together, so that they share one sync to disk.
//!
//! A write is a closure that waits in a queue. The queue's task takes all that wait, runs each after
//! a savepoint in one transaction, commits, and only then answers their callers.

use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use futures::future::BoxFuture;
use slog::Logger;
use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::bulk::Bulk;
use super::db::{Database, Dialect, Mode, Options, Query, Sql, Transaction};
use super::{Account, Result, Store, StoreError};
use crate::unpoisoned;

/// How many writes share a commit. Each has a savepoint, and PostgreSQL slows every reader down while
/// a transaction has more than 64 of those.
fn max_batch(dialect: Dialect) -> usize {
    match dialect {
        Dialect::Sqlite => 128,
        Dialect::Postgres => 64,
    }
}

/// Reads and writes one account, with no other writer at work on it.
pub(crate) struct Writer<'t> {
    pub(super) transaction: &'t mut Transaction,
    pub(super) account: Account,
    pub(super) request: Uuid,
    /// Set during an import.
    pub(super) bulk: Option<Box<Bulk>>,
    pub(super) log_lines: LogLines,
}

type LogLine = Box<dyn FnOnce(&Logger) + Send>;
pub(super) type LogLines = Arc<Mutex<Vec<LogLine>>>;

impl Writer<'_> {
    pub(crate) fn account(&self) -> Account {
        self.account
    }

    /// The `correlationID` of the request or command that the write is for.
    pub(crate) fn request(&self) -> Uuid {
        self.request
    }

    pub(crate) fn is_import(&self) -> bool {
        self.bulk.is_some()
    }

    /// Writes to the server's log once this write is on disk, and never if it is undone.
    pub(crate) fn log_after_commit(&mut self, line: impl FnOnce(&Logger) + Send + 'static) {
        unpoisoned(self.log_lines.lock()).push(Box::new(line));
    }
}

impl Store {
    /// Runs `work`, and returns its outcome once that is on disk.
    ///
    /// If `work` fails, all that it wrote is undone. The other writes that share its commit go on.
    pub(crate) async fn write<T, E, F>(
        &self,
        account: Account,
        request: Uuid,
        work: F,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<StoreError> + AsStoreError + Send + 'static,
        F: for<'t> FnOnce(Writer<'t>) -> BoxFuture<'t, Result<T, E>> + Send + 'static,
    {
        let log_lines = LogLines::default();
        let (log, lines) = (self.log.clone(), log_lines.clone());
        let committed = move || {
            if let Some(log) = log {
                let mut lines = unpoisoned(lines.lock());
                lines.drain(..).for_each(|line| line(&log));
            }
        };
        self.queues
            .run(Some(account), committed, move |transaction| {
                work(Writer {
                    transaction,
                    account,
                    request,
                    bulk: None,
                    log_lines,
                })
            })
            .await
    }
}

/// Lets the queue tell a failure of the database from a refusal by the rules.
pub(crate) trait AsStoreError {
    fn as_store_error(&self) -> Option<&StoreError>;
}

impl AsStoreError for StoreError {
    fn as_store_error(&self) -> Option<&StoreError> {
        Some(self)
    }
}

/// The waiting writes. An account always uses the same queue, and each queue has one transaction at
/// a time. The limit on requests in flight bounds their length.
pub(super) struct Queues {
    senders: Vec<mpsc::UnboundedSender<Box<dyn Job>>>,
    /// Whether the last transaction that tried to write failed.
    failing: Arc<AtomicBool>,
}

impl Queues {
    pub(super) fn start(database: &Database, options: Options) -> std::io::Result<Self> {
        let count = match database.dialect() {
            Dialect::Sqlite => 1,
            // Leaves most connections to readers.
            Dialect::Postgres => options.pool_size.div_ceil(4),
        };
        let mut queues = Self {
            senders: Vec::new(),
            failing: Arc::default(),
        };
        for _ in 0..count {
            let (sender, receiver) = mpsc::unbounded_channel();
            queues.senders.push(sender);
            let work = serve_queue(database.clone(), receiver, queues.failing.clone());
            match database.dialect() {
                Dialect::Sqlite => {
                    let thread = std::thread::Builder::new().name("sqlite-writer".to_owned());
                    thread.spawn(move || futures::executor::block_on(work))?;
                }
                Dialect::Postgres => drop(tokio::spawn(work)),
            }
        }
        Ok(queues)
    }

    pub(super) fn is_failing(&self) -> bool {
        self.failing.load(Ordering::Relaxed)
    }

    /// `committed` is called if `work` succeeds and is committed, even if the caller has gone.
    pub(super) async fn run<T, E, F>(
        &self,
        account: Option<Account>,
        committed: impl FnOnce() + Send + 'static,
        work: F,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<StoreError> + AsStoreError + Send + 'static,
        F: for<'t> FnOnce(&'t mut Transaction) -> BoxFuture<'t, Result<T, E>> + Send + 'static,
    {
        let stopped = || StoreError::broken("the writer has stopped");
        let queue = account.map_or(0, |account| {
            account.id().as_fields().0 as usize % self.senders.len()
        });
        let (reply, outcome) = oneshot::channel();
        let job = Request {
            account,
            work: Some(work),
            outcome: None,
            committed: Box::new(committed),
            reply,
        };
        self.senders[queue]
            .send(Box::new(job))
            .map_err(|_| stopped())?;
        outcome.await.map_err(|_| stopped())?
    }
}

/// A [`Request`] without its types.
trait Job: Send {
    fn account(&self) -> Option<Account>;
    /// Fails if the transaction must not be committed.
    fn run<'t>(&'t mut self, transaction: &'t mut Transaction) -> BoxFuture<'t, Result<()>>;
    fn reply(self: Box<Self>, commit: Result<()>);
}

struct Request<T, E, F> {
    account: Option<Account>,
    work: Option<F>,
    outcome: Option<Result<T, E>>,
    committed: Box<dyn FnOnce() + Send>,
    reply: oneshot::Sender<Result<T, E>>,
}

impl<T, E, F> Job for Request<T, E, F>
where
    T: Send,
    E: From<StoreError> + AsStoreError + Send,
    F: for<'t> FnOnce(&'t mut Transaction) -> BoxFuture<'t, Result<T, E>> + Send,
{
    fn account(&self) -> Option<Account> {
        self.account
    }

    fn run<'t>(&'t mut self, transaction: &'t mut Transaction) -> BoxFuture<'t, Result<()>> {
        Box::pin(async move {
            let Some(work) = self.work.take() else {
                return Ok(());
            };
            transaction.set_savepoint().await?;
            let writes_before = transaction.writes();
            let outcome = AssertUnwindSafe(work(transaction)).catch_unwind().await;
            let outcome =
                outcome.unwrap_or_else(|_| Err(StoreError::broken("a write panicked").into()));
            let Err(error) = self.outcome.insert(outcome) else {
                return Ok(());
            };
            match error.as_store_error() {
                Some(error @ StoreError::Unavailable(_)) => Err(error.clone()),
                None if transaction.writes() == writes_before => Ok(()),
                _ => transaction.roll_back_to_savepoint().await.map_err(|error| {
                    StoreError::Unavailable(format!("a failed write could not be undone: {error}"))
                }),
            }
        })
    }

    fn reply(self: Box<Self>, commit: Result<()>) {
        let outcome = match (self.outcome, commit) {
            (Some(outcome), Ok(())) => outcome,
            (Some(Err(own)), Err(_)) if own.as_store_error().is_some() => Err(own),
            // When the commit fails, even a write that the rules refused gets that error instead.
            // Its "the name is taken" may be due to an earlier write of this batch, now rolled
            // back.
            (_, Err(error)) => Err(error.into()),
            (None, Ok(())) => return,
        };
        if outcome.is_ok() {
            (self.committed)();
        }
        // The caller may have gone meanwhile.
        let _ = self.reply.send(outcome);
    }
}

async fn serve_queue(
    database: Database,
    mut queue: mpsc::UnboundedReceiver<Box<dyn Job>>,
    failing: Arc<AtomicBool>,
) {
    let max_batch = max_batch(database.dialect());
    let (mut batch, mut put_off) = (Vec::new(), Vec::new());
    loop {
        batch.extend(put_off.drain(..max_batch.min(put_off.len())));
        if batch.is_empty() && queue.recv_many(&mut batch, max_batch).await == 0 {
            return;
        }
        let commit = match begin(&database, &batch).await {
            Ok(transaction) => {
                let wrote = run_batch(transaction, &mut batch, &mut queue).await;
                if !matches!(wrote, Ok(false)) {
                    failing.store(wrote.is_err(), Ordering::Relaxed);
                }
                wrote.map(drop)
            }
            Err((error, locked_account)) => {
                // The writes that queued up meanwhile fail too, or each batch would wait as long again.
                batch.append(&mut put_off);
                batch.extend(std::iter::from_fn(|| queue.try_recv().ok()));
                // One account's lock, which an import holds for long, does not fail the others.
                if locked_account.is_some() {
                    put_off.extend(batch.extract_if(.., |job| job.account() != locked_account));
                }
                Err(error)
            }
        };
        for job in batch.drain(..) {
            job.reply(commit.clone());
        }
    }
}

/// Begins a transaction and locks the batch's accounts. If one of those fails, the error comes with it.
fn begin<'d>(
    database: &'d Database,
    batch: &[Box<dyn Job>],
) -> impl Future<Output = Result<Transaction, (StoreError, Option<Account>)>> + use<'d> {
    // Replicas that lock in one order cannot deadlock.
    let accounts: BTreeSet<Account> = batch.iter().filter_map(|job| job.account()).collect();
    async move {
        let begun = database.begin(Mode::Write).await;
        let mut transaction = begun.map_err(|error| (error, None))?;
        for account in accounts {
            let locked = lock(&mut transaction, account).await;
            locked.map_err(|error| (error, Some(account)))?;
        }
        Ok(transaction)
    }
}

/// Returns whether anything was written.
async fn run_batch(
    mut transaction: Transaction,
    batch: &mut Vec<Box<dyn Job>>,
    queue: &mut mpsc::UnboundedReceiver<Box<dyn Job>>,
) -> Result<bool> {
    for index in 0..max_batch(transaction.dialect()) {
        // Writes that queued up meanwhile share this sync, except on PostgreSQL, where their accounts
        // have not been locked.
        if index == batch.len() && transaction.dialect() == Dialect::Sqlite {
            batch.extend(queue.try_recv().ok());
        }
        let Some(job) = batch.get_mut(index) else {
            break;
        };
        job.run(&mut transaction).await?;
    }
    let wrote = transaction.writes() > 0;
    transaction.commit().await.map(|()| wrote)
}

/// Makes this transaction the account's only writer. On SQLite it is the only writer of all already.
pub(super) async fn lock(transaction: &mut Transaction, account: Account) -> Result<()> {
    if transaction.dialect() == Dialect::Postgres {
        let sql = Sql::new("SELECT seq FROM accounts WHERE id = ")
            .bind(account)
            .then(" FOR NO KEY UPDATE");
        transaction.integer(sql).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use astra_models::App;

    use super::*;
    use crate::rules::Error;
    use crate::store::{Cells, Role, Stored};
    use crate::testing::Fixture;

    #[derive(Clone, Copy)]
    enum Work {
        Write,
        Refuse,
        RefuseAfterWriting,
        BreakConstraint,
        Panic,
    }

    /// Returns the outcomes of jobs that share a transaction, and how many of their writes last.
    async fn batch<const N: usize>(jobs: [Work; N]) -> ([&'static str; N], usize) {
        let Fixture { store, account, .. } = &Fixture::new().await;
        // The others queue up while the first holds the writer, and then join its transaction.
        let ((started, has_started), (release, released)) =
            (oneshot::channel(), oneshot::channel());
        let first = store.write(*account, Uuid::nil(), |_| {
            started.send(()).unwrap();
            Box::pin(released.map(|released| released.map_err(StoreError::broken)))
        });
        let others = async {
            has_started.await.unwrap();
            let writes = jobs.map(|job| {
                store.write(*account, Uuid::nil(), move |writer| {
                    Box::pin(run(job, writer))
                })
            });
            tokio::join!(biased; futures::future::join_all(writes), async { release.send(()).unwrap() }).0
        };
        let (_, outcomes) = tokio::join!(first, others);
        let outcomes = std::array::from_fn(|index| match outcomes[index] {
            Ok(()) => "done",
            Err(Error::Store(StoreError::Unavailable(_))) => "unavailable",
            Err(Error::Store(StoreError::Broken(_))) => "broken",
            Err(_) => "refused",
        });
        store.check_health().await.unwrap();
        (outcomes, store.users(*account).await.unwrap().len())
    }

    async fn run(job: Work, mut writer: Writer<'_>) -> Result<(), Error> {
        if !matches!(job, Work::Refuse) {
            writer.create_user("someone", Role::Viewer).await?;
        }
        match job {
            Work::Write => Ok(()),
            Work::Refuse | Work::RefuseAfterWriting => Err(Error::NoSuchParent("app")),
            Work::BreakConstraint => {
                Ok(writer.insert(App::KIND, Uuid::nil(), Cells::new()).await?)
            }
            Work::Panic => panic!("as the test asks"),
        }
    }

    #[tokio::test]
    async fn a_write_that_fails_is_undone_and_leaves_the_rest_of_its_batch_alone() {
        for (work, outcome) in [
            (Work::Refuse, "refused"),
            (Work::RefuseAfterWriting, "refused"),
            (Work::BreakConstraint, "broken"),
            (Work::Panic, "broken"),
        ] {
            let jobs = [work, Work::Write, work, work, Work::Write];
            assert_eq!(
                batch(jobs).await,
                ([outcome, "done", outcome, outcome, "done"], 2)
            );
        }
    }
}
