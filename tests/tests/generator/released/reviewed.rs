//! The public surface of this workspace's generated crates, so that a review sees each change to it.

use astra_tests::root;

use super::{GENERATED_CRATES, surface, surface_of};
use crate::generate_from;

/// The surface of each crate, after this edit to the spec.
fn surfaces(from: &str, to: &str) -> [String; 3] {
    let spec = std::fs::read_to_string(root().join("spec/openapi.yaml")).unwrap();
    assert!(spec.contains(from), "{from}");
    let all = surface_of(&generate_from(spec.replacen(from, to, 1)).unwrap());
    GENERATED_CRATES.map(|name| {
        let mut own = all.clone();
        own.retain(|path, _| path.starts_with(&format!("{name}::")));
        surface::to_text(&own)
    })
}

#[test]
fn the_public_surface_is_as_reviewed_and_shows_a_changed_spec() {
    let before = surfaces("", "");
    for (name, text) in GENERATED_CRATES.into_iter().zip(&before) {
        insta::assert_snapshot!(name, text);
    }
    let renamed = surfaces("operationId: getApp\n", "operationId: showApp\n");
    let loosened = surfaces("required: [name, reason]", "required: [name]");
    for (index, after, fact) in [
        (0, &loosened, "field reason: Option<String>"),
        (1, &renamed, "fn show_app("),
        (2, &renamed, "fn show_app("),
    ] {
        assert!(
            !before[index].contains(fact) && after[index].contains(fact),
            "{fact}"
        );
    }
}
