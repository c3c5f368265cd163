//! Respells a Swagger 2 document as OpenAPI 3.0.
//!
//! Every new node has the place of the one that it was made from, so a later stage's message points
//! into the user's own file. What is unknown or malformed is passed on for those stages to report.

mod components;
mod media_types;
mod operations;
mod parameters;
mod references;
mod responses;
mod schemas;
mod security;

use components::Components;
use indexmap::IndexMap;
use media_types::MediaTypes;

use super::references::{Faults, MAX_HOPS};
use super::{Document, Node, Value};
use crate::diagnostics::Finding;

/// The mappings of the root whose entries are there to be referred to.
pub(super) const SHARED: [&str; 3] = ["definitions", "parameters", "responses"];

/// What messages say of OpenAPI 3, and what they must say in its place.
pub(super) const WORDS: &[(&str, &str)] = &[
    ("#/components/schemas/", "#/definitions/"),
    ("#/components/parameters/", "#/parameters/"),
    ("#/components/responses/", "#/responses/"),
    ("`components.schemas`", "`definitions`"),
    ("`components.securitySchemes`", "`securityDefinitions`"),
    ("`securitySchemes`", "`securityDefinitions`"),
    ("`nullable", "`x-nullable"),
    ("schema: { type: string } }`", "type: string }`"),
    (
        "`content` for media types",
        "`consumes` and `produces` for media types",
    ),
    ("parameter has no `schema`", "parameter has no `type`"),
    ("`style` and `schema`", "`collectionFormat` and `items`"),
    (
        "use the default `style`, or `content` with `application/json`",
        "make it a string, a number, a boolean or an array of those",
    ),
    (", or say `openapi: 3.2.0`", ""),
];

pub(super) fn is_root(root: &Node) -> bool {
    !root.has("openapi") && matches!(root.text("swagger"), Some("2" | "2.0" | "2.0.0"))
}

impl Document {
    pub(super) fn convert_swagger_2(&mut self) {
        if !self.root().is_some_and(is_root) {
            return;
        }
        self.is_swagger_2 = true;
        self.has_moved_references = true;
        schemas::respell(self);
        let Some(old) = self.root() else { return };
        let mut converter = Converter::new(self, old);
        let new = converter.root();
        let deferred = converter.warnings.into_iter().map(|it| (it.span(), it));
        self.deferred.extend(deferred);
        references::move_in(self, new);
    }
}

struct Converter<'d> {
    document: &'d Document,
    root: &'d Node,
    consumes: MediaTypes<'d>,
    produces: MediaTypes<'d>,
    components: Components<'d>,
    /// Each is at the place of the operation, parameter or scheme that it is about.
    warnings: Vec<Finding>,
}

impl<'d> Converter<'d> {
    fn new(document: &'d Document, root: &'d Node) -> Self {
        let mut converter = Self {
            document,
            root,
            consumes: MediaTypes::default(),
            produces: MediaTypes::default(),
            components: Components::default(),
            warnings: Vec::new(),
        };
        converter.consumes = converter.media_types(root, "consumes").unwrap_or_default();
        converter.produces = converter.media_types(root, "produces").unwrap_or_default();
        converter
    }

    fn root(&mut self) -> Node {
        let old = self.root;
        self.share_parameters();
        self.share_responses();
        let mut new = old.with_members::<String>([]);
        let mut components = new.clone();
        for (key, member) in old.members() {
            match key {
                "swagger" => new.set("openapi", member.with_text("3.0.3")),
                "host" | "basePath" | "schemes" => {
                    self.servers(old)
                        .inspect(|it| new.set("servers", it.clone()));
                }
                "paths" => new.set(key, self.each(member, |own, _, it| own.path_item(it))),
                "definitions" => components.set("schemas", member.clone()),
                "securityDefinitions" => {
                    let schemes = self.each(member, |own, _, it| own.security_scheme(it));
                    components.set("securitySchemes", schemes);
                }
                "consumes" | "produces" | "parameters" | "responses" => {}
                _ => new.set(key, member.clone()),
            }
        }
        for (kind, entries) in std::mem::take(&mut self.components.entries) {
            components.set(kind, old.with_members(entries));
        }
        // Some documents are halfway to OpenAPI 3, and have `components` of their own.
        for (kind, own) in old.get("components").into_iter().flat_map(Node::members) {
            let mut all = components.remove(kind).unwrap_or_else(|| own.clone());
            for (name, entry) in own.members() {
                if !all.has(name) {
                    all.set(name, entry.clone());
                }
            }
            components.set(kind, all);
        }
        if components.children().next().is_some() {
            new.set("components", components);
        }
        new
    }

    /// The `servers` for the `schemes` of the document or of an operation.
    fn servers(&self, owner: &'d Node) -> Option<Node> {
        let text = |key| self.root.text(key).filter(|text| !text.is_empty());
        let path = text("basePath").unwrap_or_default().trim_matches('/');
        let path = if path.is_empty() {
            String::new()
        } else {
            format!("/{path}")
        };
        let place = ["host", "basePath"]
            .into_iter()
            .find_map(|key| self.root.get(key))?;
        let urls = match text("host").map(|host| host.trim_end_matches('/')) {
            None if path.is_empty() => return None,
            None => vec![path],
            Some(host) if host.contains("://") => vec![format!("{host}{path}")],
            Some(host) => {
                let mut schemes = self.texts(owner, "schemes").unwrap_or_default();
                // The first server is the client's default, so it should be one that HTTP can call
                // and that keeps credentials secret.
                schemes.sort_by_key(|it| (*it != "https", *it != "http"));
                schemes.extend(schemes.is_empty().then_some("https"));
                (schemes.iter().map(|it| format!("{it}://{host}{path}"))).collect()
            }
        };
        let server = |url| place.with_members([("url", place.with_text(url))]);
        Some(place.with_value(Value::Array(urls.into_iter().map(server).collect())))
    }

    /// The end of a chain of references. For a broken chain, that is the last `$ref`.
    fn resolve(&self, start: &'d Node) -> &'d Node {
        let next = |node: &&'d Node| {
            let found = self
                .document
                .follow(node.reference()?, Faults::Ignore)
                .ok()?;
            // The later stages may never follow this reference, so they would miss the file's faults.
            self.document.open(found.file);
            Some(found.node)
        };
        let chain = std::iter::successors(Some(start), next);
        chain.take(MAX_HOPS).last().unwrap_or(start)
    }

    /// The members of a mapping, or of what it refers to together with those beside the `$ref`.
    /// `None` for a broken reference, and for what is no mapping.
    fn members(&self, written: &'d Node) -> Option<IndexMap<&'d str, &'d Node>> {
        let node = self.resolve(written);
        let beside = written.members().filter(|(key, _)| *key != "$ref");
        is_sound(node).then(|| node.members().chain(beside).collect())
    }

    /// A mapping with each member but the extensions converted.
    fn each(
        &mut self,
        written: &'d Node,
        mut convert: impl FnMut(&mut Self, &'d str, &'d Node) -> Node,
    ) -> Node {
        let Some(members) = self.members(written) else {
            return written.clone();
        };
        written.with_members(
            members
                .into_iter()
                .map(|(key, member)| match key.starts_with("x-") {
                    true => (key, member.clone()),
                    false => (key, convert(self, key, member)),
                }),
        )
    }

    /// The strings in the list under a key. One string alone counts as a list.
    fn texts(&self, owner: &'d Node, key: &str) -> Option<Vec<&'d str>> {
        let list = self.resolve(owner.get(key)?);
        Some(
            list.items()
                .iter()
                .chain([list])
                .filter_map(Node::as_str)
                .collect(),
        )
    }

    /// The entries of one of the root's [`SHARED`] mappings, each at the end of its references.
    fn entries(&self, key: &str) -> Vec<(&'d str, &'d Node)> {
        let entries = self.root.get(key).and_then(|it| self.members(it));
        let entries = entries.into_iter().flatten();
        entries.map(|(name, it)| (name, self.resolve(it))).collect()
    }

    fn warn(&mut self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        self.warnings
            .push(Finding::warning(node.span, message, remedy));
    }
}

/// Whether the end of a chain of references is a mapping, and not a broken reference.
fn is_sound(node: &Node) -> bool {
    node.is_object() && node.reference().is_none()
}

/// A mapping in the place of `node`, with those of its members whose keys are wanted.
fn pick(node: &Node, is_wanted: impl Fn(&str) -> bool) -> Node {
    let members = node.members().filter(|(key, _)| is_wanted(key));
    node.with_members(members.map(|(key, member)| (key, member.clone())))
}
