//! `--metrics-listen`, the alert rules, and the lines of the log that people alert on.

use std::process::Command;

use astra_tests::isolate;

use crate::hook_runs::{fail_to_thaw, recover, report};
use crate::support::*;

const LISTEN: [&str; 2] = ["--metrics-listen", "127.0.0.1:0"];

pub(crate) fn scrape(server: &Server) -> String {
    let url = server.printed("metrics: ");
    output_of(isolate(&mut Command::new("curl")).args(["--silent", "--fail", &url]))
}

/// The value of the one series with this name whose labels include these.
#[track_caller]
pub(crate) fn figure(metrics: &str, name: &str, labels: &[&str]) -> f64 {
    let has_labels = |line: &&str| labels.iter().all(|label| line.contains(label));
    let lines = metrics
        .lines()
        .filter(|line| line.starts_with(&format!("{name}{{")));
    let [line] = lines.filter(has_labels).collect::<Vec<_>>()[..] else {
        panic!("expected one {name} with {labels:?} in:\n{metrics}")
    };
    line.rsplit(' ').next().unwrap().parse().unwrap()
}

/// A server whose app has an awkward name, two good snapshots and one that owes its thaw.
fn after_a_bad_night() -> (Deployment, String) {
    let astra = Deployment::on(Database::empty(), &LISTEN);
    let named = json!({"name": "the \"shop\" \\ é"});
    let runs = runs_of(&astra.create(APPS, &with(app("shop"), named)));
    for _ in 0..2 {
        let id = astra.create(&runs, &hook_run());
        report(&astra, &runs, &id, json!({"exitStatus": 0}));
    }
    fail_to_thaw(&astra, &runs);
    (astra, runs)
}

#[test]
fn the_figures_about_runs_are_right_on_every_replica_after_a_restart() {
    let (mut astra, runs) = after_a_bad_night();
    recover(&astra, &runs, "failed");
    astra.restart(&LISTEN);
    for metrics in astra.servers.iter().map(scrape) {
        let snapshot = r#"action="snapshot""#;
        let count = |outcome| figure(&metrics, "astra_runs_total", &[snapshot, outcome]);
        assert_eq!(
            ["succeeded", "failed", "abandoned"].map(count),
            [2.0, 1.0, 0.0]
        );
        let last = |of| figure(&metrics, "astra_last_success_timestamp_seconds", &[of]);
        assert!((chrono::Utc::now().timestamp() as f64 - last(snapshot)) < 600.0);
        assert_eq!(last("recover"), 0.0);
        let app = [r#"app="the \"shop\" \\ é""#];
        assert_eq!(figure(&metrics, "astra_thaw_owed", &app), 1.0);
        assert!(figure(&metrics, "astra_frozen_seconds", &app) > 0.0);
    }
    recover(&astra, &runs, "succeeded");
    for metrics in astra.servers.iter().map(scrape) {
        for name in ["astra_thaw_owed", "astra_frozen_seconds"] {
            assert_eq!(figure(&metrics, name, &[]), 0.0);
        }
    }
}

#[test]
fn requests_are_counted_by_operation_whatever_the_log_level() {
    let arguments = [&LISTEN[..], &["--log-level", "error"]].concat();
    let astra = Deployment::on(Database::sqlite(), &arguments);
    for _ in 0..3 {
        astra.get(APPS).expect(200);
    }
    astra.get(&at(APPS, UNUSED)).expect(404);
    astra.request("GET", APPS).anonymous().send().expect(401);
    let metrics = scrape(&astra.servers[0]);
    let count = |labels: [&str; 2]| figure(&metrics, "astra_requests_total", &labels);
    let kinds = [["listApps", "200"], ["getApp", "404"], ["none", "401"]];
    assert_eq!(kinds.map(count), [3.0, 1.0, 1.0]);
    assert!(
        figure(
            &metrics,
            "astra_request_duration_seconds_sum",
            &["listApps"]
        ) > 0.0
    );
}

#[test]
fn the_log_has_each_notification_and_each_requests_user() {
    let (astra, _) = after_a_bad_night();
    astra.post(NOTIFICATIONS, &notification("a\0b")).expect(400);
    astra.create(NOTIFICATIONS, &notification("Posted"));
    let lines_with = |field: &str| {
        let log = astra.log();
        let lines = log
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        Vec::from_iter(lines.filter(|line| !line[field].is_null()))
    };
    eventually("all is logged", || lines_with("response_code").len() == 9);
    for line in lines_with("response_code") {
        assert_eq!(
            (&line["user"], &line["userID"]),
            (&json!("first"), &json!(astra.user.id))
        );
    }
    let notifications = lines_with("notification");
    assert_eq!(notifications.len(), 2);
    let is_alarm = |it: &Value| it["notification"] == "hook.run.owed" && it["level"] == "error";
    assert!(notifications.iter().any(is_alarm), "{notifications:?}");
}

#[test]
#[ignore = "needs promtool"]
fn prometheus_accepts_the_metrics_and_the_rules_fire() {
    let (astra, _) = after_a_bad_night();
    let metrics = scrape(&astra.servers[0]);
    let file = std::fs::File::open(astra.database.file("metrics", &metrics)).unwrap();
    output_of(
        Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(file),
    );

    let folder = astra_tests::root().join("deploy/prometheus");
    output_of(
        Command::new("promtool")
            .args(["test", "rules"])
            .arg(folder.join("rules.test.yaml")),
    );
    let rules = std::fs::read_to_string(folder.join("rules.yaml")).unwrap();
    let words = rules.split(|c: char| c != '_' && !c.is_alphanumeric());
    for name in words.filter(|word| word.starts_with("astra_")) {
        assert!(metrics.contains(&format!("\n{name}{{")), "{name}");
    }
}
