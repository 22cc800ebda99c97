//! What the steps that build a refined part work from.

use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::{division::Division, pattern::Patterns};

/// A part, and how it is divided.
pub(super) struct Divided<'a, T: Topology> {
    pub part: &'a Part<T>,
    pub division: &'a Division,
    pub patterns: &'a Patterns,
}
