//! Union-find.

use alloc::vec::Vec;

/// Numbers in disjoint classes. The lowest of each is its root.
pub(crate) struct Classes {
    parents: Vec<u32>,
}

impl Classes {
    /// Each number below `count` in a class of its own.
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count as u32).collect() }
    }

    #[inline]
    pub fn root(&mut self, mut member: u32) -> u32 {
        let parents = &mut self.parents[..];
        while parents[member as usize] != member {
            parents[member as usize] = parents[parents[member as usize] as usize];
            member = parents[member as usize];
        }
        member
    }

    /// Puts the `members` in one class, and returns how many classes fewer that leaves.
    #[inline]
    pub fn join_all(&mut self, members: &[u32]) -> u64 {
        let Some((&first, rest)) = members.split_first() else { return 0 };
        let (mut root, mut joins) = (self.root(first), 0);
        for &member in rest {
            let other = self.root(member);
            self.parents[root.max(other) as usize] = root.min(other);
            (root, joins) = (root.min(other), joins + u64::from(root != other));
        }
        joins
    }
}
