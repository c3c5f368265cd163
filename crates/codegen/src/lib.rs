//! Turns any OpenAPI 3 or Swagger 2 document into Rust: a models crate, a progenitor client and
//! dropshot server stubs.
//!
//! A [`Project`] is what a `codegen.toml` says. It generates wholly in memory; its [`Output`] then
//! checks or writes the files. [`command`] has the subcommands of the `astra-codegen` program, which
//! do both and print what happened.

mod cargo;
pub mod command;
mod diagnostics;
mod diff;
mod document;
mod emit;
mod generate;
mod ir;
mod lower;
mod names;
mod output;
mod paths;
mod project;
mod runtime;
mod schema;
mod settings;
mod stack;

pub use diagnostics::Diagnostics;
pub use diff::{Changes, Verdict, Version, diff};
pub use generate::{Generated, generate};
pub use output::{Drift, Output};
pub use project::{Project, scaffold};
pub use runtime::Runtime;
pub use settings::{Layout, NameStyle, Options, Part, Zone};
