//! `astra recover`: once, or as a watcher that keeps every app thawed.

use std::cell::RefCell;
use std::collections::HashSet;
use std::time::Duration;

use anyhow::Result;
use astra_client::models::HookRun;
use futures::channel::mpsc;
use futures::{StreamExt, future};
use tokio::time::timeout;

use super::flow::{self, Purpose};
use super::options::RecoverOptions;
use super::signals;
use super::world::{Answer, App, ErrorKind, RunThat, ServerError, World};

/// A killed run's lease lapses after 30 seconds, which leaves time to thaw within a minute.
const POLL_INTERVAL: Duration = Duration::from_secs(5);
/// The longest pause while the server is away. It is short, as an app may be frozen meanwhile.
const MAX_PAUSE_IN_OUTAGE: Duration = Duration::from_secs(20);
/// The longest pause between two tries at a thaw that keeps failing.
const MAX_PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(60);
const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);

/// Recovers the apps side by side, so that one dead pod keeps no other app frozen. Returns the
/// highest exit status, and the runs.
pub(super) async fn recover(
    world: World<'_>,
    options: &RecoverOptions,
) -> Result<(u8, Vec<HookRun>)> {
    let find_work = async {
        let (mut apps, mut status) = (Vec::new(), 0);
        for app in world.server.apps(options.app.as_deref()).await? {
            match may_need_recovery(world, &app).await {
                Ok(false) if options.shared.report.is_none() => say_nothing_is_owed(world, &app),
                Ok(_) => apps.push(app),
                Err(error) => {
                    world.say(&format!("error: app {:?}: {error}", app.name));
                    status = 1;
                }
            }
        }
        Answer::Ok((apps, status))
    };
    let (apps, mut status) = tokio::select! {
        biased;
        signal = world.signals.after(0) => return Ok((signals::exit_status(signal), Vec::new())),
        found = find_work => found?,
    };
    let purpose = match options.dismiss {
        true => Purpose::Dismissal,
        false => Purpose::Recovery,
    };
    let recoveries = (apps.iter()).map(|app| flow::perform(world, &options.shared, app, purpose));
    let mut runs = Vec::new();
    for (app, (own_status, run)) in apps.iter().zip(future::join_all(recoveries).await) {
        if own_status == 0 && run.steps.is_empty() {
            say_nothing_is_owed(world, app);
        }
        status = status.max(own_status);
        runs.push(run);
    }
    Ok((status, runs))
}

fn say_nothing_is_owed(world: World<'_>, app: &App) {
    world.say(&format!("app {:?} is owed no post hooks", app.name));
}

/// A run that was killed a moment ago is still `running`, so such a run counts as work to wait for.
/// That query comes first: in the other order, a run whose lease lapsed between the two would be in
/// neither answer.
async fn may_need_recovery(world: World<'_>, app: &App) -> Answer<bool> {
    Ok(world.server.has_run(app.id, RunThat::IsRunning).await?
        || world.server.has_run(app.id, RunThat::OwesPostHooks).await?)
}

/// Recovers each app as soon as it is owed post hooks. Ends after a signal, or if the server
/// refuses the token, once the recoveries under way are done.
pub(super) async fn watch(world: World<'_>, options: &RecoverOptions) -> Result<()> {
    world.cluster.check()?;
    world.say("watching for post hooks that are owed");
    let attended = &RefCell::new(HashSet::new());
    let (queue, queued) = mpsc::unbounded();
    let look_out = async move {
        let mut outage = None;
        loop {
            let found = |app: App| {
                if attended.borrow_mut().insert(app.id) {
                    queue.unbounded_send(app).ok();
                }
            };
            let looked = tokio::select! {
                biased;
                _ = world.signals.after(0) => return Ok(()),
                looked = look(world, options, found) => looked,
            };
            let pause = match looked {
                Ok(()) => {
                    if outage.take().is_some() {
                        world.say("the server is back");
                    }
                    POLL_INTERVAL
                }
                Err(error) if matches!(error.kind, ErrorKind::Forbidden | ErrorKind::Refused) => {
                    return Err(error.into());
                }
                Err(error) => {
                    let backoff = outage.get_or_insert_with(|| {
                        world.say(&format!("warning: waiting for the server: {error}"));
                        Backoff::up_to(MAX_PAUSE_IN_OUTAGE)
                    });
                    backoff.next_pause()
                }
            };
            timeout(pause, world.signals.after(0)).await.ok();
        }
    };
    let attend_each = queued.for_each_concurrent(None, async |app| {
        attend(world, options, &app).await;
        attended.borrow_mut().remove(&app.id);
    });
    future::join(look_out, attend_each).await.0
}

/// Passes on each app that is owed post hooks. An app that cannot be asked about does not hide the
/// others.
async fn look(world: World<'_>, options: &RecoverOptions, found: impl Fn(App)) -> Answer<()> {
    let apps = world.server.apps(options.app.as_deref());
    let mut outcome = Ok(());
    for app in ServerError::unless_within(ANSWER_TIMEOUT, apps).await? {
        match is_owed(world, &app).await {
            Ok(true) => found(app),
            Ok(false) => {}
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}

async fn is_owed(world: World<'_>, app: &App) -> Answer<bool> {
    let answer = world.server.has_run(app.id, RunThat::OwesPostHooks);
    ServerError::unless_within(ANSWER_TIMEOUT, answer).await
}

/// Tries until the app is owed nothing, or another watcher is at work on it.
async fn attend(world: World<'_>, options: &RecoverOptions, app: &App) {
    let mut backoff = Backoff::up_to(MAX_PAUSE_AFTER_FAILURE);
    loop {
        let (status, _) = flow::perform(world, &options.shared, app, Purpose::Watch).await;
        if status == 0 {
            return;
        }
        let signal = timeout(backoff.next_pause(), world.signals.after(0)).await;
        if signal.is_ok() || !matches!(is_owed(world, app).await, Ok(true)) {
            return;
        }
    }
}

/// Pauses that double. Each is shortened at random, so that several watchers drift apart.
struct Backoff {
    pause: Duration,
    longest: Duration,
}

impl Backoff {
    fn up_to(longest: Duration) -> Self {
        let pause = POLL_INTERVAL;
        Self { pause, longest }
    }

    fn next_pause(&mut self) -> Duration {
        let pause = self.pause;
        self.pause = (pause * 2).min(self.longest);
        pause.mul_f64(1.0 - fastrand::f64() / 4.0)
    }
}
