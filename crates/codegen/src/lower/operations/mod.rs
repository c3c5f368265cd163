//! Finds and names the operations, and groups them by tag.

mod chosen;
mod content;
mod forms;
mod lowering;
mod merge_patch;
mod paging;
mod parameters;
mod paths;
mod response_headers;
mod responses;
mod security;
mod sequences;
mod site;
mod styles;

use std::collections::HashMap;

pub(super) use chosen::Chosen;
use indexmap::IndexMap;
pub(super) use lowering::Lowering;
use responses::Responses;
pub(crate) use sequences::essence;
use site::{METHODS, Site};

use super::docs::described;
use super::servers;
use super::types::Hint;
use crate::diagnostics::Finding;
use crate::document::{Node, Reader};
use crate::ir::{Operation, Status, Tag};
use crate::names::{PRELUDE, Scope, type_name};

const KEYS: &[&str] = &[
    "tags",
    "summary",
    "description",
    "externalDocs",
    "operationId",
    "parameters",
    "requestBody",
    "responses",
    "callbacks",
    "deprecated",
    "security",
    "servers",
];
/// Type names that the client and stub crates use for themselves, so no operation's request type
/// and no tag's trait may have one.
const RESERVED: &[&str] = &[
    "Api",
    "AuthRequest",
    "Authenticate",
    "Binary",
    "Builder",
    "Bytes",
    "Client",
    "Data",
    "Empty",
    "Endpoint",
    "Error",
    "Failure",
    "Fault",
    "Gen",
    "Input",
    "Limits",
    "Location",
    "MoreMethods",
    "New",
    "Operation",
    "Problem",
    "QueryParam",
    "QueryRules",
    "Reply",
    "Request",
    "Response",
    "S",
    "Stream",
    "Transport",
    "V",
    "WithContent",
];
/// Names of modules in those crates and of methods on `Api`. A tag gets a module and a method of
/// its name, so it may have none of these.
const RESERVED_MODULES: &[&str] = &[
    "builder",
    "check",
    "dropshot",
    "http",
    "into_dropshot",
    "limits",
    "models",
    "new",
    "operations",
    "prelude",
    "problems",
    "public_url",
    "query_rules",
    "reqwest",
    "support",
];

impl<'d> Lowering<'d> {
    pub(super) fn tags(&mut self, chosen: &Chosen<'d>) -> Vec<Tag> {
        let mut names = Scope::new(&[PRELUDE, RESERVED], "operation");
        let mut sites = self.sites(chosen);
        self.name_sites(&mut sites, &mut names);

        let mut routes = HashMap::new();
        let mut lowered = Vec::new();
        for site in &sites {
            lowered.push(self.operation(site, &mut routes));
        }
        let mut by_tag = IndexMap::<_, Vec<_>>::new();
        for (site, lowered) in sites.iter().zip(lowered) {
            let tags = self.reader.items(site.operation, "tags");
            let tag = tags.first().and_then(Node::as_text);
            by_tag.entry(tag).or_default().push(lowered);
        }

        let mut names = names.with_suffix("service");
        let mut modules = Scope::new(&[RESERVED_MODULES], "service");
        let declared = self.reader.items(self.root, "tags");
        let (mut tags, mut successes) = (Vec::new(), Vec::new());
        for (tag, lowered) in by_tag {
            let docs = declared
                .iter()
                .find(|declared| declared.text("name") == tag)
                .and_then(|tag| tag.text("description").or(tag.text("summary")));
            let name = tag.unwrap_or("service");
            let (operations, own_successes): (_, Vec<_>) = lowered.into_iter().unzip();
            successes.extend(own_successes);
            tags.push(Tag {
                wire_name: name.to_owned(),
                trait_name: names.pascal(name),
                module: modules.snake(name),
                docs: docs.map_or_else(|| format!("The operations of {name}."), str::to_owned),
                operations,
            });
        }
        self.add_streaming(&mut tags, &successes, names);
        tags
    }

    /// Adds each operation's sequences, implied headers and `…_streamed` method. `successes` has
    /// the responses of each operation, in the order of `tags`.
    ///
    /// Version 0.1.0 had no streams. Their types and methods are named last, so that every name
    /// which that version gave out stays the same. Programs import the models and the stubs with
    /// `*`, so a new name must be free in both.
    fn add_streaming(
        &mut self,
        tags: &mut [Tag],
        successes: &[Vec<(Status, &'d Node)>],
        mut stub_names: Scope,
    ) {
        self.types.avoid_names_of(tags);
        let operations = tags.iter_mut().flat_map(|tag| &mut tag.operations);
        for (operation, successes) in operations.zip(successes) {
            self.add_sequences(operation, successes);
            self.add_implied_parameters(operation);
        }
        for model in &self.types.definitions().0 {
            stub_names.take(model.name.clone());
        }
        for operation in tags.iter_mut().flat_map(|tag| &mut tag.operations) {
            let name = format!("{} streamed", operation.name);
            operation.streamed_name = operation.has_raw_body().then(|| stub_names.function(&name));
        }
    }

    fn sites(&self, chosen: &Chosen<'d>) -> Vec<Site<'d>> {
        let mut sites = Vec::new();
        for (path, written) in self.reader.members(self.root, "paths") {
            if !chosen.has_path(path) {
                continue;
            }
            if path.starts_with("x-") || written.is_null() || !self.is_usable_path(path, written) {
                continue;
            }
            let Some(item) = self.reader.mapping(written, "a path") else {
                continue;
            };
            self.reader.expect_keys(
                item,
                "a path",
                &[
                    &METHODS[..],
                    &["summary", "description", "servers", "parameters"],
                ]
                .concat(),
            );
            let is_wanted = |key: &str| METHODS.contains(&key) && chosen.has(path, key);
            for (method, operation) in item.members().filter(|(key, _)| is_wanted(key)) {
                if let Some(operation) = self.reader.mapping(operation, "an operation") {
                    sites.push(Site {
                        path,
                        method,
                        item,
                        operation,
                        id: String::new(),
                        name: String::new(),
                    });
                }
            }
        }
        sites
    }

    /// Names the operations. Those with an `operationId` go first, so that a name made from a
    /// method and a path never takes one of theirs.
    fn name_sites(&self, sites: &mut [Site<'d>], names: &mut Scope) {
        let mut ids = HashMap::<&str, &Node>::new();
        for site in sites.iter_mut() {
            let Some((node, id)) = site
                .operation
                .get("operationId")
                .and_then(|node| Some((node, node.as_text()?)))
            else {
                continue;
            };
            if let Some(first) = ids.get(id) {
                let message = format!(
                    "the `operationId` `{id}` is taken, so this operation is named after its method and path"
                );
                self.reader.report(
                    Finding::warning(node.span, message, "give it an id of its own")
                        .first_at(first.span),
                );
            } else if !id.is_empty() {
                ids.insert(id, node);
                (site.id, site.name) = (id.to_owned(), names.function(id));
            }
        }
        for site in sites.iter_mut().filter(|site| site.name.is_empty()) {
            let path = if site.path == "/" {
                "root".to_owned()
            } else {
                site.path.replace('{', " by ")
            };
            site.name = names.function(&format!("{} {path}", site.method));
            site.id = site.name.clone();
        }
    }

    /// The operation without its streams, and the responses from which `add_streaming` makes those.
    fn operation(
        &mut self,
        site: &Site<'d>,
        routes: &mut HashMap<String, &'d Node>,
    ) -> (Operation, Vec<(Status, &'d Node)>) {
        let node = site.operation;
        self.reader.expect_keys(node, "an operation", KEYS);
        if let Some(callbacks) = node.get("callbacks") {
            self.reader.warn(
                callbacks,
                "callbacks are left out",
                "describe the receiver in a document of its own, and generate that",
            );
        }
        let server_owner = match self.reader.items(node, "servers") {
            [] => site.item,
            _ => node,
        };
        let hint = Hint::new(&type_name(&site.name));
        let (parameters, parameter_nodes) = self.parameters(site, &hint);
        let route = self.route(site, &parameters, &parameter_nodes);
        let served = self.claim_route(site, &route, routes);
        let body = node
            .get("requestBody")
            .and_then(|body| self.request_body(body, &site.name, &hint));
        let Responses {
            successes,
            failures,
            headers,
            response_headers,
            with_bodies,
        } = self.responses(site, &hint);
        let paging = self.paging(node, &parameters, &parameter_nodes, &successes);

        let method = site.method.to_uppercase();
        let summary = node
            .text("summary")
            .map(|summary| format!("{}.", summary.trim_end_matches(['.', ' ', '\n'])));
        let description = described(node.text("description").unwrap_or_default(), node);
        let mut docs = format!(
            "{}\n\n{description}\n\n`{method} {}`",
            summary.unwrap_or_default(),
            site.path
        );
        if !headers.is_empty() {
            docs.push_str("\n\nResponse headers:\n");
            docs.extend(
                headers
                    .iter()
                    .map(|(name, description)| format!("\n- `{name}`: {description}")),
            );
        }
        let operation = Operation {
            id: site.id.clone(),
            name: site.name.clone(),
            method,
            path: site.path.to_owned(),
            route,
            docs,
            security: self.security(node),
            parameters,
            body,
            successes,
            failures,
            response_headers,
            sequences: Vec::new(),
            paging,
            servers: servers::replacements(self.reader, self.root, server_owner),
            max_body_bytes: max_body_bytes(self.reader, node),
            streamed_name: None,
            served,
        };
        (operation, with_bodies)
    }
}

/// The `x-max-body-bytes` of the document or of an operation.
pub(super) fn max_body_bytes(reader: Reader<'_>, owner: &Node) -> Option<usize> {
    let limit = owner.get("x-max-body-bytes")?;
    let bytes = limit.as_text().and_then(|text| text.parse().ok());
    if bytes.is_none() {
        let message = "`x-max-body-bytes` is not a whole number";
        reader.error(limit, message, "give the limit in bytes");
    }
    bytes
}
