//! The positions of nodes or elements that a file names by tags of its own choice.

use meshloom_core::Map;

/// Positions by tag, in memory proportional to their number. Files mostly count up by one, and
/// such a run needs no table.
#[derive(Clone, Default)]
pub(crate) struct Numbering {
    first: u64,
    run: u64,
    others: Map<u64, usize>,
}

impl Numbering {
    /// Gives `tag` the next position. If it has one already, returns that.
    #[inline]
    pub fn push(&mut self, tag: u64) -> Option<usize> {
        if self.run == 0 {
            self.first = tag;
        }
        if self.others.is_empty() && tag.wrapping_sub(self.first) == self.run {
            self.run += 1;
            return None;
        }
        let next = self.run as usize + self.others.len();
        self.get(tag).or_else(|| self.others.insert(tag, next))
    }

    #[inline(always)]
    pub fn get(&self, tag: u64) -> Option<usize> {
        let offset = tag.wrapping_sub(self.first);
        if offset < self.run { Some(offset as usize) } else { self.others.get(&tag).copied() }
    }
}
