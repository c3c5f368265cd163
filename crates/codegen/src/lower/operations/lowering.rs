//! The state that is shared while the operations are lowered.

use crate::document::{Node, Reader};
use crate::ir::Problems;
use crate::lower::checks::Checks;
use crate::lower::types::Types;
use crate::names::name_in_reference;
use crate::schema::{Merged, Schemas};

/// The document, and the types and checks that have been made so far.
pub(in crate::lower) struct Lowering<'d> {
    pub(in crate::lower) reader: Reader<'d>,
    pub(in crate::lower) root: &'d Node,
    pub(in crate::lower) schemas: &'d Schemas<'d>,
    pub(in crate::lower) types: Types<'d>,
    pub(in crate::lower) checks: Checks<'d>,
    pub(in crate::lower) problems: Problems,
}

impl<'d> Lowering<'d> {
    /// What the schema at this node means.
    pub(super) fn merged(&self, schema: &'d Node) -> Merged<'d> {
        self.schemas.read(schema).merged()
    }
}

/// The name of the component that a parameter, body or response refers to, if it is a `$ref`.
pub(super) fn component_name(written: &Node) -> Option<&str> {
    written.text("$ref").map(name_in_reference)
}
