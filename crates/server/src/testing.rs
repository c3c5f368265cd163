//! What the unit tests share.

use std::path::PathBuf;
use std::time::Duration;

use proptest::string::{RegexGeneratorStrategy, string_regex};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use crate::store::{Account, Location, Options, Store};

/// The same cases on every run; `PROPTEST_CASES` sets how many.
pub(crate) fn seeded() -> Config {
    Config {
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    }
}

/// Text that matches `pattern`. A bare `&str` as a strategy would be compiled again for every case.
pub(crate) fn matching(pattern: &str) -> RegexGeneratorStrategy<String> {
    string_regex(pattern).unwrap()
}

/// A new SQLite database with one account.
pub(crate) struct Fixture {
    pub(crate) store: Store,
    pub(crate) account: Account,
    pub(crate) path: PathBuf,
    _folder: TempDir,
}

impl Fixture {
    pub(crate) async fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let options = Options {
            create: true,
            write_ahead_log: true,
            lock_timeout: Duration::from_secs(30),
            pool_size: 1,
        };
        let path = folder.path().join("astra.db");
        let store = Store::open(&Location::Sqlite(path.clone()), options)
            .await
            .unwrap();
        let mut administration = store.administer().await.unwrap();
        let account = administration.create_account("test").await.unwrap();
        administration.commit().await.unwrap();
        Self {
            store,
            account,
            path,
            _folder: folder,
        }
    }
}
