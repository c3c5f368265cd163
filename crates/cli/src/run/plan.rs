//! What a run will do, fetched in full before it starts.

use std::fmt;

use anyhow::{Context, Result, bail};
use astra_client::Filter;
use astra_client::models::{
    Action, App, ExecutionHook, Flag, HookSource, MatchingContainer, Stage,
};
use serde::Serialize;
use uuid::Uuid;

use super::{Options, command, launcher};
use crate::commands::script::text_of;
use crate::output::{self, cell};
use crate::resource::Resource;
use crate::session::Session;

#[derive(Serialize)]
pub(super) struct Plan {
    pub(super) app: String,
    #[serde(rename = "appID")]
    pub(super) app_id: Uuid,
    pub(super) action: Action,
    pub(super) pre: Vec<Hook>,
    command: Vec<String>,
    pub(super) post: Vec<Hook>,
}

#[derive(Serialize)]
pub(super) struct Hook {
    pub(super) name: String,
    pub(super) id: Uuid,
    pub(super) stage: Stage,
    script: String,
    arguments: Vec<String>,
    /// Those that matched before the run.
    pub(super) containers: Vec<Container>,
    /// What the container's `sh` is given to read.
    #[serde(skip)]
    pub(super) launcher: String,
}

#[derive(Clone, PartialEq, Eq, Serialize)]
pub(super) struct Container {
    pub(super) namespace: String,
    pub(super) pod: String,
    #[serde(rename = "container")]
    pub(super) name: String,
}

impl Plan {
    pub(super) async fn make(session: &Session, options: &Options) -> Result<Self> {
        let app = App::find(session, &options.app).await?;
        let wanted = Filter::eq("action", &options.action).and(Filter::eq("enabled", Flag::True));
        let mut hooks = session.hooks_of(app.id, &wanted.into()).await?;
        hooks.sort_by(|one, other| one.name.cmp(&other.name));

        let (mut pre, mut post) = (Vec::new(), Vec::new());
        for hook in hooks {
            let refusal = format!("nothing was run, because of hook {:?}", hook.name);
            let stage = match &hook.stage {
                Stage::Pre => &mut pre,
                Stage::Post => &mut post,
                other => bail!("{refusal}: its stage {:?} is unknown", other.as_str()),
            };
            stage.push(Hook::fetch(session, app.id, hook).await.context(refusal)?);
        }
        let command = options
            .command
            .iter()
            .map(|word| word.to_string_lossy().into_owned())
            .collect();
        Ok(Self {
            app: app.name,
            app_id: app.id,
            action: options.action.clone(),
            pre,
            command,
            post,
        })
    }

    pub(super) fn has_hooks(&self) -> bool {
        !(self.pre.is_empty() && self.post.is_empty())
    }

    /// Whether the pods after the command are others than those before it.
    pub(super) fn replaces_pods(&self) -> bool {
        matches!(self.action, Action::Restore | Action::Failover)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        if !self.has_hooks() {
            return vec![format!(
                "app {:?} has no enabled {} hooks",
                self.app, self.action
            )];
        }
        let matched_now = self
            .pre
            .iter()
            .chain(self.post.iter().filter(|_| !self.replaces_pods()));
        matched_now
            .filter(|hook| hook.containers.is_empty())
            .map(Hook::unmatched)
            .collect()
    }

    pub(super) fn describe(&self) -> String {
        let rows = |hook: &Hook| {
            let places = match hook.containers.as_slice() {
                _ if hook.stage == Stage::Post && self.replaces_pods() => {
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

impl Hook {
    async fn fetch(session: &Session, app: Uuid, hook: ExecutionHook) -> Result<Self> {
        let script = HookSource::get(session, hook.hook_source_id).await?;
        let arguments = hook.arguments.unwrap_or_default();
        Ok(Self {
            launcher: launcher::program(&text_of(&script)?, &arguments)?,
            containers: Container::matching(session, app, hook.id).await?,
            name: hook.name,
            id: hook.id,
            stage: hook.stage,
            script: script.name,
            arguments,
        })
    }

    pub(super) fn unmatched(&self) -> String {
        format!("{} hook {:?} matches no container", self.stage, self.name)
    }
}

impl Container {
    pub(super) async fn matching(session: &Session, app: Uuid, hook: Uuid) -> Result<Vec<Self>> {
        let found = session.match_hook(app, hook).await?.matching_containers.context(
            "the server cannot see the app's pods; it needs --kubeconfig, --in-cluster or --pods-file, \
             and a cluster that answers",
        )?;
        found.into_iter().map(Self::checked).collect()
    }

    /// kubectl would take a missing name for its default, `-x` for an option and `a/b` for a workload.
    fn checked(found: MatchingContainer) -> Result<Self> {
        let name = |kind: &str, name: Option<String>| match name.unwrap_or_default() {
            name if name.starts_with(char::is_alphanumeric) && !name.contains('/') => Ok(name),
            name => {
                bail!("the server matched a {kind} named {name:?}, which Kubernetes does not allow")
            }
        };
        Ok(Self {
            namespace: name("namespace", found.namespace_name)?,
            pod: name("pod", found.pod_name)?,
            name: name("container", found.container_name)?,
        })
    }
}

impl fmt::Display for Container {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}/{}", self.namespace, self.pod, self.name)
    }
}
