//! The rules for apps.

use crate::support::*;

#[test]
fn responses_add_the_derived_fields() {
    let astra = Deployment::on(Database::empty(), &["--cluster-name", "production"]);
    let scopes = scoped(json!([{"namespace": "a"}, {"namespace": "b"}, {"namespace": "a"}]));
    let created = astra.post(APPS, &with(app("shop"), scopes)).expect(201);
    let derived = json!({
        "namespaces": ["a", "b"], "clusterName": "production", "clusterID": NIL, "state": "ready",
        "links": [], "stateDetails": [], "protectionState": "none", "protectionStateDetails": [],
    });
    assert_eq!(
        created.body["namespaceScopedResources"][0],
        json!({"namespace": "a", "labelSelectors": []})
    );
    assert_eq!(with(created.body.clone(), derived), created.body);
    assert_eq!(
        astra
            .list(APPS, &[("filter", "clusterName eq 'production'")])
            .column("name"),
        ["shop"]
    );

    let path = at(APPS, &created.text_of("id"));
    astra
        .put(&path, &of_kind("app", scoped(json!([{"namespace": "c"}]))))
        .expect(204);
    assert_eq!(astra.read(&path)["namespaces"], json!(["c"]));
}

#[test]
fn selectors_are_checked_on_write() {
    let astra = Deployment::start();
    let path = at(APPS, &astra.create(APPS, &app("shop")));
    let body = with(
        app("blog"),
        scoped(json!([{"namespace": "a", "labelSelectors": ["a in", "a=b", "a: b"]}])),
    );
    let faults = [
        "namespaceScopedResources[0].labelSelectors[0]",
        "namespaceScopedResources[0].labelSelectors[2]",
    ];
    astra.post(APPS, &body).problem(9).naming(&faults);
    astra.put(&path, &body).problem(9).naming(&faults);
}

#[test]
fn deleting_an_app_deletes_its_hooks_and_says_so() {
    let astra = Deployment::start();
    let ((script, shop), blog) = (source_and_app(&astra), astra.create(APPS, &app("blog")));
    astra
        .delete(&at(APPS, &astra.create(APPS, &app("bare"))))
        .expect(204);
    assert!(astra.items(NOTIFICATIONS).is_empty());

    // More names than a notification's description can hold.
    for n in 0..20 {
        astra.create(HOOKS, &hook(&format!("{n:é>63}"), &script, &shop));
    }
    astra.create(HOOKS, &hook("kept", &script, &blog));
    astra.delete(&at(APPS, &shop)).expect(204);
    assert_eq!(astra.get(HOOKS).column("name"), ["kept"]);
    assert_eq!(
        astra.get(NOTIFICATIONS).column("severity"),
        ["informational"]
    );
    astra.get(&hooks_of(&shop)).problem(2);
}
