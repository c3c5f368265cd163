/// A kind of problem (RFC 9457) that the spec declares under `x-problems`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProblemType {
    /// The `type` of such a problem.
    pub uri: &'static str,
    /// Its HTTP status.
    pub status: u16,
    /// Its `title`.
    pub title: &'static str,
    /// The member that lists its faults, if it has one of its own.
    pub faults_field: Option<&'static str>,
}

impl ProblemType {
    #[doc(hidden)]
    pub const fn new(
        uri: &'static str,
        status: u16,
        title: &'static str,
        faults_field: Option<&'static str>,
    ) -> Self {
        Self {
            uri,
            status,
            title,
            faults_field,
        }
    }
}
