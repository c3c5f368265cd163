//! Hook runs and their leases. On PostgreSQL, requests go to two replicas in turn.

use crate::support::*;

/// A server with an app, and the path of that app's runs.
fn start() -> (Deployment, String) {
    let astra = Deployment::start();
    let runs = runs_of(&astra.create(APPS, &app("shop")));
    (astra, runs)
}

pub(crate) fn step(stage: &str, pod: &str, outcome: &str) -> Value {
    json!({
        "executionHookID": if stage == "pre" { NIL } else { UNUSED },
        "hookName": if stage == "pre" { "freeze" } else { "thaw" },
        "hookSourceID": NIL, "stage": stage, "outcome": outcome,
        "namespaceName": "shop", "podName": pod, "containerName": "main",
    })
}

#[track_caller]
pub(crate) fn report(api: &Api, runs: &str, id: &str, fields: Value) {
    api.put(&at(runs, id), &of_kind("hookRun", fields))
        .expect(204);
}

/// Reports these fields for the last time, and waits until the lease has lapsed.
fn abandon(api: &Api, runs: &str, id: &str, fields: Value) {
    report(api, runs, id, with(fields, json!({"leaseSeconds": 1})));
    eventually("the lease lapses", || {
        api.read(&at(runs, id))["state"] == "abandoned"
    });
}

fn frozen() -> Value {
    json!({"steps": [step("pre", "db-0", "succeeded"), step("post", "db-0", "pending")]})
}

fn within(parent: &str) -> Value {
    with(hook_run(), json!({"parentRunID": parent}))
}

#[test]
fn of_many_runs_at_once_one_gets_the_lease_until_it_ends() {
    let (astra, runs) = start();
    let other_app = runs_of(&astra.create(APPS, &app("blog")));
    for status in [0, 3] {
        let replies = at_once(12, |_| astra.post(&runs, &hook_run()));
        let (won, lost): (Vec<_>, Vec<_>) = replies.into_iter().partition(|it| it.status == 201);
        assert_eq!(won.len(), 1);
        let id = won[0].text_of("id");
        for reply in lost {
            assert!(reply.problem(10).text_of("detail").contains(&id));
        }
        astra.get(&at(&other_app, &id)).problem(1);
        report(&astra, &runs, &id, json!({"exitStatus": status}));
        let again = of_kind("hookRun", json!({"exitStatus": 0}));
        astra.put(&at(&runs, &id), &again).problem(10);
    }
    assert_eq!(astra.get(&runs).column("state"), ["succeeded", "failed"]);
    assert_eq!(astra.get(&runs).column("userName"), ["first"; 2]);

    astra.create(&runs, &hook_run());
    astra.create(&other_app, &hook_run());
}

#[test]
fn nested_runs_share_the_lease_and_take_turns_among_themselves() {
    let (astra, runs) = start();
    let outer = astra.create(&runs, &hook_run());
    let inner = astra.create(&runs, &within(&outer));
    astra.post(&runs, &within(&outer)).problem(10);
    let innermost = astra.create(&runs, &within(&inner));
    for id in [&outer, &inner] {
        report(&astra, &runs, id, json!({"exitStatus": 0}));
    }
    // The lease lasts as long as any of them, and a run that has ended can no longer be joined.
    astra.post(&runs, &hook_run()).problem(10);
    astra.post(&runs, &within(&outer)).problem(10);
    report(&astra, &runs, &innermost, json!({"exitStatus": 0}));
    let alone = astra.post(&runs, &within(&outer)).expect(201);
    assert!(alone.body["parentRunID"].is_null());
}

#[test]
fn a_lapse_raises_one_notification_and_one_run_takes_over_what_is_owed() {
    let (astra, runs) = start();
    let idle = astra.create(&runs, &hook_run());
    abandon(
        &astra,
        &runs,
        &idle,
        json!({"steps": [step("post", "db-0", "succeeded")]}),
    );
    assert!(astra.items(NOTIFICATIONS).is_empty());

    let killed = astra.create(&runs, &hook_run());
    let outcomes = [
        "pending",
        "running",
        "notStarted",
        "succeeded",
        "failed",
        "skipped",
    ];
    let mut steps = outcomes.map(|it| step("post", it, it)).to_vec();
    steps.push(step("pre", "pre", "pending"));
    abandon(&astra, &runs, &killed, json!({"steps": steps}));
    let owing = astra.list(&runs, &[("filter", "postHooksOwed eq 'true'")]);
    assert_eq!(owing.column("id"), [killed.as_str()]);

    let replies = at_once(8, |_| astra.post(&runs, &hook_run()));
    let next = replies.iter().find(|it| it.status == 201).unwrap();
    let owed = |pod| with(step("post", pod, "pending"), json!({"owedByRunID": killed}));
    let owed = json!(["pending", "running", "notStarted", "failed"].map(owed));
    assert_eq!(next.body["steps"], owed);
    let killed = astra.read(&at(&runs, &killed));
    assert_eq!(
        json!([
            killed["takenOverByRunID"],
            killed["thawedByRunID"],
            killed["postHooksOwed"]
        ]),
        json!([next.body["id"], next.body["id"], "false"])
    );
    let notifications = astra.get(NOTIFICATIONS);
    assert_eq!(notifications.column("severity"), ["critical"]);
    assert_eq!(notifications.items()[0]["resourceID"], killed["id"]);

    // If that run is killed too, the thaw is owed again, but not twice.
    let mut steps = owed.as_array().unwrap().clone();
    steps.push(step("post", "pending", "pending"));
    abandon(&astra, &runs, &next.text_of("id"), json!({"steps": steps}));
    assert_eq!(
        astra.post(&runs, &hook_run()).expect(201).body["steps"],
        owed
    );
}

/// Each notification's severity and name.
fn told(api: &Api) -> Vec<String> {
    let line = |it: &Value| format!("{} {}", it["severity"], it["name"]).replace('"', "");
    api.items(NOTIFICATIONS).iter().map(line).collect()
}

pub(crate) fn recovery() -> Value {
    of_kind("hookRun", json!({}))
}

/// Runs a snapshot whose thaw fails.
pub(crate) fn fail_to_thaw(api: &Api, runs: &str) -> String {
    let steps = [
        step("pre", "db-0", "succeeded"),
        step("post", "db-0", "failed"),
    ];
    let id = api.create(runs, &hook_run());
    report(api, runs, &id, json!({"steps": steps, "exitStatus": 1}));
    id
}

/// Runs a recovery in which every owed step has this outcome.
pub(crate) fn recover(api: &Api, runs: &str, outcome: &str) -> Value {
    let run = api.post(runs, &recovery()).expect(201);
    let steps = run.body["steps"].as_array().unwrap().iter();
    let steps: Vec<_> = steps
        .map(|it| with(it.clone(), json!({"outcome": outcome})))
        .collect();
    let status = u8::from(outcome == "failed");
    report(
        api,
        runs,
        &run.text_of("id"),
        json!({"steps": steps, "exitStatus": status}),
    );
    api.read(&at(runs, &run.text_of("id")))
}

#[test]
fn a_thaw_that_failed_is_owed_under_one_alarm_until_it_succeeds() {
    let (astra, runs) = start();
    let failed = fail_to_thaw(&astra, &runs);
    let since = astra.read(&at(&runs, &failed))["frozenSinceTimestamp"].take();
    assert!(since.is_string());
    // Recoveries do not push the run that they recover out of the history.
    for _ in 0..101 {
        let run = recover(&astra, &runs, "failed");
        assert_eq!(
            (&run["postHooksOwed"], &run["frozenSinceTimestamp"]),
            (&json!("true"), &since)
        );
    }
    assert_eq!(astra.get(&runs).column("id")[0], failed);
    assert_eq!(astra.items(&runs).len(), 101);
    assert_eq!(told(&astra), ["critical hook.run.owed"]);

    let run = recover(&astra, &runs, "succeeded");
    assert!(run["postHooksOwed"] == "false" && run["frozenSinceTimestamp"].is_null());
    assert_eq!(
        told(&astra),
        ["critical hook.run.owed", "cleared hook.run.cleared"]
    );
    assert_eq!(
        astra.get(NOTIFICATIONS).column("resourceID"),
        [failed.as_str(); 2]
    );
}

#[test]
fn whoever_takes_a_post_hook_away_is_named() {
    let astra = Deployment::start();
    let (script, app) = source_and_app(&astra);
    let colleague = astra.colleague("night owl", "member");
    let off = of_kind("executionHook", json!({"enabled": "false"}));
    for stage in ["pre", "post"] {
        let staged = json!({"stage": stage});
        let path = at(
            HOOKS,
            &astra.create(HOOKS, &with(hook("own", &script, &app), staged.clone())),
        );
        let moved = of_kind("executionHook", json!({"action": "backup"}));
        for change in [&moved, &off, &off] {
            colleague.put(&path, change).expect(204);
        }
        colleague.delete(&path).expect(204);

        let id = uuid::Uuid::new_v4().to_string();
        astra.import(&with(
            with(netapp_hook(stage, &script), staged),
            json!({"id": id}),
        ));
        colleague.create(&overrides_of(&app), &hook_override(&id, false));
    }
    let kinds = ["moved", "disabled", "deleted", "disabled"];
    assert_eq!(
        told(&astra),
        kinds.map(|it| format!("warning hook.post.{it}"))
    );
    for text in astra.get(NOTIFICATIONS).column("description") {
        assert!(text.starts_with("The user \"night owl\""), "{text}");
    }
}

#[test]
fn a_late_report_takes_the_lease_back_only_if_nobody_came_between() {
    let (astra, runs) = start();
    let late = astra.create(&runs, &hook_run());
    abandon(&astra, &runs, &late, frozen());
    report(&astra, &runs, &late, json!({"leaseSeconds": 45}));
    astra.post(&runs, &hook_run()).problem(10);

    // Its command had ended, so the takeover does it no harm.
    abandon(&astra, &runs, &late, json!({"commandStatus": 0}));
    let next = astra.create(&runs, &hook_run());
    report(&astra, &runs, &late, json!({}));
    let field = |id: &str, name: &str| astra.read(&at(&runs, id))[name].take();
    assert_eq!(field(&late, "state"), "abandoned");
    assert!(field(&late, "thawedByRunID").is_null() && field(&next, "thawedByRunID").is_null());

    // Its own thaw, though, spoils the run that has the app now.
    report(
        &astra,
        &runs,
        &late,
        json!({"steps": [step("post", "db-0", "running")]}),
    );
    assert_eq!(field(&next, "thawedByRunID"), json!(late));
}

#[test]
fn a_lease_that_expired_while_the_server_was_away_can_still_be_renewed() {
    let (mut astra, runs) = start();
    let id = astra.create(&runs, &hook_run());
    report(
        &astra,
        &runs,
        &id,
        with(frozen(), json!({"leaseSeconds": 2})),
    );
    astra.restart(&[]);
    std::thread::sleep(std::time::Duration::from_secs(4));
    astra.post(&runs, &hook_run()).problem(10);
    report(&astra, &runs, &id, json!({"leaseSeconds": 45}));
    assert!(astra.items(NOTIFICATIONS).is_empty());
}

#[test]
fn an_app_keeps_its_newest_100_runs_and_any_that_is_still_going() {
    let (astra, runs) = start();
    let other_app = runs_of(&astra.create(APPS, &app("blog")));
    let other = astra.create(&other_app, &hook_run());
    report(&astra, &other_app, &other, json!({"exitStatus": 0}));
    let outer = astra.create(&runs, &hook_run());
    let mut kept = vec![outer.clone()];
    for n in 0..103 {
        report(&astra, &runs, &outer, json!({}));
        let id = astra.create(&runs, &within(&outer));
        report(&astra, &runs, &id, json!({"exitStatus": 0}));
        kept.extend((n >= 3).then_some(id));
    }
    assert_eq!(astra.get(&runs).column("id"), kept);
    assert_eq!(astra.get(&other_app).column("id"), [other]);
}

#[test]
fn a_get_can_be_sent_back_but_the_servers_fields_cannot_be_forged() {
    let (astra, runs) = start();
    let path = at(&runs, &astra.create(&runs, &hook_run()));
    let forged = json!({"state": "succeeded", "userName": "other", "takenOverByRunID": UNUSED});
    astra
        .put(&path, &with(astra.read(&path), forged))
        .expect(204);
    let run = astra.read(&path);
    assert_eq!(
        json!([run["state"], run["userName"], run["takenOverByRunID"]]),
        json!(["running", "first", null])
    );
    let longer = of_kind("hookRun", json!({"leaseSeconds": 46}));
    astra
        .put(&path, &longer)
        .problem(8)
        .naming(&["leaseSeconds"]);
}
