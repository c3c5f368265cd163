//! What `astra run` runs, in what order, and what a failure changes.

use astra_tests::Deployment;
use astra_tests::bodies::*;
use serde_json::json;

use crate::support::{FROZEN, RECORD, Shop, THAWED, assert_ended, await_end_of, only_pod};

#[test]
#[ignore = "needs kubectl"]
fn enabled_hooks_of_the_action_run_in_name_order_around_the_command() {
    let shop = Shop::new(&["db-0"]);
    for (stage, name) in [("post", "z"), ("pre", "c"), ("post", "a"), ("pre", "b")] {
        shop.hook(stage, name, RECORD);
    }
    shop.hook_with("pre", "off", RECORD, json!({"enabled": "false"}));
    shop.hook_with("pre", "backup", RECORD, json!({"action": "backup"}));
    let other_app = shop
        .server
        .create(APPS, &with(app("shop"), json!({"name": "other"})));
    shop.hook_with("pre", "other", RECORD, json!({"appID": other_app}));
    let script = shop.json("script show b")["id"].take();
    shop.server.import(&with(
        netapp_hook("bb", script.as_str().unwrap()),
        json!({"arguments": ["bb"]}),
    ));

    assert_eq!(shop.finish(&mut shop.snapshot(&[])).0, 0);
    let events = shop.read("events").replace(" shop/db-0/main", "");
    assert_eq!(
        events.lines().collect::<Vec<_>>(),
        ["b", "bb", "c", "command", "a", "z"]
    );
    assert!(shop.server.items(NOTIFICATIONS).is_empty());
}

#[test]
#[ignore = "needs kubectl"]
fn the_plan_and_the_progress() {
    let shop = Shop::new(&["db-0", "db-1"]);
    shop.hook_with(
        "pre",
        "freeze",
        "echo \"$1\" on \"$CLUSTER\"; printf warned >&2",
        only_pod("db-0"),
    );
    shop.hook_with("pre", "idle", RECORD, only_pod("web"));
    shop.hook_with(
        "post",
        "thaw",
        "[ \"$WHERE\" = shop/db-0/main ] || { echo still locked; exit 3; }",
        json!({"arguments": ["two words", ""]}),
    );
    shop.hook_with("post", "warm", RECORD, json!({"action": "restore"}));
    let session = shop.transcript(&[
        "astra run --app shop --action snapshot --dry-run -- touch events",
        "astra run --app shop --action restore --dry-run",
        "astra run --app shop --action restore --dry-run --output json -- touch events",
        "test -e events",
        "astra run --app shop --action snapshot --context 'east 1' --parallel 1 -- echo snapshot taken",
        "astra notification show hook.run.failed",
        "astra notification show hook.run.owed",
        "astra history",
        "astra history show",
        "astra recover --app shop --dismiss",
        "echo typed | astra run --app shop --action backup -- cat",
        "astra run --app shop --action backup -- no-such-tool",
        "astra run --app shop --action backup",
        "astra run --app shop --action backup --timeout soon -- true",
        "astra run --app shoe --action backup -- true",
    ]);
    insta::assert_snapshot!("run", session);
}

#[test]
#[ignore = "needs kubectl"]
fn a_failed_hook_raises_a_warning_and_the_run_goes_on() {
    let shop = Shop::new(&["db-0"]);
    let noisy =
        "yes 'naïve noise' | head -n 5000; printf 'nul\\0 \\377 '; echo the very end >&2; exit 3";
    let name = "a".repeat(63);
    let id = shop.hook("pre", &name, noisy);
    shop.hook("pre", "b", RECORD);
    shop.hook("post", "thaw", RECORD);
    assert_eq!(shop.finish(&mut shop.snapshot(&[])).0, 1);
    assert_eq!(
        shop.events(),
        ["b shop/db-0/main", "command", "thaw shop/db-0/main"]
    );

    let [notification] = &shop.server.items(NOTIFICATIONS)[..] else {
        panic!("expected one notification")
    };
    assert_eq!(
        (&notification["severity"], &notification["resourceID"]),
        (&json!("warning"), &json!(id))
    );
    let description = notification["description"].as_str().unwrap();
    for part in ["in shop/db-0/main failed with exit code 3", "the very end"] {
        assert!(description.contains(part), "{description}");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn post_hooks_follow_a_failed_command_whose_status_is_kept() {
    let shop = Shop::new(&["db-0"]);
    shop.hook("post", "thaw", RECORD);
    assert_eq!(shop.finish(&mut shop.run("snapshot", &[], "exit 7")).0, 7);
    assert_eq!(
        shop.finish(&mut shop.run("snapshot", &[], "kill -KILL $$"))
            .0,
        137
    );
    assert_eq!(
        shop.finish(&mut shop.astra(&["run", "--app=shop", "--action=snapshot", "--", "./none"]))
            .0,
        127
    );
    assert_eq!(shop.events(), ["thaw shop/db-0/main"; 3]);
    assert_eq!(shop.notifications(), ["warning hook.run.failed"; 3]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_command_that_hangs_is_ended_and_then_post_hooks_run() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let command = "trap 'exit 0' TERM; sleep 120 & wait";
    let run = &mut shop.run("snapshot", &["--command-timeout=1s"], command);
    assert_ended(shop.finish(run), 124, &["sh timed out after 1s"]);
    assert_eq!(shop.events(), [FROZEN, THAWED]);
    assert_eq!(shop.notifications(), ["warning hook.run.failed"]);
}

#[test]
#[ignore = "needs kubectl"]
fn a_hook_is_tried_alone_and_its_freeze_is_not_forgotten() {
    let shop = Shop::new(&["db-0", "db-1"]);
    shop.hook("pre", "freeze", "echo frozen");
    shop.hook("post", "thaw", "echo \"recovery=$ASTRA_RECOVERY\"");
    let session = shop.transcript(&[
        "astra hook run freeze --pod db-2",
        "astra hook run freeze --pod db-1",
        "astra app show shop | grep Warning",
        "astra hook run thaw",
        "astra app show shop | grep Warning",
        "astra hook run freeze --pod db-0 2>/dev/null",
        "astra recover --all --dismiss",
        "astra history",
        "astra notification show hook.run.dismissed | tail -n 1",
    ]);
    insta::assert_snapshot!("trial", session);
}

#[test]
#[ignore = "needs kubectl"]
fn a_timed_out_script_is_ended_in_its_container_before_the_run_goes_on() {
    let shop = Shop::new(&["db-0"]);
    let script = "trap 'sleep 0.3; echo cleaned >>events; exit 1' TERM; sleep 120 & echo $! >child.pid; printf stuck; wait";
    shop.hook("pre", "freeze", script);
    shop.json("hook update freeze --timeout 5s");
    shop.hook("post", "thaw", RECORD);
    assert_eq!(shop.finish(&mut shop.snapshot(&[])).0, 1);
    assert_eq!(shop.events(), ["cleaned", "command", "thaw shop/db-0/main"]);
    await_end_of(&shop.read("child.pid"));
    let description = shop.server.items(NOTIFICATIONS)[0]["description"].to_string();
    assert!(
        description.contains("timed out after 5s") && description.contains("stuck"),
        "{description}"
    );
}

#[test]
#[ignore = "needs kubectl"]
fn a_script_that_ignores_sigterm_is_killed() {
    let shop = Shop::new(&["db-0"]);
    shop.hook(
        "post",
        "thaw",
        "trap '' TERM; echo $$ >script.pid; sleep 120",
    );
    assert_eq!(shop.finish(&mut shop.snapshot(&["--timeout", "5s"])).0, 1);
    await_end_of(&shop.read("script.pid"));
}

#[test]
#[ignore = "needs kubectl"]
fn nothing_runs_unless_everything_can() {
    let blind = Shop::on(Deployment::start());
    let private = Shop::new(&["db-0"]);
    let bare = Shop::new(&["db-0"]);
    let odd = Shop::new(&["--kubeconfig=mine"]);
    private.hook("post", "thaw", RECORD);
    private.json("script update thaw --private");
    for (shop, message) in [
        (&blind, "the server cannot see the app's pods"),
        (&private, "script \"thaw\" is private"),
        (&bare, "kubectl is not on PATH"),
        (&odd, "which Kubernetes does not allow"),
    ] {
        shop.hook("pre", "freeze", RECORD);
        let mut run = shop.snapshot(&[]);
        if message.contains("PATH") {
            run.env("PATH", shop.path("nowhere"));
        }
        let (status, log) = shop.finish(&mut run);
        assert!(
            status == 1 && log.contains("nothing was run") && log.contains(message),
            "{log}"
        );
        assert!(shop.events().is_empty());
    }
}
