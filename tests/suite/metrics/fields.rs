//! Metrics on a mesh, against closed forms and brute force.

use std::f64::consts::{FRAC_PI_2, TAU};

use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, dot, norm, sub};

use super::tensors::{assert_near, uniform};
use crate::fixtures::*;

type Plane = Full<Simplex<U2>>;
type Shell = Reduced<Simplex<U2>, Space<U3, f64>>;

fn grid<T: Topology>(intervals: usize) -> Mesh<T> {
    BoxMesh::new(&[intervals; 3][..T::DIMENSION]).build().unwrap()
}

fn mapped<T: Topology>(mut mesh: Mesh<T>, map: impl Fn(Vector) -> Vector) -> Mesh<T> {
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        mesh.set_position(vertex, map(mesh.position(vertex))).unwrap();
    }
    mesh
}

fn add<T: Topology>(mesh: &mut Parts<T>, name: &str, u: impl Fn(Vector) -> Vec<f64>) -> Field<f64> {
    let field = mesh.add_field(name, Layout::vertices().vector(u([0.5; 3]).len())).unwrap();
    mesh.interpolate(field, |x, values| values.copy_from_slice(&u(x))).unwrap();
    field
}

/// The position and the metric of each copy of each vertex on this rank.
fn made<T: Topology>(mesh: &mut Parts<T>, sizing: Sizing) -> Vec<(Vector, Metric)> {
    let field = mesh.add_metric("metric", sizing).unwrap();
    let metric = |values| Metric::from_components(T::SPACE_DIMENSION, values).unwrap();
    let all =
        mesh.parts().iter().flat_map(|part| part.vertices().map(move |vertex| (part, vertex)));
    all.map(|(part, v)| (part.position(v), metric(part.values_at(field, v).unwrap()))).collect()
}

fn predicted<T: Topology>(mesh: &Parts<T>) -> f64 {
    mesh.predicted_cells(mesh.field("metric").unwrap()).unwrap()
}

fn is_inside(x: Vector, margin: f64) -> bool {
    x[..2].iter().all(|x| (margin..=1.0 - margin).contains(x))
}

/// For exp(4x) + y², the L2 metric is diag(16 exp(4x), 2) over the sixth root of its determinant.
#[test]
fn a_hessian_metric_has_the_optimal_shape_and_density() {
    let mut mesh = distribute(&Serial, &grid::<Plane>(24), 3, 1);
    let u = add(&mut mesh, "u", |[x, y, _]| vec![(4.0 * x).exp() + y * y]);
    let mut all = made(&mut mesh, Sizing::hessian(u, 5000));
    assert_near(predicted(&mesh), 5000.0, 0.01);
    all.retain(|at| is_inside(at.0, 0.15));
    let scales = all.iter().flat_map(|&([x, ..], metric)| {
        let ([xx, xy, yy], exact) =
            (metric.components().try_into().unwrap(), 16.0 * (4.0 * x).exp());
        assert!(f64::abs(xy) < 0.01 * f64::sqrt(xx * yy));
        [xx / exact, yy / 2.0].map(|ratio| ratio * exact.powf(1.0 / 6.0))
    });
    let scales: Vec<_> = scales.collect();
    scales.iter().for_each(|&scale| assert_near(scale, scales[0], 0.01));
}

/// A field that bends along one oblique direction alone, on a tilted plane in space.
#[test]
fn a_direction_without_curvature_takes_the_greatest_size() {
    let slope = mapped(grid::<Shell>(5), |[x, y, _]| [0.6 * x, y, 0.8 * x]);
    let (across, along) = ([0.36, 0.8, 0.48], [0.48, -0.6, 0.64]);
    let mut mesh = distribute(&Serial, &slope, 2, 0);
    let u = mesh.add_field::<f64>("u", Layout::p2()).unwrap();
    mesh.interpolate(u, |x, value| value[0] = 1e-9 * dot(x, across).powi(2)).unwrap();
    let all = made(&mut mesh, Sizing::hessian(u, 1000).max_size(0.25));
    assert_near(predicted(&mesh), 1000.0, 0.01);
    for (_, metric) in &all {
        assert_near(metric.length(along), 4.0, 1e-6);
        assert_near(metric.length(across), all[0].1.length(across), 1e-6);
    }
    for (_, metric) in made(&mut mesh, Sizing::hessian(u, 1000).max_stretch(3.0)) {
        assert_near(metric.length(across) / metric.length(along), 3.0, 1e-6);
    }
    assert_near(predicted(&mesh), 1000.0, 0.01);
}

#[test]
fn a_linear_field_gets_even_cells_and_limits_win_over_the_count() {
    let mut mesh = distribute(&Serial, &grid::<Reduced<Simplex<U3>>>(3), 2, 0);
    let u = add(&mut mesh, "u", |x| vec![300.1 + 0.7 * x[0] - 0.1 * x[2]]);
    let all = made(&mut mesh, Sizing::hessian(u, 800));
    let first = all[0].1.length([1.0, 0.0, 0.0]);
    all.iter()
        .flat_map(|at| at.1.directions())
        .for_each(|(h, _)| assert_near(h * first, 1.0, 1e-12));
    assert_near(predicted(&mesh), 800.0, 0.01);
    for sizing in [Sizing::hessian(u, 1 << 40).min_size(0.1), Sizing::hessian(u, 1).max_size(0.1)] {
        let all = made(&mut mesh, sizing);
        all.iter().flat_map(|at| at.1.directions()).for_each(|(h, _)| assert_near(h, 0.1, 1e-12));
    }
}

#[test]
fn every_edge_of_an_affine_lattice_has_unit_length_in_the_implied_metric() {
    fn check<T: Topology>(map: impl Fn(Vector) -> Vector) {
        let whole = mapped(grid::<T>(3), map);
        let (_, metric) = made(&mut distribute(&Serial, &whole, 3, 2), Sizing::implied())[0];
        for ends in whole.entities(1).map(|edge| whole.positions(edge)) {
            assert_near(metric.length(sub(ends[1], ends[0])), 1.0, 1e-9);
        }
    }
    check::<Plane>(|[x, y, _]| [x + 5.0 * y, 0.01 * y - 0.3 * x, 0.0]);
    check::<Shell>(|[x, y, _]| [x + 5.0 * y, 0.01 * y, x]);
    check::<Full<Mixed<U3>>>(|[x, y, z]| [x + y, 0.01 * y, 3.0 * z - x]);
    check::<Full<Simplex<U1>>>(|[x, ..]| [7.0 * x, 0.0, 0.0]);
}

#[test]
fn fields_on_cells_and_in_the_plane_are_intersected() {
    let mut mesh = distribute(&Serial, &grid::<Shell>(4), 3, 2);
    let thin = add(&mut mesh, "thin", |_| vec![1.0, 0.0, 1e4]);
    let size = mesh.add_field::<f64>("size", Layout::cells()).unwrap();
    mesh.interpolate(size, |x, size| size[0] = if x[0] < 0.5 { 0.1 } else { f64::INFINITY })
        .unwrap();
    for ([x, ..], metric) in made(&mut mesh, Sizing::field(thin).intersect(size)) {
        assert_near(metric.length([0.0, 1.0, 0.0]), 100.0, 1e-12);
        let expected = if x == 0.5 {
            5.0..9.0
        } else if x < 0.5 {
            9.999..10.001
        } else {
            0.999..1.001
        };
        assert!(expected.contains(&metric.length([1.0, 0.0, 0.0])), "{x}: {metric:?}");
    }
}

/// Sizes against the shortest paths along edges, which may cross the periodic boundary.
pub fn gradation_in_parts<T: Topology>(comm: Comm, seed: u64) {
    let whole: Mesh<T> = BoxMesh::new(&[7, 4, 2][..T::DIMENSION]).periodic(&[0]).build().unwrap();
    let given =
        |x: Vector| 1e-4f64.powf(uniform(seed, dot(x, [7.0, 64.0, 1024.0]).round() as u64).powi(9));
    let mut exact: Vec<_> = whole.vertices().map(|vertex| given(whole.position(vertex))).collect();
    let edges =
        whole.entities(1).map(|edge| ([0, 1].map(|k| whole.corners(edge)[k]), whole.measure(edge)));
    let matches = whole.vertices().flat_map(|v| whole.matches(v).map(move |to| (v, to.key)));
    let matches =
        matches.map(|(v, to)| ([v, whole.resolve(to).unwrap().as_vertex().unwrap()], 0.0));
    let steps: Vec<_> =
        edges.chain(matches).map(|(ends, far)| (ends.map(Vertex::index), far)).collect();
    for &([a, b], far) in steps.iter().cycle().take(20 * steps.len()) {
        let bound = exact[a].min(exact[b]) + far * 1.5f64.ln();
        (exact[a], exact[b]) = (exact[a].min(bound), exact[b].min(bound));
    }

    let mut mesh = distribute(comm, &whole, 1 + pick(seed, 9, 12), seed);
    if pick(seed, 10, 2) == 0 {
        mesh.add_ghosts(Ghosts::layers(1).periodic()).unwrap();
    }
    let size = add(&mut mesh, "size", |x| vec![given(x)]);
    for (x, metric) in made(&mut mesh, Sizing::field(size).gradation(1.5)) {
        let vertex = whole.vertices().find(|&vertex| whole.position(vertex) == x).unwrap();
        metric.directions().for_each(|(size, _)| assert_near(size, exact[vertex.index()], 3e-3));
    }
}

#[test]
fn gradation_follows_shortest_paths_on_any_partition() {
    for_seeds(5, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| {
            gradation_in_parts::<Plane>(comm, seed);
            gradation_in_parts::<Reduced<Simplex<U3>>>(comm, seed);
        });
    });
}

#[test]
fn stretched_metrics_are_graded_and_turn_across_a_rotation() {
    let mut whole = grid::<Plane>(8);
    let turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], FRAC_PI_2);
    whole.match_groups("ymin", "xmin", turn).unwrap();
    let mut mesh = distribute(&Serial, &whole, 5, 3);
    let given = |x: Vector| {
        let (sin, cos) = (TAU * uniform(x[0].to_bits(), x[1].to_bits())).sin_cos();
        let thin = 1e-3f64.powf(uniform(x[1].to_bits(), !x[0].to_bits()).powi(6));
        Metric::from_directions(&[(thin, [cos, sin, 0.0]), (1.0, [-sin, cos, 0.0])]).unwrap()
    };
    let field = add(&mut mesh, "given", |x| given(x).components().into());
    let all = made(&mut mesh, Sizing::field(field).gradation(2.0));
    let at = |x: Vector| all.iter().find(|at| norm(sub(at.0, x)) < 1e-9).unwrap().1;
    for along in (0..8).map(|k| [(0.4 * f64::from(k)).cos(), (0.4 * f64::from(k)).sin(), 0.0]) {
        for ends in whole.entities(1).map(|edge| whole.positions(edge)) {
            for [a, b] in [[ends[0], ends[1]], [ends[1], ends[0]]] {
                let allowed = 1.0 + at(a).length(sub(b, a)) * 2f64.ln();
                assert!(at(a).length(along) < 1.003 * allowed * at(b).length(along));
                assert!(at(a).length(along) > 0.999 * given(a).length(along));
            }
        }
        for x in (1..=8).map(|k| [f64::from(k) / 8.0, 0.0, 0.0]) {
            assert_near(at(turn.apply(x)).length(turn.apply(along)), at(x).length(along), 1e-9);
        }
    }
}

#[test]
fn bad_requests_change_nothing() {
    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, &grid::<Plane>(3), 2, 1);
        let skew = add(&mut mesh, "skew", |x| vec![1.0, x[0] * x[1], 1.0]);
        let hole = add(&mut mesh, "hole", |x| vec![1.0 / x[0] - 1.0 / x[1]]);
        let edges = mesh.add_field::<f64>("edges", Layout::p2()).unwrap();
        let one = || Sizing::uniform(1.0);
        for (sizing, cause) in [
            (Sizing::field(skew), "not positive definite"),
            (one().intersect(hole), "positive number"),
            (Sizing::field(edges), "on vertices, or on cells"),
            (Sizing::hessian(hole, 10), "not finite"),
            (Sizing::hessian(skew, 0), "no cells"),
            (Sizing::uniform(-1.0), "positive number"),
            (Sizing::uniform(1.0 + comm.rank() as f64), "disagree"),
            (one().min_size(2.0).max_size(1.0), "above the greatest"),
            (one().max_size(1e-200), "metric"),
            (one().max_stretch(0.5), "stretch"),
            (one().gradation(1.0), "gradation"),
        ] {
            assert_refused(mesh.add_metric("metric", sizing), cause);
        }
        assert!(mesh.field::<f64>("metric").is_err());
        assert_refused(mesh.add_metric("hole", one()), "another layout");
        assert_refused(mesh.add_metric("skew", Sizing::hessian(skew, 10)), "overwrite");
    });
}
