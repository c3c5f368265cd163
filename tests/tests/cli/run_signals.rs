//! Post hooks run whatever happens to `astra` itself.

use std::io::Write;
use std::process::{Command, Stdio};

use astra_tests::eventually;
use rustix::process::Signal;

use crate::support::{RECORD, Shop, THAWED, await_end_of};

const LONG_COMMAND: &str = "echo $$ >command.pid; echo command >>events; exec sleep 120";

fn shop_that_thaws() -> Shop {
    let shop = Shop::new(&["db-0"]);
    shop.hook("post", "thaw", RECORD);
    shop
}

#[test]
#[ignore = "needs kubectl"]
fn a_signal_ends_the_command_and_then_post_hooks_run() {
    for (signal, status) in [(Signal::INT, 130), (Signal::TERM, 143)] {
        let shop = shop_that_thaws();
        let running = shop.start(&mut shop.run("snapshot", &[], LONG_COMMAND));
        shop.await_text("events", "command");
        running.signal(signal);
        assert_eq!(running.finish().0, status);
        assert_eq!(shop.events(), ["command", THAWED]);
        await_end_of(&shop.read("command.pid"));
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs kubectl"]
fn any_other_signal_that_would_be_fatal_reaches_the_command_as_sigterm() {
    let shop = shop_that_thaws();
    for name in
        "USR1 USR2 ALRM VTALRM PROF XCPU XFSZ ABRT TRAP SYS IO PWR 16 RTMIN RTMAX".split(' ')
    {
        shop.server.database.file("events", "");
        let command = format!(
            "trap 'echo term >>events; kill $!; exit' TERM; sleep 60 & kill -{name} $PPID; wait"
        );
        let (status, log) = shop.finish(&mut shop.run("snapshot", &[], &command));
        assert!(status > 128, "{name}: {log}");
        assert_eq!(shop.events(), ["term", THAWED], "{name}");
    }
}

#[test]
#[ignore = "needs kubectl"]
fn a_signal_during_a_pre_hook_stops_it_and_skips_the_command() {
    let shop = shop_that_thaws();
    shop.hook(
        "pre",
        "a",
        "exec 2>&-; trap 'echo stopped >>events; exit' TERM; sleep 120 & echo freezing; wait",
    );
    shop.hook("pre", "b", RECORD);
    let running = shop.start(&mut shop.snapshot(&[]));
    shop.await_text("stderr", "freezing");
    running.signal_group(Signal::INT);
    assert_eq!(running.finish().0, 130);
    assert_eq!(shop.events(), ["stopped", THAWED]);
}

#[test]
#[ignore = "needs kubectl"]
fn further_signals_kill_the_command_but_never_a_post_hook() {
    let shop = shop_that_thaws();
    shop.hook(
        "post",
        "slow",
        "echo slow >>events; until [ -e go ]; do sleep 0.05; done; echo slow done >>events",
    );
    let running = shop.start(&mut shop.run(
        "snapshot",
        &[],
        &format!("trap '' INT TERM; {LONG_COMMAND}"),
    ));
    shop.await_text("events", "command");
    running.signal_group(Signal::INT);
    shop.await_text("stderr", "interrupted");
    running.signal_group(Signal::INT);
    shop.await_text("events", "slow");
    [Signal::INT, Signal::TERM, Signal::QUIT]
        .into_iter()
        .for_each(|signal| running.signal_group(signal));
    shop.await_text("stderr", "the post hooks must run first");
    shop.server.database.file("go", "");
    assert_eq!(running.finish().0, 130);
    assert_eq!(shop.events(), ["command", "slow", "slow done", THAWED]);
    await_end_of(&shop.read("command.pid"));
}

#[test]
#[ignore = "needs kubectl"]
fn output_that_is_closed_or_never_read_does_not_stop_post_hooks() {
    for is_closed in [true, false] {
        let shop = shop_that_thaws();
        shop.hook("pre", "chatty", "seq 20000");
        let (reader, writer) = std::io::pipe().unwrap();
        let _unread = (!is_closed).then_some(reader);
        let mut child = shop
            .snapshot(&[])
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        eventually("astra ends", || child.try_wait().unwrap().is_some());
        assert!(child.wait().unwrap().success());
        assert_eq!(shop.events(), ["command", THAWED]);
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs kubectl"]
fn a_hang_up_interrupts_unless_it_is_ignored_as_under_nohup() {
    for (handling, status) in [("--default-signal=HUP", 129), ("--ignore-signal=HUP", 0)] {
        let shop = shop_that_thaws();
        let mut run = shop.prepare(Command::new("env"));
        run.args([
            handling,
            "astra",
            "run",
            "--app=shop",
            "--action=snapshot",
            "--",
        ]);
        assert_eq!(
            shop.finish(run.args(["sh", "-c", "kill -HUP $PPID; sleep 0.5"]))
                .0,
            status
        );
        assert_eq!(shop.events(), [THAWED]);
    }
}

/// With util-linux's `script` as the terminal.
#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs kubectl"]
fn the_command_can_read_the_terminal_and_gets_sigint_once_whoever_sends_it() {
    // The last leaves the terminal's process group, as `timeout` does, so Ctrl-C does not reach it.
    let ask = "read -r answer </dev/tty; echo \"$answer\" >>events";
    for (wrapper, start, keys) in [
        ("", ask.to_owned(), "\x03"),
        ("", format!("{ask}; kill -INT $PPID"), ""),
        (
            "perl -e 'setpgrp; exec @ARGV'",
            "echo password >>events".to_owned(),
            "\x03",
        ),
    ] {
        let shop = shop_that_thaws();
        let command = format!(
            "trap 'echo sigint >>events; stop=1' INT; {start}
             until [ \"$stop\" ]; do sleep 0.05; done; sleep 0.5"
        );
        shop.server.database.file("command.sh", command);
        let line =
            format!("exec astra run --app shop --action snapshot -- {wrapper} sh command.sh");
        let mut terminal = shop.prepare(Command::new("script"));
        terminal.args(["-qec", &line, "/dev/null"]);
        let mut running = shop.start(
            terminal
                .env("SHELL", "/bin/sh")
                .stdin(Stdio::piped())
                .stdout(Stdio::null()),
        );
        let mut keyboard = running.child.stdin.take().unwrap();
        keyboard.write_all(b"password\n").unwrap();
        shop.await_text("events", "password");
        keyboard.write_all(keys.as_bytes()).unwrap();
        assert_eq!(running.finish().0, 130);
        assert_eq!(
            shop.events(),
            ["password", "sigint", THAWED],
            "{wrapper} {start}"
        );
    }
}
