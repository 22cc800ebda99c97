//! The two directions of an exchange.

/// Which way values go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    ToCopies,
    ToOwners,
}
