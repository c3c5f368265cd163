//! What `build.rs` generates: `NAME::models`, `NAME::client` and `NAME::server_stub` for each folder
//! `tests/NAME`.

// The settings of `tests/typed` name the types in `shop` as another crate's.
extern crate self as generated;

pub mod shop;

include!(concat!(env!("OUT_DIR"), "/documents.rs"));
