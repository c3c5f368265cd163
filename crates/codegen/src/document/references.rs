//! Finds what a `$ref` names, given as a file name and a JSON pointer.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use super::file::{beside, is_url};
use super::{Document, Node};
use crate::diagnostics::{Finding, Span, suggest};

/// How many references may lead to one another before they count as a loop.
pub(crate) const MAX_HOPS: usize = 128;

/// The characters that a URL must escape in a file name or a pointer.
pub(super) const ESCAPED: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'#')
    .add(b'%')
    .add(b'{')
    .add(b'}');

/// What to do with the faults of the files that a reference leads through.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Faults {
    Report,
    /// For references that the generator may turn out not to need.
    Ignore,
}

#[derive(Clone, Copy)]
pub(super) struct Found<'d> {
    pub(super) file: usize,
    pub(super) node: &'d Node,
}

/// One move on the way to what a reference names.
pub(super) enum Move<'a> {
    ToFile(usize),
    ToChild(&'a str),
}

/// Why a reference names nothing.
pub(super) enum Broken<'d> {
    NotText,
    Url,
    Unreadable(&'d std::io::Error),
    /// The file has faults of its own, which say more than a message about the reference could.
    Unparsed,
    NotPointer,
    Missing {
        parent: &'d Node,
        step: String,
    },
}

impl Document {
    /// What the text of a `$ref` names.
    pub(super) fn follow(&self, reference: &Node, faults: Faults) -> Result<Found<'_>, Broken<'_>> {
        if faults == Faults::Report {
            self.report_deferred(reference);
        }
        self.follow_within(reference, faults, &mut { MAX_HOPS }, &mut |_| {})
    }

    /// What a node's own `$ref` names, if it has one that does. Nothing is reported.
    pub(super) fn target_of(&self, node: &Node) -> Option<&Node> {
        Some(self.follow(node.reference()?, Faults::Ignore).ok()?.node)
    }

    /// Follows a reference quietly, and tells `trace` of each move, the one that fails included.
    pub(super) fn trace(
        &self,
        reference: &Node,
        trace: &mut impl FnMut(Move<'_>),
    ) -> Option<Found<'_>> {
        (self.follow_within(reference, Faults::Ignore, &mut { MAX_HOPS }, trace)).ok()
    }

    fn follow_within(
        &self,
        reference: &Node,
        faults: Faults,
        hops_left: &mut usize,
        trace: &mut impl FnMut(Move<'_>),
    ) -> Result<Found<'_>, Broken<'_>> {
        let (name, pointer) = split(reference.as_str().ok_or(Broken::NotText)?);
        let file = self.file_named(reference.home, name).ok_or(Broken::Url)?;
        if faults == Faults::Report {
            self.open(file);
        }
        trace(Move::ToFile(file));
        let root = self.files[file].root.as_ref().map_err(Broken::Unreadable)?;
        let node = root.as_ref().ok_or(Broken::Unparsed)?;
        let mut found = Found { file, node };
        let pointer = percent_decode_str(pointer).decode_utf8_lossy();
        if !pointer.is_empty() && !pointer.starts_with('/') {
            return Err(Broken::NotPointer);
        }
        for step in steps(&pointer) {
            // A pointer may pass through a reference, as `#/components/schemas/Pet` does in a
            // document that has `schemas: { $ref: schemas.yaml }`.
            found.node = loop {
                match (found.node.child(&step), found.node.reference()) {
                    (Some(child), _) => break child,
                    (None, Some(onward)) if *hops_left > 0 => {
                        *hops_left -= 1;
                        found = self
                            .follow_within(onward, faults, hops_left, trace)
                            .map_err(|_| {
                                let (parent, step) = (found.node, step.to_string());
                                Broken::Missing { parent, step }
                            })?;
                    }
                    (None, _) => {
                        trace(Move::ToChild(&step));
                        let (parent, step) = (found.node, step.into_owned());
                        return Err(Broken::Missing { parent, step });
                    }
                }
            };
            trace(Move::ToChild(&step));
        }
        Ok(found)
    }

    /// The file that the part of a `$ref` before `#` names, when it is written in the file `from`.
    pub(super) fn file_named(&self, from: usize, name: &str) -> Option<usize> {
        match name {
            "" => Some(from),
            _ if is_url(name) => None,
            _ => self
                .by_path
                .get(&beside(&self.files[from].path, name))
                .copied(),
        }
    }

    /// Says why a reference names nothing. `finding` is [`Finding::error`] or [`Finding::warning`].
    pub(super) fn report_broken(
        &self,
        reference: &Node,
        broken: Broken<'_>,
        finding: fn(Span, String, String) -> Finding,
    ) {
        let text = reference.as_str().unwrap_or_default();
        let (name, fragment) = split(text);
        let identifiers = || self.identifiers.iter().map(String::as_str);
        let (message, remedy) = match broken {
            Broken::Unparsed => return,
            Broken::NotText => (
                format!("`$ref` must be a string, but is {}", reference.kind()),
                "put quotes around it: in YAML an unquoted `#` starts a comment".to_owned(),
            ),
            Broken::Url => (
                format!("`{name}` is no schema's `$id`, and a URL is never fetched"),
                suggest(
                    name,
                    identifiers(),
                    "download it and refer to the local file",
                ),
            ),
            Broken::Unreadable(error) => (
                format!("`{name}` cannot be read: {error}"),
                suggest(
                    name,
                    identifiers(),
                    "give the path from the file that refers to it",
                ),
            ),
            Broken::NotPointer => (
                format!("`{text}` is not a JSON pointer, and names no `$anchor` within reach"),
                suggest(
                    &format!("#{fragment}"),
                    identifiers().filter(|known| known.strip_prefix('#') != Some(fragment)),
                    "write it as `#/components/schemas/Name`",
                ),
            ),
            Broken::Missing { parent, step } => (
                format!("`{text}` names nothing: there is no `{step}`"),
                suggest(
                    &step,
                    parent.members().map(|(key, _)| key),
                    "define it, or correct the reference",
                ),
            ),
        };
        self.report.add(finding(reference.span, message, remedy));
    }
}

/// Adds the path of each file that a `$ref` in this tree names. `from` is the tree's own file.
pub(super) fn add_named_files(node: &Node, from: &Path, paths: &mut Vec<PathBuf>) {
    if let Some((name, _)) = node.get("$ref").and_then(Node::as_str).map(split)
        && !name.is_empty()
        && !is_url(name)
    {
        paths.push(beside(from, name));
    }
    for child in node.children() {
        add_named_files(child, from, paths);
    }
}

/// The parts of a `$ref` before and after `#`.
pub(super) fn split(reference: &str) -> (&str, &str) {
    reference.split_once('#').unwrap_or((reference, ""))
}

/// The keys and indexes in a JSON pointer, with `~1` and `~0` read as `/` and `~`.
pub(super) fn steps(pointer: &str) -> impl Iterator<Item = Cow<'_, str>> {
    pointer
        .split('/')
        .skip(1)
        .map(|step| match step.contains('~') {
            true => step.replace("~1", "/").replace("~0", "~").into(),
            false => step.into(),
        })
}

/// A key as one step of the pointer in a `$ref`.
pub(super) fn escaped(key: &str) -> String {
    let step = key.replace('~', "~0").replace('/', "~1");
    utf8_percent_encode(&step, ESCAPED).to_string()
}

/// Each member or item of a node, with its pointer as a `$ref` spells it. `pointer` is the node's own.
pub(super) fn children_with_pointers<'n>(
    node: &'n Node,
    pointer: &str,
) -> impl Iterator<Item = (&'n str, &'n Node, String)> {
    let members = node
        .members()
        .map(move |(key, member)| (key, member, format!("{pointer}/{}", escaped(key))));
    let items = node.items().iter().enumerate();
    members.chain(items.map(move |(index, item)| ("", item, format!("{pointer}/{index}"))))
}

/// What a reference calls its target: the last step of the pointer, or else the file's stem.
pub(super) fn name_of_target(reference: &Node) -> String {
    let text = percent_decode_str(reference.as_str().unwrap_or_default()).decode_utf8_lossy();
    let (file, pointer) = split(&text);
    match steps(pointer.trim_end_matches('/')).last() {
        Some(step) => step.into_owned(),
        None => {
            let name = file.rsplit('/').next().unwrap_or_default();
            name.split('.').next().unwrap_or_default().to_owned()
        }
    }
}
