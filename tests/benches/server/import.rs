//! Times `astra-server import` of one large file into PostgreSQL, against SQLite.

use std::time::Instant;

use astra_tests::bodies::{app, encoded, hook, source, with};
use astra_tests::postgres::Postgres;
use astra_tests::{Database, output_of};
use serde_json::{Value, json};
use uuid::Uuid;

/// A tenth of the items are apps, four tenths scripts, and half hooks that refer to them.
fn file(size: usize) -> String {
    let ids = |count| Vec::from_iter((0..count).map(|_| Uuid::new_v4().to_string()));
    let (apps, sources) = (ids(size / 10), ids(size * 4 / 10));
    let hooks = ids(size - apps.len() - sources.len());
    let script = encoded("echo 'flushing'\n".repeat(8));
    let mut items = Vec::new();
    items.extend(apps.iter().map(|id| with(app(id), json!({"id": id}))));
    items.extend(
        sources
            .iter()
            .map(|id| with(source(id), json!({"id": id, "source": script}))),
    );
    items.extend(hooks.iter().enumerate().map(|(n, id)| {
        let hook = hook(id, &sources[n % sources.len()], &apps[n % apps.len()]);
        with(hook, json!({"id": id}))
    }));
    Value::from(items).to_string()
}

pub(crate) fn compare(size: usize) {
    let (file, cluster) = (file(size), Postgres::start());
    let databases = [Database::sqlite(), cluster.database()];
    let mut commands = databases
        .each_ref()
        .map(|database| database.import_command(&database.account("benchmark").account, &file));
    println!("\n| Import of {size} items | SQLite | PostgreSQL | Ratio | Target |");
    println!("|---|--:|--:|--:|--:|");
    for (work, counted) in [("All new", "created"), ("All replaced", "replaced")] {
        let [sqlite, postgres] = commands.each_mut().map(|command| {
            let began = Instant::now();
            let summary: Value = serde_json::from_str(&output_of(command)).unwrap();
            assert_eq!(summary[counted], size);
            began.elapsed().as_secs_f64()
        });
        let ratio = postgres / sqlite;
        println!("| {work} | {sqlite:.1} s | {postgres:.1} s | {ratio:.2} | 5 |");
    }
}
