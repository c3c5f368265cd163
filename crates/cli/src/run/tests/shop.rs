//! One app, with its pods and its server. A script is a word that says what it does: `freeze`,
//! `thaw`, `fail`, `hang`, or anything else for nothing.

use std::cell::{RefCell, RefMut};
use std::collections::BTreeSet;
use std::time::Duration;

use astra_client::models::chrono::Utc;
use astra_client::models::{
    Action, ExecutionHook, Flag, HookRun, HookRunCreate, HookRunState, HookRunUpdate,
    MatchingContainer, Stage, UnreadyContainer, UnreadyReason, required,
};
use tokio::time::Instant;
use uuid::Uuid;

use super::owing;
use super::process::Process;
use crate::run::record::new_run;

const LEASE: Duration = Duration::from_secs(30);

pub(super) struct Shop(RefCell<State>);

pub(super) struct State {
    pub(super) random: fastrand::Rng,
    pub(super) pods: Vec<(&'static str, Pod)>,
    /// Each hook's name is its script, and its description the start of its pods' names.
    pub(super) hooks: Vec<ExecutionHook>,
    /// Each with the end of its lease.
    pub(super) runs: Vec<(HookRun, Instant)>,
    /// Such as `warning hook.run.failed`. The server's own are `critical` and `cleared`.
    pub(super) notifications: Vec<String>,
    pub(super) frozen: BTreeSet<String>,
    /// Such as `freeze db-0`, `command` and `thaw db-0 again`, in the order in which they ended.
    pub(super) events: Vec<String>,
    pub(super) log: String,
    /// Whether a pod was not frozen at the start or the end of the last command.
    pub(super) was_copy_torn: bool,
    pub(super) server_back_at: Instant,
    pub(super) cluster_back_at: Instant,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pod {
    Ready,
    Pending,
    Terminating,
    /// It is listed as ready, and no exec reaches it.
    Dead,
}

impl Shop {
    pub(super) fn new(pods: &[&'static str]) -> Self {
        Self(RefCell::new(State {
            random: fastrand::Rng::with_seed(0),
            pods: pods.iter().map(|name| (*name, Pod::Ready)).collect(),
            hooks: Vec::new(),
            runs: Vec::new(),
            notifications: Vec::new(),
            frozen: BTreeSet::new(),
            events: Vec::new(),
            log: String::new(),
            was_copy_torn: false,
            server_back_at: Instant::now(),
            cluster_back_at: Instant::now(),
        }))
    }

    /// With the hooks `freeze` and `thaw`.
    pub(super) fn with_hooks(pods: &[&'static str]) -> Self {
        let shop = Self::new(pods);
        shop.add(Stage::Pre, "freeze");
        shop.add(Stage::Post, "thaw");
        shop
    }

    /// The state, after the leases that have run out by now have lapsed.
    pub(super) fn state(&self) -> RefMut<'_, State> {
        let mut state = self.0.borrow_mut();
        for index in 0..state.runs.len() {
            let (run, expiry) = &state.runs[index];
            if owing::is_running(run) && Instant::now() >= state.server_back_at.max(*expiry) {
                state.change_run(index, |run| run.state = HookRunState::Abandoned);
            }
        }
        state
    }

    /// Adds a snapshot hook for every pod.
    pub(super) fn add(&self, stage: Stage, name: &str) {
        let id = Uuid::new_v4();
        let hook = ExecutionHook::from(required::ExecutionHook {
            id,
            name: name.to_owned(),
            action: Action::Snapshot,
            stage,
            hook_source_id: id,
            matching_criteria: Vec::new(),
            enabled: Flag::True,
            metadata: new_run(id, &HookRunCreate::new()).metadata,
        });
        self.state().hooks.push(hook);
    }

    pub(super) fn hook(&self, name: &str) -> RefMut<'_, ExecutionHook> {
        RefMut::map(self.state(), |state| {
            state.hooks.iter_mut().find(|it| it.name == name).unwrap()
        })
    }

    pub(super) fn limit_to_pods(&self, hook: &str, prefix: &str) {
        self.hook(hook).description = Some(prefix.to_owned());
    }

    /// Runs `astra LINE` in a process that meets no fault.
    pub(super) async fn astra(&self, line: &str) -> u8 {
        Process::new(self).astra(line).await.unwrap()
    }

    /// A snapshot whose command takes ten seconds.
    pub(super) async fn snapshot(&self, options: &str) -> u8 {
        self.astra(&format!("run --action snapshot {options} -- 10"))
            .await
    }

    pub(super) fn events(&self) -> String {
        self.state().events.join(", ")
    }

    pub(super) fn notifications(&self) -> Vec<String> {
        self.state().notifications.clone()
    }

    pub(super) fn is_owed(&self) -> bool {
        let owes = |(run, _): &(HookRun, _)| run.post_hooks_owed == Flag::True;
        self.state().runs.iter().any(owes)
    }

    #[track_caller]
    pub(super) fn assert_said(&self, text: &str) {
        let log = &self.state().log;
        assert!(log.contains(text), "no {text:?} in:\n{log}");
    }
}

impl State {
    pub(super) fn matches(&self, id: Uuid) -> Option<ExecutionHook> {
        let hook = self.hooks.iter().find(|hook| hook.id == id)?.clone();
        let prefix = hook.description.as_deref().unwrap_or_default();
        let (mut running, mut unready) = (Vec::new(), Vec::new());
        for (name, pod) in self.pods.iter().filter(|it| it.0.starts_with(prefix)) {
            if *pod != Pod::Pending {
                let container = MatchingContainer::new().with_namespace_name("shop");
                running.push(container.with_pod_name(*name).with_container_name("main"));
            }
            let reason = match pod {
                Pod::Pending => UnreadyReason::Starting,
                Pod::Terminating => UnreadyReason::Terminating,
                Pod::Ready | Pod::Dead => continue,
            };
            unready.push(UnreadyContainer::from(required::UnreadyContainer {
                namespace_name: "shop".to_owned(),
                pod_name: (*name).to_owned(),
                container_name: "main".to_owned(),
                reason,
            }));
        }
        let hook = hook.with_matching_containers(running);
        Some(hook.with_unready_containers(unready))
    }

    /// `None` while another run has the lease.
    pub(super) fn start_run(&mut self, request: &HookRunCreate) -> Option<HookRun> {
        if self.runs.iter().any(|(run, _)| owing::is_running(run)) {
            return None;
        }
        let mut run = new_run(Uuid::nil(), request);
        (run.id, run.lease_seconds) = (Uuid::new_v4(), LEASE.as_secs().cast_signed());
        for index in 0..self.runs.len() {
            if owing::is_open(&self.runs[index].0) {
                self.change_run(index, |earlier| owing::hand_over(earlier, &mut run));
            }
        }
        owing::derive_fields(&mut run, None, Utc::now());
        self.runs.push((run.clone(), Instant::now() + LEASE));
        Some(run)
    }

    pub(super) fn report(&mut self, id: Uuid, report: HookRunUpdate) -> Option<HookRun> {
        let index = self.runs.iter().position(|(run, _)| run.id == id)?;
        if self.runs[index].0.exit_status.is_none() {
            self.runs[index].1 = Instant::now() + LEASE;
            self.change_run(index, |run| owing::apply_report(run, report, Utc::now()));
        }
        Some(self.runs[index].0.clone())
    }

    fn change_run(&mut self, index: usize, change: impl FnOnce(&mut HookRun)) {
        let run = &mut self.runs[index].0;
        let previous = run.clone();
        change(run);
        owing::derive_fields(run, Some(&previous), Utc::now());
        let alarm = owing::alarm(&previous, run).map(|alarm| match alarm {
            owing::Alarm::Raised => "critical".to_owned(),
            owing::Alarm::Cleared => "cleared".to_owned(),
        });
        self.notifications.extend(alarm);
    }

    /// Whether the server knows of a thaw for this pod that is running or owed.
    pub(super) fn expects_thaw_of(&self, pod: &str) -> bool {
        let open = self.runs.iter().filter(|(run, _)| owing::is_open(run));
        let mut steps = open.flat_map(|(run, _)| owing::outstanding_steps(run));
        steps.any(|step| step.pod_name.as_deref() == Some(pod))
    }
}
