//! Tests of generated code.
//!
//! To add a document, write `NAME/openapi.yaml` and its tests in `NAME/mod.rs`, and declare `NAME` here.
//! The tests then find its code in `generated::NAME`. For settings, or for a document that is elsewhere,
//! add a `NAME/codegen.toml` with `name = "NAME"`.

mod accounts;
mod escapes;
mod frameworks;
mod kinds;
mod plain;
mod random;
mod recursive;
mod script;
mod swagger;
mod typed;
mod wire;

#[test]
fn the_stubs_behave_alike_under_axum() {
    astra_tests::hosts::repeat_under_axum(&["accounts::", "kinds::", "typed::", "wire::"]);
}
