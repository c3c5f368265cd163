//! The walk-through of `docs/hooks.md`, as written.

use std::os::unix::fs::symlink;
use std::process::Command;

use astra_tests::Deployment;
use astra_tests::bodies::{APPS, pod};
use serde_json::json;

use crate::support::Shop;

#[test]
fn the_walk_through_freezes_a_database_around_a_snapshot() {
    let page = include_str!("../../../docs/hooks.md");
    let section = page
        .split("\n## ")
        .find(|section| section.starts_with("Freeze a database"))
        .unwrap();
    let blocks = section
        .split("```sh\n")
        .skip(1)
        .map(|block| block.split_once("```").unwrap().0);

    let containers = [("mongo", "mongo:8"), ("metrics", "exporter:1")];
    let shop = Shop::on(Deployment::with_pods(&[pod(
        "shop",
        "db-0",
        json!({"tier": "db"}),
        &containers,
    )]));
    shop.server
        .delete(&format!("{APPS}/{}", shop.app))
        .expect(204);
    for tool in ["mongosh", "take-snapshot"] {
        symlink(
            concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/bin/record"),
            shop.path(tool),
        )
        .unwrap();
    }
    let script = format!("exec >&2; PATH=$PWD:$PATH\n{}", blocks.collect::<String>());
    let (status, log) = shop.finish(shop.prepare(Command::new("sh")).args(["-ec", &script]));
    assert_eq!(status, 0, "{log}");
    assert_eq!(
        shop.events(),
        [
            "shop/db-0/mongo: mongosh --quiet --eval db.fsyncLock()",
            "here: take-snapshot data-db-0",
            "shop/db-0/mongo: mongosh --quiet --eval db.fsyncUnlock()",
        ]
    );
}
