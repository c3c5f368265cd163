//! Test support.

mod api;
mod binary;
pub mod bodies;
mod conformance;
mod database;
pub mod hosts;
pub mod postgres;
mod server;
mod wait;

pub use api::{Api, Reply, Request};
pub use binary::{binary, cargo, isolate, output_of, refusal_of, root};
pub use conformance::{SPEC, resolve};
pub use database::{Database, POSTGRES_VARIABLE, User};
pub use server::{Deployment, Server};
pub use wait::{PATIENCE, block_on, eventually};

/// Compiles the examples of the manual's page.
#[cfg(doctest)]
#[doc = include_str!("../../docs/client.md")]
struct ClientPage;

#[cfg(doctest)]
#[doc = include_str!("../../docs/generator.md")]
struct GeneratorPage;

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
