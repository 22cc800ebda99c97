//! Finding the cells that hold points, and evaluating fields there.

mod evaluate;
mod geometry;
mod index;
mod location;
mod query;
mod search;
mod walk;
mod within;

use alloc::vec::Vec;
use core::fmt;

use meshloom_core::{Field, Layout, Result, Scalar, ensure, vector::Vector};
use meshloom_parallel::{Communicator, Distributed, Network, Placement, Stamp, map_parts};
use meshloom_topology::Topology;

pub(crate) use evaluate::nearest_node;
pub(crate) use geometry::{Corners, Geometry};
pub use location::Location;
pub(crate) use query::Query;
pub(crate) use search::{Search, distances, each_record};

/// Finds points in a distributed mesh, in straight and curved cells of all shapes.
///
/// Each rank asks for points of its own, as many as it likes and anywhere, and gets the answers in
/// the order asked. A point that several cells share lies in the one with the lowest global id, so
/// no answer depends on the partition. Ghosts take no part.
///
/// Every method is collective. Each refuses a mesh that has changed or moved since
/// [`new`](Self::new): make another locator then.
///
/// ```
/// # use meshloom_algorithms::locate::Locator;
/// # use meshloom_core::{Simplex, U2, basis::Basis};
/// # use meshloom_parallel::{Distributed, Serial};
/// # use meshloom_topology::{BoxMesh, Full};
/// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Simplex<U2>>>()?)?;
/// let heat = mesh.add_function::<f64>("heat", Basis::lagrange(2), 1)?;
/// mesh.interpolate(heat, |[x, y, _], heat| heat[0] = x * y)?;
///
/// let locator = Locator::new(&mesh)?;
/// let locations = locator.locate(&mesh, &[[0.3, 0.7, 0.0], [2.0, 0.5, 0.0]])?;
/// let values = locator.values(&mesh, heat, &locations)?;
/// assert!((values[0] - 0.21).abs() < 1e-15 && values[1].is_nan());
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub struct Locator {
    search: Search,
    stamp: Stamp,
    /// The ranks, as parts that ask.
    ranks: Placement,
}

impl Locator {
    /// Arranges the cells of each part for searching.
    pub fn new<T: Topology, C: Communicator>(mesh: &Distributed<T, C>) -> Result<Self> {
        let search = Search::new(mesh.network(), map_parts(mesh.parts(), Geometry::of))?;
        let size = mesh.communicator().size();
        Ok(Self {
            search,
            stamp: mesh.stamp(Layout::vertices()),
            ranks: Placement::blocks(size, size),
        })
    }

    /// Where each point lies, or `None` if it is outside the mesh or not finite. A point counts as
    /// inside if the rounding of coordinates explains its distance, and on a surface or curve only
    /// then.
    pub fn locate<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        points: &[Vector],
    ) -> Result<Vec<Option<Location>>> {
        self.find(self.networks(mesh)?, points, 0.0)
    }

    /// [`locate`](Self::locate), but a point outside gets the nearest point of the mesh.
    pub fn nearest<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        points: &[Vector],
    ) -> Result<Vec<Option<Location>>> {
        self.find(self.networks(mesh)?, points, f64::INFINITY)
    }

    /// [`locate`](Self::locate) for points that move, given a hint for each: where it lay before.
    /// A point that is still in the same part, on this rank, is found by walking from cell to cell
    /// and costs no message. Hints change no answer, so they may be wrong or out of date.
    pub fn locate_from<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        points: &[Vector],
        hints: &[Option<Location>],
    ) -> Result<Vec<Option<Location>>> {
        let networks = self.networks(mesh)?;
        let is_uneven = networks[1].any(points.len() != hints.len())?;
        ensure!(!is_uneven, Argument, "there must be one hint for each point");
        let walk = |(&point, hint): (&Vector, &Option<Location>)| {
            let Location { part, cell, .. } = (*hint)?;
            let slot = self.search.indexes.binary_search_by_key(&part, |index| index.part).ok()?;
            let across = &|cell, side| mesh.parts()[slot].across(cell, side);
            walk::walk(&self.search.indexes[slot], cell, point, across).map(Location::of)
        };
        let mut locations: Vec<_> = points.iter().zip(hints).map(walk).collect();
        let lost = points.iter().zip(&locations).filter(|(_, at)| at.is_none());
        let found = self.find(networks, &lost.map(|(&point, _)| point).collect::<Vec<_>>(), 0.0)?;
        locations.iter_mut().filter(|at| at.is_none()).zip(found).for_each(|(at, new)| *at = new);
        Ok(locations)
    }

    /// The components of `field` at each location in turn, or NaN for `None`. A label gives the
    /// value of the cell, or of its nearest corner.
    pub fn values<T: Topology, C: Communicator, V: Scalar>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
        locations: &[Option<Location>],
    ) -> Result<Vec<f64>> {
        self.evaluate(mesh, field, locations, false)
    }

    /// The gradient in space of each component, in the order of [`values`](Self::values).
    pub fn gradients<T: Topology, C: Communicator, V: Scalar>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
        locations: &[Option<Location>],
    ) -> Result<Vec<Vector>> {
        Ok(self.evaluate(mesh, field, locations, true)?.as_chunks().0.to_vec())
    }

    fn evaluate<T: Topology, C: Communicator, V: Scalar>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
        locations: &[Option<Location>],
        wants_gradients: bool,
    ) -> Result<Vec<f64>> {
        let networks = self.networks(mesh)?;
        let column = networks[1].agree(mesh.template().attached().column(field.column()))?;
        networks[1].same(column.schema(), "the field to evaluate")?;
        let width = column.schema().layout.components() * if wants_gradients { 3 } else { 1 };
        evaluate::gather(networks, locations, width, &|inboxes| {
            map_parts(mesh.parts().iter().zip(inboxes), |(part, inbox)| {
                evaluate::answer(part, field, wants_gradients, &inbox)
            })
        })
    }

    fn find(
        &self,
        networks: [Network<'_>; 2],
        points: &[Vector],
        radius: f64,
    ) -> Result<Vec<Option<Location>>> {
        let is_many = networks[1].any(u32::try_from(points.len()).is_err())?;
        ensure!(!is_many, Overflow, "a rank can ask for at most {} points at once", u32::MAX);
        let queries = points.iter().map(|&point| Query { radius, ..Query::at(point) }).collect();
        let found = self.search.find(networks, &[queries])?.remove(0);
        Ok(found.into_iter().map(|found| found.map(Location::of)).collect())
    }

    /// Those of the ranks and of the mesh, if it is still the same.
    fn networks<'a, T: Topology, C: Communicator>(
        &'a self,
        mesh: &'a Distributed<T, C>,
    ) -> Result<[Network<'a>; 2]> {
        ensure!(
            !self.stamp.is_stale(mesh)?,
            Stale,
            "this is not the mesh that the locator was made for, or it has changed since"
        );
        ensure!(
            !self.stamp.has_moved(mesh)?,
            Stale,
            "the mesh has moved since the locator was made"
        );
        Ok([Network::new(mesh.communicator(), &self.ranks), mesh.network()])
    }
}

impl fmt::Debug for Locator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Locator({} local parts)", self.search.indexes.len())
    }
}
