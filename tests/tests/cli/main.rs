//! The `astra` command against the real server. Hooks go through the real kubectl, to a stand-in for
//! the Kubernetes API server.

mod cluster;
mod help;
mod manual;
mod real_cluster;
mod resources;
mod run;
mod run_connections;
mod run_leases;
mod run_matching;
mod run_records;
mod run_scripts;
mod run_signals;
mod script_files;
mod support;
