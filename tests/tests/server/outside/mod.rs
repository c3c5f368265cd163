//! Programs that others wrote, as clients. `cargo xtask ci` puts the Python ones on `PATH`.

mod actoolkit;
mod browser;
mod schemathesis;
