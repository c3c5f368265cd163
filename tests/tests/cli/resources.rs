use astra_tests::bodies::*;
use astra_tests::{Deployment, output_of, refusal_of};
use serde_json::{Value, json};

use crate::support::{RECORD, Shop};

fn column(list: &Value, field: &str) -> Vec<Value> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[field].clone())
        .collect()
}

#[test]
fn scripts_apps_and_hooks_from_creation_to_deletion() {
    let shop = Shop::new(&["db-0", "db-1"]);
    shop.server
        .database
        .file("quiet.sh", "#!/bin/sh\n\techo \"$1\"\n");
    let session = shop.transcript(&[
            "astra script create quiet --file quiet.sh --description 'Stops writes'",
            "astra script create quiet --file quiet.sh",
            "astra script update quiet --name \"Bob's, quiet\" --description ''",
            "astra script list",
            "astra script show \"Bob's, quiet\"",
            "astra script update \"Bob's, quiet\" --name quiet --private",
            "astra script show quiet --text",
            "echo sync | astra script update quiet --public --file -",
            "astra script show quiet --text",
            "astra app create store -n shop:tier=web -n 'shop:tier in (db,cache)' -n depot",
            "astra app show store",
            "astra hook create freeze --app store --script quiet --action snapshot --stage pre --match 'podLabel=tier=db' --arg --now --arg ''",
            "astra hook create late --app store --script quiet --action restore --stage pre --match 'podName=('",
            "astra hook create odd --app store --script quiet --action backup --stage pre --match pod=db",
            "astra hook list",
            "astra hook list --app shop",
            "astra hook show freeze",
            "astra app update store --name depot --namespace depot",
            "astra app list --order-by name",
            "astra hook show freeze | tail -n 1",
            "astra hook update freeze --app shop --stage post --clear-args --clear-matches --disable --output json",
            "astra script delete quiet",
            "astra hook delete freeze",
            "astra hook delete freeze",
            "astra script delete quiet",
            "astra app delete depot",
            "astra app list --filter 'colour is red'",
            "astra app list --token wrong",
        ]);
    insta::assert_snapshot!("lifecycle", session);
}

#[test]
fn entitlements_and_notifications() {
    let shop = Shop::new(&[]);
    let capacity = json!({"product": "Astra", "entitlementConsumption": "4", "validUntilTimestamp": "2031-01-01T00:00:00Z"});
    shop.server.import(&json!([
        with(entitlement("capacity"), capacity),
        entitlement("apps"),
        entitlement("apps")
    ]));
    shop.server.create(
        NOTIFICATIONS,
        &with(notification("Disk is full"), json!({"name": "disk.full"})),
    );
    shop.server.create(NOTIFICATIONS, &notification("One"));
    shop.server.create(NOTIFICATIONS, &notification("Two"));
    let session = shop.transcript(&[
        "astra entitlement list",
        "astra entitlement show capacity",
        "astra entitlement show apps",
        "astra notification show disk.full",
        "astra notification mark-read test.event",
        "astra notification list --unread",
        "astra notification list --order-by 'sequenceCount desc' --limit 2",
        "astra notification mark-read disk.ful",
        "astra notification mark-read --all",
        "astra notification list --unread -o json",
        "ASTRA_USER= astra notification list --unread",
    ]);
    insta::assert_snapshot!("reading", session);
}

#[test]
fn marking_one_read_leaves_the_rest_and_other_users_alone() {
    let shop = Shop::new(&[]);
    let viewer = shop.server.colleague("viewer", "viewer");
    let ids = ["One", "Two", "Three"]
        .map(|summary| shop.server.create(NOTIFICATIONS, &notification(summary)));
    let mark = format!("notification mark-read {}", ids[1].to_uppercase());
    assert_eq!(
        [shop.json(&mark), shop.json(&mark)],
        [json!([ids[1]]), json!([])]
    );
    assert_eq!(
        column(
            &shop.json("notification list --unread --limit 2"),
            "summary"
        ),
        ["One", "Three"]
    );
    assert_eq!(viewer.items(&unread_of(&viewer.user.id)).len(), 3);
}

#[test]
fn labels_are_set_kept_replaced_and_cleared() {
    let shop = Shop::new(&[]);
    shop.server.database.file("a.sh", "true");
    for (kind, options) in [
        ("script", "--file a.sh"),
        ("app", "--namespace shop"),
        ("hook", "--app a --script a --action backup --stage pre"),
    ] {
        let labels = |line: &str| shop.json(&format!("{kind} {line}"))["metadata"]["labels"].take();
        let both = json!([{"name": "team", "value": "x=y"}, {"name": "tier", "value": ""}]);
        assert_eq!(
            labels(&format!(
                "create b {options} --label team=x=y --label tier="
            )),
            both
        );
        assert_eq!(labels("update b --name a"), both);
        assert_eq!(
            labels("update a --label new=1"),
            json!([{"name": "new", "value": "1"}])
        );
        assert_eq!(labels("update a --clear-labels"), json!([]));
        let error = refusal_of(&mut shop.astra(&[kind, "update", "a", "--label", "team"]));
        assert!(error.contains("expected NAME=VALUE"), "{error}");
    }
}

#[test]
fn an_update_changes_only_what_is_given() {
    let shop = Shop::new(&[]);
    let criteria = json!([{"type": "podName", "value": "db"}]);
    shop.hook_with(
        "pre",
        "freeze",
        RECORD,
        json!({"enabled": "false", "matchingCriteria": criteria}),
    );
    let hook = shop.json("hook update freeze --arg a --arg a");
    assert_eq!(
        (&hook["arguments"], &hook["enabled"]),
        (&json!(["a", "a"]), &json!("false"))
    );
    assert_eq!(hook["matchingCriteria"], criteria);
    assert_eq!(
        shop.json("hook update freeze --enable")["arguments"],
        json!(["a", "a"])
    );
    assert!(refusal_of(&mut shop.astra(&["hook", "update", "freeze"])).contains("required"));
}

#[test]
fn ids_work_and_so_do_names_that_look_like_ids() {
    let shop = Shop::new(&[]);
    let name = uuid::Uuid::new_v4().to_string();
    let id = shop
        .server
        .create(APPS, &with(app("x"), json!({"name": name})));
    assert_eq!(shop.json(&format!("app show {name}"))["id"], id);
    assert_eq!(shop.json(&format!("app show {id}"))["name"], name);
}

#[test]
fn hook_show_says_why_it_lists_no_containers() {
    let last_line = |shop: &Shop, arguments: &[&str]| {
        output_of(shop.astra(&["hook", "show"]).args(arguments))
            .lines()
            .last()
            .unwrap()
            .to_owned()
    };
    let blind = Shop::on(Deployment::start());
    blind.hook("pre", "freeze", RECORD);
    assert!(last_line(&blind, &["freeze"]).contains("cannot see the app's pods"));

    let shop = Shop::new(&["db-0"]);
    shop.server.import(&netapp_hook(
        "everywhere",
        &shop.server.create(SOURCES, &source("sync")),
    ));
    assert!(last_line(&shop, &["everywhere"]).contains("Give --app"));
    assert!(last_line(&shop, &["everywhere", "--app", "shop"]).contains("db-0"));
}

#[test]
fn a_list_longer_than_a_page_is_whole_and_a_closed_pipe_is_quiet() {
    let shop = Shop::new(&[]);
    shop.server.import(
        &(0..1100)
            .map(|number| source(&format!("s{number}")))
            .collect(),
    );
    assert_eq!(column(&shop.json("script list"), "name").len(), 1100);
    assert_eq!(
        column(&shop.json("script list --limit 501"), "name")
            .last()
            .unwrap(),
        "s500"
    );

    for arguments in [
        &["script", "list"][..],
        &["script", "list", "-o", "json"],
        &["completions", "bash"],
        &["--help"],
    ] {
        let (_, closed) = std::io::pipe().unwrap();
        assert_eq!(
            shop.finish(shop.astra(arguments).stdout(closed)),
            (0, String::new())
        );
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let odd = "a\x1b[2J\x07\u{9b}\x7f\u{202e}z";
    let shop = Shop::new(&["db-0"]);
    let script = format!("echo '{odd}'; printf 'x\\ry\\0'; exit 1");
    let id = shop.hook_with(
        "pre",
        odd,
        &script,
        json!({"description": format!("{odd}\r\nFake: line")}),
    );
    shop.server.create(
        NOTIFICATIONS,
        &with(notification(odd), json!({"description": odd})),
    );
    let lines = [
        "astra script list",
        "astra script list -o json",
        "astra hook list",
        &format!("astra hook show {id}"),
        &format!(
            "astra script show \"$(astra hook show {id} -o json | grep hookSourceID | cut -d'\"' -f4)\""
        ),
        "astra notification list",
        "astra notification show test.event",
        "astra run --app shop --action snapshot --dry-run",
        "astra run --app shop --action snapshot -- true",
        &format!("astra hook delete {id}"),
    ];
    for line in lines {
        let shown = shop.transcript(&[line]);
        assert!(shown.contains("[2J"), "{shown}");
        assert!(
            shown.chars().all(|c| c == '\n' || (' '..='~').contains(&c)),
            "{shown:?}"
        );
        assert!(!shown.contains("\nFake"), "{shown}");
    }
    assert_eq!(shop.json("script list")[0]["name"], odd);
}

#[test]
fn a_private_ca_is_trusted_only_when_given() {
    let mut shop = Shop::new(&[]);
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    shop.server.database.file("cert.pem", made.cert.pem());
    shop.server
        .database
        .file("key.pem", made.signing_key.serialize_pem());
    shop.server
        .restart(&["--tls-cert", "cert.pem", "--tls-key", "key.pem"]);
    assert!(refusal_of(&mut shop.astra(&["app", "list"])).contains("certificate"));
    assert_eq!(
        shop.json("app list --ca-certificate cert.pem")[0]["name"],
        "shop"
    );
}

#[test]
fn plain_http_needs_no_certificates_at_all() {
    let shop = Shop::new(&[]);
    let mut list = shop.astra(&["app", "list"]);
    list.env("SSL_CERT_FILE", "/dev/null")
        .env("SSL_CERT_DIR", shop.path("none"))
        .env("ASTRA_CA_CERTIFICATE", "");
    assert!(output_of(&mut list).contains("shop"));
}

#[test]
fn a_custom_hook_is_switched_itself_and_a_netapp_hook_for_one_app() {
    let shop = Shop::new(&[]);
    shop.server.create(APPS, &app("blog"));
    shop.hook("pre", "own", RECORD);
    let script = shop.server.create(SOURCES, &source("provided"));
    shop.server.import(&netapp_hook("provided", &script));
    let enabled = |app: &str| column(&shop.json(&format!("hook list --app {app}")), "enabled");
    for (verb, flag) in [
        ("disable", "false"),
        ("disable", "false"),
        ("enable", "true"),
    ] {
        assert_eq!(shop.json(&format!("hook {verb} own"))["enabled"], flag);
        let provided = shop.json(&format!("hook {verb} provided --app shop"));
        assert_eq!(provided["enabled"], flag);
        assert_eq!(enabled("shop"), [flag; 2]);
        assert_eq!(enabled("blog"), ["true"]);
    }
    assert_eq!(shop.server.items(&overrides_of(&shop.app)).len(), 1);
    for (arguments, message) in [
        (&["provided"][..], "give --app"),
        (&["own", "--app", "blog"], "belongs to another app"),
    ] {
        let error = refusal_of(shop.astra(&["hook", "disable"]).args(arguments));
        assert!(error.contains(message), "{error}");
    }
}

/// With util-linux's `script` as the terminal.
#[cfg(target_os = "linux")]
#[test]
fn deleting_an_app_names_its_hooks_and_asks_on_a_terminal() {
    for (command, asks, is_deleted) in [
        (
            "echo n | script -qec 'astra app delete shop' /dev/null",
            true,
            false,
        ),
        (
            "echo | script -qec 'astra app delete shop' /dev/null",
            true,
            false,
        ),
        (
            "echo Y | script -qec 'astra app delete shop' /dev/null",
            true,
            true,
        ),
        (
            "script -qec 'astra app delete shop --yes' /dev/null",
            false,
            true,
        ),
        ("astra app delete shop", false, true),
    ] {
        let shop = Shop::new(&[]);
        shop.freeze_and_thaw();
        let session = shop.transcript(&[command]);
        assert!(
            session.contains("go with app \"shop\": \"freeze\", \"thaw\""),
            "{session}"
        );
        assert_eq!(session.contains("[y/N]"), asks, "{session}");
        assert_eq!(session.contains("exit status: 1"), !is_deleted, "{session}");
        assert_eq!(shop.server.items(APPS).is_empty(), is_deleted, "{session}");
    }
}
