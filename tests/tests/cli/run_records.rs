//! What is recorded of a run, and runs that cannot be recorded.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};

use astra_tests::bodies::*;
use astra_tests::{eventually, output_of, refusal_of};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{FROZEN, RECORD, Shop, THAWED, UNTIL_GO, assert_ended, side_by_side};

fn report_of(shop: &Shop) -> Value {
    serde_json::from_str(&shop.read("report.json")).unwrap()
}

fn outcomes(run: &Value) -> Vec<&str> {
    let steps = run["steps"].as_array().unwrap().iter();
    steps.map(|it| it["outcome"].as_str().unwrap()).collect()
}

#[test]
#[ignore = "needs kubectl"]
fn a_run_is_recorded_before_its_first_hook_and_its_report_is_the_same() {
    let shop = Shop::new(&["db-0"]);
    shop.hook(
        "pre",
        "freeze",
        &format!("{UNTIL_GO}; seq 1000; printf 'a\\0b'"),
    );
    shop.hook("post", "thaw", "echo locked; exit 3");
    let run = &mut shop.run("snapshot", &["--report", "report.json"], "exit 7 # sesame");
    let running = shop.start(run);
    shop.await_text("events", "command");
    assert_eq!(outcomes(&shop.runs()[0])[1], "pending");
    shop.server.database.file("go", "");
    assert_ended(running.finish(), 7, &[]);

    let run = report_of(&shop);
    let id = run["id"].as_str().unwrap();
    assert_eq!(run, shop.json(&format!("history show {id}")));
    assert_eq!(outcomes(&run), ["succeeded", "failed"]);
    let fields = [
        "action",
        "userName",
        "state",
        "command",
        "commandStatus",
        "exitStatus",
    ];
    assert_eq!(
        json!(fields.map(|field| &run[field])),
        json!(["snapshot", "first", "failed", "sh", 7, 7])
    );
    let (freeze, thaw) = (&run["steps"][0], &run["steps"][1]);
    assert!(
        freeze["output"]
            .as_str()
            .unwrap()
            .ends_with("999\n1000\na\\u{0}b")
    );
    assert_eq!(
        json!([thaw["podName"], thaw["exitCode"], thaw["output"]]),
        json!(["db-0", 3, "locked"])
    );
    assert!(!run.to_string().contains("sesame"));
}

#[test]
fn history_lists_the_newest_first_across_apps() {
    let shop = Shop::new(&[]);
    shop.server.create(APPS, &app("blog"));
    for (app, command) in [("shop", "a"), ("blog", "b"), ("shop", "c")] {
        let run = &mut shop.astra(&["run", "--app", app, "--action=backup", "--"]);
        assert_ended(shop.finish(run.arg(format!("./{command}"))), 127, &[]);
    }
    let commands = |line: &str| {
        let runs = shop.json(line);
        let runs = runs.as_array().unwrap().iter();
        runs.map(|it| it["command"].as_str().unwrap())
            .collect::<String>()
    };
    assert_eq!(commands("history"), "./c./b./a");
    assert_eq!(commands("history list --limit 2"), "./c./b");
    assert_eq!(commands("history --app shop"), "./c./a");
    assert_eq!(shop.json("history show --app blog")["command"], "./b");
    assert_eq!(shop.notifications(), ["warning hook.run.failed"; 3]);

    assert_ended(shop.finish(&mut shop.run("backup", &[], "true")), 0, &[]);
    assert_eq!(commands("history --since 1h"), "sh./c./b./a");
    assert_eq!(
        commands("history --since 100000y --failed --app shop"),
        "./c./a"
    );
    assert_eq!(commands("history --since 1us"), "");
    let table = output_of(&mut shop.astra(&["history", "--failed"]));
    assert!(table.contains("cannot run ./c: No such file"), "{table}");
    eventually("the table is seen to ask for no steps", || {
        shop.server.log().contains("include=type")
    });
    let unknown = &mut shop.astra(&["history", "show", &shop.app]);
    assert!(refusal_of(unknown).contains("no such run"));
}

#[test]
fn a_report_is_never_stale_and_a_wrong_path_runs_nothing() {
    let shop = Shop::new(&[]);
    let run = &mut shop.snapshot(&["--report", "nowhere/report.json"]);
    assert_ended(shop.finish(run), 1, &["cannot write the report"]);
    assert!(shop.events().is_empty());

    assert_ended(
        shop.finish(&mut shop.snapshot(&["--report=report.json"])),
        0,
        &[],
    );
    assert_eq!(report_of(&shop)["state"], "succeeded");
    shop.server.create(&runs_of(&shop.app), &hook_run());
    let run = &mut shop.snapshot(&["--report=report.json", "--wait=0"]);
    assert_ended(shop.finish(run), 1, &[]);
    let report = report_of(&shop);
    assert_eq!(report["state"], "failed");
    assert!(report["detail"].to_string().contains("is leased"));
}

/// Passes requests on to the server, but has those that release 0.1.0 lacks refused. Serves
/// at most 100 requests.
fn server_without_runs(shop: &Shop) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let server = shop.server.servers[0].address().to_owned();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten().take(100) {
            let mut request = BufReader::new(&client);
            let lines = (&mut request).lines().map_while(Result::ok);
            let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
            let length = head
                .iter()
                .find_map(|it| it.strip_prefix("content-length: ")?.parse().ok());
            let mut body = vec![0; length.unwrap_or(0)];
            request.read_exact(&mut body).unwrap();
            let head = head.join("\r\n").replace("/hookRuns", "/noSuchRoute");
            let head = head.replace("withUnready", "noSuchParameter");
            let mut upstream = TcpStream::connect(&server).unwrap();
            write!(upstream, "{head}\r\nconnection: close\r\n\r\n").unwrap();
            upstream.write_all(&body).unwrap();
            std::io::copy(&mut upstream, &mut client).unwrap();
        }
    });
    url
}

#[test]
#[ignore = "needs kubectl"]
fn with_a_viewer_or_an_old_server_a_run_works_and_warns_once() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let viewer = shop.server.colleague("viewer", "viewer").user.token;
    let old_server = server_without_runs(&shop);
    for (variable, value, reason) in [
        ("ASTRA_TOKEN", &viewer, "the token may not write"),
        ("ASTRA_URL", &old_server, "the server keeps no hook runs"),
    ] {
        shop.server.database.file("events", "");
        let mut run = shop.snapshot(&["--report=report.json"]);
        let log = assert_ended(shop.finish(run.env(variable, value)), 0, &[reason]);
        assert_eq!(log.matches("warning").count(), 1, "{log}");
        assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
        assert_eq!(outcomes(&report_of(&shop)), ["succeeded"; 2]);
    }
    shop.hook_with("post", "warm", RECORD, json!({"action": "restore"}));
    let mut restore = shop.run("restore", &["--match-timeout=1s"], "true");
    let log = assert_ended(
        shop.finish(restore.env("ASTRA_URL", &old_server)),
        0,
        &["[post warm"],
    );
    assert_eq!(log.matches("warning").count(), 1, "{log}");
    assert!(shop.runs().is_empty());

    shop.hook("pre", "broken", "false");
    let ended = shop.finish(shop.snapshot(&[]).env("ASTRA_TOKEN", &viewer));
    assert_ended(
        ended,
        1,
        &["no notification was raised for 1 failure(s): 403"],
    );
}

#[test]
#[ignore = "needs kubectl"]
fn server_outages() {
    side_by_side!(
        a_server_that_has_gone_changes_no_exit_status,
        the_thaw_does_not_wait_for_a_server_that_hangs,
    );
}

fn a_server_that_has_gone_changes_no_exit_status() {
    let mut shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let running = shop.start(&mut shop.run("snapshot", &["--report=report.json"], UNTIL_GO));
    shop.await_text("events", "command");
    shop.server.servers.iter_mut().for_each(|it| it.kill());
    shop.server.database.file("go", "");
    assert_ended(running.finish(), 0, &["the end of the run is not recorded"]);
    assert_eq!(shop.events(), [FROZEN, "command", THAWED]);
    assert_eq!(report_of(&shop)["state"], "succeeded");
}

fn the_thaw_does_not_wait_for_a_server_that_hangs() {
    let shop = Shop::new(&["db-0"]);
    shop.freeze_and_thaw();
    let running = shop.start(&mut shop.run("snapshot", &[], UNTIL_GO));
    shop.await_text("events", "command");
    let signal = |signal| shop.server.servers.iter().for_each(|it| it.signal(signal));
    signal(Signal::STOP);
    shop.server.database.file("go", "");
    eventually("the thaw has run", || shop.events().len() == 3);
    signal(Signal::CONT);
    assert_ended(running.finish(), 0, &[]);
    assert_eq!(shop.runs()[0]["state"], "succeeded");
}
