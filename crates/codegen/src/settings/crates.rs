//! The names and folders of the crates that are written for an API.

use std::path::{Path, PathBuf};

use super::Layout;

/// One of the crates that are written for an API.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Crate {
    /// What follows the API's name in the package's name.
    pub(crate) suffix: &'static str,
}

pub(crate) const MODELS: Crate = Crate { suffix: "models" };
pub(crate) const CLIENT: Crate = Crate { suffix: "client" };
pub(crate) const SERVER_STUB: Crate = Crate {
    suffix: "server-stub",
};
pub(crate) const RUNTIME: Crate = Crate { suffix: "runtime" };
pub(crate) const CRATES: [Crate; 4] = [MODELS, CLIENT, SERVER_STUB, RUNTIME];

impl Crate {
    /// Its package's name, such as `pets-client`.
    pub(crate) fn package(self, api_name: &str) -> String {
        format!("{api_name}-{}", self.suffix)
    }

    /// Its folder, under the output folder.
    pub(crate) fn folder(self, layout: Layout, api_name: &str) -> PathBuf {
        match layout {
            Layout::Workspace => Path::new("crates").join(self.suffix),
            Layout::Crates => self.package(api_name).into(),
        }
    }
}
