//! Unknowns across periodic matches, against classes of nodes found from coordinates alone.

use std::collections::{BTreeMap, BTreeSet};

use meshloom::prelude::*;
use meshloom::types::Family;
use meshloom::vector::{Vector, add, norm, scale, sub};

use crate::fixtures::*;
use crate::oracle::all_entities;
use crate::tilings::{Place, Tiling, images, place, quarter_turn};

/// Three nodes along an edge, and one towards each corner of a face.
fn layout<T: Topology>() -> Layout {
    let face = if T::Family::WIDEST.is_simplex() { 3 } else { 4 };
    Layout::new([1, 3, if T::DIMENSION == 3 { face } else { 1 }, 1]).vector(T::DIMENSION)
}

/// Each node of a part: where it is, and where its values are in a slice.
fn nodes<T: Topology>(part: &Part<T>, halo: &Halo<f64>) -> Vec<(Vector, usize)> {
    let mut nodes = Vec::new();
    for entity in all_entities(part) {
        let (corners, center) = (part.positions(entity), part.center(entity));
        let (dimension, count) =
            (part.shape(entity).dimension(), layout::<T>().nodes(entity.kind(), T::DIMENSION));
        for node in 0..count {
            let offset = match dimension {
                _ if count == 1 => [0.0; 3],
                1 => scale(sub(corners[1], center), (node as f64 - 1.0) / 2.0),
                _ => scale(sub(corners[node], center), 0.25),
            };
            let index = T::DIMENSION * (part.index(entity).unwrap() * count + node);
            nodes.push((add(center, offset), halo.range(part, dimension).unwrap().start + index));
        }
    }
    nodes
}

/// What a part puts on the node at a place.
fn given(place: Place, part: usize, dimension: usize) -> Vector {
    let seed = place.iter().fold(part as u64, |seed, &x| mix(seed, x as u64));
    [0, 1, 2].map(|k| if k < dimension { pick(seed, k as u64, 1000) as f64 } else { 0.0 })
}

pub fn classes_share_unknowns<T: Topology>(comm: Comm, seed: u64) {
    let (tiling, d) = (Tiling::random(T::DIMENSION, seed), T::DIMENSION);
    let mut whole = shuffled_ids::<T>(&tiling, seed);
    tiling.match_on(&mut whole);
    whole.add_field::<u8>("everywhere", Layout::q2()).unwrap();
    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 2, 4), seed);
    let ghosts = [None, Some(Ghosts::layers(1)), Some(Ghosts::layers(1).periodic())];
    ghosts[pick(seed, 3, 3)].into_iter().for_each(|ghosts| mesh.add_ghosts(ghosts).unwrap());
    let (plain, images) = (Unknowns::of(layout::<T>()), images(&tiling.generators(), 1.0));
    let mut halos = [plain.periodic(), plain.periodic_vectors()].map(|u| mesh.halo(u).unwrap());
    let nodes: Vec<_> = mesh.parts().iter().map(|part| nodes(part, &halos[0])).collect();
    let places =
        nodes.iter().map(|nodes| nodes.iter().map(|node| place(node.0)).collect::<Vec<_>>());
    let mut holders = BTreeMap::<Place, Vec<usize>>::new();
    for (part, places) in
        mesh.network().gather_parts(places.collect()).unwrap().into_iter().enumerate()
    {
        places.into_iter().for_each(|place| holders.entry(place).or_default().push(part));
    }
    // Each member of a node's class with the way there; the identity if there are several.
    let class = |x: Vector| -> BTreeMap<Place, Transform> {
        let members = images.iter().rev().map(|image| (place(image.apply(x)), *image));
        members.filter(|member| holders.contains_key(&member.0)).collect()
    };

    for (halo, turned) in halos.iter_mut().zip([false, true]) {
        let mut values = halo.zeros();
        for ((part, nodes), values) in mesh.parts().iter().zip(&nodes).zip(&mut values) {
            for &(x, at) in nodes {
                values[at..at + d].copy_from_slice(&given(place(x), part.id(), d)[..d]);
            }
        }
        halo.accumulate(&mesh, &mut values).unwrap();
        for (nodes, values) in nodes.iter().zip(&values) {
            for &(x, at) in nodes {
                let on_axis = images[1..].iter().any(|image| place(image.apply(x)) == place(x));
                let terms = class(x).into_iter().flat_map(|(place, image)| {
                    let back = if turned { image.inverse() } else { Transform::IDENTITY };
                    holders[&place]
                        .iter()
                        .map(move |&part| back.apply_to_vector(given(place, part, d)))
                });
                let found = [0, 1, 2].map(|k| if k < d { values[at + k] } else { 0.0 });
                let miss = sub(found, terms.fold([0.0; 3], add));
                let miss = if turned && on_axis { miss[2].abs() } else { norm(miss) };
                assert!(miss < 1e-9, "at {x:?}: {found:?}, turned {turned}");
            }
        }
    }

    let numbering = mesh.number(plain.periodic_vectors()).unwrap();
    let pairs = nodes.iter().zip(&numbering.numbers).map(|(nodes, numbers)| -> Vec<_> {
        nodes.iter().map(|&(x, at)| (numbers[at], *class(x).keys().next().unwrap())).collect()
    });
    let pairs = BTreeSet::from_iter(mesh.network().gather_parts(pairs.collect()).unwrap().concat());
    assert!(pairs.iter().map(|pair| pair.0).eq((0..numbering.total).step_by(d)));
    assert_eq!(BTreeSet::from_iter(pairs.iter().map(|pair| pair.1)).len(), pairs.len());
    let ones = halos[0].filled(1.0);
    assert_eq!(halos[0].dot(&mesh, &ones, &ones), Ok(numbering.total as f64));
}

/// The box of `tiling` with its ids in random order, so that matched edges and faces disagree.
pub fn shuffled_ids<T: Topology>(tiling: &Tiling, seed: u64) -> Mesh<T> {
    let grid = tiling.unmatched::<T>();
    let mut builder = Builder::new(grid.vertices().map(|vertex| grid.position(vertex)).collect());
    builder.vertex_ids(grid.vertices().map(|v| mix(seed, v.index() as u64) >> 20).collect());
    builder.model(grid.model().clone());
    for entity in all_entities(&grid) {
        let (shape, class) = (grid.shape(entity), grid.classification(entity));
        if shape.dimension() == class.dimension {
            builder.elements(
                shape,
                grid.corners(entity).into_iter().map(Vertex::index),
                Some(class),
            );
        }
    }
    builder.build().unwrap()
}

fn matches_share_unknowns<T: Topology>() {
    for_seeds(8, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| classes_share_unknowns::<T>(comm, seed));
    });
}
on_families!(matches_share_unknowns: lines = Simplex<U1>, triangles = Simplex<U2>, hexahedra = Mixed<U3>);

#[test]
fn single_precision_vectors_turn() {
    let tiling = Tiling { counts: vec![1, 1], sides: vec![quarter_turn()] };
    let mesh = distribute(&Serial, &tiling.build::<Full<Simplex<U2>>>(), 1, 0);
    let unknowns = Unknowns::of(Layout::vertices().vector(2)).periodic_vectors();
    let mut values = [[0.0, 0.0, 3.0, 1.0, 0.0, 0.0, 5.0, 6.0_f32]];
    mesh.halo(unknowns).unwrap().synchronize(&mesh, &mut values).unwrap();
    assert_eq!(values, [[0.0, 0.0, 3.0, 1.0, -1.0, 3.0, 5.0, 6.0]]);
}

#[test]
fn what_cannot_cross_a_match_is_refused() {
    let whole = BoxMesh::new(&[2, 2, 2]).periodic(&[0]).build::<Full<Mixed<U3>>>().unwrap();
    on_ranks(2, 0, |comm| {
        let mesh = distribute(comm, &whole, 3, 0);
        let vectors = |length| Unknowns::of(Layout::vertices().vector(length)).periodic_vectors();
        assert_refused(mesh.halo::<f64>(vectors(2)), "3 components, not 2");
        assert_refused(mesh.halo::<u64>(vectors(3)), "f32 or f64");
        assert_refused(
            mesh.number(Unknowns::of(Layout::new([0, 0, 2, 0])).periodic()),
            "order of 2 nodes",
        );
        assert_eq!(mesh.number(Unknowns::of(Layout::q2()).periodic()).unwrap().total, 4 * 5 * 5);
    });
}
