//! An operation's place in the document.

use crate::document::Node;

pub(super) const METHODS: [&str; 8] = [
    "get", "put", "post", "delete", "options", "head", "patch", "trace",
];

/// Where an operation is written, and what it is called.
pub(super) struct Site<'d> {
    pub(super) path: &'d str,
    pub(super) method: &'d str,
    pub(super) item: &'d Node,
    pub(super) operation: &'d Node,
    pub(super) id: String,
    pub(super) name: String,
}
