//! The app's lease, which a run takes by creating its record and keeps by sending that again.

use std::cell::Cell;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use astra_client::models::{HookRun, HookRunCreate};
use futures::future;
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep, timeout};
use uuid::Uuid;

use super::record::Record;
use super::world::{Answer, ErrorKind, ServerError, World};

/// The pause between two tries at a lease that another run has, or at a server that is away.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// The server's lease lasts 30 seconds, so several renewals may fail.
const RENEW_INTERVAL: Duration = Duration::from_secs(5);
/// How long one renewal may take, retries included.
const RENEW_TIMEOUT: Duration = Duration::from_secs(5);
/// The shortest and longest pause after the record is sent. Changes made during the pause go out
/// together, so a hook in many containers does not cause a request for each.
const MIN_SEND_PAUSE: Duration = Duration::from_millis(100);
const MAX_SEND_PAUSE: Duration = Duration::from_secs(2);
/// How long the run tries to record its plan, and its end.
const RESTART_TIMEOUT: Duration = Duration::from_secs(10);

pub(super) struct Lease<'a> {
    world: World<'a>,
    record: &'a Record<'a>,
    standing: Cell<Standing>,
    /// One report at a time, or an older one could arrive last and replace a newer one.
    sending: Mutex<()>,
}

/// What the server last said of the lease.
#[derive(Clone, Copy)]
enum Standing {
    /// The run has none: not yet, or because the server will not record it.
    Unrecorded,
    /// No other run can get it before `until`.
    Held { until: Instant },
    /// Another run got it, at some time after `held_until`.
    TakenOver { by: Uuid, held_until: Instant },
    /// The server lost the run, as in a failover to a standby that lags. From then on, it would
    /// give the lease to anyone.
    Forgotten,
}

impl<'a> Lease<'a> {
    pub(super) fn new(world: World<'a>, record: &'a Record<'a>) -> Self {
        Self {
            world,
            record,
            standing: Cell::new(Standing::Unrecorded),
            sending: Mutex::default(),
        }
    }

    /// Waits up to `wait` for the lease. With a viewer's token, or a server that keeps no runs, a
    /// run with an action goes on without one.
    pub(super) async fn take(&self, request: &HookRunCreate, wait: Duration) -> Result<()> {
        let (app, started, mut announced) = (self.record.app, Instant::now(), String::new());
        loop {
            let asked = Instant::now();
            let error = match self.world.server.start_run(app.id, request).await {
                Ok(run) => {
                    self.standing.set(Self::held(asked, &run));
                    self.record.adopt(run);
                    return Ok(());
                }
                Err(error) => error,
            };
            let obstacle = match error.kind {
                ErrorKind::Leased => format!("app {:?} is busy", app.name),
                ErrorKind::Away => "the server cannot give a lease".to_owned(),
                ErrorKind::Forbidden => return self.do_without(request, "the token may not write"),
                ErrorKind::NotFound => {
                    return self.do_without(request, "the server keeps no hook runs");
                }
                ErrorKind::Refused => {
                    return Err(error).context("nothing was run, because it cannot be recorded");
                }
            };
            let left = wait.saturating_sub(started.elapsed());
            let wait = humantime::format_duration(wait);
            if left.is_zero() {
                let refusal = format!("nothing was run, because after a --wait of {wait}");
                return Err(error).context(format!("{refusal}, {obstacle}"));
            }
            let news = format!("waiting up to {wait}: {obstacle}: {error}");
            if news != announced {
                self.world.say(&news);
                announced = news;
            }
            sleep(POLL_INTERVAL.min(left)).await;
        }
    }

    fn do_without(&self, request: &HookRunCreate, reason: &str) -> Result<()> {
        if request.action.is_none() {
            bail!("nothing was run, because {reason}");
        }
        self.world.say(&format!(
            "warning: this run is not recorded and takes no lease, because {reason}"
        ));
        Ok(())
    }

    /// The server starts the lease when the request arrives, which is after it was `asked`.
    fn held(asked: Instant, run: &HookRun) -> Standing {
        let seconds = run.lease_seconds.clamp(0, 3600).unsigned_abs();
        let until = asked + Duration::from_secs(seconds);
        Standing::Held { until }
    }

    /// Sends the record after each change, and every few seconds to renew the lease. Never ends.
    pub(super) async fn keep<T>(&self) -> T {
        if !self.is_recorded() {
            return future::pending().await;
        }
        let mut was_sent = true;
        loop {
            let interval = match was_sent {
                true => RENEW_INTERVAL,
                false => POLL_INTERVAL,
            };
            timeout(interval, self.record.changed()).await.ok();
            let started = Instant::now();
            let sent = self.renew().await;
            if let (Err(error), true) = (&sent, was_sent) {
                let warning = format!("warning: the run cannot renew its lease: {error}");
                self.world.say(&warning);
            }
            was_sent = sent.is_ok();
            // Encoding a large record blocks the one thread that also runs the hooks. Pausing nine
            // times as long as the send took leaves the hooks 90% of the time.
            sleep((started.elapsed() * 9).clamp(MIN_SEND_PAUSE, MAX_SEND_PAUSE)).await;
        }
    }

    /// Sends the record, and learns from the answer where the lease stands.
    async fn renew(&self) -> Answer<()> {
        if !self.is_recorded() {
            return Ok(());
        }
        let send = async {
            let _turn = self.sending.lock().await;
            let (app, run, asked) = (self.record.app.id, self.record.id(), Instant::now());
            let stored = self.world.server.report(app, run, self.record.to_report());
            let stored = stored.await.inspect_err(|error| {
                if error.kind == ErrorKind::NotFound {
                    self.standing.set(Standing::Forgotten);
                }
            })?;
            if let Standing::Held { until: held_until } = self.standing.get() {
                self.standing.set(match stored.taken_over_by_run_id {
                    Some(by) => Standing::TakenOver { by, held_until },
                    None => Self::held(asked, &stored),
                });
            }
            self.record.merge(stored);
            Ok(())
        };
        ServerError::unless_within(RENEW_TIMEOUT, send).await
    }

    /// Renews the lease now, giving a server that is restarting a few seconds.
    pub(super) async fn renew_patiently(&self) -> Answer<()> {
        let deadline = Instant::now() + RESTART_TIMEOUT;
        loop {
            match self.renew().await {
                Err(error) if error.kind != ErrorKind::NotFound && Instant::now() < deadline => {
                    sleep(POLL_INTERVAL).await;
                }
                sent => return sent,
            }
        }
    }

    /// If several renewals were missed, as after Ctrl-Z, asks whether another run has taken over.
    /// The server gets only 2 seconds, because the thaw is waiting.
    pub(super) async fn catch_up(&self) {
        if !self.was_held_at(Instant::now() + 3 * RENEW_INTERVAL) {
            timeout(Duration::from_secs(2), self.renew()).await.ok();
        }
    }

    pub(super) fn is_recorded(&self) -> bool {
        !matches!(self.standing.get(), Standing::Unrecorded)
    }

    pub(super) fn is_forgotten(&self) -> bool {
        matches!(self.standing.get(), Standing::Forgotten)
    }

    pub(super) fn successor(&self) -> Option<Uuid> {
        match self.standing.get() {
            Standing::TakenOver { by, .. } => Some(by),
            _ => None,
        }
    }

    /// Whether it is certain that no other run had the lease up to this time.
    pub(super) fn was_held_at(&self, time: Instant) -> bool {
        match self.standing.get() {
            Standing::Held { until } => time < until,
            Standing::TakenOver { held_until, .. } => time < held_until,
            Standing::Unrecorded | Standing::Forgotten => false,
        }
    }

    /// Whether the server has said that the app is no longer this run's.
    pub(super) fn is_lost(&self) -> bool {
        self.is_forgotten() || self.successor().or(self.record.thawed_by()).is_some()
    }

    /// Why another run may have thawed the app too soon, if one may have. The command needed the
    /// freeze until the given time, if at all.
    pub(super) fn doubt(&self, needed_until: Option<Instant>) -> Option<String> {
        if self.is_forgotten() {
            let what = "the server has lost this run, so another may have thawed the app";
            return Some(what.to_owned());
        }
        let has_gap = self.is_recorded() && !self.was_held_at(needed_until?);
        match (self.record.thawed_by()).or(self.successor().filter(|_| has_gap)) {
            Some(other) => Some(format!(
                "run {other} thawed the app before the command had ended"
            )),
            None => has_gap.then(|| {
                "the lease ran out before the command had ended, and the server cannot say \
                 whether another run thawed the app"
                    .to_owned()
            }),
        }
    }
}
