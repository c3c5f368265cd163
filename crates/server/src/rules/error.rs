//! Why the rules refuse something, in terms that suit both the API and `import`.

use astra_server_stub::Fault;

use crate::store::{AsStoreError, StoreError};

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("There is no {0} with this id here.")]
    NotFound(&'static str),
    #[error("The account has no {0} with the id in the path.")]
    NoSuchParent(&'static str),
    #[error("{0}")]
    ReadOnly(&'static str),
    #[error("{0}")]
    Precondition(&'static str),
    #[error("{}", summarize_faults(.0))]
    Invalid(Vec<Fault>),
    #[error("{}", summarize_faults(.0))]
    Conflict(Vec<Fault>),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl AsStoreError for Error {
    fn as_store_error(&self) -> Option<&StoreError> {
        match self {
            Self::Store(error) => Some(error),
            _ => None,
        }
    }
}

/// The first few faults, for the `detail` of a problem that lists them all.
pub(crate) fn summarize_faults(faults: &[Fault]) -> String {
    const MAX_SHOWN: usize = 3;
    let mut sentences: Vec<_> = faults
        .iter()
        .take(MAX_SHOWN)
        .map(|f| format!("`{}` {}.", f.name, f.reason))
        .collect();
    if faults.len() > MAX_SHOWN {
        sentences.push(format!("There are {} faults in all.", faults.len()));
    }
    sentences.join(" ")
}

/// What is wrong with a write so far. Checks add to it, so that the answer lists every fault.
#[derive(Default)]
pub(crate) struct Findings {
    pub(super) invalid: Vec<Fault>,
    pub(super) conflicts: Vec<Fault>,
}

impl Findings {
    pub(crate) fn invalid(&mut self, field: impl Into<String>, reason: impl ToString) {
        self.invalid.push(Fault::new(field, reason.to_string()));
    }

    pub(crate) fn conflict(&mut self, field: &str, reason: impl Into<String>) {
        self.conflicts.push(Fault::new(field, reason));
    }

    /// Adds a conflict if an update gives a new value for a field that cannot change, such as `id`.
    /// Repeating the stored value is allowed.
    pub(crate) fn fixed<T: PartialEq + std::fmt::Display>(
        &mut self,
        field: &str,
        stored: &T,
        given: Option<T>,
    ) {
        if given.is_some_and(|given| given != *stored) {
            self.conflict(field, format!("cannot change from {stored}; leave it out"));
        }
    }

    pub(crate) fn into_result(self) -> Result<(), Error> {
        if !self.conflicts.is_empty() {
            Err(Error::Conflict(self.conflicts))
        } else if !self.invalid.is_empty() {
            Err(Error::Invalid(self.invalid))
        } else {
            Ok(())
        }
    }
}
