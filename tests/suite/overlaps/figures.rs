//! Single cells, against exact values.

use meshloom::Shape::{self, *};
use meshloom::supermesh::{Figure, HalfSpace, Piece, Quadrature};
use meshloom::vector::{Vector, add, scale};

use super::meshes::{assert_close, noise};
use crate::fixtures::{assert_refused, for_seeds};

/// The reference cell, shaken so that its faces warp, and moved.
fn random_corners(shape: Shape, seed: u64) -> Vec<Vector> {
    let coordinate = |x: f64, corner: u64, axis: u64| match (axis as usize) < shape.dimension() {
        true => x + 0.1 * noise(seed, 3 * corner + axis) + 0.3 * noise(!seed, axis),
        false => 0.0,
    };
    let corners = shape.reference_points().iter().zip(0..);
    corners.map(|(p, i)| [0, 1, 2].map(|k| coordinate(p[k as usize], i, k))).collect()
}

#[test]
fn every_pairing_of_shapes_agrees_with_itself_reversed_mirrored_and_in_pieces() {
    for_seeds(6, |seed| {
        for &a in &Shape::ALL[1..] {
            let ours = random_corners(a, seed);
            let first = Figure::cell(a, &ours).unwrap();
            assert_close(first.measure(), a.measure(&ours), 1e-14);
            assert_close(first.overlap(&first).unwrap(), a.measure(&ours), 1e-14);
            for &b in Shape::ALL.iter().filter(|b| b.dimension() == a.dimension()) {
                let theirs = random_corners(b, seed ^ 1);
                let mirrored: Vec<_> = b.mirror().iter().map(|&i| theirs[usize::from(i)]).collect();
                let mut pieces = Vec::new();
                let second = Figure::cell(b, &theirs).unwrap();
                let measure = first.intersect(&second, |piece| pieces.push(piece)).unwrap();
                let reversed = Figure::cell(b, &mirrored).unwrap().overlap(&first).unwrap();
                let simplex = Shape::of(a.dimension(), a.dimension() + 1).unwrap();
                let own = |piece: &Piece| simplex.measure(&piece.corners().collect::<Vec<_>>());
                for other in [
                    reversed,
                    pieces.iter().map(own).sum(),
                    pieces.iter().map(Piece::measure).sum(),
                ] {
                    assert!((measure - other).abs() < 1e-14, "{a} {b}: {measure} {other}");
                }
            }
        }
    });
}

#[test]
fn a_tetrahedron_overlaps_a_cube_as_six_half_spaces_clip_it() {
    for_seeds(200, |seed| {
        let corners: Vec<_> =
            (0..4).map(|i| [0, 1, 2].map(|k| 0.5 + noise(seed, 3 * i + k))).collect();
        let tetrahedron = Figure::cell(Tetrahedron, &corners).unwrap();
        let cube = Figure::cell(Hexahedron, Hexahedron.reference_points()).unwrap();
        let side = |i: usize| {
            let outward = [0, 1, 2].map(|k| if k == i / 2 { (i % 2) as f64 - 0.5 } else { 0.0 });
            HalfSpace::new([(i % 2) as f64; 3], outward).unwrap()
        };
        let clipped = tetrahedron.clip(&[0, 1, 2, 3, 4, 5].map(side), |_| {});
        assert!((clipped - tetrahedron.overlap(&cube).unwrap()).abs() < 1e-14);
    });
}

#[test]
fn half_spaces_carve_an_octahedron_from_a_cube() {
    let cube = Figure::cell(Hexahedron, Hexahedron.reference_points()).unwrap();
    let face = |corner: &Vector| {
        let outward = corner.map(|x| 2.0 * x - 1.0);
        HalfSpace::new(add([0.5; 3], scale(outward, 1.0 / 6.0)), outward).unwrap()
    };
    let faces: Vec<_> = Hexahedron.reference_points().iter().map(face).collect();
    let (rule, mut moment) = (Quadrature::of_degree(2).unwrap(), 0.0);
    let volume = cube.clip(&faces, |piece| {
        moment += piece.quadrature(&rule).map(|([x, ..], w)| w * (x - 0.5).powi(2)).sum::<f64>();
    });
    assert_close(volume, 1.0 / 6.0, 1e-14);
    assert_close(moment, 1.0 / 240.0, 1e-13);
    assert_eq!(cube.clip(&[HalfSpace::new([0.0; 3], [1.0, 0.0, 0.0]).unwrap()], |_| panic!()), 0.0);
}

#[test]
fn two_regular_polygons_half_a_step_apart_share_one_of_twice_the_corners() {
    for count in [3, 4, 7, 50] {
        let step = std::f64::consts::TAU / f64::from(count);
        let polygon = |turn: f64| {
            let corner = |i| (step * (f64::from(i) + turn)).sin_cos();
            (0..count).map(corner).map(|(x, y)| [x, y, 0.0]).collect::<Vec<_>>()
        };
        let (a, b) = (polygon(0.0), polygon(0.5));
        let shared = Figure::polygon(&a).unwrap().overlap(&Figure::polygon(&b).unwrap()).unwrap();
        let exact = 2.0 * f64::from(count) * (step / 2.0).cos().powi(2) * (step / 4.0).tan();
        assert_close(shared, exact, 1e-13);
    }
}

#[test]
fn a_dart_is_split_along_its_inner_diagonal() {
    let mut dart = [[0., 0., 0.], [2., 0., 0.], [0.25, 0.25, 0.], [0., 2., 0.]];
    for _ in 0..4 {
        assert_close(Figure::cell(Quadrilateral, &dart).unwrap().measure(), 0.5, 1e-15);
        let prism: Vec<_> =
            [0.0, 1.0].iter().flat_map(|&z| dart.map(|[x, y, _]| [x, y, z])).collect();
        assert_close(Figure::cell(Hexahedron, &prism).unwrap().measure(), 0.5, 1e-15);
        dart.rotate_left(1);
    }
}

#[test]
fn bad_figures_are_refused() {
    let bow = [[0., 0., 0.], [1., 1., 0.], [1., 0., 0.], [0., 1., 0.]];
    assert_refused(Figure::cell(Quadrilateral, &bow), "cannot be split");
    assert_refused(Figure::polygon(&bow), "not convex");
    assert_refused(Figure::polygon(&bow[..2]), "needs 3 corners");
    assert_refused(Figure::cell(Triangle, &bow), "has 3 corners, not 4");
    assert_refused(Figure::cell(Line, &bow[..2]), "leaves the first 1 axes");
    assert_refused(Figure::cell(Line, &[[0.0; 3], [f64::NAN, 0., 0.]]), "not finite");
    assert_refused(Figure::cell(Line, &[[0.0; 3], [1e200, 0., 0.]]), "beyond 1e100");
    assert_refused(HalfSpace::new([0.0; 3], [0.0; 3]), "is zero");
    let [line, triangle] = [Line, Triangle].map(|s| Figure::cell(s, s.reference_points()).unwrap());
    assert_refused(line.overlap(&triangle), "dimensions 1 and 2");
}
