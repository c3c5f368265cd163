//! Runs that are killed, cut off or suspended, and their recovery.

use astra_client::models::Stage;
use futures::future;
use tokio::time::Instant;

use super::pass;
use super::process::{Fault, Process};
use super::shop::Shop;

const WATCH: &str = "recover --watch";

/// Runs a snapshot whose command takes so many seconds. The fault strikes at the fifth.
async fn snapshot_with(shop: &Shop, fault: Fault, seconds: u64) -> Option<u8> {
    let (process, line) = (
        Process::new(shop),
        format!("run --action snapshot -- {seconds}"),
    );
    let strike = async {
        pass(5).await;
        process.strike(fault);
    };
    tokio::join!(process.astra(&line), strike).0
}

/// Runs `work` while three watchers do theirs.
async fn watched<T>(shop: &Shop, work: impl Future<Output = T>) -> T {
    tokio::select! {
        result = work => result,
        _ = future::select_all([0; 3].map(|_| Box::pin(shop.astra(WATCH)))) => panic!("a watcher ended"),
    }
}

#[tokio::test(start_paused = true)]
async fn a_command_may_outlast_the_lease() {
    let shop = Shop::with_hooks(&["db"]);
    let second = async {
        pass(100).await;
        shop.snapshot("--wait 0").await
    };
    let first = shop.astra("run --action snapshot -- 200");
    assert_eq!(watched(&shop, future::join(first, second)).await, (0, 1));
    assert_eq!(shop.events(), "freeze db, command, thaw db");
    assert!(shop.notifications().is_empty());
}

#[tokio::test(start_paused = true)]
async fn watchers_thaw_a_killed_run_once_and_within_a_minute() {
    let shop = Shop::with_hooks(&["db"]);
    let night = async {
        // The watchers have outlasted an outage by the time that they are needed.
        Process::new(&shop).strike(Fault::ServerOutage);
        pass(71).await;
        snapshot_with(&shop, Fault::Crash, 10).await;
        pass(60).await;
    };
    watched(&shop, night).await;
    assert_eq!(shop.events(), "freeze db, thaw db again");
    assert_eq!(shop.notifications(), ["critical", "cleared"]);
}

#[tokio::test(start_paused = true)]
async fn a_thaw_that_keeps_failing_is_tried_less_often_until_it_is_dismissed() {
    let shop = Shop::with_hooks(&["db"]);
    shop.add(Stage::Post, "fail");
    assert_eq!(shop.snapshot("").await, 1);
    assert_eq!(shop.astra("recover").await, 1);
    let told = shop.notifications();
    assert_eq!(told[1], "critical");

    tokio::select! {
        _ = shop.astra(WATCH) => panic!("the watcher ended"),
        () = pass(3600) => {}
    }
    let tries = shop.events().matches("fail db again").count();
    assert!((60..90).contains(&tries), "{tries}");
    assert_eq!(shop.notifications(), told);

    assert_eq!(shop.astra("recover --dismiss").await, 0);
    assert_eq!(
        shop.notifications()[told.len()..],
        ["cleared", "warning hook.run.dismissed"]
    );
    assert!(!shop.is_owed());
}

#[tokio::test(start_paused = true)]
async fn a_runs_own_thaw_settles_one_that_it_could_not_recover() {
    let shop = Shop::with_hooks(&["db"]);
    assert_eq!(snapshot_with(&shop, Fault::FailingHook, 10).await, Some(1));
    let next = Process::new(&shop).with_faults(&[(0, Fault::FailingHook)]);
    assert_eq!(next.astra("run --action snapshot -- 1").await, Some(1));
    assert!(!shop.is_owed() && shop.state().frozen.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_deleted_hook_stays_owed_while_its_cluster_is_away() {
    let shop = Shop::with_hooks(&["db"]);
    snapshot_with(&shop, Fault::Crash, 10).await;
    shop.state().hooks.clear();
    Process::new(&shop).strike(Fault::ClusterOutage);
    assert_eq!(shop.astra("recover").await, 1);
    pass(70).await;
    assert_eq!(shop.astra("recover").await, 0);
    assert_eq!(shop.events(), "freeze db, thaw db again");
}

#[tokio::test(start_paused = true)]
async fn a_suspended_run_that_was_thawed_fails_and_spares_its_successor() {
    let shop = Shop::with_hooks(&["db"]);
    let second = async {
        pass(10).await;
        shop.astra("run --action snapshot -- 100").await
    };
    let first = snapshot_with(&shop, Fault::Suspension, 10);
    assert_eq!(tokio::join!(first, second), (Some(1), 0));
    shop.assert_said("thawed the app before the command had ended");
    let events = "freeze db, thaw db again, freeze db, command, command, thaw db";
    assert_eq!(shop.events(), events);
    assert_eq!(
        shop.notifications(),
        ["critical", "cleared", "warning hook.run.thawed"]
    );
}

#[tokio::test(start_paused = true)]
async fn a_run_that_cannot_tell_whether_it_was_thawed_fails() {
    let shop = Shop::with_hooks(&["db"]);
    let status = watched(&shop, snapshot_with(&shop, Fault::Partition, 45)).await;
    assert_eq!(shop.events(), "freeze db, thaw db again, command, thaw db");
    assert_eq!(status, Some(1));
    shop.assert_said("the server cannot say");
}

#[tokio::test(start_paused = true)]
async fn a_run_that_the_server_has_lost_thaws_and_fails() {
    let shop = Shop::with_hooks(&["db"]);
    assert_eq!(snapshot_with(&shop, Fault::Failover, 10).await, Some(1));
    assert_eq!(shop.events(), "freeze db, command, thaw db");
    assert_eq!(shop.notifications(), ["warning hook.run.thawed"]);
}

#[tokio::test(start_paused = true)]
async fn a_server_that_is_away_as_a_good_run_ends_clears_its_false_alarm() {
    let (shop, started) = (Shop::with_hooks(&["db"]), Instant::now());
    assert_eq!(snapshot_with(&shop, Fault::ServerOutage, 10).await, Some(0));
    assert!(started.elapsed().as_secs() < 30);
    assert_eq!(shop.snapshot("").await, 0);
    assert!(
        shop.events()
            .starts_with("freeze db, command, thaw db, thaw db again, freeze")
    );
    assert_eq!(shop.notifications(), ["critical", "cleared"]);
}

#[tokio::test(start_paused = true)]
async fn a_run_that_nobody_took_over_gets_its_lease_back() {
    let shop = Shop::with_hooks(&["db"]);
    assert_eq!(snapshot_with(&shop, Fault::Partition, 100).await, Some(0));
    assert_eq!(shop.notifications(), ["critical", "cleared"]);
    assert!(!shop.is_owed() && !shop.state().was_copy_torn);
}

#[tokio::test(start_paused = true)]
async fn a_dismissal_succeeds_only_once_it_is_on_the_record() {
    for step in 0..20 {
        let shop = Shop::with_hooks(&["db"]);
        snapshot_with(&shop, Fault::FailingHook, 10).await;
        let process = Process::new(&shop).with_faults(&[(step, Fault::Partition)]);
        let status = process.astra("recover --dismiss --wait 0").await;
        assert!(status != Some(0) || !shop.state().expects_thaw_of("db"));
    }
}
