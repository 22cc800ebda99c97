//! The ways to ask for a submesh.

use alloc::{string::String, vec::Vec};

use meshloom_core::{Cell, Entity, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Part};
use meshloom_topology::Topology;

use super::{assemble::assemble, piece::Pieces, select::Selection};
use crate::sealed::Sealed;

/// Making a distributed mesh from some of the entities of another.
///
/// The submesh has the same parts, some perhaps empty, and no ghosts. It keeps vertex ids,
/// classification, curved geometry, fields, tags, sets, and the matches of which it has both ends.
/// Where its boundary is not the parent's, it has the group `cut`, or `cut 2` and so on if that
/// name is taken. A
/// [`SubmeshMap`](super::SubmeshMap) carries later values either way.
///
/// In a lower dimension, fields keep their values on the entities that remain. A field on cells
/// alone comes along if every chosen side has just one cell, and is left out otherwise.
pub trait Extract<T: Topology, C: Communicator + Clone>: Sealed {
    /// The cells that `keep` picks among those that each part owns. They keep their ids.
    ///
    /// ```
    /// # use meshloom_algorithms::solver::Extract;
    /// # use meshloom_core::{Cube, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Cube<U2>>>()?)?;
    /// let left = mesh.extract_cells(|part, cell| part.center(cell)[0] < 0.5)?;
    /// assert_eq!((left.measure()?, left.group_vertices("cut")?[0].len()), (0.5, 5));
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    fn extract_cells(&self, keep: impl FnMut(&Part<T>, Cell) -> bool) -> Result<Distributed<T, C>>;

    /// What is in any of the named groups, which have the dimension of the mesh type `S`.
    ///
    /// A side faces out of its cell. Between two materials it faces out of the one with the lower
    /// tag, and within one it faces as it was given.
    fn extract_groups<S: Topology>(&self, names: &[&str]) -> Result<Distributed<S, C>>;

    /// The sides that have one cell, facing outwards. `S` has one dimension fewer, and a space that
    /// holds the parent, such as `Full<Simplex<U2>, Space<U3>>` for tetrahedra.
    fn extract_boundary<S: Topology>(&self) -> Result<Distributed<S, C>>;
}

impl<T: Topology, C: Communicator + Clone> Extract<T, C> for Distributed<T, C> {
    fn extract_cells(&self, mut keep: impl FnMut(&Part<T>, Cell) -> bool) -> Result<Self> {
        let kept = |part: &Part<T>| {
            part.owned_cells().filter(|&cell| keep(part, cell)).map(Entity::from).collect()
        };
        let entities = self.parts().iter().map(kept).collect();
        submesh(self, pieces(self, entities, T::DIMENSION, "the selection has no cell")?)
    }

    fn extract_groups<S: Topology>(&self, names: &[&str]) -> Result<Distributed<S, C>> {
        submesh(self, of_groups(self, names, S::DIMENSION)?)
    }

    fn extract_boundary<S: Topology>(&self) -> Result<Distributed<S, C>> {
        submesh(self, of_boundary(self, S::DIMENSION)?)
    }
}

fn submesh<S: Topology, T: Topology, C: Communicator + Clone>(
    parent: &Distributed<T, C>,
    pieces: Pieces,
) -> Result<Distributed<S, C>> {
    assemble(parent.communicator().clone(), parent.placement().clone(), pieces)
}

fn of_groups<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    names: &[&str],
    dimension: usize,
) -> Result<Pieces> {
    let owned: Vec<String> = names.iter().map(|&name| name.into()).collect();
    mesh.network().same(&(owned, dimension), "the groups to extract")?;
    ensure!(dimension <= T::DIMENSION, Argument, "a submesh cannot have more dimensions");
    let mut entities = alloc::vec![Vec::new(); mesh.parts().len()];
    for &name in names {
        let found = mesh.model().group(name)?.dimension;
        ensure!(found == dimension, Argument, "{name:?} has dimension {found}, not {dimension}");
        for (part, entities) in mesh.parts().iter().zip(&mut entities) {
            entities.extend(part.classified_on(name, dimension)?.filter(|&e| !part.is_ghost(e)));
        }
    }
    pieces(mesh, entities, dimension, "the groups are empty")
}

fn of_boundary<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    dimension: usize,
) -> Result<Pieces> {
    let wanted = T::DIMENSION - 1;
    ensure!(dimension == wanted, Argument, "the boundary has dimension {wanted}, not {dimension}");
    let sides = |part: &Part<T>| part.boundary_sides().map(|side| side.entity).collect();
    pieces(mesh, mesh.parts().iter().map(sides).collect(), dimension, "the mesh has no boundary")
}

/// `entities` has every copy of those to extract.
fn pieces<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    entities: Vec<Vec<Entity>>,
    dimension: usize,
    if_none: &str,
) -> Result<Pieces> {
    let any = mesh.network().any(entities.iter().any(|entities| !entities.is_empty()))?;
    ensure!(any, Argument, "there is nothing to extract: {if_none}");
    Pieces::of(mesh, &Selection::new(mesh.network(), mesh.parts(), entities, dimension)?)
}
