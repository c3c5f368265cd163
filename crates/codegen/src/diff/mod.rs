//! Compares two versions of a spec: what changed, and whom that breaks.
//!
//! The wire is compared on the documents, since the IR drops limits, and Rust names on the IR. Each
//! pair of schemas is compared once, from a queue, so recursion and sharing cost nothing extra.

mod alternatives;
mod changes;
mod comparison;
mod fields;
mod keywords;
mod messages;
mod operations;
mod pairing;
mod rest;
mod rust;
mod schema;
mod security;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fmt, io};

pub use changes::{Changes, Verdict};
use comparison::{Comparison, Side};

use crate::document::{Document, read_from_disk};
use crate::ir::Api;
use crate::{Diagnostics, Options, generator_fault, load_and_lower, on_large_stack_thread};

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

    /// The same with files from elsewhere, such as a git revision.
    pub fn read_with(
        spec: &Path,
        read: impl Fn(&Path) -> io::Result<Vec<u8>> + Send,
    ) -> Result<Self, Diagnostics> {
        on_large_stack_thread(move || {
            // Wording the faults uses a document up, so it is loaded again; but a pipe reads only once.
            let seen = RefCell::new(HashMap::<PathBuf, Vec<u8>>::new());
            let read_once = |path: &Path| match seen.borrow_mut() {
                seen if seen.contains_key(path) => Ok(seen[path].clone()),
                mut seen => Ok(seen.entry(path.to_owned()).or_insert(read(path)?).clone()),
            };
            let (api, _) = load_and_lower(spec, &read_once, &Options::new(""), Default::default())?;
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

/// What a client of `old` meets in a server of `new`, and what its Rust code meets in the new crates.
pub fn diff(old: Version, new: Version) -> Result<Changes, Diagnostics> {
    on_large_stack_thread(move || {
        let sides = Side::new(&old.document, &old.api).zip(Side::new(&new.document, &new.api));
        let (old_side, new_side) =
            sides.ok_or_else(|| generator_fault("a checked document has no root"))?;
        let mut comparison = Comparison::new(old_side, new_side);
        let operations = comparison.operations();
        comparison.document();
        let mut changes = comparison.finish();
        rust::compare(&old.api, &new.api, &operations, &mut changes);
        if changes.is_empty() && old.api.document_json != new.api.document_json {
            changes.add_plain(
                Verdict::Compatible,
                "the document",
                "says the same in another way",
            );
        }
        Ok(changes)
    })
}
