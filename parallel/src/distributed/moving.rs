//! Moving vertices and curved nodes, on every copy, ghost and match.
//!
//! Owners choose the new positions, and a halo tells the others. No slot changes, so plans for
//! exchanges stay good.

use alloc::{vec, vec::Vec};

use meshloom_core::basis::{Basis, ByShape, CellMap, ShapeFunctions};
use meshloom_core::vector::{Vector, add, scale, sub};
use meshloom_core::{Entity, Field, Result, Scalar, Transform, Vertex, ensure};
use meshloom_topology::Topology;

use super::Distributed;
use super::positions::{Positions, UNSET};
use crate::{Communicator, Part};

/// The new position of a node of a part, given its entity, its reference point there, and its old
/// position.
type Motion<'a> = &'a mut dyn FnMut(Entity, Vector, Vector) -> Result<Vector>;

impl<T: Topology, C: Communicator> Distributed<T, C> {
    /// Moves every vertex, and every node of a curved cell, from `x` to `map(x)`.
    ///
    /// Like the other ways of moving a mesh, it brings copies and ghosts along, and leaves halos,
    /// numberings and fields as they are. It is refused, and nothing moves, if a position is not
    /// finite or if periodic matches would no longer fit. It does not look for inverted cells.
    ///
    /// ```
    /// # use meshloom_core::{Cube, U2};
    /// # use meshloom_parallel::{Distributed, Serial};
    /// # use meshloom_topology::{BoxMesh, Full};
    /// let mut mesh = Distributed::new(Serial, BoxMesh::new(&[4, 4]).build::<Full<Cube<U2>>>()?)?;
    /// mesh.deform(|[x, y, z]| [x, y * (1.0 + x), z])?;
    /// assert_eq!(mesh.measure()?, 1.5);
    /// # Ok::<(), meshloom_core::Error>(())
    /// ```
    pub fn deform(&mut self, mut map: impl FnMut(Vector) -> Vector) -> Result<()> {
        let moved = self.parts.iter().map(|part| moved(part, &mut |_, _, x| Ok(map(x))));
        let moved = self.network().agree(moved.collect())?;
        self.move_to(moved)
    }

    /// Moves every vertex, and every node of a curved cell, by `factor` times a continuous vector
    /// `field`: a displacement, or a velocity with a time step. Owners' values count.
    pub fn displace<V: Scalar>(&mut self, field: Field<V>, factor: f64) -> Result<()> {
        let schema = self.agreed_schema(field.column(), "the field to displace the mesh by")?;
        self.network().same(&factor, "the factor of the displacement")?;
        let (name, components) = (&schema.name, schema.layout.components());
        ensure!(
            self.basis(field)?.is_some_and(Basis::is_continuous)
                && (T::DIMENSION..=3).contains(&components),
            Argument,
            "{name:?} is no displacement: that is continuous, with a component for each axis"
        );
        let moved = self.parts.iter().map(|part| {
            let mut field = part.evaluator(field)?;
            moved(part, &mut |entity, point, position| {
                let mut step = [0.0; 3];
                step[..components].copy_from_slice(field.value(entity, point)?);
                Ok(add(position, scale(step, factor)))
            })
        });
        let moved = self.network().agree(moved.collect())?;
        self.move_to(moved)
    }

    /// Asks `rule` where each vertex goes, on the part that owns it. One that gets no answer follows
    /// its periodic matches if any of them does, and otherwise stays. Curved edges and faces go with
    /// their corners, and keep their bulge.
    pub fn move_vertices(
        &mut self,
        mut rule: impl FnMut(&Part<T>, Vertex) -> Option<Vector>,
    ) -> Result<()> {
        let asked = self.parts.iter().map(|part| {
            let mut wanted = vec![UNSET; part.points().len()];
            for vertex in part.vertices().filter(|&vertex| part.is_owned(vertex)) {
                if let Some(position) = rule(part, vertex) {
                    wanted[vertex.index()] = Positions::checked(part, vertex.into(), position)?;
                }
            }
            Ok(wanted)
        });
        let mut wanted: Vec<_> = self.network().agree(asked.collect())?;
        self.complete_positions(&mut wanted)?;
        let moved = self.parts.iter().zip(&wanted).map(|(part, wanted)| with_corners(part, wanted));
        let moved = self.network().agree(moved.collect())?;
        self.move_to(moved)
    }

    /// Moves, turns or stretches the whole mesh. Unlike [`deform`](Self::deform), it changes the
    /// transforms of periodic matches to suit, so a period may grow or an axis move. Values of
    /// vector fields do not turn.
    pub fn transform(&mut self, by: &Transform) -> Result<()> {
        self.network().same(by, "the transform of the mesh")?;
        let finite = by.inverse().rows().as_flattened().iter().all(|entry| entry.is_finite());
        ensure!(finite, Argument, "the transform would flatten the mesh, or is not finite");
        let moved = self.parts.iter().map(|part| moved(part, &mut |_, _, x| Ok(by.apply(x))));
        let mut moved: Vec<_> = self.network().agree(moved.collect())?;
        self.exchange_positions(&mut moved)?;
        for (part, moved) in self.parts.iter_mut().zip(&moved) {
            moved.set_on(part);
            part.transform_matches(by)?;
        }
        Ok(())
    }
}

/// The positions after `motion`, on the entities that `part` owns.
fn moved<T: Topology>(part: &Part<T>, motion: Motion) -> Result<Positions> {
    let (mut positions, mut maps) = (Positions::of(part), part.cell_maps());
    positions.change(part, &mut |entity, nodes| {
        if entity.as_vertex().is_some() {
            nodes[0] = Positions::checked(part, entity, motion(entity, [0.0; 3], nodes[0])?)?;
            return Ok(());
        }
        let map = maps.of(entity)?;
        let all = map.functions().nodes().iter().zip(map.nodes());
        let inside = all.filter(|(node, _)| node.dimension == part.shape(entity).dimension());
        for (new, (node, &old)) in nodes.iter_mut().zip(inside) {
            *new = Positions::checked(part, entity, motion(entity, node.point, old)?)?;
        }
        Ok(())
    })?;
    Ok(positions)
}

/// The positions when vertices go to `corners`, and each node moves as the straight entity does.
fn with_corners<T: Topology>(part: &Part<T>, corners: &[Vector]) -> Result<Positions> {
    let (mut linear, mut steps) = (ByShape::default(), Vec::new());
    moved(part, &mut |entity, point, position| {
        if let Some(vertex) = entity.as_vertex() {
            return Ok(corners[vertex.index()]);
        }
        let shape = part.shape(entity);
        let linear =
            linear.get_or_make(shape, || ShapeFunctions::new(Basis::lagrange(1), shape))?;
        steps.clear();
        steps.extend(
            part.corners(entity).iter().map(|&v| sub(corners[v.index()], part.position(v))),
        );
        Ok(add(position, CellMap::new(linear, &steps)?.position(point)))
    })
}
