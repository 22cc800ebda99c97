//! Dealing partition objects out to parts (Xie's thesis, sections 4.4 and 6.2).
//!
//! Partitioners see plain arrays, which `roster`, `weights` and `graph` draw from the mesh.

mod assignment;
mod geometric;
mod graph;
#[cfg(feature = "metis")]
mod metis;
mod objects;
mod options;
mod quality;
mod relabel;
pub(crate) mod roster;
pub(crate) mod view;
pub(crate) mod weights;
#[cfg(feature = "zoltan")]
mod zoltan;

use alloc::vec::Vec;

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{Communicator, Distributed, Network, Placement, Serial};
use meshloom_topology::Topology;

#[cfg(feature = "metis")]
pub use self::metis::Metis;
use crate::{Migrate, Plan, sealed::Sealed, without_ghosts};
pub use assignment::Assignment;
pub(crate) use geometric::curve;
pub use geometric::{Hilbert, Rcb, Rib};
pub use objects::{Link, Objects};
pub use options::Options;
pub use quality::Quality;
pub(crate) use quality::resident_count;
use roster::Roster;
#[cfg(feature = "zoltan")]
pub use zoltan::Zoltan;

/// A way to choose a part for each partition object. Implement it to bring your own.
///
/// ```
/// # use meshloom_algorithms::partition::{Objects, Partition, Partitioner};
/// # use meshloom_core::{Cube, Result, U2};
/// # use meshloom_parallel::{Distributed, Network, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// struct Slabs;
///
/// impl Partitioner for Slabs {
///     fn assign(&self, _: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
///         Ok(objects.centers().iter().map(|center| (center[0] * parts as f64) as usize).collect())
///     }
/// }
///
/// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[6, 6]).build::<Full<Cube<U2>>>()?)?;
/// mesh.partition(Slabs, 3)?;
/// assert_eq!(mesh.parts()[1].neighbor_parts(), [0, 2]);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub trait Partitioner {
    /// A part below `parts` for each of this rank's `objects`. Every rank of `network` calls it,
    /// and may fail alone once it has finished communicating.
    fn assign(&self, network: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>>;

    /// Whether the objects are to come with their [`links`](Objects::links).
    fn needs_graph(&self) -> bool {
        false
    }
}

impl<P: Partitioner + ?Sized> Partitioner for &P {
    fn assign(&self, network: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        (**self).assign(network, objects, parts)
    }

    fn needs_graph(&self) -> bool {
        (**self).needs_graph()
    }
}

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

    /// [`quality`](Self::quality), with the imbalance of cells by the weights of `options`.
    fn quality_with(&self, options: Options) -> Result<Quality>;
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
        options.check(self.network(), self.template().attached(), T::DIMENSION, false)?;
        Quality::of(self.network(), self.parts(), &options)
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
    let rosters = Roster::of_all(net, parts)?;
    let mut objects = roster::describe(net, parts, &rosters, options)?;
    if method.needs_graph() {
        graph::link(net, parts, &rosters, &mut objects, options.local)?;
    }
    choose(net, method, &rosters, objects, count, options)
}

/// Migrates and compacts, and brings the ghosts back only once.
pub(crate) fn carry_out<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    plan: &Plan,
) -> Result<()> {
    without_ghosts(mesh, |mesh| mesh.migrate(plan).and_then(|()| mesh.compact().map(drop)))
}

/// The steps that need not look at the mesh.
fn choose(
    net: Network,
    method: &dyn Partitioner,
    rosters: &[Roster],
    objects: Vec<Objects>,
    count: usize,
    options: &Options,
) -> Result<Plan> {
    let mut destinations = match options.local {
        true => assign_locally(net, method, objects, count)?,
        false => assign_globally(net, method, objects, count)?,
    };
    if options.least_movement {
        relabel::keep_most(net, rosters, &mut destinations, count)?;
    }
    Ok(roster::plan(net, rosters, &destinations, count))
}

/// Takes and returns a list for each local part.
fn assign_globally(
    net: Network,
    method: &dyn Partitioner,
    objects: Vec<Objects>,
    count: usize,
) -> Result<Vec<Vec<usize>>> {
    let lengths: Vec<_> = objects.iter().map(Objects::len).collect();
    let all = net.agree(assign_checked(net, method, &Objects::join(objects), count))?;
    let mut all = all.into_iter();
    Ok(lengths.into_iter().map(|length| all.by_ref().take(length).collect()).collect())
}

/// Each part is split into a run of the new parts, or joins one whole if there are fewer of those.
fn assign_locally(
    net: Network,
    method: &dyn Partitioner,
    objects: Vec<Objects>,
    count: usize,
) -> Result<Vec<Vec<usize>>> {
    let before = net.placement().part_count() as u64;
    let first = |part: usize| (part as u64 * count as u64 / before) as usize;
    let split = net.local_parts().into_iter().zip(objects).map(|(part, objects)| {
        let pieces = (first(part + 1) - first(part)).max(1);
        let chosen = assign_alone(method, &objects, pieces)
            .map_err(|error| error.at(format_args!("splitting part {part}")))?;
        Ok(chosen.into_iter().map(|piece| first(part) + piece).collect())
    });
    net.agree(split.collect())
}

/// Divides `objects` without any other rank.
pub(crate) fn assign_alone(
    method: &dyn Partitioner,
    objects: &Objects,
    count: usize,
) -> Result<Vec<usize>> {
    assign_checked(Network::new(&Serial, &Placement::blocks(1, 1)), method, objects, count)
}

fn assign_checked(
    net: Network,
    method: &dyn Partitioner,
    objects: &Objects,
    count: usize,
) -> Result<Vec<usize>> {
    let chosen = method.assign(net, objects, count)?;
    let (given, wanted) = (chosen.len(), objects.len());
    ensure!(given == wanted, Argument, "the partitioner placed {given} of {wanted} objects");
    match chosen.iter().zip(objects.ids()).find(|&(&part, _)| part >= count) {
        Some((part, id)) => {
            Err(error!(Argument, "the partitioner put object {id} on part {part} of only {count}"))
        }
        None => Ok(chosen),
    }
}
