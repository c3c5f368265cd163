//! Takes the app's lease by creating the run's record, and keeps it by sending the record again.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use astra_client::models::HookRunCreate;
use astra_client::reqwest::StatusCode;
use futures::future;
use tokio::time::{sleep, timeout};

use super::Run;
use crate::session::ApiError;

/// The pause between two tries at a lease that another run has, or at a server that is away.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// The server's lease lasts 30 seconds, so several renewals may fail.
const RENEW_INTERVAL: Duration = Duration::from_secs(5);
/// How long one call of [`Run::send_record`] may take, retries included.
const SEND_TIMEOUT: Duration = Duration::from_secs(5);
/// The shortest and longest pause after the record is sent. Changes made during the pause go out
/// together, so a hook in many containers does not cause a request for each.
const MIN_SEND_PAUSE: Duration = Duration::from_millis(100);
const MAX_SEND_PAUSE: Duration = Duration::from_secs(2);
/// How long the run tries to record its plan, and its end.
const RESTART_TIMEOUT: Duration = Duration::from_secs(10);
/// If this long has passed since the last attempt to send the record, the process must have been
/// suspended: a running one tries every few seconds.
const SUSPENSION_GAP: Duration = Duration::from_secs(15);

/// If `error` means that the server will never record this run, returns the reason to show.
fn why_unrecorded(error: &ApiError) -> Option<&'static str> {
    match error.status()? {
        StatusCode::FORBIDDEN => Some("the token may not write"),
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED | StatusCode::NOT_IMPLEMENTED => {
            Some("the server keeps no hook runs")
        }
        _ => None,
    }
}

impl Run<'_> {
    /// Waits up to `--wait` for the lease. With a viewer's token, or a server that keeps no runs,
    /// `astra run` goes on without a lease and `astra recover` fails.
    pub(super) async fn take_lease(&self, body: &HookRunCreate) -> Result<()> {
        let (started, mut announced) = (Instant::now(), String::new());
        loop {
            let request = self.session.client.create_hook_run();
            let request = request.account_id(self.session.account).app_id(self.app.id);
            let error = match request.body(body.clone()).send().await {
                Ok(run) => {
                    self.record.adopt(run.into_inner());
                    return Ok(());
                }
                Err(error) => error,
            };
            if let Some(reason) = why_unrecorded(&error) {
                if self.action.is_none() {
                    bail!("nothing was run, because {reason}");
                }
                self.progress.say(&format!(
                    "warning: this run is not recorded and takes no lease, because {reason}"
                ));
                return Ok(());
            }
            let fault = error
                .body()
                .and_then(|it| it.invalid_fields.as_ref()?.first());
            let obstacle = match (error.status(), fault) {
                (Some(StatusCode::CONFLICT), Some(fault)) => {
                    format!("app {:?} {}", self.app.name, fault.reason)
                }
                (Some(status), _) if status.as_u16() < 500 && status.as_u16() != 429 => {
                    return Err(error).context("nothing was run, because it cannot be recorded");
                }
                _ => format!("the server cannot give a lease: {error}"),
            };
            let wait = humantime::format_duration(self.options.wait);
            let left = self.options.wait.saturating_sub(started.elapsed());
            if left.is_zero() {
                bail!("nothing was run, because after a --wait of {wait}, {obstacle}");
            }
            if obstacle != announced {
                self.progress
                    .say(&format!("waiting up to {wait}: {obstacle}"));
                announced = obstacle;
            }
            sleep(POLL_INTERVAL.min(left)).await;
        }
    }

    /// Sends the record after each change, and every few seconds to renew the lease. Never ends.
    pub(super) async fn keep_lease<T>(&self) -> T {
        if !self.record.is_on_server() {
            return future::pending().await;
        }
        let mut was_sent = true;
        loop {
            let interval = if was_sent {
                RENEW_INTERVAL
            } else {
                POLL_INTERVAL
            };
            timeout(interval, self.record.changed.notified()).await.ok();
            let started = Instant::now();
            let sent = self.send_record().await;
            if let (Err(error), true) = (&sent, was_sent) {
                self.progress.say(&format!(
                    "warning: the run goes on, but cannot renew its lease: {error:#}"
                ));
            }
            was_sent = sent.is_ok();
            // Encoding a large record blocks the one thread that also runs the hooks. Pausing nine
            // times as long as the send took leaves the hooks 90% of the time.
            sleep((started.elapsed() * 9).clamp(MIN_SEND_PAUSE, MAX_SEND_PAUSE)).await;
        }
    }

    /// Sends the record, and reads back whether another run has taken over.
    pub(super) async fn send_record(&self) -> Result<()> {
        if !self.record.is_on_server() {
            return Ok(());
        }
        let (client, account) = (&self.session.client, self.session.account);
        let id = self.record.read(|run| run.id);
        let send = async {
            // One PUT at a time, or an older record could arrive last and replace a newer one.
            let _guard = self.sending.lock().await;
            let is_after_pre_hooks = self.are_pre_hooks_done.get();
            let put = client.update_hook_run().account_id(account);
            let put = put.app_id(self.app.id).hook_run_id(id);
            match put.body(self.record.to_update()).send().await {
                // A 409 means that the run has ended on the server: an earlier PUT with the exit
                // status arrived, and only its answer was lost.
                Err(error) if error.status() != Some(StatusCode::CONFLICT) => return Err(error),
                _ => {}
            }
            let get = client.get_hook_run().account_id(account);
            let stored = get.app_id(self.app.id).hook_run_id(id).send().await?;
            if is_after_pre_hooks && stored.taken_over_by_run_id.is_none() {
                self.held_lease_after_pre_hooks.set(true);
            }
            self.record.merge(stored.into_inner());
            Ok(())
        };
        let sent = timeout(SEND_TIMEOUT, send).await;
        self.record.note_send_attempt();
        Ok(sent.ok().context("no answer from the server")??)
    }

    /// As [`Self::send_record`], giving a server that is restarting a few seconds.
    pub(super) async fn send_record_patiently(&self) -> Result<()> {
        let started = Instant::now();
        loop {
            match self.send_record().await {
                Err(_) if started.elapsed() < RESTART_TIMEOUT => sleep(POLL_INTERVAL).await,
                sent => return sent,
            }
        }
    }

    /// If this process was suspended, as by Ctrl-Z, asks the server whether another run has taken
    /// the lease meanwhile. That run may have frozen the app again, and our post hooks would thaw
    /// it. The server gets only 2 seconds, because our own thaw is waiting.
    pub(super) async fn catch_up_after_suspension(&self) {
        if self.record.since_last_send_attempt() > SUSPENSION_GAP {
            timeout(Duration::from_secs(2), self.send_record())
                .await
                .ok();
        }
    }
}
