//! NetApp's own command line, unchanged.

use std::process::Command;

use astra_tests::isolate;

use crate::support::*;

#[test]
#[ignore = "needs actoolkit"]
fn manages_scripts_and_hooks() {
    let database = Database::sqlite();
    database.file(
        "pods.json",
        pod_list(&[pod("shop", "db-0", json!({}), &[("db", "postgres:16")])]).to_string(),
    );
    let server = Server::start(
        &database,
        &["--tls-self-signed", "--pods-file", "pods.json"],
    );
    let certificate = database.folder().join(server.printed("certificate: "));
    let api = server
        .api(&server.first_user())
        .trusting(&std::fs::read(&certificate).unwrap());
    let config = json!({
        "astra_project": server.address(), "uid": api.user.account, "verifySSL": false,
        "headers": {"Authorization": format!("Bearer {}", api.user.token)},
    });
    database.file("config.yaml", config.to_string());
    let command = |line: &str| {
        let mut command = Command::new("actoolkit");
        isolate(&mut command)
            .current_dir(database.folder())
            .env("HOME", database.folder())
            .args(line.split(' '));
        command
            .env_remove("REQUESTS_CA_BUNDLE")
            .env_remove("CURL_CA_BUNDLE");
        command
    };
    let run = |line: &str| output_of(&mut command(line));
    let shows = |line: &str, text: &str| {
        let output = run(line);
        assert!(output.contains(text), "actoolkit {line}:\n{output}");
    };

    database.file("flush.sh", "#!/bin/sh\nsync");
    run("create script flush flush.sh --description Flushes");
    let script = api.get(SOURCES).column("id").remove(0);
    shows("list scripts", &script);

    let shop = api.create(APPS, &app("shop"));
    shows("list apps", &shop);
    run(&format!(
        "create hook {shop} freeze {script} --operation pre-snapshot -a one two --containerImage ^postgres"
    ));
    let hook = api.get(HOOKS).column("id").remove(0);
    let stored = api.read(&at(HOOKS, &hook));
    assert_eq!(
        [&stored["arguments"], &stored["matchingImages"]],
        [&json!(["one", "two"]), &json!(["postgres:16"])]
    );
    shows("list hooks", &hook);

    database.file("flush.sh", "#!/bin/sh\nsync --file-system");
    run(&format!("update script {script} flush.sh"));
    shows("list scripts --getScriptSource", "sync --file-system");
    shows(
        "list notifications --minutes 60 --severity warning",
        &api.get(NOTIFICATIONS).column("id")[0],
    );

    let refused = command("create script flush flush.sh").output().unwrap();
    assert!(
        !refused.status.success() && format!("{refused:?}").contains("409"),
        "{refused:?}"
    );
    // With a bundle it verifies the certificate after all.
    assert!(
        output_of(command("list apps").env("REQUESTS_CA_BUNDLE", &certificate)).contains(&shop)
    );

    run(&format!("destroy hook {shop} {hook}"));
    run(&format!("destroy script {script}"));
    assert!(api.items(HOOKS).is_empty() && api.items(SOURCES).is_empty());
}
