//! Loads resources from a file under the API's rules: everything, or nothing.

mod document;
mod draft;
mod item;
mod near_miss;
mod progress;
mod tidy;

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, bail};
use astra_server_stub::Fault;
use serde::Serialize;
use serde_json::Value;

pub(crate) use self::document::Input;
pub(crate) use self::draft::{Checked, Draft};
use self::item::Item;
pub(crate) use self::item::{Importable, Importer, Reader, read};
pub(crate) use self::progress::Progress;
use crate::rules::Error;
use crate::store::Writer;

/// How many of the resources that items replace are read at once.
const MAX_READ_AT_ONCE: usize = 256;

/// The items of a file, in its order.
pub(crate) struct Import {
    items: Vec<(Place, Item)>,
    /// The faults of the items that could not be parsed. `apply` adds the faults that it finds in
    /// `items`, so that one report has them all.
    report: Report,
}

#[derive(Debug, Default, PartialEq, Serialize)]
pub(crate) struct Summary {
    created: usize,
    replaced: usize,
}

impl Import {
    pub(crate) async fn read(
        input: &Input,
        importers: &[Importer],
        progress: &mut Progress,
    ) -> Result<Self> {
        Ok(Self::from_items(input.items()?, importers, progress).await)
    }

    pub(crate) async fn from_items(
        values: Vec<Value>,
        importers: &[Importer],
        progress: &mut Progress,
    ) -> Self {
        let mut import = Self {
            items: Vec::new(),
            report: Report::default(),
        };
        let (mut numbers, total) = (HashMap::new(), values.len());
        for (value, number) in values.into_iter().zip(1..) {
            progress.show("checked", number - 1, total);
            let place = Place {
                number,
                name: value["name"]
                    .as_str()
                    .map(|name| name.chars().take(63).collect()),
            };
            match Item::parse(value, importers).await {
                Ok(item) => match numbers.insert((item.rank, item.id), number) {
                    Some(first) => import.report.add(
                        &place,
                        vec![Fault::new("id", format!("is also that of item {first}"))],
                    ),
                    None => import.items.push((place, item)),
                },
                Err(faults) => import.report.add(&place, faults),
            }
        }
        import
    }

    /// One warning for each field that will not be stored, however many items have it.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let mut fields = BTreeMap::new();
        for (place, item) in &self.items {
            for path in &item.dropped {
                fields.entry(path).or_insert((place, 0)).1 += 1;
            }
        }
        fields.into_iter().map(|(path, (first, count))| {
            let others = if count > 1 {
                format!(" and {} more", count - 1)
            } else {
                String::new()
            };
            format!("{first}{others}: the field {path:?} is not stored")
        })
    }

    /// After an error, the transaction must not be committed.
    pub(crate) async fn apply(
        mut self,
        writer: &mut Writer<'_>,
        progress: &mut Progress,
    ) -> Result<Summary> {
        // Scripts and apps go before the hooks that refer to them. The sort is stable, so each kind
        // keeps the file's order.
        self.items.sort_by_key(|(_, item)| item.rank);
        writer.begin_bulk();
        // The order of the items must not matter, even when two exchange their names.
        for (_, item) in &self.items {
            writer.release_name(item.kind, item.id).await?;
        }
        let (mut summary, total) = (Summary::default(), self.items.len());
        let mut items = self.items.into_iter().peekable();
        while let Some((_, Item { kind, rank, .. })) = items.peek() {
            let (kind, rank) = (*kind, *rank);
            let is_of_this_kind = |(_, item): &(Place, Item)| item.rank == rank;
            progress.show("saved", total - items.len(), total);
            let batch = std::iter::from_fn(|| items.next_if(is_of_this_kind));
            let batch = Vec::from_iter(batch.take(MAX_READ_AT_ONCE));
            let ids = Vec::from_iter(batch.iter().map(|(_, item)| item.id));
            let mut stored = writer.get_many(kind, &ids).await?;
            for (place, item) in batch {
                let previous = stored.remove(&item.id);
                let count = match previous {
                    Some(_) => &mut summary.replaced,
                    None => &mut summary.created,
                };
                match item.save(writer, previous).await {
                    Ok(()) => *count += 1,
                    Err(Error::Invalid(faults) | Error::Conflict(faults)) => {
                        self.report.add(&place, faults)
                    }
                    Err(error) => return Err(error.into()),
                }
            }
            if !items.peek().is_some_and(is_of_this_kind) {
                writer.finish_kind().await?;
            }
        }
        writer.finish_bulk().await?;
        self.report.into_result().map(|()| summary)
    }
}

/// How messages name an item.
struct Place {
    number: usize,
    name: Option<String>,
}

impl std::fmt::Display for Place {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "item {}", self.number)?;
        self.name
            .iter()
            .try_for_each(|name| write!(formatter, " ({name:?})"))
    }
}

/// Faults, each with the number of its item.
#[derive(Default)]
struct Report(Vec<(usize, String)>);

impl Report {
    const MAX_SHOWN: usize = 100;

    fn add(&mut self, place: &Place, faults: Vec<Fault>) {
        self.0.extend(
            faults
                .into_iter()
                .map(|fault| (place.number, format!("\n  {place}: {fault}"))),
        );
    }

    fn into_result(mut self) -> Result<()> {
        self.0.sort_by_key(|(number, _)| *number);
        let lines: String = self
            .0
            .iter()
            .take(Self::MAX_SHOWN)
            .map(|(_, line)| line.as_str())
            .collect();
        match self.0.len() {
            0 => Ok(()),
            1 => bail!("it has a fault{lines}"),
            count @ ..=Self::MAX_SHOWN => bail!("it has {count} faults{lines}"),
            count => bail!("it has {count} faults, of which these are the first{lines}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use astra_models::HookSource;
    use serde_json::json;
    use uuid::Uuid;

    use super::*;
    use crate::resources::importers;
    use crate::store::{Rows, Stored};
    use crate::testing::Fixture;

    async fn import(fixture: &Fixture, items: Vec<Value>) -> Result<Summary> {
        let mut changes = fixture.store.administer().await?;
        let progress = &mut Progress::default();
        let summary = Import::from_items(items, &importers(), progress)
            .await
            .apply(&mut changes.writer(fixture.account).await?, progress)
            .await?;
        changes.commit().await?;
        Ok(summary)
    }

    fn script(id: u128, name: &str) -> Value {
        json!({
            "type": "application/astra-hookSource", "version": "1.0", "id": Uuid::from_u128(id),
            "name": name, "sourceType": "script", "source": "c3luYwo=", "private": "true",
        })
    }

    #[tokio::test]
    async fn items_may_exchange_names() {
        let fixture = Fixture::new().await;
        import(&fixture, vec![script(1, "a"), script(2, "b")])
            .await
            .unwrap();
        let summary = import(
            &fixture,
            vec![script(3, "a"), script(1, "b"), script(2, "c")],
        )
        .await
        .unwrap();
        assert_eq!(
            summary,
            Summary {
                created: 1,
                replaced: 2
            }
        );
    }

    #[tokio::test]
    async fn a_private_script_without_its_text_can_only_replace_itself() {
        let fixture = Fixture::new().await;
        let mut saved = script(1, "a");
        saved.as_object_mut().unwrap().remove("source");
        let error = import(&fixture, vec![saved.clone()])
            .await
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("item 1 (\"a\"): source is required"),
            "{error}"
        );
        import(&fixture, vec![script(1, "a")]).await.unwrap();
        assert_eq!(
            import(&fixture, vec![saved]).await.unwrap(),
            Summary {
                created: 0,
                replaced: 1
            }
        );
    }

    #[tokio::test]
    async fn a_timestamp_as_yaml_writes_it_is_kept_as_its_instant() {
        let (fixture, mut item) = (Fixture::new().await, script(1, "a"));
        item["metadata"] = json!({"creationTimestamp": "2024-03-05 10:14:07.250118999+01:00"});
        import(&fixture, vec![item]).await.unwrap();
        let stored = fixture
            .store
            .get(
                fixture.account,
                Rows::all(HookSource::KIND),
                Uuid::from_u128(1),
            )
            .await;
        let json = stored.unwrap().unwrap().json;
        assert!(
            json.contains(r#""creationTimestamp":"2024-03-05T09:14:07.250118Z""#),
            "{json}"
        );
    }

    #[tokio::test]
    async fn faults_of_every_stage_come_in_one_report() {
        let items = vec![
            script(1, "a"),
            script(2, "a"),
            script(1, "b"),
            json!(["row"]),
            script(5, ""),
        ];
        let error = import(&Fixture::new().await, items)
            .await
            .unwrap_err()
            .to_string();
        let lines: Vec<_> = error.lines().map(str::trim).collect();
        let starts = [
            "it has 4",
            "item 2 (\"a\"): name is taken",
            "item 3 (\"b\"): id is also",
            "item 4: must",
            "item 5 (\"\"): name",
        ];
        assert!(
            lines.len() == 5
                && lines
                    .iter()
                    .zip(starts)
                    .all(|(line, start)| line.starts_with(start)),
            "{error}"
        );
    }
}
