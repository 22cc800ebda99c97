//! A change to a small share of a mesh leaves the rest alone.

use std::collections::BTreeMap;

use meshloom::adapt::{Adapt, Adaptation};
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, norm, sub};

use super::judge::*;
use crate::fixtures::*;

/// The corners of the cells that are `chosen` by their centre, by id.
fn cells<T: Topology>(
    mesh: &Parts<T>,
    chosen: impl Fn(Vector) -> bool,
) -> BTreeMap<u64, Vec<Vector>> {
    let all = mesh.parts().iter().flat_map(|part| part.cells().map(move |cell| (part, cell)));
    let all = all.filter(|&(part, cell)| chosen(part.center(cell)));
    all.map(|(part, cell)| (part.cell_id(cell), part.positions(cell).to_vec())).collect()
}

/// Changes the size about a point on the boundary of a grid with `n` cubes to a side, which fits
/// the metric elsewhere.
fn spot<T: Topology>(comm: Comm, n: usize, seed: u64) -> Vec<(usize, u64)> {
    let (axes, step) = (T::DIMENSION, 1.0 / n as f64);
    let mut mesh = distribute(comm, &grid::<T>(n), 1 + pick(seed, 40, 5), seed);
    let product = |x: Vector| x[0] * (1.0 + x[1]);
    let field = mesh.add_field::<f64>("product", Layout::p2()).unwrap();
    mesh.interpolate(field, |x, value| value[0] = product(x)).unwrap();
    let centre = [unit(seed, 41), 0.0, 0.0];
    let factor = [0.3, 0.5, 2.0][pick(seed, 42, 3)];
    let metric = |x: Vector| {
        let near = (2.0 - norm(sub(x, centre)) / step).clamp(0.0, 1.0);
        let size = step * (1.0 + near * (factor - 1.0));
        // The edges of a grid's cells are of unit length if its long diagonal is shrunk.
        let diagonal = [1.0, f64::from(axes > 1), f64::from(axes > 2)];
        let (along, across) = ([1.0, 1.3, 1.7][axes - 1] * size, 0.95 * size);
        let all = [(along, diagonal), (across, [1.0, -1.0, 0.0]), (across, [1.0, 1.0, -2.0])];
        Metric::from_directions(&all[..axes])
    };
    let (before, count) = (invariants(&mesh), mesh.count(axes).unwrap());
    let is_far = |x| norm(sub(x, centre)) > 12.0 * step;
    let far = cells(&mesh, is_far);
    let report = adapt(&mut mesh, Adaptation::to_function(&metric));
    assert_eq!(report.before.cells, count);
    assert!(report.after.unit_edges > report.before.unit_edges, "{report:?}");
    assert!(report.after.worst_quality.value > 0.4, "{report:?}");
    assert_invariant(&mesh, &before);
    assert!(field_error(&mesh, field, product) < 1e-13);
    assert!(comm.size() > 1 || cells(&mesh, is_far) == far);

    // The report is put together from the window and the rest, and this one is not.
    let again = mesh.clone().adapt(Adaptation::to_function(&metric)).unwrap().before;
    let after = report.after;
    assert_eq!(after.edges, mesh.count(1).unwrap());
    assert_eq!(
        (after.edges, after.lengths[3..7].iter().sum::<u64>()),
        (again.edges, again.lengths[3..7].iter().sum())
    );
    assert!((after.mean_quality - again.mean_quality).abs() < 1e-3);
    fingerprint(&mesh)
}

#[test]
fn a_spot_is_adapted_in_a_window() {
    for_seeds(4, |seed| drop(spot::<Lines>(&Serial, 80, seed)));
    for_seeds(5, |seed| {
        let spread = on_ranks(2, seed, |comm| spot::<Triangles>(comm, 24, seed)).concat();
        assert_eq!(spread, spot::<Triangles>(&Serial, 24, seed));
    });
    for_seeds(4, |seed| drop(spot::<Reduced<Simplex<U2>>>(&Serial, 24, seed)));
    for_seeds(1, |seed| drop(spot::<Tetrahedra>(&Serial, 13, seed)));
}

#[test]
fn a_mesh_that_fits_its_metric_stays() {
    let mut mesh = serial(grid::<Triangles>(3), 3);
    let size = Adaptation::to_uniform_size(0.03);
    let first = adapt(&mut mesh, size.clone()).after;
    assert!(0.99 < first.unit_edges && first.unit_edges < 1.0, "{first:?}");
    let before = fingerprint(&mesh);
    adapt(&mut mesh, size);
    assert_eq!(fingerprint(&mesh), before);
}
