//! Hooks that match no container, and pods that a restore replaces.

use astra_tests::bodies::*;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{
    FROZEN, RECORD, Shop, THAWED, assert_ended, in_each_shell, only_pod, pods, side_by_side,
};

const ABORT: [&str; 2] = ["--on-failure", "abort"];

#[test]
#[ignore = "needs kubectl"]
fn a_typo_in_a_pre_hook_refuses_the_run_or_raises_a_notification() {
    in_each_shell(&["db-0"], |shop| {
        shop.hook_with("pre", "freeze", RECORD, only_pod("bd"));
        shop.hook("post", "thaw", RECORD);
        let texts = [
            "pre hook \"freeze\" matches no container",
            "nothing was run",
        ];
        assert_ended(shop.finish(&mut shop.snapshot(&ABORT)), 1, &texts);
        assert!(shop.events().is_empty());
        assert_eq!(shop.runs()[0]["postHooksOwed"], "false");

        assert_ended(shop.finish(&mut shop.snapshot(&[])), 0, &texts[..1]);
        let allowed = &mut shop.snapshot(&["--allow-unmatched", "--on-failure=abort"]);
        assert!(!assert_ended(shop.finish(allowed), 0, &[]).contains("warning"));
        assert_eq!(shop.events(), ["command", THAWED, "command", THAWED]);
        assert_eq!(
            shop.notifications(),
            ["warning hook.run.failed", "warning hook.run.unmatched"]
        );
    });
}

#[test]
#[ignore = "needs kubectl"]
fn a_typo_in_a_post_hook_fails_the_run() {
    in_each_shell(&["db-0"], |shop| {
        shop.hook("pre", "freeze", RECORD);
        shop.hook_with("post", "thaw", RECORD, only_pod("bd"));
        let text = ["error: post hook \"thaw\" matches no container"];
        assert_ended(shop.finish(&mut shop.snapshot(&ABORT)), 1, &text);
        assert!(shop.events().is_empty());

        assert_ended(shop.finish(&mut shop.snapshot(&[])), 1, &text);
        assert_ended(
            shop.finish(&mut shop.snapshot(&["--allow-unmatched"])),
            0,
            &[],
        );
        assert_eq!(shop.events(), [FROZEN, "command", FROZEN, "command"]);
        assert_eq!(shop.notifications(), ["warning hook.run.failed"; 2]);
    });
}

/// Imports a `netapp` hook whose script is private.
fn provide(shop: &Shop, name: &str, fields: Value) {
    let script = with(source(name), json!({"private": "true"}));
    let script = shop.server.create(SOURCES, &script);
    shop.server
        .import(&with(netapp_hook(name, &script), fields));
}

#[test]
#[ignore = "needs kubectl"]
fn a_private_netapp_hook_is_ignored_unless_it_matches() {
    in_each_shell(&["db-0"], |shop| {
        shop.freeze_and_thaw();
        provide(&shop, "mongo-pre", only_pod("mongo"));
        provide(
            &shop,
            "mongo-post",
            with(only_pod("mongo"), json!({"stage": "post"})),
        );
        let after_restore = json!({"stage": "post", "action": "restore"});
        provide(&shop, "mongo-warm", with(only_pod("mongo"), after_restore));
        for action in ["snapshot", "restore"] {
            let log = assert_ended(shop.finish(&mut shop.run(action, &ABORT, "true")), 0, &[]);
            assert!(!log.contains("mongo"), "{log}");
        }
        assert!(shop.notifications().is_empty());

        provide(&shop, "postgres", only_pod("db"));
        assert_ended(shop.finish(&mut shop.snapshot(&[])), 1, &["is private"]);
        shop.json("hook disable postgres --app shop");
        assert_ended(shop.finish(&mut shop.run("snapshot", &[], "true")), 0, &[]);
        assert_eq!(shop.events(), [FROZEN, THAWED, FROZEN, THAWED]);
    });
}

#[test]
#[ignore = "needs kubectl"]
fn a_backup_with_only_snapshot_hooks_is_shown_a_nested_run_that_works() {
    in_each_shell(&["db-0"], |shop| {
        shop.freeze_and_thaw();
        let run = &mut shop.run("backup", &[], "true");
        let log = assert_ended(
            shop.finish(run),
            0,
            &["snapshot hooks \"freeze\", \"thaw\""],
        );
        let line = log
            .lines()
            .next()
            .unwrap()
            .split_once(": astra ")
            .unwrap()
            .1;
        let nested = line.strip_suffix(" COMMAND").unwrap();
        let mut run = shop.astra(&nested.split(' ').collect::<Vec<_>>());
        run.args(["sh", "-c", "echo command >>events"]);
        assert_ended(shop.finish(&mut run), 0, &[]);
        assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
        let runs = shop.runs();
        assert_eq!(runs[2]["parentRunID"], runs[1]["id"]);
    });
}

#[test]
#[ignore = "needs kubectl"]
fn a_hook_runs_in_a_native_sidecar_that_it_names() {
    let shop = Shop::new(&[]);
    let mut pod = pods(&["db-0"]).remove(0);
    pod["spec"]["initContainers"] =
        json!([{"name": "fs", "image": "fs:1", "restartPolicy": "Always"}]);
    shop.server.set_pods(&[pod]);
    let named = json!({"matchingCriteria": [{"type": "containerName", "value": "^fs$"}]});
    shop.hook_with("pre", "freeze", RECORD, named);
    shop.hook("post", "thaw", RECORD);
    assert_ended(shop.finish(&mut shop.snapshot(&ABORT)), 0, &[]);
    assert_eq!(shop.events(), ["freeze shop/db-0/fs", "command", THAWED]);
}

#[test]
#[ignore = "needs kubectl"]
fn restores() {
    side_by_side!(
        the_hook_runs_in_the_new_pods_once_all_are_ready,
        pods_that_never_come_fail_the_run,
        a_pod_that_never_gets_ready_fails_the_run,
        a_netapp_hook_for_other_apps_does_not_hold_up_a_restore,
    );
}

fn pod_that_is(state: &str, name: &str) -> Value {
    let mut pod = pods(&[name]).remove(0);
    let ready = if state == "unready" { "False" } else { "True" };
    pod["status"]["conditions"] = json!([{"type": "Ready", "status": ready}]);
    match state {
        "terminating" => pod["metadata"]["deletionTimestamp"] = json!("2024-03-05T09:14:07Z"),
        "pending" => pod["status"]["phase"] = json!("Pending"),
        _ => {}
    }
    pod
}

fn the_hook_runs_in_the_new_pods_once_all_are_ready() {
    in_each_shell(&["old"], |shop| {
        shop.hook_with("post", "warm", RECORD, json!({"action": "restore"}));
        let old = pod_that_is("terminating", "old");
        let next = pod_list(std::slice::from_ref(&old));
        shop.server.database.file("next.json", next.to_string());
        let run = &mut shop.run("restore", &["--parallel", "1"], "mv next.json pods.json");
        let running = shop.start(run);
        shop.await_text("stderr", "waiting for containers");
        for state in ["pending", "unready", "ready"] {
            // Longer than any match takes to count.
            std::thread::sleep(std::time::Duration::from_secs(6));
            assert!(shop.events().is_empty(), "before the last pod is {state}");
            let (first, last) = (pod_that_is("ready", "new-0"), pod_that_is(state, "new-1"));
            shop.server.set_pods(&[old.clone(), first, last]);
        }
        assert_ended(running.finish(), 0, &[]);
        assert_eq!(
            shop.events(),
            ["warm shop/new-0/main", "warm shop/new-1/main"]
        );
    });
}

fn pods_that_never_come_fail_the_run() {
    let shop = Shop::new(&[]);
    shop.server.set_pods(&[pod_that_is("terminating", "old")]);
    shop.hook_with("post", "warm", RECORD, json!({"action": "failover"}));
    let text = ["error: post hook \"warm\" matches no container"];
    let run = &mut shop.run("failover", &["--match-timeout=1s"], "true");
    assert_ended(shop.finish(run), 1, &text);
    let run = &mut shop.run(
        "failover",
        &["--match-timeout=1s", "--allow-unmatched"],
        "true",
    );
    assert_ended(shop.finish(run), 0, &[]);
    assert_eq!(shop.notifications(), ["warning hook.run.failed"]);

    let running = shop.start(&mut shop.run("failover", &[], "true"));
    shop.await_text("stderr", "waiting for containers");
    running.signal(Signal::INT);
    assert_ended(running.finish(), 130, &text);
    assert!(shop.events().is_empty());
}

fn a_pod_that_never_gets_ready_fails_the_run() {
    let shop = Shop::new(&[]);
    shop.server
        .set_pods(&[pod_that_is("ready", "a"), pod_that_is("unready", "b")]);
    shop.hook_with("post", "warm", RECORD, json!({"action": "restore"}));
    let run = &mut shop.run("restore", &["--match-timeout=2s"], "true");
    assert_ended(shop.finish(run), 1, &["in shop/b/main was not run"]);
    assert_eq!(shop.events(), ["warm shop/a/main"]);
}

fn a_netapp_hook_for_other_apps_does_not_hold_up_a_restore() {
    let shop = Shop::new(&["db-0"]);
    let after_restore = json!({"stage": "post", "action": "restore"});
    shop.hook_with("post", "warm", RECORD, after_restore.clone());
    let script = shop.server.create(SOURCES, &source("mongo"));
    let provided = with(netapp_hook("mongo", &script), only_pod("mongo"));
    shop.server.import(&with(provided, after_restore));
    assert_ended(shop.finish(&mut shop.run("restore", &[], "true")), 0, &[]);
    assert_eq!(shop.events(), ["warm shop/db-0/main"]);
}
