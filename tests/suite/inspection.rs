//! Inverted, flat and coincident things against brute force, and groups of chosen entities.

use std::collections::BTreeSet;

use meshloom::Key;
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, cross, dot, sub};

use crate::fixtures::*;

/// Vertices jump about on a lattice, so that many cells turn over, flatten or meet.
pub fn tangle_at_random<T: Topology>(comm: Comm, seed: u64) {
    let top = T::DIMENSION;
    let mut whole: Mesh<T> =
        BoxMesh::new(&[8, 4, 2][3 - top..].repeat(3)[..top]).simplices().build().unwrap();
    for vertex in
        whole.vertices().filter(|v| pick(seed, v.index() as u64, 7) == 0).collect::<Vec<_>>()
    {
        let jump =
            |axis: usize| (pick(!seed, (3 * vertex.index() + axis) as u64, 5) as f64 - 2.0) / 4.0;
        let jump = [0, 1, 2].map(|axis| if axis < top { jump(axis) } else { 0.0 });
        whole.set_position(vertex, add(whole.position(vertex), jump)).unwrap();
    }
    let turn = |cell: Cell| {
        let p = whole.positions(cell);
        let edge = |i: usize| p.get(i).map_or([0.0, 0.0, 1.0], |&corner| sub(corner, p[0]));
        dot(cross(edge(1), edge(2)), edge(3))
    };
    // Walk each piece that hangs together through sides, flat cells apart.
    let (mut left, mut inverted) =
        (BTreeSet::from_iter(whole.cells().filter(|&c| turn(c) != 0.0)), 0);
    let flat = whole.count(top) - left.len();
    while let Some(first) = left.pop_first() {
        let (mut front, mut counts) = (vec![first], [0, 0]);
        while let Some(cell) = front.pop() {
            counts[usize::from(turn(cell) < 0.0)] += 1;
            front.extend(
                (0..=top).filter_map(|side| whole.across(cell, side)).filter(|c| left.remove(c)),
            );
        }
        inverted += if top == 3 { counts[1] } else { counts[0].min(counts[1]) };
    }
    let places =
        BTreeSet::from_iter(whole.vertices().map(|v| whole.position(v).map(|x| (8.0 * x) as i64)));

    let mut mesh = distribute(comm, &whole, 4, seed);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let found = mesh.inspect().unwrap();
    let expected = [inverted, flat, whole.count(0) - places.len()].map(|count| count as u64);
    assert_eq!([found.inverted_cells, found.flat_cells, found.coincident_vertices], expected);
    assert_eq!(Ok(found), Distributed::new(&Serial as Comm, whole).unwrap().inspect());
}

#[test]
fn tangles_are_counted_as_brute_force_counts_them() {
    for_seeds(30, |seed| {
        on_ranks(1 + pick(seed, 0, 3), seed, |comm| {
            tangle_at_random::<Full<Mixed<U2>>>(comm, seed);
            tangle_at_random::<Reduced<Mixed<U2>>>(comm, seed);
            tangle_at_random::<Reduced<Mixed<U3>>>(comm, seed);
        });
    });
}

#[test]
fn a_surface_has_the_turn_of_most_of_its_cells_or_none() {
    // A ring of 12 quadrilaterals in two triangles each, twisted by that many half turns.
    let inverted = |twists: usize, reversed: &[usize]| {
        let point = |index: usize| -> Vector {
            let (angle, across) =
                ((index / 2) as f64 * std::f64::consts::PI / 6.0, index as f64 % 2.0 - 0.5);
            let (out, up) = (angle * twists as f64 / 2.0).sin_cos();
            [(3.0 + across * out) * angle.cos(), (3.0 + across * out) * angle.sin(), across * up]
        };
        let wrap = |index: usize| if index < 24 { index } else { (index - 24) ^ (twists % 2) };
        let rows = (0..24).map(|i| {
            if (i % 2 == 1) == reversed.contains(&i) {
                [i, i + 1, i + 2]
            } else {
                [i + 1, i, i + 2]
            }
        });
        let mut builder = Builder::new((0..24).map(point).collect());
        builder.elements(Shape::Triangle, rows.flatten().map(wrap), None);
        let whole: Mesh<Full<Simplex<U2>, Space<U3>>> = builder.build().unwrap();
        let found = distribute(&Serial, &whole, 5, 2).inspect().unwrap();
        (found.inverted_cells, found.first_bad_cell)
    };
    assert_eq!(inverted(0, &[]), (0, None));
    assert_eq!(inverted(2, &[4, 5, 17]), (3, Some(4)));
    assert_eq!(inverted(0, &Vec::from_iter(0..20)), (4, Some(20)));
    assert_eq!(inverted(1, &[]), (0, None));
}

#[test]
fn a_line_that_doubles_back_is_inverted() {
    let mut whole: Mesh<Full<Simplex<U1>>> = BoxMesh::new(&[8]).build().unwrap();
    whole.set_position(Vertex::new(3), [0.55, 0.0, 0.0]).unwrap();
    let found = distribute(&Serial, &whole, 3, 1).inspect().unwrap();
    assert_eq!((found.inverted_cells, found.first_bad_cell), (1, Some(3)));
}

fn members<T: Topology>(mesh: &Mesh<T>, group: &str, dimension: usize) -> BTreeSet<Key> {
    mesh.classified_on(group, dimension).unwrap().map(|entity| mesh.key(entity)).collect()
}

/// Returns the class of every entity, on the first rank.
pub fn group_at_random<T: Topology>(
    comm: Comm,
    seed: u64,
    parts: usize,
) -> Vec<(Key, ModelEntity)> {
    let whole: Mesh<T> = BoxMesh::new(&[3, 3, 2][..T::DIMENSION]).build().unwrap();
    let mut mesh = distribute(comm, &whole, parts, seed);
    mesh.add_ghosts(Ghosts::layers(1)).unwrap();
    let chosen = |round: u64, key| pick(mix(seed, round), digest(key), 5) < 3;
    let dimension = |round| pick(seed, round, T::DIMENSION + 1);
    for round in 0..3 {
        mesh.add_group(&format!("new {round}"), dimension(round), |part, it| {
            chosen(round, part.key(it))
        })
        .unwrap();
    }
    assert_refused(mesh.add_group("xmin", 0, |_, _| true), "taken");
    assert_refused(mesh.add_group("void", 1, |_, _| false), "nothing is chosen");
    mesh.validate().unwrap();
    let Some(after) = mesh.gather().unwrap() else { return Vec::new() };
    let keys =
        |mesh: &Mesh<T>, dimension| Vec::from_iter(mesh.entities(dimension).map(|it| mesh.key(it)));
    for round in 0..3 {
        let expected = keys(&whole, dimension(round)).into_iter().filter(|&key| chosen(round, key));
        assert_eq!(members(&after, &format!("new {round}"), dimension(round)), expected.collect());
    }
    for group in whole.model().groups() {
        assert_eq!(
            members(&after, &group.name, group.dimension),
            members(&whole, &group.name, group.dimension)
        );
    }
    let all = BTreeSet::from_iter((0..=T::DIMENSION).flat_map(|dimension| keys(&after, dimension)));
    all.into_iter().map(|key| (key, after.classification(after.resolve(key).unwrap()))).collect()
}

#[test]
fn a_group_holds_what_was_chosen_and_the_others_keep_their_members() {
    for_seeds(12, |seed| {
        let full = group_at_random::<Full<Mixed<U3>>>(&Serial, seed, 1);
        assert!(
            on_ranks(3, seed, |comm| group_at_random::<Reduced<Mixed<U3>>>(comm, seed, 4))[0]
                == full
        );
        group_at_random::<Reduced<Mixed<U2>>>(&Serial, seed, 3);
    });
}

#[test]
fn a_group_without_a_name_goes_by_its_tag() {
    let mut model = meshloom::DiscreteModel::new();
    for (dimension, tag) in [(1, 7), (2, 7), (2, 8)] {
        model.add_group("", dimension, tag, &[]).unwrap();
    }
    assert_eq!(["8", "1:7"].map(|name| model.group(name).unwrap().dimension), [2, 1]);
    assert_refused(model.group("7"), r#"["1:7", "2:7"]"#);
    assert_refused(model.group("9"), "2:8");
}
