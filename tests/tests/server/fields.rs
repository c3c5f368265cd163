//! The contract's rules for single fields, and what holds for the body of every kind.

use crate::support::*;

/// Two bytes a character, because lengths count characters.
fn text(length: usize) -> Value {
    json!("é".repeat(length))
}

fn criteria(count: usize) -> Value {
    json!(vec![json!({"type": "podName", "value": "a"}); count])
}

/// Each `good` value of `field` is stored as given, and each `bad` one breaks the schema there.
fn check(astra: &Api, collection: &str, body: &Value, field: &str, good: Value, bad: Value) {
    let kind = json!({"type": body["type"], "version": body["version"]});
    let has_put = collection != NOTIFICATIONS;
    let (good, bad) = (good.as_array().unwrap(), bad.as_array().unwrap());
    for (index, value) in good.iter().enumerate() {
        let created = astra
            .post(collection, &with(body.clone(), json!({field: value})))
            .expect(201);
        let path = at(collection, &created.text_of("id"));
        assert_eq!(
            (&created.body[field], &astra.read(&path)[field]),
            (value, value)
        );
        for value in bad.iter().filter(|_| index == 0) {
            let change = |body: &Value| with(body.clone(), json!({field: value}));
            let mut replies = vec![astra.post(collection, &change(body))];
            // A null stands for leaving the field out, which a PUT may do.
            replies.extend((has_put && !value.is_null()).then(|| astra.put(&path, &change(&kind))));
            for reply in replies {
                let reply = reply.problem(8);
                let mut names = reply.body["invalidFields"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(|it| &it["name"]);
                assert!(
                    names.all(|name| name.as_str().unwrap().starts_with(field)),
                    "{field}: {reply}"
                );
            }
        }
        if has_put {
            astra.delete(&path).expect(204);
        }
    }
}

#[test]
fn of_a_hook_source() {
    let astra = Deployment::start();
    let check = |field, good, bad| check(&astra, SOURCES, &source("flush"), field, good, bad);
    let longest = encoded("#".repeat(98_304));
    check(
        "type",
        json!(["application/astra-hookSource"]),
        json!([null, "application/astra-app"]),
    );
    check("version", json!(["1.0"]), json!([null, "1.1", 1.0]));
    check(
        "name",
        json!([text(1), text(63)]),
        json!([null, "", text(64), 7]),
    );
    check("sourceType", json!(["script"]), json!([null, "binary"]));
    check(
        "source",
        json!(["", longest, encoded("é\t\n")]),
        json!([null, "YQ", "YQ==\n", "-_-_", longest + "IyMj"]),
    );
    check("private", json!(["true", "false"]), json!([true, "True"]));
    check("description", json!([text(511)]), json!([text(512)]));
}

#[test]
fn of_a_hook() {
    let astra = Deployment::start();
    let (source, app) = source_and_app(&astra);
    let body = with(hook("freeze", &source, &app), json!({"stage": "post"}));
    let check = |field, good, bad| check(&astra, HOOKS, &body, field, good, bad);
    check(
        "version",
        json!(["1.0", "1.1", "1.2", "1.3"]),
        json!([null, "1.4"]),
    );
    check(
        "name",
        json!([text(1), text(63)]),
        json!([null, "", text(64)]),
    );
    check("hookType", json!(["custom"]), json!([null, "other"]));
    check(
        "action",
        json!(["snapshot", "backup", "restore", "failover"]),
        json!([null, "clone"]),
    );
    check("stage", json!(["pre", "post"]), json!([null, "during"]));
    check("hookSourceID", json!([source]), json!([null, "flush"]));
    check("appID", json!([app]), json!([null, "shop"]));
    let bad = json!([criteria(11), [{"type": "podName"}], [{"value": "a"}], [{"type": "nodeName", "value": "a"}]]);
    check("matchingCriteria", json!([[], criteria(10)]), bad);
    check(
        "arguments",
        json!([vec![text(127); 16], ["", "a", "a"]]),
        json!([vec!["a"; 17], [text(128)], [1], "a"]),
    );
    check("enabled", json!(["false", "true"]), json!([false]));
    check("description", json!([text(511)]), json!([text(512)]));
}

#[test]
fn of_an_app() {
    let astra = Deployment::start();
    let check = |field, good, bad| check(&astra, APPS, &app("shop"), field, good, bad);
    check(
        "version",
        json!(["2.0", "2.1", "2.2"]),
        json!([null, "1.0"]),
    );
    check(
        "name",
        json!([text(1), text(63)]),
        json!([null, "", text(64)]),
    );
    let good = json!([[{"namespace": "a", "labelSelectors": ["x in (y,z)", "!w"]}, {"namespace": "b", "labelSelectors": []}]]);
    check(
        "namespaceScopedResources",
        good,
        json!([null, [], [{}], [{"namespace": "../secrets"}]]),
    );
    check("clusterID", json!([UNUSED]), json!(["production"]));
}

#[test]
fn of_a_notification() {
    let astra = Deployment::start();
    let check = |field, good, bad| {
        check(
            &astra,
            NOTIFICATIONS,
            &notification("Done"),
            field,
            good,
            bad,
        )
    };
    check("version", json!(["1.3"]), json!([null, "1.0"]));
    check(
        "name",
        json!(["hook.run.failed"]),
        json!([null, "Hook.Failed", "hook..failed", "hook failed", "a.b\n"]),
    );
    check(
        "summary",
        json!([text(3), text(79)]),
        json!([null, text(2), text(80)]),
    );
    check(
        "description",
        json!([text(3), text(1023)]),
        json!([null, text(2), text(1024)]),
    );
    let severities = json!([
        "cleared",
        "indeterminate",
        "informational",
        "warning",
        "critical"
    ]);
    check("severity", severities, json!([null, "fatal"]));
    check("resourceID", json!([UNUSED]), json!(["x"]));
    check(
        "source",
        json!(["a", "backup-and-restores"]),
        json!(["", "Astra", "a1", "a".repeat(20)]),
    );
    check(
        "class",
        json!(["system", "user", "security"]),
        json!(["other"]),
    );
    check("correlationID", json!([UNUSED]), json!(["x"]));
    check(
        "additionalResourceIDs",
        json!([[], [UNUSED, NIL]]),
        json!([["x"], UNUSED]),
    );
    check("resourceType", json!(["application/astra-app"]), json!([1]));
}

#[test]
fn every_fault_of_a_body_is_named_by_its_path() {
    let astra = Deployment::start();
    let faults = json!({
        "name": "", "stage": null, "colour": "red", "metadata": {"labels": [{"name": "a"}]},
        "matchingCriteria": [{"type": "podName", "value": "a"}, {"type": "podName", "extra": 1}],
    });
    let mut body = with(hook("freeze", UNUSED, UNUSED), faults);
    body["description"] = Value::Null;
    let nested = [
        "metadata.labels[0].value",
        "matchingCriteria[1].value",
        "matchingCriteria[1].extra",
    ];
    astra
        .post(HOOKS, &body)
        .problem(8)
        .naming(&[&["name", "stage", "colour", "description"][..], &nested].concat());
}

#[test]
fn a_body_must_be_a_json_object() {
    let astra = Deployment::start();
    let post = |body: &[u8]| astra.request("POST", SOURCES).body(body).send();
    let detail = post(b"{\n  \"name\": oops\n}").problem(7).text_of("detail");
    assert!(
        detail.contains("line 2") && detail.contains("column 11"),
        "{detail}"
    );
    for body in [
        &b""[..],
        b"{} {}",
        b"{\"name\": \"caf\xe9\"}",
        b"{\"name\": \"\\ud800\"}",
    ] {
        post(body).problem(7);
    }
    for body in [
        &b"[]"[..],
        b"null",
        br#"["application/astra-hookSource", "1.0", "flush", "script", ""]"#,
    ] {
        post(body).problem(8);
    }
}

#[test]
fn the_server_keeps_the_metadata_and_takes_only_labels() {
    let astra = Deployment::start();
    let (editor, labels) = (
        astra.colleague("editor", "member"),
        json!([{"name": "team", "value": "storage"}]),
    );
    let long_ago = "2001-01-01T00:00:00Z";
    let claimed = json!({"metadata": {
        "labels": labels, "createdBy": UNUSED, "modifiedBy": UNUSED,
        "creationTimestamp": long_ago, "modificationTimestamp": long_ago,
    }});
    let (script, shop) = source_and_app(&astra);
    let bodies = [
        (SOURCES, source("a")),
        (APPS, app("a")),
        (HOOKS, hook("a", &script, &shop)),
    ];
    for (collection, body) in bodies {
        let created = astra
            .post(collection, &with(body.clone(), claimed.clone()))
            .expect(201);
        let (id, made) = (
            created.text_of("id"),
            &created.body["metadata"]["creationTimestamp"],
        );
        let path = at(collection, &id);
        assert_eq!(id.parse::<uuid::Uuid>().unwrap().get_version_num(), 4);
        assert!(
            astra
                .servers
                .iter()
                .any(|it| created.header("location") == it.url.clone() + &astra.full_path(&path))
        );
        let age = chrono::Utc::now()
            - made
                .as_str()
                .unwrap()
                .parse::<chrono::DateTime<chrono::Utc>>()
                .unwrap();
        assert!(age.num_minutes().abs() < 5);
        let expected = json!({"labels": labels, "createdBy": astra.user.id, "creationTimestamp": made, "modificationTimestamp": made});
        assert_eq!(created.body["metadata"], expected);
        assert_eq!(astra.read(&path), created.body);

        let put = |fields: Value| {
            editor
                .put(
                    &path,
                    &with(
                        json!({"type": body["type"], "version": body["version"]}),
                        fields,
                    ),
                )
                .expect(204);
            astra.read(&path)["metadata"].take()
        };
        let updated = put(
            json!({"name": "b", "metadata": {"createdBy": UNUSED, "creationTimestamp": long_ago}}),
        );
        let changed = &updated["modificationTimestamp"];
        assert!(changed.as_str() > made.as_str());
        assert_eq!(
            updated,
            with(
                expected,
                json!({"modifiedBy": editor.user.id, "modificationTimestamp": changed})
            )
        );
        assert_eq!(
            put(json!({"metadata": {"labels": []}}))["labels"],
            json!([])
        );
    }
}

#[test]
fn names_are_unique_within_a_kind_and_an_account() {
    let astra = Deployment::start();
    for api in [&*astra, &astra.stranger()] {
        let (script, shop) = source_and_app(api);
        for (collection, body) in [
            (SOURCES, source("a")),
            (APPS, app("a")),
            (HOOKS, hook("a", &script, &shop)),
        ] {
            let first = at(collection, &api.create(collection, &body));
            api.post(collection, &body).problem(10).naming(&["name"]);
            let second = at(
                collection,
                &api.create(collection, &with(body.clone(), json!({"name": "A"}))),
            );
            api.put(&second, &body).problem(10).naming(&["name"]);
            api.put(&first, &body).expect(204);
            api.delete(&first).expect(204);
            api.get(&first).problem(1);
            api.put(&second, &body).expect(204);
        }
    }
}

#[test]
fn the_body_of_a_get_can_be_put_back() {
    let astra = Deployment::with_pods(&[pod(
        "shop",
        "db-0",
        json!({"tier": "db"}),
        &[("db", "postgres")],
    )]);
    let stock = Stock::new(&astra);
    for (path, computed, fixed) in [
        (
            at(SOURCES, &stock.source),
            json!({"sourceMD5Checksum": "0".repeat(32)}),
            ("preloaded", "true"),
        ),
        (
            at(HOOKS, &stock.hook),
            json!({"matchingImages": ["x"]}),
            ("hookType", "netapp"),
        ),
        (
            at(&hooks_of(&stock.app), &stock.hook),
            json!({"matchingContainers": []}),
            ("hookType", "netapp"),
        ),
        (
            at(APPS, &stock.app),
            json!({"namespaces": ["x"], "clusterName": "x"}),
            ("id", NIL),
        ),
    ] {
        let before = astra.read(&path);
        astra
            .put(&path, &with(before.clone(), computed))
            .expect(204);
        for (field, value) in [fixed, ("id", UNUSED)] {
            astra
                .put(&path, &with(before.clone(), json!({field: value})))
                .problem(10)
                .naming(&[field]);
        }
        assert_eq!(
            with(astra.read(&path), json!({"metadata": before["metadata"]})),
            before
        );
    }
}
