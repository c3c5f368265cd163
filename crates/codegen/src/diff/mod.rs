//! Compares two versions of a spec: what changed, and whom that breaks.
//!
//! Requests and responses are compared on what `schema` says of the two documents, because the IR has
//! no limits such as `maxLength`. Rust names and types are compared on the IR. Each pair of an old and a new schema
//! goes through a queue once, so a recursive or much-used schema costs no more than any other.

mod alternative;
mod changes;
mod comparison;
mod document;
mod fields;
mod forms;
mod keywords;
mod limits;
mod messages;
mod operations;
mod other_keys;
mod pair;
mod pairing;
mod rust;
mod rust_members;
mod security;
mod shape;
mod side;
mod text;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

pub use changes::{Changes, Verdict};
use comparison::Comparison;
use side::Side;

use crate::diagnostics::{Diagnostics, generator_fault};
use crate::document::{Document, Reader, read_from_disk};
use crate::generate::load_and_lower;
use crate::ir::Api;
use crate::schema::Schemas;
use crate::settings::{NameStyle, Options};
use crate::stack::on_large_stack_thread;

/// One version of a spec, known to be free of faults.
pub struct Version {
    document: Document,
    api: Api,
}

impl Version {
    /// Reads the document at a path, and the files that it refers to.
    pub fn read(spec: &Path) -> Result<Self, Diagnostics> {
        Self::read_with(spec, read_from_disk)
    }

    /// Reads a document through `read`, for files that are not on disk, such as those of a git revision.
    pub fn read_with(
        spec: &Path,
        read: impl Fn(&Path) -> io::Result<Vec<u8>> + Send,
    ) -> Result<Self, Diagnostics> {
        Self::read_named(spec, read, NameStyle::default())
    }

    pub(crate) fn read_named(
        spec: &Path,
        read: impl Fn(&Path) -> io::Result<Vec<u8>> + Send,
        style: NameStyle,
    ) -> Result<Self, Diagnostics> {
        on_large_stack_thread(move || {
            // `load_and_lower` consumes its document, so the document is loaded a second time. The
            // bytes are kept for that, because a pipe such as `/dev/stdin` can be read only once.
            let seen = RefCell::new(HashMap::<PathBuf, Vec<u8>>::new());
            let read_once = |path: &Path| match seen.borrow_mut() {
                seen if seen.contains_key(path) => Ok(seen[path].clone()),
                mut seen => Ok(seen.entry(path.to_owned()).or_insert(read(path)?).clone()),
            };
            let options = Options::new("").name_style(style);
            let (api, _) = load_and_lower(spec, &read_once, &options, Default::default())?;
            Ok(Self {
                document: Document::load(spec, &read_once, &[], Default::default()),
                api,
            })
        })
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Version")
            .field("title", &self.api.title)
            .finish_non_exhaustive()
    }
}

/// Lists what changes for a client of `old` that calls a server of `new`, and for Rust code that moves
/// from the crates of `old` to those of `new`.
pub fn diff(old: Version, new: Version) -> Result<Changes, Diagnostics> {
    on_large_stack_thread(move || {
        let roots = Reader::new(&old.document).zip(Reader::new(&new.document));
        let ((old_reader, old_root), (new_reader, new_root)) =
            roots.ok_or_else(|| generator_fault("a checked document has no root"))?;
        let schemas = [old_reader, new_reader].map(Schemas::new);
        let mut comparison = Comparison::new(
            Side::new(&schemas[0], old_root, &old.api),
            Side::new(&schemas[1], new_root, &new.api),
        );
        let operations = comparison.operations();
        comparison.compare_document();
        let mut changes = comparison.finish();
        rust::compare(&old.api, &new.api, &operations, &mut changes);
        if changes.is_empty() && old.api.document_json != new.api.document_json {
            changes.add_general(
                Verdict::Compatible,
                "the document",
                "says the same in another way",
            );
        }
        Ok(changes)
    })
}
