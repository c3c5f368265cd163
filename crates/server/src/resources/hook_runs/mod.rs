//! Hook runs: what `astra run` did, and the lease that lets one run of an app go at a time.

mod alarm;
mod lapse;
mod owing;
mod turns;

use astra_models::{
    App, Flag, HookRun, HookRunCreate, HookRunList, HookRunState, HookRunUpdate, required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use chrono::TimeDelta;
use uuid::Uuid;

pub(crate) use self::lapse::watch_leases;
pub(crate) use self::owing::{frozen_since, is_alarming};
use self::owing::{is_open, is_running};
use super::Descriptor;
use crate::api::{Answer, Service, parameters, target};
use crate::rules::{self, Create, Findings, New, Resource, Result, Update, assign, assign_labels};
use crate::store::{Caller, Column, Record, Scope, Stored, Table, Writer};

/// How many of an app's newest runs are kept.
const MAX_HISTORY: i64 = 100;
const DEFAULT_LEASE_SECONDS: i64 = 30;

pub(super) const DESCRIPTOR: Descriptor<HookRun> = Descriptor {
    table: Table {
        name: "hook_runs",
        noun: "hook run",
        schema: &field_tables::HOOK_RUN,
        id: |run| run.id,
        metadata: |run| &mut run.metadata,
        unique_name: None,
        columns: &[
            Column::new("app_id", |run| run.app_id.into()),
            Column::new("purpose", |run| purpose(run).into()),
            Column::new("is_open", |run| i64::from(is_open(run)).into()),
            // This column is unique, so the database itself allows one running run for each app,
            // and one nested directly in each run.
            Column::new("leased_id", |run| {
                let leased = run.parent_run_id.unwrap_or(run.app_id);
                is_running(run).then_some(leased).into()
            }),
            Column::new("lease_expires", |run| {
                let expiry = run.lease_expiry_timestamp;
                expiry.map(|it| it.timestamp_micros()).into()
            }),
        ],
        hidden_columns: &[],
        incomparable: &[],
    },
    import: None,
    serve: Api::hook_runs,
};

impl Stored for HookRun {
    const TABLE: Table<Self> = DESCRIPTOR.table;
}

/// The run's action, or else the command that makes such runs.
fn purpose(run: &HookRun) -> &str {
    match (&run.action, run.tried_hook_id) {
        (Some(action), _) => action.as_str(),
        (None, Some(_)) => "hook",
        (None, None) => "recover",
    }
}

/// Stores a run, with the count and the notification that its change calls for.
async fn store(
    writer: &mut Writer<'_>,
    run: &mut HookRun,
    previous: Option<&HookRun>,
    findings: Findings,
) -> Result<Record> {
    owing::derive_fields(run, previous, rules::now());
    let record = rules::store(writer, run, previous, findings).await?;
    if let Some(previous) = previous {
        if run.state != previous.state && !is_running(run) {
            writer.count_run(run, purpose(run)).await?;
        }
        alarm::follow(writer, previous, run).await?;
    }
    Ok(record)
}

/// Changes a stored run on the server's behalf. Unlike a client's PUT, this does not renew the
/// run's lease.
async fn amend(writer: &mut Writer<'_>, previous: &HookRun, mut run: HookRun) -> Result<()> {
    rules::touch(&mut run.metadata, rules::SYSTEM);
    let stored = store(writer, &mut run, Some(previous), Findings::default());
    stored.await.map(drop)
}

async fn load(writer: &mut Writer<'_>, id: Uuid) -> Result<Option<HookRun>> {
    let record = writer.get(Scope::<HookRun>::ALL.rows, id).await?;
    Ok(record.map(|record| record.decode()).transpose()?)
}

impl Resource for HookRun {
    type List = HookRunList;

    async fn save(
        mut self,
        writer: &mut Writer<'_>,
        previous: Option<&Self>,
        mut findings: Findings,
    ) -> Result<Record> {
        match previous {
            None => {
                self.user_name = writer.user_name(self.metadata.created_by).await?;
                turns::take_turn(writer, &mut self, &mut findings).await?;
                writer.delete_old_runs(&self, MAX_HISTORY - 1).await?;
            }
            Some(previous) => turns::note_late_thaw(writer, &self, previous).await?,
        }
        let lease = TimeDelta::seconds(self.lease_seconds);
        self.lease_expiry_timestamp = Some(writer.lease_clock().await? + lease);
        store(writer, &mut self, previous, findings).await
    }
}

impl Create for HookRun {
    type Body = HookRunCreate;

    fn from_body(body: HookRunCreate, new: New) -> Self {
        let mut run = Self::from(required::HookRun {
            id: new.id,
            app_id: new.parent.unwrap_or_default(),
            lease_seconds: body.lease_seconds.unwrap_or(DEFAULT_LEASE_SECONDS),
            metadata: new.metadata(body.metadata),
            steps: Vec::new(),
            state: HookRunState::Running,
            post_hooks_owed: Flag::False,
        });
        run.version = body.version;
        run.action = body.action;
        run.command = body.command;
        run.tried_hook_id = body.tried_hook_id;
        run.host = body.host;
        run.parent_run_id = body.parent_run_id;
        run
    }
}

impl Update for HookRun {
    type Body = HookRunUpdate;

    fn apply(&mut self, body: HookRunUpdate, findings: &mut Findings) {
        findings.fixed("id", &self.id, body.id);
        findings.fixed("appID", &self.app_id, body.app_id);
        if self.exit_status.is_some() {
            findings.conflict(
                "exitStatus",
                "has ended this run, which cannot change any more",
            );
        }
        self.version = body.version.clone();
        assign(&mut self.lease_seconds, body.lease_seconds);
        assign_labels(&mut self.metadata, body.metadata.clone());
        owing::apply_report(self, body, rules::now());
    }
}

fn runs_of(app: Uuid) -> Scope<HookRun> {
    Scope::under::<App>("app_id", app)
}

impl stub::HookRuns for Service {
    async fn list_hook_runs(
        &self,
        caller: Caller,
        request: stub::ListHookRuns,
    ) -> Answer<HookRunList> {
        self.list(caller, runs_of(request.app_id), parameters!(request))
            .await
    }

    async fn create_hook_run(
        &self,
        caller: Caller,
        request: stub::CreateHookRun,
    ) -> Answer<HookRun> {
        self.create(caller, runs_of(request.app_id), request.body)
            .await
    }

    async fn get_hook_run(&self, caller: Caller, request: stub::GetHookRun) -> Answer<HookRun> {
        let (scope, id) = (runs_of(request.app_id), request.hook_run_id);
        self.get(caller, scope, id, request.if_none_match).await
    }

    async fn update_hook_run(&self, caller: Caller, request: stub::UpdateHookRun) -> Answer<()> {
        let target = target!(runs_of(request.app_id), request.hook_run_id);
        self.update(caller, target, request.body).await
    }
}
