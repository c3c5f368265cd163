//! Ends the leases that are no longer renewed. Every replica does this, and the first to write wins.

use std::time::{Duration, Instant};

use astra_models::{HookRun, HookRunState};
use slog::{Logger, warn};
use uuid::Uuid;

use super::{amend, load};
use crate::rules::Result;
use crate::store::{Store, Writer};

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// No run can renew its lease while the server or its database is away. So after either is back,
/// the runs have this long to renew before a lease lapses. `astra run` tries every 5 seconds.
const GRACE_AFTER_OUTAGE: Duration = Duration::from_secs(12);

/// Looks for expired leases every second, and marks their runs as abandoned. Never ends.
pub(crate) async fn watch_leases(store: Store, log: Logger) {
    let (mut up_since, mut last_look) = (Instant::now(), Instant::now());
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        let expired = store.expired_runs().await;
        // A long gap means that the database hung, or that this process was suspended.
        if expired.is_err() || last_look.elapsed() > GRACE_AFTER_OUTAGE {
            up_since = Instant::now();
        }
        last_look = Instant::now();
        for (account, run) in expired.unwrap_or_default() {
            let uptime = up_since.elapsed();
            let lapsed = store.write(account, Uuid::new_v4(), move |mut writer| {
                Box::pin(async move { lapse(&mut writer, run, uptime).await })
            });
            if let Err(error) = lapsed.await {
                warn!(log, "cannot end an expired lease"; "run" => %run, "cause" => %error);
                up_since = Instant::now();
            }
        }
    }
}

/// Marks a run as abandoned. `uptime` is how long the server and its database have been working
/// without a break.
async fn lapse(writer: &mut Writer<'_>, id: Uuid, uptime: Duration) -> Result<()> {
    let now = writer.lease_clock().await?;
    // The run may have renewed since the search, or another replica may have been quicker.
    let has_expired = |run: &HookRun| run.lease_expiry_timestamp.is_some_and(|it| it <= now);
    let Some(run) = load(writer, id).await?.filter(has_expired) else {
        return Ok(());
    };
    let silence = (now - run.metadata.modification_timestamp).to_std();
    let spans_outage = silence.is_ok_and(|silence| silence > uptime);
    if spans_outage && uptime < GRACE_AFTER_OUTAGE {
        return Ok(());
    }
    let mut abandoned = run.clone();
    abandoned.state = HookRunState::Abandoned;
    amend(writer, &run, abandoned).await
}
