//! The generated crates against the spec: the guards against drift, the stubs' own behaviour, and `diff`.

mod architecture;
mod derived;
mod diff;
mod drift;
mod examples;
mod hosting;
mod limits;
mod models;
mod operations;
mod refusals;
mod stubs;
mod support;
