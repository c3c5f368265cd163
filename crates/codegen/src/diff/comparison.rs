//! The state of one comparison: the two sides, the queue of schemas, and who reaches which change.

use std::collections::{HashMap, HashSet, VecDeque};

use super::changes::{Change, Changes, Direction, Verdict};
use super::schema::{Identity, Schema};
use crate::document::{Document, Node, NodeId, Reader};
use crate::ir::Api;

/// Far more than a large API has. Only schemas that multiply each other's alternatives get there.
const MOST_PAIRS: usize = 300_000;

/// One of the two versions.
pub(super) struct Side<'d> {
    pub(super) reader: Reader<'d>,
    pub(super) root: &'d Node,
    pub(super) api: &'d Api,
    /// What each component schema, and each schema within one, is called in a message.
    names: HashMap<NodeId, String>,
    /// The components that build on the schema with this `discriminator`.
    subtypes: HashMap<NodeId, Vec<(&'d str, &'d Node)>>,
}

impl<'d> Side<'d> {
    pub(super) fn new(document: &'d Document, api: &'d Api) -> Option<Self> {
        let (reader, root) = Reader::new(document)?;
        let mut side = Self {
            reader,
            root,
            api,
            names: HashMap::new(),
            subtypes: HashMap::new(),
        };
        for (name, node) in side
            .components("schemas")
            .into_iter()
            .filter(|(_, node)| node.has("allOf"))
        {
            if let Some(inherited) = Schema::new(reader, [node])
                .last("discriminator")
                .filter(|_| !node.has("discriminator"))
            {
                side.subtypes
                    .entry(inherited.id())
                    .or_default()
                    .push((name, node));
            }
        }
        let mut pending: VecDeque<_> = side
            .components("schemas")
            .into_iter()
            .map(|(name, node)| (name.to_owned(), node))
            .collect();
        while let Some((name, node)) = pending.pop_front() {
            if side.names.contains_key(&node.id()) {
                continue;
            }
            let elsewhere = reader
                .target(node)
                .filter(|target| target.home != node.home);
            let combined = ["allOf", "anyOf", "oneOf"]
                .into_iter()
                .filter_map(|key| node.get(key));
            pending.extend(
                combined
                    .flat_map(Node::items)
                    .chain(elsewhere)
                    .map(|part| (name.clone(), part)),
            );
            let fields = node.get("properties").into_iter().flat_map(Node::members);
            pending.extend(fields.map(|(field, schema)| (format!("{name}.{field}"), schema)));
            pending.extend(node.get("items").map(|items| (format!("{name}[]"), items)));
            pending.extend(
                node.get("additionalProperties")
                    .map(|others| (format!("{name}.*"), others)),
            );
            side.names.insert(node.id(), name);
        }
        Some(side)
    }

    pub(super) fn components(&self, kind: &str) -> Vec<(&'d str, &'d Node)> {
        let components = self
            .root
            .get("components")
            .and_then(|node| self.reader.resolve(node));
        components
            .map(|components| self.reader.members(components, kind))
            .unwrap_or_default()
    }

    /// The members of the mapping under a key, with references followed and extensions left out.
    pub(super) fn resolved(&self, parent: &'d Node, key: &str) -> Vec<(&'d str, &'d Node)> {
        let members = self.reader.members(parent, key).into_iter();
        members
            .filter(|(name, _)| key == "headers" || !name.starts_with("x-"))
            .filter_map(|(name, node)| Some((name, self.reader.resolve(node)?)))
            .collect()
    }

    /// What a value of a base schema may really be, where no list of alternatives says so.
    pub(super) fn subtypes_of(&self, schema: &Schema<'d>) -> &[(&'d str, &'d Node)] {
        let all = schema
            .last("discriminator")
            .and_then(|discriminator| self.subtypes.get(&discriminator.id()));
        let is_one_of_them = |all: &[(&str, &Node)]| {
            all.iter()
                .any(|(_, subtype)| schema.lineage().any(|part| part.id() == subtype.id()))
        };
        let is_listed = schema.last("oneOf").or(schema.last("anyOf")).is_some();
        all.filter(|all| !is_listed && !is_one_of_them(all))
            .map_or(&[], Vec::as_slice)
    }

    fn name_of(&self, schema: &Node) -> Option<&str> {
        self.names.get(&schema.id()).map(String::as_str)
    }
}

/// The old and the new schema of one value.
pub(super) struct Pair<'d> {
    pub(super) old: Schema<'d>,
    pub(super) new: Schema<'d>,
    pub(super) direction: Direction,
    /// The way by which it was first reached.
    pub(super) place: String,
}

/// What one operation or pair of schemas changes itself, and the steps for the schemas within it.
#[derive(Default)]
struct Step {
    changes: Vec<Change>,
    inner: Vec<usize>,
}

pub(super) struct Comparison<'d> {
    pub(super) old: Side<'d>,
    pub(super) new: Side<'d>,
    steps: Vec<Step>,
    current: usize,
    /// The name of each step that is an operation.
    operations: HashMap<usize, &'d str>,
    known: HashMap<(Identity, Identity, Direction), usize>,
    queue: VecDeque<(usize, Pair<'d>)>,
    /// The schemas that some step has looked at.
    visited: HashSet<NodeId>,
}

impl<'d> Comparison<'d> {
    pub(super) fn new(old: Side<'d>, new: Side<'d>) -> Self {
        Self {
            old,
            new,
            steps: Vec::new(),
            current: 0,
            operations: HashMap::new(),
            known: HashMap::new(),
            queue: VecDeque::new(),
            visited: HashSet::new(),
        }
    }

    /// Does a step of an operation, or of none, and then all that it queues.
    pub(super) fn step(&mut self, operation: Option<&'d str>, work: impl FnOnce(&mut Self)) {
        self.current = self.steps.len();
        self.steps.push(Step::default());
        self.operations
            .extend(operation.map(|name| (self.current, name)));
        work(self);
        while let Some((step, pair)) = self.queue.pop_front() {
            self.current = step;
            self.compare_schemas(&pair);
        }
    }

    pub(super) fn note(
        &mut self,
        verdict: Verdict,
        place: impl Into<String>,
        what: impl Into<String>,
    ) {
        self.record(Change {
            verdict,
            place: place.into(),
            what: what.into(),
            direction: None,
        });
    }

    pub(super) fn record(&mut self, change: Change) {
        self.steps[self.current].changes.push(change);
    }

    /// Notes a change in one of a pair's keywords, with its verdicts in a request and in a response.
    pub(super) fn judge(
        &mut self,
        pair: &Pair<'d>,
        keyword: &str,
        verdicts: (Verdict, Verdict),
        what: String,
    ) {
        let place = self.place(pair, |part| part.has(keyword));
        let verdict = pair.direction.pick(verdicts.0, verdicts.1);
        self.record(Change {
            verdict,
            place,
            what,
            direction: Some(pair.direction),
        });
    }

    /// The name of the component that holds a change, so that it is told once however many schemas
    /// refer to or build on that one. A component that only one side has is not where it happened.
    pub(super) fn place(&self, pair: &Pair<'d>, holds: impl Fn(&Node) -> bool) -> String {
        let sides = [(&self.new, &pair.new), (&self.old, &pair.old)];
        let is_shared = |name: &&str| {
            sides.iter().all(|(side, schema)| {
                schema
                    .lineage()
                    .any(|part| side.name_of(part) == Some(name))
            })
        };
        let is_held = sides.iter().any(|(_, schema)| schema.lineage().any(&holds));
        let mut holders = sides.iter().flat_map(|(side, schema)| {
            schema
                .lineage()
                .filter(|part| !is_held || holds(part))
                .filter_map(|part| side.name_of(part))
        });
        holders.find(is_shared).unwrap_or(&pair.place).to_owned()
    }

    /// Queues two schemas, unless they have been compared already.
    pub(super) fn enqueue(&mut self, pair: Pair<'d>) {
        let key = (pair.old.identity(), pair.new.identity(), pair.direction);
        let step = match self.known.get(&key) {
            Some(step) => *step,
            None if self.known.len() >= MOST_PAIRS => {
                return self.note(
                    Verdict::Unjudged,
                    "the schemas",
                    "combine in too many ways to compare all",
                );
            }
            None => {
                let step = self.steps.len();
                self.steps.push(Step::default());
                self.known.insert(key, step);
                self.visited.extend(
                    pair.old
                        .parts
                        .iter()
                        .chain(&pair.new.parts)
                        .map(|part| part.id()),
                );
                self.queue.push_back((step, pair));
                step
            }
        };
        self.steps[self.current].inner.push(step);
    }

    pub(super) fn has_visited(&self, schema: &Schema<'d>) -> bool {
        schema
            .parts
            .iter()
            .all(|part| self.visited.contains(&part.id()))
    }

    /// Gives each change the operations that reach it.
    pub(super) fn finish(self) -> Changes {
        let (inner, found): (Vec<_>, Vec<_>) = self
            .steps
            .into_iter()
            .map(|it| (it.inner, it.changes))
            .unzip();
        let changed: Vec<_> = (0..found.len())
            .filter(|&step| !found[step].is_empty())
            .collect();
        let mut reached_by = vec![Vec::new(); found.len()];
        // Each walk may cover every step, so they start from whichever end has fewer.
        if self.operations.len() < changed.len() {
            for (&start, &name) in &self.operations {
                reachable(&inner, start)
                    .filter(|&it| !found[it].is_empty())
                    .for_each(|it| reached_by[it].push(name));
            }
        } else {
            let mut outer = vec![Vec::new(); inner.len()];
            for (step, within) in inner.iter().enumerate() {
                within.iter().for_each(|&it| outer[it].push(step));
            }
            for step in changed {
                reached_by[step]
                    .extend(reachable(&outer, step).filter_map(|it| self.operations.get(&it)));
            }
        }
        let mut changes = Changes::default();
        for (found, operations) in found.into_iter().zip(reached_by) {
            found
                .into_iter()
                .for_each(|change| changes.add(change, &operations));
        }
        changes
    }
}

/// A step, and all that these edges lead to from it.
fn reachable(edges: &[Vec<usize>], start: usize) -> impl Iterator<Item = usize> {
    let (mut seen, mut pending) = (vec![false; edges.len()], vec![start]);
    seen[start] = true;
    std::iter::from_fn(move || {
        let step = pending.pop()?;
        pending.extend(
            edges[step]
                .iter()
                .filter(|&&next| !std::mem::replace(&mut seen[next], true)),
        );
        Some(step)
    })
}
