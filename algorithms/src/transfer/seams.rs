//! How the solver talks to other parts, without knowing the type of the mesh.

use core::cell::RefCell;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed, Halo, Network};
use meshloom_topology::Topology;

use super::solve::Vectors;

type Fold = fn(f64, f64) -> f64;

pub(super) struct Seams<'a> {
    pub network: Network<'a>,
    /// Gives all copies of each shared node the fold of their values.
    pub combine: &'a dyn Fn(&mut Vectors, Fold) -> Result<()>,
}

impl Seams<'_> {
    pub fn add(&self, vectors: &mut Vectors) -> Result<()> {
        (self.combine)(vectors, |a, b| a + b)
    }
}

pub(super) fn with_seams<T: Topology, C: Communicator, R>(
    mesh: &Distributed<T, C>,
    halo: &Halo<f64>,
    work: impl FnOnce(&Seams<'_>) -> R,
) -> R {
    let halo = RefCell::new(halo.clone());
    let combine =
        &|vectors: &mut Vectors, fold: Fold| halo.borrow_mut().accumulate_with(mesh, vectors, fold);
    work(&Seams { network: mesh.network(), combine })
}
