//! `astra run`, which runs pre hooks, a command and post hooks, and `astra recover`.
//!
//! A run takes its app's lease, runs the post hooks that earlier runs owe, and makes its [`Plan`].
//! Every check that can refuse the run comes before the first pre hook. From then on, nothing
//! returns early or waits for the server or the terminal, so the post hooks are always reached.
//!
//! The comments here call what pre hooks do a freeze, and what post hooks do a thaw. A run owes a
//! post hook that it planned and did not finish, for example because it was killed.

mod command;
mod duration;
mod hooks;
mod kubectl;
mod launcher;
mod lease;
mod nesting;
mod notices;
mod options;
mod owed;
mod plan;
mod progress;
mod record;
mod rematch;
mod signals;
mod transcript;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};
use astra_client::Filter;
use astra_client::models::{
    Action, App, Flag, HookRunCreate, HookRunState, NotificationCreate, Stage,
};
use tokio::sync::Mutex;
use uuid::Uuid;

use self::notices::{MAX_TEXT_LENGTH, start_of};
use self::options::OnFailure;
pub(crate) use self::options::{Options, SharedOptions};
use self::plan::{Container, Hook, Plan};
use self::progress::Progress;
use self::record::Record;
use self::signals::Signals;
use crate::output::{self, Format};
use crate::resource::Resource;
use crate::session::Session;

/// The API's limit on a run's `command` and `host`, in characters.
const MAX_NAME_LENGTH: usize = 255;

pub(crate) async fn run(session: &Session, options: &Options, format: Format) -> Result<ExitCode> {
    write_report(&options.shared, "")?;
    let app = App::find(session, &options.shared.app).await?;
    if options.dry_run {
        let plan = Plan::make(session, &app, options).await?;
        let unmatched = plan.unmatched();
        let warnings = (plan.warning_without_hooks(session, false).await.into_iter())
            .chain(unmatched.map(|hook| format!("{hook} matches no container")));
        warnings.for_each(|warning| output::note(&format!("warning: {warning}")));
        format.show(&plan, || plan.describe())?;
        return Ok(ExitCode::SUCCESS);
    }
    let mut request = new_request(&app).with_action(options.action.clone());
    let program = options.command.first().map(|it| it.to_string_lossy());
    request.command = program.map(|it| start_of(&it, MAX_NAME_LENGTH));
    let run = Run::new(session, &options.shared, app, &request)?;
    Ok(run.with_lease(&request, run.around_command(options)).await)
}

pub(crate) async fn recover(session: &Session, options: &SharedOptions) -> Result<ExitCode> {
    write_report(options, "")?;
    let app = App::find(session, &options.app).await?;
    // A run that was killed a moment ago still has its lease and the state `running`, so such a run
    // counts as work to wait for. The query for `running` comes first: in the other order, a run
    // whose lease lapsed between the two queries would be in neither answer.
    let mut has_work = options.report.is_some();
    let running = Filter::eq("state", HookRunState::Running);
    for filter in [running, Filter::eq("postHooksOwed", Flag::True)] {
        has_work |= !session.runs_of(app.id, &filter.into()).await?.is_empty();
    }
    let nothing_owed = format!("app {:?} is owed no post hooks", app.name);
    if !has_work {
        output::note(&nothing_owed);
        return Ok(ExitCode::SUCCESS);
    }
    let request = new_request(&app);
    let run = Run::new(session, options, app, &request)?;
    let tell_if_idle = async {
        if run.record.read(|it| it.steps.is_empty()) {
            run.progress.say(&nothing_owed);
        }
        Ok(())
    };
    Ok(run.with_lease(&request, tell_if_idle).await)
}

fn new_request(app: &App) -> HookRunCreate {
    let (mut request, host) = (HookRunCreate::new(), hostname::get().ok());
    request.host = host.map(|it| start_of(&it.to_string_lossy(), MAX_NAME_LENGTH));
    request.parent_run_id = nesting::outer_runs(app.id).pop().map(|(id, _)| id);
    request
}

/// A run first writes an empty report. That finds a wrong path before anything is frozen, and keeps
/// an earlier run's report from being taken for this one's.
fn write_report(options: &SharedOptions, text: &str) -> Result<()> {
    let Some(path) = &options.report else {
        return Ok(());
    };
    std::fs::write(path, text)
        .with_context(|| format!("cannot write the report {}", path.display()))
}

/// A run in progress. The other modules of this folder add methods to it.
struct Run<'a> {
    session: &'a Session,
    options: &'a SharedOptions,
    app: App,
    /// `None` for `astra recover`.
    action: Option<&'a Action>,
    signals: Signals,
    progress: Progress,
    record: Record,
    /// Held while the record is being sent.
    sending: Mutex<()>,
    /// Whether the run has pre hooks and none was sent to a container, as with a wrong `--context`.
    /// Nothing is frozen then, so the post hooks need not be tried until `--timeout`.
    is_surely_unfrozen: Cell<bool>,
    are_pre_hooks_done: Cell<bool>,
    /// Whether the server confirmed, after the last pre hook, that this run still had the lease. If
    /// it did, a run that takes over later thaws all that this one froze, so this one can skip its
    /// post hooks.
    held_lease_after_pre_hooks: Cell<bool>,
    /// When each container that ran a pre hook had started, in its kernel's clock ticks.
    container_starts: RefCell<HashMap<Container, u64>>,
    hook_failures: Cell<usize>,
    notifications: RefCell<Vec<NotificationCreate>>,
}

impl<'a> Run<'a> {
    fn new(
        session: &'a Session,
        options: &'a SharedOptions,
        app: App,
        request: &'a HookRunCreate,
    ) -> Result<Self> {
        Ok(Self {
            session,
            options,
            action: request.action.as_ref(),
            signals: Signals::catch().context("cannot catch signals")?,
            progress: Progress::start().context("cannot start a thread")?,
            record: Record::new(app.id, request),
            app,
            sending: Mutex::default(),
            is_surely_unfrozen: Cell::new(false),
            are_pre_hooks_done: Cell::new(false),
            held_lease_after_pre_hooks: Cell::new(false),
            container_starts: RefCell::default(),
            hook_failures: Cell::new(0),
            notifications: RefCell::default(),
        })
    }

    /// Takes the lease, runs the owed hooks and then `work`, and reports how it all went.
    async fn with_lease(
        &self,
        request: &HookRunCreate,
        work: impl Future<Output = Result<()>>,
    ) -> ExitCode {
        let all = async {
            self.unless_signalled(self.take_lease(request)).await?;
            tokio::select! {
                result = async { self.run_owed_hooks().await?; work.await } => result,
                never = self.keep_lease() => never,
            }
        };
        if let Err(refusal) = all.await {
            self.record.skip_pending_steps();
            self.fail_run(&format!("{refusal:#}"));
        }
        tokio::select! {
            () = self.report_to_server() => {}
            _ = self.signals.after(self.signals.count()) => {
                self.progress.say("warning: interrupted before the server was told everything");
            }
        }
        let status = self.exit_status();
        if self.record.read(|run| run.exit_status) != Some(status.into()) {
            self.record.end(status);
        }
        let report = output::json(&self.record.current());
        match report.and_then(|report| write_report(self.options, &report)) {
            Ok(()) => status.into(),
            Err(error) => {
                self.progress.say(&format!("error: {error:#}"));
                status.max(1).into()
            }
        }
    }

    /// Runs the pre hooks, the command and the post hooks. An error means that the run was refused,
    /// with nothing frozen.
    async fn around_command(&self, options: &Options) -> Result<()> {
        let has_joined = self.record.read(|run| run.parent_run_id.is_some());
        let outer_runs = nesting::outer_runs(self.app.id);
        let is_within = |action| has_joined && outer_runs.iter().any(|(_, it)| it == action);
        // To run the post hooks here would thaw the app while the outer command goes on.
        if is_within(&options.action) {
            let action = &options.action;
            self.progress.say(&format!(
                "leaving the {action} hooks to the {action} run around this one"
            ));
            self.run_command(options).await;
            return Ok(());
        }
        let plan = self.prepare(options, is_within(&Action::Snapshot));
        let plan = self.unless_signalled(plan).await?;

        let earlier_failures = self.hook_failures.get();
        let should_stop = || {
            let has_failed = self.hook_failures.get() > earlier_failures;
            (has_failed && options.on_failure == OnFailure::Abort)
                || self.signals.first().is_some()
                || self.has_lost_app()
        };
        self.run_pre_hooks(&plan.pre, should_stop).await;
        self.are_pre_hooks_done.set(true);
        self.record.changed.notify_one();
        if should_stop() {
            self.progress
                .say("skipping the command and any other pre hooks");
        } else {
            self.run_command(options).await;
        }

        self.catch_up_after_suspension().await;
        let successor = self.record.read(|run| run.taken_over_by_run_id);
        match successor.filter(|_| self.held_lease_after_pre_hooks.get()) {
            Some(successor) => {
                self.record.skip_pending_steps();
                self.progress
                    .say(&format!("leaving the post hooks to run {successor}"));
            }
            None => self.run_post_hooks(&plan.post).await,
        }
        for hook in plan.unmatched().filter(|it| it.stage == Stage::Post) {
            self.fail_unmatched(hook);
        }
        Ok(())
    }

    /// Makes the plan, checks it and records it.
    async fn prepare(&self, options: &Options, is_in_snapshot: bool) -> Result<Plan> {
        let plan = Plan::make(self.session, &self.app, options).await?;
        if let Some(warning) = plan
            .warning_without_hooks(self.session, is_in_snapshot)
            .await
        {
            self.progress.say(&format!("warning: {warning}"));
        }
        if plan.hooks().any(Hook::may_run) {
            kubectl::ensure_installed()?;
        }
        plan.hooks().for_each(|hook| self.record.add(hook));
        if options.on_failure == OnFailure::Abort && plan.unmatched().next().is_some() {
            plan.unmatched().for_each(|hook| self.fail_unmatched(hook));
            bail!("nothing was run, because of --on-failure abort");
        }
        for hook in plan.unmatched() {
            let what = format!("{hook} matches no container");
            self.progress.say(&format!("warning: {what}"));
            if hook.stage == Stage::Pre {
                let summary = format!("Not run: {}", hook.name);
                self.notify("hook.run.unmatched", &summary, &what, "", Some(hook));
            }
        }
        if let Err(error) = self.send_record_patiently().await {
            self.progress.say(&format!(
                "warning: the hooks are not recorded yet, so `astra recover` could not thaw the \
                 app if this run were killed: {error:#}"
            ));
        }
        ensure!(
            !self.has_lost_app(),
            "nothing was run, because another run has taken the app"
        );
        Ok(plan)
    }

    async fn run_command(&self, options: &Options) {
        let id = self.record.read(|run| run.id);
        let variable = (self.record.is_on_server())
            .then(|| nesting::variable(self.app.id, id, &options.action));
        let status = command::run(&options.command, variable, &self.signals, &self.progress).await;
        self.record
            .update(|run| run.command_status = Some(status.into()));
    }

    /// Whether the server has said that another run took the lease, or ran post hooks before our
    /// command had ended.
    fn has_lost_app(&self) -> bool {
        self.record
            .read(|run| run.taken_over_by_run_id.or(run.thawed_by_run_id).is_some())
    }

    /// The other run that may have thawed the app before our command had ended, if there is one.
    fn thawed_early_by(&self) -> Option<Uuid> {
        // A takeover after the command has ended does no harm, and the server sets `thawedByRunID`
        // only for one before that. But the server knows only what we have sent it. So unless it
        // confirmed our lease after the pre hooks, any takeover counts.
        let is_lease_unconfirmed =
            self.are_pre_hooks_done.get() && !self.held_lease_after_pre_hooks.get();
        self.record.read(|run| {
            let successor = run.taken_over_by_run_id.filter(|_| is_lease_unconfirmed);
            run.thawed_by_run_id.or(successor)
        })
    }

    async fn unless_signalled<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            _ = self.signals.after(0) => bail!("nothing was run, because of a signal"),
            result = work => result,
        }
    }

    /// Reports a failure of the run as a whole, such as a refusal. It makes the exit status 1.
    fn fail_run(&self, what: &str) {
        self.progress.say(&format!("error: {what}"));
        let detail = start_of(what, MAX_TEXT_LENGTH);
        self.record.update(|run| run.detail = Some(detail));
    }

    /// Raises the notifications and ends the record. This comes last, so that a slow server keeps
    /// nothing frozen.
    async fn report_to_server(&self) {
        let failures = self.hook_failures.get();
        if failures > 0 {
            self.progress
                .say(&format!("error: the run had {failures} hook failure(s)"));
        }
        let mut sent = self.send_record_patiently().await;
        if let Some(other) = self.thawed_early_by() {
            let what = format!("run {other} thawed the app before the command had ended");
            self.fail_run(&what);
            let summary = format!("Thawed early: {}", self.app.name);
            self.notify("hook.run.thawed", &summary, &what, "", None);
        }
        tokio::select! {
            () = self.raise_notifications() => {}
            never = self.keep_lease() => never,
        }
        if sent.is_ok() {
            self.record.end(self.exit_status());
            sent = self.send_record_patiently().await;
        }
        if let Err(error) = sent {
            self.progress.say(&format!(
                "warning: the end of the run is not recorded, so the app's next run may repeat its \
                 post hooks: {error:#}"
            ));
        }
    }

    fn exit_status(&self) -> u8 {
        let (command, detail) = self
            .record
            .read(|it| (it.command_status, it.detail.is_some()));
        let has_failed = detail || self.hook_failures.get() > 0 || self.thawed_early_by().is_some();
        match (self.signals.first(), command) {
            (Some(signal), _) => signals::exit_status(signal),
            (None, Some(status @ 1..)) => u8::try_from(status).unwrap_or(1),
            (None, _) => u8::from(has_failed),
        }
    }
}
