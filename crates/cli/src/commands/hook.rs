//! `astra hook`: what the API calls execution hooks.

use std::collections::HashMap;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use astra_client::models::{
    Action, App, CriterionType, ExecutionHook, ExecutionHookCreate, ExecutionHookOverrideCreate,
    ExecutionHookOverrideUpdate, ExecutionHookUpdate, Flag, HookSource, HookType, Label,
    MatchingContainer, MatchingCriterion, Stage, required,
};
use astra_client::{Filter, TryStreamExt};
use clap::{Args, Subcommand};
use uuid::Uuid;

use super::{action, label, metadata, replacement, stage, switch};
use crate::duration;
use crate::output::{self, Details, Format, cell};
use crate::resource::{Query, Resource};
use crate::run::{self, TrialOptions};
use crate::session::Session;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List hooks
    List {
        /// Only the hooks that apply to this app
        #[arg(long)]
        app: Option<String>,
        #[command(flatten)]
        query: Query,
    },
    /// Show a hook, and the containers that it matches now
    Show {
        /// The hook's name or id
        hook: String,
        /// The app to match against, for a hook that applies to every app
        #[arg(long)]
        app: Option<String>,
    },
    /// Have a script run before or after an action
    Create(New),
    /// Change a hook; what is left out stays as it is
    Update {
        /// The hook's name or id
        hook: String,
        #[command(flatten)]
        changes: Changes,
    },
    /// Try one hook alone, under the app's lease and on the record
    Run(TrialOptions),
    /// Let a hook run
    Enable(Switch),
    /// Keep a hook from running
    Disable(Switch),
    /// Delete a hook
    Delete {
        /// The hook's name or id
        hook: String,
    },
}

#[derive(Args)]
pub(crate) struct Switch {
    /// The hook's name or id
    hook: String,
    /// The app to do it for, which a netapp hook needs, as it applies to every app
    #[arg(long)]
    app: Option<String>,
}

#[derive(Args)]
pub(crate) struct New {
    /// A name that no other hook has; hooks run in name order
    name: String,
    /// The app in whose containers it runs
    #[arg(long)]
    app: String,
    /// The script that it runs
    #[arg(long)]
    script: String,
    /// The action that it runs around
    #[arg(long, value_parser = action())]
    action: Action,
    /// Before or after; restore and failover take only post
    #[arg(long, value_parser = stage())]
    stage: Stage,
    /// What a container must match; repeatable. TYPE is containerImage, containerName, podName,
    /// podLabel or namespaceName
    #[arg(long = "match", value_name = "TYPE=REGEX", value_parser = criterion)]
    criteria: Vec<MatchingCriterion>,
    /// An argument for the script; repeatable
    #[arg(long = "arg", value_name = "TEXT", allow_hyphen_values = true)]
    arguments: Vec<String>,
    /// How long it may take in a container, in place of the run's --timeout
    #[arg(long, value_name = "DURATION", value_parser = timeout_seconds)]
    timeout: Option<i64>,
    /// What it is for
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Keep it from running
    #[arg(long)]
    disable: bool,
    /// A label of your choosing; repeatable
    #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
    labels: Vec<Label>,
}

#[derive(Args)]
#[group(required = true)]
pub(crate) struct Changes {
    /// A new name
    #[arg(long)]
    name: Option<String>,
    /// Move it to this app
    #[arg(long)]
    app: Option<String>,
    /// Run this script instead
    #[arg(long)]
    script: Option<String>,
    /// Run around this action instead
    #[arg(long, value_parser = action())]
    action: Option<Action>,
    /// Run at this stage instead
    #[arg(long, value_parser = stage())]
    stage: Option<Stage>,
    /// Replaces all the criteria; repeatable
    #[arg(long = "match", value_name = "TYPE=REGEX", value_parser = criterion)]
    criteria: Vec<MatchingCriterion>,
    /// Match every container of the app
    #[arg(long, conflicts_with = "criteria")]
    clear_matches: bool,
    /// Replaces all the arguments; repeatable
    #[arg(long = "arg", value_name = "TEXT", allow_hyphen_values = true)]
    arguments: Vec<String>,
    /// Pass no arguments
    #[arg(long, conflicts_with = "arguments")]
    clear_args: bool,
    /// How long it may take in a container; 0 leaves that to the run's --timeout
    #[arg(long, value_name = "DURATION", value_parser = timeout_seconds)]
    timeout: Option<i64>,
    /// What it is for; "" removes it
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Let it run
    #[arg(long)]
    enable: bool,
    /// Keep it from running
    #[arg(long, conflicts_with = "enable")]
    disable: bool,
    /// Replaces all the labels; repeatable
    #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
    labels: Vec<Label>,
    /// Remove all the labels
    #[arg(long, conflicts_with = "labels")]
    clear_labels: bool,
}

fn timeout_seconds(text: &str) -> Result<i64, &'static str> {
    let timeout = duration::zero_or_more(text)?;
    let seconds = i64::try_from(timeout.as_secs()).ok();
    (seconds.filter(|_| timeout.subsec_nanos() == 0)).ok_or("expected a whole number of seconds")
}

fn criterion(text: &str) -> Result<MatchingCriterion, &'static str> {
    let (kind, pattern) = text
        .split_once('=')
        .ok_or("expected TYPE=REGEX, such as containerName=^db$")?;
    match CriterionType::from(kind) {
        CriterionType::Unknown(_) => {
            Err("TYPE must be containerImage, containerName, podName, podLabel or namespaceName")
        }
        kind => Ok(MatchingCriterion::from(required::MatchingCriterion {
            type_: kind,
            value: pattern.to_owned(),
        })),
    }
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<ExitCode> {
        let Session { client, account } = session;
        let confirm = |done: &str, hook: &ExecutionHook| {
            format.confirm(hook, &format!("{done} hook {} ({})", hook.name, hook.id))
        };
        let done = match self {
            Self::Run(options) => return run::try_hook(session, &options).await,
            Self::List { app, query } => {
                let hooks = match id_of::<App>(session, app).await? {
                    Some(app) => session.hooks_of(app, &query).await?,
                    None => ExecutionHook::list(session, &query).await?,
                };
                let names = Names::fetch(session, format).await?;
                let headings = ["NAME", "ID", "APP", "ACTION", "STAGE", "SCRIPT", "ENABLED"];
                format.list(&hooks, headings, |hook| {
                    [
                        hook.name.clone(),
                        hook.id.to_string(),
                        names.of(hook.app_id),
                        hook.action.to_string(),
                        hook.stage.to_string(),
                        names.of(Some(hook.hook_source_id)),
                        hook.enabled.to_string(),
                    ]
                })
            }
            Self::Show { hook, app } => {
                let mut hook = ExecutionHook::find(session, &hook).await?;
                let app = id_of::<App>(session, app).await?.or(hook.app_id);
                if let Some(app) = app {
                    hook = session.match_hook(app, hook.id).await?;
                }
                let names = Names::fetch(session, format).await?;
                format.show(&hook, || {
                    let matches = describe_matches(hook.matching_containers.as_deref(), app);
                    format!("{}\n{matches}", describe(&hook, &names))
                })
            }
            Self::Create(new) => {
                let request = client.create_execution_hook().account_id(*account);
                confirm(
                    "created",
                    &*request.body(new.into_body(session).await?).send().await?,
                )
            }
            Self::Update { hook, changes } => {
                let id = ExecutionHook::find(session, &hook).await?.id;
                let request = client
                    .update_execution_hook()
                    .account_id(*account)
                    .execution_hook_id(id);
                request
                    .body(changes.into_body(session).await?)
                    .send()
                    .await?;
                confirm("updated", &ExecutionHook::get(session, id).await?)
            }
            Self::Enable(switch) => confirm("enabled", &switch.set(session, Flag::True).await?),
            Self::Disable(switch) => confirm("disabled", &switch.set(session, Flag::False).await?),
            Self::Delete { hook } => {
                let hook = ExecutionHook::find(session, &hook).await?;
                client
                    .delete_execution_hook()
                    .account_id(*account)
                    .execution_hook_id(hook.id)
                    .send()
                    .await?;
                confirm("deleted", &hook)
            }
        };
        done.map(|()| ExitCode::SUCCESS)
    }
}

impl Switch {
    /// Returns the hook as its app sees it afterwards.
    async fn set(self, session: &Session, enabled: Flag) -> Result<ExecutionHook> {
        let hook = ExecutionHook::find(session, &self.hook).await?;
        let (name, app) = (&hook.name, id_of::<App>(session, self.app).await?);
        if hook.hook_type == HookType::Netapp {
            let Some(app) = app else {
                bail!("the netapp hook {name:?} applies to every app; give --app to say for which")
            };
            set_override(session, app, hook.id, enabled).await?;
            return Ok(session.match_hook(app, hook.id).await?);
        }
        ensure!(
            app.is_none() || app == hook.app_id,
            "hook {name:?} belongs to another app"
        );
        let request = session.client.update_execution_hook();
        let request = request
            .account_id(session.account)
            .execution_hook_id(hook.id);
        let body = ExecutionHookUpdate::new().with_enabled(enabled);
        request.body(body).send().await?;
        Ok(ExecutionHook::get(session, hook.id).await?)
    }
}

/// Updates the app's override of a `netapp` hook, or creates one.
async fn set_override(session: &Session, app: Uuid, hook: Uuid, enabled: Flag) -> Result<()> {
    let Session { client, account } = session;
    let list = client.list_execution_hook_overrides().account_id(*account);
    let list = list.app_id(app).filter(Filter::eq("executionHookID", hook));
    let found: Vec<_> =
        (list.stream().try_collect().await).context("cannot read the app's hook overrides")?;
    if let Some(existing) = found.first() {
        let request = client.update_execution_hook_override().account_id(*account);
        let request = request.app_id(app).execution_hook_override_id(existing.id);
        let body = ExecutionHookOverrideUpdate::new().with_enabled(enabled);
        request.body(body).send().await?;
    } else {
        let request = client.create_execution_hook_override().account_id(*account);
        let body = ExecutionHookOverrideCreate::from(required::ExecutionHookOverrideCreate {
            execution_hook_id: hook,
            enabled,
        });
        request.app_id(app).body(body).send().await?;
    }
    Ok(())
}

impl New {
    async fn into_body(self, session: &Session) -> Result<ExecutionHookCreate> {
        let script = HookSource::find(session, &self.script).await?;
        let mut body = ExecutionHookCreate::from(required::ExecutionHookCreate {
            name: self.name,
            action: self.action,
            stage: self.stage,
            hook_source_id: script.id,
        });
        body.app_id = id_of::<App>(session, Some(self.app)).await?;
        body.matching_criteria = Some(self.criteria);
        body.arguments = replacement(self.arguments, false);
        body.timeout_seconds = self.timeout;
        body.description = self.description;
        body.enabled = switch(false, self.disable);
        body.metadata = metadata(self.labels, false);
        Ok(body)
    }
}

impl Changes {
    async fn into_body(self, session: &Session) -> Result<ExecutionHookUpdate> {
        let mut body = ExecutionHookUpdate::new();
        body.name = self.name;
        body.app_id = id_of::<App>(session, self.app).await?;
        body.hook_source_id = id_of::<HookSource>(session, self.script).await?;
        body.action = self.action;
        body.stage = self.stage;
        body.matching_criteria = replacement(self.criteria, self.clear_matches);
        body.arguments = replacement(self.arguments, self.clear_args);
        body.timeout_seconds = self.timeout;
        body.description = self.description;
        body.enabled = switch(self.enable, self.disable);
        body.metadata = metadata(self.labels, self.clear_labels);
        Ok(body)
    }
}

async fn id_of<R: Resource>(session: &Session, name_or_id: Option<String>) -> Result<Option<Uuid>> {
    let Some(name_or_id) = name_or_id else {
        return Ok(None);
    };
    Ok(Some(R::find(session, &name_or_id).await?.id()))
}

/// The names of scripts and apps, which tables show in place of ids.
struct Names(HashMap<Uuid, String>);

impl Names {
    async fn fetch(session: &Session, format: Format) -> Result<Self> {
        Ok(Self(if format == Format::Table {
            session.names().await?
        } else {
            HashMap::new()
        }))
    }

    /// `None` is the app of a `netapp` hook, which applies to all apps.
    fn of(&self, id: Option<Uuid>) -> String {
        let Some(id) = id else {
            return "(all)".to_owned();
        };
        self.0.get(&id).cloned().unwrap_or_else(|| id.to_string())
    }
}

fn describe(hook: &ExecutionHook, names: &Names) -> String {
    let criteria = hook.matching_criteria.iter();
    let timeout = (hook.timeout_seconds).map(|it| Duration::from_secs(it.unsigned_abs()));
    Details::default()
        .field("Name", &hook.name)
        .field("ID", hook.id)
        .each("Description", &hook.description)
        .field("Type", &hook.hook_type)
        .field("App", names.of(hook.app_id))
        .field("Action", &hook.action)
        .field("Stage", &hook.stage)
        .field("Script", names.of(Some(hook.hook_source_id)))
        .each(
            "Arguments",
            hook.arguments
                .iter()
                .flatten()
                .map(|argument| format!("{argument:?}")),
        )
        .each(
            "Match",
            criteria.map(|criterion| format!("{}={}", criterion.type_, criterion.value)),
        )
        .each("Timeout", timeout.map(humantime::format_duration))
        .field("Enabled", &hook.enabled)
        .metadata(&hook.metadata)
        .render()
}

fn describe_matches(containers: Option<&[MatchingContainer]>, app: Option<Uuid>) -> String {
    match containers {
        None if app.is_none() => {
            "This hook applies to every app. Give --app to see what it matches.\n".into()
        }
        None => "The server cannot see the app's pods, so what matches is unknown.\n".into(),
        Some([]) => "No container matches now.\n".into(),
        Some(containers) => {
            let rows = containers.iter().map(|found| {
                [
                    &found.namespace_name,
                    &found.pod_name,
                    &found.container_name,
                    &found.container_image,
                ]
                .map(|name| cell(name.as_ref()))
            });
            output::table(["NAMESPACE", "POD", "CONTAINER", "IMAGE"], rows)
        }
    }
}
