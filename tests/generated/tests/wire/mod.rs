//! The client and stubs of `fixtures/specs/wire`, against each other and against bytes written out here.

mod credentials;
mod habits;
mod http;
mod pages;
mod parameters;
mod python;
mod service;
mod streams;
