//! The metric at a point, against the directions and sizes that it was made from.

use meshloom::metric::Metric;
use meshloom::vector::{Vector, cross, dot, norm, scale};

use crate::fixtures::*;

pub fn uniform(seed: u64, value: u64) -> f64 {
    pick(seed, value, 1 << 30) as f64 / f64::from(1 << 30)
}

fn direction(axes: usize, seed: u64) -> Vector {
    let any = [0, 1, 2].map(|k| if k < axes { uniform(seed, k as u64) - 0.5 } else { 0.0 });
    scale(any, 1.0 / norm(any))
}

/// Sizes from 1 down to `least`, along directions at right angles.
fn frame(axes: usize, least: f64, seed: u64) -> Vec<(f64, Vector)> {
    let first = direction(axes, seed);
    let second = cross(first, if axes == 2 { [0.0, 0.0, 1.0] } else { direction(3, !seed) });
    let all = [first, second, cross(first, second)].into_iter().zip(5..).take(axes);
    all.map(|(v, k)| (least.powf(uniform(seed, k)), scale(v, 1.0 / norm(v)))).collect()
}

#[track_caller]
pub fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found / exact - 1.0).abs() <= tolerance, "{found} is not {exact}");
}

#[test]
fn a_metric_gives_back_its_sizes() {
    for_seeds(300, |seed| {
        let mut sizes = frame(1 + pick(seed, 9, 3), 1e-3, seed);
        let metric = Metric::from_directions(&sizes).unwrap();
        sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!((metric.axes(), metric.directions().count()), (sizes.len(), sizes.len()));
        for ((size, along), &(exact, exact_along)) in metric.directions().zip(&sizes) {
            assert_near(size, exact, 1e-9);
            assert_near(dot(along, exact_along).abs(), 1.0, 1e-9);
            assert_near(metric.length(scale(along, size)), 1.0, 1e-9);
            assert_near(dot(metric.apply(along), along), exact.powi(-2), 1e-9);
        }
        assert_near(metric.determinant(), sizes.iter().map(|s| s.0.powi(-2)).product(), 1e-9);

        let limited = metric.limited(0.01, 0.5, 8.0);
        let least = sizes[0].0.clamp(0.01, 0.5);
        for &(size, along) in &sizes {
            assert_near(1.0 / limited.length(along), size.clamp(0.01, 0.5).min(8.0 * least), 1e-9);
        }
        assert_eq!(metric.limited(0.0, f64::INFINITY, f64::INFINITY), metric);
    });
}

#[test]
fn sizes_change_geometrically() {
    for_seeds(100, |seed| {
        let sizes = frame(1 + pick(seed, 9, 3), 1e-3, seed);
        let squares: Vec<_> = sizes.iter().map(|&(size, along)| (size * size, along)).collect();
        let [a, b] = [&sizes, &squares].map(|sizes| Metric::from_directions(sizes).unwrap());
        let between = Metric::interpolate([(0.75, a), (0.25, b)]).unwrap();
        for &(size, along) in &sizes {
            assert_near(1.0 / between.length(along), size.powf(1.25), 1e-4);
        }
        let (size, along) = sizes[0];
        let sum: f64 = (0..1000).map(|i| size.powf(-1.0 - (f64::from(i) + 0.5) / 1e3)).sum();
        assert_near(a.edge_length(&b, along), sum / 1e3, 1e-4);
    });
}

/// No direction is shorter than in either metric, and some are as long as in each.
#[test]
fn an_intersection_is_the_least_metric_above_both() {
    for_seeds(100, |seed| {
        let axes = 1 + pick(seed, 9, 3);
        let made = |seed| Metric::from_directions(&frame(axes, 0.2, seed)).unwrap();
        let (a, b) = (made(seed), made(mix(seed, 1)));
        let (both, swapped) = (a.intersection(&b), b.intersection(&a));
        let excess = (0..2000).map(|k| direction(axes, mix(seed, k))).map(|along| {
            assert_near(both.length(along), swapped.length(along), 1e-12);
            both.length(along) / a.length(along).max(b.length(along))
        });
        let least = excess.fold(f64::INFINITY, f64::min);
        assert!((1.0 - 1e-12..1.01).contains(&least), "{least}");
        assert_eq!(a.intersection(&a.scaled(2.0)), a);
    });
}

#[test]
fn components_are_read_in_medits_order_or_refused() {
    let medit = Metric::from_components(3, &[4.0, 0.1, 5.0, 0.2, 0.3, 6.0]).unwrap();
    let whole = [4.0, 0.1, 0.2, 0.1, 5.0, 0.3, 0.2, 0.3, 6.0];
    assert_eq!(Metric::from_components(3, &whole), Ok(medit));
    assert_eq!(medit.apply([0.0, 0.0, 1.0]), [0.2, 0.3, 6.0]);
    assert_eq!(Metric::from_components(2, &whole).unwrap().components(), [4.0, 0.1, 5.0]);
    assert_eq!(Metric::from_components(2, &[0.5]).unwrap().components(), [4.0, 0.0, 4.0]);

    for (axes, components, cause) in [
        (3, &[4.0, 5.0, 6.0, 0.0, 0.0, 0.0][..], "not positive definite"),
        (2, &[1.0, 1.0, 1.0], "not positive definite"),
        (2, &[1.0, 0.0, 0.0], "not positive definite"),
        (2, &[-1.0, 0.0, -1.0], "not positive definite"),
        (2, &[1.0, f64::NAN, 1.0], "not finite"),
        (2, &[1.0, 0.0, f64::INFINITY], "not finite"),
        (2, &[1.0, 0.5, 0.0, 1.0], "not symmetric"),
        (3, &[1.0, 0.0, 1.0], "1, 6 or 9 components"),
        (3, &[0.0], "positive number"),
        (3, &[1e-200], "out of range"),
        (4, &[1.0], "1 to 3 axes"),
    ] {
        assert_refused(Metric::from_components(axes, components), cause);
    }
    let skew = [(1.0, [1.0, 0.0, 0.0]), (1.0, [1.0, 1.0, 0.0])];
    assert_refused(Metric::from_directions(&skew), "right angles");
}
