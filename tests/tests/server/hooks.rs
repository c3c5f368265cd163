//! The rules for execution hooks, in the account's collection and in an app's.

use crate::support::*;

fn change(fields: Value) -> Value {
    of_kind("executionHook", fields)
}

#[test]
fn a_put_changes_only_what_it_names() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let plain = astra.post(HOOKS, &hook("plain", &script, &shop)).body;
    assert_eq!(
        (
            &plain["enabled"],
            &plain["matchingCriteria"],
            plain.get("arguments")
        ),
        (&json!("true"), &json!([]), None)
    );

    let options = json!({
        "enabled": "false", "arguments": ["a"], "description": "d", "matchingCriteria": [{"type": "podName", "value": "db"}],
    });
    let mut expected = astra
        .post(HOOKS, &with(hook("full", &script, &shop), options))
        .expect(201)
        .body;
    let path = at(HOOKS, expected["id"].as_str().unwrap());
    for (fields, outcome) in [
        (
            json!({"arguments": ["b", "b"]}),
            json!({"arguments": ["b", "b"]}),
        ),
        (json!({"arguments": []}), json!({"arguments": null})),
        (json!({"description": ""}), json!({"description": null})),
        (
            json!({"matchingCriteria": []}),
            json!({"matchingCriteria": []}),
        ),
        (json!({"version": "1.1"}), json!({"version": "1.1"})),
    ] {
        astra.put(&path, &change(fields)).expect(204);
        let stored = astra.read(&path);
        expected = with(
            with(expected, outcome),
            json!({"metadata": stored["metadata"]}),
        );
        assert_eq!(stored, expected);
    }
}

#[test]
fn restore_and_failover_take_only_post() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    for action in ["restore", "failover"] {
        let body = hook(action, &script, &shop);
        astra
            .post(HOOKS, &with(body.clone(), json!({"action": action})))
            .problem(9)
            .naming(&["stage"]);
        let path = at(HOOKS, &astra.create(HOOKS, &body));
        astra
            .put(&path, &change(json!({"action": action})))
            .problem(9);
        astra
            .put(&path, &change(json!({"action": action, "stage": "post"})))
            .expect(204);
        astra
            .put(&path, &change(json!({"stage": "pre"})))
            .problem(9)
            .naming(&["stage"]);
    }
}

#[test]
fn every_broken_rule_is_named() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let path = at(HOOKS, &astra.create(HOOKS, &hook("valid", &script, &shop)));
    let criteria =
        [r"\Q(\E", "(", "a(?=b)"].map(|value| json!({"type": "podName", "value": value}));
    let faults = [
        "stage",
        "hookSourceID",
        "appID",
        "matchingCriteria[1].value",
        "matchingCriteria[2].value",
    ];
    // Unknown, another account's, and of the wrong kind.
    for (script, shop) in [
        (UNUSED.into(), UNUSED.into()),
        source_and_app(&astra.stranger()),
        (shop, script),
    ] {
        let body = with(
            hook("broken", &script, &shop),
            json!({"action": "restore", "matchingCriteria": criteria}),
        );
        astra.post(HOOKS, &body).problem(9).naming(&faults);
        astra.put(&path, &body).problem(9).naming(&faults);
    }
}

#[test]
fn an_apps_collection_holds_its_own_hooks() {
    let astra = Deployment::start();
    let ((script, shop), blog) = (source_and_app(&astra), astra.create(APPS, &app("blog")));
    let created = astra
        .post(&hooks_of(&shop), &hook("ours", &script, &shop))
        .expect(201);
    let id = created.text_of("id");
    assert!(
        created
            .header("location")
            .ends_with(&format!("/executionHooks/{id}"))
    );
    astra.create(HOOKS, &hook("theirs", &script, &blog));
    assert_eq!(astra.get(&hooks_of(&shop)).column("name"), ["ours"]);
    assert_eq!(astra.get(HOOKS).column("name"), ["ours", "theirs"]);

    let elsewhere = at(&hooks_of(&blog), &id);
    astra.get(&elsewhere).problem(1);
    astra.put(&elsewhere, &change(json!({}))).problem(1);
    astra.delete(&elsewhere).problem(1);
    astra
        .post(&hooks_of(&blog), &hook("ours", &script, &blog))
        .problem(10)
        .naming(&["name"]);
    astra
        .post(&hooks_of(&blog), &hook("other", &script, &shop))
        .problem(10)
        .naming(&["appID"]);
    astra
        .put(&at(&hooks_of(&shop), &id), &change(json!({"appID": blog})))
        .problem(10)
        .naming(&["appID"]);

    astra
        .put(&at(HOOKS, &id), &change(json!({"appID": blog})))
        .expect(204);
    assert_eq!(
        astra.get(&hooks_of(&blog)).column("name"),
        ["ours", "theirs"]
    );
    assert!(astra.items(&hooks_of(&shop)).is_empty());
}

#[test]
fn a_netapp_hook_is_read_only_and_belongs_to_every_app() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    astra.import(&with(
        netapp_hook("provided", &script),
        json!({"id": UNUSED}),
    ));
    for collection in [
        HOOKS,
        &hooks_of(&shop),
        &hooks_of(&astra.create(APPS, &app("blog"))),
    ] {
        let path = at(collection, UNUSED);
        assert_eq!(astra.get(collection).column("name"), ["provided"]);
        assert_eq!(astra.read(&path).get("appID"), None);
        astra
            .post(collection, &netapp_hook("mine", &script))
            .problem(11);
        astra
            .put(&path, &change(json!({"enabled": "false"})))
            .problem(11);
        astra.delete(&path).problem(11);
    }
    astra
        .post(
            HOOKS,
            &with(hook("mine", &script, &shop), json!({"hookType": "netapp"})),
        )
        .problem(11);
    astra.delete(&at(APPS, &shop)).expect(204);
    astra.delete(&at(SOURCES, &script)).problem(10);
}
