//! Runs that meet, and runs that are killed.

use astra_tests::bodies::*;
use astra_tests::postgres::Postgres;
use astra_tests::{Deployment, eventually};
use rustix::process::Signal;
use serde_json::json;

use crate::support::{
    FROZEN, RECORD, Running, Shop, THAWED, UNTIL_GO, assert_ended, pods, side_by_side,
};

/// Starts a snapshot, and returns when its command is running and the server knows of the freeze.
fn start_snapshot(shop: &Shop) -> Running {
    let running = shop.start_logging_to("first", &mut shop.run("snapshot", &[], UNTIL_GO));
    shop.await_text("events", "command");
    eventually("the freeze is recorded", || {
        shop.runs().pop().unwrap()["steps"][0]["outcome"] == "succeeded"
    });
    running
}

/// Shortens the lease of the newest run, which must have stopped renewing it, and waits until it lapses.
fn hasten_lapse(shop: &Shop) {
    let id = shop.runs().pop().unwrap()["id"].take();
    let path = format!("{}/{}", runs_of(&shop.app), id.as_str().unwrap());
    let shorter = of_kind("hookRun", json!({"leaseSeconds": 1}));
    shop.server.put(&path, &shorter).expect(204);
    eventually("the lease lapses", || {
        shop.server.read(&path)["state"] == "abandoned"
    });
}

/// Kills a snapshot during its command, and then lets that command end.
fn kill_a_snapshot(shop: &Shop) {
    drop(start_snapshot(shop));
    shop.server.database.file("go", "");
}

fn recover(shop: &Shop) -> (i32, String) {
    shop.finish(&mut shop.astra(&["recover", "--app", "shop"]))
}

/// The second run goes to the last replica.
fn take_turns(shop: &Shop) {
    shop.freeze_and_thaw();
    let first = start_snapshot(shop);
    let second = |options: &[&str]| {
        let mut run = shop.run("snapshot", options, "echo second >>events");
        run.env("ASTRA_URL", &shop.server.servers.last().unwrap().url);
        shop.start(&mut run)
    };
    let holder = shop.runs()[0]["id"].as_str().unwrap().to_owned();
    assert_ended(
        second(&["--wait", "1s"]).finish(),
        1,
        &["nothing was run", &holder],
    );
    let interrupted = second(&[]);
    shop.await_text("stderr", "waiting up to 10m");
    interrupted.signal(Signal::TERM);
    assert_ended(interrupted.finish(), 143, &["nothing was run"]);

    let patient = second(&[]);
    shop.await_text("stderr", "waiting up to 10m");
    assert_eq!(shop.events(), [FROZEN, "command"]);
    shop.server.database.file("go", "");
    assert_ended(first.finish(), 0, &[]);
    assert_ended(patient.finish(), 0, &[]);
    assert_eq!(
        shop.events(),
        [FROZEN, "command", THAWED, FROZEN, "second", THAWED]
    );
}

#[test]
#[ignore = "needs kubectl"]
fn a_second_run_waits_for_its_turn() {
    take_turns(&Shop::new(&["db-0"]));
}

#[test]
#[ignore = "needs kubectl and PostgreSQL"]
fn a_second_run_waits_for_its_turn_on_another_replica() {
    let cluster = Postgres::start();
    let database = cluster.database();
    database.file("pods.json", pod_list(&pods(&["db-0"])).to_string());
    let shop = Shop::on(Deployment::on(database, &["--pods-file", "pods.json"]));
    assert_eq!(shop.server.servers.len(), 2);
    take_turns(&shop);
}

#[test]
#[ignore = "needs kubectl"]
fn a_nested_run_of_the_same_action_does_not_thaw_the_outer_one() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let inner = "astra run --app shop --action snapshot --wait 0 -- sh -c 'echo inner >>events'";
    let run = &mut shop.run("snapshot", &[], &format!("{inner} && echo outer >>events"));
    assert_ended(shop.finish(run), 0, &["leaving the snapshot hooks"]);
    assert_eq!(shop.events(), [FROZEN, "inner", "outer", THAWED]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_nested_run_that_outlasts_the_freeze_around_it_fails() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let inner = format!("astra run --app shop --action snapshot -- sh -c '{UNTIL_GO}'");
    let command = format!(
        "({inner}; echo exit $?) >inner 2>&1 & for _ in $(seq 600); do grep -q command events && break; sleep 0.1; done"
    );
    assert_ended(
        shop.finish(&mut shop.run("snapshot", &[], &command)),
        0,
        &[],
    );
    shop.server.database.file("go", "");
    shop.await_text("inner", "exit ");
    let log = shop.read("inner");
    assert!(
        log.contains("thawed the app before") && log.ends_with("exit 1\n"),
        "{log}"
    );
}

#[test]
#[ignore = "needs kubectl"]
fn lapses() {
    side_by_side!(
        watchers_thaw_a_killed_run_once,
        a_404_from_a_gateway_drops_no_thaw,
        a_run_that_the_server_has_lost_fails,
        the_next_run_first_thaws_as_the_killed_run_planned_to,
        a_pod_that_is_gone_is_owed_nothing,
        recover_thaws_in_the_context_that_was_frozen,
        a_suspended_run_that_nobody_took_over_goes_on,
    );
}

fn watchers_thaw_a_killed_run_once() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let watch = |log| shop.start_logging_to(log, &mut shop.astra(&["recover", "--all", "--watch"]));
    let watchers = ["one", "other"].map(watch);
    kill_a_snapshot(&shop);
    hasten_lapse(&shop);
    eventually("the alarm is over", || shop.notifications().len() == 2);
    let text = shop.json("notification show hook.run.abandoned")["description"].to_string();
    assert!(text.contains("`astra recover --app shop`"), "{text}");
    for (watcher, log) in watchers.into_iter().zip(["one", "other"]) {
        shop.await_text(log, "watching");
        watcher.signal(Signal::TERM);
        assert_ended(watcher.finish(), 0, &[]);
    }
    assert_ended(recover(&shop), 0, &["owed no post hooks"]);
    assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
    let told = ["critical hook.run.abandoned", "cleared hook.run.cleared"];
    assert_eq!(shop.notifications(), told);
}

fn a_404_from_a_gateway_drops_no_thaw() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    kill_a_snapshot(&shop);
    hasten_lapse(&shop);
    // The server then lists no container for the hook, so only kubectl can tell if it is there.
    shop.json("hook delete thaw");
    let unrouted = shop.server.database.file("unrouted", "");
    assert_ended(recover(&shop), 1, &["(NotFound)", "tries it again"]);
    std::fs::remove_file(unrouted).unwrap();
    assert_ended(recover(&shop), 0, &[]);
    assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
}

/// An app's runs go with it, so the server then answers as one that never had the run.
fn a_run_that_the_server_has_lost_fails() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let run = &mut shop.run("snapshot", &[], "astra app delete shop");
    assert_ended(shop.finish(run), 1, &["the server has lost this run"]);
    assert_eq!(shop.events(), [FROZEN, THAWED]);
}

fn the_next_run_first_thaws_as_the_killed_run_planned_to() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    kill_a_snapshot(&shop);
    hasten_lapse(&shop);
    // The next run is refused for its typo, and the thaw's hook is gone.
    shop.json("hook delete thaw");
    shop.json("hook update freeze --match podName=bd");
    let run = &mut shop.snapshot(&["--on-failure=abort"]);
    assert_ended(shop.finish(run), 1, &["left undone", "nothing was run"]);
    assert_ended(recover(&shop), 0, &["owed no post hooks"]);
    assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
}

fn a_pod_that_is_gone_is_owed_nothing() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    kill_a_snapshot(&shop);
    hasten_lapse(&shop);
    shop.server.set_pods(&pods(&["new"]));
    assert_ended(
        shop.finish(&mut shop.snapshot(&[])),
        0,
        &["the container is gone"],
    );
    assert_eq!(
        shop.events()[2..],
        ["freeze shop/new/main", "command", "thaw shop/new/main"]
    );
}

fn recover_thaws_in_the_context_that_was_frozen() {
    let shop = Shop::new(&["db-0"]);
    shop.hook("pre", "freeze", "echo $1 $CLUSTER >>events");
    shop.hook("post", "thaw", "echo $1 $CLUSTER >>events");
    let options = ["--context=east 1", "--timeout=10s"];
    let leave_thaw_owed = || {
        let run = &mut shop.run("snapshot", &options, "echo 1000 >outages");
        assert_ended(shop.finish(run), 1, &["tries it again"]);
        std::fs::remove_file(shop.path("outages")).unwrap();
    };
    leave_thaw_owed();
    assert_ended(recover(&shop), 0, &[]);
    assert_eq!(shop.events(), ["freeze east", "thaw east"]);

    leave_thaw_owed();
    let delete = &mut shop.astra(&["app", "delete", "shop"]);
    assert_ended(shop.finish(delete), 0, &["may be frozen"]);
}

fn a_suspended_run_that_nobody_took_over_goes_on() {
    let shop = Shop::new(&["db-0"]);
    shop.hook("pre", "freeze", RECORD);
    shop.hook("post", "thaw", RECORD);
    let running = start_snapshot(&shop);
    running.signal(Signal::STOP);
    hasten_lapse(&shop);
    shop.server.database.file("go", "");
    running.signal(Signal::CONT);
    assert_ended(running.finish(), 0, &[]);
    assert_ended(recover(&shop), 0, &["owed no post hooks"]);
    assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
    assert_eq!(shop.runs()[0]["state"], "succeeded");
}
