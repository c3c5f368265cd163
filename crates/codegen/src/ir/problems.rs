use super::Type;

/// How the API reports errors, from `x-problems`.
#[derive(Debug)]
pub(crate) struct Problems {
    /// The schema of error bodies. Where an operation fails with it, its stub takes a `Problem`.
    pub(crate) body: Option<Type>,
    /// Whether a problem's `status` is sent as `"404"` rather than `404`.
    pub(crate) status_as_string: bool,
    /// The member of a problem that holds the request's id.
    pub(crate) correlation_field: String,
    pub(crate) types: Vec<ProblemType>,
    /// Pairs of a variant of the runtime's `Refusal` and the constant of the problem type that the
    /// stubs answer it with, such as `NotFound` and `RESOURCE_NOT_FOUND`.
    pub(crate) refusals: Vec<(String, String)>,
}

#[derive(Debug)]
pub(crate) struct ProblemType {
    /// Its key under `x-problems.types`.
    pub(crate) key: String,
    /// The name of its constant in the models' `problems` module.
    pub(crate) constant: String,
    pub(crate) uri: String,
    pub(crate) status: u16,
    pub(crate) title: String,
    pub(crate) docs: String,
    /// The member that lists each invalid field or parameter, if the type has one.
    pub(crate) faults_field: Option<String>,
}
