//! Seeded random queries, held against a plain list in memory, with writes between the pages.

use std::cell::RefCell;
use std::cmp::Ordering;

use chrono::{DateTime, FixedOffset};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::ValueTree;
use proptest::{collection, option};

use crate::support::*;

/// Few enough texts that ties are common, in an order that no locale agrees with.
const TEXT: &str = "[aAbZ_%',é😀\u{fffd} ]{1,2}";
const OPERATORS: &[&str] = &["eq", "lt", "gt", "lte", "gte"];

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Number(i64),
    Instant(DateTime<FixedOffset>),
    Text(String),
}

fn key(item: &Value, field: &str) -> Option<Key> {
    Some(
        match field.split('.').fold(item, |value, name| &value[name]) {
            Value::Number(number) => Key::Number(number.as_i64()?),
            Value::String(text) if field.contains("Time") => Key::Instant(text.parse().unwrap()),
            other => Key::Text(other.as_str()?.to_owned()),
        },
    )
}

struct Clause {
    field: &'static str,
    operator: &'static str,
    operand: Key,
}

impl Clause {
    fn holds(&self, item: &Value) -> bool {
        key(item, self.field).is_some_and(|key| match key.cmp(&self.operand) {
            Ordering::Less => self.operator.starts_with("lt"),
            Ordering::Equal => ["eq", "lte", "gte"].contains(&self.operator),
            Ordering::Greater => self.operator.starts_with("gt"),
        })
    }

    fn text(&self) -> String {
        let operand = match &self.operand {
            Key::Number(number) => number.to_string(),
            Key::Instant(instant) => instant
                .with_timezone(&FixedOffset::west_opt(5 * 3600).unwrap())
                .to_rfc3339(),
            Key::Text(text) => text.clone(),
        };
        format!("{} {} {}", self.field, self.operator, quoted(&operand))
    }
}

#[derive(Debug)]
struct Case {
    /// Each compares a field with the value that some item has.
    clauses: Vec<(&'static str, &'static str, Index)>,
    order: Option<(&'static str, &'static str)>,
    skip: usize,
    limit: usize,
    /// One follows each page.
    writes: Vec<Write>,
}

#[derive(Clone, Debug)]
enum Write {
    Create(Value),
    Update(Index, Value),
    Delete(Index),
}

/// A collection on the server, and what it should hold in the order of creation.
struct Model<'a> {
    api: &'a Api,
    collection: &'a str,
    items: Vec<Value>,
}

impl Model<'_> {
    fn write(&mut self, write: Write) {
        let path = |item: &Value| at(self.collection, item["id"].as_str().unwrap());
        match write {
            Write::Create(body) => {
                let reply = self.api.post(self.collection, &body);
                self.items
                    .extend((reply.status != 409).then(|| reply.expect(201).body));
            }
            Write::Update(index, body) => {
                let item = index.get_mut(&mut self.items);
                assert!([204, 409].contains(&self.api.put(&path(item), &body).status));
                *item = self.api.read(&path(item));
            }
            Write::Delete(index) if self.items.len() > 12 => {
                self.api
                    .delete(&path(&self.items.remove(index.index(self.items.len()))))
                    .expect(204);
            }
            Write::Delete(_) => {}
        }
    }

    fn select(&self, clauses: &[Clause], order: Option<(&str, &str)>) -> Vec<Value> {
        let mut items = self.items.clone();
        items.retain(|item| clauses.iter().all(|clause| clause.holds(item)));
        match order {
            Some((field, " desc")) => items.sort_by_key(|item| std::cmp::Reverse(key(item, field))),
            Some((field, _)) => items.sort_by_key(|item| key(item, field)),
            None => {}
        }
        items
    }

    fn check(&mut self, case: Case) {
        let clause = |(field, operator, index): (_, _, Index)| {
            Some(Clause {
                field,
                operator,
                operand: key(index.get(&self.items), field)?,
            })
        };
        let clauses: Vec<_> = case.clauses.into_iter().filter_map(clause).collect();
        let filter = clauses
            .iter()
            .map(Clause::text)
            .collect::<Vec<_>>()
            .join(",");
        let order = case
            .order
            .map(|(field, direction)| format!("{field}{direction}"))
            .unwrap_or_default();
        let (skip, limit) = (case.skip.to_string(), case.limit.to_string());
        let mut query = vec![
            ("filter", &*filter),
            ("orderBy", &order),
            ("skip", &skip),
            ("count", "true"),
        ];
        query.retain(|(_, value)| !value.is_empty());

        let expected: Vec<_> = self
            .select(&clauses, case.order)
            .into_iter()
            .skip(case.skip)
            .collect();
        assert_eq!(
            self.api.list(self.collection, &query).items(),
            expected,
            "{query:?}"
        );

        query.push(("limit", &limit));
        let (mut seen, mut writes) = (Vec::new(), case.writes.into_iter());
        let mut page = self.api.list(self.collection, &query);
        assert_eq!(
            page.items(),
            expected[..case.limit.min(expected.len())],
            "{query:?}"
        );
        loop {
            // Each page is a run of the list as it is now, and has a token unless it reaches the end.
            let (now, items) = (self.select(&clauses, case.order), page.items());
            assert_eq!(page.body["metadata"]["count"], now.len(), "{query:?}");
            seen.extend(items.clone());
            let Some(token) = page.next_page() else {
                assert!(items.len() <= case.limit && now.ends_with(&items), "{page}");
                break;
            };
            assert!(
                now[..now.len() - 1]
                    .windows(case.limit)
                    .any(|run| run == items),
                "{page}"
            );
            assert!(
                seen.len() < self.items.len() + 100,
                "the walk does not end: {query:?}"
            );
            writes
                .next()
                .into_iter()
                .for_each(|write| self.write(write));
            page = self
                .api
                .request("GET", self.collection)
                .query(&query)
                .query(&[("continue", &token)])
                .send();
        }
        let unchanged: Vec<_> = expected
            .into_iter()
            .filter(|item| self.items.contains(item))
            .collect();
        seen.retain(|item| unchanged.contains(item));
        assert_eq!(seen, unchanged, "{query:?}");
    }
}

fn check(
    collection: &str,
    fields: &'static [&'static str],
    new: BoxedStrategy<Value>,
    write: BoxedStrategy<Write>,
    cases: u32,
) {
    let astra = Deployment::start();
    let mut runner = seeded(cases);
    let mut model = Model {
        api: &astra,
        collection,
        items: Vec::new(),
    };
    collection::vec(new, 14)
        .new_tree(&mut runner)
        .unwrap()
        .current()
        .into_iter()
        .for_each(|it| model.write(Write::Create(it)));

    let clauses = collection::vec((select(fields), select(OPERATORS), any::<Index>()), 0..3);
    let order = option::weighted(0.8, (select(fields), select(&["", " asc", " desc"][..])));
    let cases = (
        clauses,
        order,
        0..3usize,
        2..7usize,
        collection::vec(write, 0..4),
    )
        .prop_map(|(clauses, order, skip, limit, writes)| Case {
            clauses,
            order,
            skip,
            limit,
            writes,
        });
    let model = RefCell::new(model);
    let outcome = runner.run(&cases, |case| {
        model.borrow_mut().check(case);
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn hook_sources_follow_the_model() {
    let body = (TEXT, option::of(TEXT), select(&["true", "false"][..]))
        .prop_map(|(name, description, private)| {
            with(
                source(&name),
                json!({"description": description, "private": private}),
            )
        })
        .boxed();
    let write = prop_oneof![
        2 => body.clone().prop_map(Write::Create),
        2 => (any::<Index>(), body.clone()).prop_map(|(index, body)| Write::Update(index, body)),
        3 => any::<Index>().prop_map(Write::Delete),
    ];
    let fields = &[
        "name",
        "description",
        "private",
        "id",
        "metadata.modifiedBy",
        "metadata.modificationTimestamp",
    ];
    check(SOURCES, fields, body, write.boxed(), 100);
}

#[test]
fn notifications_follow_the_model() {
    let body = (TEXT, option::of(TEXT))
        .prop_map(|(summary, kind)| {
            with(
                notification(&format!("{summary}..")),
                json!({"resourceType": kind}),
            )
        })
        .boxed();
    let write = body.clone().prop_map(Write::Create).boxed();
    check(
        NOTIFICATIONS,
        &["sequenceCount", "eventTime", "summary", "resourceType"],
        body,
        write,
        25,
    );
}
