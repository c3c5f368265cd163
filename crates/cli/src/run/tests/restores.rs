//! Post hooks in the pods that a restore has replaced.

use astra_client::models::{Action, HookType, Stage};
use tokio::time::Instant;

use super::pass;
use super::process::{Fault, Process};
use super::shop::{Pod, Shop};

const RESTORE: &str = "run --action restore -- 1";

fn shop_with(pods: &[(&'static str, Pod)], hooks: &[&str]) -> Shop {
    let shop = Shop::new(&[]);
    shop.state().pods = pods.to_vec();
    for name in hooks {
        shop.add(Stage::Post, name);
        shop.hook(name).action = Action::Restore;
    }
    shop
}

#[tokio::test(start_paused = true)]
async fn the_hook_runs_in_the_new_pods_once_all_are_ready() {
    let old = ("old", Pod::Terminating);
    let shop = shop_with(&[old], &["warm"]);
    let come_up = async {
        for last in [Pod::Pending, Pod::Ready] {
            pass(60).await;
            assert_eq!(shop.events(), "command");
            shop.state().pods = vec![old, ("new-0", Pod::Ready), ("new-1", last)];
        }
    };
    let restore = shop.astra("run --action restore --parallel 1 -- 1");
    assert_eq!(tokio::join!(restore, come_up).0, 0);
    assert_eq!(shop.events(), "command, warm new-0, warm new-1");
}

#[tokio::test(start_paused = true)]
async fn pods_that_never_come_fail_the_run() {
    let shop = shop_with(&[("old", Pod::Terminating)], &["warm"]);
    assert_eq!(shop.astra(RESTORE).await, 1);
    shop.assert_said("error: post hook \"warm\" matches no container");
    let allowed = "run --action restore --allow-unmatched -- 1";
    assert_eq!(shop.astra(allowed).await, 0);
    assert_eq!(shop.notifications(), ["warning hook.run.failed"]);

    let (process, started) = (Process::new(&shop), Instant::now());
    let interrupt = async {
        pass(10).await;
        process.strike(Fault::Signal);
    };
    assert_eq!(tokio::join!(process.astra(RESTORE), interrupt).0, Some(143));
    assert!(started.elapsed().as_secs() < 20);
}

#[tokio::test(start_paused = true)]
async fn a_hook_that_fails_after_a_restore_is_not_repeated() {
    let shop = shop_with(&[("db", Pod::Ready)], &["fail"]);
    assert_eq!(shop.astra(RESTORE).await, 1);
    assert!(!shop.is_owed());
}

#[tokio::test(start_paused = true)]
async fn a_netapp_hook_for_other_apps_does_not_hold_up_a_restore() {
    let (shop, started) = (
        shop_with(&[("db", Pod::Ready)], &["mongo", "warm"]),
        Instant::now(),
    );
    shop.hook("mongo").hook_type = HookType::Netapp;
    shop.limit_to_pods("mongo", "mongo");
    assert_eq!(shop.astra(RESTORE).await, 0);
    assert_eq!(shop.events(), "command, warm db");
    assert!(started.elapsed().as_secs() < 30);
}

#[tokio::test(start_paused = true)]
async fn without_the_server_the_hook_runs_where_it_matched_before() {
    let shop = shop_with(&[("db", Pod::Ready)], &["warm"]);
    let outage = async {
        pass(5).await;
        Process::new(&shop).strike(Fault::ServerOutage);
    };
    let restore = shop.astra("run --action restore --match-timeout 1s -- 10");
    assert_eq!(tokio::join!(restore, outage).0, 0);
    assert_eq!(shop.events(), "command, warm db");
}
