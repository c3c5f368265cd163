//! Edits that leave the wire alone, and yet change the generated crates.

use astra_codegen::Verdict;

use super::{Cases, changes};
use crate::support::edited_spec;

#[test]
fn renames_and_signatures_of_the_real_spec() {
    let original = edited_spec("", "");
    let mut cases = Cases::default();
    for (from, to, count) in [
        ("operationId: getApp\n", "operationId: showApp\n", 1),
        ("[entitlements]", "[grants]", 1),
        (
            "getEntitlement\n      tags: [entitlements]",
            "getEntitlement\n      tags: [apps]",
            1,
        ),
        ("account_id", "tenant_id", 1),
        ("MatchingCriterion", "Criterion", 1),
        ("PageToken", "Cursor", 1),
        (
            "x-enum-varnames: [App]",
            "x-enum-varnames: [Application]",
            1,
        ),
        ("required: [namespace]", "required: []", 2),
        ("      default: '2.2'\n", "", 3),
        (
            "enum: [ready]\n      default: ready",
            "enum: [ready, failed]",
            1,
        ),
        ("enum: [ready]", "enum: [ready, failed]", 0),
        ("resourceConflict", "conflict", 1),
        (
            "      x-page-token: { items: items, next: metadata.continue }\n",
            "",
            1,
        ),
        ("enum: [pre, post]", "enum: [pre, post, during]", 0),
        (
            "clusterName: { type",
            "region: { type: string }\n        clusterName: { type",
            0,
        ),
    ] {
        let changes = changes(&original, &original.replace(from, to));
        assert_eq!(
            changes.count(Verdict::Rust),
            count,
            "{from} -> {to}\n{changes}"
        );
        cases.keep(&format!("{from} -> {to}"), &changes, &["Breaks Rust"]);
    }
    insta::assert_snapshot!(cases.wording());
}

#[test]
fn a_schema_that_moves_behind_a_reference_changes_only_its_name() {
    let owner = "{ properties: { name: { type: string } } }";
    let keys = format!(
        "paths: {{ /a: {{ get: {{ responses: {{ 200: {{ content: {{ application/json: {{ schema: \
         «{owner}|{{ $ref: '#/components/schemas/Owner' }}» }} }} }} }} }} }} }}\n\
         «|components: {{ schemas: {{ Owner: {owner} }} }}»"
    );
    let changes = Cases::default().check("", &keys, super::Wire::Same);
    insta::assert_snapshot!(changes, @r"
    Breaks Rust code that moves to the new crates:
      type `GetAResponse`: is now `Owner`

    breaking: 0, not judged: 0, Rust only: 1, compatible: 0
    ");
}
