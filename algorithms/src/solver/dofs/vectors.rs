//! Between the vectors of a map and the mesh: fields, groups and positions.

use alloc::{vec, vec::Vec};

use bytemuck::{cast_slice, cast_slice_mut};
use meshloom_core::vector::Vector;
use meshloom_core::{Field, Kind, Region, Result, Scalar, Slot, ensure};
use meshloom_parallel::{Communicator, Distributed, Part};
use meshloom_topology::Topology;

use super::map::{DofMap, columns};
use super::part::PartDofs;
use super::space::Space;

impl<V: Scalar> DofMap<V> {
    /// The values of `fields` as a vector, with the owner's value on every copy. They are the map's
    /// own fields, or others like them in the same order. Collective.
    pub fn read<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        fields: &[Field<V>],
    ) -> Result<Vec<Vec<V>>> {
        let (spaces, mut vector) = (self.spaces_like(mesh, fields)?, self.zeros());
        for ((part, dofs), slice) in mesh.parts().iter().zip(&self.parts).zip(&mut vector) {
            for field in spaces.iter().enumerate() {
                let column = part.attached().column(field.1.column)?;
                let values: [&[V]; 4] = Kind::ALL.map(|kind| cast_slice(column.bytes(kind)));
                for &slot in &dofs.owned_entities {
                    dofs.places.for_each_node(part, slot, field, |from, to| {
                        slice[to].copy_from_slice(&values[slot.kind as usize][from]);
                    })?;
                }
            }
        }
        self.halo().synchronize(mesh, &mut vector).map(|()| vector)
    }

    /// Sets `fields` on every copy, ghost and match, from the entries of `vector` that parts own.
    /// Collective.
    pub fn write<T: Topology, C: Communicator>(
        &self,
        mesh: &mut Distributed<T, C>,
        fields: &[Field<V>],
        vector: &[impl AsRef<[V]>],
    ) -> Result<()> {
        let spaces = self.spaces_like(mesh, fields)?;
        let mut vector: Vec<_> = vector.iter().map(|slice| slice.as_ref().to_vec()).collect();
        mesh.network().agree(self.halo().synchronize(mesh, &mut vector))?;
        for ((part, dofs), slice) in mesh.parts_mut().zip(&self.parts).zip(&vector) {
            for (field, kind) in (0..spaces.len()).flat_map(|f| Kind::ALL.map(|kind| (f, kind))) {
                let space = &spaces[field];
                let mut values: Vec<V> =
                    cast_slice(part.attached().column(space.column)?.bytes(kind)).to_vec();
                for index in part.live_slots(kind).take_while(|_| space.rooms[kind as usize] > 0) {
                    let copy = |to, from| <[V]>::copy_from_slice(&mut values[to], &slice[from]);
                    dofs.places.for_each_node(
                        part,
                        Slot::new(kind, index),
                        (field, space),
                        copy,
                    )?;
                }
                cast_slice_mut(part.bytes_mut(space.column, kind)).copy_from_slice(&values);
            }
        }
        Ok(())
    }

    /// For each local part, the unknowns of a continuous `field` on a group or model entity and its
    /// rim: those that a Dirichlet condition fixes. They ascend, so the components of each node lie
    /// together. Collective.
    pub fn on<'a, T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        field: Field<V>,
        region: impl Into<Region<'a>>,
    ) -> Result<Vec<Vec<usize>>> {
        self.halo.check(mesh)?;
        let (field, region) = (mesh.network().agree(self.position(field))?, region.into());
        mesh.network().same(&field, "the field of the unknowns")?;
        let (space, mut marks) = (&self.spaces[field], self.zeros());
        let inside = match region {
            Region::Group(name) => mesh.model().group(name).map(|group| group.dimension),
            Region::Entity(entity) => Ok(entity.dimension),
            _ => Ok(0),
        };
        ensure!(
            mesh.network().agree(inside)? >= T::DIMENSION || space.basis.is_continuous(),
            Argument,
            "{:?} is discontinuous, so it has unknowns in cells and none on their boundary",
            space.name
        );
        for dimension in 0..=T::DIMENSION {
            if space.rooms[Kind::of(dimension, T::DIMENSION) as usize] == 0 {
                continue;
            }
            let parts = mesh.parts().iter().zip(&self.parts).zip(&mut marks);
            for (((part, dofs), marks), entities) in parts.zip(mesh.in_closure(region, dimension)?)
            {
                for slot in entities.into_iter().filter_map(|entity| part.slot(entity)) {
                    let mark = |_, at| <[V]>::fill(&mut marks[at], V::one());
                    dofs.places.for_each_node(part, slot, (field, space), mark)?;
                }
            }
        }
        // A match of what is in the region shares its unknowns.
        self.halo().accumulate(mesh, &mut marks)?;
        let marked = |marks: &Vec<V>| (0..marks.len()).filter(|&i| marks[i] > V::zero()).collect();
        Ok(marks.iter().map(marked).collect())
    }

    /// The position of the node of each unknown on `part`, on curved cells too. An unknown that
    /// matches share has the position of one of them.
    pub fn positions<T: Topology>(&self, part: &Part<T>) -> Result<Vec<Vector>> {
        positions(part, self.part(part)?, &self.spaces)
    }

    fn spaces_like<T: Topology, C: Communicator>(
        &self,
        mesh: &Distributed<T, C>,
        fields: &[Field<V>],
    ) -> Result<Vec<Space>> {
        self.halo.check(mesh)?;
        let spaces = Space::of_all(mesh, &columns(fields))?;
        let (given, wanted) = (spaces.len(), self.spaces.len());
        ensure!(given == wanted, Argument, "the unknowns are of {wanted} fields, not {given}");
        self.spaces.iter().zip(&spaces).try_for_each(|(own, other)| own.check_like(other))?;
        Ok(spaces)
    }
}

fn positions<T: Topology>(
    part: &Part<T>,
    dofs: &PartDofs,
    spaces: &[Space],
) -> Result<Vec<Vector>> {
    let (mut positions, mut maps) = (vec![[0.0; 3]; dofs.numbers().len()], part.cell_maps());
    for (field, space) in spaces.iter().enumerate() {
        for kind in Kind::ALL.into_iter().filter(|&kind| space.rooms[kind as usize] > 0) {
            for slot in part.live_slots(kind).map(|index| Slot::new(kind, index)) {
                let (entity, components) = (part.entity(slot), space.components);
                let (shape, map) = (part.shape(entity), maps.of(entity)?);
                let nodes = space.functions(shape)?.nodes();
                let inside = &nodes[nodes.len() - space.unknowns_inside(shape)? / components..];
                for (rank, node) in inside.iter().enumerate() {
                    let first = dofs.places.node(slot, field, rank, components);
                    positions[first..first + components].fill(map.position(node.point));
                }
            }
        }
    }
    Ok(positions)
}
