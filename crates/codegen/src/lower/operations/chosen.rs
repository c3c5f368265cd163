//! Finds the operations that the settings choose.

use std::collections::HashSet;

use super::site::METHODS;
use crate::diagnostics::{Finding, Span, suggest_nearest};
use crate::document::{Node, Reader};
use crate::settings::Setting;

/// The path and method of each chosen operation. `None` stands for all operations.
pub(in crate::lower) struct Chosen<'d>(Option<HashSet<(&'d str, &'d str)>>);

/// An operation, with each name by which the settings can choose it.
struct Candidate<'d> {
    path: &'d str,
    method: &'d str,
    names: Vec<String>,
}

impl<'d> Chosen<'d> {
    /// `wanted` is the list from the settings, with its place there.
    pub(in crate::lower) fn new(
        reader: Reader<'d>,
        root: &'d Node,
        wanted: Option<&(Vec<Setting>, Span)>,
    ) -> Self {
        let Some((wanted, list_span)) = wanted else {
            return Self(None);
        };
        if wanted.is_empty() {
            let remedy = "name some, or leave the list out to get all";
            reader.report(Finding::error(
                *list_span,
                "the list of operations is empty",
                remedy,
            ));
        }
        let candidates = candidates(reader, root);
        let mut chosen = HashSet::new();
        for Setting { text, span, .. } in wanted {
            let route = as_route(text);
            let matching: Vec<_> = candidates
                .iter()
                .filter(|it| {
                    it.names
                        .iter()
                        .any(|name| name == text || Some(name) == route.as_ref())
                })
                .collect();
            if matching.is_empty() {
                let message = format!("`{text}` names no operation of the document");
                reader.report(Finding::error(*span, message, remedy(text, &candidates)));
            }
            chosen.extend(matching.iter().map(|it| (it.path, it.method)));
        }
        Self(Some(chosen))
    }

    pub(in crate::lower) fn is_all(&self) -> bool {
        self.0.is_none()
    }

    /// `method` is in lower case.
    pub(super) fn has(&self, path: &str, method: &str) -> bool {
        self.0
            .as_ref()
            .is_none_or(|it| it.contains(&(path, method)))
    }

    pub(super) fn has_path(&self, path: &str) -> bool {
        METHODS.iter().any(|method| self.has(path, method))
    }
}

/// Every operation. A fault in one is reported only when it is chosen and lowered.
fn candidates<'d>(reader: Reader<'d>, root: &'d Node) -> Vec<Candidate<'d>> {
    let mut candidates = Vec::new();
    for (path, item) in reader.members(root, "paths") {
        let item = reader.resolve_quietly(item);
        for (method, operation) in item.members().filter(|(key, _)| METHODS.contains(key)) {
            let operation = reader.resolve_quietly(operation);
            let tags = operation.get("tags").map(|it| reader.resolve_quietly(it));
            let tags = tags
                .into_iter()
                .flat_map(Node::items)
                .filter_map(Node::as_text);
            let names = tags
                .map(|tag| format!("tag:{tag}"))
                .chain(operation.text("operationId").map(str::to_owned))
                .chain([format!("{} {path}", method.to_uppercase()), "*".to_owned()]);
            candidates.push(Candidate {
                path,
                method,
                names: names.collect(),
            });
        }
    }
    candidates
}

/// `get  /pets` as `GET /pets`.
fn as_route(text: &str) -> Option<String> {
    let (method, path) = text.trim().split_once(' ')?;
    Some(format!("{} {}", method.to_uppercase(), path.trim_start()))
}

fn remedy(text: &str, candidates: &[Candidate<'_>]) -> String {
    let names = candidates
        .iter()
        .flat_map(|it| &it.names)
        .map(String::as_str);
    let as_tag = format!("tag:{text}");
    let meant = if names.clone().any(|name| name == as_tag) {
        &as_tag
    } else {
        text
    };
    suggest_nearest(
        meant,
        names,
        "give an `operationId`, `tag:NAME`, `METHOD /path` or `*`",
    )
}
