//! The `astra` command against the real server, with a stand-in for kubectl.

mod help;
mod manual;
mod resources;
mod run;
mod run_connections;
mod run_scripts;
mod run_signals;
mod script_files;
mod support;
