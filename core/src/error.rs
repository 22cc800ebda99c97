//! The one error type, which can cross ranks.

use alloc::{format, string::String};
use core::fmt;

/// The result of anything in meshloom that can fail.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// What went wrong, for programs. The message of an [`Error`] names the cause for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument that the call cannot accept.
    Argument,
    /// A handle or plan whose subject no longer exists.
    Stale,
    /// A mesh that breaks a rule.
    Invalid,
    /// More than the storage, the index type or a stated limit can hold.
    Overflow,
    /// A file or message that is cut short or inconsistent.
    Format,
    /// Well-formed input that meshloom does not handle.
    Unsupported,
    /// The operating system refused to read or write.
    Io,
    /// A deadlock, a mismatched collective call or a lost rank.
    Communication,
    /// A failure of the caller's own, such as a solver that diverges.
    Other,
}

/// A failure and its cause. A collective call returns the same error on every rank.
#[derive(Clone, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    pub(crate) message: String,
}

impl Error {
    /// An error whose `message` names the cause.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Puts where it happened, such as a file or a part, before the message.
    #[must_use]
    pub fn at(self, place: impl fmt::Display) -> Self {
        Self::new(self.kind, format!("{place}: {}", self.message))
    }

    /// Whether this is `cause`, with any places put before it.
    #[doc(hidden)]
    pub fn stems_from(&self, cause: &Self) -> bool {
        self.message.ends_with(&cause.message)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

// `main` and `unwrap` print this form, so it reads as a sentence too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:?})", self.message, self.kind)
    }
}

impl core::error::Error for Error {}

/// This needs the feature `from-io-error`. Without it the compiler can infer the error type of a
/// closure whose result meets `?`, which existing programs rely on.
#[cfg(feature = "from-io-error")]
impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{error}"))
    }
}

/// An [`Error`] of the named kind with a formatted message.
#[doc(hidden)]
#[macro_export]
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, ::alloc::format!($($message)+))
    };
}

/// Returns an [`Error`] of the named kind unless the condition holds. A NaN fails any comparison.
#[doc(hidden)]
#[macro_export]
macro_rules! ensure {
    ($condition:expr, $kind:ident, $($message:tt)+) => {
        match $condition {
            true => {}
            false => return Err($crate::error!($kind, $($message)+)),
        }
    };
}
