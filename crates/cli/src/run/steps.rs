//! Runs the hooks of one stage: one hook after another, each in its containers side by side.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::iter;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

use astra_client::models::{HookRunOutcome, Stage};
use futures::channel::mpsc;
use futures::{StreamExt, future, stream};
use tokio::sync::{Mutex, Semaphore};
use tokio::time::{Instant, sleep, timeout};

use super::freeze::{Freeze, Reached};
use super::options::SharedOptions;
use super::plan::Hook;
use super::record::{MAX_TEXT_LENGTH, Notice, Record, end_of};
use super::rematch;
use super::world::{Container, ContainerStart, Ending, Job, World};

/// A post hook is tried until its timeout. When it has not started after this long, the hooks behind
/// it go ahead in other containers, so that one dead pod does not keep the others frozen.
const MAX_HOLD_UP: Duration = Duration::from_secs(30);

/// Runs steps, and puts what comes of them on the record.
#[derive(Clone, Copy)]
pub(super) struct Steps<'a> {
    pub(super) world: World<'a>,
    pub(super) options: &'a SharedOptions,
    pub(super) record: &'a Record<'a>,
}

/// One hook in one container.
struct Step<'a> {
    hook: &'a Hook,
    container: Container,
    /// Which of the hook's containers this is, from 1.
    number: usize,
    total: usize,
    /// Whether it may have a freeze to undo.
    is_thaw: bool,
}

impl<'a> Step<'a> {
    fn all(
        hook: &'a Hook,
        containers: Vec<Container>,
        is_thaw: bool,
    ) -> impl Iterator<Item = Self> {
        let total = containers.len();
        (containers.into_iter().zip(1..)).map(move |(container, number)| Self {
            hook,
            container,
            number,
            total,
            is_thaw,
        })
    }

    /// Whether the server no longer lists the container. It is then probably gone, and must not
    /// hold up every later run until the timeout.
    fn is_unlisted(&self) -> bool {
        self.hook.unlisted.contains(&self.container)
    }

    /// The pauses after which a script that did not start is tried again.
    fn pauses(&self) -> impl Iterator<Item = Duration> {
        let (first, endless) = match self.is_thaw && !self.is_unlisted() {
            true => (&[500, 1000][..], Some(2000)),
            false => (&[500, 1000, 2000, 4000][..], None),
        };
        let pauses = first.iter().copied().chain(iter::from_fn(move || endless));
        pauses.map(Duration::from_millis)
    }
}

impl Steps<'_> {
    /// Runs pre hooks. Starts no further one once `should_stop` says so.
    pub(super) async fn freeze(&self, hooks: &[Hook], should_stop: impl Fn() -> bool) -> Freeze {
        let run_step = async |step: Step<'_>| {
            if should_stop() {
                self.set_outcome(&step, HookRunOutcome::Skipped);
                return None;
            }
            let start = self.run(&step, ()).await?;
            Some((step.container, start))
        };
        let mut reached = Reached::new();
        for hook in hooks {
            let steps = stream::iter(Step::all(hook, hook.containers.clone(), false));
            let ended = steps.map(&run_step).buffer_unordered(self.parallel());
            for (container, start) in ended.collect::<Vec<_>>().await.into_iter().flatten() {
                reached.entry(container).or_insert(start);
            }
        }
        Freeze::after_pre_hooks(hooks.iter().any(Hook::may_run), reached)
    }

    /// Runs post hooks, which no signal stops.
    ///
    /// Each step holds a `hold_up`, and the next hook is queued once all of those are dropped. A step
    /// drops its own when it ends, or early if it cannot start. `turns` then keeps the next hook out
    /// of that step's container.
    pub(super) async fn thaw(&self, hooks: &[Hook], freeze: &Freeze) {
        let command_ended = Instant::now();
        let slots = Semaphore::new(self.parallel());
        let (queue, queued) = mpsc::unbounded();
        let queue_each_hook = async move {
            for hook in hooks {
                let containers = match hook.is_matched_afterwards {
                    true => rematch::containers(*self, hook, hooks, command_ended).await,
                    false => hook.containers.clone(),
                };
                // Nothing is sent on this channel. It closes when each step has dropped its sender.
                let (hold_up, mut released) = mpsc::unbounded::<()>();
                for step in Step::all(hook, containers, freeze.may_hold()) {
                    queue.unbounded_send((step, hold_up.clone())).ok();
                }
                drop(hold_up);
                released.next().await;
            }
        };
        // Within one container the hooks keep their order, however long one of them is tried.
        let turns = RefCell::new(HashMap::<Container, Rc<Mutex<()>>>::new());
        let reached = RefCell::new(Reached::new());
        let run_each_step = queued.for_each_concurrent(None, async |(step, hold_up)| {
            let container = step.container.clone();
            let turn = Rc::clone(turns.borrow_mut().entry(container).or_default());
            let (_turn, hold_up) = match turn.try_lock() {
                Ok(turn) => (turn, Some(hold_up)),
                Err(_) => {
                    drop(hold_up);
                    (turn.lock().await, None)
                }
            };
            let slot = slots.acquire().await;
            if let Some(start) = self.run(&step, (hold_up, slot)).await {
                reached.borrow_mut().entry(step.container).or_insert(start);
            }
        });
        tokio::select! {
            biased;
            _ = future::join(queue_each_hook, run_each_step) => {}
            () = self.decline_signals() => {}
        }
        // A restart undoes most freezes, and the thaw may well succeed in the new container. It is
        // only a warning, because some commands restart the app on purpose.
        for container in freeze.restarted(&reached.into_inner()) {
            let what =
                format!("{container} restarted after its pre hook, which may have thawed it");
            self.world.say(&format!("warning: {what}"));
            let notice = Notice::new("hook.run.restarted", "Restarted", &what);
            self.record.notify(notice);
        }
    }

    fn parallel(&self) -> usize {
        self.options.parallel.get().min(Semaphore::MAX_PERMITS)
    }

    /// Answers each signal by saying that the post hooks come first. Never ends.
    async fn decline_signals(&self) {
        loop {
            self.world.signals.after(self.world.signals.count()).await;
            self.world
                .say("the post hooks must run first; only SIGKILL stops them");
        }
    }

    /// Returns when the container had started, if the script reached it. Other steps wait for
    /// `hold_up` to be dropped: when this one ends, or after [`MAX_HOLD_UP`].
    async fn run<T>(&self, step: &Step<'_>, hold_up: T) -> Option<ContainerStart> {
        let (hook, container) = (step.hook, &step.container);
        let script = match &hook.text {
            Ok(text) => text,
            Err(error) => {
                let cause = format!("could not be run: {error:#}");
                (self.record).fail_step(hook, Some(container), HookRunOutcome::Failed, &cause, "");
                return None;
            }
        };
        self.say(step, &format!("started, {} of {}", step.number, step.total));
        self.set_outcome(step, HookRunOutcome::Running);
        let make_way_if_late = async |sent: &OnceCell<_>| {
            sleep(MAX_HOLD_UP).await;
            if sent.get().is_none() {
                drop(hold_up);
            }
            future::pending().await
        };
        let (started, sent) = (Instant::now(), OnceCell::new());
        let (ending, output) = tokio::select! {
            biased;
            result = self.keep_trying(step, script, &sent) => result,
            never = make_way_if_late(&sent) => never,
        };
        self.end(step, &ending, &output, started.elapsed());
        sent.into_inner()
    }

    /// Repeats an attempt only if its script was never sent.
    async fn keep_trying(
        &self,
        step: &Step<'_>,
        script: &str,
        sent: &OnceCell<ContainerStart>,
    ) -> (Ending, String) {
        let (hook, is_post) = (step.hook, step.hook.stage == Stage::Post);
        // A thaw may be tried hundreds of times, so most failures after the first few are not shown.
        let attempts = Cell::new(0_u32);
        let say = |line: &str| {
            if sent.get().is_some() || attempts.get() <= 5 || attempts.get().is_multiple_of(15) {
                self.say(step, line);
            }
        };
        let job = Job {
            context: hook.context.as_deref(),
            container: &step.container,
            script,
            arguments: &hook.arguments,
            is_recovery: hook.owed_by.is_some(),
            outlives_connection: is_post,
            sent,
            show: &|line| say(&format!("| {line}")),
        };
        let limit = hook.timeout.unwrap_or(self.options.timeout);
        let mut cancel = pin!(async {
            tokio::select! {
                biased;
                () = sleep(limit) => Ending::TimedOut(limit),
                _ = self.world.signals.after(0), if !is_post => Ending::Interrupted,
            }
        });
        let (mut pauses, mut last_error) = (step.pauses(), String::new());
        let cancelled = loop {
            attempts.update(|count| count + 1);
            let (ending, output) = self.world.cluster.attempt(&job, cancel.as_mut()).await;
            let pause = match ending {
                Ending::Gone if step.is_unlisted() => None,
                Ending::Gone | Ending::NotStarted(_) => pauses.next(),
                _ if sent.get().is_none() => break ending,
                _ => None,
            };
            let Some(pause) = pause else {
                return (ending, output);
            };
            say(&format!("{ending}; trying again in {pause:?}"));
            last_error = output;
            if let Ok(cancelled) = timeout(pause, cancel.as_mut()).await {
                break cancelled;
            }
        };
        (Ending::NotStarted(format!("it {cancelled}")), last_error)
    }

    fn end(&self, step: &Step<'_>, ending: &Ending, output: &str, took: Duration) {
        let (hook, container) = (step.hook, Some(&step.container));
        self.record.update_step(hook, container, |it| {
            it.milliseconds = took.as_millis().try_into().ok();
            it.output = Some(end_of(output, MAX_TEXT_LENGTH)).filter(|text| !text.is_empty());
            if let Ending::Exited(code) = ending {
                it.exit_code = Some(i64::from(*code));
            }
        });
        let outcome = match ending {
            Ending::Exited(0) => {
                self.say(step, &format!("done in {:.1}s", took.as_secs_f64()));
                return self.set_outcome(step, HookRunOutcome::Succeeded);
            }
            Ending::Gone if step.is_unlisted() => {
                let detail = "skipped, as the container is gone";
                self.say(step, detail);
                return self.record.update_step(hook, container, |it| {
                    (it.outcome, it.detail) = (HookRunOutcome::Skipped, Some(detail.to_owned()));
                });
            }
            // The server would count a post hook that is `notStarted` as owed, freeze or no freeze.
            Ending::NotStarted(_) | Ending::Gone | Ending::CutOffAtStart
                if hook.stage == Stage::Pre || step.is_thaw =>
            {
                HookRunOutcome::NotStarted
            }
            _ => HookRunOutcome::Failed,
        };
        (self.record).fail_step(hook, container, outcome, &ending.to_string(), output);
    }

    fn set_outcome(&self, step: &Step<'_>, outcome: HookRunOutcome) {
        (self.record).update_step(step.hook, Some(&step.container), |it| it.outcome = outcome);
    }

    fn say(&self, step: &Step<'_>, line: &str) {
        let (hook, container) = (step.hook, &step.container);
        self.world.say(&format!(
            "[{} {} {container}] {line}",
            hook.stage, hook.name
        ));
    }
}
