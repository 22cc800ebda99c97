//! What the tests measure, by brute force and through the public interface alone.

use std::collections::BTreeMap;

use meshloom::adapt::{Adapt, Adaptation, Adapted};
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, cross, dot, norm, scale, sub};

use crate::fixtures::*;

pub type Lines = Full<Simplex<U1>>;
pub type Triangles = Full<Simplex<U2>>;
pub type Tetrahedra = Reduced<Simplex<U3>>;
pub type Solids = Full<Mixed<U3>>;
pub type Shells = Full<Simplex<U2>, Space<U3>>;

/// A number from 0 to 1.
pub fn unit(seed: u64, value: u64) -> f64 {
    pick(seed, value, 1 << 20) as f64 / f64::from(1 << 20)
}

/// A layer in a random direction, for which a unit box needs a few hundred cells.
pub fn random_metric(axes: usize, seed: u64) -> impl Fn(Vector) -> meshloom::Result<Metric> + Sync {
    let random = |k: u64| {
        [0, 1, 2].map(|i| if i < axes { unit(seed, 3 * k + i as u64) - 0.45 } else { 0.0 })
    };
    let normal = scale(random(1), 1.0 / norm(random(1)));
    let second = cross(normal, if axes == 3 { random(2) } else { [0.0, 0.0, 1.0] });
    let size = [0.05, 0.15, 0.35][axes - 1] * (0.8 + unit(seed, 20));
    let thin = 0.1 + 0.9 * unit(seed, 21);
    move |x| {
        let across = size * (thin + 2.0 * dot(sub(x, [0.5; 3]), normal).abs()).min(1.0);
        let all = [(across, normal), (size, second), (size, cross(normal, second))];
        Metric::from_directions(&all[..axes])
    }
}

/// Adapts, and checks the result and the report's count.
pub fn adapt<T: Topology>(mesh: &mut Parts<T>, how: Adaptation) -> Adapted {
    let report = mesh.adapt(how).unwrap();
    mesh.validate().unwrap();
    assert_eq!(report.after.cells, mesh.count(T::DIMENSION).unwrap());
    for part in mesh.parts() {
        for cell in part.cells() {
            let (shape, corners) = (part.shape(cell), part.positions(cell));
            assert!(shape.quality(&corners) > 1e-4, "{} is flat or inverted", part.key(cell));
        }
    }
    report
}

/// The Euler characteristic, and the measure of each model entity.
pub fn invariants<T: Topology>(mesh: &Parts<T>) -> (i64, BTreeMap<ModelEntity, f64>) {
    let sign = |d: usize| 1 - 2 * (d as i64 % 2);
    let euler = (0..=T::DIMENSION).map(|d| sign(d) * mesh.count(d).unwrap() as i64).sum();
    let measure = |on: ModelEntity| {
        let own = |part: &Part<T>| {
            let within = part.owned(on.dimension).filter(|&e| part.classification(e) == on);
            within.map(|e| if on.dimension == 0 { 1.0 } else { part.measure(e) }).sum()
        };
        (on, mesh.network().sum(&mesh.parts().iter().map(own).collect::<Vec<f64>>()).unwrap())
    };
    (euler, (0..=T::DIMENSION).flat_map(|d| mesh.model().entities(d)).map(measure).collect())
}

#[track_caller]
pub fn assert_invariant<T: Topology>(mesh: &Parts<T>, before: &(i64, BTreeMap<ModelEntity, f64>)) {
    let after = invariants(mesh);
    assert_eq!(after.0, before.0, "the Euler characteristic");
    for (on, measure) in &before.1 {
        assert!((after.1[on] - measure).abs() < 1e-12, "{on}: {measure} became {}", after.1[on]);
    }
    // A crack would be a boundary that the model does not know.
    for part in mesh.parts() {
        for side in part.boundary_sides() {
            assert!(part.classification(side.entity).dimension < T::DIMENSION, "a crack");
        }
    }
}

/// Every bit of the cells of this rank's parts, by part.
pub fn fingerprint<T: Topology>(mesh: &Parts<T>) -> Vec<(usize, u64)> {
    let of_part = |part: &Part<T>| {
        let words = part.cells().flat_map(|cell| {
            let vertex =
                |v| part.position(v).map(f64::to_bits).into_iter().chain([part.vertex_id(v)]);
            part.cell_vertices(cell).flat_map(vertex).chain([part.cell_id(cell)])
        });
        (part.id(), words.fold(0, mix))
    };
    mesh.parts().iter().map(of_part).collect()
}

/// The greatest difference between `field` and `exact` at a point inside each cell.
pub fn field_error<T: Topology>(
    mesh: &Parts<T>,
    field: Field<f64>,
    exact: impl Fn(Vector) -> f64,
) -> f64 {
    let mut worst = 0.0_f64;
    let point =
        [0, 1, 2].map(|axis| if axis < T::DIMENSION { [0.2, 0.3, 0.15][axis] } else { 0.0 });
    for part in mesh.parts() {
        let (mut evaluator, mut maps) = (part.evaluator(field).unwrap(), part.cell_maps());
        for cell in part.cells() {
            let error = evaluator.value(cell, point).unwrap()[0]
                - exact(maps.of(cell).unwrap().position(point));
            worst = if error.is_nan() { f64::INFINITY } else { worst.max(error.abs()) };
        }
    }
    worst
}

/// The unit box in simplices, `n` to a side, after `edit` has seen the class and corners of each
/// cell with its centre, and may have added points.
pub fn boxed<T: Topology>(
    n: usize,
    mut edit: impl FnMut(Vector, &mut Vec<usize>, &mut Vec<Vector>) -> Option<i64>,
) -> Builder {
    let grid: Mesh<T> = BoxMesh::new(&[n; 3][..T::DIMENSION]).build().unwrap();
    let mut points: Vec<_> = grid.vertices().map(|vertex| grid.position(vertex)).collect();
    let mut cells = Vec::new();
    for cell in grid.cells() {
        let mut corners = grid.cell_vertices(cell).map(Vertex::index).collect();
        let material = edit(grid.center(cell), &mut corners, &mut points);
        cells.extend(
            material.map(|tag| (grid.shape(cell), corners, ModelEntity::new(T::DIMENSION, tag))),
        );
    }
    let mut used: Vec<usize> = cells.iter().flat_map(|cell| cell.1.clone()).collect();
    used.sort_unstable();
    used.dedup();
    let mut builder = Builder::new(used.iter().map(|&point| points[point]).collect());
    for (shape, corners, on) in cells {
        builder.elements(shape, corners.iter().map(|c| used.binary_search(c).unwrap()), Some(on));
    }
    builder
}

pub fn grid<T: Topology>(n: usize) -> Mesh<T> {
    BoxMesh::new(&[n; 3][..T::DIMENSION]).build().unwrap()
}

pub fn serial<T: Topology>(mesh: Mesh<T>, parts: usize) -> Parts<'static, T> {
    let mut mesh = Distributed::new(&Serial as Comm, mesh).unwrap();
    mesh.partition(Rib, parts).unwrap();
    mesh
}
