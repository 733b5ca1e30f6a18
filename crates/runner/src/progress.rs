//! What a job reports while it runs.

/// How far one job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The number of replicates or chains that are finished.
    pub done: usize,
    /// Their number in all.
    pub total: usize,
}
