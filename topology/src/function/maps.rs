//! The maps of a mesh's entities.

use alloc::vec::Vec;

use meshloom_core::basis::{Basis, ByShape, CellMap, Places, ShapeFunctions};
use meshloom_core::vector::Vector;
use meshloom_core::{Entity, Kind, Result, Shape};

use crate::{Mesh, Topology};

/// Gives the [`CellMap`] of one entity after another, reusing its memory.
/// [`Mesh::cell_maps`] makes it.
#[derive(Clone)]
pub struct CellMaps<'a, T: Topology> {
    mesh: &'a Mesh<T>,
    nodes: Nodes<'a>,
}

/// The stored positions of a curved mesh, and room for those of one entity.
#[derive(Clone)]
struct Nodes<'a> {
    basis: Basis,
    /// By kind: the positions, and how many each entity has room for.
    stored: [(&'a [Vector], usize); 4],
    functions: ByShape<(ShapeFunctions, ShapeFunctions)>,
    positions: Vec<Vector>,
}

impl<T: Topology> Mesh<T> {
    /// The maps from reference cells to the cells, edges and faces, curved if the mesh is.
    pub fn cell_maps(&self) -> CellMaps<'_, T> {
        let Some((_, column)) = self.geometry_column() else {
            return CellMaps::with(self, Basis::lagrange(1), [(&[], 0); 4]);
        };
        let stored = Kind::ALL.map(|kind| {
            let bytes = column.bytes(kind);
            (
                bytemuck::try_cast_slice(bytes).unwrap_or(&[]),
                column.stride(kind) / size_of::<Vector>(),
            )
        });
        CellMaps::with(self, column.schema().basis.unwrap_or(Basis::lagrange(1)), stored)
    }
}

impl<'a, T: Topology> CellMaps<'a, T> {
    pub(super) fn with(
        mesh: &'a Mesh<T>,
        basis: Basis,
        stored: [(&'a [Vector], usize); 4],
    ) -> Self {
        let (functions, positions) = Default::default();
        Self { mesh, nodes: Nodes { basis, stored, functions, positions } }
    }

    /// The basis of all the maps: Lagrange of degree 1 if the mesh is straight.
    pub fn basis(&self) -> Basis {
        self.nodes.basis
    }

    /// The map of a cell, edge, face or vertex, whose reference corners go to its
    /// [`corners`](Mesh::corners).
    pub fn of(&mut self, entity: impl Into<Entity>) -> Result<CellMap<'_>> {
        let (entity, mesh) = (entity.into(), self.mesh);
        mesh.check(entity)?;
        let places = &|functions| mesh.node_places(entity, functions);
        self.nodes.gather(mesh.shape(entity), &mesh.positions(entity), places)
    }
}

impl Nodes<'_> {
    fn gather<'s>(
        &'s mut self,
        shape: Shape,
        corners: &[Vector],
        places: &dyn Fn(&'s ShapeFunctions) -> Places<'s>,
    ) -> Result<CellMap<'s>> {
        let both = || {
            let linear = ShapeFunctions::new(Basis::lagrange(1), shape)?;
            Ok((linear, ShapeFunctions::new(self.basis, shape)?))
        };
        let (linear, functions) = self.functions.get_or_make(shape, both)?;
        self.positions.clear();
        self.positions.extend_from_slice(corners);
        if functions.nodes().len() > corners.len() {
            let straight = CellMap::new(linear, corners)?;
            for (node, (slot, rank)) in
                functions.nodes().iter().zip(places(functions)).skip(corners.len())
            {
                let (all, room) = self.stored[slot.kind as usize];
                let stored = (rank < room).then(|| all.get(slot.index.checked_mul(room)? + rank));
                let stored = stored.flatten().filter(|position| !position[0].is_nan());
                self.positions
                    .push(stored.copied().unwrap_or_else(|| straight.position(node.point)));
            }
        }
        CellMap::new(functions, &self.positions)
    }
}
