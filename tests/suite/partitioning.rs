//! Partitioners against counts, brute force and each other.

use std::collections::BTreeMap;

use meshloom::partition::{Options, Partitioner};
use meshloom::prelude::*;

use crate::fixtures::*;
use crate::oracle::*;

type Quads = Full<Cube<U2>>;
const GEOMETRIC: [&(dyn Partitioner + Sync); 3] = [&Rib, &Rcb, &Hilbert];

fn grid<'a>(comm: Comm<'a>, counts: [usize; 2]) -> Parts<'a, Quads> {
    Distributed::new(comm, BoxMesh::new(&counts).build().unwrap()).unwrap()
}

/// The part of every cell, by id.
pub fn homes<T: Topology>(mesh: &Parts<T>) -> BTreeMap<u64, usize> {
    let ids = |part: &Part<T>| part.owned_cells().map(|cell| part.cell_id(cell)).collect();
    let all: Vec<Vec<u64>> =
        mesh.network().gather_parts(mesh.parts().iter().map(ids).collect()).unwrap();
    all.iter().enumerate().flat_map(|(part, ids)| ids.iter().map(move |&id| (id, part))).collect()
}

/// A field with `value` of the centre on each entity of `dimension`.
pub fn field_of<T: Topology>(
    mesh: &mut Parts<T>,
    name: &str,
    dimension: usize,
    value: impl Fn(usize, [f64; 3]) -> f64,
) -> Field<f64> {
    let field = mesh.add_dense_tag(name, dimension, 0.0).unwrap();
    for part in mesh.parts_mut() {
        for entity in part.entities(dimension).collect::<Vec<_>>() {
            part.values_at_mut(field, entity).unwrap()[0] = value(part.id(), part.center(entity));
        }
    }
    field
}

fn any_count_to_any_other<T: Topology>() {
    let mut whole = non_manifold::<T>();
    decorate(&mut whole, false);
    let (original, objects) = (snapshot(&whole), whole.objects().count());
    let mut mesh = distribute(&Serial, &whole, 3, 1);
    for (method, count) in GEOMETRIC.into_iter().zip([7, objects + 3, 2]) {
        mesh.partition(method, count).unwrap();
        assert_intact(&mesh, &original);
        for part in mesh.parts() {
            assert!(part.objects().count().abs_diff(objects / count) <= 1);
            part.connectivity().unwrap();
        }
    }
}
on_every_type!(any_count_to_any_other);

#[test]
fn cuts_depend_on_neither_ranks_nor_the_earlier_partition() {
    for_seeds(12, |seed| {
        let (method, count) = (GEOMETRIC[pick(seed, 0, 3)], 1 + pick(seed, 1, 13));
        let run = |ranks: usize| {
            on_ranks(ranks, seed, |comm| {
                let mut mesh = grid(comm, [11, 7]);
                shuffle(&mut mesh, ranks + 1, seed);
                let uneven = |_, [x, y, _]: [f64; 3]| (x * 17.0 + y * 5.0).floor().powi(4) % 97.0;
                let weights = field_of(&mut mesh, "w", 2, uneven);
                mesh.partition_with(method, count, &Options::default().weights(weights)).unwrap();
                homes(&mesh)
            })
        };
        assert_eq!(run(1)[0], run(2 + pick(seed, 2, 6))[0]);
    });
}

#[test]
fn a_hilbert_curve_steps_from_cell_to_neighbouring_cell() {
    let mut flat = grid(&Serial, [8, 8]);
    flat.partition(Hilbert, 64).unwrap();
    assert!((1..64).all(|p| flat.parts()[p].shared_with(p - 1, 1).count() == 1));
    let solid = BoxMesh::new(&[4, 4, 4]).build::<Full<Cube<U3>>>().unwrap();
    let mut solid = Distributed::new(&Serial as Comm, solid).unwrap();
    solid.partition(Hilbert, 64).unwrap();
    assert!((1..64).all(|p| solid.parts()[p].shared_with(p - 1, 2).count() == 1));
}
