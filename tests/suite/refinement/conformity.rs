//! Bisection of mixed meshes in any arrangement and numbering, judged without `validate`.

use std::f64::consts::TAU;

use meshloom::periodic::VertexPairs;
use meshloom::prelude::*;
use meshloom::vector::{Vector, mean, norm, sub};

use super::{assert_fine_enough, refined, sampled};
use crate::fixtures::*;
use crate::oracle::*;

type Solids = Full<Mixed<U3>>;

#[derive(Default)]
struct Arrays {
    points: Vec<Vector>,
    cells: Vec<Vec<usize>>,
}

impl Arrays {
    /// Rings of hexahedra that a prism closes, as at a trailing edge, two layers deep.
    fn ring(around: usize) -> Self {
        let mut ring = Self::default();
        let turn = |i: usize| TAU * i as f64 / around as f64;
        let rim =
            (0..=around).map(|i| turn(i) + 0.25 * (f64::from(i == 0) - f64::from(i == around)));
        let flat = (0..around).map(|i| (1.0, turn(i))).chain(rim.map(|angle| (2.0, angle)));
        for z in [0.0, 0.3, 0.6] {
            ring.points
                .extend(flat.clone().map(|(r, a): (f64, f64)| [r * a.cos(), r * a.sin(), z]));
        }
        let rows = (0..around).map(|i| vec![i, around + i, around + i + 1, (i + 1) % around]);
        for row in rows.chain([vec![0, 2 * around, around]]) {
            let level = |level: usize| row.iter().map(move |v| v + level * (2 * around + 1));
            ring.cells.extend((0..2).map(|low| level(low).chain(level(low + 1)).collect()));
        }
        ring
    }

    /// A torus of prisms whose triangle has turned by a third when it closes.
    fn twisted_torus(length: usize) -> Self {
        let mut torus = Self::default();
        for section in 0..length {
            let along = TAU * section as f64 / length as f64;
            torus.points.extend((0..3).map(|corner| {
                let (down, out) = ((along + TAU * f64::from(corner)) / 3.0).sin_cos();
                [(2.0 + 0.5 * out) * along.cos(), (2.0 + 0.5 * out) * along.sin(), -0.5 * down]
            }));
            let next =
                if section + 1 < length { [3, 4, 5].map(|i| 3 * section + i) } else { [1, 2, 0] };
            torus.cells.push((3 * section..3 * section + 3).chain(next).collect());
        }
        torus
    }

    /// Replaces one cell in `every` by pyramids and tetrahedra on its sides.
    fn with_cones(mut self, every: usize, seed: u64) -> Self {
        for (cell, number) in std::mem::take(&mut self.cells).into_iter().zip(0..) {
            if pick(seed, 100 + number, every) > 0 {
                self.cells.push(cell);
                continue;
            }
            for side in Shape::of(3, cell.len()).unwrap().sides() {
                let base = side.iter().rev().map(|&corner| cell[usize::from(corner)]);
                self.cells.push(base.chain([self.points.len()]).collect());
            }
            self.points.push(mean(cell.iter().map(|&vertex| self.points[vertex])));
        }
        self
    }

    /// With the vertices, their ids, the cells and their corners all in random order.
    fn build<T: Topology>(&self, seed: u64) -> Mesh<T> {
        let shuffled = |count: usize, salt: u64| {
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by_key(|&i| mix(seed ^ salt, i as u64));
            order
        };
        let (slots, mut points) = (shuffled(self.points.len(), 1), self.points.clone());
        slots.iter().zip(&self.points).for_each(|(&slot, &point)| points[slot] = point);
        let mut builder = Builder::new(points);
        builder.vertex_ids(shuffled(slots.len(), 2).into_iter().map(|id| id as u64).collect());
        for number in shuffled(self.cells.len(), 3) {
            let mut cell = self.cells[number].clone();
            let turns: [&[usize]; 2] = match cell.len() {
                4 => [&[1, 2, 0, 3], &[1, 0, 3, 2]],
                5 => [&[1, 2, 3, 0, 4], &[0, 1, 2, 3, 4]],
                6 => [&[1, 2, 0, 4, 5, 3], &[3, 5, 4, 0, 2, 1]],
                _ => [&[1, 2, 3, 0, 5, 6, 7, 4], &[4, 5, 1, 0, 7, 6, 2, 3]],
            };
            for step in 0..12 {
                cell = turns[pick(seed, mix(number as u64, step), 2)]
                    .iter()
                    .map(|&i| cell[i])
                    .collect();
            }
            builder.elements(
                Shape::of(3, cell.len()).unwrap(),
                cell.iter().map(|&v| slots[v]),
                None,
            );
        }
        builder.build().unwrap()
    }
}

/// The Euler characteristic, the signed volume and the area of the sides with one cell.
fn invariants<T: Topology>(mesh: &Mesh<T>) -> (i64, f64, f64) {
    let [vertices, edges, faces, cells] = [0, 1, 2, 3].map(|d| mesh.count(d) as i64);
    let mut area = 0.0;
    mesh.for_each_side(|side, _, across| area += f64::from(across.is_none()) * mesh.measure(side));
    assert!(mesh.cells().all(|cell| mesh.signed_measure(cell) > 0.0));
    (vertices - edges + faces - cells, mesh.cells().map(|cell| mesh.measure(cell)).sum(), area)
}

#[track_caller]
fn assert_no_crack<T: Topology>(coarse: &Mesh<T>, fine: &Mesh<T>) {
    let (before, after) = (invariants(coarse), invariants(fine));
    assert!(fine.count(3) > coarse.count(3));
    assert!(
        before.0 == after.0 && (before.1 - after.1).abs() + (before.2 - after.2).abs() < 1e-10,
        "{before:?}, then {after:?}"
    );
}

#[test]
fn a_ring_of_hexahedra_that_a_prism_closes_does_not_crack() {
    for seed in 0..8 {
        let mut ring = Arrays::ring(8).build::<Solids>(seed);
        let size = sampled(&mut ring, "size", Layout::vertices(), |_| 0.9);
        let fine = refined(&ring, Refinement::to_size(size));
        assert_no_crack(&ring, &fine);
        assert!(fine.cells().all(|cell| fine.shape(cell).corner_count() > 5), "layers are lost");
    }
}

/// Also under MPI. `T` has mixed cells in three dimensions.
pub fn bisect_mixed_cells<T: Topology>(comm: Comm, seed: u64) {
    let arrays = Arrays::ring(5 + pick(seed, 1, 3)).with_cones(2 + pick(seed, 2, 8), seed);
    let (mut whole, focus) = (arrays.build::<T>(seed), arrays.points[pick(seed, 3, 30)]);
    let size =
        sampled(&mut whole, "size", Layout::vertices(), |x| 0.25 + 1.2 * norm(sub(x, focus)));
    let marks = sampled(&mut whole, "marks", Layout::cells(), |x| {
        f64::from(pick(seed, x[0].to_bits() ^ x[2].to_bits(), 4) == 0 || norm(sub(x, focus)) < 1.2)
    });
    let by_size = pick(seed, 4, 3) > 0;
    let refinement = if by_size { Refinement::to_size(size) } else { Refinement::marked(marks) };
    let fine = refined(&whole, refinement);
    assert_no_crack(&whole, &fine);
    if by_size {
        assert_fine_enough(&fine, size);
    }
    let mut mesh = distribute(comm, &whole, 2 + pick(seed, 5, 3), seed);
    mesh.refine(refinement).unwrap();
    assert_intact(&mesh, &snapshot(&fine));
}

#[test]
fn random_mixed_meshes_do_not_crack() {
    for_seeds(5, |seed| drop(on_ranks(1, seed, |comm| bisect_mixed_cells::<Solids>(comm, seed))));
    for_seeds(1, |seed| {
        drop(on_ranks(2, seed, |comm| bisect_mixed_cells::<Reduced<Mixed<U3>>>(comm, !seed)))
    });
}

/// No order of a triangle's edges is the same at both ends of every prism here.
#[test]
fn a_twisted_torus_of_prisms_does_not_crack() {
    for seed in 0..3 {
        let mut torus = Arrays::twisted_torus(16).build::<Solids>(seed);
        let size = sampled(&mut torus, "size", Layout::vertices(), |_| 0.8);
        sampled(&mut torus, "linear", Layout::p2(), super::linear);
        let fine = refined(&torus, Refinement::to_size(size));
        let (before, after) = (invariants(&torus), invariants(&fine));
        assert!((before.0, after.0) == (0, 0) && (before.1 - after.1).abs() < 1e-12);
        // The sides are warped, so their areas only nearly add up.
        assert!((after.2 / before.2 - 1.0).abs() < 2e-3, "{before:?}, then {after:?}");
        assert_fine_enough(&fine, size);
        super::assert_sampled(&fine, "linear", super::linear);
        let mut parts = distribute(&Serial, &torus, 3, seed);
        parts.refine(Refinement::to_size(size)).unwrap();
        assert_intact(&parts, &snapshot(&fine));
    }
}

#[test]
fn a_screw_that_matches_a_triangle_with_itself_turned_is_refused() {
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], TAU / 3.0);
    let ring = |z| [[1.0, 0.0, z], turn.apply([1.0, 0.0, z]), turn.inverse().apply([1.0, 0.0, z])];
    let mut builder = Builder::new([ring(0.0), ring(1.0)].concat());
    let mut mesh: Mesh<Solids> = builder.elements(Shape::Prism, 0..6, None).build().unwrap();
    let screw = turn.then(&Transform::translation([0.0, 0.0, 1.0]));
    mesh.match_vertices(&[VertexPairs::new(vec![[0, 4], [1, 5], [2, 3]], Some(screw))]).unwrap();
    assert_eq!(refined(&mesh, Refinement::uniform(1)).matched(2).count(), 8);
    let size = sampled(&mut mesh, "size", Layout::vertices(), |_| 1.6);
    let mut parts = Distributed::new(&Serial as Comm, mesh.clone()).unwrap();
    assert_refused(parts.refine(Refinement::to_size(size)), "cannot be bisected alike");
    assert_intact(&parts, &snapshot(&mesh));
}

#[test]
fn pyramids_keep_their_shape() {
    for (focus, least) in [([0.0; 3], 0.02), ([0.5; 3], 1e-3)] {
        let (points, cells) = (Shape::Hexahedron.reference_points().into(), vec![(0..8).collect()]);
        let mut mesh = Arrays { points, cells }.with_cones(1, 0).build::<Solids>(0);
        let size =
            sampled(&mut mesh, "size", Layout::vertices(), |x| least + 1.5 * norm(sub(x, focus)));
        let fine = refined(&mesh, Refinement::to_size(size));
        assert_no_crack(&mesh, &fine);
        let worst = fine.cells().map(|cell| fine.shape_quality(cell)).fold(1.0, f64::min);
        assert!(worst > 0.5, "{worst} in {} cells", fine.count(3));
    }
}

#[test]
fn marked_cells_have_their_edges_halved_and_far_cells_stay() {
    let mut mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[6, 6]).build().unwrap();
    let marks = sampled(&mut mesh, "marks", Layout::cells(), |x| -f64::from(norm(x) < 0.3));
    let fine = refined(&mesh, Refinement::marked(marks));
    for cell in mesh.cells() {
        let heir = fine.resolve(mesh.key(cell)).unwrap();
        let (distance, share) = (norm(mesh.center(cell)), fine.measure(heir) / mesh.measure(cell));
        assert!(distance >= 0.3 || (share - 0.25).abs() < 1e-12, "{share} at {distance}");
        assert!(distance < 0.6 || share == 1.0, "{share} at {distance}");
    }
    let on_vertices = sampled(&mut mesh, "vertices", Layout::vertices(), |_| 1.0);
    let broken = sampled(&mut mesh, "broken", Layout::cells(), |x| (x[0] - 0.1).sqrt());
    let none = sampled(&mut mesh, "none", Layout::cells(), |_| 0.0);
    on_ranks(2, 0, |comm| {
        let mut parts = distribute(comm, &mesh, 3, 0);
        assert_refused(parts.refine(Refinement::marked(on_vertices)), "one value on each cell");
        assert_refused(parts.refine(Refinement::marked(broken)), "is marked NaN");
        assert_eq!(parts.refine(Refinement::marked(none)).unwrap().rounds, 0);
        assert_intact(&parts, &snapshot(&mesh));
    });
}

#[test]
fn children_that_are_inverted_are_counted() {
    let inverted = |dent: f64| {
        let points = vec![[0.0; 3], [1.0, 0.0, 0.0], [dent, dent, 0.0], [0.0, 1.0, 0.0]];
        let mut builder = Builder::new(points);
        let mesh: Mesh<Full<Mixed<U2>>> =
            builder.elements(Shape::Quadrilateral, 0..4, None).build().unwrap();
        let mut mesh = Distributed::new(&Serial as Comm, mesh).unwrap();
        mesh.refine_with_report(Refinement::uniform(1)).unwrap().inverted_cells
    };
    // The Jacobian is 1 + (dent - 1)(u + v), so only the child at the dent has it below zero.
    assert_eq!([0.6, 0.4].map(inverted), [0, 1]);

    let mut builder = Builder::new(Shape::Tetrahedron.reference_points().into());
    builder.elements(Shape::Tetrahedron, [0, 2, 1, 3], None);
    let mesh: Mesh<Full<Simplex<U3>>> = builder.build().unwrap();
    let mut mesh = Distributed::new(&Serial as Comm, mesh).unwrap();
    assert_eq!(mesh.refine_with_report(Refinement::uniform(1)).unwrap().inverted_cells, 8);
}
