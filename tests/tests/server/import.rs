//! `astra-server import`.

use crate::support::*;

const APP: &str = "7d1f0c52-6a3e-5b94-9c08-2e5a7f4b1d63";

fn refusal(astra: &Deployment, content: impl AsRef<[u8]>) -> String {
    refusal_of(&mut astra.database.import_command(&astra.user.account, content))
}

fn import(astra: &Deployment, account: &str, content: impl AsRef<[u8]>) -> Value {
    serde_json::from_str(&output_of(
        &mut astra.database.import_command(account, content),
    ))
    .unwrap()
}

#[test]
fn kinds_come_in_any_order_and_keep_their_ids_and_metadata() {
    let astra = Deployment::start();
    let metadata = json!({
        "labels": [{"name": "a", "value": "b"}], "createdBy": UNUSED, "modifiedBy": APP,
        "creationTimestamp": "2022-10-06T20:58:16.305662Z", "modificationTimestamp": "2023-01-02T03:04:05.000000Z",
    });
    let granted = json!({
        "id": UNUSED, "metadata": metadata, "allocation": "a", "product": "p", "productVersion": "1",
        "entitlementConsumption": "3", "sourceLicense": APP, "sourceSubscription": APP,
        "validFromTimestamp": "2024-01-01T00:00:00.000000Z", "validUntilTimestamp": "2030-01-01T00:00:00.000000Z",
    });
    let (granted, script) = (
        with(entitlement("clusters"), granted),
        "0b7e3f19-c2d4-4a86-b5f1-93e8d6a04c27",
    );
    let file = json!([
        hook("freeze", script, APP),
        granted,
        with(app("shop"), json!({"id": APP})),
        with(source("flush"), json!({"id": script})),
    ]);
    assert_eq!(
        import(&astra, &astra.user.account, file.to_string()),
        json!({"created": 4, "replaced": 0})
    );
    assert_eq!(astra.read(&at(ENTITLEMENTS, UNUSED)), granted);
    assert_eq!(astra.items(&hooks_of(APP))[0]["metadata"]["createdBy"], NIL);
    for method in ["PUT", "DELETE"] {
        astra
            .request(method, &at(ENTITLEMENTS, UNUSED))
            .json(&granted)
            .send()
            .expect(405);
    }
    astra.post(ENTITLEMENTS, &granted).expect(405);

    let renamed = json!([
        with(source("renamed"), json!({"id": script})),
        with(app("blog"), json!({"id": APP}))
    ]);
    assert_eq!(
        import(&astra, &astra.user.account, renamed.to_string()),
        json!({"created": 0, "replaced": 2})
    );
    assert_eq!(astra.get(SOURCES).column("name"), ["renamed"]);
    assert_eq!(astra.get(&hooks_of(APP)).column("name"), ["freeze"]);
}

#[test]
fn saved_lists_move_to_another_account() {
    let astra = Deployment::start();
    Stock::new(&astra);
    let (stranger, before) = (astra.stranger(), everything(&astra));
    for collection in [SOURCES, APPS, HOOKS, ENTITLEMENTS] {
        import(&astra, &stranger.user.account, astra.get(collection).text);
        assert_eq!(everything(&stranger)[collection], before[collection]);
    }
    stranger
        .delete(&at(APPS, &stranger.get(APPS).column("id")[0]))
        .expect(204);
    assert_eq!(everything(&astra), before);
}

#[test]
fn a_file_is_read_however_it_was_saved() {
    let astra = Deployment::start();
    let yaml = format!(
        "# A comment\n- type: application/astra-hookSource\n  version: '1.0'\n  id: {UNUSED}\n  name: café\n  \
         sourceType: script\n  source: c3luYwo=\n  description: |\n    one\n    two\n"
    );
    let json = format!(
        "{:#}\n",
        with(
            source("café"),
            json!({"id": UNUSED, "description": "one\ntwo\n"})
        )
    );
    for content in [&yaml, &json]
        .into_iter()
        .flat_map(|text| encodings(text))
        .chain([yaml.clone().into()])
    {
        import(&astra, &astra.user.account, content);
        let stored = astra.read(&at(SOURCES, UNUSED));
        assert_eq!(
            [&stored["name"], &stored["description"]],
            ["café", "one\ntwo\n"]
        );
        astra.delete(&at(SOURCES, UNUSED)).expect(204);
    }
}

#[test]
fn fields_that_are_not_stored_get_a_warning() {
    let astra = Deployment::start();
    let file = with(app("shop"), json!({"protectionState": "partial"})).to_string();
    let output = astra
        .database
        .import_command(&astra.user.account, file)
        .output()
        .unwrap();
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("protectionState"),
        "{output:?}"
    );
    assert_eq!(astra.get(APPS).column("name"), ["shop"]);
}

#[test]
fn a_bad_file_has_its_fault_named_and_changes_nothing() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    let before = everything(&astra);
    let valid_hook = hook("bad", &stock.source, &stock.app);
    for (item, cause) in [
        (
            with(source("bad"), json!({"sourceType": null})),
            "sourceType",
        ),
        (
            with(source("bad"), json!({"source": encoded("a\r\n")})),
            "carriage return",
        ),
        (with(source("bad"), json!({"id": "no-uuid"})), "id"),
        (source("flush"), "name"),
        (source("good"), "name"),
        (hook("bad", UNUSED, &stock.app), "hookSourceID"),
        (with(valid_hook.clone(), json!({"appID": null})), "appID"),
        (
            with(valid_hook.clone(), json!({"hookType": "netapp"})),
            "appID",
        ),
        (
            with(valid_hook.clone(), json!({"action": "restore"})),
            "stage",
        ),
        (
            with(
                valid_hook,
                json!({"matchingCriteria": [{"type": "podName", "value": "("}]}),
            ),
            "matchingCriteria[0].value",
        ),
        (
            with(
                app("bad"),
                scoped(json!([{"namespace": "a", "labelSelectors": ["a b"]}])),
            ),
            "labelSelectors[0]",
        ),
        (
            with(entitlement("bad"), json!({"entitlementValue": null})),
            "entitlementValue",
        ),
        (notification("Not importable"), "type"),
        (json!(["a row"]), "item 2"),
    ] {
        let refusal = refusal(&astra, json!([source("good"), item]).to_string());
        assert!(
            refusal.contains("item 2") && refusal.contains(cause),
            "{item}: {refusal}"
        );
    }
    for content in [
        &b"[\n{\"name\": }\n]"[..],
        b"- a: 1\n\tb: [\n",
        b"- a: 1\n- name: caf\xe9\n",
    ] {
        let refusal = refusal(&astra, content);
        assert!(refusal.contains("line 2"), "{refusal}");
    }
    refusal(&astra, "");
    assert_eq!(everything(&astra), before);
}

#[test]
fn a_private_script_with_no_source_must_be_the_stored_one() {
    let astra = Deployment::start();
    let id = astra.create(SOURCES, &with(source("secret"), json!({"private": "true"})));
    let saved = astra.read(&at(SOURCES, &id));
    assert_eq!(
        import(&astra, &astra.user.account, saved.to_string())["replaced"],
        1
    );
    let other = with(saved, json!({"sourceMD5Checksum": "0".repeat(32)}));
    assert!(
        refusal(&astra, other.to_string())
            .contains("the checksum is not that of the stored script")
    );
}

#[test]
fn yaml_as_people_type_it_is_read_from_standard_input() {
    let astra = Deployment::start();
    let shop = astra.create(APPS, &app("shop"));
    let yaml = format!(
        "type: application/astra-hookSource\nversion: 1.0\nid: {UNUSED}\nname: flush\nprivate: false\n\
         sourceType: script\nsource: |\n  c3lu\n  Ywo=\n---\n\
         type: application/astra-executionHook\nversion: 1.2\nname: freeze\nhookType: custom\n\
         action: backup\nstage: pre\nhookSourceID: {UNUSED}\nappID: {shop}\nenabled: false\n"
    );
    let from_standard_input = |content: &[u8]| {
        let file = std::fs::File::open(astra.database.file("piped", content)).unwrap();
        let mut command =
            astra
                .database
                .command(&["import", "--account", &astra.user.account, "-"]);
        command.stdin(file);
        command
    };
    output_of(&mut from_standard_input(&encodings(&yaml)[2]));
    let (script, hook) = (
        astra.read(&at(SOURCES, UNUSED)),
        astra.items(HOOKS).remove(0),
    );
    assert_eq!(
        [
            &script["version"],
            &script["source"],
            &script["private"],
            &hook["version"],
            &hook["enabled"]
        ],
        ["1.0", "c3luYwo=", "false", "1.2", "false"]
    );
    assert!(refusal_of(&mut from_standard_input(b"")).contains("standard input: it is empty"));

    // The spelling of a number is lost in reading, so free text must be in quotes.
    let number = with(source("number"), json!({"description": 1.10}));
    assert!(refusal(&astra, number.to_string()).contains("(put it in quotes)"));
    let no_such_version = with(source("future"), json!({"version": 1.5}));
    assert!(refusal(&astra, no_such_version.to_string()).contains("version"));
}

#[test]
fn a_misspelled_field_is_refused_with_the_right_name() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let hook = |fields| with(hook("freeze", &script, &shop), fields);
    let selector = scoped(json!([{"namespace": "a", "labelSelector": ["tier=db"]}]));
    for (item, right_name) in [
        (hook(json!({"matchCriteria": []})), "matchingCriteria"),
        (hook(json!({"enable": "false"})), "enabled"),
        (
            hook(json!({"enable": "false", "enabled": "true"})),
            "enabled",
        ),
        (hook(json!({"metadata": {"lables": []}})), "metadata.labels"),
        (with(source("a"), json!({"Private": "true"})), "private"),
        (
            with(app("a"), selector),
            "namespaceScopedResources[0].labelSelectors",
        ),
        (
            with(
                entitlement("a"),
                json!({"validUntil": "2030-01-01T00:00:00Z"}),
            ),
            "validUntilTimestamp",
        ),
    ] {
        let refusal = refusal(&astra, item.to_string());
        assert!(
            refusal.contains(&format!("did you mean `{right_name}`?")),
            "{refusal}"
        );
    }
    assert!(astra.items(HOOKS).is_empty());
    // `namespaces` is computed, so a slip in it loses nothing.
    astra.import(&json!([
        hook(json!({"timeout": 5})),
        with(app("a"), json!({"namespace": "a"}))
    ]));
}

#[test]
fn many_items_keep_their_order_and_may_pass_their_names_around() {
    const COUNT: usize = 600;
    let astra = Deployment::start();
    let shop = astra.create(APPS, &app("shop"));
    let id = |n: usize| uuid::Uuid::from_u128(n as u128 + 1).to_string();
    let script = |n: usize, name: usize| with(source(&format!("s{name}")), json!({"id": id(n)}));
    let hooks = (0..COUNT).map(|n| hook(&format!("h{n}"), &id(n), &shop));
    astra.import(&hooks.chain((0..COUNT).map(|n| script(n, n))).collect());
    assert_eq!(
        astra.get(HOOKS).column("hookSourceID"),
        Vec::from_iter((0..COUNT).map(id))
    );

    // Each of the first half takes the name of one far behind it, and the second half take names
    // that have just become free. Three change their text, and a new one comes in between.
    let name_of = |n: usize| (n + COUNT / 2) % COUNT;
    let mut items = Vec::from_iter((0..COUNT).map(|n| script(n, name_of(n))));
    for n in [0, 1, 400] {
        items[n]["source"] = encoded("changed\n").into();
    }
    items.insert(10, script(COUNT, COUNT));
    assert_eq!(
        import(&astra, &astra.user.account, json!(items).to_string()),
        json!({"created": 1, "replaced": COUNT})
    );
    let names = Vec::from_iter(
        (0..COUNT)
            .map(name_of)
            .chain([COUNT])
            .map(|n| format!("s{n}")),
    );
    assert_eq!(astra.get(SOURCES).column("name"), names);
    let by_name = astra.list(SOURCES, &[("filter", "name eq 's0'")]);
    assert_eq!(by_name.column("id"), [id(COUNT / 2)]);
    assert_eq!(
        astra.get(NOTIFICATIONS).column("resourceID"),
        [0, 1, 400].map(id)
    );
    assert_eq!(astra.items(&unread_of(&astra.user.id)).len(), 3);

    let before = astra.items(SOURCES);
    let new = (COUNT + 1..2 * COUNT).map(|n| script(n, n));
    let last_is_taken: Value = new.chain([script(2 * COUNT, COUNT + 1)]).collect();
    assert!(refusal(&astra, last_is_taken.to_string()).contains("name is taken"));
    assert_eq!(astra.items(SOURCES), before);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs `script` of util-linux"]
fn progress_is_shown_on_a_terminal_alone() {
    let database = Database::sqlite();
    let user = database.account("tests");
    let mut plain = database.import_command(&user.account, entitlement("a").to_string());
    assert_eq!(plain.output().unwrap().stderr, b"");

    let mut on_terminal = std::process::Command::new("script");
    astra_tests::isolate(&mut on_terminal)
        .args(["--quiet", "--return", "/dev/null", "--command"])
        .arg(format!(
            "\"$SERVER\" import --account {} resources",
            user.account
        ))
        .env("SERVER", plain.get_program())
        .current_dir(database.folder());
    let screen = output_of(&mut on_terminal);
    assert!(screen.contains("checked 0 of 1 items") && screen.contains("saved 0 of 1 items"));
    assert!(
        screen.ends_with("\r\x1b[K{\"created\":1,\"replaced\":0}\r\n"),
        "{screen:?}"
    );
}
