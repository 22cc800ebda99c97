//! Building the refined part beside the old one, without communication.

use alloc::{format, vec::Vec};
use core::hint::select_unpredictable;

use meshloom_core::vector::{Vector, add, mean};
use meshloom_core::{
    Cell, Entity, Family, GeometricModel, Index, Kind, Result, Scalar, Slot, Vertex, ensure,
};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology, read_ahead};

use super::inverted::{Folds, turns_over};
use super::links::{Children, Links};
use super::{divided::Divided, ids::NewIds, inherit, interpolate};

/// How many parents are fetched into the cache at a time.
const BLOCK: usize = 64;

/// New vertices go onto the `model`, or are moved by their `shifts`, if there are any.
pub(super) fn build<T: Topology>(
    divided: &Divided<T>,
    ids: &NewIds,
    model: Option<&dyn GeometricModel>,
    shifts: &[Vector],
) -> Result<Part<T>> {
    let (Divided { part, division, patterns }, mut mesh) = (divided, divided.part.blank());
    let vertex_count = division.first_center() + division.center_count();
    let stored =
        |d: usize| if T::FULL && d < T::DIMENSION { division.entity_count(patterns, d) } else { 0 };
    let [edges, faces] = [1, 2].map(stored);
    let mark = mesh.begin_bulk([vertex_count, edges, faces, division.cell_count()])?;
    let plain = inherit::plain_classes(part);
    divided.put_vertices(&mut mesh, ids, &plain, model, shifts)?;
    let links = divided.put_cells(&mut mesh, ids, [edges, faces])?;
    mesh.end_bulk(mark, links.counts)?;
    let mut refined = Part::new(part.id(), mesh);
    inherit::inherit(divided, &plain, &links, &mut refined)?;
    interpolate::interpolate(divided, refined.mesh_mut())?;
    if let Some(model) = model {
        snap_curves(refined.mesh_mut(), model)?;
        divided.check_orientation(&refined)?;
    }
    refined.mesh_mut().shrink(!part.neighbor_parts().is_empty());
    Ok(refined)
}

impl<T: Topology> Divided<'_, T> {
    fn put_vertices(
        &self,
        mesh: &mut Mesh<T>,
        ids: &NewIds,
        plain: &[Option<u32>],
        model: Option<&dyn GeometricModel>,
        shifts: &[Vector],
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

        let (mut place, mut curves) = (0, part.curved_basis().map(|_| part.cell_maps()));
        let mut put = |parent: Entity, mut middle: Vector, ends: Option<[Vector; 2]>| {
            if let Some(curves) = &mut curves {
                let points = part.shape(parent).reference_points();
                middle = curves.of(parent)?.position(mean(points.iter().copied()));
            }
            if let Some(&shift) = shifts.get(place).filter(|&&shift| shift != [0.0; 3]) {
                middle = add(middle, shift);
            }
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
                let children =
                    Children { parent, class, pattern, first_child, vertices: &vertices };
                links.add(&children, &mut fine);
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
    fn check_orientation(&self, fine: &Mesh<T>) -> Result<()> {
        let (mut old, mut new) = (Folds::new(self.part), Folds::new(fine));
        for (cell, children) in self.division.families() {
            let (shape, corners) = (self.part.shape(cell), self.part.positions(cell));
            for child in children.map(Cell::new) {
                let turned =
                    turns_over((shape, &corners), (fine.shape(child), &fine.positions(child)));
                ensure!(
                    !turned && (!new.folds(child)? || old.folds(cell)?),
                    Invalid,
                    "snapping to the model turns a child of {} inside out",
                    self.part.key(cell)
                );
            }
        }
        Ok(())
    }
}

/// Moves the nodes of a curved mesh onto the `model`, where its new vertices are.
fn snap_curves<T: Topology>(mesh: &mut Mesh<T>, model: &dyn GeometricModel) -> Result<()> {
    let Some((id, _)) = mesh.geometry_column() else { return Ok(()) };
    for kind in Kind::ALL {
        let column = mesh.attached().column(id)?;
        let room = column.stride(kind) / size_of::<Vector>();
        let mut numbers = column.bytes(kind).as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b));
        let mut nodes = Vec::new();
        for node in 0..room * mesh.slot_count(kind) {
            let point: Vector = core::array::from_fn(|_| numbers.next().unwrap_or(f64::NAN));
            let on = mesh.classification(mesh.entity(Slot::new(kind, node / room)));
            let shaped = on.dimension < T::SPACE_DIMENSION && !point[0].is_nan();
            let moved = shaped.then(|| model.closest_point(on, point)).flatten();
            moved.map_or(Ok(()), Mesh::<T>::check_position)?;
            nodes.extend(moved.unwrap_or(point).map(f64::to_ne_bytes));
        }
        mesh.attached_mut().column_mut(id)?.bytes_mut(kind).copy_from_slice(nodes.as_flattened());
    }
    Ok(())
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
