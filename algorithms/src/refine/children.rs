//! Building the refined part beside the old one, without communication.

use alloc::{format, vec::Vec};
use core::hint::select_unpredictable;

use meshloom_core::vector::{Vector, dot, mean, sub};
use meshloom_core::{
    Cell, Entity, Family, GeometricModel, Index, Result, Scalar, Shape, Vertex, ensure,
};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology, read_ahead};

use super::links::{Brood, Links};
use super::pattern::Patterns;
use super::{division::Division, ids::NewIds, inherit, interpolate};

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
    let plain = inherit::plain_classes(part);
    parents.put_vertices(&mut mesh, ids, &plain, model)?;
    let links = parents.put_cells(&mut mesh, ids, [edges, faces])?;
    model.map_or(Ok(()), |_| parents.check_orientation(&mesh))?;
    mesh.end_bulk(mark, links.counts)?;
    let mut refined = Part::new(part.id(), mesh);
    inherit::inherit(parents, &plain, &links, &mut refined)?;
    interpolate::interpolate(parents, refined.mesh_mut())?;
    refined.mesh_mut().shrink(!part.neighbor_parts().is_empty());
    Ok(refined)
}

impl<T: Topology> Parents<'_, T> {
    fn put_vertices(
        &self,
        mesh: &mut Mesh<T>,
        ids: &NewIds,
        plain: &[Option<u32>],
        model: Option<&dyn GeometricModel>,
    ) -> Result<()> {
        let (part, division) = (self.part, self.division);
        for (slot, old) in part.vertices().enumerate() {
            mesh.put_vertex(slot, part.vertex_id(old), part.class(old.into()), part.position(old))?;
        }
        // A loop of its own lets the cache misses overlap.
        let classes = division.edges().map(|(edge, [a, b])| {
            let known = if T::FULL { None } else { plain[a.index()].or(plain[b.index()]) };
            known.unwrap_or_else(|| part.class(edge))
        });
        let mut classes: Vec<u32> = classes.collect();
        classes.extend(division.boxes().map(|parent| part.class(parent)));

        let mut place = 0;
        let mut put = |parent: Entity, middle: Vector, ends: Option<[Vector; 2]>| {
            let (class, [id]) = (classes[place], ids.vertices[place]);
            let on = part.model().all()[class as usize];
            let shaped = model.filter(|_| on.dimension < T::SPACE_DIMENSION);
            let position = shaped.and_then(|model| model.closest_point(on, middle));
            let (slot, position) = (division.first_center() + place, position.unwrap_or(middle));
            place += 1;
            mesh.put_vertex(slot, id, class, position)
                .and_then(|()| ends.map_or(Ok(()), |ends| check_apart::<T::Scalar>(ends, position)))
                .map_err(|error| error.at(format!("the middle of {} on {on}", part.key(parent))))
        };
        for (edge, [a, b]) in division.edges() {
            let ends = [part.position(a), part.position(b)];
            put(edge, mean(ends), Some(ends))?;
        }
        division.boxes().try_for_each(|parent| put(parent, part.center(parent), None))
    }

    /// Puts their edges and faces too, of which the part will have `most`.
    #[inline(never)]
    fn put_cells(
        &self,
        mesh: &mut Mesh<T>,
        ids: &NewIds,
        most: [usize; 2],
    ) -> Result<Links<'_, T>> {
        let (part, mut links) = (self.part, Links::new(self.part, self.division));
        let (mut vertices, mut first_child) = ([T::Index::NONE; 256], 0);
        for block in self.division.blocks(BLOCK) {
            self.fetch(block, ids);
            links.fetch(block);
            let children = block.iter().map(|&slot| self.division.child_count(Cell::new(slot)));
            let children: usize = children.sum();
            let room = |d: usize| {
                let below = T::Family::WIDEST.entities(d).len();
                most[d - 1].min(links.counts[d - 1] + children * below)
            };
            let mut fine = mesh.bulk([room(1), room(2), first_child + children])?;
            for parent in block.iter().map(|&slot| Cell::new(slot)) {
                let (class, own) = (part.class(parent.into()), part.cell_id(parent));
                let pattern = self.patterns.get(self.division.code(part, parent.into()));
                let (mut corners, mut lowest) = ([Vertex::default(); 8], (u64::MAX, 0));
                for (corner, vertex) in part.cell_vertices(parent).enumerate() {
                    corners[corner] = vertex;
                    let next = (part.vertex_id(vertex), corner);
                    lowest = select_unpredictable(next.0 < lowest.0, next, lowest);
                }
                for &node in links.put_middles(parent, pattern, &mut vertices) {
                    vertices[usize::from(node)] = T::Index::new(self.division.node(&corners, node));
                }
                // The child at the lowest vertex has the same key as its parent.
                let (heir, first_id) = (pattern.at_corner[lowest.1], ids.cells[parent.index()]);
                for (place, (shape, nodes)) in pattern.rows.iter().enumerate() {
                    let fresh = first_id + (place - usize::from(place > heir)) as u64;
                    let id = select_unpredictable(place == heir, own, fresh);
                    let corner = |corner: usize| vertices[usize::from(nodes[corner])];
                    fine.put_cell(first_child + place, id, class, *shape, corner);
                }
                let brood = Brood { parent, class, pattern, first_child, vertices: &vertices };
                links.add(&brood, &mut fine);
                first_child += pattern.rows.len();
            }
        }
        Ok(links)
    }

    /// Reads what the parents at these slots will need.
    fn fetch(&self, block: &[usize], ids: &NewIds) {
        let (part, cells) = (self.part, block.iter().map(|&slot| Cell::new(slot)));
        read_ahead(cells.clone().map(|cell| part.cell_vertices(cell).next()));
        read_ahead(cells.clone().map(|cell| part.cell_id(cell) ^ ids.cells[cell.index()]));
        read_ahead(cells.clone().map(|cell| part.class(cell.into())));
        read_ahead(cells.clone().map(|cell| self.division.code(part, cell.into())));
        for vertices in cells.map(|cell| part.cell_vertices(cell)) {
            read_ahead(vertices.clone().map(|vertex| part.vertex_id(vertex)));
            self.division.fetch(vertices, !T::FULL);
        }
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

/// Refuses a middle that rounds onto one end of an edge whose ends differ.
#[inline(always)]
fn check_apart<S: Scalar>([a, b]: [Vector; 2], middle: Vector) -> Result<()> {
    let round = |axis: usize| -> f64 { S::nearest(middle[axis]).into() };
    let stored = [round(0), round(1), round(2)];
    let apart = a == b || (stored != a && stored != b);
    ensure!(apart, Argument, "the coordinates cannot tell it from an end");
    Ok(())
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
