//! Stage one: reads a document, the local files that it refers to, and its overlays.
//!
//! Loading ends with trees in which every `$ref` is a file name and a JSON pointer, and stands where
//! OpenAPI allows one, and in which Swagger 2 is spelled as OpenAPI 3.0.
//! Later stages walk those trees with a [`Reader`].

mod bundle;
mod file;
mod identifiers;
mod inline;
mod node;
mod overlay;
mod parse;
mod parts;
mod pasted;
mod reader;
mod references;
mod swagger_2;
mod version_3_2;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use file::File;
pub(crate) use file::{ReadFile, read_from_disk};
pub(crate) use node::{Node, NodeId, Value};
pub(crate) use reader::Reader;
pub(crate) use references::MAX_HOPS;

use crate::diagnostics::{Diagnostics, Finding, Report, Span};
use crate::paths::normalized;

/// The index of the file that the user named.
const MAIN_FILE: usize = 0;

#[derive(Default)]
pub(crate) struct Document {
    /// The main file, the files that it refers to, and the overlays. An overlay keeps only its text
    /// here, so that messages can quote it.
    files: Vec<File>,
    by_path: HashMap<PathBuf, usize>,
    bytes_left: usize,
    /// Every `$id`, and every `$anchor` with a `#` before it, to suggest for a broken reference.
    identifiers: Vec<String>,
    /// Whether some reference names a file, or was rewritten or replaced while loading.
    has_moved_references: bool,
    overlay_failed: bool,
    is_swagger_2: bool,
    /// What loading found wrong with a node. It is reported when a [`Reader`] comes to that node, as
    /// the settings may leave out the operations that do.
    deferred: BTreeMap<Span, Finding>,
    pub(crate) report: Report,
}

impl Document {
    /// Each overlay comes with the place where the settings name it.
    pub(crate) fn load(
        path: &Path,
        read: ReadFile<'_>,
        overlays: &[(PathBuf, Span)],
        report: Report,
    ) -> Self {
        let mut document = Self {
            bytes_left: file::MAX_BYTES,
            report,
            ..Self::default()
        };
        document.load_files(vec![path.to_owned()], read);
        if let Err(error) = &document.open(MAIN_FILE).root {
            let message = format!("the spec cannot be read: {error}");
            let fault = Finding::error(Span::default(), message, "check the path");
            document.report.add(fault);
        }
        for (path, named_at) in overlays {
            // A later overlay may build on an earlier one, so after a failure its faults mean little.
            if document.root().is_some() {
                document.overlay_failed = !document.apply_overlay(path, *named_at, read);
            }
        }
        document.resolve_identifiers();
        document.convert_swagger_2();
        document.resolve_pasted_definitions();
        document.inline_references();
        document
    }

    /// Loads these files, and all that they refer to, unless they are loaded already.
    fn load_files(&mut self, mut pending: Vec<PathBuf>, read: ReadFile<'_>) {
        while let Some(path) = pending.pop() {
            let index = self.files.len();
            self.has_moved_references |= index != MAIN_FILE;
            if *self.by_path.entry(normalized(&path)).or_insert(index) == index {
                let file = File::load(path, index, read, &mut self.bytes_left);
                if let Some(root) = file.tree() {
                    references::add_named_files(root, &file.path, &mut pending);
                }
                self.files.push(file);
            }
        }
    }

    /// The main file's tree, if it could be parsed and its overlays applied.
    pub(crate) fn root(&self) -> Option<&Node> {
        self.files[MAIN_FILE]
            .tree()
            .filter(|_| !self.overlay_failed)
    }

    /// Whether the file at this canonical path was read for the document, or as an overlay.
    pub(crate) fn was_read_from(&self, path: &Path) -> bool {
        let is_same = |file: &File| file.path.canonicalize().is_ok_and(|it| it == path);
        self.files.iter().any(is_same)
    }

    /// Marks a file as part of the document, and reports its faults the first time.
    fn open(&self, index: usize) -> &File {
        let file = &self.files[index];
        if !file.used.replace(true) {
            for fault in &file.faults {
                self.report.add(fault.clone());
            }
        }
        file
    }

    fn report_deferred(&self, node: &Node) {
        if let Some(finding) = self.deferred.get(&node.span) {
            self.report.add(finding.clone());
        }
    }

    /// Calls `edit` for every node of every file, as [`Node::edit_all`] does.
    fn edit_all(&mut self, mut edit: impl FnMut(&mut Node)) {
        for file in &mut self.files {
            if let Ok(Some(root)) = &mut file.root {
                root.edit_all(&mut edit);
            }
        }
    }

    /// Puts new nodes in the places of old ones.
    fn replace_nodes(&mut self, mut replacements: HashMap<NodeId, Node>) {
        if !replacements.is_empty() {
            self.has_moved_references = true;
            self.edit_all(|node| {
                if let Some(replacement) = replacements.remove(&node.id()) {
                    *node = replacement;
                }
            });
        }
    }

    /// The messages for all that was found so far. With `strict`, warnings are errors.
    pub(crate) fn finish(self, strict: bool) -> Diagnostics {
        let sources: Vec<_> = self.files.iter().map(|file| &file.source).collect();
        if self.is_swagger_2 {
            self.report.reword(swagger_2::WORDS);
        }
        self.report.finish(&sources, strict)
    }
}
