//! The core in a simulated world, on paused time. kubectl, the shell and the real server are left to
//! the tests in `tests/tests/cli`.

mod faults;
mod hooks;
mod leases;
/// The server's own rules on what is owed, so that the simulated server cannot be kinder.
#[path = "../../../../server/src/resources/hook_runs/owing.rs"]
mod owing;
mod process;
mod restores;
mod shop;

use std::time::Duration;

async fn pass(seconds: u64) {
    tokio::time::sleep(Duration::from_secs(seconds)).await;
}
