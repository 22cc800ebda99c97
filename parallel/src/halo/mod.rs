//! Values on entities that several parts have: bringing them into agreement, and numbering them.

mod discover;
mod dot;
mod fields;
mod indexed;
mod matches;
mod numbering;
mod rounds;
mod routes;
mod slices;
mod tags;
mod unknowns;
mod way;

use alloc::vec::Vec;
use core::{marker::PhantomData, ops::Add};

use bytemuck::Pod;
use meshloom_core::{Kind, Result, attached::WIDEST, ensure, error};
use meshloom_topology::{Mesh, Topology};

use crate::distributed::Version;
use crate::{Communicator, Distributed, map_parts};
pub use indexed::Entries;
pub use matches::ranks_on_match;
pub use numbering::Numbering;
use rounds::Rounds;
use routes::{Routes, Run};
pub use unknowns::Unknowns;
use unknowns::{Extent, Matching};

/// A plan for exchanging values of type `V` between owners and their copies and ghosts, round after
/// round. A round sends one message to each neighbouring rank, two when it accumulates, makes no
/// collective call and, on `Serial` and `Mpi`, allocates nothing after the first.
///
/// It serves any field of its layout, and a solver's own vectors: one slice for each local part,
/// in the order of [`Distributed::parts`], such as [`zeros`](Self::zeros) makes.
///
/// Every rank runs the same rounds in the same order. Once the mesh's topology, numbering, owners
/// or ghosts change, all refuse the plan as stale, as they do on another mesh. A clone will do, and
/// so will a mesh that was made by the same steps, which costs a collective call when the halo
/// passes over to it. Any other mistake is reported by the rank that made it and by those that
/// needed its values, when the round finishes; pass the result to
/// [`Network::agree`](crate::Network::agree) if all must know.
///
/// ```
/// # use meshloom_core::{Layout, Simplex, U2};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// # let mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Simplex<U2>>>()?)?;
/// let mut halo = mesh.halo::<f64>(Layout::vertices())?;
/// let mut cells_around = halo.zeros();
/// for (part, values) in mesh.parts().iter().zip(&mut cells_around) {
///     for cell in part.owned_cells() {
///         part.cell_vertices(cell).for_each(|vertex| values[vertex.index()] += 1.0);
///     }
/// }
/// halo.accumulate(&mesh, &mut cells_around)?;
/// assert_eq!(halo.dot(&mesh, &cells_around, &halo.filled(1.0))?, 3.0 * 32.0);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Halo<V> {
    /// Of the mesh that it last served.
    version: Version,
    cell_dimension: usize,
    /// None if its vectors are not laid out by entity.
    unknowns: Option<Unknowns>,
    extents: Vec<Extent>,
    rounds: Rounds,
    /// What the round under way does with values that reach their owner.
    merge: fn(&Run, &mut [u8], &[u8]),
    value: PhantomData<fn() -> V>,
}

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Plans exchanges of `unknowns`, which may be just a layout, in time proportional to the
    /// shared entities and ghosts. The first plan after a change also reads through each part once.
    ///
    /// A reduced topology numbers its edges or faces only while a field lies on them, so add one
    /// before planning for unknowns there.
    pub fn halo<V: Pod>(&self, unknowns: impl Into<Unknowns>) -> Result<Halo<V>> {
        let unknowns = unknowns.into();
        let (mut halo, periodic) = (self.plan(unknowns)?, unknowns.matching != Matching::Ignored);
        let pairs = halo.extents.iter_mut().zip(self.parts());
        map_parts(pairs, |(extent, part)| extent.bind(part, periodic));
        Ok(halo)
    }

    /// A halo that must not outlive the call that made it.
    pub(crate) fn plan<V: Pod>(&self, unknowns: Unknowns) -> Result<Halo<V>> {
        let net = self.network();
        net.same(&(unknowns.summary(), size_of::<V>()), "the unknowns of a halo")?;
        let widths = unknowns.widths(T::DIMENSION);
        let strides = widths.map(|width| width.saturating_mul(size_of::<V>()));
        check_strides(self.template(), strides)?;
        matches::check_vectors::<V>(unknowns, T::SPACE_DIMENSION)?;
        let leaders = match unknowns.matching != Matching::Ignored && self.template().has_matches()
        {
            true => matches::find_leaders(net, self.parts(), widths)?,
            false => alloc::vec![Default::default(); self.parts().len()],
        };
        let links = discover::discover(net, self.parts(), leaders, unknowns)?;
        Ok(Halo {
            version: self.version().clone(),
            cell_dimension: T::DIMENSION,
            unknowns: Some(unknowns),
            extents: links.extents,
            rounds: Rounds::new(Routes::new(net, [links.originals, links.copies], strides)),
            merge: Run::scatter,
            value: PhantomData,
        })
    }
}

fn check_strides<T: Topology>(template: &Mesh<T>, strides: [usize; 4]) -> Result<()> {
    ensure!(strides != [0; 4], Argument, "the layout has no values on this mesh");
    let fits = strides.iter().all(|&stride| stride <= WIDEST);
    ensure!(fits, Overflow, "the layout has more than {WIDEST} bytes per entity");
    for &kind in Mesh::<T>::MIDDLE_KINDS.iter().filter(|&&kind| strides[kind as usize] > 0) {
        ensure!(
            T::FULL || template.attached().is_dense(kind),
            Argument,
            "a reduced topology numbers its {kind}s only while a field lies on them: add one first"
        );
    }
    Ok(())
}

impl<V: Pod> Halo<V> {
    /// All ranks come to the same verdict.
    fn check_epoch(&self, epoch: u64) -> Result<()> {
        let same = self.version.epoch == epoch;
        ensure!(same, Stale, "the mesh has changed since this halo was planned");
        Ok(())
    }

    /// Refuses on all ranks a mesh that differs on any. Whether it is the last one served is the
    /// same on all, so they either all communicate here or none does.
    fn accept<T: Topology, C: Communicator>(&mut self, mesh: &Distributed<T, C>) -> Result<()> {
        if !self.version.is(mesh.version()) {
            self.check_epoch(mesh.epoch())?;
            mesh.network().agree(self.check_mesh(mesh))?;
            self.version = mesh.version().clone();
        }
        Ok(())
    }

    fn check_mesh<T: Topology, C: Communicator>(&self, mesh: &Distributed<T, C>) -> Result<()> {
        self.check_epoch(mesh.epoch())?;
        let mut pairs = self.extents.iter().zip(mesh.parts());
        let same = (self.extents.len(), self.cell_dimension) == (mesh.parts().len(), T::DIMENSION)
            && pairs.all(|(extent, part)| extent.fits(part));
        ensure!(same, Stale, "this halo was planned for another mesh");
        Ok(())
    }

    #[inline]
    fn by_entity(&self) -> Result<&Unknowns> {
        self.unknowns.as_ref().ok_or_else(|| {
            error!(Argument, "this halo is for the vectors of a `DofMap`, which knows their layout")
        })
    }

    fn kind(&self, dimension: usize) -> Option<Kind> {
        (dimension <= self.cell_dimension).then(|| Kind::of(dimension, self.cell_dimension))
    }
}

fn add<V: Pod + Add<Output = V>>(run: &Run, values: &mut [u8], message: &[u8]) {
    rounds::fold(run, values, message, V::add);
}
