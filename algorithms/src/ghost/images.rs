//! The copies of a periodic mesh that tile space, each named by the transform that places it.

use alloc::vec::Vec;

use meshloom_core::{Result, Transform, ensure, vector};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;

/// The most images that the search in one part may meet, the mesh itself included.
const MOST: usize = 1024;

/// Numbers transforms, so that products which differ only by rounding get the same number. The
/// identity is 0.
#[derive(Clone)]
pub(super) struct Images {
    transforms: Vec<Transform>,
    /// Numbers by a projection of the offset, ascending, to narrow the search.
    sorted: Vec<(f64, u32)>,
    /// How far apart two forms of the same image may be.
    tolerance: f64,
}

impl Default for Images {
    fn default() -> Self {
        Self::identity(0.0)
    }
}

impl Images {
    fn identity(tolerance: f64) -> Self {
        Self {
            transforms: alloc::vec![Transform::IDENTITY],
            sorted: alloc::vec![(0.0, 0)],
            tolerance,
        }
    }

    /// Collective. Images are told apart at a tenth of the shortest way between matched vertices,
    /// other than those that are matched in place.
    pub fn of<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<Self> {
        let least = link::match_tolerance(net, parts.iter().map(|part| &**part))?;
        let mut shortest = f64::INFINITY;
        for part in parts {
            for vertex in part.matched(0) {
                let at = part.center(vertex);
                let ways = part.matches(vertex).map(|matched| matched.transform.miss(at, at));
                shortest = ways.filter(|&way| way > least).fold(shortest, f64::min);
            }
        }
        Ok(Self::identity(0.1 * net.reduce(shortest, f64::min)?))
    }

    pub fn transforms(&self) -> &[Transform] {
        &self.transforms
    }

    /// The transform of an image other than the mesh itself.
    pub fn placing(&self, number: u32) -> Option<&Transform> {
        (number > 0).then(|| &self.transforms[number as usize])
    }

    pub fn find(&self, transform: &Transform) -> Option<u32> {
        let (offset, middle) = (transform.apply([0.0; 3]), projection(transform));
        let first = self.sorted.partition_point(|entry| entry.0 < middle - self.tolerance);
        let near =
            self.sorted[first..].iter().take_while(|entry| entry.0 <= middle + self.tolerance);
        near.map(|entry| entry.1).find(|&number| {
            let known = &self.transforms[number as usize];
            known.turns_like(transform) && known.miss([0.0; 3], offset) <= self.tolerance
        })
    }

    /// The number of `transform`, which is new if need be.
    pub fn number(&mut self, transform: &Transform) -> u32 {
        self.find(transform).unwrap_or_else(|| {
            let entry = (projection(transform), self.transforms.len() as u32);
            self.sorted.insert(self.sorted.partition_point(|other| other.0 <= entry.0), entry);
            self.transforms.push(*transform);
            entry.1
        })
    }

    #[inline]
    pub fn check_count(&self) -> Result<()> {
        let few = self.transforms.len() <= MOST;
        ensure!(
            few,
            Overflow,
            "the ghosts would lie in more than {MOST} periodic images of the mesh"
        );
        Ok(())
    }

    /// All products of `generators`, the identity first.
    pub fn closure(&self, generators: &[Transform]) -> Result<Vec<Transform>> {
        let (mut all, mut next) = (Self::identity(self.tolerance), 0);
        while let Some(&image) = all.transforms.get(next) {
            generators.iter().for_each(|step| _ = all.number(&step.then(&image)));
            all.check_count()?;
            next += 1;
        }
        Ok(all.transforms)
    }
}

/// Along a direction, no longer than one, that is unlikely to be normal to a period.
fn projection(transform: &Transform) -> f64 {
    vector::dot(transform.apply([0.0; 3]), [0.7390851, 0.5671433, 0.3634521])
}
