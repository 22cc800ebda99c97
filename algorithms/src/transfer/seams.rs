//! How the nodes that the target's parts share are brought into agreement.

use core::cell::RefCell;

use meshloom_core::Result;
use meshloom_parallel::{Halo, Network};

use super::host::{Fold, Host, Vectors};

pub(super) struct Seams<'a> {
    pub network: Network<'a>,
    mesh: &'a dyn Host,
    halo: RefCell<Halo<f64>>,
}

impl<'a> Seams<'a> {
    pub fn new(mesh: &'a dyn Host, halo: &Halo<f64>) -> Self {
        Self { network: mesh.network(), mesh, halo: RefCell::new(halo.clone()) }
    }

    /// Gives all copies of each shared node the fold of their values.
    pub fn combine(&self, vectors: &mut Vectors, fold: Fold) -> Result<()> {
        self.mesh.combine(&mut self.halo.borrow_mut(), vectors, fold)
    }

    pub fn add(&self, vectors: &mut Vectors) -> Result<()> {
        self.combine(vectors, |a, b| a + b)
    }
}
