//! Meshes that are adapted to these metrics, against uniform ones and the counts that were asked.

use meshloom::basis::Rule;
use meshloom::prelude::*;
use meshloom::vector::Vector;

use super::tensors::assert_near;
use crate::fixtures::*;

type Plane = Full<Simplex<U2>>;

/// A curved, oblique layer.
fn layer([x, y, _]: Vector) -> f64 {
    (40.0 * (y - 0.3 - 0.3 * x - 0.1 * (5.0 * x).sin())).tanh()
}

fn grid<T: Topology>(intervals: usize, parts: usize) -> Parts<'static, T> {
    let whole = BoxMesh::new(&[intervals; 3][..T::DIMENSION]).build().unwrap();
    let mut mesh = Distributed::new(&Serial as Comm, whole).unwrap();
    mesh.partition(Rib, parts).unwrap();
    mesh
}

fn sampled<T: Topology>(mesh: &mut Parts<T>) -> Field<f64> {
    let u = mesh.field("u").or_else(|_| mesh.add_field("u", Layout::vertices())).unwrap();
    mesh.interpolate(u, |x, value| value[0] = layer(x)).unwrap();
    u
}

/// The L2 norm of the layer less its linear interpolant.
fn interpolation_error(mesh: &Parts<Plane>) -> f64 {
    let (rule, mut squared) = (Rule::new(Shape::Triangle, 5).unwrap(), 0.0);
    for (part, cell) in mesh.parts().iter().flat_map(|part| part.cells().map(move |c| (part, c))) {
        let (x, area) = (part.positions(cell), part.measure(cell));
        let u = [0, 1, 2].map(|corner| layer(x[corner]));
        for (&[s, t, _], weight) in rule.points().iter().zip(rule.weights()) {
            let blend = |[a, b, c]: [f64; 3]| a + s * (b - a) + t * (c - a);
            let exact = layer([0, 1, 2].map(|k| blend([x[0][k], x[1][k], x[2][k]])));
            squared += 2.0 * area * weight * (blend(u) - exact).powi(2);
        }
    }
    squared.sqrt()
}

#[test]
fn a_sharp_layer_takes_a_tenth_of_the_cells_of_a_uniform_mesh() {
    let mut mesh = grid::<Plane>(20, 3);
    for _ in 0..4 {
        let u = sampled(&mut mesh);
        let metric = mesh.add_metric("metric", Sizing::hessian(u, 1000)).unwrap();
        mesh.adapt(Adaptation::to_field(metric)).unwrap();
    }
    mesh.validate().unwrap();
    let cells = mesh.count(2).unwrap() as f64;
    assert_near(cells, 1000.0, 0.15);
    let uniform = grid::<Plane>((5.0 * cells).sqrt().ceil() as usize, 1);
    let errors = [&mesh, &uniform].map(interpolation_error);
    assert!(errors[0] < errors[1], "{errors:?}");
}

#[test]
fn the_predicted_count_is_near_the_true_one() {
    fn check<T: Topology>(size: f64) {
        let mut mesh = grid::<T>(4, 1);
        let metric = mesh.add_field::<f64>("size", Layout::vertices()).unwrap();
        mesh.interpolate(metric, |x, h| h[0] = size * (0.8 * x[0] + 0.5 * x[1] - 0.65).exp())
            .unwrap();
        let predicted = mesh.predicted_cells(metric).unwrap();
        mesh.adapt(Adaptation::to_field(metric)).unwrap();
        assert_near(mesh.count(T::DIMENSION).unwrap() as f64, predicted, 0.15);
    }
    check::<Plane>(0.055);
    check::<Reduced<Simplex<U3>>>(0.2);
}

#[test]
fn the_sizes_of_an_estimate_lead_to_its_target() {
    let errors = |estimation: Estimation| {
        let mut mesh = grid::<Plane>(20, 2);
        [(); 4].map(|()| {
            let u = sampled(&mut mesh);
            let estimated = mesh.estimate(u, estimation).unwrap();
            mesh.adapt(Adaptation::to_field(estimated.size)).unwrap();
            estimated.relative_error()
        })
    };
    let found = errors(Estimation::target(0.2).for_adaptation());
    assert!(found[0] > 0.3 && (0.12..0.26).contains(&found[3]), "{found:?}");
    // A size for the longest edge allows one that is √2 times as long, and as much more error.
    let plain = errors(Estimation::target(0.2));
    assert!((found[3]..0.2 * 2.0_f64.sqrt()).contains(&plain[3]), "{found:?} {plain:?}");
}
