//! `astra-server copy`.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::hook_runs::{report, step};
use crate::support::*;

fn copy(from: &Database, to: &Database) -> std::process::Command {
    from.command(&["copy", "--to", &to.location])
}

/// Fills an account with all that is easy to lose on the way. Gives a viewer of it.
pub(crate) fn fill(astra: &Deployment) -> Api {
    let viewer = astra.colleague("second", "viewer");
    let stock = Stock::new(astra);
    for text in AWKWARD {
        astra.create(SOURCES, &with(source(text), labelled(text, text)));
    }
    astra.import(&with(source("provided"), json!({"preloaded": "true"})));
    let provided = provided_hook(astra, "provided", &stock.source);
    astra.create(&overrides_of(&stock.app), &hook_override(&provided, false));
    let runs = runs_of(&stock.app);
    for (outcome, status) in [("succeeded", 0), ("notStarted", 1)] {
        let step = with(
            step("post", "db-0", outcome),
            json!({"output": AWKWARD.join("\n")}),
        );
        let end = json!({"steps": [step], "commandStatus": 0, "exitStatus": status});
        report(astra, &runs, &astra.create(&runs, &hook_run()), end);
    }
    let hidden = of_kind(
        "hookSource",
        json!({"private": "true", "source": encoded("secret\n")}),
    );
    astra.put(&at(SOURCES, &stock.source), &hidden).expect(204);
    astra
        .delete(&at(&unread_of(&astra.user.id), &stock.unread))
        .expect(204);
    viewer
}

/// Checks that a database that [`fill`] wrote still keeps its rules and takes writes.
pub(crate) fn assert_alive(member: &Api) {
    member.post(SOURCES, &source(AWKWARD[0])).problem(10);
    member
        .delete(&at(SOURCES, &member.get(SOURCES).column("id")[0]))
        .problem(10);
    let runs = runs_of(&member.get(APPS).column("id")[0]);
    let owing = member.list(&runs, &[("filter", "postHooksOwed eq 'true'")]);
    let taken_over = member.post(&runs, &hook_run()).expect(201).body["steps"].take();
    assert_eq!(taken_over.as_array().unwrap().len(), owing.items().len());
    member.create(SOURCES, &source("newest"));
    assert_eq!(member.get(SOURCES).column("name").last().unwrap(), "newest");
    let id = member.create(NOTIFICATIONS, &notification("Newest"));
    assert_eq!(
        member
            .list(
                &unread_of(&member.user.id),
                &[("orderBy", "sequenceCount desc")]
            )
            .column("notificationID")[0],
        id
    );
}

#[test]
fn everything_survives_a_copy_there_and_back() {
    let astra = Deployment::on(Database::sqlite(), &["--cluster-name", "production"]);
    let (viewer, stranger) = (fill(&astra), astra.stranger());
    source_and_app(&stranger);
    let token = astra.list(SOURCES, &[("limit", "2")]).next_page().unwrap();

    let (there, back) = (Database::empty(), Database::sqlite());
    output_of(&mut copy(&astra.database, &there));
    output_of(&mut copy(&there, &back));
    for database in [there, back] {
        let server = Server::start(&database, &[]);
        for original in [&*astra, &viewer, &stranger] {
            assert_eq!(
                everything(&server.api(&original.user)),
                everything(original)
            );
        }
        let member = server.api(&astra.user);
        assert_eq!(
            member.list(SOURCES, &[("continue", &token)]).items(),
            astra.items(SOURCES)[2..]
        );
        server
            .api(&viewer.user)
            .post(SOURCES, &source("a"))
            .problem(11);
        assert_alive(&member);
    }
}

#[test]
fn a_copy_of_a_live_database_is_consistent() {
    let astra = Deployment::start();
    let (backup, copied) = (Database::sqlite(), AtomicBool::new(false));
    astra.create(NOTIFICATIONS, &notification("Before"));
    at_once(3, |n| {
        if n == 0 {
            output_of(&mut copy(&astra.database, &backup));
            copied.store(true, Ordering::Relaxed);
        }
        for _ in (0..2000).take_while(|_| !copied.load(Ordering::Relaxed)) {
            astra.create(NOTIFICATIONS, &notification("Meanwhile"));
        }
    });
    let server = Server::start(&backup, &[]);
    let restored = server.api(&astra.user);
    let ids = restored.get(NOTIFICATIONS).column("id");
    assert!(!ids.is_empty() && astra.get(NOTIFICATIONS).column("id").starts_with(&ids));
    assert_eq!(
        restored
            .get(&unread_of(&astra.user.id))
            .column("notificationID"),
        ids
    );
}

#[test]
fn a_copy_goes_only_into_an_empty_database() {
    let (from, to) = (Database::sqlite(), Database::empty());
    assert!(refusal_of(&mut copy(&from, &to)).contains(&from.location));
    from.account("from");
    to.account("to");
    let before = to.admin(&["account", "list"]);
    for from in [&from, &to] {
        assert!(refusal_of(&mut copy(from, &to)).contains("empty"));
    }
    assert_eq!(to.admin(&["account", "list"]), before);
}

#[test]
fn a_source_with_no_data_is_refused_untouched() {
    let (from, to) = (Database::empty(), Database::sqlite());
    let truncated = from.file("astra.db", "");
    for _ in 0..2 {
        assert!(refusal_of(&mut copy(&from, &to)).contains("holds no data"));
    }
    assert_eq!(truncated.metadata().unwrap().len(), 0);
    assert!(!std::path::Path::new(&to.location).exists());
}
