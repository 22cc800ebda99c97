//! Part sets, and the stacks that stand on walls.

use std::collections::BTreeMap;

use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::{assert_intact, layout, snapshot};

/// The cell ids of each part set.
pub fn part_sets<T: Topology>(mesh: &Mesh<T>) -> BTreeMap<PartSet, Vec<u64>> {
    let ids = |set| mesh.part_set_cells(set).unwrap().iter().map(|&c| mesh.cell_id(c)).collect();
    mesh.part_sets().map(|set| (set, ids(set))).collect()
}

/// A box whose cells are thinnest along the last axis, and thinner still at its low end.
fn graded<T: Topology>() -> Mesh<T> {
    let (last, counts) = (T::DIMENSION - 1, &[3, 2, 6][3 - T::DIMENSION..]);
    let mut mesh: Mesh<T> = BoxMesh::new(counts).build().unwrap();
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let mut position = mesh.position(vertex);
        position[last] = 0.5 * position[last].powi(2);
        mesh.set_position(vertex, position).unwrap();
    }
    mesh
}

fn stacks_are_the_columns_of_a_box<T: Topology>() {
    let (last, low) = (T::DIMENSION - 1, ["ymin", "zmin"][T::DIMENSION - 2]);
    for (wall, height) in [(Wall::on(low), 6), (Wall::on(low).layers(2), 2), (Wall::boundary(), 6)]
    {
        let mut mesh = graded::<T>();
        let mut columns = BTreeMap::<_, Vec<Cell>>::new();
        for cell in mesh.cells() {
            let foot = Vec::from_iter(mesh.center(cell)[..last].iter().map(|x| (x * 99.9) as u32));
            columns.entry(foot).or_default().push(cell);
        }
        assert_eq!(mesh.add_stacks(wall).unwrap(), columns.len() as u64);
        for mut column in columns.into_values() {
            column.sort_by(|&a, &b| mesh.center(a)[last].total_cmp(&mesh.center(b)[last]));
            let stack = mesh.part_set_of(column[0]).unwrap();
            assert_eq!(mesh.part_set_cells(stack).unwrap(), column[..height]);
        }
        assert_eq!(mesh.add_stacks(wall).unwrap(), 0);
        mesh.validate().unwrap();
    }
}
on_families!(stacks_are_the_columns_of_a_box: quadrilaterals = Mixed<U2>, hexahedra = Mixed<U3>);

#[test]
fn prisms_stack_through_their_triangles_and_stop_at_other_shapes() {
    let mut mesh = sample::<Full<Mixed<U3>>>();
    mesh.add_stacks(Wall::boundary()).unwrap();
    for prism in mesh.of_shape(Shape::Prism).filter_map(Entity::as_cell) {
        let stack = mesh.part_set_cells(mesh.part_set_of(prism).unwrap()).unwrap();
        let [a, b] = [0, 1].map(|layer| mesh.center(stack[layer]));
        assert!(stack.len() == 2 && (a[0] - b[0]).hypot(a[1] - b[1]) < 1e-12);
    }
    let mut others = mesh.of_shape(Shape::Pyramid).chain(mesh.of_shape(Shape::Tetrahedron));
    assert!(others.all(|cell| mesh.part_set_of(cell.as_cell().unwrap()).is_none()));
}

/// Gmsh extruded its floor into four layers, whose sides are in the same group as the floor.
#[test]
fn the_layers_of_a_gmsh_mesh_stay_whole_through_partitioning() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/meshes/mixed.msh");
    let whole: Mesh<Full<Mixed<U3>>> = meshloom::io::read(path).unwrap();
    let mut mesh = distribute(&Serial, &whole, 3, 1);
    assert_eq!(mesh.add_stacks(Wall::on("outer wall")), Ok((172 + 336) / 4));
    mesh.partition(Rib, 7).unwrap();
    mesh.validate().unwrap();
    for part in mesh.parts() {
        for stack in part.part_sets() {
            let cells = part.part_set_cells(stack).unwrap();
            let heights = cells.iter().map(|&cell| (part.center(cell)[2] / 0.05) as u32);
            assert_eq!(Vec::from_iter(heights), [0, 1, 2, 3]);
        }
    }
}

#[test]
fn stacks_stand_on_both_faces_of_an_inner_wall() {
    let mut mesh = sample::<Full<Mixed<U2>>>();
    let between = |edge: &Entity| mesh.positions(*edge).iter().all(|point| point[0] == 0.75);
    let interface = mesh.classification(mesh.entities(1).find(between).unwrap());
    let beside = mesh.of_shape(Shape::Quadrilateral).filter(|&cell| mesh.center(cell)[0] > 0.5);
    let expected = beside.count() as u64;
    assert_eq!(mesh.add_stacks(Wall::on(interface)), Ok(expected));
    assert_refused(mesh.add_stacks(Wall::on("nowhere")), "no group \"nowhere\"");
    assert_refused(mesh.add_stacks(Wall::on(ModelEntity::new(2, 1))), "cannot stand on");
    assert_refused(mesh.add_stacks(Wall::boundary().layers(0)), "at least one layer");
}

/// Also under MPI.
pub fn reunite_cut_stacks<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = if seed.is_multiple_of(2) { graded::<T>() } else { non_manifold::<T>() };
    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 5, 6), seed);
    if pick(seed, 6, 2) == 0 {
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    }
    let wall = Wall::boundary().layers(2 + pick(seed, 7, 6));
    assert_eq!(mesh.add_stacks(wall), whole.add_stacks(wall));
    assert!(whole.has_part_sets());
    assert_intact(&mesh, &snapshot(&whole));
}

fn stacks_do_not_depend_on_the_partition<T: Topology>() {
    for_seeds(6, |seed| {
        on_ranks(1 + pick(seed, 9, 3), seed, |comm| reunite_cut_stacks::<T>(comm, seed));
    });
}
on_families!(stacks_do_not_depend_on_the_partition: mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn a_part_set_moves_whole_or_not_at_all() {
    on_ranks(2, 0, |comm| {
        let mut mesh = Distributed::new(comm, graded::<Full<Mixed<U2>>>()).unwrap();
        let cells = [7, 2, 4].map(Cell::new);
        let made = mesh.add_part_sets(|_| vec![vec![Cell::new(0)], cells.into()]).unwrap();
        let set = mesh.network().broadcast(made.first().map(|sets| sets[1])).unwrap();
        let tag = mesh.add_tag::<String>("tag").unwrap();
        mesh.parts_mut().for_each(|part| part.set_tag(tag, set, "moves".into()).unwrap());
        mesh.set_part_count(3).unwrap();
        let before = layout(&mesh);
        for destinations in [&[1, 1][..], &[1, 1, 0], &[1, 2, 1]] {
            let mut plan = Plan::new();
            for (&cell, &to) in cells.iter().zip(destinations).filter(|_| comm.rank() == 0) {
                plan.send(0, cell, to);
            }
            assert_refused(mesh.migrate(&plan), "splits part set 1");
            assert!(layout(&mesh) == before);
        }
        let mut plan = Plan::new();
        mesh.part(0).inspect(|part| plan.send_part_set(part, set, 1).unwrap());
        mesh.migrate(&plan).unwrap();
        mesh.add_ghosts(Ghosts::layers(9)).unwrap();
        for part in mesh.parts_mut() {
            assert_eq!(part.part_sets().any(|other| other == set), part.id() == 1);
            if part.id() == 1 {
                assert_eq!(part_sets(part)[&set], [7, 2, 4]);
                assert_eq!(part.get_tag(tag, set), Ok(Some("moves".into())));
            } else {
                assert_refused(part.part_set_cells(set), "another part");
                assert_refused(part.unset_tag(tag, set), "is not on part");
            }
        }
        mesh.remove_part_sets(|part| part.part_sets().collect()).unwrap();
        assert!(mesh.parts().iter().all(|part| !part.has_part_sets()));
        mesh.validate().unwrap();
    });
}

#[test]
fn a_part_set_keeps_its_tags_while_its_cells_change() {
    let mut mesh = graded::<Full<Mixed<U2>>>();
    let [a, b, c] = [5, 3, 1].map(Cell::new);
    let (set, tag) = (mesh.add_part_set(&[a, b]).unwrap(), mesh.add_tag::<u8>("tag").unwrap());
    mesh.set_tag(tag, set, 7).unwrap();
    mesh.extend_part_set(set, &[c]).unwrap();
    assert_eq!(mesh.part_set_cells(set).unwrap(), [a, b, c]);
    mesh.remove_with_closure(a).unwrap();
    mesh.leave_part_set(b).unwrap();
    mesh.compact().unwrap();
    assert_eq!((&part_sets(&mesh)[&set][..], mesh.get_tag(tag, set)), (&[1][..], Ok(Some(7))));
    mesh.remove_part_set(set).unwrap();
    assert_refused(mesh.get_tag(tag, set), "was removed");
    mesh.validate().unwrap();
}
