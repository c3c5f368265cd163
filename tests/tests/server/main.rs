//! Black-box tests of the `astra-server` binary.
//!
//! They run on SQLite. `postgres::the_contract_holds_across_two_replicas` runs them again on
//! PostgreSQL, less those with `sqlite` in their name. `cargo xtask ci` runs the ignored ones.

mod access;
mod admin;
mod apps;
mod backups;
mod conditions;
mod constraints;
mod copy;
mod faults;
mod fields;
mod hook_runs;
mod hook_sources;
mod hooks;
mod import;
mod kubernetes;
mod limits;
mod list_model;
mod lists;
mod media_types;
mod metrics;
mod notifications;
mod outside;
mod overrides;
mod pods;
mod postgres;
mod races;
mod releases;
mod serve;
mod slow_clients;
mod support;
