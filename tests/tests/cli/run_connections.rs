//! No script is lost or left running when kubectl fails.

use rustix::process::Signal;

use crate::support::{RECORD, Shop, await_end_of};

const THAWED: &str = "thaw shop/db-0/main";
/// Takes a while over its clean-up, so that a thaw that did not wait would come first.
const SLOW_TO_STOP: &str = "trap 'sleep 1; echo stopped >>events; exit' TERM; sleep 120 &";

fn shop_with(freeze: &str) -> Shop {
    let shop = Shop::new(&["db-0"]);
    shop.hook("pre", "freeze", freeze);
    shop.hook("post", "thaw", RECORD);
    shop
}

#[test]
fn a_pre_hook_that_loses_its_kubectl_is_gone_before_the_run_goes_on() {
    for signal in ["TERM", "KILL", "USR1"] {
        let shop = shop_with(&format!("{SLOW_TO_STOP} kill -{signal} $KUBECTL; wait"));
        let (status, log) = shop.finish(&mut shop.snapshot(&[]));
        assert!(
            status == 1 && log.contains("lost its connection") && !log.contains("may still"),
            "{log}"
        );
        assert_eq!(shop.events(), ["stopped", "command", THAWED]);
    }
}

#[test]
fn so_it_is_when_astra_and_kubectl_are_both_told_to_end() {
    let shop = shop_with(&format!(
        "{SLOW_TO_STOP} kill $KUBECTL; echo freezing >state; wait"
    ));
    let running = shop.start(&mut shop.snapshot(&[]));
    shop.await_text("state", "freezing");
    running.signal(Signal::TERM);
    assert_eq!(running.finish().0, 143);
    assert!(
        shop.read("events")
            .ends_with(&format!("stopped\n{THAWED}\n")),
        "{:?}",
        shop.events()
    );
}

#[test]
fn a_post_hook_that_loses_its_kubectl_is_left_to_finish_and_not_repeated() {
    let shop = shop_with("true");
    shop.hook(
        "post",
        "slow",
        "kill $KUBECTL; sleep 2; echo finished >>events",
    );
    let (status, log) = shop.finish(&mut shop.snapshot(&[]));
    assert!(
        status == 1 && log.contains("lost its connection") && !log.contains("may still"),
        "{log}"
    );
    assert_eq!(shop.events(), ["command", "finished", THAWED]);
}

#[test]
fn a_hook_that_did_not_start_is_tried_again() {
    let shop = shop_with(RECORD);
    shop.server.database.file("outages", "1");
    let (status, log) = shop.finish(&mut shop.run("snapshot", &[], "echo 2 >outages"));
    assert_eq!(
        (status, log.matches("trying again").count()),
        (0, 3),
        "{log}"
    );
    assert_eq!(shop.events(), ["freeze shop/db-0/main", THAWED]);
}

#[test]
fn a_stop_is_tried_again_and_says_when_it_is_not_confirmed() {
    for (outages, is_confirmed) in [(2, true), (1000, false)] {
        let shop = shop_with(&format!(
            "echo $$ >script.pid; echo {outages} >outages; kill $KUBECTL
             for _ in $(seq 600); do [ -e released ] && break; sleep 0.1; done"
        ));
        let (status, log) =
            shop.finish(&mut shop.run("snapshot", &[], "touch released; rm outages"));
        assert_eq!(
            (status, log.contains("and may still be running")),
            (1, !is_confirmed),
            "{log}"
        );
        assert_eq!(shop.events(), [THAWED]);
        await_end_of(&shop.read("script.pid"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_stop_reaches_other_process_groups_and_spares_other_hooks() {
    // The second outlives its parent, and only SIGKILL ends it.
    let shop = shop_with(
        "timeout 60 sh -c 'echo $$ >grouped.pid; exec sleep 60' &
         setsid sh -c 'trap \"\" TERM; echo $$ >stubborn.pid; exec sleep 60' &
         wait",
    );
    shop.hook(
        "pre",
        "earlier",
        "sleep 60 >/dev/null 2>&1 3<&- & echo $! >holder.pid",
    );
    let command = "for name in grouped stubborn holder; do
                       grep -qs ') [^Z] ' /proc/$(cat $name.pid)/stat && echo $name lives >>events
                   done; kill $(cat holder.pid)";
    let (status, log) = shop.finish(&mut shop.run("snapshot", &["--timeout", "3s"], command));
    assert!(
        status == 1 && log.contains("timed out") && !log.contains("may still"),
        "{log}"
    );
    assert_eq!(shop.events(), ["holder lives", THAWED]);
    ["grouped.pid", "stubborn.pid"]
        .into_iter()
        .for_each(|file| await_end_of(&shop.read(file)));
}

#[test]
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
