//! The overlaps of the cells of two unrelated meshes.

mod across;
mod apart;
pub(crate) mod bounds;
pub(crate) mod cells;
pub(crate) mod chart;
mod clip;
mod contact;
mod data;
mod export;
pub(crate) mod extract;
mod figure;
pub(crate) mod find;
pub(crate) mod lanes;
mod occupancy;
mod overlap;
pub(crate) mod pairing;
pub(crate) mod pairs;
mod piece;
pub(crate) mod prefetch;
pub(crate) mod products;
pub(crate) mod rounding;
pub(crate) mod search;
mod share;
pub(crate) mod simplex;
mod split;
mod sweep;

use core::fmt;

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, map_parts};
use meshloom_topology::Topology;

pub(crate) use chart::Chart;
pub use data::SourceData;
use extract::extract;
pub use figure::{Figure, HalfSpace};
pub use find::{AdvancingFront, BruteForce, Finder, KdTree, Octree, RStarTree, Sorted};
pub use overlap::{Overlap, Parent};
use pairs::Pairs;
pub use piece::{Piece, Quadrature};

/// How overlaps are found. No choice but the [`gap`](Self::gap) changes the overlaps.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    finder: &'static dyn Finder,
    overlap_communication: bool,
    portable: bool,
    gap: Option<f64>,
}

impl Options {
    /// Searches with another finder than [`KdTree`], as in `finder(&Octree)`.
    #[must_use]
    pub fn finder(self, finder: &'static dyn Finder) -> Self {
        Self { finder, ..self }
    }

    /// Searches among the source cells of this rank while those of other ranks are on their way. It
    /// only pays if the transport makes progress on its own.
    #[must_use]
    pub fn overlap_communication(self) -> Self {
        Self { overlap_communication: true, ..self }
    }

    /// Uses no instructions beyond those that the program was compiled for.
    #[must_use]
    pub fn portable(self) -> Self {
        Self { portable: true, ..self }
    }

    /// Lets two surfaces or curves lie this much farther apart than the size of their cells
    /// explains, as a wall does from the middle of a shell. They may then also share as little as
    /// they like; without it, less than half of the smaller is an error.
    #[must_use]
    pub fn gap(self, distance: f64) -> Self {
        Self { gap: Some(distance), ..self }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { finder: &KdTree, overlap_communication: false, portable: false, gap: None }
    }
}

/// The size of a whole supermesh.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// How many pairs of cells share a positive measure.
    pub overlaps: u64,
    /// The length, area or volume that the meshes share.
    pub measure: f64,
}

/// The overlaps of the cells of a source and a target, which may have unrelated partitions and
/// numbers of parts on the same ranks. Ghosts take no part.
///
/// It holds the pairs of cells that may overlap, each on the rank of its target cell. The overlaps
/// themselves are computed whenever they are visited, and not stored. Methods that return a
/// `Result` are collective.
///
/// ```
/// # use meshloom_algorithms::supermesh::Supermesh;
/// # use meshloom_core::{Cube, Simplex, U2};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// let triangles = BoxMesh::new(&[3, 3]).build::<Full<Simplex<U2>>>()?;
/// let squares = BoxMesh::new(&[4, 4]).bounds([0.5, 0.5, 0.0], [2.0, 2.0, 0.0]);
/// let source = Distributed::new(Serial, triangles)?;
/// let target = Distributed::new(Serial, squares.build::<Full<Cube<U2>>>()?)?;
///
/// let supermesh = Supermesh::find(&source, &target)?;
/// assert!((supermesh.totals()?.measure - 0.25).abs() < 1e-15);
/// supermesh.for_each(|overlap| {
///     println!("{:?} has {} pieces in {:?}", overlap.source(), overlap.pieces().len(), overlap.target());
/// });
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub struct Supermesh<'a, S: Topology, T: Topology, C: Communicator> {
    pub(crate) source: &'a Distributed<S, C>,
    pub(crate) target: &'a Distributed<T, C>,
    pub(crate) pairs: Pairs,
}

impl<'a, S: Topology, T: Topology, C: Communicator> Supermesh<'a, S, T, C> {
    /// Sends each target part the source cells that may overlap it, and finds the pairs.
    ///
    /// Surfaces or curves that do not lie in one plane or line are projected onto each other. If
    /// the dimensions differ, the overlaps are the parts of the lower mesh that lie in the cells of
    /// the other. It refuses cells that cannot be split into simplices, and curved meshes that are
    /// nowhere near each other.
    pub fn find(source: &'a Distributed<S, C>, target: &'a Distributed<T, C>) -> Result<Self> {
        Self::find_with(source, target, Options::default())
    }

    /// [`find`](Self::find), with other than the default options.
    pub fn find_with(
        source: &'a Distributed<S, C>,
        target: &'a Distributed<T, C>,
        options: Options,
    ) -> Result<Self> {
        let is_distance = options.gap.is_none_or(|gap| (0.0..1e100).contains(&gap));
        let networks = [source.network(), target.network()];
        ensure!(
            !networks[1].any(!is_distance)?,
            Argument,
            "the gap must be a distance of 0 or more"
        );
        let parts = [map_parts(source.parts(), extract), map_parts(target.parts(), extract)];
        let pairs = Pairs::find(networks, [S::DIMENSION, T::DIMENSION], parts, &options)?;
        pairs.check_candidates(networks)?;
        Ok(Self { source, target, pairs })
    }

    /// Whether the meshes are curved surfaces or curves, which are projected onto each other. Each
    /// overlap then has one measure on the target and another on the source.
    pub fn is_curved(&self) -> bool {
        self.pairs.chart.is_curved()
    }

    /// Counts and measures the overlaps, on all threads and without forming their pieces. It
    /// refuses curved meshes that are mostly not near each other.
    pub fn totals(&self) -> Result<Totals> {
        let totals = self.pairs.sum(&self.target.network(), false, &|overlap| overlap.measure())?;
        self.pairs.check_shared(self.networks(), totals.measure).map(|()| totals)
    }

    /// Calls `visit` once for each overlap of this rank's target cells, on this thread. The parts
    /// come in order, and so do the source parts and cells that overlap any one target cell.
    pub fn for_each(&self, mut visit: impl FnMut(&Overlap<'_>)) {
        self.pairs.for_each(&mut visit);
    }

    /// The exact sum of `term` over all overlaps on all ranks, computed on all threads.
    pub fn sum(&self, term: impl Fn(&Overlap<'_>) -> f64 + Sync) -> Result<f64> {
        Ok(self.pairs.sum(&self.target.network(), true, &term)?.measure)
    }

    pub(crate) fn networks(&self) -> [Network<'a>; 2] {
        [self.source.network(), self.target.network()]
    }
}

impl<S: Topology, T: Topology, C: Communicator> fmt::Debug for Supermesh<'_, S, T, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Supermesh of {:?} and {:?}", self.source, self.target)
    }
}
