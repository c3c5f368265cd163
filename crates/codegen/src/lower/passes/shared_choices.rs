//! Lets operations whose bodies are alike share one enum of them.

use std::collections::HashMap;

use crate::ir::{Definitions, Kind, TypeId};

/// Makes each enum of bodies an alias of the one that has the same variants and the first name in the
/// alphabet, so that one function can take the failures of many operations.
pub(in crate::lower) fn share_choices(definitions: &mut Definitions) {
    let mut ids = Vec::from_iter((0..definitions.0.len()).map(TypeId));
    ids.sort_by_key(|id| &definitions[*id].name);
    let mut first_by_variants = HashMap::new();
    for id in ids {
        if let Kind::Choice(variants) = &definitions[id].kind {
            let variants = variants
                .iter()
                .map(|it| (it.name.clone(), it.payload.clone()));
            let first = first_by_variants.entry(Vec::from_iter(variants));
            definitions[id].same_as = Some(*first.or_insert(id)).filter(|first| *first != id);
        }
    }
}
