//! All that the core needs from outside: the server, the cluster, and the process that it runs in.

use std::cell::OnceCell;
use std::ffi::OsString;
use std::fmt;
use std::pin::Pin;
use std::time::Duration;

use anyhow::Result;
use astra_client::models::{
    self, Action, ExecutionHook, HookRun, HookRunCreate, HookRunUpdate, HookSource,
    NotificationCreate,
};
use async_trait::async_trait;
use serde::Serialize;
use uuid::Uuid;

use super::signals::Signals;

#[derive(Clone, Copy)]
pub(super) struct World<'a> {
    pub(super) server: &'a dyn Server,
    pub(super) cluster: &'a dyn Cluster,
    pub(super) host: &'a dyn Host,
    pub(super) signals: &'a Signals,
}

impl World<'_> {
    pub(super) fn say(&self, line: &str) {
        self.host.say(line);
    }
}

/// One account of the API.
#[async_trait(?Send)]
pub(super) trait Server {
    /// The app with this name or id, or else all apps.
    async fn apps(&self, only: Option<&str>) -> Answer<Vec<App>>;
    /// The app's hooks for an action, enabled or not.
    async fn hooks(&self, app: Uuid, action: &Action) -> Answer<Vec<ExecutionHook>>;
    /// The hook with the app's containers that it matches now, ready or not.
    async fn matches(&self, app: Uuid, hook: Uuid) -> Answer<ExecutionHook>;
    async fn script(&self, id: Uuid) -> Answer<HookSource>;
    async fn has_run(&self, app: Uuid, that: RunThat) -> Answer<bool>;
    /// Takes the lease. The run's steps are those that earlier runs owed.
    async fn start_run(&self, app: Uuid, run: &HookRunCreate) -> Answer<HookRun>;
    /// Renews the lease, and returns the run as the server has it afterwards.
    async fn report(&self, app: Uuid, run: Uuid, report: HookRunUpdate) -> Answer<HookRun>;
    async fn notify(&self, notification: &NotificationCreate) -> Answer<()>;
}

#[derive(Clone)]
pub(super) struct App {
    pub(super) id: Uuid,
    pub(super) name: String,
}

impl From<models::App> for App {
    fn from(app: models::App) -> Self {
        let (id, name) = (app.id, app.name);
        Self { id, name }
    }
}

#[derive(Clone, Copy)]
pub(super) enum RunThat {
    IsRunning,
    OwesPostHooks,
}

pub(super) type Answer<T> = Result<T, ServerError>;

#[derive(Debug)]
pub(super) struct ServerError {
    pub(super) kind: ErrorKind,
    pub(super) message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ErrorKind {
    /// No answer came, or one that asks for another try.
    Away,
    /// Another run has the lease.
    Leased,
    /// The server has no such resource, or no such operation.
    NotFound,
    Forbidden,
    /// Any other refusal, which another try would not change.
    Refused,
}

impl ServerError {
    /// Gives the server only so long to answer.
    pub(super) async fn unless_within<T>(
        limit: Duration,
        answer: impl Future<Output = Answer<T>>,
    ) -> Answer<T> {
        let answer = tokio::time::timeout(limit, answer).await;
        answer.map_err(|_| Self {
            kind: ErrorKind::Away,
            message: "no answer from the server".to_owned(),
        })?
    }
}

impl fmt::Display for ServerError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for ServerError {}

#[async_trait(?Send)]
pub(super) trait Cluster {
    /// Fails if no hook could ever start.
    fn check(&self) -> Result<()>;
    /// Tries once to run a script, until it ends or `cancel` does. Returns the end of its output too.
    async fn attempt(&self, job: &Job<'_>, cancel: Cancel<'_>) -> (Ending, String);
}

pub(super) type Cancel<'a> = Pin<&'a mut dyn Future<Output = Ending>>;

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Container {
    pub(super) namespace: String,
    pub(super) pod: String,
    #[serde(rename = "container")]
    pub(super) name: String,
}

impl fmt::Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}/{}", self.namespace, self.pod, self.name)
    }
}

/// One script in one container.
pub(super) struct Job<'a> {
    /// The kubeconfig context, if it is not kubectl's own.
    pub(super) context: Option<&'a str>,
    pub(super) container: &'a Container,
    pub(super) script: &'a str,
    pub(super) arguments: &'a [String],
    /// Whether an earlier run owed this, and so may have done it already.
    pub(super) is_recovery: bool,
    /// Whether the script is left to finish if its connection breaks. To stop a thaw halfway would
    /// keep the application frozen.
    pub(super) outlives_connection: bool,
    /// Set when the container has answered and the script is sent, after which it is never tried again.
    pub(super) sent: &'a OnceCell<ContainerStart>,
    /// Shows a line of output.
    pub(super) show: &'a dyn Fn(&str),
}

/// When a container started, in its kernel's clock ticks, if it can tell. A restart changes it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ContainerStart(pub(super) Option<u64>);

/// How a script's run in one container ended.
pub(super) enum Ending {
    Exited(u8),
    TimedOut(Duration),
    Interrupted,
    /// The script was never sent, for this reason.
    NotStarted(String),
    /// The script was never sent, as the API server says that the pod is deleted, has ended or has
    /// no such container.
    Gone,
    /// The connection ended before the script did, for this reason.
    CutOff(String),
    /// The connection ended after the script was sent, and before any sign that it had arrived.
    CutOffAtStart,
    /// One of the above, after which the script was not seen to be gone.
    Unconfirmed(Box<Self>),
}

impl fmt::Display for Ending {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited(code) => write!(formatter, "failed with exit code {code}"),
            Self::TimedOut(limit) => write!(formatter, "timed out after {limit:?}"),
            Self::Interrupted => write!(formatter, "was interrupted"),
            Self::NotStarted(reason) => write!(formatter, "could not be started, as {reason}"),
            Self::Gone => write!(formatter, "could not be started, as the container is gone"),
            Self::CutOff(reason) => write!(formatter, "lost its connection, as {reason}"),
            Self::CutOffAtStart => {
                write!(formatter, "lost its connection, and may never have started")
            }
            Self::Unconfirmed(ending) => write!(formatter, "{ending}, and may still be running"),
        }
    }
}

/// The process that the run is in.
#[async_trait(?Send)]
pub(super) trait Host {
    /// Shows a line of progress. It must never hold up the post hooks for long.
    fn say(&self, line: &str);
    /// Runs the user's command until it ends, a signal comes or its time is up.
    async fn run_command(&self, command: UserCommand<'_>) -> Result<(), CommandFailure>;
}

pub(super) struct UserCommand<'a> {
    pub(super) words: &'a [OsString],
    /// Added to its environment.
    pub(super) variable: Option<(&'static str, String)>,
    pub(super) timeout: Option<Duration>,
}

pub(super) struct CommandFailure {
    /// As a shell would report it.
    pub(super) status: u8,
    /// A whole clause, such as `take-snapshot ended with exit status: 3`.
    pub(super) what: String,
}
