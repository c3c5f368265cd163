//! Hooks that match no container, and pods that a restore replaces.

use astra_tests::bodies::*;
use serde_json::{Value, json};

use crate::support::{FROZEN, RECORD, Shop, THAWED, assert_ended, in_each_shell, only_pod, pods};

const ABORT: [&str; 2] = ["--on-failure", "abort"];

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
fn a_pod_that_never_gets_ready_after_a_restore_fails_the_run() {
    let shop = Shop::new(&[]);
    let mut pods = pods(&["a", "b"]);
    pods[1]["status"]["conditions"] = json!([{"type": "Ready", "status": "False"}]);
    shop.server.set_pods(&pods);
    shop.hook_with("post", "warm", RECORD, json!({"action": "restore"}));
    let run = &mut shop.run("restore", &["--match-timeout=2s"], "true");
    assert_ended(shop.finish(run), 1, &["in shop/b/main was not run"]);
    assert_eq!(shop.events(), ["warm shop/a/main"]);
}
