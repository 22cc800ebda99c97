//! The trait of all methods, and calling one with its answer checked.

use alloc::{string::String, vec::Vec};

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::{Network, Placement, Serial};

use super::Objects;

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

    /// [`assign`](Self::assign), and on at least one rank the reason if [`Rib`](super::Rib) stood in.
    #[doc(hidden)]
    fn assign_or_fall_back(&self, net: Network, objects: &Objects, parts: usize) -> Result<Choice> {
        Ok((self.assign(net, objects, parts)?, None))
    }
}

/// A part for each object, and the reason for a [fallback](crate::Plan::fallback).
pub(super) type Choice = (Vec<usize>, Option<String>);

impl<P: Partitioner + ?Sized> Partitioner for &P {
    fn assign(&self, network: Network, objects: &Objects, parts: usize) -> Result<Vec<usize>> {
        (**self).assign(network, objects, parts)
    }

    fn needs_graph(&self) -> bool {
        (**self).needs_graph()
    }

    fn assign_or_fall_back(&self, net: Network, objects: &Objects, parts: usize) -> Result<Choice> {
        (**self).assign_or_fall_back(net, objects, parts)
    }
}

/// Divides `objects` without any other rank.
pub(crate) fn assign_alone(
    method: &dyn Partitioner,
    objects: &Objects,
    count: usize,
) -> Result<Vec<usize>> {
    Ok(choose_alone(method, objects, count)?.0)
}

pub(super) fn choose_alone(
    method: &dyn Partitioner,
    objects: &Objects,
    count: usize,
) -> Result<Choice> {
    choose_checked(Network::new(&Serial, &Placement::blocks(1, 1)), method, objects, count)
}

pub(super) fn choose_checked(
    net: Network,
    method: &dyn Partitioner,
    objects: &Objects,
    count: usize,
) -> Result<Choice> {
    let (chosen, fallback) = method.assign_or_fall_back(net, objects, count)?;
    let (given, wanted) = (chosen.len(), objects.len());
    ensure!(given == wanted, Argument, "the partitioner placed {given} of {wanted} objects");
    match chosen.iter().zip(objects.ids()).find(|&(&part, _)| part >= count) {
        Some((part, id)) => {
            Err(error!(Argument, "the partitioner put object {id} on part {part} of only {count}"))
        }
        None => Ok((chosen, fallback)),
    }
}

/// Refuses a tolerance that no partition can meet, or that differs between ranks. Collective.
#[cfg(any(feature = "metis", feature = "zoltan"))]
pub(super) fn check_imbalance(net: Network, imbalance: f64) -> Result<()> {
    net.same(&imbalance, "the imbalance to allow")?;
    let possible = imbalance >= 1.0 && imbalance.is_finite();
    ensure!(possible, Argument, "the imbalance {imbalance} is not a number from 1 up");
    Ok(())
}
