//! Clients that dawdle or vanish.

use crate::support::*;

#[test]
fn a_body_that_comes_too_slowly_is_refused() {
    let astra = Deployment::on(Database::empty(), &["--body-timeout", "1"]);
    assert_eq!(
        Wire::connect(&astra)
            .begin_post(SOURCES, "{}")
            .send("{")
            .status(),
        408
    );
}

#[test]
fn slow_senders_hold_up_nobody() {
    let astra = Deployment::on(
        Database::empty(),
        &["--pool-size", "2", "--body-timeout", "600"],
    );
    let body = source("patient").to_string();
    let mut slow: Vec<_> = (0..64).map(|_| Wire::connect(&astra)).collect();
    for pair in slow.chunks_mut(2) {
        pair[0].begin_post(SOURCES, &body).send(&body[..10]);
        pair[1].send("GET /healthz HT");
    }
    source_and_app(&astra);

    slow.truncate(1);
    assert_eq!(slow[0].send(&body[10..]).status(), 201);
    assert_eq!(astra.get(SOURCES).column("name"), ["flush", "patient"]);
}

#[test]
fn slow_readers_hold_up_nobody_and_pin_no_connection() {
    let astra = Deployment::on(Database::empty(), &["--pool-size", "2"]);
    let length = import_long_list(&astra);
    let mut slow: Vec<_> = (0..10).map(|_| Wire::connect(&astra)).collect();
    for wire in &mut slow {
        assert_eq!(
            wire.begin("GET", SOURCES, &["Connection: close"]).status(),
            200
        );
    }
    for name in ["a", "b"] {
        astra.read(&at(APPS, &astra.create(APPS, &app(name))));
    }
    eventually("no reader holds a snapshot", || {
        let location = &astra.database.location;
        if astra.database.is_postgres() {
            let busy = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND state <> 'idle'";
            astra_tests::postgres::sql(location, busy) == "1"
        } else {
            let other = rusqlite::Connection::open(location).unwrap();
            other.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0)) == Ok(0)
        }
    });

    slow.truncate(1);
    let rest = slow[0].rest();
    assert!(rest.contains(&format!("long-{}", length - 1)) && rest.ends_with("\r\n0\r\n\r\n"));
    astra.get("/readyz").expect(200);
}

#[test]
fn clients_that_vanish_leave_nothing_half_done() {
    let astra = Deployment::on(
        Database::empty(),
        &["--pool-size", "2", "--max-requests", "8"],
    );
    let body = notification("Unheard").to_string();
    for n in 0..40 {
        let mut wire = Wire::connect(&astra);
        wire.begin(
            "POST",
            NOTIFICATIONS,
            &[&format!("Content-Length: {}", body.len())],
        )
        .send(&body[..body.len() - n % 2]);
        std::thread::sleep(std::time::Duration::from_micros(n as u64 * 200));
    }
    eventually("every place is free again", || {
        at_once(8, |_| {
            astra.post(NOTIFICATIONS, &notification("Heard")).status
        }) == [201; 8]
    });
    eventually("each notification is whole", || {
        astra.get(NOTIFICATIONS).column("id")
            == astra
                .get(&unread_of(&astra.user.id))
                .column("notificationID")
    });
}
