//! What only PostgreSQL can show. Each test starts a cluster of its own.

mod connecting;
mod schemas;

use std::process::{Command, Stdio};

use astra_tests::POSTGRES_VARIABLE;
use astra_tests::postgres::{Postgres, psql, sql};

use crate::faults::{Ledger, assert_recovers, assert_unavailable};
use crate::support::*;

#[test]
#[ignore = "needs PostgreSQL"]
fn the_contract_holds_across_two_replicas() {
    let cluster = Postgres::start();
    assert_eq!(
        sql(&cluster.database().location, "SELECT 'a' < 'B'"),
        "t",
        "the locale must not be C"
    );
    let mut again = Command::new(std::env::current_exe().unwrap());
    again
        .env(POSTGRES_VARIABLE, &cluster.url)
        .args(["--skip", "sqlite", "--skip", "kubernetes::"]);
    let report = output_of(again.arg("--color=never"));
    // A filter that has come to match nothing would pass too.
    let passed = report
        .lines()
        .filter(|line| line.starts_with("test ") && line.ends_with(" ok"))
        .count();
    assert!(
        passed > 50,
        "only {passed} tests ran on PostgreSQL:\n{report}"
    );
    assert!(report.contains("test constraints::names_stay_unique_and_references_whole ... ok"));
    // So would tests that had fallen back to SQLite.
    let databases = sql(
        &format!("{}/postgres", cluster.url),
        "SELECT count(*) FROM pg_database",
    );
    assert!(databases.parse::<usize>().unwrap() > 50, "{databases}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn replicas_that_start_at_once_migrate_once_and_make_one_account() {
    let cluster = Postgres::start();
    for _ in 0..3 {
        let database = cluster.database();
        let servers = at_once(4, |_| Server::start(&database, &["--demo"]));
        assert_eq!(
            database
                .admin(&["account", "list"])
                .as_array()
                .unwrap()
                .len(),
            1
        );
        let printers = || {
            servers
                .iter()
                .filter(|server| server.stdout().contains("token: "))
                .collect::<Vec<_>>()
        };
        eventually("one prints the token", || printers().len() == 1);
        let user = printers()[0].first_user();
        assert!(
            servers
                .iter()
                .all(|server| !server.api(&user).items(HOOKS).is_empty())
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_restart_under_load_is_survived() {
    let cluster = Postgres::start();
    let (astra, ledger) = (Deployment::on(cluster.database(), &[]), Ledger::default());
    let replicas: Vec<_> = astra
        .servers
        .iter()
        .map(|server| server.api(&astra.user))
        .collect();
    for _ in 0..2 {
        ledger.write_until(&astra, 30, || cluster.crash());
        replicas.iter().for_each(assert_unavailable);
        astra.get(SOURCES).problem(41);
        cluster.resume();
        replicas.iter().for_each(assert_recovers);
    }
    ledger.assert_kept(&[&astra]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_list_that_fails_midway_does_not_look_complete() {
    let cluster = Postgres::start();
    let astra = Deployment::on(cluster.database(), &[]);
    let length = import_long_list(&astra);
    let mut reader = Wire::connect(&astra);
    assert_eq!(
        reader
            .begin("GET", SOURCES, &["Connection: close"])
            .status(),
        200
    );
    cluster.crash();
    let rest = reader.rest();
    assert!(
        !rest.contains(&format!("long-{}", length - 1)),
        "the whole list was held in memory"
    );
    assert!(!rest.ends_with("\r\n0\r\n\r\n") && !rest.contains("],\"metadata\""));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn sslmode_decides_on_tls() {
    let cluster = Postgres::start();
    let trusted = cluster.certificate().display().to_string();
    let with_mode = |mode: &str| {
        let mut database = cluster.database();
        database.location += &format!("?sslmode={mode}");
        database
    };
    for (mode, encrypted) in [
        ("disable", "f"),
        ("prefer", "t"),
        ("require", "t"),
        (&format!("verify-full&sslrootcert={trusted}"), "t"),
    ] {
        let astra = Deployment::on(with_mode(mode), &[]);
        source_and_app(&astra);
        let others = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) \
            WHERE datname = current_database() AND pid <> pg_backend_pid() AND backend_type = 'client backend'";
        assert_eq!(sql(&astra.database.location, others), encrypted, "{mode}");
    }

    let folder = Database::sqlite();
    let other = folder.file(
        "other.pem",
        rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()])
            .unwrap()
            .cert
            .pem(),
    );
    let password = &cluster.password;
    for mode in [
        "verify-full".to_owned(),
        format!("verify-full&sslrootcert={}", other.display()),
    ] {
        let refusal = refusal_of(&mut with_mode(&mode).command(&["account", "list"]));
        assert!(
            refusal.contains("certificate") && !refusal.contains(password),
            "{refusal}"
        );
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn one_accounts_lock_fails_no_other_accounts_writes() {
    let cluster = Postgres::start();
    let database = cluster.database();
    let url = database.location.clone();
    let (busy, other) = (database.account("busy"), database.account("other"));
    // So small a pool has one queue for the writes of all accounts.
    let server = Server::start(&database, &["--pool-size", "4"]);
    let hold = "BEGIN; SELECT FROM accounts WHERE name = 'busy' FOR UPDATE; SELECT pg_sleep(60)";
    let mut holder = psql(&url)
        .args(["--command", hold])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let sessions = |event: &str| {
        sql(
            &url,
            &format!("SELECT count(*) FROM pg_stat_activity WHERE wait_event = '{event}'"),
        )
    };
    eventually("the account is locked", || sessions("PgSleep") == "1");

    std::thread::scope(|scope| {
        scope.spawn(|| server.api(&busy).post(SOURCES, &source("late")).expect(503));
        eventually("its write waits", || sessions("transactionid") == "1");
        server.api(&other).create(SOURCES, &source("unharmed"));
    });
    holder.kill().unwrap();
    holder.wait().unwrap();
}
