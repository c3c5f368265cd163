//! The client against a stand-in on loopback that answers, stalls and breaks as it is told.

mod errors;
mod lists;
mod retries;
mod setup;
mod stand_in;
mod vendor;
