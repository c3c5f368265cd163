//! Finds the containers of a post hook once a restore or failover has replaced the pods.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use tokio::time::{sleep, timeout};

use super::Run;
use super::plan::{Container, Hook};

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// The server keeps its list of pods for a few seconds, so until then it may report the old ones.
const STALE_FOR: Duration = Duration::from_secs(5);
/// Bounds one question to the server, retries included.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);

impl Run<'_> {
    /// Waits for a match, until `--match-timeout` after the command or until a signal.
    pub(super) async fn rematch(
        &self,
        hook: &Hook,
        command_ended: Instant,
    ) -> Result<Vec<Container>> {
        let mut is_announced = false;
        loop {
            let waited = command_ended.elapsed();
            let is_last = waited >= self.options.match_timeout || self.signals.first().is_some();
            let found = timeout(
                ANSWER_TIMEOUT,
                Container::matching(self.session, self.plan.app_id, hook.id),
            );
            match found
                .await
                .unwrap_or_else(|_| Err(anyhow!("no answer from the server")))
            {
                Ok(found)
                    if !found.is_empty() && (found != hook.containers || waited >= STALE_FOR) =>
                {
                    return Ok(found);
                }
                found if is_last => return self.settle_for(hook, found),
                _ => {}
            }
            if !std::mem::replace(&mut is_announced, true) {
                self.progress.say(&format!(
                    "waiting for containers that match hook {:?}",
                    hook.name
                ));
            }
            tokio::select! {
                () = sleep(POLL_INTERVAL) => {}
                _ = self.signals.after(0) => {}
            }
        }
    }

    fn settle_for(&self, hook: &Hook, found: Result<Vec<Container>>) -> Result<Vec<Container>> {
        match found {
            Ok(found) if found.is_empty() => {
                self.progress.say(&format!("warning: {}", hook.unmatched()));
                Ok(found)
            }
            // The pods of a StatefulSet come back under the same names.
            Err(error) if !hook.containers.is_empty() => {
                let name = &hook.name;
                self.progress.say(&format!(
                    "warning: trying hook {name:?} where it matched before: {error:#}"
                ));
                Ok(hook.containers.clone())
            }
            found => found,
        }
    }
}
