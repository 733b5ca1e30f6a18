//! The one error type of all lowvar crates.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A result whose error is a lowvar [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a computation was refused or stopped. Its text gives the cause, then the remedy.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Error(Box<Details>);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Details {
    kind: ErrorKind,
    cause: String,
    remedy: String,
}

/// The class of an [`Error`], for programs that handle some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A setting is out of range, or settings contradict each other.
    InvalidSetting,
    /// Lengths or dimensions do not match.
    ShapeMismatch,
    /// A NaN or an infinity stands where a number is needed.
    NotFinite,
    /// The method needs scores and the draws have none.
    MissingScores,
    /// There are too few draws for what was asked.
    TooFewDraws,
    /// The problem is past a stated limit of size.
    TooLarge,
    /// A chain ran away.
    Diverged,
    /// An iteration ended without finding its answer.
    NotConverged,
    /// The objective of a fit has no minimum.
    Unbounded,
    /// A gradient disagrees with its function.
    WrongGradient,
    /// The caller asked the work to stop.
    Cancelled,
    /// The operating system refused a file or a thread.
    System,
    /// A file's contents are not what its format requires.
    Malformed,
    /// Something was stored by a later release, in a format that this one does not know.
    NewerFormat,
    /// A checkpoint, or another MPI rank, has a different job from this one.
    OtherJob,
    /// Another run is using the checkpoint.
    Locked,
    /// A replicate panicked in a job that has ranks or a checkpoint.
    Panicked,
    /// Another MPI rank ended before the job did.
    RankEnded,
    /// The stored form of [`Error::is_flipped_sign`]. [`Error::kind`] gives `WrongGradient` for it,
    /// because programs match on that kind.
    #[doc(hidden)]
    FlippedSign,
    /// The system would not give the memory that the work needs.
    OutOfMemory,
    /// The run fails a check without which the result could be far off, whatever its standard error.
    Unreliable,
    /// The user's own potential returned an error.
    TargetFailed,
}

impl Error {
    /// An error of this kind. `cause` says what is wrong and `remedy` what to do.
    pub fn new(kind: ErrorKind, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, cause: cause.into(), remedy: remedy.into() }))
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        match self.0.kind {
            ErrorKind::FlippedSign => ErrorKind::WrongGradient,
            kind => kind,
        }
    }

    /// Whether this is an [`ErrorKind::WrongGradient`] in which the scores have the wrong sign: they
    /// are gradients of the potential, not of the log density. A caller can then name its own way
    /// to turn them.
    pub fn is_flipped_sign(&self) -> bool {
        self.0.kind == ErrorKind::FlippedSign
    }

    /// The same error, with the place where it arose put before its cause.
    #[must_use]
    pub fn context(mut self, place: impl fmt::Display) -> Self {
        self.0.cause = format!("{place}: {}", self.0.cause);
        self
    }

    /// The same error, with its remedy in other words.
    #[doc(hidden)]
    #[must_use]
    pub fn reworded(mut self, reword: impl FnOnce(&str) -> String) -> Self {
        self.0.remedy = reword(&self.0.remedy);
        self
    }

    /// The same error, with a further remedy.
    #[doc(hidden)]
    #[must_use]
    pub fn also_try(mut self, remedy: &str) -> Self {
        self.0.remedy = format!("{}; {remedy}", self.0.remedy);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; {}", self.0.cause, self.0.remedy)
    }
}

// `main` and `unwrap` print this form, so it must be as readable as the other.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({:?})", self.kind())
    }
}

impl std::error::Error for Error {}
