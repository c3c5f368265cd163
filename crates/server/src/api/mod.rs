//! The list, get, create, update and delete that the operations of every resource call. Each turns
//! what the rules or the store return into a reply or a problem.

mod access;
mod requests;

use std::sync::Arc;

use astra_server_stub::{Problem, Reply, problems};
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use slog::Logger;
use tokio::sync::Semaphore;
use uuid::Uuid;

use self::access::RecentCallers;
pub(crate) use self::requests::{parameters, target};
use crate::cluster::Cluster;
use crate::list;
use crate::rules::{self, Create, Error, Resource, Target, Update};
use crate::serve::OpenRequests;
use crate::store::{Caller, Record, Rows, Scope, Store, StoreError};

pub(crate) type Answer<T> = Result<Reply<T>, Problem>;

/// What the generated stubs call. The files under `resources` implement their traits for it.
pub(crate) struct Service {
    pub(crate) store: Store,
    pub(crate) cluster: Option<Cluster>,
    pub(crate) log: Logger,
    callers: RecentCallers,
    requests: Arc<OpenRequests>,
    /// Limits how many long lists are being sent, and so their memory. The limit on requests does
    /// not cover them, because they are still streaming after the handler has returned.
    long_lists: Arc<Semaphore>,
}

impl Service {
    pub(crate) fn new(
        store: Store,
        cluster: Option<Cluster>,
        max_long_lists: usize,
        log: Logger,
        requests: Arc<OpenRequests>,
    ) -> Self {
        let long_lists = Arc::new(Semaphore::new(max_long_lists));
        Self {
            store,
            cluster,
            callers: RecentCallers::default(),
            requests,
            long_lists,
            log,
        }
    }

    pub(crate) async fn get<T>(
        &self,
        caller: Caller,
        scope: Scope<T>,
        id: Uuid,
        if_none_match: Option<String>,
    ) -> Answer<T> {
        Ok(found(
            self.record(caller, scope.rows, id).await?,
            if_none_match,
        ))
    }

    pub(crate) async fn create<T: Create>(
        &self,
        caller: Caller,
        scope: Scope<T>,
        body: T::Body,
    ) -> Answer<T> {
        let record = rules::create(&self.store, caller, scope, body).await?;
        Ok(Reply::from_json(record.json)
            .etag(record.etag)
            .created(record.id))
    }

    pub(crate) async fn update<T: Update>(
        &self,
        caller: Caller,
        target: Target<T>,
        body: T::Body,
    ) -> Answer<()> {
        Ok(Reply::new(()).etag(rules::update(&self.store, caller, target, body).await?.etag))
    }

    pub(crate) async fn delete<T: Resource>(
        &self,
        caller: Caller,
        target: Target<T>,
    ) -> Answer<()> {
        Ok(Reply::new(
            rules::delete(&self.store, caller, target).await?,
        ))
    }

    pub(crate) async fn list<T: Resource>(
        &self,
        caller: Caller,
        scope: Scope<T>,
        parameters: list::Parameters,
    ) -> Answer<T::List> {
        self.require_parent(caller, scope.rows).await?;
        let query =
            list::Query::parse(caller.account.id(), scope.rows, parameters).map_err(|faults| {
                problems::INVALID_QUERY_PARAMETERS
                    .detail(rules::summarize_faults(&faults))
                    .faults(faults)
            })?;
        // The first piece is read before the status is sent. A failure here can still be answered
        // with a problem, while a later one can only abort the connection.
        let mut body = list::Body::start(&self.store, caller.account, query).await?;
        let first = Bytes::from(body.next_piece().await?.unwrap_or_default());
        if body.is_complete() {
            return Ok(Reply::from_json(first));
        }
        let permit = self.long_lists.clone().try_acquire_owned().map_err(|_| {
            problems::SERVICE_NOT_READY
                .detail("Too many long lists are being sent. Use `limit`, or try again shortly.")
        })?;
        let log = self.log.clone();
        let rest = stream::try_unfold((body, permit), |(mut body, permit)| async move {
            Ok::<_, StoreError>(
                body.next_piece()
                    .await?
                    .map(|piece| (Bytes::from(piece), (body, permit))),
            )
        })
        .inspect_err(move |error| slog::error!(log, "a list was cut short"; "cause" => %error));
        Ok(Reply::from_json_stream(
            stream::iter([Ok(first)]).chain(rest),
        ))
    }

    pub(crate) async fn record(
        &self,
        caller: Caller,
        rows: Rows,
        id: Uuid,
    ) -> Result<Record, Error> {
        self.require_parent(caller, rows).await?;
        self.store
            .get(caller.account, rows, id)
            .await?
            .ok_or(Error::NotFound(rows.kind.noun))
    }

    async fn require_parent(&self, caller: Caller, rows: Rows) -> Result<(), Error> {
        let Some((kind, id)) = rows.parent() else {
            return Ok(());
        };
        let parent = self.store.get(caller.account, Rows::all(kind), id).await?;
        parent.map(drop).ok_or(Error::NoSuchParent(kind.noun))
    }
}

/// The answer to a GET whose body is the record's JSON.
pub(crate) fn found<T>(record: Record, if_none_match: Option<String>) -> Reply<T> {
    match if_none_match {
        Some(tags) if rules::is_unmodified(&tags, &record) => {
            Reply::not_modified().etag(record.etag)
        }
        _ => Reply::from_json(record.json)
            .etag(record.etag)
            .last_modified(record.modified),
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let detail = error.to_string();
        match error {
            Error::NotFound(_) => problems::RESOURCE_NOT_FOUND.detail(detail),
            Error::NoSuchParent(_) => problems::COLLECTION_NOT_FOUND.detail(detail),
            Error::ReadOnly(_) => problems::OPERATION_NOT_PERMITTED.detail(detail),
            Error::Precondition(_) => problems::PRECONDITION_NOT_MET.detail(detail),
            Error::Invalid(faults) => problems::RULE_VIOLATION.detail(detail).faults(faults),
            Error::Conflict(faults) => problems::RESOURCE_CONFLICT.detail(detail).faults(faults),
            Error::Store(error) => error.into(),
        }
    }
}

impl From<StoreError> for Problem {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Unavailable(_) => problems::SERVICE_NOT_READY
                .detail("The database is away, locked or full. Try again shortly.")
                .cause(error),
            StoreError::Broken(_) => Self::internal(error),
        }
    }
}
