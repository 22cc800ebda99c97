//! Ghosts against a plain search of the undistributed mesh.

use std::collections::{BTreeMap, BTreeSet};

use meshloom::Key;
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;

/// The layer of every ghost that `part` must have, closure included.
fn expected_ghosts<T: Topology>(
    whole: &Mesh<T>,
    part: &Part<T>,
    rule: Ghosts,
) -> BTreeMap<Key, usize> {
    let dimension = rule.dimension.unwrap_or(T::DIMENSION);
    let resident: BTreeSet<_> =
        (0..=T::DIMENSION).flat_map(|d| part.resident(d)).map(|e| part.key(e)).collect();
    let mut layer: BTreeSet<_> =
        whole.entities(dimension).filter(|&e| resident.contains(&whole.key(e))).collect();
    let (mut seen, mut ghosts) = (layer.clone(), BTreeMap::new());
    for number in 1..=rule.layers {
        let reached =
            layer.iter().flat_map(|&entity| whole.neighbors(entity, rule.bridge, dimension));
        layer = reached.filter(|&entity| seen.insert(entity)).collect();
        for below in
            layer.iter().flat_map(|&e| (0..=dimension).flat_map(move |d| whole.adjacent(e, d)))
        {
            ghosts.entry(whole.key(below)).or_insert(number);
        }
    }
    ghosts.retain(|key, _| !resident.contains(key));
    ghosts
}

#[track_caller]
fn assert_exact<T: Topology>(mesh: &Parts<T>, whole: &Mesh<T>, rule: Ghosts) {
    for part in mesh.parts() {
        let ghosts = all_entities(part).into_iter().filter(|&entity| part.is_ghost(entity));
        let mut found: Vec<_> =
            ghosts.map(|ghost| (part.key(ghost), part.ghost_layer(ghost))).collect();
        found.sort();
        assert_eq!(
            found,
            Vec::from_iter(expected_ghosts(whole, part, rule)),
            "part {} by {rule:?}",
            part.id()
        );
    }
    assert_intact(mesh, &snapshot(whole));
}

pub fn ghost_at_random<T: Topology>(comm: Comm, seed: u64) {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, seed.is_multiple_of(3));
    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 1, 7), seed);
    let dimension = 1 + pick(seed, 2, T::DIMENSION + 1).min(T::DIMENSION - 1);
    let rule = Ghosts::layers(1 + pick(seed, 3, 5))
        .of_dimension(dimension)
        .through(pick(seed, 4, dimension));
    let before = layout(&mesh);
    mesh.add_ghosts(rule).unwrap();
    assert_exact(&mesh, &whole, rule);
    mesh.remove_ghosts().unwrap();
    assert!(layout(&mesh) == before, "removing ghosts did not restore the parts");

    mesh.add_ghosts(rule).unwrap();
    shuffle(&mut mesh, 3, !seed);
    mesh.compact().unwrap();
    assert_exact(&mesh, &whole, rule);
}

on_every_type!(ghosts_match_a_plain_search);
fn ghosts_match_a_plain_search<T: Topology>() {
    for_seeds(8, |seed| {
        drop(on_ranks(1 + pick(seed, 0, 3), seed, |comm| ghost_at_random::<T>(comm, seed)))
    });
}

type Quads = Full<Cube<U2>>;

fn grid<'a>(
    comm: Comm<'a>,
    counts: [usize; 2],
    parts: usize,
    of: impl Fn(usize, usize) -> usize,
) -> Parts<'a, Quads> {
    let mut mesh = Distributed::new(comm, BoxMesh::new(&counts).build().unwrap()).unwrap();
    let plan = plan_by(&mesh, parts, |_, cell| {
        let index = cell.as_cell().unwrap().index();
        of(index % counts[0], index / counts[0])
    });
    mesh.migrate(&plan).unwrap();
    mesh
}

fn ghost_owners<T: Topology>(part: &Part<T>) -> Vec<usize> {
    part.cells().filter(|&cell| part.is_ghost(cell)).map(|cell| part.owner(cell)).collect()
}

#[test]
fn outer_strips_see_each_other_through_a_thin_one() {
    let mut mesh = grid(&Serial, [7, 2], 3, |x, _| (x.cmp(&3) as i8 + 1) as usize);
    mesh.add_ghosts(Ghosts::layers(2)).unwrap();
    assert_eq!(ghost_owners(&mesh.parts()[0]), [1, 1, 2, 2]);
    assert_eq!(ghost_owners(&mesh.parts()[2]), [0, 0, 1, 1]);
    mesh.validate().unwrap();
}

#[test]
fn four_quadrilaterals_have_three_ghosts_by_vertex_and_two_by_edge() {
    let mut mesh = grid(&Serial, [2, 2], 4, |x, y| x + 2 * y);
    for (bridge, count) in [(0, 3), (1, 2)] {
        mesh.add_ghosts(Ghosts::layers(1).through(bridge)).unwrap();
        assert!(mesh.parts().iter().all(|part| ghost_owners(part).len() == count));
        assert_eq!((mesh.measure(), mesh.count(0)), (Ok(1.0), Ok(9)));
    }
    let before = layout(&mesh);
    assert_refused(mesh.add_ghosts(Ghosts::layers(1).through(2)), "not below");
    assert_refused(mesh.add_ghosts(Ghosts::layers(1).of_dimension(3)), "no ghosts of dimension 3");
    let part = mesh.parts_mut().next().unwrap();
    let ghost = part.vertices().next_back().unwrap();
    assert_refused(part.set_position(ghost, [0.0; 3]), "is a ghost");
    assert!(layout(&mesh) == before);
}

#[test]
fn endless_layers_give_each_body_once() {
    let mut whole: Mesh<Quads> = BoxMesh::new(&[12, 1]).build().unwrap();
    whole.remove_with_closure(Cell::new(9)).unwrap();
    on_ranks(3, 5, |comm| {
        let mut mesh = Distributed::new(comm, whole.clone()).unwrap();
        mesh.migrate(&plan_by(&mesh, 10, |_, cell| cell.as_cell().unwrap().index().min(9)))
            .unwrap();
        mesh.add_ghosts(Ghosts::layers(4_000_000_000)).unwrap();
        for part in mesh.parts() {
            assert_eq!(ghost_owners(part).len(), if part.id() == 9 { 0 } else { 8 });
        }
        mesh.validate().unwrap();
    });
}

#[test]
fn removal_sends_nothing_and_one_layer_talks_only_to_neighbors() {
    let traffic = Mock::new(6).run(|comm| {
        let mut mesh = grid(&comm, [12, 2], 6, |x, _| x / 2);
        comm.take_traffic();
        mesh.add_ghosts(Ghosts::layers(1)).unwrap();
        let adding = comm.take_traffic();
        mesh.remove_ghosts().unwrap();
        Ok((adding, comm.take_traffic()))
    });
    for (adding, removing) in traffic.unwrap() {
        // Checking the arguments and agreeing on the outcome are the only collective calls.
        assert_eq!(adding.collectives, 2);
        assert_eq!(removing, Default::default());
    }
}

on_families!(planned_ghosts_follow_their_entities: tetrahedra = Simplex<U3>);
fn planned_ghosts_follow_their_entities<T: Topology>() {
    let whole = sample::<T>();
    let (cell, face) =
        (whole.key(Cell::new(5)), whole.key(whole.adjacent(Cell::new(60), 2).as_slice()[1]));
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 3, 11);
        mesh.set_part_count(5).unwrap();
        let mut plan = Plan::new();
        for part in mesh.parts() {
            for (key, to) in [(cell, 3), (cell, 4), (face, 4)] {
                part.resolve(key).into_iter().for_each(|entity| plan.send(part.id(), entity, to));
            }
        }
        mesh.add_ghosts_by_plan(&plan).unwrap();
        for round in 0..2 {
            mesh.validate().unwrap();
            for (id, expected) in [(3, vec![cell]), (4, vec![cell, face])] {
                let Some(part) = mesh.part(id) else { continue };
                assert_eq!(part.objects().map(|e| part.key(e)).collect::<Vec<_>>(), expected);
                assert!(all_entities(part).iter().all(|&entity| part.ghost_layer(entity) == 1));
            }
            mesh.migrate(&plan_by(&mesh, 5, |part, e| pick(round, digest(part.key(e)), 3)))
                .unwrap();
        }
        mesh.remove_ghosts().unwrap();
        assert_intact(&mesh, &snapshot(&whole));
    });
}

#[test]
fn data_attached_while_ghosted_outlives_the_ghosts() {
    let mut mesh = distribute(&Serial, &sample::<Reduced<Simplex<U3>>>(), 3, 1);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let field = mesh.add_field::<u64>("digest", Layout::p2()).unwrap();
    for part in mesh.parts_mut() {
        for edge in part.entities(1).collect::<Vec<_>>() {
            part.values_at_mut(field, edge).unwrap()[0] = digest(part.key(edge));
        }
    }
    mesh.remove_ghosts().unwrap();
    mesh.validate().unwrap();
    for part in mesh.parts() {
        assert!(
            part.entities(1)
                .all(|edge| part.values_at(field, edge).unwrap() == [digest(part.key(edge))])
        );
    }
}
