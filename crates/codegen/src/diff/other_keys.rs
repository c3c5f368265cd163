//! Lists changes in the keys that have no comparison of their own, so that none goes unmentioned.

use std::collections::{BTreeSet, HashSet};

use super::changes::Verdict::{self, Compatible, Unjudged};
use super::comparison::Comparison;
use super::pair::Pair;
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
    /// Lists the changes in every key of two objects but those that are `judged` elsewhere.
    pub(super) fn compare_other_keys(
        &mut self,
        place: &str,
        old: &'d Node,
        new: &'d Node,
        judged: &[&str],
    ) {
        self.compare_keys(place, &[old], &[new], judged);
    }

    pub(super) fn compare_keys(
        &mut self,
        place: &str,
        old: &[&'d Node],
        new: &[&'d Node],
        judged: &[&str],
    ) {
        for (_, verdict, what) in self.differences(old, new, judged) {
            self.note(verdict, place, what);
        }
    }

    pub(super) fn compare_other_keywords(&mut self, pair: &Pair<'d>, judged: &[&str]) {
        let [old, new] = (pair.both()).map(|it| Vec::from_iter(it.annotated().map(|it| it.node)));
        for (keyword, verdict, what) in self.differences(&old, &new, judged) {
            // Several parts of an `allOf` may have the keyword. The place is the part where it changed.
            let is_kept = |part: &Node, parts: &[&Node]| {
                parts.iter().any(|it| it.get(keyword) == part.get(keyword))
            };
            let place = self.place(pair, |part| {
                part.node.has(keyword) && !(is_kept(part.node, &old) && is_kept(part.node, &new))
            });
            let verdict = pair.direction.pick(verdict, verdict);
            self.record_in(pair, (verdict, ""), place, what);
        }
    }

    /// Each key whose values differ, with a verdict and a description of the change.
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
