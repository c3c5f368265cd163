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
fn common_slips_are_named() {
    let astra = Deployment::start();
    let slips = with(source("wrapped"), json!({"version": 1.0}));
    let refusal = refusal(&astra, slips.to_string());
    assert!(refusal.contains("(put it in quotes)"), "{refusal}");
}
