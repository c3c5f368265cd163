//! Tells of the keys that nothing else judges, so that no change goes unmentioned.

use std::collections::{BTreeSet, HashSet};

use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::changes::{Change, Direction, transition};
use super::comparison::{Comparison, Pair};
use super::pairing::by_name;
use super::schema::Schema;
use crate::document::{Node, Value};

/// Keys that are for people to read.
const NOTES: &[&str] = &[
    "$anchor",
    "$comment",
    "$id",
    "$schema",
    "$self",
    "bearerFormat",
    "contact",
    "description",
    "example",
    "examples",
    "externalDocs",
    "license",
    "links",
    "operationId",
    "summary",
    "tags",
    "termsOfService",
    "title",
    "version",
];
/// Our extensions that change what a server sends. Other extensions are notes.
const WIRE_EXTENSIONS: &[&str] = &["x-problem", "x-second-digits"];

impl<'d> Comparison<'d> {
    /// Compares all that belongs to no operation.
    pub(super) fn document(&mut self) {
        self.step(None, |this| {
            let (old, new) = (this.old.root, this.new.root);
            let judged = [
                "openapi",
                "info",
                "paths",
                "components",
                "security",
                "x-max-body-bytes",
                "x-problems",
            ];
            this.compare_other_keys("the document", old, new, &judged);
            this.compare_keys(
                "`info`",
                old.get("info").as_slice(),
                new.get("info").as_slice(),
                &[],
            );
            if old.text("openapi") != new.text("openapi") {
                let [old, new] = [old, new].map(|root| root.text("openapi").map(str::to_owned));
                this.note(
                    Compatible,
                    "the document",
                    transition("the OpenAPI version", old, new),
                );
            }
            let (old, new) = (this.old.api.max_body_bytes, this.new.api.max_body_bytes);
            if old != new {
                let what =
                    format!("the limit on a request's body changed from {old} to {new} bytes");
                this.note(
                    if new < old { Breaking } else { Compatible },
                    "the document",
                    what,
                );
            }
            this.compare_problems();
            this.compare_security_schemes();
            this.compare_unused_components();
        });
    }

    fn compare_problems(&mut self) {
        let [old, new] = [&self.old, &self.new].map(|side| side.root.get("x-problems"));
        self.compare_keys(
            "`x-problems`",
            old.as_slice(),
            new.as_slice(),
            &["types", "schema"],
        );
        let [old, new] = [self.old.api, self.new.api].map(|api| {
            Vec::from_iter(
                api.problems
                    .types
                    .iter()
                    .map(|problem| (problem.uri.as_str(), problem)),
            )
        });
        for (uri, old, new) in by_name(&old, &new, str::to_owned) {
            let (verdict, what) = match (old, new) {
                (None, _) => (Compatible, "is new".to_owned()),
                (_, None) => (
                    Unjudged,
                    "was removed; clients may be looking for it".to_owned(),
                ),
                (Some(old), Some(new)) if old.status != new.status => (
                    Breaking,
                    format!("the status changed from {} to {}", old.status, new.status),
                ),
                (Some(old), Some(new)) if old.faults_field != new.faults_field => (
                    Breaking,
                    transition(
                        "the list of faults",
                        old.faults_field.clone(),
                        new.faults_field.clone(),
                    ),
                ),
                (Some(old), Some(new)) if (&old.title, &old.docs) != (&new.title, &new.docs) => {
                    (Compatible, "the wording changed".to_owned())
                }
                _ => continue,
            };
            self.note(verdict, format!("problem type {uri}"), what);
        }
    }

    fn compare_unused_components(&mut self) {
        let components = |this: &Self, kind| {
            by_name(
                &this.old.components(kind),
                &this.new.components(kind),
                str::to_owned,
            )
        };
        for (name, old, new) in components(self, "schemas") {
            let (old_schema, new_schema) = (
                Schema::new(self.old.reader, old),
                Schema::new(self.new.reader, new),
            );
            match (old, new) {
                _ if self.has_visited(&old_schema) && self.has_visited(&new_schema) => {}
                (None, _) => self.note(Compatible, name, "this schema is new"),
                (_, None) => {}
                _ if self.has_visited(&old_schema) || self.has_visited(&new_schema) => {}
                _ => {
                    let (direction, place) = (Direction::Unused, name.to_owned());
                    self.enqueue(Pair {
                        old: old_schema,
                        new: new_schema,
                        direction,
                        place,
                    });
                }
            }
        }
        for kind in [
            "parameters",
            "requestBodies",
            "responses",
            "headers",
            "examples",
            "links",
            "callbacks",
            "pathItems",
        ] {
            for (name, ..) in components(self, kind)
                .into_iter()
                .filter(|(_, old, new)| old != new)
            {
                let reference = format!("#/components/{kind}/{name}\"");
                if ![self.old.api, self.new.api]
                    .iter()
                    .any(|api| api.document_json.contains(&reference))
                {
                    self.note(
                        Compatible,
                        format!("components.{kind}.{name}"),
                        "changed, and nothing refers to it",
                    );
                }
            }
        }
    }

    pub(super) fn compare_other_keys(
        &mut self,
        place: &str,
        old: &'d Node,
        new: &'d Node,
        judged: &[&str],
    ) {
        self.compare_keys(place, &[old], &[new], judged);
    }

    fn compare_keys(&mut self, place: &str, old: &[&'d Node], new: &[&'d Node], judged: &[&str]) {
        for (_, verdict, what) in self.differences(old, new, judged) {
            self.note(verdict, place, what);
        }
    }

    pub(super) fn compare_other_keywords(&mut self, pair: &Pair<'d>, judged: &[&str]) {
        let [old, new] = [&pair.old, &pair.new].map(|schema| Vec::from_iter(schema.annotated()));
        for (keyword, verdict, what) in self.differences(&old, &new, judged) {
            // Of several descriptions, the one that changed names the place.
            let is_kept = |part: &Node, parts: &[&Node]| {
                parts.iter().any(|it| it.get(keyword) == part.get(keyword))
            };
            let place = self.place(pair, |part| {
                part.has(keyword) && !(is_kept(part, &old) && is_kept(part, &new))
            });
            let verdict = pair.direction.pick(verdict, verdict);
            self.record(Change {
                verdict,
                place,
                what,
                direction: Some(pair.direction),
            });
        }
    }

    fn differences(
        &self,
        old: &[&'d Node],
        new: &[&'d Node],
        judged: &[&str],
    ) -> Vec<(&'d str, Verdict, String)> {
        let keys = old
            .iter()
            .chain(new)
            .flat_map(|node| node.members())
            .map(|(key, _)| key);
        let difference = |key: &'d str| {
            let [old, new] = [old, new]
                .map(|nodes| Vec::from_iter(nodes.iter().filter_map(|node| node.get(key))));
            let is_set =
                |values: &[&Node]| values.iter().any(|value| value.as_text() == Some("true"));
            let (verdict, what) = match key {
                _ if self.same(&old, &new) => return None,
                "deprecated" if is_set(&old) == is_set(&new) => return None,
                "deprecated" if is_set(&new) => (Compatible, "is now deprecated".to_owned()),
                "deprecated" => (Compatible, "is no longer deprecated".to_owned()),
                "servers" if keeps_servers(&old, &new) => (
                    Compatible,
                    "`servers` changed, and keeps every URL".to_owned(),
                ),
                _ => {
                    let is_note = NOTES.contains(&key)
                        || (key.starts_with("x-") && !WIRE_EXTENSIONS.contains(&key));
                    let event = if old.is_empty() {
                        "is new"
                    } else if new.is_empty() {
                        "was removed"
                    } else {
                        "changed"
                    };
                    (
                        if is_note { Compatible } else { Unjudged },
                        format!("`{key}` {event}"),
                    )
                }
            };
            Some((key, verdict, what))
        };
        BTreeSet::from_iter(keys.filter(|key| !judged.contains(key)))
            .into_iter()
            .filter_map(difference)
            .collect()
    }

    /// Whether old and new nodes are equal, with all that their references lead to.
    pub(super) fn same(&self, old: &[&'d Node], new: &[&'d Node]) -> bool {
        let mut pending: Vec<_> = old.iter().copied().zip(new.iter().copied()).collect();
        let mut followed = HashSet::new();
        while let Some((old, new)) = pending.pop() {
            if let (Some(old), Some(new)) =
                (self.old.reader.target(old), self.new.reader.target(new))
                && followed.insert((old.id(), new.id()))
            {
                pending.push((old, new));
            }
            match (&old.value, &new.value) {
                (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
                    pending.extend(old.iter().zip(new))
                }
                (Value::Object(old), Value::Object(new))
                    if old.len() == new.len() && old.keys().all(|key| new.contains_key(key)) =>
                {
                    pending.extend(old.iter().map(|(key, member)| (member, &new[key])));
                }
                (old, new) if old == new => {}
                _ => return false,
            }
        }
        old.len() == new.len()
    }
}

fn keeps_servers(old: &[&Node], new: &[&Node]) -> bool {
    let is_kept = |server: &Node| {
        let is_same = |other: &Node| {
            ["url", "variables"]
                .iter()
                .all(|key| other.get(key) == server.get(key))
        };
        new.iter().flat_map(|servers| servers.items()).any(is_same)
    };
    old.iter().flat_map(|servers| servers.items()).all(is_kept)
}
