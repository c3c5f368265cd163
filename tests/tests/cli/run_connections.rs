//! No script is lost or left running when kubectl or the API server fails.

use crate::cluster::{BREAK, CLOSE};
use crate::support::{
    FROZEN, RECORD, Shop, THAWED, assert_ended, await_end_of, in_each_shell, side_by_side,
};

fn add_hooks(shop: &Shop, freeze: &str) {
    shop.hook("pre", "freeze", freeze);
    shop.hook("post", "thaw", RECORD);
}

#[test]
#[ignore = "needs kubectl"]
fn a_pre_hook_that_loses_its_connection_is_gone_before_the_run_goes_on() {
    // It takes a while over its clean-up, so a thaw that did not wait for it would come first.
    let slow_to_stop =
        "trap 'echo stopping; sleep 1; echo stopped >>events; exit' TERM; sleep 120 &";
    for fault in [BREAK, CLOSE] {
        in_each_shell(&["db-0"], |shop| {
            add_hooks(&shop, &format!("{slow_to_stop} echo '{fault}'; wait"));
            let log = assert_ended(shop.finish(&mut shop.snapshot(&[])), 1, &["lost its conn"]);
            assert!(!log.contains("may still"), "{log}");
            assert_eq!(shop.events(), ["stopped", "command", THAWED]);
        });
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_post_hook_that_loses_its_connection_is_left_to_finish_and_not_repeated() {
    in_each_shell(&["db-0"], |shop| {
        add_hooks(&shop, "true");
        let script = format!(
            "echo '{BREAK}'; for _ in 1 2 3 4; do sleep 0.5; echo unheard; done
             sleep 30 & echo $! >holder.pid; echo finished >>events"
        );
        shop.hook("post", "slow", &script);
        let log = assert_ended(shop.finish(&mut shop.snapshot(&[])), 1, &["lost its conn"]);
        assert!(!log.contains("may still"), "{log}");
        assert_eq!(shop.events(), ["command", "finished", THAWED]);
        let kill = format!("kill {}", shop.read("holder.pid"));
        astra_tests::output_of(std::process::Command::new("sh").args(["-c", &kill]));
    });
}

#[test]
#[ignore = "needs kubectl"]
fn outages() {
    side_by_side!(
        a_hook_that_did_not_start_is_tried_again,
        an_exec_that_hangs_is_given_up_within_15_seconds,
        a_thaw_that_is_lost_on_its_way_is_not_forgotten,
        a_stop_is_tried_again_and_says_when_it_is_not_confirmed,
    );
}

fn a_hook_that_did_not_start_is_tried_again() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    shop.server.database.file("outages", "1");
    let run = &mut shop.run("snapshot", &[], "echo 2 >outages");
    let log = assert_ended(shop.finish(run), 0, &["error dialing backend"]);
    assert_eq!(log.matches("trying again").count(), 3, "{log}");

    let running = shop.start(&mut shop.run("snapshot", &[], "touch away"));
    shop.await_text("stderr", "trying again");
    std::fs::remove_file(shop.path("away")).unwrap();
    assert_ended(running.finish(), 0, &[]);
    assert_eq!(shop.events(), [FROZEN, THAWED, FROZEN, THAWED]);
}

fn an_exec_that_hangs_is_given_up_within_15_seconds() {
    in_each_shell(&["db-0"], |shop| {
        shop.freeze_and_thaw();
        let run = &mut shop.run("snapshot", &[], "echo 1 >hangs");
        assert_ended(shop.finish(run), 0, &["no shell answered within 12s"]);
        assert_eq!(shop.events(), [FROZEN, THAWED]);
    });
}

fn a_thaw_that_is_lost_on_its_way_is_not_forgotten() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let (status, log) = shop.finish(&mut shop.run("snapshot", &[], "echo 1 >cuts"));
    // If kubectl is gone before astra has sent the script, the hook is simply tried again.
    if !log.contains("trying again") {
        assert_ended(
            (status, log),
            1,
            &["may never have started", "astra recover"],
        );
    }
    assert_ended(
        shop.finish(&mut shop.astra(&["recover", "--app=shop"])),
        0,
        &[],
    );
    assert_eq!(shop.events(), [FROZEN, THAWED]);
}

fn a_stop_is_tried_again_and_says_when_it_is_not_confirmed() {
    for (outages, is_confirmed) in [(1, true), (1000, false)] {
        let shop = Shop::new(&["db-0"]);
        let script = format!(
            "echo $$ >script.pid; echo {outages} >outages; echo '{BREAK}'
             for _ in $(seq 600); do [ -e released ] && break; sleep 0.1; done"
        );
        add_hooks(&shop, &script);
        let run = &mut shop.run("snapshot", &[], "touch released; rm outages");
        let log = assert_ended(shop.finish(run), 1, &[]);
        assert_eq!(log.contains("may still be running"), !is_confirmed, "{log}");
        assert_eq!(shop.events(), [THAWED]);
        await_end_of(&shop.read("script.pid"));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs kubectl"]
fn a_stop_reaches_other_process_groups_and_spares_other_hooks() {
    // The second outlives its parent, and only SIGKILL ends it.
    in_each_shell(&["db-0"], |shop| {
        add_hooks(
            &shop,
            "timeout 60 sh -c 'echo $$ >grouped.pid; exec sleep 60' &
         setsid sh -c 'trap \"\" TERM; echo $$ >stubborn.pid; exec sleep 60' &
         wait",
        );
        shop.hook(
            "pre",
            "earlier",
            "sleep 60 >/dev/null 2>&1 & echo $! >holder.pid",
        );
        let command = "for name in grouped stubborn holder; do
                       grep -qs ') [^Z] ' /proc/$(cat $name.pid)/stat && echo $name lives >>events
                   done; kill $(cat holder.pid)";
        let (status, log) = shop.finish(&mut shop.run("snapshot", &["--timeout", "5s"], command));
        assert!(
            status == 1 && log.contains("timed out") && !log.contains("may still"),
            "{log}"
        );
        assert_eq!(shop.events(), ["holder lives", THAWED]);
        ["grouped.pid", "stubborn.pid"]
            .into_iter()
            .for_each(|file| await_end_of(&shop.read(file)));
    });
}

#[test]
#[ignore = "needs kubectl"]
fn the_end_of_a_script_is_seen_after_an_unfinished_line_of_any_length() {
    let shop = Shop::new(&["db-0"]);
    for length in [8170, 8180, 8191, 8192, 16380] {
        shop.hook(
            "pre",
            &format!("print-{length}"),
            &format!("printf %{length}s | tr ' ' @"),
        );
    }
    let (status, log) = shop.finish(&mut shop.snapshot(&[]));
    assert_eq!(
        (status, log.matches('@').count(), log.contains("astra-")),
        (0, 49113, false)
    );
}
