//! Overrides, which switch a `netapp` hook off or on for one app.

use astra_models::{
    App, ExecutionHook, ExecutionHookOverride, ExecutionHookOverrideCreate,
    ExecutionHookOverrideList, ExecutionHookOverrideUpdate, Flag, HookType, required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use uuid::Uuid;

use super::Descriptor;
use super::execution_hooks::{Loss, warn_of_lost_thaw};
use crate::api::{Answer, Service, parameters, target};
use crate::rules::{self, Create, Findings, New, Resource, Result, Update, assign, assign_labels};
use crate::store::{Caller, Column, Record, Scope, Stored, Table, Writer};

pub(super) const DESCRIPTOR: Descriptor<ExecutionHookOverride> = Descriptor {
    table: Table {
        name: "execution_hook_overrides",
        noun: "execution hook override",
        schema: &field_tables::EXECUTION_HOOK_OVERRIDE,
        id: |it| it.id,
        metadata: |it| &mut it.metadata,
        unique_name: None,
        columns: &[
            Column::new("app_id", |it| it.app_id.into()),
            Column::new("execution_hook_id", |it| it.execution_hook_id.into()),
            Column::new("enabled", |it| it.enabled.to_string().into()),
        ],
        hidden_columns: &[],
        incomparable: &[],
    },
    import: None,
    serve: Api::execution_hook_overrides,
};

/// The table of hooks with the overrides of the app `?` applied, so that filters and orders see them.
///
/// Replacing text keeps the rest of the JSON byte for byte on both databases. It cannot match inside
/// a description or an argument, because JSON puts a backslash before every quote there.
pub(super) const HOOKS_AS_AN_APP_SEES_THEM: &str = r#"
    SELECT h.seq, h.account_id, h.id, h.name, h.app_id, h.etag,
        CASE WHEN o.modified > h.modified THEN o.modified ELSE h.modified END AS modified,
        CASE o.enabled
            WHEN 'true' THEN replace(h.body, '"enabled":"false"', '"enabled":"true"')
            WHEN 'false' THEN replace(h.body, '"enabled":"true"', '"enabled":"false"')
            ELSE h.body
        END AS body
    FROM execution_hooks h LEFT JOIN execution_hook_overrides o
        ON o.account_id = h.account_id AND o.execution_hook_id = h.id AND o.app_id = ?"#;

impl Stored for ExecutionHookOverride {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

impl Resource for ExecutionHookOverride {
    type List = ExecutionHookOverrideList;

    fn check_parent(&self, app: Uuid, findings: &mut Findings) {
        if self.app_id != app {
            findings.conflict("appID", "must be the app in the path");
        }
    }

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        if previous.is_none() {
            check_hook(writer, &self, &mut findings).await?;
        }
        let record = rules::store(writer, &mut self, previous, findings).await?;
        let author = self
            .metadata
            .modified_by
            .unwrap_or(self.metadata.created_by);
        let before = previous.map(|it| &it.enabled);
        warn_if_disabled(writer, &self, [before, Some(&self.enabled)], author).await?;
        Ok(record)
    }

    async fn before_delete(&self, writer: &mut Writer<'_>, user: Uuid) -> Result<()> {
        warn_if_disabled(writer, self, [Some(&self.enabled), None], user).await
    }
}

/// `change` is the override's `enabled` before and after. With none, the hook's own holds.
async fn warn_if_disabled(
    writer: &mut Writer<'_>,
    of: &ExecutionHookOverride,
    change: [Option<&Flag>; 2],
    user: Uuid,
) -> Result<()> {
    let hooks = Scope::<ExecutionHook>::ALL.rows;
    let Some(hook) = writer.get(hooks, of.execution_hook_id).await? else {
        return Ok(());
    };
    let hook = hook.decode::<ExecutionHook>()?.with_app_id(of.app_id);
    if change.map(|it| it.unwrap_or(&hook.enabled)) == [&Flag::True, &Flag::False] {
        warn_of_lost_thaw(writer, &hook, Loss::Disabled, user).await?;
    }
    Ok(())
}

/// Checks that a new override names a `netapp` hook, for which its app has no override yet.
async fn check_hook(
    writer: &mut Writer<'_>,
    new: &ExecutionHookOverride,
    findings: &mut Findings,
) -> Result<()> {
    const FIELD: &str = "executionHookID";
    let hook_id = new.execution_hook_id;
    let hook = writer
        .get(Scope::<ExecutionHook>::ALL.rows, hook_id)
        .await?;
    match hook.map(|it| it.decode::<ExecutionHook>()).transpose()? {
        None => findings.invalid(FIELD, "is not an execution hook of this account"),
        Some(hook) if hook.hook_type != HookType::Netapp => findings.invalid(
            FIELD,
            "must be a `netapp` hook; change the `enabled` of a `custom` hook itself",
        ),
        Some(_) => {}
    }
    let same = vec![
        ("execution_hook_id", hook_id.into()),
        ("app_id", new.app_id.into()),
    ];
    if let Some(other) = writer.find::<ExecutionHookOverride>(same).await?.first() {
        let reason = format!(
            "already has the override {} in this app; update that",
            other.id
        );
        findings.conflict(FIELD, reason);
    }
    Ok(())
}

/// Deletes every app's override of a hook.
pub(super) async fn delete_for_hook(writer: &mut Writer<'_>, hook: Uuid) -> Result<()> {
    let of_hook = vec![("execution_hook_id", hook.into())];
    Ok(writer.delete(ExecutionHookOverride::KIND, of_hook).await?)
}

impl Create for ExecutionHookOverride {
    type Body = ExecutionHookOverrideCreate;

    fn from_body(body: ExecutionHookOverrideCreate, new: New) -> Self {
        let app = body.app_id.or(new.parent).unwrap_or_default();
        let metadata = new.metadata(body.metadata);
        Self::from(required::ExecutionHookOverride {
            id: new.id,
            execution_hook_id: body.execution_hook_id,
            app_id: app,
            enabled: body.enabled,
            metadata,
        })
        .with_version(body.version)
    }
}

impl Update for ExecutionHookOverride {
    type Body = ExecutionHookOverrideUpdate;

    fn apply(&mut self, body: ExecutionHookOverrideUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, body.id);
        findings.fixed(
            "executionHookID",
            &self.execution_hook_id,
            body.execution_hook_id,
        );
        findings.fixed("appID", &self.app_id, body.app_id);
        self.version = body.version;
        assign(&mut self.enabled, body.enabled);
        assign_labels(&mut self.metadata, body.metadata);
    }
}

fn overrides_of(app: Uuid) -> Scope<ExecutionHookOverride> {
    Scope::under::<App>("app_id", app)
}

impl stub::ExecutionHookOverrides for Service {
    async fn list_execution_hook_overrides(
        &self,
        caller: Caller,
        request: stub::ListExecutionHookOverrides,
    ) -> Answer<ExecutionHookOverrideList> {
        self.list(caller, overrides_of(request.app_id), parameters!(request))
            .await
    }

    async fn create_execution_hook_override(
        &self,
        caller: Caller,
        request: stub::CreateExecutionHookOverride,
    ) -> Answer<ExecutionHookOverride> {
        self.create(caller, overrides_of(request.app_id), request.body)
            .await
    }

    async fn get_execution_hook_override(
        &self,
        caller: Caller,
        request: stub::GetExecutionHookOverride,
    ) -> Answer<ExecutionHookOverride> {
        let (scope, id) = (
            overrides_of(request.app_id),
            request.execution_hook_override_id,
        );
        self.get(caller, scope, id, request.if_none_match).await
    }

    async fn update_execution_hook_override(
        &self,
        caller: Caller,
        request: stub::UpdateExecutionHookOverride,
    ) -> Answer<()> {
        let scope = overrides_of(request.app_id);
        let target = target!(scope, request.execution_hook_override_id);
        self.update(caller, target, request.body).await
    }

    async fn delete_execution_hook_override(
        &self,
        caller: Caller,
        request: stub::DeleteExecutionHookOverride,
    ) -> Answer<()> {
        let scope = overrides_of(request.app_id);
        let target = target!(scope, request.execution_hook_override_id);
        self.delete(caller, target).await
    }
}
