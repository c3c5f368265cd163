//! Notifications, and each user's unread ones.

use crate::support::*;

#[test]
fn every_user_reads_a_notification_for_themselves() {
    let astra = Deployment::start();
    let (viewer, stranger) = (astra.colleague("second", "viewer"), astra.stranger());
    let raised = astra
        .post(NOTIFICATIONS, &notification("Disk is filling"))
        .expect(201)
        .body;
    let (mine, theirs) = (unread_of(&astra.user.id), unread_of(&viewer.user.id));
    for unread in [astra.items(&mine), viewer.items(&theirs)] {
        let fields = json!({"notificationID": raised["id"], "sequenceCount": raised["sequenceCount"], "severity": "warning"});
        assert_eq!(unread, [with(unread[0].clone(), fields)]);
    }
    assert!(stranger.items(&unread_of(&stranger.user.id)).is_empty());

    let id = viewer.get(&theirs).column("id").remove(0);
    astra.get(&theirs).problem(11);
    astra.delete(&at(&theirs, &id)).problem(11);
    astra.get(&at(&mine, &id)).problem(1);
    astra.delete(&at(&mine, &id)).problem(1);
    viewer.delete(&at(&theirs, &id)).expect(204);
    viewer.delete(&at(&theirs, &id)).problem(1);
    assert_eq!(
        (viewer.items(&theirs).len(), astra.items(&mine).len()),
        (0, 1)
    );
    assert_eq!(viewer.items(NOTIFICATIONS), [raised]);
}

#[test]
fn the_sequence_rises_under_concurrent_writers_and_across_restarts() {
    let mut astra = Deployment::start();
    at_once(16, |_| {
        astra.create(NOTIFICATIONS, &notification("At once"))
    });
    astra.restart(&[]);
    astra.create(NOTIFICATIONS, &notification("Later"));
    for collection in [NOTIFICATIONS, &unread_of(&astra.user.id)] {
        let counts: Vec<_> = astra
            .items(collection)
            .iter()
            .map(|it| it["sequenceCount"].as_i64().unwrap())
            .collect();
        assert!(
            counts.len() == 17 && counts.is_sorted_by(|a, b| a < b),
            "{counts:?}"
        );
    }
}

#[test]
fn the_fields_that_the_vendor_requires_have_defaults() {
    let astra = Deployment::start();
    let posted = astra
        .post(NOTIFICATIONS, &notification("Plain"))
        .expect(201);
    let defaults = json!({
        "source": "astra", "class": "user", "correlationID": posted.header("x-request-id"),
        "additionalResourceIDs": [], "resourceID": astra.user.account, "resourceType": "application/astra-account",
    });
    assert_eq!(with(posted.body.clone(), defaults.clone()), posted.body);

    let (script, shop) = source_and_app(&astra);
    astra.create(HOOKS, &hook("freeze", &script, &shop));
    let deletion = astra.delete(&at(APPS, &shop)).expect(204);
    let raised = astra
        .list(
            NOTIFICATIONS,
            &[("filter", "source eq 'astra',class eq 'system'")],
        )
        .items()
        .remove(0);
    let own = json!({
        "class": "system", "correlationID": deletion.header("x-request-id"),
        "resourceID": shop, "resourceType": "application/astra-app",
    });
    assert_eq!(with(raised.clone(), with(defaults, own)), raised);
}
