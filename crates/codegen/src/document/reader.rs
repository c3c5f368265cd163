//! Walks a document, following references and reporting what is not as OpenAPI says.

use super::{Document, Node, Value, is_url, split_reference};
use crate::diagnostics::{Finding, suggest};

/// How many references may lead to one another before they count as a loop.
const MOST_HOPS: usize = 128;

#[derive(Clone, Copy)]
pub(crate) struct Reader<'d> {
    document: &'d Document,
    /// Whether this is OpenAPI 3.1 or later, where keywords beside a schema's `$ref` count.
    pub(crate) is_3_1: bool,
}

impl<'d> Reader<'d> {
    /// The reader and the root of a document that is OpenAPI 3.0 or 3.1.
    pub(crate) fn new(document: &'d Document) -> Option<(Self, &'d Node)> {
        let root = document.root()?;
        let reader = Self {
            document,
            is_3_1: false,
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
                        ..reader
                    },
                    root,
                ));
            }
            (None, Some(swagger), _) => reader.error(
                swagger,
                "this is a Swagger 2 document, and only OpenAPI 3.0 and 3.1 are read",
                "convert it to OpenAPI 3 first, for example with swagger2openapi",
            ),
            (Some(version), ..) => reader.error(
                version,
                format!("OpenAPI version `{}` is not supported", numbers.join(".")),
                "use OpenAPI 3.0 or 3.1",
            ),
            (None, None, _) => reader.error(
                root,
                "this is not an OpenAPI document: it has no `openapi` key",
                "start the document with `openapi: 3.0.3`",
            ),
        }
        None
    }

    pub(crate) fn report(self, finding: Finding) {
        self.document.report.add(finding);
    }

    pub(crate) fn error(self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        self.report(Finding::error(node.span, message, remedy));
    }

    pub(crate) fn warn(self, node: &Node, message: impl Into<String>, remedy: impl Into<String>) {
        self.report(Finding::warning(node.span, message, remedy));
    }

    /// What a node's own `$ref` names. `None` if it has none, or a broken one, which is reported.
    pub(crate) fn target(self, node: &Node) -> Option<&'d Node> {
        let reference = node.members().find(|(key, _)| *key == "$ref")?.1;
        let fail = |message: String, remedy: &str| {
            self.error(reference, message, remedy);
            None
        };
        let Some(text) = reference.as_str() else {
            let message = format!("`$ref` must be a string, but is {}", reference.kind());
            return fail(
                message,
                "put quotes around it: in YAML an unquoted `#` starts a comment",
            );
        };
        let (name, pointer) = split_reference(text);
        let Some(file) = self
            .document
            .file_named(reference.span.file, name)
            .filter(|_| !is_url(name))
        else {
            return fail(
                format!("`{name}` is a URL, and none is ever fetched"),
                "download it and refer to the local file",
            );
        };
        let mut found = match self.document.open(file) {
            Ok(root) => root?,
            Err(error) => {
                return fail(
                    format!("`{name}` cannot be read: {error}"),
                    "give the path from the file that refers to it",
                );
            }
        };
        let pointer = percent_encoding::percent_decode_str(pointer).decode_utf8_lossy();
        if !pointer.is_empty() && !pointer.starts_with('/') {
            return fail(
                format!("`{text}` is not a JSON pointer"),
                "write it as `#/components/schemas/Name`",
            );
        }
        for step in pointer.split('/').skip(1) {
            let step = step.replace("~1", "/").replace("~0", "~");
            let next = match &found.value {
                Value::Object(members) => members.get(&step),
                _ => step
                    .parse()
                    .ok()
                    .and_then(|index: usize| found.items().get(index)),
            };
            let Some(next) = next else {
                let remedy = suggest(
                    &step,
                    found.members().map(|(key, _)| key),
                    "define it, or correct the reference",
                );
                return fail(
                    format!("`{text}` names nothing: there is no `{step}`"),
                    &remedy,
                );
            };
            found = next;
        }
        Some(found)
    }

    /// The node itself, or the end of its chain of references.
    pub(crate) fn resolve(self, start: &'d Node) -> Option<&'d Node> {
        let mut node = start;
        for _ in 0..MOST_HOPS {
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

    /// A node that must be a mapping, or a reference to one.
    pub(crate) fn mapping(self, node: &'d Node, what: &str) -> Option<&'d Node> {
        let node = self.resolve(node)?;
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
        // Among named members, `$ref` may be a name like any other.
        let is_named = |node: &Node| node.get("$ref").is_some_and(Node::is_object);
        let mapping = parent.get(key).and_then(|node| match is_named(node) {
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

    /// Warns of each key that is neither known nor an extension, since it is likely a slip.
    pub(crate) fn expect_keys(self, node: &Node, what: &str, known: &[&str]) {
        for (key, member) in node
            .members()
            .filter(|(key, _)| !known.contains(key) && !key.starts_with("x-"))
        {
            let remedy = suggest(
                key,
                known.iter().copied(),
                "remove it, or start it with `x-`",
            );
            self.warn(
                member,
                format!("`{key}` is not a key of {what}, and is ignored"),
                remedy,
            );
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
    node.members().any(|(key, _)| key == "$ref")
}
