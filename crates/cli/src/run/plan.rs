//! What a run will do, fetched in full before its first pre hook.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use astra_client::models::{Action, ExecutionHook, Flag, HookSource, HookType, Stage};
use serde::Serialize;
use uuid::Uuid;

use super::nesting;
use super::options::{Options, SharedOptions};
use super::world::{App, Container, Server};
use crate::commands::script::text_of;
use crate::output::{self, cell, command_line};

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
    /// What the user probably expects to run, and will not: each as a whole clause.
    #[serde(skip)]
    pub(super) gaps: Vec<String>,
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
    /// The script, or an error where it is private or gone.
    #[serde(skip)]
    pub(super) text: Result<String>,
    /// The hook's own limit, which takes the place of `--timeout`.
    #[serde(skip)]
    pub(super) timeout: Option<Duration>,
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

impl Plan {
    pub(super) async fn make(server: &dyn Server, app: &App, options: &Options) -> Result<Self> {
        let (enabled, disabled) = hooks_by_switch(server, app, &options.action).await?;
        let (mut pre, mut post) = (Vec::new(), Vec::new());
        for hook in &enabled {
            let hook = Hook::fetch(server, app, hook, &options.shared).await?;
            match hook.stage {
                Stage::Pre => pre.push(hook),
                _ => post.push(hook),
            }
        }
        let command = options.command.iter();
        let mut plan = Self {
            app: app.name.clone(),
            app_id: app.id,
            action: options.action.clone(),
            pre,
            command: command.map(|it| it.to_string_lossy().into()).collect(),
            post,
            gaps: Vec::new(),
        };
        if !plan.hooks().any(Hook::applies) {
            plan.gaps = vec![no_hooks(server, app, &options.action).await];
        } else if !options.shared.allow_unmatched {
            let missed = disabled.iter().filter(|hook| plan.misses(hook));
            let gap = |it: &ExecutionHook| format!("{} hook {:?} is disabled", it.stage, it.name);
            plan.gaps = missed.map(gap).collect();
        }
        Ok(plan)
    }

    /// Whether the app may stay frozen, or never be frozen, for want of this disabled hook.
    fn misses(&self, disabled: &ExecutionHook) -> bool {
        let is_pair = |it: &Hook| it.may_run() && it.script_id == disabled.hook_source_id;
        match (&disabled.hook_type, &disabled.stage) {
            // Apps switch these off to use hooks of their own. Only half of a pair is a fault.
            (HookType::Netapp, Stage::Post) => self.pre.iter().any(is_pair),
            (HookType::Netapp, _) => self.post.iter().any(is_pair),
            (_, Stage::Post) => true,
            _ => !self.pre.iter().any(Hook::applies),
        }
    }

    pub(super) fn hooks(&self) -> impl Iterator<Item = &Hook> {
        self.pre.iter().chain(&self.post)
    }

    /// The hooks that should match a container now, and do not.
    pub(super) fn unmatched(&self) -> impl Iterator<Item = &Hook> {
        self.hooks()
            .filter(|hook| !hook.may_run() && hook.if_unmatched == IfUnmatched::Fault)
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
            let runs = command_line(std::iter::once(&hook.script).chain(&hook.arguments));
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
            cell(Some(command_line(&self.command))),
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

/// The hook that `astra hook run` tries, and for a pre hook the post hooks that undo it.
pub(super) async fn trial(
    server: &dyn Server,
    app: &App,
    hook: &ExecutionHook,
    pod: Option<&str>,
    options: &SharedOptions,
) -> Result<(Hook, Vec<Hook>)> {
    let fetch = async |hook| {
        let mut hook = Hook::fetch(server, app, hook, options).await?;
        hook.is_matched_afterwards = false;
        (hook.containers).retain(|it| pod.is_none_or(|pod| it.pod == pod));
        anyhow::Ok(hook)
    };
    let tried = fetch(hook).await?;
    let place: String = pod.iter().map(|pod| format!(" in pod {pod:?}")).collect();
    ensure!(
        tried.may_run(),
        "nothing was run, because {tried} matches no container{place}"
    );
    let (enabled, _) = hooks_by_switch(server, app, &hook.action).await?;
    let mut thaws = Vec::new();
    for other in &enabled {
        if (&hook.stage, &other.stage) == (&Stage::Pre, &Stage::Post) {
            thaws.extend(Some(fetch(other).await?).filter(Hook::may_run));
        }
    }
    Ok((tried, thaws))
}

/// The enabled hooks and the disabled ones, each in the order in which they run. Post hooks are
/// thus matched last, so a pod that starts meanwhile is never frozen without a thaw.
async fn hooks_by_switch(
    server: &dyn Server,
    app: &App,
    action: &Action,
) -> Result<(Vec<ExecutionHook>, Vec<ExecutionHook>)> {
    let mut hooks = server.hooks(app.id, action).await?;
    hooks.sort_by_cached_key(|hook| (hook.stage == Stage::Post, hook.name.clone()));
    Ok(hooks.into_iter().partition(|it| it.enabled == Flag::True))
}

/// Says that the app has no hooks for the action. People expect snapshot hooks to run for a backup
/// too, so it then says how they can.
async fn no_hooks(server: &dyn Server, app: &App, action: &Action) -> String {
    let gap = format!("app {:?} has no enabled {action} hooks", app.name);
    if *action != Action::Backup || nesting::is_within(app.id, &Action::Snapshot) {
        return gap;
    }
    // The names are only advice, so errors leave them out.
    let hooks = hooks_by_switch(server, app, &Action::Snapshot).await;
    let mut names = Vec::new();
    for hook in hooks.unwrap_or_default().0 {
        let is_unused = hook.hook_type == HookType::Netapp
            && (matching(server, app, hook.id).await).is_ok_and(|it| it.is_empty());
        if !is_unused {
            names.push(format!("{:?}", hook.name));
        }
    }
    if names.is_empty() {
        return gap;
    }
    let run = format!("astra run --app {} --action", command_line([&app.name]));
    format!(
        "{gap}, and its snapshot hooks {} run only around a snapshot. To freeze the app, nest a \
         snapshot run in this one: {run} backup -- {run} snapshot -- COMMAND",
        names.join(", ")
    )
}

impl Hook {
    async fn fetch(
        server: &dyn Server,
        app: &App,
        hook: &ExecutionHook,
        options: &SharedOptions,
    ) -> Result<Self> {
        let fetch = async {
            let stage = hook.stage.clone();
            let is_known = matches!(stage, Stage::Pre | Stage::Post);
            ensure!(is_known, "its stage {:?} is unknown", stage.as_str());
            let script = server.script(hook.hook_source_id).await?;
            let if_unmatched = IfUnmatched::of(hook, options.allow_unmatched);
            let arguments = hook.arguments.clone().unwrap_or_default();
            let containers = matching(server, app, hook.id).await?;
            let text = runnable_text(&script, &arguments);
            let is_idle = containers.is_empty() && if_unmatched != IfUnmatched::Fault;
            Ok(Self {
                // A private script refuses the run, unless its hook has no container to run in and
                // that is allowed.
                text: if is_idle { text } else { Ok(text?) },
                is_matched_afterwards: stage == Stage::Post
                    && matches!(hook.action, Action::Restore | Action::Failover),
                name: hook.name.clone(),
                id: hook.id,
                stage,
                script: script.name,
                script_id: script.id,
                context: options.context.clone(),
                timeout: timeout_of(hook),
                arguments,
                containers,
                if_unmatched,
                owed_by: None,
                unlisted: Vec::new(),
            })
        };
        let refusal = || format!("nothing was run, because of hook {:?}", hook.name);
        fetch.await.with_context(refusal)
    }

    /// Whether the hook is meant for this app, which a `netapp` hook that matches nothing is not.
    fn applies(&self) -> bool {
        self.may_run() || self.if_unmatched != IfUnmatched::Normal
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

pub(super) fn runnable_text(script: &HookSource, arguments: &[String]) -> Result<String> {
    ensure!(
        !arguments.concat().contains('\0'),
        "an argument holds a NUL, which no program can be given"
    );
    text_of(script)
}

pub(super) fn timeout_of(hook: &ExecutionHook) -> Option<Duration> {
    let seconds = hook.timeout_seconds.filter(|seconds| *seconds > 0)?;
    Some(Duration::from_secs(seconds.unsigned_abs()))
}

async fn matching(server: &dyn Server, app: &App, hook: Uuid) -> Result<Vec<Container>> {
    matched_containers(&server.matches(app.id, hook).await?)
}

/// The containers in the answer to a GET of one hook.
pub(super) fn matched_containers(hook: &ExecutionHook) -> Result<Vec<Container>> {
    let found = hook.matching_containers.as_ref().context(
        "the server cannot see the app's pods; it needs --kubeconfig, --in-cluster or --pods-file, \
         and a cluster that answers",
    )?;
    let names = found
        .iter()
        .map(|it| [&it.namespace_name, &it.pod_name, &it.container_name]);
    names.map(container).collect()
}

/// Refuses the names that kubectl would misread: it takes a missing name for its default, `-x` for
/// an option and `a/b` for a workload.
pub(super) fn container([namespace, pod, name]: [&Option<String>; 3]) -> Result<Container> {
    let check = |kind: &str, name: &Option<String>| match name.clone().unwrap_or_default() {
        name if name.starts_with(char::is_alphanumeric) && !name.contains('/') => Ok(name),
        name => bail!("the server gave a {kind} named {name:?}, which Kubernetes does not allow"),
    };
    Ok(Container {
        namespace: check("namespace", namespace)?,
        pod: check("pod", pod)?,
        name: check("container", name)?,
    })
}
