//! The centers that have copies on other parts, or periodic matches.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, add, scale};
use meshloom_core::{Key, Pack, Result, Transform};
use meshloom_parallel::{Network, link};
use meshloom_topology::Topology;

use crate::refine::divided::Divided;

/// A local part and one of its centers.
pub(super) type Place = (usize, usize);

/// Those of all local parts, under the keys of the entities that they lie in.
#[derive(Default)]
pub(super) struct Border {
    own: Vec<(Place, Key)>,
    /// With the key of each match, and the transform from there.
    matched: Vec<(Place, Key, Transform)>,
}

impl Border {
    pub fn of<T: Topology>(all: &[Divided<T>]) -> Self {
        let mut border = Self::default();
        for (local, Divided { part, division, .. }) in all.iter().enumerate() {
            for (center, entity) in division.centers().enumerate() {
                if part.is_shared(entity) || part.is_matched(entity) {
                    border.own.push(((local, center), part.key(entity)));
                    let back = part.matches(entity).map(|to| (to.key, to.transform.inverse()));
                    border.matched.extend(back.map(|(key, back)| ((local, center), key, back)));
                }
            }
        }
        border
    }

    /// What all copies of each center have to `tell`, and if `matches` what all of those have.
    pub fn hear<V: Pack, I: IntoIterator<Item = V>>(
        &self,
        net: Network,
        matches: bool,
        tell: impl Fn(Place) -> I,
    ) -> Result<Vec<(Place, V)>> {
        let matched = self.matched.iter().filter(|_| matches).map(|&(place, key, _)| (place, key));
        let asked: Vec<_> = self.own.iter().copied().chain(matched).collect();
        let offers =
            self.own.iter().flat_map(|&(at, key)| tell(at).into_iter().map(move |v| (key, v)));
        let heard = link::look_up(net, offers, asked.iter().map(|question| question.1))?;
        Ok(heard.into_iter().map(|(question, value)| (asked[question].0, value)).collect())
    }

    /// Gives matched centers the mean of their shifts, since each side was fitted on its own.
    pub fn average_matches(&self, net: Network, shifts: &mut [Vec<Vector>]) -> Result<()> {
        let offers = self.own.iter().map(|&((local, center), key)| (key, shifts[local][center]));
        let mut heard = link::look_up(net, offers, self.matched.iter().map(|matched| matched.1))?;
        heard.dedup_by_key(|answer| answer.0);
        for class in heard.chunk_by(|a, b| self.matched[a.0].0 == self.matched[b.0].0) {
            let (local, center) = self.matched[class[0].0].0;
            let others = class.iter().map(|&(at, shift)| self.matched[at].2.apply_to_vector(shift));
            let own = &mut shifts[local][center];
            *own = scale(others.fold(*own, add), 1.0 / (class.len() + 1) as f64);
        }
        Ok(())
    }
}
