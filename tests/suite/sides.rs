//! The loops of a solver: over sides, over the boundary, and over the values of a field.

use meshloom::prelude::*;
use meshloom::vector::dot;

use crate::fixtures::*;
use crate::oracle::all_entities;

on_every_type!(each_side_comes_once_with_its_lowest_cells);
fn each_side_comes_once_with_its_lowest_cells<T: Topology>() {
    let (mesh, top) = (non_manifold::<T>(), T::DIMENSION);
    let mut sides: Vec<_> = mesh.sides().collect();
    assert!(sides.is_sorted_by_key(|side| side.cell));
    for entity in all_entities(&mesh) {
        let mut cells = mesh.adjacent(entity, top).filter_map(Entity::as_cell);
        let first = cells.next().filter(|_| mesh.shape(entity).dimension() + 1 == top);
        let side = mesh.side(entity);
        assert_eq!(side.map(|side| (side.cell, side.across)), first.map(|c| (c, cells.next())));
        if let Some(side) = side {
            assert_eq!(mesh.adjacent(side.cell, top - 1).nth(side.number), Some(entity));
            sides.swap_remove(sides.iter().position(|&listed| listed == side).unwrap());
        }
    }
    assert_eq!(sides, []);
}

on_families!(the_parts_share_out_the_boundary: lines = Simplex<U1>, flat = Mixed<U2>, solid = Mixed<U3>);
fn the_parts_share_out_the_boundary<T: Topology>() {
    for (seed, layers) in [(1, 0), (2, 1), (3, 2)] {
        let mut mesh = distribute(&Serial, &sample::<T>(), 5, seed);
        mesh.add_ghosts(Ghosts::layers(layers).through_sides()).unwrap();
        let rule = Ghosts::layers(layers).through(T::DIMENSION - 1);
        assert_eq!(mesh.ghost_layers(), Some(rule));
        let (mut measure, mut flux) = (0.0, 0.0);
        for part in mesh.parts() {
            for side in part.boundary_sides() {
                let normal = part.side_normal(side.cell, side.number);
                measure += dot(normal, normal).sqrt();
                flux += dot(normal, part.center(side.entity));
            }
        }
        let dimension = T::DIMENSION as f64;
        assert!((measure - 2.0 * dimension).abs() < 1e-13 && (flux - dimension).abs() < 1e-13);
    }
}

on_families!(fill_reaches_every_node_and_reads_old_values: solid = Mixed<U3>);
fn fill_reaches_every_node_and_reads_old_values<T: Topology>() {
    let mut mesh = distribute(&Serial, &sample::<T>(), 4, 1);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let field = mesh.add_field::<u64>("key", Layout::p2().vector(2)).unwrap();
    mesh.fill(field, |part, entity, values| values.fill(digest(part.key(entity)))).unwrap();
    let first = |part: &Part<T>, entity| part.corners(entity)[0];
    let copy = |part: &Part<T>, entity, values: &mut [u64]| {
        values[1] = !part.values_at(field, first(part, entity)).unwrap()[1];
    };
    mesh.fill(field, copy).unwrap();
    for part in mesh.parts() {
        for entity in part.entities(0).chain(part.entities(1)) {
            let expected = [digest(part.key(entity)), !digest(part.key(first(part, entity)))];
            assert_eq!(part.values_at(field, entity).unwrap(), expected);
        }
    }
    let numbering = mesh.number(Layout::vertices()).unwrap();
    mesh.remove_ghosts().unwrap();
    assert_refused(numbering.at(&mesh.parts()[0], Vertex::new(0)), "part 0 has changed");
    mesh.remove_field(field).unwrap();
    assert_refused(mesh.fill(field, copy), "removed");
}

#[test]
fn a_mesh_is_filled_around_its_gaps() {
    let mut mesh: Mesh<Full<Simplex<U1>>> = BoxMesh::new(&[4]).build().unwrap();
    let middles = mesh.add_field::<f64>("middle", Layout::cells()).unwrap();
    mesh.remove(Cell::new(1)).unwrap();
    mesh.fill(middles, |mesh, cell, middle| middle[0] = mesh.center(cell)[0]).unwrap();
    mesh.compact().unwrap();
    assert_eq!(mesh.values(middles, 1).unwrap(), [0.125, 0.625, 0.875]);
}

#[test]
fn compacting_parts_tells_where_their_cells_were() {
    let whole: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[8, 8]).build().unwrap();
    let (mut mesh, mut plan) = (Parts::new(&Serial, whole).unwrap(), Plan::with_part_count(2));
    plan.send(0, Cell::new(3), 1);
    mesh.migrate(&plan).unwrap();
    let moved = mesh.compact().unwrap();
    assert!(moved[0].old_indices(Kind::Cell).iter().copied().eq((0..128).filter(|&i| i != 3)));
    assert_eq!(moved[1].old_indices(Kind::Cell), [0]);
}

#[test]
fn adjacent_entities_come_from_both_ends() {
    let mesh: Mesh<Full<Cube<U2>>> = BoxMesh::new(&[1, 1]).build().unwrap();
    let corners: Vec<Entity> = mesh.cell_vertices(Cell::new(0)).map(Entity::from).collect();
    let mut adjacent = mesh.adjacent(Cell::new(0), 0);
    assert_eq!([adjacent.next(), adjacent.next_back()], [Some(corners[0]), Some(corners[3])]);
    assert_eq!((adjacent.len(), adjacent.as_slice()), (2, &corners[1..3]));
    assert!(adjacent.rev().eq([corners[2], corners[1]]));
}
