//! Hook runs: what `astra run` did, and the lease that lets one run of an app go at a time.

mod lapse;
mod turns;

use astra_models::{
    App, Flag, HookRun, HookRunCreate, HookRunList, HookRunOutcome, HookRunState, HookRunStep,
    HookRunUpdate, Stage, required,
};
use astra_server_stub::{self as stub, Api, field_tables};
use chrono::TimeDelta;
use uuid::Uuid;

pub(crate) use self::lapse::watch_leases;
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

fn is_running(run: &HookRun) -> bool {
    run.state == HookRunState::Running
}

/// Whether the app's next run must wait for this one, or take over from it.
fn is_open(run: &HookRun) -> bool {
    run.taken_over_by_run_id.is_none()
        && (run.exit_status.is_none() || run.post_hooks_owed == Flag::True)
}

/// The run's post steps that are waiting, still running or could not be started. A step that ran
/// and failed is finished, and is not owed.
fn unfinished_post_steps(run: &HookRun) -> impl Iterator<Item = &HookRunStep> {
    use HookRunOutcome::{NotStarted, Pending, Running};
    let is_unfinished = |step: &HookRunStep| matches!(step.outcome, Pending | Running | NotStarted);
    run.steps
        .iter()
        .filter(move |step| step.stage == Stage::Post && is_unfinished(step))
}

/// Fills in the fields that follow from a run's `state`, and stores it.
async fn store(
    writer: &mut Writer<'_>,
    run: &mut HookRun,
    previous: Option<&HookRun>,
    findings: Findings,
) -> Result<Record> {
    if is_running(run) {
        run.end_timestamp = None;
    } else {
        run.lease_expiry_timestamp = None;
        run.end_timestamp.get_or_insert_with(rules::now);
    }
    let owes = !is_running(run)
        && run.taken_over_by_run_id.is_none()
        && unfinished_post_steps(run).next().is_some();
    run.post_hooks_owed = if owes { Flag::True } else { Flag::False };
    rules::store(writer, run, previous, findings).await
}

/// Changes a stored run on the server's behalf. Unlike a client's PUT, this does not renew the
/// run's lease.
async fn amend(
    writer: &mut Writer<'_>,
    previous: &HookRun,
    change: impl FnOnce(&mut HookRun),
) -> Result<HookRun> {
    let mut run = previous.clone();
    change(&mut run);
    rules::touch(&mut run.metadata, rules::SYSTEM);
    store(writer, &mut run, Some(previous), Findings::default()).await?;
    Ok(run)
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
                writer.delete_old_runs(self.app_id, MAX_HISTORY - 1).await?;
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
        self.version = body.version;
        assign(&mut self.lease_seconds, body.lease_seconds);
        assign(&mut self.steps, body.steps);
        assign(&mut self.command_status, body.command_status.map(Some));
        assign(&mut self.exit_status, body.exit_status.map(Some));
        assign(&mut self.detail, body.detail.map(Some));
        assign_labels(&mut self.metadata, body.metadata);
        self.state = match self.exit_status {
            Some(0) => HookRunState::Succeeded,
            Some(_) => HookRunState::Failed,
            None if self.taken_over_by_run_id.is_some() => HookRunState::Abandoned,
            // A run whose lease lapsed gets it back here, as no other run has taken over.
            None => HookRunState::Running,
        };
        if self.exit_status.is_some() {
            self.end_timestamp = Some(rules::now());
        }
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
