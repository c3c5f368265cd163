//! Hooks.

use astra_models::{
    Action, ExecutionHook, ExecutionHookCreate, ExecutionHookUpdate, Flag, HookType, MatchingCriterion,
    Metadata, MetadataInput, Stage,
};
use tokio::sync::Semaphore;
use uuid::Uuid;

use super::{Body, Draft, Editable, Findings, Result, assign, assign_or_remove};
use crate::cluster::check_pattern;
use crate::kind::Kind;
use crate::store::{Keys, Record, Scope, Writer};

impl Body for ExecutionHookCreate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_patterns(self.matching_criteria.as_deref().unwrap_or_default()).await
    }
}

impl Body for ExecutionHookUpdate {
    fn take_metadata(&mut self) -> Option<MetadataInput> {
        self.metadata.take()
    }

    async fn check(&self) -> Findings {
        check_patterns(self.matching_criteria.as_deref().unwrap_or_default()).await
    }
}

impl Editable for ExecutionHook {
    const KIND: Kind = Kind::ExecutionHook;
    type Create = ExecutionHookCreate;
    type Update = ExecutionHookUpdate;

    fn from_body(body: ExecutionHookCreate, id: Uuid, metadata: Metadata) -> Self {
        let (criteria, enabled) =
            (body.matching_criteria.unwrap_or_default(), body.enabled.unwrap_or(Flag::True));
        let mut hook = Self::new(
            id,
            body.name,
            body.action,
            body.stage,
            body.hook_source_id,
            criteria,
            enabled,
            metadata,
        );
        hook.version = body.version;
        hook.hook_type = body.hook_type;
        hook.app_id = body.app_id;
        hook.arguments = body.arguments;
        hook.description = body.description;
        hook
    }

    fn metadata_mut(&mut self) -> &mut Metadata {
        &mut self.metadata
    }

    fn read_only(&self) -> Option<&'static str> {
        (self.hook_type == HookType::Netapp)
            .then_some("A `netapp` hook is written only by import. Use a `custom` one.")
    }

    fn apply(&mut self, update: ExecutionHookUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, update.id);
        findings.fixed("hookType", &self.hook_type, update.hook_type);
        self.version = update.version;
        assign(&mut self.name, update.name);
        assign(&mut self.action, update.action);
        assign(&mut self.stage, update.stage);
        assign(&mut self.hook_source_id, update.hook_source_id);
        assign(&mut self.app_id, update.app_id.map(Some));
        assign(&mut self.matching_criteria, update.matching_criteria);
        assign(&mut self.enabled, update.enabled);
        assign_or_remove(&mut self.arguments, update.arguments);
        assign_or_remove(&mut self.description, update.description);
    }

    fn check_scope(&self, scope: Scope, findings: &mut Findings) {
        if matches!(scope, Scope::HooksOfApp(app) if self.app_id != Some(app)) {
            findings.conflict("appID", "must be the app in the path");
        }
    }

    async fn save(
        self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        if matches!(self.action, Action::Restore | Action::Failover) && self.stage != Stage::Post {
            findings.invalid("stage", format!("must be `post` when `action` is `{}`", self.action));
        }
        if !writer.exists(Kind::HookSource, self.hook_source_id).await? {
            findings.invalid("hookSourceID", "is not a hook source of this account");
        }
        match self.app_id {
            Some(_) if self.hook_type == HookType::Netapp => {
                findings.invalid("appID", "must be left out of a `netapp` hook, which applies to every app");
            }
            Some(app) if !writer.exists(Kind::App, app).await? => {
                findings.invalid("appID", "is not an app of this account")
            }
            _ => {}
        }
        let keys = Keys::ExecutionHook { name: &self.name, source: self.hook_source_id, app: self.app_id };
        let draft = Draft { id: self.id, metadata: &self.metadata, keys, replaces: previous.is_some() };
        draft.store(writer, &self, findings).await
    }
}

async fn check_patterns(criteria: &[MatchingCriterion]) -> Findings {
    /// Compiling takes time and memory, so it has its own few threads.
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
