//! Warns of a JSON merge patch (RFC 7396) whose schema forbids the `null` that removes a member.

use std::collections::HashSet;

use super::lowering::Lowering;
use crate::document::Node;
use crate::schema::{JsonType, Keyword, Merged};

/// How many members a warning names.
const MAX_NAMED: usize = 5;

impl<'d> Lowering<'d> {
    /// `schema` is that of a request's body in `application/merge-patch+json`.
    pub(super) fn check_merge_patch(&self, schema: &'d Node) {
        let mut names = unremovable(self.merged(schema));
        if names.is_empty() {
            return;
        }
        if names.len() > MAX_NAMED {
            names.splice(MAX_NAMED.., ["…".to_owned()]);
        }
        let message = format!(
            "in a merge patch `null` removes a member, but this schema allows no `null` for `{}`, so \
             the client cannot send it and the stubs refuse it",
            names.join("`, `")
        );
        let remedy = "make what can be removed nullable, in the document or with an overlay";
        self.reader.warn(schema, message, remedy);
    }
}

/// The paths of the first few members that a value may lack, but that cannot be `null`. A patch
/// replaces an array whole, so nothing in one counts.
fn unremovable(patch: Merged<'_>) -> Vec<String> {
    let (mut found, mut visited) = (Vec::new(), HashSet::new());
    let mut pending = vec![(String::new(), patch)];
    while let Some((prefix, object)) = pending.pop().filter(|_| found.len() <= MAX_NAMED) {
        let required = object.required();
        let properties = object.properties().into_iter();
        let writable = properties.filter(|(_, property)| !property.is_read_only());
        let others = object.inner(Keyword::AdditionalProperties);
        let members = (writable.map(|(name, property)| (name, property.merged())))
            .chain(others.map(|schema| ("*", schema.merged())));
        for (name, member) in members {
            if !allows_null(&member) && !required.contains(name) {
                found.push(format!("{prefix}{name}"));
            }
            let parts = Vec::from_iter(member.parts.iter().map(|part| part.id()));
            if member.is(JsonType::Object) && visited.insert(parts) {
                pending.push((format!("{prefix}{name}."), member));
            }
        }
    }
    found
}

fn allows_null(schema: &Merged<'_>) -> bool {
    let own = |it: &Merged<'_>| it.is_nullable() || it.types().is_empty();
    match schema.alternatives() {
        Some(list) => schema.is_nullable() || list.each().any(|it| own(&it.merged())),
        None => own(schema),
    }
}
