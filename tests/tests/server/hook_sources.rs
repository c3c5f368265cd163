//! The rules for scripts.

use crate::support::*;

fn change(fields: Value) -> Value {
    of_kind("hookSource", fields)
}

#[test]
fn the_checksum_is_of_the_base64_text() {
    let astra = Deployment::start();
    let created = astra
        .post(SOURCES, &with(source("a"), json!({"source": ""})))
        .expect(201);
    let defaults = json!({"private": "false", "preloaded": "false", "sourceMD5Checksum": "d41d8cd98f00b204e9800998ecf8427e"});
    assert_eq!(with(created.body.clone(), defaults), created.body);
    assert_eq!(created.body.get("description"), None);

    let path = at(SOURCES, &created.text_of("id"));
    astra
        .put(
            &path,
            &change(json!({"source": "ZWNobyAiVkhKaGJuTWdVbWxuYUhSeklRPT0iIHwgYmFzZTY0IC1k"})),
        )
        .expect(204);
    assert_eq!(
        astra.read(&path)["sourceMD5Checksum"],
        "b1a4b8b0144c3f6be553b626130ca145"
    );
}

#[test]
fn a_script_must_be_unix_text() {
    let astra = Deployment::start();
    let path = at(SOURCES, &astra.create(SOURCES, &source("a")));
    for script in [&b"sync\r\n"[..], b"a\0b", b"caf\xe9"] {
        let body = with(source("b"), json!({"source": encoded(script)}));
        astra.post(SOURCES, &body).problem(9).naming(&["source"]);
        astra.put(&path, &body).problem(9).naming(&["source"]);
    }
}

#[test]
fn a_private_script_is_never_shown() {
    let astra = Deployment::start();
    let secret = encoded("echo secret\n");
    let created = astra
        .post(
            SOURCES,
            &with(source("a"), json!({"source": secret, "private": "true"})),
        )
        .expect(201);
    let path = at(SOURCES, &created.text_of("id"));
    astra.put(&path, &astra.read(&path)).expect(204);
    for shown in [
        created.body.clone(),
        astra.read(&path),
        astra.items(SOURCES).remove(0),
    ] {
        assert_eq!(
            (shown.get("source"), &shown["sourceMD5Checksum"]),
            (None, &created.body["sourceMD5Checksum"])
        );
    }
    assert_eq!(
        astra.list(SOURCES, &[("include", "name,source")]).items(),
        [json!(["a", null])]
    );
    astra
        .list(SOURCES, &[("filter", "source gt 'A'")])
        .problem(5)
        .naming(&["filter"]);
    astra
        .list(SOURCES, &[("orderBy", "source")])
        .problem(5)
        .naming(&["orderBy"]);
    assert!(!astra.log().contains(&secret));

    astra
        .put(&path, &change(json!({"private": "false"})))
        .problem(10);
    astra
        .put(
            &path,
            &change(json!({"private": "false", "source": encoded("new")})),
        )
        .expect(204);
    assert_eq!(astra.read(&path)["source"], encoded("new"));
    astra
        .put(&path, &change(json!({"private": "true"})))
        .expect(204);
    assert_eq!(astra.read(&path).get("source"), None);
}

#[test]
fn a_preloaded_script_is_read_only() {
    let astra = Deployment::start();
    let preloaded = with(source("a"), json!({"preloaded": "true"}));
    astra
        .post(SOURCES, &preloaded)
        .problem(8)
        .naming(&["preloaded"]);
    astra.import(&with(preloaded, json!({"id": UNUSED})));
    let path = at(SOURCES, UNUSED);
    astra
        .put(&path, &change(json!({"description": "mine"})))
        .problem(11);
    astra.delete(&path).problem(11);
    assert_eq!(astra.read(&path)["preloaded"], "true");
}

#[test]
fn a_script_in_use_cannot_be_deleted() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let (user, other) = (
        astra.create(HOOKS, &hook("freeze", &script, &shop)),
        astra.create(SOURCES, &source("b")),
    );
    assert!(
        astra
            .delete(&at(SOURCES, &script))
            .problem(10)
            .text
            .contains("freeze")
    );

    astra
        .put(
            &at(HOOKS, &user),
            &of_kind("executionHook", json!({"hookSourceID": other})),
        )
        .expect(204);
    astra.delete(&at(SOURCES, &script)).expect(204);
    astra.delete(&at(SOURCES, &other)).problem(10);
    astra.delete(&at(HOOKS, &user)).expect(204);
    astra.delete(&at(SOURCES, &other)).expect(204);
}

#[test]
fn changing_a_script_that_hooks_use_raises_a_warning() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let severities_after = |fields| {
        astra
            .put(&at(SOURCES, &script), &change(fields))
            .expect(204);
        astra.get(&unread_of(&astra.user.id)).column("severity")
    };
    assert!(severities_after(json!({"source": encoded("unused")})).is_empty());
    astra.create(HOOKS, &hook("freeze", &script, &shop));
    assert!(
        severities_after(json!({"source": encoded("unused"), "description": "the same script"}))
            .is_empty()
    );
    assert_eq!(
        severities_after(json!({"source": encoded("used"), "name": "é".repeat(63)})),
        ["warning"]
    );
    assert_eq!(astra.get(NOTIFICATIONS).column("resourceID"), [script]);
}
