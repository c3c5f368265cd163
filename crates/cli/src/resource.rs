//! Lists each kind of resource, and finds one by name or id.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use anyhow::{Context, Result, bail};
use astra_client::models::{
    App, Entitlement, ExecutionHook, HookRun, HookSource, Notification, Row,
};
use astra_client::reqwest::StatusCode;
use astra_client::{Filter, TryStreamExt};
use clap::Args;
use futures::StreamExt;
use serde_json::Value;
use uuid::Uuid;

use crate::session::{ApiError, Session};

/// Keeps each answer well inside the client's timeout, however long the list.
pub(crate) const PAGE_SIZE: usize = 500;

#[derive(Args, Default)]
pub(crate) struct Query {
    /// Conditions on the API's fields, joined by commas, such as "name gte 'db'"
    #[arg(long, value_name = "CONDITIONS")]
    pub(crate) filter: Option<String>,
    /// The field to sort by, such as "name" or "name desc"
    #[arg(long, value_name = "FIELD")]
    pub(crate) order_by: Option<String>,
    /// The most items to print
    #[arg(long, value_name = "N")]
    pub(crate) limit: Option<NonZeroUsize>,
}

impl From<Filter> for Query {
    fn from(filter: Filter) -> Self {
        Self {
            filter: Some(filter.into()),
            ..Self::default()
        }
    }
}

/// Applies a [`Query`] to a list's builder, and collects the items of all pages. It is a macro because
/// the builders share no trait.
macro_rules! collect {
    ($request:expr, $query:expr) => {
        collect!($request, $query, stream)
    };
    ($request:expr, $query:expr, $stream:ident) => {{
        let limit = $query.limit.map_or(usize::MAX, std::num::NonZeroUsize::get);
        let mut request = $request.limit(limit.min(PAGE_SIZE));
        if let Some(filter) = &$query.filter {
            request = request.filter(filter);
        }
        if let Some(order) = &$query.order_by {
            request = request.order_by(order);
        }
        request.$stream().take(limit).try_collect().await
    }};
}

pub(crate) trait Resource: Sized {
    /// The name of this kind of resource on the command line, such as `script`.
    const KIND: &str;
    /// The field whose value users may give in place of the id.
    const NAME_FIELD: &str;

    fn id(&self) -> Uuid;
    async fn get(session: &Session, id: Uuid) -> Result<Self, ApiError>;
    async fn list(session: &Session, query: &Query) -> Result<Vec<Self>, ApiError>;

    /// A name may itself look like an id, so an id that is not found is tried as a name.
    async fn find(session: &Session, name_or_id: &str) -> Result<Self> {
        if let Ok(id) = name_or_id.parse() {
            match Self::get(session, id).await {
                Err(error) if error.status() == Some(StatusCode::NOT_FOUND) => {}
                found => return Ok(found?),
            }
        }
        let kind = Self::KIND;
        let mut found =
            Self::list(session, &Filter::eq(Self::NAME_FIELD, name_or_id).into()).await?;
        if found.len() > 1 {
            let ids: Vec<_> = found
                .iter()
                .take(5)
                .map(|one| one.id().to_string())
                .collect();
            bail!(
                "{name_or_id:?} names {} {kind}s; give an id, such as {}",
                found.len(),
                ids.join(" or ")
            );
        }
        let Some(one) = found.pop() else {
            bail!("there is no {kind} {name_or_id:?}; see `astra {kind} list`")
        };
        Ok(one)
    }
}

macro_rules! resource {
    ($type:ty, $kind:literal, $name_field:literal, $list:ident, $get:ident, $id:ident) => {
        impl Resource for $type {
            const KIND: &str = $kind;
            const NAME_FIELD: &str = $name_field;

            fn id(&self) -> Uuid {
                self.id
            }

            async fn get(session: &Session, id: Uuid) -> Result<Self, ApiError> {
                Ok(session
                    .client
                    .$get()
                    .account_id(session.account)
                    .$id(id)
                    .send()
                    .await?
                    .into_inner())
            }

            async fn list(session: &Session, query: &Query) -> Result<Vec<Self>, ApiError> {
                collect!(session.client.$list().account_id(session.account), query)
            }
        }
    };
}

resource!(
    HookSource,
    "script",
    "name",
    list_hook_sources,
    get_hook_source,
    hook_source_id
);
resource!(
    ExecutionHook,
    "hook",
    "name",
    list_execution_hooks,
    get_execution_hook,
    execution_hook_id
);
resource!(App, "app", "name", list_apps, get_app, app_id);
resource!(
    Entitlement,
    "entitlement",
    "entitlementType",
    list_entitlements,
    get_entitlement,
    entitlement_id
);
resource!(
    Notification,
    "notification",
    "name",
    list_notifications,
    get_notification,
    notification_id
);

/// The fields of a run that a list shows, and those that its model requires. Release 0.1.1 refuses
/// the last two.
const RUN_SUMMARY: [&str; 16] = [
    "type",
    "version",
    "id",
    "appID",
    "action",
    "leaseSeconds",
    "commandStatus",
    "exitStatus",
    "detail",
    "state",
    "userName",
    "postHooksOwed",
    "endTimestamp",
    "metadata",
    "triedHookID",
    "frozenSinceTimestamp",
];

fn explain_missing_runs<T>(runs: Result<T, ApiError>) -> Result<T> {
    match runs {
        Err(error) if error.status() == Some(StatusCode::NOT_FOUND) => {
            Err(error).context("the server keeps no hook runs, or the app is gone")
        }
        runs => Ok(runs?),
    }
}

impl Session {
    /// The app's own hooks, and those that apply to every app.
    pub(crate) async fn hooks_of(
        &self,
        app: Uuid,
        query: &Query,
    ) -> Result<Vec<ExecutionHook>, ApiError> {
        collect!(
            self.client
                .list_app_execution_hooks()
                .account_id(self.account)
                .app_id(app),
            query
        )
    }

    pub(crate) async fn runs_of(&self, app: Uuid, query: &Query) -> Result<Vec<HookRun>> {
        let request = self.client.list_hook_runs().account_id(self.account);
        explain_missing_runs(collect!(request.app_id(app), query))
    }

    /// The runs without their steps, whose output can come to 900 kB for each run.
    pub(crate) async fn run_summaries(&self, app: Uuid, query: &Query) -> Result<Vec<HookRun>> {
        let fetch = async |fields: &[&str]| -> Result<Vec<Row>, ApiError> {
            let request = self.client.list_hook_runs().account_id(self.account);
            let request = request.app_id(app).include(fields.iter().copied());
            collect!(request, query, row_stream)
        };
        let rows = match fetch(&RUN_SUMMARY).await {
            Err(error) if error.status() == Some(StatusCode::BAD_REQUEST) => {
                fetch(&RUN_SUMMARY[..RUN_SUMMARY.len() - 2]).await
            }
            rows => rows,
        };
        let summary = |row| {
            let values: Vec<Value> = astra_client::read_row(row)?;
            let fields = RUN_SUMMARY.map(str::to_owned).into_iter().zip(values);
            let fields = fields.chain([("steps".to_owned(), Value::Array(Vec::new()))]);
            let fields = fields.filter(|(_, value)| !value.is_null());
            Ok(serde_json::from_value(Value::Object(fields.collect()))?)
        };
        explain_missing_runs(rows)?
            .into_iter()
            .map(summary)
            .collect()
    }

    /// The hook with the app's containers that it matches now.
    pub(crate) async fn match_hook(
        &self,
        app: Uuid,
        hook: Uuid,
    ) -> Result<ExecutionHook, ApiError> {
        let request = self
            .client
            .get_app_execution_hook()
            .account_id(self.account)
            .app_id(app);
        Ok(request.execution_hook_id(hook).send().await?.into_inner())
    }

    /// The name of every script and app, without fetching the scripts' text.
    pub(crate) async fn names(&self) -> Result<HashMap<Uuid, String>> {
        let scripts = self
            .client
            .list_hook_sources()
            .account_id(self.account)
            .include(["id", "name"]);
        let apps = self
            .client
            .list_apps()
            .account_id(self.account)
            .include(["id", "name"]);
        let rows = scripts
            .limit(PAGE_SIZE)
            .row_stream()
            .chain(apps.limit(PAGE_SIZE).row_stream());
        rows.map(|row| Ok(astra_client::read_row::<(Uuid, String)>(row?)?))
            .try_collect()
            .await
    }
}
