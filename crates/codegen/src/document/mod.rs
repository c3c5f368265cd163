//! Stage one: reads a spec and the local files that it refers to.

mod bundle;
mod node;
mod parse;
mod reader;

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use astra_runtime::text;
pub(crate) use node::{Node, NodeId, Value};
pub(crate) use reader::Reader;

use crate::diagnostics::{Diagnostics, Finding, Report, Source, Span};

const MOST_BYTES: usize = 64 << 20;

/// Gets a file's bytes, from the disk or from a revision.
pub(crate) type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

/// Reads no more of a file than shows that it is too large.
pub(crate) fn read_from_disk(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?
        .take(MOST_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

struct File {
    path: PathBuf,
    source: Source,
    /// The tree, if the file could be parsed, or why it could not be read.
    root: io::Result<Option<Node>>,
    faults: Vec<Finding>,
    /// Whether a reference that counts leads here; one inside an example does not.
    used: Cell<bool>,
}

/// A spec's files, the main one first.
pub(crate) struct Document {
    files: Vec<File>,
    by_path: HashMap<PathBuf, usize>,
    pub(crate) report: Report,
}

impl Document {
    pub(crate) fn load(path: &Path, read: ReadFile<'_>, report: Report) -> Self {
        let mut document = Self {
            files: Vec::new(),
            by_path: HashMap::new(),
            report,
        };
        let mut pending = vec![path.to_owned()];
        let mut bytes_left = MOST_BYTES;
        while let Some(path) = pending.pop() {
            let index = document.files.len();
            if *document.by_path.entry(normalized(&path)).or_insert(index) == index {
                let file = File::load(path, index, read, &mut bytes_left);
                if let Ok(Some(root)) = &file.root {
                    referenced_files(root, &file.path, &mut pending);
                }
                document.files.push(file);
            }
        }
        if let Err(error) = document.open(0) {
            let message = format!("the spec cannot be read: {error}");
            document
                .report
                .add(Finding::error(Span::default(), message, "check the path"));
        }
        document
    }

    /// The main file's tree, if it could be parsed.
    pub(crate) fn root(&self) -> Option<&Node> {
        self.open(0).ok()?
    }

    /// A file's tree. Its faults count from the first time that it is needed.
    fn open(&self, index: usize) -> Result<Option<&Node>, &io::Error> {
        let file = &self.files[index];
        if !file.used.replace(true) {
            file.faults
                .iter()
                .cloned()
                .for_each(|fault| self.report.add(fault));
        }
        file.root.as_ref().map(Option::as_ref)
    }

    /// The file that the part of a `$ref` before `#` names, seen from another.
    fn file_named(&self, from: usize, name: &str) -> Option<usize> {
        if name.is_empty() {
            Some(from)
        } else {
            self.by_path
                .get(&beside(&self.files[from].path, name))
                .copied()
        }
    }

    /// Words all that was found so far. With `strict`, warnings are errors.
    pub(crate) fn finish(self, strict: bool) -> Diagnostics {
        self.report.finish(
            &self
                .files
                .iter()
                .map(|file| &file.source)
                .collect::<Vec<_>>(),
            strict,
        )
    }
}

impl File {
    fn load(path: PathBuf, index: usize, read: ReadFile<'_>, bytes_left: &mut usize) -> Self {
        let source = Source {
            name: path.display().to_string(),
            text: String::new(),
        };
        let bytes = read(&path);
        let mut file = Self {
            path,
            source,
            root: Ok(None),
            faults: Vec::new(),
            used: Cell::new(false),
        };
        let bytes = match bytes {
            Ok(bytes) => bytes,
            Err(error) => {
                return Self {
                    root: Err(error),
                    ..file
                };
            }
        };
        let whole_file = Span {
            file: index,
            ..Span::default()
        };
        let Some(left) = bytes_left.checked_sub(bytes.len()) else {
            let message = format!("the spec is larger than {} MiB", MOST_BYTES >> 20);
            file.faults.push(Finding::error(
                whole_file,
                message,
                "split it into several APIs, or drop long examples",
            ));
            return file;
        };
        *bytes_left = left;
        match text::decode(&bytes) {
            Ok(decoded) => {
                let (root, faults) = parse::parse(&decoded.text, index);
                (file.root, file.faults, file.source.text) = (Ok(root), faults, decoded.text);
            }
            Err(error) => {
                file.source.text = String::from_utf8_lossy(&bytes).into_owned();
                let line = file
                    .source
                    .text
                    .lines()
                    .nth(error.line - 1)
                    .unwrap_or_default();
                let column = line
                    .chars()
                    .position(|c| matches!(c, '\u{fffd}' | '\0'))
                    .unwrap_or_default();
                let span = Span {
                    line: error.line,
                    column,
                    ..whole_file
                };
                file.faults
                    .push(Finding::error(span, error.cause, "save the file as UTF-8"));
            }
        }
        file
    }
}

fn referenced_files(node: &Node, from: &Path, found: &mut Vec<PathBuf>) {
    if let Some((name, _)) = node.get("$ref").and_then(Node::as_str).map(split_reference)
        && !name.is_empty()
        && !is_url(name)
    {
        found.push(beside(from, name));
    }
    for child in node.members().map(|(_, member)| member).chain(node.items()) {
        referenced_files(child, from, found);
    }
}

/// The file and the JSON pointer of a `$ref`.
fn split_reference(reference: &str) -> (&str, &str) {
    reference.split_once('#').unwrap_or((reference, ""))
}

fn is_url(name: &str) -> bool {
    name.contains("://") || name.starts_with("//") || name.starts_with("urn:")
}

fn beside(from: &Path, name: &str) -> PathBuf {
    let name = percent_encoding::percent_decode_str(name).decode_utf8_lossy();
    normalized(&from.parent().unwrap_or(Path::new("")).join(&*name))
}

/// Resolves `.` and `..` as a URL does, so that each file has one name.
fn normalized(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if result.file_name().is_some() => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}
