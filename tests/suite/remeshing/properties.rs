//! What holds for any metric, mesh and partition.

use meshloom::adapt::{Adaptation, Conformity};
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, dot, sub};

use super::judge::*;
use crate::fixtures::*;

/// Adapts a box to a function or a field.
#[allow(dead_code, reason = "the MPI tests run it")]
pub fn random_metric_on_random_parts<T: Topology>(comm: Comm, seed: u64) {
    scenario::<T>(comm, seed);
}

fn scenario<T: Topology>(comm: Comm, seed: u64) -> Vec<(usize, u64)> {
    let whole =
        if pick(seed, 30, 2) == 0 { sample::<T>() } else { grid([9, 7, 3][T::DIMENSION - 1]) };
    let count = 1 + pick(seed, 31, 5);
    let mut mesh = distribute(comm, &whole, count, seed);
    let slope = |x: Vector| 1.0 + dot(x, [0.3, -2.0, 0.7]);
    let linear = mesh.add_field::<f64>("linear", Layout::vertices()).unwrap();
    mesh.interpolate(linear, |x, value| value[0] = slope(x)).unwrap();
    let before = invariants(&mesh);

    let metric = random_metric(T::DIMENSION, seed);
    if pick(seed, 32, 2) == 0 {
        let components = T::DIMENSION * (T::DIMENSION + 1) / 2;
        let field = mesh.add_field::<f64>("metric", Layout::vertices().vector(components)).unwrap();
        mesh.interpolate(field, |x, out| out.copy_from_slice(metric(x).unwrap().components()))
            .unwrap();
        adapt(&mut mesh, Adaptation::to_field(field));
    } else {
        let after = adapt(&mut mesh, Adaptation::to_function(&metric)).after;
        assert!(after.unit_edges > 0.8 && after.worst_quality.value > 0.25, "{after:?}");
    }
    assert_invariant(&mesh, &before);
    assert!(field_error(&mesh, linear, slope) < 1e-13);
    let (cells, most) =
        (mesh.count(T::DIMENSION).unwrap(), mesh.parts().iter().map(|p| p.cells().count()));
    assert!(most.max().unwrap_or(0) as f64 <= 1.03 * cells as f64 / count as f64 + 1.0);
    fingerprint(&mesh)
}

fn on_any_ranks<T: Topology>(seed: u64) {
    let ranks = 1 + pick(seed, 33, 3);
    let spread = on_ranks(ranks, seed, |comm| scenario::<T>(comm, seed)).concat();
    if ranks == 3 {
        assert_eq!(spread, scenario::<T>(&Serial, seed));
    }
}

#[test]
fn lines() {
    for_seeds(20, on_any_ranks::<Lines>);
}

#[test]
fn triangles() {
    for_seeds(16, on_any_ranks::<Triangles>);
    for_seeds(6, on_any_ranks::<Reduced<Simplex<U2>>>);
}

#[test]
fn tetrahedra() {
    for_seeds(5, on_any_ranks::<Tetrahedra>);
}

#[test]
fn the_report_has_the_measures_of_the_mesh() {
    let (mut mesh, metric) = (serial(grid::<Triangles>(3), 3), random_metric(2, 5));
    let after = adapt(&mut mesh, Adaptation::to_function(&metric)).after;
    let (mut lengths, mut qualities) = (Vec::new(), Vec::new());
    for part in mesh.parts() {
        for ends in part.owned(1).map(|edge| part.positions(edge)) {
            let [a, b] = [0, 1].map(|end| metric(ends[end]).unwrap().length(sub(ends[1], ends[0])));
            lengths.push(if (a - b).abs() < 1e-6 { 0.5 * (a + b) } else { (a - b) / (a / b).ln() });
        }
        for cell in part.cells() {
            let x = part.positions(cell);
            let metrics = x.iter().map(|&x| metric(x).unwrap());
            let finest =
                metrics.max_by(|a, b| a.determinant().total_cmp(&b.determinant())).unwrap();
            let squares: f64 =
                (0..3).map(|i| finest.length_squared(sub(x[i], x[(i + 1) % 3]))).sum();
            qualities
                .push(48f64.sqrt() * part.measure(cell) * finest.determinant().sqrt() / squares);
        }
    }
    let least = |values: &[f64]| values.iter().copied().fold(f64::INFINITY, f64::min);
    let unit = lengths.iter().filter(|&&l| (0.5..=2.0).contains(&(l * l))).count();
    assert_eq!(
        (after.edges, after.unit_edges),
        (lengths.len() as u64, unit as f64 / lengths.len() as f64)
    );
    assert_eq!(
        after.lengths[0..5].iter().sum::<u64>(),
        lengths.iter().filter(|&&l| l <= Conformity::LENGTH_BOUNDS[4]).count() as u64
    );
    assert!((after.shortest.value - least(&lengths)).abs() < 1e-9);
    assert!((after.worst_quality.value - least(&qualities)).abs() < 1e-9);
    assert!(
        (after.mean_quality - qualities.iter().sum::<f64>() / qualities.len() as f64).abs() < 1e-9
    );
}

#[test]
fn parts_leave_no_seam_when_refining_or_coarsening() {
    for (start, size) in [(2, 0.04), (50, 0.08)] {
        let [one, many] = [1, 12].map(|parts| {
            adapt(&mut serial(grid::<Triangles>(start), parts), Adaptation::to_uniform_size(size))
                .after
        });
        assert!(one.unit_edges > 0.97 && many.unit_edges > 0.97, "{one:?} {many:?}");
        assert!(
            one.worst_quality.value > 0.6 && many.worst_quality.value > 0.6,
            "{one:?} {many:?}"
        );
    }
}

#[test]
fn a_layer_needs_a_tenth_of_the_cells_of_a_uniform_mesh() {
    let normal = [0.6, 0.8, 0.0];
    let height = |x: Vector| dot(x, normal) - 0.7;
    let layer = |x: Vector| (height(x) / 0.02).tanh();
    let error = |mesh: &mut Parts<Triangles>| {
        let field = mesh.add_field::<f64>("layer", Layout::vertices()).unwrap();
        mesh.interpolate(field, |x, value| value[0] = layer(x)).unwrap();
        field_error(mesh, field, layer)
    };
    let metric = |x| {
        Metric::from_directions(&[(0.003 + 0.2 * height(x).abs(), normal), (0.2, [0.8, -0.6, 0.0])])
    };
    let mut mesh = serial(grid::<Triangles>(4), 1);
    let cells = adapt(&mut mesh, Adaptation::to_function(&metric)).after.cells;
    let mut uniform = serial(grid::<Triangles>((5.0 * cells as f64).sqrt().ceil() as usize), 1);
    assert!(error(&mut mesh) < error(&mut uniform));
}

#[test]
fn any_scale_and_place_will_do() {
    for (factor, offset) in [(1e-12, 0.0), (1e12, 0.0), (1.0, 1e6)] {
        let mut whole = grid::<Tetrahedra>(1);
        for vertex in whole.vertices().collect::<Vec<_>>() {
            whole
                .set_position(vertex, whole.position(vertex).map(|x| factor * x + offset))
                .unwrap();
        }
        let mut mesh = serial(whole, 1);
        let after = adapt(&mut mesh, Adaptation::to_uniform_size(0.4 * factor)).after;
        assert!(after.unit_edges > 0.85 && after.cells > 60, "{after:?}");
        assert!((mesh.measure().unwrap() / factor.powi(3) - 1.0).abs() < 1e-9);
    }
}
