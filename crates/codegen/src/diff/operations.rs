//! Finds which operation is which, and compares their parameters.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::changes::Direction;
use super::changes::Verdict::{Breaking, Compatible};
use super::comparison::Comparison;
use super::pairing::pair_up;
use super::side::Side;
use crate::document::Node;
use crate::ir::{Operation, Tag};

const PATH_KEYS: &[&str] = &[
    "get",
    "put",
    "post",
    "delete",
    "options",
    "head",
    "patch",
    "trace",
    "parameters",
];

/// An operation as it is lowered and as it is written.
#[derive(Clone, Copy)]
pub(super) struct Site<'d> {
    pub(super) tag: &'d Tag,
    pub(super) operation: &'d Operation,
    item: &'d Node,
    node: &'d Node,
}

impl Site<'_> {
    fn route(&self) -> String {
        format!("{} {}", self.operation.method, self.operation.route)
    }

    /// The route as a client sees it, which is without the names of variables.
    fn wire_route(&self) -> String {
        let mut route = self.route();
        for (written, routed) in self.variables() {
            let segments = match routed.split_once('=') {
                // `allowReserved` alone, which is judged with its parameter, still admits `%2F`.
                Some((name, "**")) if name == written => "*",
                Some((_, segments)) => segments,
                None => "*",
            };
            route = route.replace(&format!("{{{routed}}}"), &segments.replace('*', "{}"));
        }
        route
    }

    /// Each variable as the path spells it and as the route does, such as `+name` and `name=**`.
    fn variables(&self) -> impl Iterator<Item = (&str, &str)> {
        let Operation { path, route, .. } = self.operation;
        let [written, routed] = [path, route].map(|it| it.split(['{', '}']).skip(1).step_by(2));
        written.zip(routed)
    }

    /// A key that is equal for parameters which are sent the same way: a path parameter counts by its
    /// position, and a header ignores case. `location` is in lower case.
    pub(super) fn parameter_key(&self, location: &str, name: &str) -> String {
        let is_named = |(written, routed): (&str, &str)| {
            written == name || routed.split('=').next() == Some(name)
        };
        match location {
            "path" => format!("path {:?}", self.variables().position(is_named)),
            "header" => format!("header {}", name.to_lowercase()),
            _ => format!("{location} {name}"),
        }
    }
}

impl<'d> Side<'d> {
    fn sites(&self) -> Vec<Site<'d>> {
        let items: HashMap<_, _> = self.resolved(self.root, "paths").into_iter().collect();
        let site = |tag, operation: &'d Operation| {
            let item = *items.get(operation.path.as_str())?;
            Some(Site {
                tag,
                operation,
                item,
                node: self
                    .reader
                    .resolve(item.get(&operation.method.to_lowercase())?)?,
            })
        };
        let tags = self.api.tags.iter();
        tags.flat_map(|tag| {
            tag.operations
                .iter()
                .filter_map(move |operation| site(tag, operation))
        })
        .collect()
    }

    /// The path's parameters, overridden by the operation's own.
    fn parameters(&self, site: &Site<'d>) -> IndexMap<String, &'d Node> {
        let written = [site.item, site.node]
            .into_iter()
            .flat_map(|owner| self.reader.items(owner, "parameters"));
        written
            .filter_map(|written| self.reader.resolve(written))
            .filter_map(|node| {
                Some((
                    site.parameter_key(node.text("in")?, node.text("name")?),
                    node,
                ))
            })
            .collect()
    }
}

impl<'d> Comparison<'d> {
    /// Compares every operation, and gives those that both versions have.
    pub(super) fn operations(&mut self) -> Vec<(Site<'d>, Site<'d>)> {
        let (old, new) = (self.old.sites(), self.new.sites());
        let by_id = |site: &Site<'_>| site.node.text("operationId").map(str::to_owned);
        let mut kept = Vec::new();
        for sites in pair_up(
            &old,
            &new,
            &[
                &|site| Some(site.route()),
                &|site| Some(site.wire_route()),
                &by_id,
            ],
        ) {
            match sites {
                (Some(old), Some(new)) => {
                    self.step(Some(&new.operation.id), |this| {
                        this.compare_operation(old, new)
                    });
                    kept.push((*old, *new));
                }
                (Some(old), None) => {
                    self.step(None, |this| this.note(Breaking, old.route(), "was removed"))
                }
                (None, Some(new)) => {
                    self.step(None, |this| this.note(Compatible, new.route(), "is new"))
                }
                (None, None) => {}
            }
        }
        kept
    }

    /// Compares the limits on a body, where an operation has one of its own.
    fn compare_body_limits(&mut self, old: &Operation, new: &Operation) {
        let before = old.max_body_bytes.unwrap_or(self.old.api.max_body_bytes);
        let after = new.max_body_bytes.unwrap_or(self.new.api.max_body_bytes);
        if old.max_body_bytes != new.max_body_bytes && before != after {
            let what = format!("the limit changed from {before} to {after} bytes");
            self.note(
                if after < before { Breaking } else { Compatible },
                "request body",
                what,
            );
        }
    }

    fn compare_operation(&mut self, old: &Site<'d>, new: &Site<'d>) {
        if old.wire_route() != new.wire_route() {
            self.note(Breaking, old.route(), format!("moved to {}", new.route()));
        }
        self.compare_security(old.operation, new.operation);
        let (old_parameters, new_parameters) = (self.old.parameters(old), self.new.parameters(new));
        for (key, node) in new_parameters.iter().chain(
            old_parameters
                .iter()
                .filter(|(key, _)| !new_parameters.contains_key(*key)),
        ) {
            let [location, name] = ["in", "name"].map(|key| node.text(key).unwrap_or_default());
            let place = format!("{location} parameter `{name}`");
            let (old, new) = (
                old_parameters.get(key).copied(),
                new_parameters.get(key).copied(),
            );
            if let Some(former) = old
                .and_then(|old| old.text("name"))
                .filter(|former| *former != name)
            {
                self.note(Compatible, &place, format!("was called `{former}`"));
            }
            self.compare_parameter(&place, Direction::Request, old, new);
        }
        self.compare_request_bodies(old.node, new.node);
        self.compare_body_limits(old.operation, new.operation);
        self.compare_responses(old.node, new.node);
        self.compare_other_keys("the path", old.item, new.item, PATH_KEYS);
        self.compare_other_keys(
            "the operation",
            old.node,
            new.node,
            &[
                "parameters",
                "requestBody",
                "responses",
                "security",
                "x-max-body-bytes",
            ],
        );
    }
}
