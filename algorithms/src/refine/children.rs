//! Building the refined part beside the old one, without communication.

use alloc::format;

use meshloom_core::vector::{Vector, dot, sub};
use meshloom_core::{Cell, Entity, GeometricModel, Result, Scalar, Shape, ensure};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology};

use super::{division::Division, ids::NewIds, inherit, interpolate};
use super::{links::Links, pattern::Patterns};

/// How many parents are fetched into the cache at a time.
const BLOCK: usize = 64;

/// A part, and how it is divided.
pub(super) struct Parents<'a, T: Topology> {
    pub part: &'a Part<T>,
    pub division: &'a Division,
    pub patterns: &'a Patterns,
}

pub(super) fn build<T: Topology>(
    parents: &Parents<T>,
    ids: &NewIds,
    model: Option<&dyn GeometricModel>,
) -> Result<Part<T>> {
    let (Parents { part, division, patterns }, mut mesh) = (parents, parents.part.blank());
    let vertex_count = division.first_center() + division.center_count();
    let stored =
        |d: usize| if T::FULL && d < T::DIMENSION { division.entity_count(patterns, d) } else { 0 };
    let [edges, faces] = [1, 2].map(stored);
    let mark = mesh.begin_bulk([vertex_count, edges, faces, division.cell_count()])?;
    parents.put_vertices(&mut mesh, ids, model)?;
    let linked = parents.put_cells(&mut mesh, ids);
    model.map_or(Ok(()), |_| parents.check_orientation(&mesh))?;
    mesh.end_bulk(mark, linked)?;
    let mut refined = Part::new(part.id(), mesh);
    inherit::inherit(parents, &mut refined)?;
    interpolate::interpolate(parents, refined.mesh_mut())?;
    refined.mesh_mut().shrink(!part.neighbor_parts().is_empty());
    Ok(refined)
}

impl<T: Topology> Parents<'_, T> {
    fn put_vertices(
        &self,
        mesh: &mut Mesh<T>,
        ids: &NewIds,
        model: Option<&dyn GeometricModel>,
    ) -> Result<()> {
        let part = self.part;
        for (slot, old) in part.vertices().enumerate() {
            mesh.put_vertex(slot, part.vertex_id(old), part.class(old.into()), part.position(old))?;
        }
        let slots = self.division.first_center()..;
        for ((parent, &[id]), slot) in self.division.centers().zip(&ids.vertices).zip(slots) {
            let (class, middle) = (part.class(parent), part.center(parent));
            let on = part.model().all()[class as usize];
            let shaped = model.filter(|_| on.dimension < T::SPACE_DIMENSION);
            let position = shaped.and_then(|model| model.closest_point(on, middle));
            mesh.put_vertex(slot, id, class, position.unwrap_or(middle))
                .and_then(|()| self.check_apart(parent, position.unwrap_or(middle)))
                .map_err(|error| error.at(format!("the middle of {} on {on}", part.key(parent))))?;
        }
        Ok(())
    }

    /// Refuses a middle that rounds onto one end of an edge whose ends differ.
    #[inline]
    fn check_apart(&self, parent: Entity, middle: Vector) -> Result<()> {
        let [a, b] = *self.part.corners(parent) else { return Ok(()) };
        let (a, b) = (self.part.position(a), self.part.position(b));
        let round = |axis: usize| -> f64 { T::Scalar::nearest(middle[axis]).into() };
        let stored = [round(0), round(1), round(2)];
        let apart = a == b || (stored != a && stored != b);
        ensure!(apart, Argument, "the coordinates cannot tell it from an end");
        Ok(())
    }

    /// Returns how many edges and faces it has put too.
    fn put_cells(&self, mesh: &mut Mesh<T>, ids: &NewIds) -> [usize; 2] {
        let (part, mut links, mut vertices) = (self.part, Links::new(self.part), [0; 256]);
        let mut blocks = self.division.blocks(BLOCK);
        for (place, (cell, slots)) in self.division.families().enumerate() {
            if place % BLOCK == 0 {
                let block = blocks.next().unwrap_or(&[]);
                self.fetch(block, ids);
                links.fetch(part, block);
            }
            let (corners, class) = (part.corners(cell), part.class(cell.into()));
            let (own, first) = (part.cell_id(cell), ids.cells[cell.index()]);
            let pattern = self.patterns.get(self.division.code(part, cell.into()));
            for &node in &pattern.nodes {
                vertices[usize::from(node)] = self.division.node(&corners, node);
            }
            // The child at the lowest vertex has the same key as its parent.
            let lowest = (0..corners.len()).min_by_key(|&i| part.vertex_id(corners[i]));
            let heir = pattern.at_corner[lowest.unwrap_or(0)];
            for (place, child) in pattern.children().iter().enumerate() {
                let fresh = || first + (place - usize::from(place > heir)) as u64;
                let id = if place == heir { own } else { fresh() };
                let corners = child.nodes.iter().map(|&node| vertices[usize::from(node)]);
                mesh.put_cell(slots.start + place, id, class, child.shape, corners);
            }
            links.add((part, cell), (mesh, slots.start), pattern, &vertices);
        }
        links.counts
    }

    /// Reads what the parents at these slots will need, in a loop so short that the misses overlap.
    fn fetch(&self, block: &[usize], ids: &NewIds) {
        let read = |cell: Cell| {
            let corner = self.part.cell_vertices(cell).next().map_or(0, |vertex| vertex.index());
            let divided = self.division.code(self.part, cell.into()).divides();
            let small = corner ^ self.division.child_count(cell) ^ usize::from(divided);
            let class = u64::from(self.part.class(cell.into()));
            self.part.cell_id(cell) ^ ids.cells[cell.index()] ^ class ^ small as u64
        };
        core::hint::black_box(block.iter().fold(0, |all, &slot| all ^ read(Cell::new(slot))));
    }

    /// Refuses a snap that has turned a child inside out.
    fn check_orientation(&self, mesh: &Mesh<T>) -> Result<()> {
        for (cell, mut children) in self.division.families() {
            let before = facing(self.part, cell);
            ensure!(
                before == [0.0; 3]
                    || children.all(|c| dot(before, facing(mesh, Cell::new(c))) > 0.0),
                Invalid,
                "snapping to the model turns a child of {} inside out",
                self.part.key(cell)
            );
        }
        Ok(())
    }
}

/// A vector that changes sign when the cell is mirrored.
fn facing<T: Topology>(mesh: &Mesh<T>, cell: Cell) -> Vector {
    let (shape, points) = (mesh.shape(cell), mesh.positions(cell));
    match shape {
        Shape::Line => sub(points[1], points[0]),
        Shape::Triangle | Shape::Quadrilateral => shape.area_vector(&points),
        _ => [shape.signed_volume(&points), 0.0, 0.0],
    }
}

/// The id after refinement of a vertex, or of the new vertex in the middle of an edge or face.
pub(super) fn middle_id<T: Topology>(
    part: &Part<T>,
    division: &Division,
    ids: &NewIds,
    entity: Entity,
) -> Option<u64> {
    let corners = part.corners(entity);
    if let [vertex] = *corners {
        return Some(part.vertex_id(vertex));
    }
    let slot = division.vertex(&corners, u8::MAX >> (8 - corners.len()))?;
    Some(ids.vertices[slot - division.first_center()][0])
}
