//! Implements the generated stubs: takes requests to the rules, and outcomes to replies.

mod access;
mod operations;

use std::sync::Arc;

use astra_models::{App, ExecutionHook};
use astra_server_stub::{Problem, Reply, problems};
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use slog::Logger;
use tokio::sync::Semaphore;
use uuid::Uuid;

use self::access::RecentCallers;
use crate::cluster::{self, Cluster};
use crate::kind::Kind;
use crate::list;
use crate::rules::{self, Editable, Error, Target};
use crate::store::{Caller, Record, Scope, Store, StoreError};

type Answer<T> = Result<Reply<T>, Problem>;

pub(crate) struct Service {
    store: Store,
    cluster: Option<Cluster>,
    callers: RecentCallers,
    /// Bounds the memory of long lists, which are still being sent after their method has returned.
    long_lists: Arc<Semaphore>,
    log: Logger,
}

impl Service {
    pub(crate) fn new(store: Store, cluster: Option<Cluster>, most_long_lists: usize, log: Logger) -> Self {
        let long_lists = Arc::new(Semaphore::new(most_long_lists));
        Self { store, cluster, callers: RecentCallers::default(), long_lists, log }
    }

    async fn get<T>(&self, caller: Caller, scope: Scope, id: Uuid) -> Answer<T> {
        Ok(found(rules::get(&self.store, caller.account, scope, id).await?))
    }

    async fn create<T: Editable>(&self, caller: Caller, scope: Scope, body: T::Create) -> Answer<T> {
        Ok(created(rules::create::<T>(&self.store, caller, scope, body).await?))
    }

    async fn update<T: Editable>(&self, caller: Caller, target: Target, body: T::Update) -> Answer<()> {
        Ok(Reply::new(()).etag(rules::update::<T>(&self.store, caller, target, body).await?.etag))
    }

    async fn delete<T: Editable>(&self, caller: Caller, target: Target) -> Answer<()> {
        Ok(Reply::new(rules::delete::<T>(&self.store, caller, target).await?))
    }

    async fn list<T>(&self, caller: Caller, scope: Scope, parameters: list::Parameters) -> Answer<T> {
        self.parent_app(caller, scope).await?;
        let query = list::Query::parse(caller.account.id(), scope, parameters).map_err(|faults| {
            problems::INVALID_QUERY_PARAMETERS.detail(rules::sentences(&faults)).faults(faults)
        })?;
        // The first piece is read before the status is sent, so most failures are proper problems.
        let mut body = list::Body::start(&self.store, caller.account, query).await?;
        let first = Bytes::from(body.next_piece().await?.unwrap_or_default());
        if body.is_complete() {
            return Ok(Reply::from_json(first));
        }
        let place = self.long_lists.clone().try_acquire_owned().map_err(|_| {
            problems::SERVICE_NOT_READY
                .detail("Too many long lists are being sent. Use `limit`, or try again shortly.")
        })?;
        let log = self.log.clone();
        let rest = stream::try_unfold((body, place), |(mut body, place)| async move {
            Ok::<_, StoreError>(body.next_piece().await?.map(|piece| (Bytes::from(piece), (body, place))))
        })
        .inspect_err(move |error| slog::error!(log, "a list was cut short"; "cause" => %error));
        Ok(Reply::from_json_stream(stream::iter([Ok(first)]).chain(rest)))
    }

    /// Gives a hook the containers that it matches in the app of the path, or else in its own.
    async fn get_hook(&self, caller: Caller, scope: Scope, id: Uuid) -> Answer<ExecutionHook> {
        let parent = self.parent_app(caller, scope).await?;
        let record = rules::get(&self.store, caller.account, scope, id).await?;
        let Some(cluster) = &self.cluster else { return Ok(found(record)) };
        let mut hook: ExecutionHook = rules::decode(&record)?;
        let app = match (parent, hook.app_id) {
            (None, Some(own)) => self.find_app(caller, own).await?,
            (parent, _) => parent,
        };
        if let Some(app) = app {
            let scopes = rules::decode::<App>(&app)?.namespace_scoped_resources;
            hook.matching_containers =
                cluster.matching_containers(&scopes, &hook.matching_criteria, &self.log).await;
            hook.matching_images = hook.matching_containers.as_deref().map(cluster::images);
        }
        Ok(Reply::new(hook).etag(record.etag).last_modified(record.modified))
    }

    async fn parent_app(&self, caller: Caller, scope: Scope) -> Result<Option<Record>, Error> {
        let Scope::HooksOfApp(id) = scope else { return Ok(None) };
        self.find_app(caller, id).await?.ok_or(Error::NoSuchApp).map(Some)
    }

    async fn find_app(&self, caller: Caller, id: Uuid) -> Result<Option<Record>, Error> {
        Ok(self.store.get(caller.account, Scope::All(Kind::App), id).await?)
    }
}

fn found<T>(record: Record) -> Reply<T> {
    Reply::from_json(record.json).etag(record.etag).last_modified(record.modified)
}

fn created<T>(record: Record) -> Reply<T> {
    Reply::from_json(record.json).etag(record.etag).created(record.id)
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let detail = error.to_string();
        match error {
            Error::NotFound(_) => problems::RESOURCE_NOT_FOUND.detail(detail),
            Error::NoSuchApp => problems::COLLECTION_NOT_FOUND.detail(detail),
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
