//! Walks a document, following references and reporting what is not as OpenAPI says.

use super::references::{Faults, MAX_HOPS};
use super::{Document, Node, version_3_2};
use crate::diagnostics::{Finding, suggest};

#[derive(Clone, Copy)]
pub(crate) struct Reader<'d> {
    document: &'d Document,
    /// Whether this is OpenAPI 3.1 or later, where keywords beside a schema's `$ref` count.
    pub(crate) is_3_1: bool,
    pub(crate) is_3_2: bool,
    has_stubs: bool,
    /// What is done in place of failing. With one, an error is a warning that says so.
    fallback: Option<&'static str>,
}

impl<'d> Reader<'d> {
    /// The reader and the root of a document that is OpenAPI 3.0, 3.1 or 3.2.
    pub(crate) fn new(document: &'d Document) -> Option<(Self, &'d Node)> {
        let root = document.root()?;
        let reader = Self {
            document,
            is_3_1: false,
            is_3_2: false,
            has_stubs: true,
            fallback: None,
        };
        let version = root.get("openapi");
        let numbers: Vec<_> = version
            .and_then(Node::as_text)
            .unwrap_or_default()
            .split('.')
            .collect();
        match (version, root.get("swagger"), &numbers[..]) {
            (_, _, ["3", minor @ ("0" | "1" | "2"), ..]) => {
                return Some((
                    Self {
                        is_3_1: *minor != "0",
                        is_3_2: *minor == "2",
                        ..reader
                    },
                    root,
                ));
            }
            (None, Some(swagger), _) => reader.error(
                swagger,
                format!(
                    "Swagger version `{}` is not supported",
                    swagger.as_text().unwrap_or_default()
                ),
                "use `swagger: \"2.0\"`, or OpenAPI 3",
            ),
            (Some(version), ..) => reader.error(
                version,
                format!("OpenAPI version `{}` is not supported", numbers.join(".")),
                "use OpenAPI 3.0, 3.1 or 3.2",
            ),
            (None, None, _) => reader.error(
                root,
                "this is not an OpenAPI document: it has no `openapi` key",
                "start the document with `openapi: 3.0.3`",
            ),
        }
        None
    }

    pub(crate) fn with_stubs(self, has_stubs: bool) -> Self {
        Self { has_stubs, ..self }
    }

    pub(crate) fn has_stubs(self) -> bool {
        self.has_stubs
    }

    /// A reader for a part that can be done without: its errors are warnings that end in `fallback`.
    pub(crate) fn falling_back(self, fallback: &'static str) -> Self {
        let fallback = Some(fallback);
        Self { fallback, ..self }
    }

    /// Whether the user wrote Swagger 2, which loading has respelled as OpenAPI 3.0.
    pub(crate) fn is_swagger_2(self) -> bool {
        self.document.is_swagger_2
    }

    pub(crate) fn report(self, finding: Finding) {
        self.document.report.add(finding);
    }

    /// Reports what is of no concern to a user who generates no stubs.
    pub(crate) fn report_of_stubs(self, finding: Finding) {
        if self.has_stubs {
            self.report(finding);
        }
    }

    pub(crate) fn error(self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        match self.fallback {
            Some(fallback) => self.warn(node, format!("{}, so {fallback}", message.into()), remedy),
            None => self.report(Finding::error(node.span, message, remedy)),
        }
    }

    pub(crate) fn warn(self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        self.report(Finding::warning(node.span, message, remedy));
    }

    /// Gives advice that marks no wrong result, and so fails no `strict` run.
    pub(crate) fn note(self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        self.report(Finding::note(node.span, message, remedy));
    }

    /// What a node's own `$ref` names. `None` if it has none, or a broken one, which is reported.
    pub(crate) fn target(self, node: &Node) -> Option<&'d Node> {
        let reference = node.child("$ref")?;
        let found = self.document.follow(reference, Faults::Report);
        let report = |broken| {
            self.document
                .report_broken(reference, broken, Finding::error)
        };
        found.map(|found| found.node).map_err(report).ok()
    }

    /// What a string names when it is read as a reference, as in a discriminator's `mapping`.
    /// Nothing is reported if it names nothing.
    pub(crate) fn named_by(self, text: &Node) -> Option<&'d Node> {
        Some(self.document.follow(text, Faults::Ignore).ok()?.node)
    }

    /// The node itself, or the end of its chain of references.
    pub(crate) fn resolve(self, start: &'d Node) -> Option<&'d Node> {
        let mut node = start;
        for _ in 0..MAX_HOPS {
            if !is_reference(node) {
                return Some(node);
            }
            node = self.target(node)?;
        }
        self.error(
            start,
            "this reference leads only to other references, in a loop",
            "define one of them in place",
        );
        None
    }

    /// Like [`Self::resolve`], but it reports nothing, and gives the last node that a broken chain
    /// reaches.
    pub(crate) fn resolve_quietly(self, start: &'d Node) -> &'d Node {
        let chain = std::iter::successors(Some(start), |node| self.named_by(node.reference()?));
        chain.take(MAX_HOPS).last().unwrap_or(start)
    }

    /// A node that must be a mapping, or a reference to one.
    pub(crate) fn mapping(self, node: &'d Node, what: &str) -> Option<&'d Node> {
        let (written, node) = (node, self.resolve(node)?);
        self.document.report_deferred(node);
        // An overlay that updates a reference, and not what it names, leaves such keys.
        for (key, sibling) in written.members().filter(|_| is_reference(written)) {
            let is_note =
                ["$ref", "summary", "description"].contains(&key) || key.starts_with("x-");
            if !is_note && node.get(key) != Some(sibling) {
                let message = format!("`{key}` beside a `$ref` is left out");
                self.warn(sibling, message, "move it into what the `$ref` names");
            }
        }
        if !node.is_object() {
            self.error(
                node,
                format!("{what} must be a mapping, but is {}", node.kind()),
                "write it as `key: value` pairs",
            );
        }
        node.is_object().then_some(node)
    }

    /// The members of the mapping under a key.
    pub(crate) fn members(self, parent: &'d Node, key: &str) -> Vec<(&'d str, &'d Node)> {
        // A `$ref` that holds a mapping is no reference, but a member which has that name.
        let has_member_named_ref = |node: &Node| node.get("$ref").is_some_and(Node::is_object);
        let mapping = parent
            .get(key)
            .and_then(|node| match has_member_named_ref(node) {
                true => Some(node),
                false => self.mapping(node, &format!("`{key}`")),
            });
        mapping.into_iter().flat_map(Node::members).collect()
    }

    /// The items of the list under a key.
    pub(crate) fn items(self, parent: &'d Node, key: &str) -> &'d [Node] {
        let Some(node) = parent.get(key).and_then(|node| self.resolve(node)) else {
            return &[];
        };
        if !node.is_array() {
            self.error(
                node,
                format!("`{key}` must be a list, but is {}", node.kind()),
                "write it as `[first, second]`",
            );
        }
        node.items()
    }

    /// Text that OpenAPI requires under a key.
    pub(crate) fn required_text(self, parent: &'d Node, key: &str, what: &str) -> Option<&'d str> {
        let text = parent.text(key).filter(|text| !text.is_empty());
        if text.is_none() {
            self.error(
                parent,
                format!("{what} has no `{key}`"),
                format!("add `{key}` with a string"),
            );
        }
        text
    }

    /// Warns of each key that is neither known nor an extension, since it is probably a typo.
    pub(crate) fn expect_keys(self, node: &Node, what: &str, known: &[&str]) {
        self.warn_of_3_2_keys(node, what, known);
        for (key, member) in node
            .members()
            .filter(|(key, _)| !known.contains(key) && !key.starts_with("x-"))
        {
            let remedy = match version_3_2::adds(what, key) {
                true if self.is_3_2 => continue,
                true => "it is new in OpenAPI 3.2: say `openapi: 3.2.0`, or remove it".to_owned(),
                false => suggest(
                    key,
                    known.iter().copied(),
                    "remove it, or start it with `x-`",
                ),
            };
            let message = format!("`{key}` is not a key of {what}, and is ignored");
            self.warn(member, message, remedy);
        }
    }

    /// Reports a value that is none of the known ones.
    pub(crate) fn unknown<'a>(
        self,
        node: &Node,
        what: &str,
        value: &str,
        known: impl Iterator<Item = &'a str> + Clone,
    ) {
        let all = match known.clone().collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => "define it first".to_owned(),
            all => format!("use one of: {all}"),
        };
        self.error(
            node,
            format!("`{value}` is not {what}"),
            suggest(value, known, &all),
        );
    }
}

fn is_reference(node: &Node) -> bool {
    node.child("$ref").is_some()
}
