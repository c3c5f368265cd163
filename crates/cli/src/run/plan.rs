//! What a run will do, fetched in full before its first pre hook.

use std::fmt;

use anyhow::{Context, Result, bail};
use astra_client::Filter;
use astra_client::models::{Action, App, ExecutionHook, Flag, HookSource, HookType, Stage};
use serde::Serialize;
use uuid::Uuid;

use super::launcher::Program;
use super::{Options, SharedOptions, command};
use crate::commands::script::text_of;
use crate::output::{self, cell};
use crate::resource::Resource;
use crate::session::Session;

/// This is also what `--dry-run --output json` prints.
#[derive(Serialize)]
pub(super) struct Plan {
    app: String,
    #[serde(rename = "appID")]
    app_id: Uuid,
    action: Action,
    pub(super) pre: Vec<Hook>,
    command: Vec<String>,
    pub(super) post: Vec<Hook>,
}

#[derive(Serialize)]
pub(super) struct Hook {
    pub(super) name: String,
    pub(super) id: Uuid,
    pub(super) stage: Stage,
    /// The script's name.
    pub(super) script: String,
    pub(super) arguments: Vec<String>,
    /// The containers that matched before the run.
    pub(super) containers: Vec<Container>,
    #[serde(skip)]
    pub(super) script_id: Uuid,
    /// The kubeconfig context in which the hook runs, if it is not kubectl's own.
    #[serde(skip)]
    pub(super) context: Option<String>,
    /// An error where the script is private or gone.
    #[serde(skip)]
    pub(super) program: Result<Program>,
    /// Whether the command replaces the pods, as a restore does, so that the hook runs in new ones.
    #[serde(skip)]
    pub(super) is_matched_afterwards: bool,
    #[serde(skip)]
    pub(super) if_unmatched: IfUnmatched,
    /// The earlier run that left this hook undone.
    #[serde(skip)]
    pub(super) owed_by: Option<Uuid>,
    /// Those of an owed hook's `containers` that it no longer matches: all of them, if it was deleted.
    #[serde(skip)]
    pub(super) unlisted: Vec<Container>,
}

/// What it means when a hook matches no container.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum IfUnmatched {
    /// Its pattern probably has a typo, or the pods are down.
    Fault,
    /// `--allow-unmatched` was given.
    Allowed,
    /// A `netapp` hook applies to every app, and most apps have no container for it.
    Normal,
}

impl IfUnmatched {
    pub(super) fn of(hook: &ExecutionHook, is_allowed: bool) -> Self {
        match hook.hook_type {
            HookType::Netapp => Self::Normal,
            _ if is_allowed => Self::Allowed,
            _ => Self::Fault,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Serialize)]
pub(super) struct Container {
    pub(super) namespace: String,
    pub(super) pod: String,
    #[serde(rename = "container")]
    pub(super) name: String,
}

impl Plan {
    pub(super) async fn make(session: &Session, app: &App, options: &Options) -> Result<Self> {
        let (mut pre, mut post) = (Vec::new(), Vec::new());
        let mut hooks = enabled_hooks(session, app.id, &options.action).await?;
        // Post hooks are matched last, so a pod that starts meanwhile is never frozen without a thaw.
        hooks.sort_by_key(|hook| hook.stage == Stage::Post);
        for hook in hooks {
            let refusal = format!("nothing was run, because of hook {:?}", hook.name);
            let stage = match &hook.stage {
                Stage::Pre => &mut pre,
                Stage::Post => &mut post,
                other => bail!("{refusal}: its stage {:?} is unknown", other.as_str()),
            };
            let hook = Hook::fetch(session, app.id, hook, &options.shared);
            stage.push(hook.await.context(refusal)?);
        }
        let command = options.command.iter();
        Ok(Self {
            app: app.name.clone(),
            app_id: app.id,
            action: options.action.clone(),
            pre,
            command: command.map(|it| it.to_string_lossy().into()).collect(),
            post,
        })
    }

    pub(super) fn hooks(&self) -> impl Iterator<Item = &Hook> {
        self.pre.iter().chain(&self.post)
    }

    /// The hooks that should match a container now, and do not.
    pub(super) fn unmatched(&self) -> impl Iterator<Item = &Hook> {
        self.hooks()
            .filter(|hook| !hook.may_run() && hook.if_unmatched == IfUnmatched::Fault)
    }

    /// The warning for a run that has no hook for its app. `is_in_snapshot` says that the command of
    /// a snapshot run started this one.
    pub(super) async fn warning_without_hooks(
        &self,
        session: &Session,
        is_in_snapshot: bool,
    ) -> Option<String> {
        let applies = |hook: &Hook| hook.may_run() || hook.if_unmatched != IfUnmatched::Normal;
        if self.hooks().any(applies) {
            return None;
        }
        let mut warning = format!("app {:?} has no enabled {} hooks", self.app, self.action);
        if self.action == Action::Backup && !is_in_snapshot {
            let names = snapshot_hook_names(session, self.app_id).await;
            if !names.is_empty() {
                let run = format!("astra run --app {} --action", command::display([&self.app]));
                warning += &format!(
                    ", and its snapshot hooks {} run only around a snapshot. To freeze the app, \
                     nest a snapshot run in this one: {run} backup -- {run} snapshot -- COMMAND",
                    names.join(", ")
                );
            }
        }
        Some(warning)
    }

    pub(super) fn describe(&self) -> String {
        let rows = |hook: &Hook| {
            let places = match hook.containers.as_slice() {
                _ if hook.is_matched_afterwards => {
                    vec!["(matched afterwards)".into()]
                }
                [] => vec!["(none matches)".into()],
                containers => containers.iter().map(Container::to_string).collect(),
            };
            let runs = command::display(std::iter::once(&hook.script).chain(&hook.arguments));
            let row = |place| {
                [
                    hook.stage.to_string(),
                    hook.name.clone(),
                    place,
                    runs.clone(),
                ]
            };
            places.into_iter().map(row).collect::<Vec<_>>()
        };
        let command = [
            self.action.to_string(),
            "-".into(),
            "-".into(),
            cell(Some(command::display(&self.command))),
        ];
        let rows = self
            .pre
            .iter()
            .flat_map(rows)
            .chain([command])
            .chain(self.post.iter().flat_map(rows));
        output::table(["STEP", "HOOK", "CONTAINER", "RUNS"], rows)
    }
}

/// In the order in which they run.
async fn enabled_hooks(
    session: &Session,
    app: Uuid,
    action: &Action,
) -> Result<Vec<ExecutionHook>> {
    let wanted = Filter::eq("action", action).and(Filter::eq("enabled", Flag::True));
    let mut hooks = session.hooks_of(app, &wanted.into()).await?;
    hooks.sort_by(|one, other| one.name.cmp(&other.name));
    Ok(hooks)
}

/// The quoted names of the app's snapshot hooks. They are only for a warning, so errors leave them out.
async fn snapshot_hook_names(session: &Session, app: Uuid) -> Vec<String> {
    let hooks = enabled_hooks(session, app, &Action::Snapshot).await;
    let mut names = Vec::new();
    for hook in hooks.unwrap_or_default() {
        let is_unused = hook.hook_type == HookType::Netapp
            && (Container::matching(session, app, hook.id).await).is_ok_and(|it| it.is_empty());
        if !is_unused {
            names.push(format!("{:?}", hook.name));
        }
    }
    names
}

impl Hook {
    async fn fetch(
        session: &Session,
        app: Uuid,
        hook: ExecutionHook,
        options: &SharedOptions,
    ) -> Result<Self> {
        let script = HookSource::get(session, hook.hook_source_id).await?;
        let if_unmatched = IfUnmatched::of(&hook, options.allow_unmatched);
        let arguments = hook.arguments.unwrap_or_default();
        let containers = Container::matching(session, app, hook.id).await?;
        let program = text_of(&script).and_then(|text| Program::new(&text, &arguments));
        let is_idle = containers.is_empty() && if_unmatched != IfUnmatched::Fault;
        Ok(Self {
            // A private script refuses the run, unless its hook has no container to run in and that
            // is allowed.
            program: if is_idle { program } else { Ok(program?) },
            is_matched_afterwards: hook.stage == Stage::Post
                && matches!(hook.action, Action::Restore | Action::Failover),
            name: hook.name,
            id: hook.id,
            stage: hook.stage,
            script: script.name,
            script_id: script.id,
            context: options.context.clone(),
            arguments,
            containers,
            if_unmatched,
            owed_by: None,
            unlisted: Vec::new(),
        })
    }

    /// Whether the hook has a container, or may have one after the command.
    pub(super) fn may_run(&self) -> bool {
        self.is_matched_afterwards || !self.containers.is_empty()
    }
}

/// Such as `pre hook "freeze"`.
impl fmt::Display for Hook {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} hook {:?}", self.stage, self.name)
    }
}

impl Container {
    pub(super) async fn matching(session: &Session, app: Uuid, hook: Uuid) -> Result<Vec<Self>> {
        Self::matched_by(&session.match_hook(app, hook).await?)
    }

    /// The containers in the answer to a GET of one hook.
    pub(super) fn matched_by(hook: &ExecutionHook) -> Result<Vec<Self>> {
        let found = hook.matching_containers.as_ref().context(
            "the server cannot see the app's pods; it needs --kubeconfig, --in-cluster or --pods-file, \
             and a cluster that answers",
        )?;
        let names = found
            .iter()
            .map(|it| [&it.namespace_name, &it.pod_name, &it.container_name]);
        names.map(Self::checked).collect()
    }

    /// Refuses the names that kubectl would misread: it takes a missing name for its default, `-x`
    /// for an option and `a/b` for a workload.
    pub(super) fn checked([namespace, pod, container]: [&Option<String>; 3]) -> Result<Self> {
        let check = |kind: &str, name: &Option<String>| match name.clone().unwrap_or_default() {
            name if name.starts_with(char::is_alphanumeric) && !name.contains('/') => Ok(name),
            name => {
                bail!("the server gave a {kind} named {name:?}, which Kubernetes does not allow")
            }
        };
        Ok(Self {
            namespace: check("namespace", namespace)?,
            pod: check("pod", pod)?,
            name: check("container", container)?,
        })
    }
}

impl fmt::Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}/{}", self.namespace, self.pod, self.name)
    }
}
