//! Inputs that break other supermeshing codes.

use meshloom::prelude::*;
use meshloom::supermesh::{Options, Sorted, Supermesh, Totals};
use meshloom::transfer::Element;
use meshloom::vector::Vector;

use super::meshes::{Any, Arrays, assert_close, interpolate};
use super::pairs::{every_pair, finders, listed};
use super::report::example;
use crate::fixtures::{assert_refused, on_ranks};

type Solid = Any<U3>;
type Plane = Any<U2>;
type Surface = Full<Mixed<U2>, Space<U3>>;

fn totals<T: Topology>(source: &Arrays, target: &Arrays) -> Totals {
    Supermesh::find(&source.whole::<T>(), &target.whole::<T>()).unwrap().totals().unwrap()
}

/// A rotation with no zero in it.
fn rotated([x, y, z]: Vector) -> Vector {
    [2.0 * x - y + 2.0 * z, 2.0 * x + 2.0 * y - z, 2.0 * y + 2.0 * z - x].map(|sum| sum / 3.0)
}

#[test]
fn a_mesh_overlaps_itself_once_per_cell() {
    let cube = Arrays::of(&example::<Solid>("cube"));
    assert_eq!(totals::<Solid>(&cube, &cube).overlaps, 3442);
    let quads = Arrays::of(&example::<Plane>("quads"));
    assert_eq!(totals::<Plane>(&quads, &quads).overlaps, 382);
    for seed in 0..4 {
        // Rounding leaves these faces neither flat nor clearly warped.
        let mixed = Arrays::of(&crate::fixtures::sample::<Solid>())
            .shaken(seed, [0.0, 0.03][seed as usize % 2]);
        let mixed = mixed.mapped(|point| rotated(point).map(|x| x + [0.0, 1e3][seed as usize / 2]));
        assert_eq!(totals::<Solid>(&mixed, &mixed).overlaps, mixed.cells.len() as u64);
    }
}

#[test]
fn scaling_and_flattening_keep_the_relative_error() {
    let (source, target) =
        (Arrays::simplices::<Solid>(3).shaken(1, 0.05), Arrays::cubes::<Solid>(2).shaken(2, 0.05));
    let plain = totals::<Solid>(&source, &target);
    for [a, b, c] in [[1e-15; 3], [1e15; 3], [1.0, 1.0, 1e-6], [1e-6, 1e6, 1.0]] {
        let map = |[x, y, z]: Vector| [a * x, b * y, c * z];
        let scaled = totals::<Solid>(&source.mapped(map), &target.mapped(map));
        assert_close(scaled.measure, a * b * c, 1e-14);
        assert_eq!(scaled.overlaps, plain.overlaps);
    }
}

#[test]
fn map_coordinates_cost_only_their_own_rounding() {
    let far = |arrays: Arrays| arrays.mapped(|point| point.map(|x| x + 1e6));
    let (source, target) = (
        far(Arrays::simplices::<Solid>(3).shaken(1, 0.05)),
        far(Arrays::simplices::<Solid>(4).shaken(2, 0.05)),
    );
    // The box's own corners are still exact, and so is what the cells fill.
    assert_close(totals::<Solid>(&source, &target).measure, 1.0, 1e-14);
    super::pairs::assert_covers::<Solid>(&source, &target);
}

#[test]
fn inverted_cells_count_and_touching_ones_do_not() {
    let (source, mut target) =
        (Arrays::random::<Solid>(3), Arrays::of(&crate::fixtures::sample::<Solid>()));
    let upright = totals::<Solid>(&source, &target);
    for (shape, corners) in target.cells.iter_mut().step_by(2) {
        *corners = shape.mirror().iter().map(|&i| corners[usize::from(i)]).collect();
    }
    assert_eq!(totals::<Solid>(&source, &target).overlaps, upright.overlaps);
    assert_close(totals::<Solid>(&target, &source).measure, 1.0, 1e-14);
    for shift in [[1.0, 0.3, 0.0], [1.0, 1.0, 0.0], [1.0; 3], [5.0; 3]] {
        let beside = target.mapped(|point| meshloom::vector::add(point, shift));
        let touching = totals::<Solid>(&source, &beside);
        assert_eq!((touching.overlaps, touching.measure), (0, 0.0));
    }
    assert_eq!(totals::<Solid>(&source, &target.only(|_| false)).overlaps, 0);
}

#[test]
fn warped_hexahedra_fill_the_cube() {
    let (hexes, cube) = (example::<Solid>("hexes"), example::<Solid>("cube"));
    assert_close(totals::<Solid>(&Arrays::of(&cube), &Arrays::of(&hexes)).measure, 1.0, 1e-13);
}

#[test]
fn separate_pieces_on_unrelated_partitions_are_counted_once() {
    let pieces = Arrays::simplices::<Plane>(8).only(|[x, ..]| !(0.375..0.5).contains(&x));
    let coarse = Arrays::cubes::<Plane>(3).shaken(4, 0.05);
    for (source, target) in [(&pieces, &coarse), (&coarse, &pieces)] {
        let expected: Vec<_> =
            every_pair(source, target).iter().map(|pair| (pair.0, pair.1)).collect();
        for options in finders(2) {
            let mut found = on_ranks(3, 1, |comm| {
                listed(
                    &source.split::<Plane>(comm, 2, 1),
                    &target.split::<Plane>(comm, 7, 2),
                    &options,
                )
            })
            .concat();
            found.sort_unstable();
            assert!(
                found.iter().map(|pair| (pair.0, pair.1)).eq(expected.iter().copied()),
                "{options:?}"
            );
        }
    }
}

#[test]
fn a_flat_surface_may_lie_anywhere_in_space() {
    let upright = |[x, y, _]: Vector| [3.0, x, y];
    for place in [rotated as fn(Vector) -> Vector, upright, |[x, y, _]| [x, 0.1 * y, y]] {
        let [source, target] = [1, 2].map(|seed| Arrays::random::<Plane>(seed).mapped(place));
        let (mut source, target) = (source.whole::<Surface>(), target.whole::<Surface>());
        let field = interpolate(&mut source, Element::P1, |[x, y, z]| [x + 2.0 * y - z]);
        let supermesh = Supermesh::find(&source, &target).unwrap();
        assert_close(supermesh.totals().unwrap().measure, target.measure().unwrap(), 1e-13);
        let sampler = supermesh.source_field(field).unwrap();
        supermesh.for_each(|overlap| {
            for [x, y, z] in overlap.pieces().iter().flat_map(|piece| piece.corners()) {
                let value = sampler.on(overlap).at([x, y, z]).next().unwrap();
                assert!((value - (x + 2.0 * y - z)).abs() < 1e-13);
            }
        });
    }
}

#[test]
fn a_straight_line_may_lie_anywhere_in_space() {
    type Curve = Reduced<Simplex<U1>, Space<U3, f32>>;
    let line =
        |seed, place: fn(f64) -> Vector| Arrays::random::<Any<U1>>(seed).mapped(|[x, ..]| place(x));
    let [source, target] = [1, 2].map(|seed| line(seed, |x| [2.0 * x, 6.0 * x, -3.0 * x]));
    assert_close(totals::<Curve>(&source, &target).measure, 7.0, 1e-14);
    let bent = line(3, |x| [2.0 * x, 6.0 * x, -3.0 * x * x]).whole::<Curve>();
    assert!(Supermesh::find(&bent, &bent).unwrap().is_curved());
}

#[test]
fn what_cannot_be_intersected_is_refused_on_every_rank() {
    let square = Arrays::cubes::<Plane>(3);
    let mut tangled = square.clone();
    tangled.cells[8].1.swap(0, 1);
    on_ranks(3, 0, |comm| {
        let plane = square.split::<Plane>(comm, 3, 0);
        let flat = square.split::<Surface>(comm, 2, 0);
        let lifted = square.mapped(|[x, y, _]| [x, y, 1.0]).split::<Surface>(comm, 3, 0);
        assert_refused(Supermesh::find(&flat, &lifted), "distance of 1.000e0 to 1.000e0");
        let tangled = tangled.split::<Plane>(comm, 3, 0);
        assert_refused(Supermesh::find(&tangled, &plane), "source: quadrilateral 8 is not convex");
        let mut options = Options::default();
        options = options.finder(&Sorted);
        assert_refused(Supermesh::find_with(&plane, &plane, options), "in 1D only");
    });
}
