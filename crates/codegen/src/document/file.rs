//! Reads one file of a document, and finds the others by their relative names.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use astra_runtime::text;

use super::{Node, parse};
use crate::diagnostics::{Finding, Source, Span};
use crate::paths::normalized;

/// The most that a document's files and overlays may hold together.
pub(super) const MAX_BYTES: usize = 64 << 20;

/// Gets a file's bytes, from the disk or from a git revision.
pub(crate) type ReadFile<'a> = &'a dyn Fn(&Path) -> io::Result<Vec<u8>>;

/// Reads a file, but stops one byte past the limit: that is enough to refuse it.
pub(crate) fn read_from_disk(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) struct File {
    pub(super) path: PathBuf,
    pub(super) source: Source,
    /// An error if the file could not be read, and `None` if it could not be parsed.
    pub(super) root: io::Result<Option<Node>>,
    pub(super) faults: Vec<Finding>,
    /// Whether the generator has followed a reference to this file. Until then its faults are not
    /// reported, since a `$ref` inside an example may name a file that is no part of the document.
    pub(super) used: Cell<bool>,
}

impl File {
    pub(super) fn tree(&self) -> Option<&Node> {
        self.root.as_ref().ok()?.as_ref()
    }

    pub(super) fn load(
        path: PathBuf,
        index: usize,
        read: ReadFile<'_>,
        bytes_left: &mut usize,
    ) -> Self {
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
            let message = format!("the spec is larger than {} MiB", MAX_BYTES >> 20);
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

pub(super) fn is_url(name: &str) -> bool {
    name.contains("://") || name.starts_with("//") || name.starts_with("urn:")
}

/// The path of the file that a `$ref` in the file `from` calls `name`.
pub(super) fn beside(from: &Path, name: &str) -> PathBuf {
    let name = percent_encoding::percent_decode_str(name).decode_utf8_lossy();
    normalized(&from.parent().unwrap_or(Path::new("")).join(&*name))
}
