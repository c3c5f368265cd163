//! The state of one comparison: the two versions, and the queue of schemas that are still to compare.
//!
//! The work is recorded as a graph of steps, one for each operation and each pair of schemas. At the
//! end, that graph shows which operations use the schema in which a change was found.

use std::collections::{HashMap, HashSet, VecDeque};

use super::changes::{Change, Changes, Direction, Verdict};
use super::pair::{Notation, Pair, Verdicts};
use super::shape::{Identity, Shape};
use super::side::Side;
use crate::document::NodeId;
use crate::schema::{Keyword, Schema};

/// How many pairs of schemas are compared. A large API has far fewer; it takes many `oneOf` lists
/// inside each other to get this many.
const MAX_PAIRS: usize = 300_000;

/// The changes in one operation or pair of schemas, and the steps for the schemas inside it.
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
    /// The step of each pair that has been queued.
    steps_by_pair: HashMap<([Identity; 2], Direction, Notation, bool), usize>,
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
            steps_by_pair: HashMap::new(),
            queue: VecDeque::new(),
            visited: HashSet::new(),
        }
    }

    /// Runs `work` as a new step, and then compares every pair of schemas that it queued. `operation`
    /// is the id of the operation that the step compares, if it compares one.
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

    fn record(&mut self, change: Change) {
        self.steps[self.current].changes.push(change);
    }

    /// Notes a change in a pair's direction, with a verdict and a remark on it.
    pub(super) fn record_in(
        &mut self,
        pair: &Pair<'d>,
        (verdict, remark): (Verdict, &str),
        place: String,
        what: impl Into<String>,
    ) {
        self.record(Change {
            verdict,
            place,
            what: what.into() + remark,
            direction: Some(pair.direction),
        });
    }

    /// Notes a change in one of a pair's keywords.
    pub(super) fn judge(
        &mut self,
        pair: &Pair<'d>,
        keyword: Keyword,
        verdicts: Verdicts,
        what: impl Into<String>,
    ) {
        let place = self.place(pair, |part| part.has(keyword));
        self.record_in(pair, pair.verdict(verdicts), place, what);
    }

    /// Names the place of a change after the component whose schema `holds` it. So a change in `Base`
    /// is listed once, and not again for each schema that refers to or extends `Base`. If no component
    /// of both versions holds it, the place is where the pair was first found.
    pub(super) fn place(&self, pair: &Pair<'d>, holds: impl Fn(&Schema<'d>) -> bool) -> String {
        let sides = [(&self.new, &pair.new), (&self.old, &pair.old)];
        let sides = sides.map(|(side, shape)| (side, shape.merged.parts.iter().rev().copied()));
        let is_shared = |name: &&str| {
            (sides.iter())
                .all(|(side, parts)| parts.clone().any(|it| side.name_of(it) == Some(name)))
        };
        let is_held = sides.iter().any(|(_, parts)| parts.clone().any(&holds));
        let mut holders = sides.iter().flat_map(|(side, parts)| {
            let holding = parts.clone().filter(|part| !is_held || holds(part));
            holding.filter_map(|part| side.name_of(part))
        });
        holders.find(is_shared).unwrap_or(&pair.place).to_owned()
    }

    /// Queues two schemas, unless they have been compared already.
    pub(super) fn enqueue(&mut self, pair: Pair<'d>) {
        let identities = pair.both().map(Shape::identity);
        let key = (identities, pair.direction, pair.notation, pair.has_rival);
        let step = match self.steps_by_pair.get(&key) {
            Some(step) => *step,
            None if self.steps_by_pair.len() >= MAX_PAIRS => {
                return self.note(
                    Verdict::Unjudged,
                    "the schemas",
                    "combine in too many ways to compare all",
                );
            }
            None => {
                let step = self.steps.len();
                self.steps.push(Step::default());
                self.steps_by_pair.insert(key, step);
                let parts = pair.old.parts().chain(pair.new.parts());
                self.visited.extend(parts.map(Schema::id));
                self.queue.push_back((step, pair));
                step
            }
        };
        self.steps[self.current].inner.push(step);
    }

    pub(super) fn has_visited(&self, shape: &Shape<'d>) -> bool {
        shape.parts().all(|part| self.visited.contains(&part.id()))
    }

    /// Collects the changes, each with the operations that use the schema in which it was found.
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
        // Each search may visit every step. So search down from the operations or up from the changed
        // steps, whichever are fewer.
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

/// The step `start`, and every step that `edges` lead to from it.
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
