//! Execution hooks, across the account and under one app.

use astra_models::{
    Action, App, ExecutionHook, ExecutionHookCreate, ExecutionHookList, ExecutionHookUpdate, Flag,
    HookSource, HookType, MatchingCriterion, Severity, Stage, required,
};
use astra_server_stub::{self as stub, Reply, field_tables};
use tokio::sync::Semaphore;
use uuid::Uuid;

use super::notifications::Event;
use super::{Descriptor, execution_hook_overrides};
use crate::api::{Answer, Service, found, parameters, target};
use crate::cluster::{self, check_pattern};
use crate::import::{self, Checked, Draft, Importable};
use crate::rules::{
    self, Create, Findings, New, Resource, Result, Update, assign, assign_labels, assign_or_remove,
};
use crate::store::{Caller, Column, Record, Scope, Stored, Table, Writer};

const NOT_STORED: &str = "only a GET of one hook works it out";

pub(super) const DESCRIPTOR: Descriptor<ExecutionHook> = Descriptor {
    table: Table {
        name: "execution_hooks",
        noun: "execution hook",
        schema: &field_tables::EXECUTION_HOOK,
        id: |hook| hook.id,
        metadata: |hook| &mut hook.metadata,
        unique_name: Some(|hook| &hook.name),
        columns: &[
            Column::new("hook_source_id", |hook| hook.hook_source_id.into()),
            Column::new("app_id", |hook| hook.app_id.into()),
        ],
        hidden_columns: &[],
        incomparable: &[
            ("matchingContainers", NOT_STORED),
            ("matchingImages", NOT_STORED),
            ("unreadyContainers", NOT_STORED),
        ],
    },
    import: Some(import::read::<ExecutionHook>),
    serve: |api| api.execution_hooks().app_execution_hooks(),
};

impl Stored for ExecutionHook {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for ExecutionHook {
    type List = ExecutionHookList;

    fn read_only(&self) -> Option<&'static str> {
        (self.hook_type == HookType::Netapp)
            .then_some("A `netapp` hook is written only by import. Use a `custom` one.")
    }

    fn check_parent(&self, app: Uuid, findings: &mut Findings) {
        if self.app_id != Some(app) {
            findings.conflict("appID", "must be the app in the path");
        }
    }

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        if matches!(self.action, Action::Restore | Action::Failover) && self.stage != Stage::Post {
            findings.invalid(
                "stage",
                format!("must be `post` when `action` is `{}`", self.action),
            );
        }
        if !writer.exists(HookSource::KIND, self.hook_source_id).await? {
            findings.invalid("hookSourceID", "is not a hook source of this account");
        }
        match self.app_id {
            Some(_) if self.hook_type == HookType::Netapp => {
                findings.invalid(
                    "appID",
                    "must be left out of a `netapp` hook, which applies to every app",
                );
            }
            Some(app) if !writer.exists(App::KIND, app).await? => {
                findings.invalid("appID", "is not an app of this account")
            }
            _ => {}
        }
        // Only an import can change the type.
        if previous.is_some_and(|previous| previous.hook_type != self.hook_type) {
            execution_hook_overrides::delete_for_hook(writer, self.id).await?;
        }
        self.timeout_seconds.take_if(|seconds| *seconds == 0);
        let record = rules::store(writer, &mut self, previous, findings).await?;
        if let Some(previous) = previous.filter(|it| it.enabled == Flag::True) {
            let user = self.metadata.modified_by.unwrap_or_default();
            let place = |it: &Self| (it.app_id, it.action.clone(), it.stage.clone());
            if self.enabled != Flag::True {
                warn_of_lost_thaw(writer, previous, Loss::Disabled, user).await?;
            } else if place(&self) != place(previous) {
                warn_of_lost_thaw(writer, previous, Loss::Moved, user).await?;
            }
        }
        Ok(record)
    }

    async fn before_delete(&self, writer: &mut Writer<'_>, user: Uuid) -> Result<()> {
        warn_of_lost_thaw(writer, self, Loss::Deleted, user).await
    }
}

/// Why a hook no longer runs where it did.
pub(super) enum Loss {
    Disabled,
    Moved,
    Deleted,
}

/// Raises a notification if `hook` is a post hook, without which its app's next run may leave the
/// app frozen.
pub(super) async fn warn_of_lost_thaw(
    writer: &mut Writer<'_>,
    hook: &ExecutionHook,
    loss: Loss,
    user: Uuid,
) -> Result<()> {
    if hook.stage != Stage::Post {
        return Ok(());
    }
    let (name, done) = match loss {
        Loss::Disabled => ("hook.post.disabled", "disabled"),
        Loss::Moved => ("hook.post.moved", "moved"),
        Loss::Deleted => ("hook.post.deleted", "deleted"),
    };
    let who = match writer.user_name(user).await? {
        Some(name) if !writer.is_import() => format!("The user \"{name}\" ({user})"),
        _ => "An import".to_owned(),
    };
    let app = match hook.app_id {
        Some(app) => writer.get(Scope::<App>::ALL.rows, app).await?,
        None => None,
    };
    let app = match app {
        Some(app) => format!("the app \"{}\"", app.decode::<App>()?.name),
        None => "any app".to_owned(),
    };
    let event = Event {
        name,
        summary: format!("Hook {done}: {}", hook.name),
        description: format!(
            "{who} {done} the post hook \"{}\". It no longer runs after a {} of {app}, so what \
             it would undo, such as a freeze, stays.",
            hook.name, hook.action
        ),
        severity: Severity::Warning,
    };
    event.raise(writer, ExecutionHook::KIND, hook.id).await
}

impl Create for ExecutionHook {
    type Body = ExecutionHookCreate;

    async fn check(body: &ExecutionHookCreate) -> Findings {
        check_patterns(body.matching_criteria.as_deref().unwrap_or_default()).await
    }

    fn from_body(body: ExecutionHookCreate, new: New) -> Self {
        let mut hook = Self::from(required::ExecutionHook {
            id: new.id,
            name: body.name,
            action: body.action,
            stage: body.stage,
            hook_source_id: body.hook_source_id,
            matching_criteria: body.matching_criteria.unwrap_or_default(),
            enabled: body.enabled.unwrap_or(Flag::True),
            metadata: new.metadata(body.metadata),
        });
        hook.version = body.version;
        hook.hook_type = body.hook_type;
        hook.app_id = body.app_id;
        hook.arguments = body.arguments;
        hook.timeout_seconds = body.timeout_seconds;
        hook.description = body.description;
        hook
    }
}

impl Update for ExecutionHook {
    type Body = ExecutionHookUpdate;

    async fn check(body: &ExecutionHookUpdate) -> Findings {
        check_patterns(body.matching_criteria.as_deref().unwrap_or_default()).await
    }

    fn apply(&mut self, body: ExecutionHookUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, body.id);
        findings.fixed("hookType", &self.hook_type, body.hook_type);
        self.version = body.version;
        assign(&mut self.name, body.name);
        assign(&mut self.action, body.action);
        assign(&mut self.stage, body.stage);
        assign(&mut self.hook_source_id, body.hook_source_id);
        assign(&mut self.app_id, body.app_id.map(Some));
        assign(&mut self.matching_criteria, body.matching_criteria);
        assign(&mut self.enabled, body.enabled);
        assign(&mut self.timeout_seconds, body.timeout_seconds.map(Some));
        assign_or_remove(&mut self.arguments, body.arguments);
        assign_or_remove(&mut self.description, body.description);
        assign_labels(&mut self.metadata, body.metadata);
    }
}

impl Importable for ExecutionHook {
    async fn from_draft(draft: &mut Draft) -> Checked<Self> {
        draft.drop_with_warning("matchingContainers");
        draft.drop_with_warning("matchingImages");
        draft.drop_with_warning("unreadyContainers");
        draft.create("ExecutionHookCreate").await
    }
}

async fn check_patterns(criteria: &[MatchingCriterion]) -> Findings {
    /// Compiling a pattern takes time and memory, so only a few requests do it at once.
    static COMPILERS: Semaphore = Semaphore::const_new(4);

    if criteria.is_empty() {
        return Findings::default();
    }
    let (criteria, turn) = (criteria.to_vec(), COMPILERS.acquire().await);
    let check = tokio::task::spawn_blocking(move || {
        let (mut findings, _turn) = (Findings::default(), turn);
        for (index, criterion) in criteria.iter().enumerate() {
            if let Err(reason) = check_pattern(&criterion.value) {
                findings.invalid(format!("matchingCriteria[{index}].value"), reason);
            }
        }
        findings
    });
    check.await.unwrap_or_else(|_| {
        let mut findings = Findings::default();
        findings.invalid("matchingCriteria", "could not be compiled");
        findings
    })
}

/// Gives a hook the containers that it matches in the app of the path, or else in its own.
async fn get_with_matches(
    service: &Service,
    caller: Caller,
    scope: Scope<ExecutionHook>,
    id: Uuid,
    if_none_match: Option<String>,
    with_unready: bool,
) -> Answer<ExecutionHook> {
    let record = service.record(caller, scope.rows, id).await?;
    let Some(cluster) = &service.cluster else {
        return Ok(found(record, if_none_match));
    };
    let mut hook: ExecutionHook = record.decode()?;
    let Some(app) = scope.rows.owner().or(hook.app_id) else {
        return Ok(found(record, if_none_match));
    };
    // The ETag leaves the matches out. The pods may have changed while it has not, so from here on
    // the answer is never 304.
    if let Some(app) = service
        .store
        .get(caller.account, Scope::<App>::ALL.rows, app)
        .await?
    {
        let scopes = app.decode::<App>()?.namespace_scoped_resources;
        let matches = cluster.matching_containers(&scopes, &hook.matching_criteria, &service.log);
        if let Some(matches) = matches.await {
            hook.matching_images = Some(cluster::images(&matches.running));
            hook.matching_containers = Some(matches.running);
            hook.unready_containers = with_unready.then_some(matches.unready);
        }
    }
    Ok(Reply::new(hook)
        .etag(record.etag)
        .last_modified(record.modified))
}

const HOOKS: Scope<ExecutionHook> = Scope::ALL;

/// The app's own hooks, and the `netapp` ones.
fn hooks_of(app: Uuid) -> Scope<ExecutionHook> {
    Scope::under::<App>("app_id", app)
        .with_shared(execution_hook_overrides::HOOKS_AS_AN_APP_SEES_THEM)
}

impl stub::ExecutionHooks for Service {
    async fn list_execution_hooks(
        &self,
        caller: Caller,
        request: stub::ListExecutionHooks,
    ) -> Answer<ExecutionHookList> {
        self.list(caller, HOOKS, parameters!(request)).await
    }

    async fn create_execution_hook(
        &self,
        caller: Caller,
        request: stub::CreateExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.create(caller, HOOKS, request.body).await
    }

    async fn get_execution_hook(
        &self,
        caller: Caller,
        request: stub::GetExecutionHook,
    ) -> Answer<ExecutionHook> {
        get_with_matches(
            self,
            caller,
            HOOKS,
            request.execution_hook_id,
            request.if_none_match,
            false,
        )
        .await
    }

    async fn update_execution_hook(
        &self,
        caller: Caller,
        request: stub::UpdateExecutionHook,
    ) -> Answer<()> {
        self.update(
            caller,
            target!(HOOKS, request.execution_hook_id),
            request.body,
        )
        .await
    }

    async fn delete_execution_hook(
        &self,
        caller: Caller,
        request: stub::DeleteExecutionHook,
    ) -> Answer<()> {
        self.delete(caller, target!(HOOKS, request.execution_hook_id))
            .await
    }
}

impl stub::AppExecutionHooks for Service {
    async fn list_app_execution_hooks(
        &self,
        caller: Caller,
        request: stub::ListAppExecutionHooks,
    ) -> Answer<ExecutionHookList> {
        self.list(caller, hooks_of(request.app_id), parameters!(request))
            .await
    }

    async fn create_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::CreateAppExecutionHook,
    ) -> Answer<ExecutionHook> {
        self.create(caller, hooks_of(request.app_id), request.body)
            .await
    }

    async fn get_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::GetAppExecutionHook,
    ) -> Answer<ExecutionHook> {
        get_with_matches(
            self,
            caller,
            hooks_of(request.app_id),
            request.execution_hook_id,
            request.if_none_match,
            request.with_unready == Some(true),
        )
        .await
    }

    async fn update_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::UpdateAppExecutionHook,
    ) -> Answer<()> {
        let target = target!(hooks_of(request.app_id), request.execution_hook_id);
        self.update(caller, target, request.body).await
    }

    async fn delete_app_execution_hook(
        &self,
        caller: Caller,
        request: stub::DeleteAppExecutionHook,
    ) -> Answer<()> {
        let target = target!(hooks_of(request.app_id), request.execution_hook_id);
        self.delete(caller, target).await
    }
}
