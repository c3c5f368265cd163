//! Which hooks run, and what a failure changes.

use astra_client::models::{Flag, HookType, Stage};
use tokio::time::Instant;

use super::pass;
use super::process::{Fault, Process};
use super::shop::{Pod, Shop};

const ABORT: &str = "--on-failure abort";
const FAILED: &str = "warning hook.run.failed";

#[tokio::test(start_paused = true)]
async fn abort_skips_the_rest_but_no_post_hook() {
    let shop = Shop::with_hooks(&["a", "b"]);
    shop.add(Stage::Pre, "fail");
    shop.add(Stage::Post, "warm");
    assert_eq!(shop.snapshot(&format!("{ABORT} --parallel 1")).await, 1);
    assert_eq!(shop.events(), "fail a, thaw a, thaw b, warm a, warm b");
    assert_eq!(shop.notifications(), [FAILED]);
}

#[tokio::test(start_paused = true)]
async fn containers_go_side_by_side_up_to_the_bound() {
    for stage in [Stage::Pre, Stage::Post] {
        let (shop, started) = (Shop::new(&["a", "b", "c", "d", "e"]), Instant::now());
        shop.add(stage, "hang");
        shop.snapshot("--parallel 2 --timeout 1m").await;
        assert_eq!(started.elapsed().as_secs() / 60, 3);
    }
}

#[tokio::test(start_paused = true)]
async fn a_hooks_own_timeout_takes_the_place_of_the_runs() {
    for (own, limit) in [(7, "7s"), (90, "90s")] {
        let shop = Shop::new(&["db"]);
        shop.add(Stage::Pre, "hang");
        shop.hook("hang").timeout_seconds = Some(own);
        assert_eq!(shop.snapshot("--timeout 1m").await, 1);
        shop.assert_said(&format!("timed out after {limit}"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_typo_in_a_pre_hook_refuses_the_run_or_raises_a_notification() {
    let shop = Shop::with_hooks(&["db"]);
    shop.limit_to_pods("freeze", "bd");
    assert_eq!(shop.snapshot(ABORT).await, 1);
    shop.assert_said("pre hook \"freeze\" matches no container");
    assert!(shop.events().is_empty() && !shop.is_owed());

    assert_eq!(shop.snapshot("").await, 0);
    assert_eq!(
        shop.snapshot(&format!("{ABORT} --allow-unmatched")).await,
        0
    );
    assert_eq!(shop.events(), "command, thaw db, command, thaw db");
    assert_eq!(shop.notifications(), [FAILED, "warning hook.run.unmatched"]);
}

#[tokio::test(start_paused = true)]
async fn a_typo_in_a_post_hook_fails_the_run() {
    let shop = Shop::with_hooks(&["db"]);
    shop.limit_to_pods("thaw", "bd");
    assert_eq!(shop.snapshot(ABORT).await, 1);
    assert_eq!(shop.events(), "");
    assert_eq!(shop.snapshot("").await, 1);
    assert_eq!(shop.snapshot("--allow-unmatched").await, 0);
    assert_eq!(shop.events(), "freeze db, command, freeze db, command");
    assert_eq!(shop.notifications(), [FAILED; 2]);
}

#[tokio::test(start_paused = true)]
async fn abort_refuses_a_run_whose_hooks_are_disabled_or_missing() {
    for hook_type in [HookType::Custom, HookType::Netapp] {
        for (disabled, gap) in [
            (&["thaw"][..], "post hook \"thaw\" is disabled"),
            (&["freeze"], "pre hook \"freeze\" is disabled"),
            (&["freeze", "thaw"], "has no enabled snapshot hooks"),
        ] {
            let shop = Shop::with_hooks(&["db"]);
            let script = shop.hook("freeze").id;
            for hook in &mut shop.state().hooks {
                (hook.hook_type, hook.hook_source_id) = (hook_type.clone(), script);
                if disabled.contains(&hook.name.as_str()) {
                    hook.enabled = Flag::False;
                }
            }
            assert_eq!(shop.snapshot(ABORT).await, 1);
            shop.assert_said(gap);
            assert!(shop.events().is_empty() && !shop.is_owed());
            assert_eq!(shop.notifications(), [FAILED]);
            assert_eq!(
                shop.snapshot(&format!("{ABORT} --allow-unmatched")).await,
                0
            );
            assert_eq!(shop.snapshot("").await, 0);
            shop.assert_said("warning: ");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn an_app_may_switch_off_a_netapp_hook_that_it_does_not_use() {
    let shop = Shop::with_hooks(&["db"]);
    shop.add(Stage::Post, "provided");
    shop.hook("provided").hook_type = HookType::Netapp;
    shop.hook("provided").enabled = Flag::False;
    assert_eq!(shop.snapshot(ABORT).await, 0);
}

/// Runs a snapshot whose cluster goes away for 70 seconds during the command.
async fn lose_the_cluster(shop: &Shop, options: &str) -> u8 {
    let outage = async {
        pass(8).await;
        Process::new(shop).strike(Fault::ClusterOutage);
    };
    tokio::join!(shop.snapshot(options), outage).0
}

#[tokio::test(start_paused = true)]
async fn a_thaw_is_tried_until_its_timeout_and_is_then_owed() {
    let shop = Shop::with_hooks(&["db"]);
    assert_eq!(lose_the_cluster(&shop, "").await, 0);
    assert_eq!(shop.events(), "freeze db, command, thaw db");

    assert_eq!(lose_the_cluster(&shop, "--timeout 15s").await, 1);
    shop.assert_said("could not be started, as it timed out after 15s");
    shop.assert_said("`astra recover` tries it again");
    assert_eq!(shop.astra("recover").await, 0);
    assert_eq!(shop.notifications(), [FAILED, "critical", "cleared"]);
    assert!(shop.state().frozen.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_cluster_that_was_never_reached_is_not_waited_for() {
    let shop = Shop::with_hooks(&["db"]);
    Process::new(&shop).strike(Fault::ClusterOutage);
    assert_eq!(shop.snapshot(ABORT).await, 1);
    assert_eq!(shop.state().log.matches("trying again").count(), 2 * 4);
    assert!(shop.events().is_empty() && !shop.is_owed());
}

#[tokio::test(start_paused = true)]
async fn a_dead_pod_does_not_keep_the_others_frozen() {
    let shop = Shop::new(&["dead", "live"]);
    shop.state().pods[0].1 = Pod::Dead;
    shop.add(Stage::Post, "a");
    shop.add(Stage::Post, "b");
    shop.limit_to_pods("a", "dead");
    tokio::select! {
        _ = shop.snapshot("--parallel 1") => panic!("it gave up"),
        () = pass(50) => assert_eq!(shop.events(), "command, b live"),
    }
    // In the dead pod, the second hook still waits for the first.
    assert!(!shop.state().log.contains("[post b shop/dead"));
}

#[tokio::test(start_paused = true)]
async fn a_pre_hook_that_is_tried_alone_leaves_its_thaw_owed() {
    let shop = Shop::with_hooks(&["a", "b"]);
    assert_eq!(shop.astra("hook freeze --pod c").await, 1);
    assert_eq!(shop.astra("hook freeze --pod b").await, 0);
    assert!(shop.is_owed());
    assert_eq!(shop.astra("hook thaw").await, 0);
    assert_eq!(shop.events(), "freeze b, thaw b again, thaw a");
    assert_eq!(shop.notifications(), [FAILED, "critical", "cleared"]);

    shop.add(Stage::Post, "fail");
    assert_eq!(shop.astra("hook fail").await, 1);
    assert!(!shop.is_owed());
}
