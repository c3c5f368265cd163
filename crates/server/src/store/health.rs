//! Finds out whether the database can take a write.

use uuid::Uuid;

use super::db::{Dialect, Mode};
use super::{Result, Store, settings};

const PROBE_SETTING: &str = "write_probe";
const PROBE_BYTES: usize = 1 << 20;

impl Store {
    /// Fails while the database is away, locked or full.
    pub(crate) async fn check_health(&self) -> Result<()> {
        if !self.queues.is_failing() {
            // While writes succeed, it is enough to begin a writing transaction and leave it empty.
            return match self.database.dialect() {
                Dialect::Sqlite => {
                    let nothing = self.queues.run(None, || (), |_| Box::pin(async { Ok(()) }));
                    nothing.await
                }
                // Not through a queue, where one locked account would make the whole replica unready.
                Dialect::Postgres => self.database.begin(Mode::Write).await?.commit().await,
            };
        }
        // A load balancer sends no requests to a server that is not ready, so only a write of its own
        // can show that the disk has room again. It is as large as a request can be, and random so
        // that it is not compressed.
        let mut filler = String::new();
        while filler.len() < PROBE_BYTES {
            filler.push_str(
                Uuid::new_v4()
                    .simple()
                    .encode_lower(&mut Uuid::encode_buffer()),
            );
        }
        for sql in [
            settings::upsert(PROBE_SETTING, &filler),
            settings::delete(PROBE_SETTING),
        ] {
            self.queues
                .run(
                    None,
                    || (),
                    |transaction| Box::pin(transaction.execute(sql)),
                )
                .await?;
        }
        Ok(())
    }
}
