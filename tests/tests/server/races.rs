//! Writers that meet.

use crate::support::*;

/// The index of the one reply that has the status `won`. All the others must have `lost`.
fn winner(replies: &[Reply], won: u16, lost: u16) -> usize {
    let statuses: Vec<_> = replies.iter().map(|reply| reply.status).collect();
    assert_eq!(
        statuses.iter().filter(|&&status| status == lost).count(),
        replies.len() - 1,
        "{statuses:?}"
    );
    statuses.iter().position(|&status| status == won).unwrap()
}

#[test]
fn of_sixteen_puts_with_one_etag_one_wins() {
    let astra = Deployment::start();
    let path = at(SOURCES, &astra.create(SOURCES, &source("a")));
    for round in 0..5 {
        let (tag, name) = (astra.get(&path).header("etag"), |n| format!("{round}-{n}"));
        let replies = at_once(16, |n| {
            astra
                .request("PUT", &path)
                .header("if-match", &tag)
                .json(&source(&name(n)))
                .send()
        });
        assert_eq!(astra.read(&path)["name"], name(winner(&replies, 204, 412)));
    }
}

#[test]
fn of_sixteen_posts_with_one_name_one_wins() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    for (collection, body) in [
        (SOURCES, source("a")),
        (APPS, app("a")),
        (HOOKS, hook("a", &script, &shop)),
    ] {
        let replies = at_once(16, |_| astra.post(collection, &body));
        let created = replies[winner(&replies, 201, 409)].body.clone();
        assert_eq!(
            astra.list(collection, &[("filter", "name eq 'a'")]).items(),
            [created]
        );
    }
}

#[test]
fn puts_of_different_fields_all_stay() {
    let astra = Deployment::start();
    let (script, shop) = source_and_app(&astra);
    let changes = [
        json!({"enabled": "false"}),
        json!({"arguments": ["a"]}),
        json!({"stage": "post"}),
        json!({"description": "d"}),
    ];
    for round in 0..5 {
        let path = at(
            HOOKS,
            &astra.create(HOOKS, &hook(&round.to_string(), &script, &shop)),
        );
        at_once(changes.len(), |n| {
            astra
                .put(&path, &of_kind("executionHook", changes[n].clone()))
                .expect(204)
        });
        let stored = astra.read(&path);
        assert_eq!(changes.iter().cloned().fold(stored.clone(), with), stored);
    }
}

#[test]
fn no_hook_outlives_its_source_or_its_app() {
    let astra = Deployment::start();
    for round in 0..30 {
        let name = format!("n{round}");
        let (script, shop) = (
            astra.create(SOURCES, &source(&name)),
            astra.create(APPS, &app(&name)),
        );
        let doomed = if round % 3 == 0 {
            at(APPS, &shop)
        } else {
            at(SOURCES, &script)
        };
        let statuses = at_once(2, |n| match n {
            0 => astra.post(HOOKS, &hook(&name, &script, &shop)).status,
            _ => astra.delete(&doomed).status,
        });
        let hook_stays = match statuses[..] {
            [201, 409] => true,
            [400, 204] => false,
            [201, 204] if doomed.starts_with(APPS) => false,
            _ => panic!("POST and DELETE of {doomed} gave {statuses:?}"),
        };
        assert_eq!(astra.get(HOOKS).column("name").contains(&name), hook_stays);
        assert_eq!(astra.get(&doomed).status == 200, hook_stays);
    }
}
