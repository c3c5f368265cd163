//! Reads a list of any length in short steps, holding no connection between them.
//!
//! Where an index gives the order, each step resumes from a cursor. Any other filter or order makes
//! the database read the whole collection. That is too slow to repeat for each step, so one scan
//! collects the `seq` of many rows, and the following steps fetch their bodies.

use std::collections::VecDeque;

use super::db::{Collect, Query, Row, Sql};
use super::{Account, Cursor, Result, Selection, Store};

const MAX_ROWS_PER_STEP: usize = 256;
/// A scan keeps eight bytes for each row.
const MAX_ROWS_PER_SCAN: usize = 50_000;
/// A larger `skip` is run as a scan.
const MAX_QUICK_SKIP: i64 = 1000;

/// Receives the JSON of each item.
pub(crate) trait Sink: Send + 'static {
    fn push(&mut self, json: &str) -> Result<()>;
    /// Whether the step should end here. A step always makes progress, even into a full sink.
    fn is_full(&self) -> bool;
}

pub(crate) struct Walk {
    store: Store,
    account: Account,
    selection: Selection,
    /// The position after the last item that was read, or that waits in `found`.
    cursor: Option<Cursor>,
    skip: i64,
    /// How many more items may be taken from beyond `cursor`.
    remaining_limit: usize,
    /// Whether there may be items beyond `cursor`.
    more: bool,
    /// The items that a scan found and no step has fetched yet.
    found: VecDeque<i64>,
    /// About as many rows as filled the last sink. PostgreSQL sends every row that a query asks
    /// for, so asking for more large items than fit would waste them.
    rows_per_step: usize,
}

impl Walk {
    pub(crate) fn new(store: Store, account: Account, selection: Selection) -> Self {
        let (remaining_limit, found, rows_per_step) =
            (usize::MAX, VecDeque::new(), MAX_ROWS_PER_STEP / 2);
        Self {
            store,
            account,
            selection,
            cursor: None,
            skip: 0,
            remaining_limit,
            more: true,
            found,
            rows_per_step,
        }
    }

    pub(crate) fn after(self, cursor: Cursor) -> Self {
        Self {
            cursor: Some(cursor),
            ..self
        }
    }

    pub(crate) fn skip(self, skip: i64) -> Self {
        Self { skip, ..self }
    }

    pub(crate) fn limit(self, remaining_limit: usize) -> Self {
        Self {
            remaining_limit,
            ..self
        }
    }

    pub(crate) fn selection(&self) -> &Selection {
        &self.selection
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.found.is_empty() && (!self.more || self.remaining_limit == 0)
    }

    /// Where the next page of a finished walk starts, if items remain.
    pub(crate) fn next_page(&self) -> Option<&Cursor> {
        self.cursor.as_ref().filter(|_| self.more)
    }

    /// Gives the next few items to `sink`.
    pub(crate) async fn step<S: Sink>(&mut self, sink: S) -> Result<S> {
        if self.found.is_empty() {
            if self.selection.follows_index() && self.skip <= MAX_QUICK_SKIP {
                let sql = |walk: &Self, wanted| walk.next_rows(", r.body", wanted);
                let bodies = self.advance(self.rows_per_step, sql, Bodies(sink)).await?;
                return Ok(bodies.0);
            }
            let sql = |walk: &Self, wanted| walk.next_rows("", wanted).scanning();
            self.found = self
                .advance(MAX_ROWS_PER_SCAN, sql, VecDeque::new())
                .await?;
        }
        self.fetch_found(sink).await
    }

    /// Asks for one row more than is wanted, to learn whether items remain.
    fn next_rows(&self, more_columns: &str, wanted: usize) -> Sql {
        let dialect = self.store.database.dialect();
        let sql =
            self.selection
                .rows_after(self.account, dialect, self.cursor.as_ref(), more_columns);
        sql.then(" LIMIT ")
            .bind(wanted as i64 + 1)
            .then(" OFFSET ")
            .bind(self.skip)
    }

    async fn advance<C: Collect>(
        &mut self,
        max_rows: usize,
        sql: fn(&Self, usize) -> Sql,
        inner: C,
    ) -> Result<C> {
        let wanted = max_rows.min(self.remaining_limit);
        let page = Page {
            inner,
            wanted,
            taken: 0,
            last: None,
            more: false,
        };
        let page = self.store.database.collect(sql(self, wanted), page).await?;
        self.cursor = page.last.or(self.cursor.take());
        self.skip = 0;
        self.remaining_limit -= page.taken;
        self.more = page.more;
        self.adapt_to(page.taken);
        Ok(page.inner)
    }

    async fn fetch_found<S: Sink>(&mut self, sink: S) -> Result<S> {
        let seqs: Vec<i64> = self
            .found
            .iter()
            .take(self.rows_per_step)
            .copied()
            .collect();
        if seqs.is_empty() {
            return Ok(sink);
        }
        let sql = self
            .selection
            .rows_among(self.account, self.store.database.dialect(), &seqs);
        let fetched = self
            .store
            .database
            .collect(
                sql,
                Fetched {
                    sink,
                    stopped_at: None,
                },
            )
            .await?;
        let done = seqs
            .iter()
            .position(|seq| Some(*seq) == fetched.stopped_at)
            .map_or(seqs.len(), |index| index + 1);
        self.found.drain(..done);
        self.adapt_to(done);
        Ok(fetched.sink)
    }

    /// Makes the next step ask for 1.5 times as many rows as this one took.
    fn adapt_to(&mut self, rows: usize) {
        self.rows_per_step = (rows + rows / 2 + 1).min(MAX_ROWS_PER_STEP);
    }
}

/// Passes on up to `wanted` rows, and notes where they end.
struct Page<C> {
    inner: C,
    wanted: usize,
    taken: usize,
    /// The position of the last row taken, once no more are wanted. `None` means that the list
    /// ended first.
    last: Option<Cursor>,
    more: bool,
}

impl<C: Collect> Collect for Page<C> {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.more = self.last.is_some();
        if !self.more {
            self.taken += 1;
            if !self.inner.take(row)? || self.taken == self.wanted {
                self.last = Some(Cursor {
                    seq: row.integer(0)?,
                    key: row.value(1)?.into_owned(),
                });
            }
        }
        Ok(!self.more)
    }
}

struct Bodies<S>(S);

impl<S: Sink> Collect for Bodies<S> {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.0.push(&row.text(2)?)?;
        Ok(!self.0.is_full())
    }
}

impl Collect for VecDeque<i64> {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.push_back(row.integer(0)?);
        Ok(true)
    }
}

struct Fetched<S> {
    sink: S,
    stopped_at: Option<i64>,
}

impl<S: Sink> Collect for Fetched<S> {
    fn take(&mut self, row: &dyn Row) -> Result<bool> {
        self.sink.push(&row.text(1)?)?;
        if self.sink.is_full() {
            self.stopped_at = Some(row.integer(0)?);
        }
        Ok(self.stopped_at.is_none())
    }
}

#[cfg(test)]
mod tests {
    use astra_models::HookSource;
    use serde_json::json;
    use uuid::Uuid;

    use super::*;
    use crate::fields::Scalar;
    use crate::store::{Order, Rows, Stored};
    use crate::testing::Fixture;

    const ITEMS: usize = 700;

    /// Takes the numbers of the items, and is full at every `room`th.
    struct Numbers {
        taken: Vec<usize>,
        room: usize,
    }

    impl Sink for Numbers {
        fn push(&mut self, json: &str) -> Result<()> {
            let item: serde_json::Value = serde_json::from_str(json).unwrap();
            self.taken
                .push(item["name"].as_str().unwrap().parse().unwrap());
            Ok(())
        }

        fn is_full(&self) -> bool {
            self.taken.len().is_multiple_of(self.room)
        }
    }

    fn description(number: usize) -> Option<String> {
        (!number.is_multiple_of(5)).then(|| (number % 3).to_string())
    }

    #[tokio::test]
    async fn steps_and_pages_of_any_size_give_each_item_once_in_order() {
        let Fixture { store, account, .. } = &Fixture::new().await;
        let mut changes = store.administer().await.unwrap();
        let mut writer = changes.writer(*account).await.unwrap();
        for number in 0..ITEMS {
            let name = &format!("{number:03}");
            let json = json!({"name": name, "description": description(number)}).to_string();
            let cells = vec![
                ("name", name.as_str().into()),
                ("etag", "".into()),
                ("modified", 0.into()),
                ("body", json.into()),
            ];
            writer
                .insert(HookSource::KIND, Uuid::new_v4(), cells)
                .await
                .unwrap();
        }
        changes.commit().await.unwrap();

        for order in [
            None,
            Some(("name", true)),
            Some(("description", false)),
            Some(("description", true)),
        ] {
            let mut expected: Vec<_> = (0..ITEMS).collect();
            match order {
                Some(("name", _)) => expected.reverse(),
                Some((_, false)) => expected.sort_by_key(|number| description(*number)),
                Some((_, true)) => {
                    expected.sort_by_key(|number| std::cmp::Reverse(description(*number)))
                }
                None => {}
            }
            let order = order.map(|(path, descending)| {
                let field = Scalar::find(HookSource::KIND.schema, path).unwrap();
                Order { field, descending }
            });
            for (limit, room) in [
                (usize::MAX, usize::MAX),
                (usize::MAX, 7),
                (97, 97),
                (ITEMS / 2 - 1, 40),
            ] {
                let (mut numbers, mut cursor) = (
                    Numbers {
                        taken: Vec::new(),
                        room,
                    },
                    None,
                );
                loop {
                    let selection = Selection {
                        rows: Rows::all(HookSource::KIND),
                        filter: Vec::new(),
                        order: order.clone(),
                    };
                    let walk = Walk::new(store.clone(), *account, selection).limit(limit);
                    let mut walk = match cursor {
                        Some(cursor) => walk.after(cursor),
                        None => walk.skip(2),
                    };
                    let before = numbers.taken.len();
                    while !walk.is_finished() {
                        numbers = walk.step(numbers).await.unwrap();
                    }
                    assert_eq!(numbers.taken.len() - before, limit.min(ITEMS - 2 - before));
                    cursor = walk.next_page().cloned();
                    assert_eq!(cursor.is_some(), numbers.taken.len() < ITEMS - 2);
                    if cursor.is_none() {
                        break;
                    }
                }
                assert_eq!(
                    numbers.taken,
                    expected[2..],
                    "{order:?}, limit {limit}, room {room}"
                );
            }
        }
    }
}
