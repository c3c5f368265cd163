//! The process dies, or its database does.

use std::collections::BTreeSet;
use std::sync::Mutex;

use rustix::process::Signal;

use crate::support::*;

/// The notifications that the server has acknowledged.
#[derive(Default)]
pub(crate) struct Ledger(Mutex<BTreeSet<String>>);

impl Ledger {
    /// Calls `fault` amid four writers, which stop at their first failure.
    pub(crate) fn write_until(&self, api: &Api, writes: usize, fault: impl Fn() + Sync) {
        let count = || self.0.lock().unwrap().len();
        let enough = count() + writes;
        at_once(5, |n| {
            if n == 0 {
                eventually("the writers are under way", || count() >= enough);
                return fault();
            }
            for _ in 0..5000 {
                match api
                    .request("POST", NOTIFICATIONS)
                    .json(&notification("Under load"))
                    .try_send()
                {
                    Ok(reply) if reply.status != 503 => self
                        .0
                        .lock()
                        .unwrap()
                        .insert(reply.expect(201).text_of("id")),
                    _ => return,
                };
            }
        });
    }

    /// No acknowledged notification is lost, and each that exists is unread for every user.
    pub(crate) fn assert_kept(&self, users: &[&Api]) {
        let stored = users[0].get(NOTIFICATIONS).column("id");
        assert!(
            self.0
                .lock()
                .unwrap()
                .is_subset(&stored.iter().cloned().collect()),
            "a write was lost"
        );
        for api in users {
            assert_eq!(
                api.get(&unread_of(&api.user.id)).column("notificationID"),
                stored
            );
        }
    }
}

/// Writes are refused for now, and only the readiness probe is red.
pub(crate) fn assert_unavailable(api: &Api) {
    let refused = api
        .post(
            SOURCES,
            &with(
                source("refused"),
                json!({"source": encoded("#".repeat(50_000))}),
            ),
        )
        .problem(41);
    assert!(refused.header("retry-after").parse::<u32>().unwrap() > 0);
    api.get("/readyz").expect(503);
    api.get("/healthz").expect(200);
}

/// Readiness returns by itself, with no write to prompt it.
pub(crate) fn assert_recovers(api: &Api) {
    eventually("the server is ready again", || {
        api.get("/readyz").status == 200
    });
    api.delete(&at(SOURCES, &api.create(SOURCES, &source("refused"))))
        .expect(204);
}

#[test]
fn twenty_sigkills_lose_no_acknowledged_write() {
    let mut astra = Deployment::start();
    let (second, ledger) = (astra.colleague("second", "viewer").user, Ledger::default());
    for round in 0..20 {
        ledger.write_until(&astra, 1 + round % 7, || {
            astra.servers.iter().for_each(|it| it.signal(Signal::KILL))
        });
        astra.restart(&[]);
    }
    ledger.assert_kept(&[&astra, &astra.api(second)]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_under_sqlite_is_survived() {
    use rustix::process::{Resource, Rlimit, getrlimit, prlimit};

    let astra = Deployment::on(Database::sqlite(), &[]);
    let (ledger, unlimited) = (Ledger::default(), getrlimit(Resource::Fsize));
    // A limit on the size of its files is a full disk for this one process, and needs no privilege.
    let limit = |limit| {
        prlimit(Some(astra.servers[0].pid()), Resource::Fsize, limit)
            .map(drop)
            .unwrap()
    };
    ledger.write_until(&astra, 10, || {
        limit(Rlimit {
            current: Some(4096),
            ..unlimited
        })
    });
    assert_unavailable(&astra);
    ledger.assert_kept(&[&astra]);
    limit(unlimited);
    assert_recovers(&astra);
    ledger.assert_kept(&[&astra]);
}

#[test]
fn a_locked_sqlite_file_is_survived() {
    let astra = Deployment::on(Database::sqlite(), &[]);
    let other = rusqlite::Connection::open(&astra.database.location).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    assert_unavailable(&astra);
    astra.get(SOURCES).expect(200);
    other.execute_batch("ROLLBACK").unwrap();
    assert_recovers(&astra);
}

#[test]
fn a_damaged_sqlite_file_gives_500_and_the_cause_goes_to_the_log_alone() {
    let astra = Deployment::on(Database::sqlite(), &[]);
    let other = rusqlite::Connection::open(&astra.database.location).unwrap();
    let mut tables = other
        .prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'")
        .unwrap();
    let tables: Vec<String> = tables
        .query_map([], |row| row.get(0))
        .unwrap()
        .map(Result::unwrap)
        .collect();
    for table in tables {
        other
            .execute_batch(&format!("ALTER TABLE {table} RENAME TO lost_{table}"))
            .unwrap();
    }
    let reply = astra.get(SOURCES).problem(34);
    assert!(!reply.text.contains("table"), "{reply}");
    let id = reply.text_of("correlationID");
    eventually("the cause is logged", || {
        astra
            .log()
            .lines()
            .any(|it| it.contains(&id) && it.contains("no such table"))
    });
}
