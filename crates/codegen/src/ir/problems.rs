use super::Type;

/// How the API reports errors, from `x-problems`.
#[derive(Debug)]
pub(crate) struct Problems {
    /// The error body that the stubs' `Problem` stands for.
    pub(crate) body: Option<Type>,
    pub(crate) status_as_string: bool,
    pub(crate) correlation_field: String,
    pub(crate) types: Vec<ProblemType>,
    /// Variants of the runtime's `Refusal`, each with the constant of its type.
    pub(crate) refusals: Vec<(String, String)>,
}

#[derive(Debug)]
pub(crate) struct ProblemType {
    pub(crate) key: String,
    pub(crate) constant: String,
    pub(crate) uri: String,
    pub(crate) status: u16,
    pub(crate) title: String,
    pub(crate) docs: String,
    pub(crate) faults_field: Option<String>,
}
