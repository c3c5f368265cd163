//! A service on the generated stubs that records each request and answers with the spec's example.

use std::any::Any;
use std::sync::{Arc, Mutex};

use astra_server_stub::models::*;
use astra_server_stub::*;
use serde_json::Value;
use tokio::sync::{Notify, Semaphore};

use crate::support::examples_of;

pub(crate) const TOKEN: &str = "right-token";
/// The method of a caller with this token panics.
pub(crate) const PANICKING_TOKEN: &str = "panicking-token";
/// The method of a caller with this token waits for [`State::release`].
pub(crate) const WAITING_TOKEN: &str = "waiting-token";

pub(crate) struct State {
    calls: Mutex<Vec<Box<dyn Any + Send>>>,
    pub(crate) waiting: Notify,
    pub(crate) release: Semaphore,
}

#[derive(Clone)]
pub(crate) struct Recorder(pub(crate) Arc<State>);

impl Default for Recorder {
    fn default() -> Self {
        Self(Arc::new(State {
            calls: Mutex::default(),
            waiting: Notify::new(),
            release: Semaphore::new(0),
        }))
    }
}

impl Authenticate for Recorder {
    type Caller = String;

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<String, Problem> {
        let known = request
            .bearer_token()
            .filter(|token| [TOKEN, PANICKING_TOKEN, WAITING_TOKEN].contains(token));
        known
            .map(str::to_owned)
            .ok_or_else(|| problems::INVALID_BEARER_TOKEN.detail("The token is unknown."))
    }
}

impl Recorder {
    async fn record(&self, token: &str, request: impl Any + Send) {
        assert_ne!(token, PANICKING_TOKEN, "a secret of the service");
        if token == WAITING_TOKEN {
            self.0.waiting.notify_one();
            self.0.release.acquire().await.unwrap().forget();
        }
        self.0.calls.lock().unwrap().push(Box::new(request));
    }
}

macro_rules! record {
    ($($tag:ident { $($method:ident($request:ty) -> $reply:ty;)* })*) => {$(
        impl $tag for Recorder {$(
            async fn $method(&self, token: String, request: $request) -> Result<Reply<$reply>, Problem> {
                self.record(&token, request).await;
                let example: Value = examples_of(stringify!($method)).1.clone();
                let reply = Reply::new(serde_json::from_value(example).map_err(Problem::internal)?).etag("tag");
                Ok(if stringify!($method).starts_with("create") { reply.created("a/b") } else { reply })
            }
        )*}
    )*};
}

record! {
    HookSources {
        list_hook_sources(ListHookSources) -> HookSourceList;
        create_hook_source(CreateHookSource) -> HookSource;
        get_hook_source(GetHookSource) -> HookSource;
        update_hook_source(UpdateHookSource) -> ();
        delete_hook_source(DeleteHookSource) -> ();
    }
    ExecutionHooks {
        list_execution_hooks(ListExecutionHooks) -> ExecutionHookList;
        create_execution_hook(CreateExecutionHook) -> ExecutionHook;
        get_execution_hook(GetExecutionHook) -> ExecutionHook;
        update_execution_hook(UpdateExecutionHook) -> ();
        delete_execution_hook(DeleteExecutionHook) -> ();
    }
    AppExecutionHooks {
        list_app_execution_hooks(ListAppExecutionHooks) -> ExecutionHookList;
        create_app_execution_hook(CreateAppExecutionHook) -> ExecutionHook;
        get_app_execution_hook(GetAppExecutionHook) -> ExecutionHook;
        update_app_execution_hook(UpdateAppExecutionHook) -> ();
        delete_app_execution_hook(DeleteAppExecutionHook) -> ();
    }
    ExecutionHookOverrides {
        list_execution_hook_overrides(ListExecutionHookOverrides) -> ExecutionHookOverrideList;
        create_execution_hook_override(CreateExecutionHookOverride) -> ExecutionHookOverride;
        get_execution_hook_override(GetExecutionHookOverride) -> ExecutionHookOverride;
        update_execution_hook_override(UpdateExecutionHookOverride) -> ();
        delete_execution_hook_override(DeleteExecutionHookOverride) -> ();
    }
    HookRuns {
        list_hook_runs(ListHookRuns) -> HookRunList;
        create_hook_run(CreateHookRun) -> HookRun;
        get_hook_run(GetHookRun) -> HookRun;
        update_hook_run(UpdateHookRun) -> ();
    }
    Entitlements {
        list_entitlements(ListEntitlements) -> EntitlementList;
        get_entitlement(GetEntitlement) -> Entitlement;
    }
    UnreadNotifications {
        list_unread_notifications(ListUnreadNotifications) -> UnreadNotificationList;
        get_unread_notification(GetUnreadNotification) -> UnreadNotification;
        delete_unread_notification(DeleteUnreadNotification) -> ();
    }
    Apps {
        list_apps(ListApps) -> AppList;
        create_app(CreateApp) -> App;
        get_app(GetApp) -> App;
        update_app(UpdateApp) -> ();
        delete_app(DeleteApp) -> ();
    }
    Notifications {
        list_notifications(ListNotifications) -> NotificationList;
        create_notification(CreateNotification) -> Notification;
        get_notification(GetNotification) -> Notification;
    }
}

/// Stubs on a loopback port, until the test ends.
pub(crate) struct Served {
    address: std::net::SocketAddr,
    pub(crate) service: Recorder,
    http: reqwest::Client,
}

impl Served {
    pub(crate) fn start() -> Self {
        Self::with(|api| api)
    }

    pub(crate) fn with(configure: impl FnOnce(Api<Recorder>) -> Api<Recorder>) -> Self {
        let service = Recorder::default();
        Self {
            service: service.clone(),
            ..Self::of(configure(Api::new(service).all()))
        }
    }

    pub(crate) fn of<S: Authenticate>(api: Api<S>) -> Self {
        Self {
            address: astra_tests::host!(api),
            service: Recorder::default(),
            http: reqwest::Client::builder().no_proxy().build().unwrap(),
        }
    }

    pub(crate) fn address(&self) -> std::net::SocketAddr {
        self.address
    }

    pub(crate) fn client(&self) -> astra_client::Client {
        let builder = astra_client::Client::builder(format!("http://{}", self.address()));
        builder
            .bearer_token(TOKEN)
            .http_client(self.http.clone())
            .build()
            .unwrap()
    }

    /// A request with no credentials, from a line such as `GET /path`.
    pub(crate) fn anonymous(&self, line: &str) -> reqwest::RequestBuilder {
        let (method, path) = line.split_once(' ').unwrap();
        self.http.request(
            method.to_uppercase().parse().unwrap(),
            format!("http://{}{path}", self.address()),
        )
    }

    pub(crate) fn request(&self, line: &str) -> reqwest::RequestBuilder {
        self.anonymous(line).bearer_auth(TOKEN)
    }

    /// The one request that has reached a method since the last look.
    #[track_caller]
    pub(crate) fn received<R: 'static>(&self) -> R {
        let mut calls = self.service.0.calls.lock().unwrap();
        assert_eq!(calls.len(), 1);
        *calls
            .remove(0)
            .downcast()
            .expect("another method was called")
    }

    #[track_caller]
    pub(crate) fn assert_no_method_ran(&self) {
        assert_eq!(self.service.0.calls.lock().unwrap().len(), 0);
    }
}
