//! Starting and stopping the server.

use std::process::{Command, Stdio};

use astra_tests::{binary, isolate};
use rustix::process::Signal;

use crate::support::*;

#[test]
fn the_first_run_prints_a_token_once_and_a_curl_line_that_works() {
    for arguments in [&[][..], &["--tls-self-signed", "--tls-dir", "it's here"]] {
        let database = Database::empty();
        let mut first = Server::start(&database, arguments);
        let (user, line) = (
            first.first_user(),
            format!("curl {}", first.printed("curl ")),
        );
        let pasted = output_of(isolate(Command::new("sh").args(["-c", &line])));
        assert!(
            serde_json::from_str::<Value>(&pasted).unwrap()["items"].is_array(),
            "{line}\n{pasted}"
        );
        first.kill();
        assert!(!first.log().contains(&user.token));

        let mut second = Server::start(&database, &[]);
        second.api(&user).create(SOURCES, &source("a"));
        second.kill();
        assert!(!second.stdout().contains("token"), "{}", second.stdout());
    }
}

#[test]
fn the_demo_has_something_of_every_kind_and_is_added_once() {
    let database = Database::empty();
    let server = Server::start(&database, &["--demo"]);
    let api = server.api(&server.first_user());
    let before = everything(&api);
    assert!(
        collections(&api)
            .iter()
            .all(|collection| before[collection][0].is_object()),
        "{before:#}"
    );
    drop(server);

    let server = Server::start(&database, &["--demo"]);
    let api = server.api(&api.user);
    assert_eq!(everything(&api), before);
    let shop = api.get(APPS).column("id").remove(0);
    let hooks = api.get(&hooks_of(&shop)).column("id");
    assert!(hooks.iter().any(|id| {
        crate::pods::matches(&api, &at(&hooks_of(&shop), id)).is_some_and(|it| !it.is_empty())
    }));
}

#[test]
fn a_self_signed_certificate_can_be_trusted_across_restarts() {
    let database = Database::sqlite();
    let user = database.account("tests");
    let printed = Server::start(&database, &["--tls-self-signed"]).printed("certificate: ");
    let certificate = std::fs::read(database.folder().join(printed)).unwrap();
    assert!(!String::from_utf8_lossy(&certificate).contains("PRIVATE KEY"));

    let server = Server::start(&database, &["--tls-self-signed"]);
    assert!(
        server
            .api(&user)
            .request("GET", SOURCES)
            .try_send()
            .is_err()
    );
    // A client that never begins its handshake holds up nobody.
    let _silent = std::net::TcpStream::connect(server.address()).unwrap();
    let created = server
        .api(&user)
        .trusting(&certificate)
        .post(SOURCES, &source("a"))
        .expect(201);
    assert!(
        created
            .header("location")
            .starts_with(&format!("https://{}/", server.address()))
    );
}

#[test]
fn a_given_certificate_is_served() {
    let database = Database::sqlite();
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    database.file("cert.pem", identity.cert.pem());
    database.file("key.pem", identity.signing_key.serialize_pem());
    let server = Server::start(
        &database,
        &["--tls-cert", "cert.pem", "--tls-key", "key.pem"],
    );
    server
        .api(&server.first_user())
        .trusting(identity.cert.pem().as_bytes())
        .get(SOURCES)
        .expect(200);
}

#[test]
fn bad_options_are_explained() {
    let database = Database::sqlite();
    database.file("junk.pem", "junk");
    for (arguments, cause) in [
        (&["--tls-cert", "junk.pem"][..], "--tls-key"),
        (
            &["--tls-cert", "junk.pem", "--tls-key", "junk.pem"],
            "junk.pem",
        ),
        (
            &[
                "--tls-cert",
                "junk.pem",
                "--tls-key",
                "junk.pem",
                "--tls-self-signed",
            ],
            "--tls-self-signed",
        ),
        (&["--kubeconfig", "junk.pem"], "junk.pem"),
        (
            &["--kubeconfig", "junk.pem", "--pods-file", "junk.pem"],
            "--pods-file",
        ),
        (&["--in-cluster"], "service account"),
        (&["--public-url", "no url"], "--public-url"),
    ] {
        let refusal = refusal_of(
            database
                .command(&["serve", "--listen", "127.0.0.1:0"])
                .args(arguments),
        );
        assert!(refusal.contains(cause), "{arguments:?}: {refusal}");
    }

    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    assert!(refusal_of(&mut database.command(&["serve", "--listen", &address])).contains(&address));
    // None of those starts may use up the one showing of the first token.
    Server::start(&database, &[]).first_user();
}

#[test]
fn options_come_from_the_environment_too() {
    let database = Database::sqlite();
    let mut command = Command::new(binary("astra-server"));
    isolate(&mut command)
        .arg("serve")
        .current_dir(database.folder())
        .stderr(Stdio::piped());
    let server = Server::spawn(
        command
            .env("ASTRA_LISTEN", "127.0.0.1:0")
            .env("ASTRA_PUBLIC_URL", "https://hooks.invalid/astra/"),
    );
    let api = server.api(&server.first_user());
    let created = api.post(SOURCES, &source("a"));
    let path = api.full_path(&at(SOURCES, &created.text_of("id")));
    assert_eq!(
        created.header("location"),
        format!("https://hooks.invalid/astra{path}")
    );
    assert_eq!(
        database.admin(&["account", "list"])[0]["accountID"],
        api.user.account,
        "the default is astra.db"
    );

    for command in [
        "serve",
        "import",
        "copy",
        "account create",
        "user create",
        "user list",
        "token create",
        "token list",
    ] {
        let help = output_of(
            isolate(&mut Command::new(binary("astra-server")))
                .args(command.split(' '))
                .arg("--help"),
        );
        let options = help
            .lines()
            .filter(|line| line.starts_with("      --") && !line.contains("--version"))
            .count();
        assert_eq!(help.matches("[env: ASTRA_").count(), options, "{help}");
        assert!(
            command != "serve" || help.contains("[default: 127.0.0.1:8080]"),
            "{help}"
        );
    }
}

#[test]
fn plain_http_off_loopback_gets_a_warning() {
    for (address, warns) in [("127.0.0.1:0", false), ("0.0.0.0:0", true)] {
        let database = Database::sqlite();
        let mut server = Server::spawn(
            database
                .command(&["serve", "--listen", address])
                .stderr(Stdio::piped()),
        );
        server.signal(Signal::TERM);
        assert!(server.wait().success());
        assert_eq!(
            server.log().contains(r#""level":"warning""#),
            warns,
            "{}",
            server.log()
        );
    }
}

#[test]
fn the_log_is_json_and_carries_the_correlation_id() {
    let astra = Deployment::start();
    let ids = [
        astra.get(&at(SOURCES, "%0A%22")),
        astra.post(SOURCES, &json!({})),
    ]
    .map(|it| it.text_of("correlationID"));
    assert_ne!(ids[0], ids[1]);
    eventually("both are logged", || {
        let log = astra.log();
        let records: Vec<Value> = log
            .lines()
            .filter(|it| !it.is_empty())
            .map(|it| serde_json::from_str(it).expect(it))
            .collect();
        ids.iter()
            .all(|id| records.iter().any(|record| record["correlationID"] == *id))
    });
}

#[test]
fn sigterm_finishes_the_requests_in_flight() {
    let database = Database::empty();
    let mut server = Server::start(&database, &[]);
    let (api, body) = (server.api(&server.first_user()), source("last").to_string());
    // This connection stays open and idle, and must not delay the end.
    api.get(SOURCES).expect(200);
    let mut in_flight = Wire::connect(&api);
    in_flight.begin_post(SOURCES, &body);
    server.signal(Signal::TERM);
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert_eq!(in_flight.send(&body).status(), 201);
    assert!(server.wait().success());
    assert_eq!(
        Server::start(&database, &[])
            .api(&api.user)
            .get(SOURCES)
            .column("name"),
        ["last"]
    );
}

#[test]
fn sigterm_does_not_wait_for_ever() {
    let mut astra = Deployment::on(
        Database::sqlite(),
        &["--shutdown-timeout", "1", "--body-timeout", "600"],
    );
    let api = astra.api(astra.user.clone());
    let mut stuck = Wire::connect(&api);
    stuck.begin_post(SOURCES, "never sent");
    astra.servers[0].signal(Signal::TERM);
    assert!(astra.servers[0].wait().code().is_some());
}
