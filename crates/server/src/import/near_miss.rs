//! Tells a misspelled field from one that this server merely does not store.
//!
//! Dropping a misspelled field changes what the item means: a hook with `matchCriteria` in place of
//! `matchingCriteria` would match every container.

use astra_server_stub::field_tables::Schema;

/// Words that people use for a field, and that are spelled quite unlike it.
const SYNONYMS: [(&str, &str); 4] = [
    ("args", "arguments"),
    ("disable", "enabled"),
    ("disabled", "enabled"),
    ("isenabled", "enabled"),
];

/// Fields that release 0.1.1 lacked. It imported a near miss of one with a warning, and the same file
/// must still import.
const NEWER_FIELDS: [&str; 1] = ["timeoutSeconds"];

/// In names shorter than this, changing one letter often makes a real word. So `state` does not
/// count as a misspelling of `stage` in an item that has both.
const SHORT_NAME_LENGTH: usize = 6;

/// The field of `schema` that `unknown` was probably meant to be. `is_given` tells whether the
/// item has a field already.
pub(super) fn meant_field(
    unknown: &str,
    schema: &'static Schema,
    is_given: impl Fn(&str) -> bool,
) -> Option<&'static str> {
    let unknown = simplified(unknown);
    let distance_if_near = |field: &'static str| {
        let known = simplified(field);
        let longer = known.len().max(unknown.len());
        // A name this much longer is not a misspelling, and comparing a huge one would be slow.
        if unknown.len() > 2 * known.len() + 2 {
            return None;
        }
        let distance = strsim::osa_distance(&unknown, &known);
        let is_slip = distance <= (longer / 5).max(1);
        // Such as `criteria` for `matchingCriteria`.
        let is_shortened = known.contains(&unknown) && 2 * unknown.len() >= known.len();
        let is_synonym = SYNONYMS.contains(&(&unknown, field));
        let is_different_word = longer < SHORT_NAME_LENGTH && distance > 0 && is_given(field);
        ((is_slip || is_shortened || is_synonym) && !is_different_word).then_some((distance, field))
    };
    let near = schema
        .fields
        .iter()
        .filter(|it| !NEWER_FIELDS.contains(&it.name))
        .filter_map(|it| distance_if_near(it.name));
    near.min().map(|(_, field)| field)
}

/// Makes `hook_source_id` and `hookSourceID` the same.
fn simplified(name: &str) -> String {
    name.replace(['_', '-', ' '], "").to_lowercase()
}

#[cfg(test)]
mod tests {
    use astra_server_stub::field_tables::{APP, EXECUTION_HOOK};

    use super::*;

    #[test]
    fn slips_are_found() {
        for (unknown, meant) in [
            ("matchCriteria", "matchingCriteria"),
            ("matching_criteria", "matchingCriteria"),
            ("matchingCriterion", "matchingCriteria"),
            ("criteria", "matchingCriteria"),
            ("enable", "enabled"),
            ("Enabled", "enabled"),
            ("enabeld", "enabled"),
            ("disabled", "enabled"),
            ("args", "arguments"),
            ("appId", "appID"),
            ("satge", "stage"),
        ] {
            let found = meant_field(unknown, &EXECUTION_HOOK, |_| false);
            assert_eq!(found, Some(meant), "{unknown}");
        }
    }

    #[test]
    fn other_fields_are_no_slips() {
        for unknown in ["state", "timeout", "kind", "uid", "owner", ""] {
            assert_eq!(meant_field(unknown, &EXECUTION_HOOK, |_| true), None);
        }
        // Astra's own apps have these.
        for unknown in [
            "clusterType",
            "clusterScopedResources",
            "namespaceMapping",
            "sourceClusterID",
            "sourceClusterName",
            "stateTransitions",
            "stateUnready",
        ] {
            assert_eq!(meant_field(unknown, &APP, |_| true), None, "{unknown}");
        }
    }
}
