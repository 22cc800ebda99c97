//! Dealing partition objects out to parts (Xie's thesis, sections 4.4 and 6.2).
//!
//! Partitioners see plain arrays, which `object_map`, `weights` and `graph` draw from the mesh.

mod assignment;
mod choose;
pub(crate) mod classes;
mod geometric;
mod graph;
#[cfg(feature = "metis")]
mod metis;
pub(crate) mod object_map;
mod objects;
mod options;
mod partitioner;
mod pieces;
mod quality;
pub(crate) mod relabel;
pub(crate) mod view;
pub(crate) mod weights;
#[cfg(feature = "zoltan")]
mod zoltan;

use meshloom_core::Result;
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::Topology;

#[cfg(feature = "metis")]
pub use self::metis::Metis;
use crate::{Migrate, Plan, sealed::Sealed, without_ghosts};
pub use assignment::Assignment;
pub(crate) use geometric::curve;
pub use geometric::{Hilbert, Rcb, Rib};
use object_map::ObjectMap;
pub use objects::{Link, Objects};
pub use options::Options;
pub use partitioner::Partitioner;
pub(crate) use partitioner::assign_alone;
pub use quality::Quality;
#[cfg(feature = "zoltan")]
pub use zoltan::Zoltan;

/// Partitioning a mesh, from any number of parts to any other.
pub trait Partition: Sealed {
    /// Divides the mesh into `parts` parts, which are left compact and placed evenly on the ranks
    /// if their number changes. Ghosts are brought back.
    ///
    /// ```
    /// # use meshloom_algorithms::partition::{Partition, Rib};
    /// # use meshloom_core::{Simplex, U3};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full, Mesh};
    /// let mesh: Mesh<Full<Simplex<U3>>> = BoxMesh::new(&[5, 4, 3]).build()?;
    /// let mut mesh = Distributed::new(Serial, mesh)?;
    /// mesh.partition(Rib, 5)?;
    /// assert!(mesh.parts().iter().all(|part| part.count(3) == 72));
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn partition(&mut self, method: impl Partitioner, parts: usize) -> Result<()> {
        self.partition_with(method, parts, Options::default())
    }

    /// [`partition`](Self::partition), with weights or another strategy.
    fn partition_with(
        &mut self,
        method: impl Partitioner,
        parts: usize,
        options: Options,
    ) -> Result<()>;

    /// The plan that [`partition_with`](Self::partition_with) would [migrate](Migrate::migrate).
    fn plan_partition(
        &self,
        method: impl Partitioner,
        parts: usize,
        options: Options,
    ) -> Result<Plan>;

    /// Measures the partition that the mesh has.
    fn quality(&self) -> Result<Quality> {
        self.quality_with(Options::default())
    }

    /// [`quality`](Self::quality), with the imbalance of cells by the weights of `options`. Of
    /// several weights it is the worst.
    fn quality_with(&self, options: Options) -> Result<Quality>;

    /// The [`quality`](Self::quality) that a mesh without ghosts would have in one part.
    #[doc(hidden)]
    fn undivided_quality(&self) -> Result<Quality>;
}

impl<T: Topology, C: Communicator> Partition for Distributed<T, C> {
    fn partition_with(
        &mut self,
        method: impl Partitioner,
        parts: usize,
        options: Options,
    ) -> Result<()> {
        let plan = self.plan_partition(method, parts, options)?;
        carry_out(self, &plan)
    }

    fn plan_partition(
        &self,
        method: impl Partitioner,
        count: usize,
        options: Options,
    ) -> Result<Plan> {
        plan(self, &method, count, &options)
    }

    fn quality_with(&self, options: Options) -> Result<Quality> {
        let (net, columns) = (self.network(), self.template().attached());
        let components = options.check(net, columns, T::DIMENSION, false)?;
        Quality::of(net, self.parts(), &options, components)
    }

    fn undivided_quality(&self) -> Result<Quality> {
        self.refuse_ghosts("count its pieces")?;
        let entities = (0..=T::DIMENSION).map(|d| self.count(d)).collect::<Result<_>>()?;
        Ok(Quality::undivided(entities, pieces::of_whole(self.network(), self.parts())?))
    }
}

fn plan<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    method: &dyn Partitioner,
    count: usize,
    options: &Options,
) -> Result<Plan> {
    let (net, parts) = (mesh.network(), mesh.parts());
    mesh.check_part_count(count)?;
    options.check(net, mesh.template().attached(), T::DIMENSION, method.needs_graph())?;
    let object_maps = ObjectMap::of_all(net, parts)?;
    let mut objects = object_map::describe(net, parts, &object_maps, options)?;
    if method.needs_graph() {
        graph::link(net, parts, &object_maps, &mut objects, options.local)?;
    }
    choose::plan(net, method, &object_maps, objects, count, options)
}

/// Migrates and compacts, and brings the ghosts back only once.
pub(crate) fn carry_out<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    plan: &Plan,
) -> Result<()> {
    without_ghosts(mesh, |mesh| mesh.migrate(plan).and_then(|()| mesh.compact().map(drop)))
}
