//! Which copy of a shared entity owns it.

/// The rule that picks the owner among the parts that an entity resides on.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub enum Ownership {
    /// The part with the lowest number.
    #[default]
    LowestPart,
    /// The part with the fewest cells, and the lowest of those.
    LeastLoaded,
    /// The part that the function returns, given each resident part with its number of cells,
    /// ascending by part. It must return one of them, and the same on every rank. Checkpoints
    /// cannot store it.
    Custom(fn(&[(usize, u64)]) -> usize),
}

impl Ownership {
    pub(crate) fn choose(self, parts: &[(usize, u64)]) -> usize {
        match self {
            Self::LowestPart => parts[0].0,
            Self::LeastLoaded => parts.iter().min_by_key(|(_, cells)| cells).map_or(0, |p| p.0),
            Self::Custom(choose) => choose(parts),
        }
    }
}
