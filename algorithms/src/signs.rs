//! Disjoint sets in which each member agrees or disagrees with the others, as cells that face one
//! way or the other do.

use alloc::vec::Vec;

use crate::supermesh::prefetch::prefetch;

/// Each member's parent, with 1 if they agree and else -1. A root is the lowest of its set.
pub(crate) struct Signs(Vec<(u32, i8)>);

impl Signs {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).map(|own| (own, 1)).collect())
    }

    /// Starts loading what is known of the member `at`.
    #[inline]
    pub fn prefetch(&self, at: u32) {
        prefetch(self.0.as_ptr().wrapping_add(at as usize));
    }

    /// The root of the member `at`, and the sign between them.
    #[inline]
    pub fn root(&mut self, mut at: u32) -> (u32, i8) {
        let mut sign = 1;
        loop {
            let (parent, step) = self.0[at as usize];
            let (above, next) = self.0[parent as usize];
            if parent == at {
                return (at, sign);
            }
            self.0[at as usize] = (above, step * next);
            (at, sign) = (above, sign * step * next);
        }
    }

    /// Returns false, and changes nothing, if that contradicts what is known of the two.
    #[inline]
    pub fn join(&mut self, a: u32, b: u32, agree: bool) -> bool {
        let ((a, first), (b, second)) = (self.root(a), self.root(b));
        let sign = first * second * if agree { 1 } else { -1 };
        if a != b {
            self.0[a.max(b) as usize] = (a.min(b), sign);
        }
        a != b || sign > 0
    }
}
