//! Overrides, which switch a `netapp` hook off or on for one app.

use crate::support::*;

/// Two apps that share one `netapp` hook.
struct Shared {
    astra: Deployment,
    script: String,
    shop: String,
    blog: String,
    hook: String,
}

fn shared() -> Shared {
    let astra = Deployment::start();
    let ((script, shop), blog) = (source_and_app(&astra), astra.create(APPS, &app("blog")));
    let hook = provided_hook(&astra, "provided", &script);
    Shared {
        astra,
        script,
        shop,
        blog,
        hook,
    }
}

fn switch(enabled: &str) -> Value {
    of_kind("executionHookOverride", json!({"enabled": enabled}))
}

#[test]
fn the_hook_shows_its_override_under_that_app_alone() {
    let Shared {
        astra,
        script,
        shop,
        blog,
        hook: id,
    } = &shared();
    // Text that looks like the field must stay as it is.
    let decoy = r#""enabled":"true","enabled":"false" \"enabled":"true""#;
    let fields = json!({"id": id, "description": decoy, "arguments": [decoy]});
    astra.import(&with(netapp_hook("provided", script), fields.clone()));
    astra.create(HOOKS, &hook("own", script, shop));
    let path = at(&hooks_of(shop), id);
    let original = astra.get(&path);

    let created = astra
        .post(&overrides_of(shop), &hook_override(id, false))
        .expect(201);
    assert_eq!(created.text_of("appID"), *shop);
    let switched = astra.get(&path);
    assert_eq!(
        switched.body,
        with(original.body.clone(), json!({"enabled": "false"}))
    );
    assert_eq!(astra.items(&hooks_of(shop))[0], switched.body);
    let cached = |tag: String| {
        astra
            .request("GET", &path)
            .header("if-none-match", &tag)
            .send()
    };
    cached(original.header("etag")).expect(200);
    cached(switched.header("etag")).expect(304);
    for (query, names) in [
        (("filter", "enabled eq 'false'"), &["provided"][..]),
        (("filter", "enabled eq 'true'"), &["own"]),
        (("filter", "name eq 'provided',enabled eq 'true'"), &[]),
        (("orderBy", "enabled desc"), &["own", "provided"]),
    ] {
        let list = astra.list(&hooks_of(shop), &[query, ("count", "true")]);
        assert_eq!(list.column("name"), names, "{query:?}");
        assert_eq!(list.body["metadata"]["count"], names.len());
    }
    assert_eq!(astra.read(&at(HOOKS, id)), original.body);
    assert_eq!(astra.read(&at(&hooks_of(blog), id)), original.body);

    // An override also switches on a hook that is off.
    let off = with(fields, json!({"enabled": "false"}));
    astra.import(&with(netapp_hook("provided", script), off));
    let override_path = at(&overrides_of(shop), &created.text_of("id"));
    astra.put(&override_path, &switch("true")).expect(204);
    assert_eq!(astra.read(&path)["enabled"], "true");
    assert_eq!(astra.read(&path)["description"], decoy);
    astra.delete(&override_path).expect(204);
    assert_eq!(astra.read(&path)["enabled"], "false");
}

#[test]
fn an_app_has_one_override_for_each_netapp_hook() {
    let Shared {
        astra,
        script,
        shop,
        blog,
        hook: id,
    } = &shared();
    let custom = astra.create(HOOKS, &hook("own", script, shop));
    let post = |body: &Value| astra.post(&overrides_of(shop), body);
    for other in [&custom, UNUSED] {
        post(&hook_override(other, false))
            .problem(9)
            .naming(&["executionHookID"]);
    }
    post(&switch("false"))
        .problem(8)
        .naming(&["executionHookID"]);
    post(&with(hook_override(id, false), json!({"enabled": null})))
        .problem(8)
        .naming(&["enabled"]);
    post(&with(hook_override(id, false), json!({"appID": blog})))
        .problem(10)
        .naming(&["appID"]);

    let mut statuses = at_once(6, |_| post(&hook_override(id, false)).status);
    statuses.sort();
    assert_eq!(statuses, [201, 409, 409, 409, 409, 409]);
    astra.create(&overrides_of(blog), &hook_override(id, true));
    assert_eq!(astra.get(&overrides_of(shop)).column("enabled"), ["false"]);
}

#[test]
fn a_put_cannot_move_an_override() {
    let Shared {
        astra,
        script,
        shop,
        blog,
        hook,
    } = &shared();
    let id = astra.create(&overrides_of(shop), &hook_override(hook, false));
    let path = at(&overrides_of(shop), &id);
    astra.put(&path, &astra.read(&path)).expect(204);
    let other = provided_hook(astra, "other", script);
    for (field, value) in [("executionHookID", &other), ("appID", blog), ("id", blog)] {
        let body = with(switch("true"), json!({field: value}));
        astra.put(&path, &body).problem(10).naming(&[field]);
    }
    let elsewhere = at(&overrides_of(blog), &id);
    astra.get(&elsewhere).problem(1);
    astra.put(&elsewhere, &switch("true")).problem(1);
    astra.delete(&elsewhere).problem(1);
    assert_eq!(astra.read(&path)["enabled"], "false");
}

#[test]
fn an_override_goes_with_its_app_or_when_its_hook_becomes_custom() {
    let Shared {
        astra,
        script,
        shop,
        blog,
        hook: id,
    } = &shared();
    for app in [shop, blog] {
        astra.create(&overrides_of(app), &hook_override(id, false));
    }
    astra.delete(&at(APPS, shop)).expect(204);
    astra.import(&with(app("shop"), json!({"id": shop})));
    assert!(astra.items(&overrides_of(shop)).is_empty());
    assert_eq!(astra.items(&overrides_of(blog)).len(), 1);

    astra.import(&with(hook("provided", script, blog), json!({"id": id})));
    assert!(astra.items(&overrides_of(blog)).is_empty());
    assert_eq!(astra.get(&hooks_of(blog)).column("enabled"), ["true"]);
}
