//! Patch recovery, against exact gradients and errors, and against itself on one part.

#[path = "estimation/borders.rs"]
mod borders;
#[path = "estimation/limits.rs"]
mod limits;
#[path = "estimation/shapes.rs"]
mod shapes;

use meshloom::estimate::Estimated;
use meshloom::prelude::*;
use meshloom::types::Family;
use meshloom::vector::{Vector, dot, norm, sub};

use crate::fixtures::*;
use crate::oracle::{all_entities, assert_intact, snapshot};

const TARGET: Estimation = Estimation::target(0.05);

fn layouts<T: Topology>() -> Vec<Layout> {
    let simplices = T::Family::SHAPE.is_some_and(Shape::is_simplex);
    [Layout::vertices(), Layout::p2()][..1 + usize::from(simplices)].to_vec()
}

/// Adds the field `u`, whose component k is `function(position, k)`.
fn interpolate<T: Topology>(
    mut mesh: Mesh<T>,
    layout: Layout,
    function: &dyn Fn(Vector, usize) -> f64,
) -> Mesh<T> {
    let field = mesh.add_field::<f64>("u", layout).unwrap();
    for entity in all_entities(&mesh) {
        let (center, values) = (mesh.center(entity), mesh.values_at_mut(field, entity).unwrap());
        values.iter_mut().enumerate().for_each(|(k, value)| *value = function(center, k));
    }
    mesh
}

fn estimate_whole<T: Topology>(mesh: Mesh<T>) -> (Mesh<T>, Estimated) {
    estimate_with(&mesh, TARGET)
}

fn estimate_with<T: Topology>(mesh: &Mesh<T>, options: Estimation) -> (Mesh<T>, Estimated) {
    let mut mesh: Parts<T> = Distributed::new(&Serial as Comm, mesh.clone()).unwrap();
    let estimated = mesh.estimate(mesh.field::<f64>("u").unwrap(), options).unwrap();
    (Mesh::clone(&mesh.parts()[0]), estimated)
}

fn moved<T: Topology>(mut mesh: Mesh<T>, map: impl Fn(Vector, u64) -> Vector) -> Mesh<T> {
    for vertex in mesh.vertices().collect::<Vec<_>>() {
        let to = map(mesh.position(vertex), mesh.vertex_id(vertex));
        let to = std::array::from_fn(|k| if k < T::SPACE_DIMENSION { to[k] } else { 0.0 });
        mesh.set_position(vertex, to).unwrap();
    }
    mesh
}

fn shaken<T: Topology>(mesh: Mesh<T>) -> Mesh<T> {
    moved(mesh, |x, id| [0, 1, 2].map(|k| x[k] + pick(id, k as u64, 100) as f64 * 5e-4))
}

#[track_caller]
fn assert_gradient<T: Topology>(
    (mesh, estimated): &(Mesh<T>, Estimated),
    exact: &dyn Fn(Vector, usize) -> Vector,
    tolerance: f64,
) {
    for entity in all_entities(mesh) {
        let rows = mesh.values_at(estimated.gradient, entity).unwrap().chunks(T::SPACE_DIMENSION);
        for (k, row) in rows.enumerate() {
            let exact = exact(mesh.center(entity), k);
            let close = row.iter().zip(exact).all(|(a, b)| (a - b).abs() <= tolerance);
            assert!(close, "{}: {row:?} is not {exact:?}", mesh.key(entity));
        }
    }
}

const SLOPES: [Vector; 2] = [[1.0, -2.0, 3.0], [0.5, 0.25, -1.0]];

/// With two components, and quadratic unless `bend` is zero.
fn polynomial(bend: f64) -> impl Fn(Vector, usize) -> f64 {
    move |x, k| 7.0 + dot(SLOPES[k], x) + bend * dot(SLOPES[0], x) * dot(SLOPES[k], x)
}

fn its_gradient(bend: f64) -> impl Fn(Vector, usize) -> Vector {
    move |x, k| {
        let (a, b) = (SLOPES[0], SLOPES[k]);
        [0, 1, 2].map(|i| b[i] + bend * (a[i] * dot(b, x) + b[i] * dot(a, x)))
    }
}

fn polynomials_are_exact<T: Topology>() {
    let one_box = BoxMesh::new(&[1; 3][..T::DIMENSION]).build::<T>().unwrap();
    for mesh in [shaken(sample::<T>()), shaken(one_box)] {
        for (layout, bend) in layouts::<T>().into_iter().zip([0.0, 1.5]) {
            let result =
                estimate_whole(interpolate(mesh.clone(), layout.vector(2), &polynomial(bend)));
            assert_gradient(&result, &its_gradient(bend), 1e-10);
            assert!(result.1.relative_error() < 1e-12 && result.1.norm > 1.0);
        }
    }
}

/// The estimate over the true error of interpolating exp(a·x), which is integrated by the midpoint
/// rule with Richardson's extrapolation.
fn effectivity<T: Topology>(layout: Layout, intervals: usize) -> f64 {
    const A: Vector = [1.5, -1.0, 0.7];
    let grid = BoxMesh::new(&[intervals; 3][..T::DIMENSION]).build::<T>().unwrap();
    let u = |x: Vector| dot(A, x).exp();
    let (mesh, estimated) = estimate_whole(interpolate(grid, layout, &|x, _| u(x)));
    // Every box is a copy of the first, with all values multiplied alike.
    let in_first =
        mesh.cells().filter(|&c| mesh.center(c).iter().all(|x| x * (intervals as f64) < 1.0));
    let first: f64 =
        in_first.map(|cell| squared_error(&mesh.positions(cell), T::DIMENSION, layout, A)).sum();
    let along = |k: usize| {
        (0..intervals).map(|i| (2.0 * A[k] * i as f64 / intervals as f64).exp()).sum::<f64>()
    };
    estimated.total_error / (first * (0..T::DIMENSION).map(along).product::<f64>()).sqrt()
}

/// Of the gradient of the interpolant of exp(a·x), in a box or in a simplex of [`BoxMesh`].
fn squared_error(corners: &[Vector], dimension: usize, layout: Layout, a: Vector) -> f64 {
    let (u, h) = (|x: Vector| dot(a, x).exp(), corners.iter().map(|c| c[0]).fold(0.0, f64::max));
    // The corners of such a simplex are a path along the axes, from the origin.
    let mut path = corners.to_vec();
    path.sort_by(|p, q| norm(*p).total_cmp(&norm(*q)));
    let is_simplex = corners.len() == dimension + 1;
    let weights = |x: Vector| -> Vec<f64> {
        let along = |c: &Vector, k: usize| 1.0 - c[k] / h + (2.0 * c[k] / h - 1.0) * x[k] / h;
        let step = |i: usize| match i {
            0 => 1.0,
            _ if i > dimension => 0.0,
            _ => dot(sub(path[i], path[i - 1]), x) / (h * h),
        };
        match is_simplex {
            true => (0..=dimension).map(|i| step(i) - step(i + 1)).collect(),
            false => path.iter().map(|c| (0..dimension).map(|k| along(c, k)).product()).collect(),
        }
    };
    let interpolant = |x: Vector| -> f64 {
        let nodes: Vec<_> = weights(x).into_iter().zip(path.iter().copied()).collect();
        let pair = |(v, p): (f64, Vector), (w, q): (f64, Vector)| {
            2.0 * v * w * u(meshloom::vector::mean([p, q]))
        };
        let linear: f64 = nodes.iter().map(|&(w, p)| w * u(p)).sum();
        let pairs = nodes.iter().flat_map(|&p| nodes.iter().map(move |&q| pair(p, q)));
        if layout == Layout::p2() { pairs.sum::<f64>() - linear } else { linear }
    };
    let integral = |n: usize| -> f64 {
        let points = (0..n.pow(dimension as u32)).map(|i| [i % n, i / n % n, i / n / n]);
        let term = |at: [usize; 3]| {
            let t = at.map(|i| (i as f64 + 0.5) / n as f64);
            let (mut x, mut reach, mut weight) = ([0.0; 3], 1.0, 1.0);
            for k in 0..dimension {
                weight *= reach * h / n as f64;
                let step = if is_simplex {
                    sub(path[k + 1], path[k])
                } else {
                    [0, 1, 2].map(|i| h * f64::from(i == k))
                };
                x = [0, 1, 2].map(|i| x[i] + step[i] * t[k] * reach);
                reach *= if is_simplex { t[k] } else { 1.0 };
            }
            let at =
                |k: usize, by: f64| interpolant([0, 1, 2].map(|i| x[i] + by * f64::from(i == k)));
            let slope = |k: usize| (at(k, h) - at(k, -h)) / (2.0 * h) - a[k] * u(x);
            weight * (0..dimension).map(|k| slope(k).powi(2)).sum::<f64>()
        };
        points.map(term).sum()
    };
    (4.0 * integral(16) - integral(8)) / 3.0
}

fn effectivity_tends_to_one<T: Topology>() {
    for layout in layouts::<T>() {
        let solid = if layout == Layout::p2() { [3, 7] } else { [4, 16] };
        let sizes = [[8, 64], [4, 24], solid][T::DIMENSION - 1];
        let [coarse, fine] = sizes.map(|n| (effectivity::<T>(layout, n) - 1.0).abs());
        assert!(fine < 0.6 * coarse && fine < 0.05, "{layout:?}: off by {coarse}, then {fine}");
    }
}

/// Copies and ghosts start with wrong values, which must not be read.
pub fn estimate_in_parts<T: Topology>(comm: Comm, seed: u64) {
    let layout = layouts::<T>()[pick(seed, 8, layouts::<T>().len())];
    let wavy = |x: Vector, k: usize| (3.0 * dot(SLOPES[k], x)).sin();
    let whole = interpolate(shaken(non_manifold::<T>()), layout.vector(2), &wavy);
    compare_in_parts(comm, seed, &whole, TARGET);
}

fn assert_same_in_parts<T: Topology>(whole: &Mesh<T>, options: Estimation) {
    for seed in 1..4 {
        on_ranks(seed as usize, seed, |comm| compare_in_parts(comm, seed, whole, options));
    }
}

fn compare_in_parts<T: Topology>(comm: Comm, seed: u64, whole: &Mesh<T>, options: Estimation) {
    let (expected, totals) = estimate_with(whole, options);
    for options in [options, options.with_ghosts()] {
        let mut mesh = distribute(comm, whole, 2 + pick(seed, 9, 14), seed);
        let ghosts = Ghosts::layers(1 + pick(seed, 10, 2)).through(pick(seed, 11, T::DIMENSION));
        let ghosts = (pick(seed, 12, 2) == 0).then_some(ghosts);
        ghosts.into_iter().for_each(|ghosts| mesh.add_ghosts(ghosts).unwrap());
        let field = mesh.field::<f64>("u").unwrap();
        for part in mesh.parts_mut() {
            for entity in
                all_entities(part).into_iter().filter(|&e| !part.is_owned(e)).collect::<Vec<_>>()
            {
                part.values_at_mut(field, entity).unwrap().fill(f64::NAN);
            }
        }
        assert_eq!(mesh.estimate(field, options), Ok(totals));
        assert_eq!(mesh.ghost_layers(), ghosts);
        mesh.synchronize(field).unwrap();
        assert_intact(&mesh, &snapshot(&expected));
    }
}

fn partitions_do_not_matter<T: Topology>() {
    for_seeds(4, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| estimate_in_parts::<T>(comm, seed));
    });
}

fn recovery<T: Topology>() {
    polynomials_are_exact::<T>();
    partitions_do_not_matter::<T>();
}
on_families!(recovery: lines = Simplex<U1>, triangles = Simplex<U2>, tetrahedra = Simplex<U3>, mixed_3d = Mixed<U3>);

/// The centres of equal boxes sample a linear gradient exactly, but a corner has only one of them.
#[test]
fn the_patch_of_a_corner_grows() {
    let grid = BoxMesh::new(&[3, 4]).build::<Full<Mixed<U2>>>().unwrap();
    let result = estimate_whole(interpolate(grid, Layout::vertices().vector(2), &polynomial(1.0)));
    assert_gradient(&result, &its_gradient(1.0), 1e-12);

    // No patch of a plate one cell thick can tell how the gradient changes across it.
    let plate = BoxMesh::new(&[5, 4, 1]).build::<Full<Mixed<U3>>>().unwrap();
    let result = estimate_whole(interpolate(plate, Layout::vertices(), &|x, _| x[0] * x[1] + x[2]));
    assert_gradient(&result, &|x, _| [x[1], x[0], 1.0], 1e-12);
}

#[test]
fn scale_stretch_and_distance_do_not_matter() {
    for (size, flatten, far) in
        [(1e-15, 1.0, 0.0), (1e15, 1.0, 0.0), (1.0, 1e-6, 0.0), (1.0, 1.0, 1e6)]
    {
        let there = |x: Vector| [size * (x[0] + far), size * (x[0] + flatten * x[1]), 0.0];
        let back =
            |x: Vector| [x[0] / size - far, (x[1] / size - (x[0] / size - far)) / flatten, 0.0];
        let mesh = moved(shaken(sample::<Full<Simplex<U2>>>()), |x, _| there(x));
        let result =
            estimate_whole(interpolate(mesh, Layout::p2(), &|x, k| polynomial(1.0)(back(x), k)));
        let exact = |x: Vector, k: usize| {
            let [a, b, _] = its_gradient(1.0)(back(x), k);
            [(a - b / flatten) / size, b / flatten / size, 0.0]
        };
        let rounding = 1e-12 * (1.0 + far) / flatten;
        assert_gradient(&result, &exact, rounding / (size * flatten));
    }
}

#[test]
fn gradients_on_a_surface_are_tangent() {
    let flat = BoxMesh::new(&[4, 4]).build::<Reduced<Simplex<U2>, Space<U3, f64>>>().unwrap();
    let slope = moved(flat, |[x, y, _], _| [0.6 * x, y, 0.8 * x]);
    let result = estimate_whole(interpolate(slope, Layout::p2(), &|x, _| x[0] * x[1]));
    assert_gradient(&result, &|x, _| [0.36 * x[1], x[0], 0.48 * x[1]], 1e-12);
}

/// A cell that shrinks by r becomes r^-d cells, and its error falls by r^p.
#[test]
fn sizes_spread_the_target_evenly() {
    for (layout, degree) in [(Layout::vertices(), 1), (Layout::p2(), 2)] {
        let grid = shaken(sample::<Full<Simplex<U2>>>());
        let (mesh, estimated) =
            estimate_whole(interpolate(grid, layout, &|x, _| (3.0 * x[0] + 2.0 * x[1]).exp()));
        let predicted = mesh.cells().map(|cell| {
            let longest = mesh.adjacent(cell, 1).map(|edge| mesh.measure(edge)).fold(0.0, f64::max);
            let [error, size] =
                [estimated.error, estimated.size].map(|f| mesh.values_at(f, cell).unwrap()[0]);
            let square = (error * (size / longest).powi(degree)).powi(2);
            (square, square * (size / longest).powi(2))
        });
        let (squares, each): (Vec<_>, Vec<_>) = predicted.unzip();
        assert!((squares.iter().sum::<f64>().sqrt() / estimated.norm - 0.05).abs() < 1e-12);
        assert!(each.iter().all(|other| (other / each[0] - 1.0).abs() < 1e-10));
    }
    let (mesh, constant) =
        estimate_whole(interpolate(sample::<Full<Simplex<U2>>>(), Layout::p2(), &|_, _| 0.3));
    assert_eq!(constant.relative_error(), 0.0);
    assert_eq!(mesh.values(constant.size, 2).unwrap(), [2f64.sqrt(); 32]);
}

#[test]
fn periodic_ghosts_are_kept_and_not_used() {
    let ring = BoxMesh::new(&[3, 2]).periodic(&[0]).build::<Reduced<Simplex<U2>>>().unwrap();
    let whole = interpolate(ring, Layout::p2(), &|x, _| (x[0] + x[1]).powi(4));
    let (expected, totals) = estimate_whole(whole.clone());
    for options in [TARGET, TARGET.with_ghosts()] {
        let mut mesh = distribute(&Serial, &whole, 3, 4);
        mesh.add_ghosts(Ghosts::layers(2).periodic()).unwrap();
        assert_eq!(mesh.estimate(whole.field::<f64>("u").unwrap(), options), Ok(totals));
        assert_eq!(mesh.ghost_layers(), Some(Ghosts::layers(2).periodic()));
        assert_intact(&mesh, &snapshot(&expected));
    }
}

#[test]
fn a_reduction_is_a_target_relative_to_the_present_error() {
    let wavy = |x: Vector, _| (4.0 * x[0] + x[1]).sin();
    let (whole, first) =
        estimate_whole(interpolate(sample::<Full<Simplex<U2>>>(), Layout::vertices(), &wavy));
    let mut mesh = distribute(&Serial, &whole, 1, 0);
    let reduction = Estimation::reduction(0.05 / first.relative_error());
    let size = mesh.estimate(whole.field::<f64>("u").unwrap(), reduction).unwrap().size;
    let mut pairs =
        mesh.parts()[0].values(size, 2).unwrap().iter().zip(whole.values(size, 2).unwrap());
    assert!(pairs.all(|(a, b)| (a / b - 1.0).abs() < 1e-12));
}

#[test]
fn bad_requests_change_nothing() {
    type T = Full<Mixed<U3>>;
    let hole = |x: Vector, _| if x == [1.0; 3] { f64::NAN } else { x[0] };
    let mut whole = interpolate(sample::<T>(), Layout::vertices(), &hole);
    let cells = whole.add_field::<f64>("cells", Layout::cells()).unwrap();
    whole.add_field::<f64>("edges", Layout::p2()).unwrap();
    let good = whole.add_field::<f32>("good", Layout::vertices()).unwrap();
    let flat = moved(whole.clone(), |x, _| [x[0], x[1], x[2].min(0.5)]);
    on_ranks(3, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 2, 1);
        for options in [TARGET, TARGET.with_ghosts()] {
            assert_refused(
                mesh.estimate(whole.field::<f64>("u").unwrap(), options),
                "not finite in cell",
            );
            assert_refused(distribute(comm, &flat, 2, 1).estimate(good, options), "is flat");
        }
        assert_refused(mesh.estimate(cells, TARGET), "must lie on vertices");
        assert_refused(mesh.estimate(good, Estimation::target(comm.rank() as f64)), "positive");
        assert_refused(
            mesh.estimate(good, Estimation::target(1.0 + comm.rank() as f64)),
            "disagree",
        );
        assert_refused(mesh.estimate(good, TARGET.named("a", "b", "good")), "overwrite");
        assert_refused(mesh.estimate(good, TARGET.named("a", "b", "edges")), "another layout");
        assert_refused(mesh.estimate(good, TARGET.named("a", "b", "b")), "three names");
        assert_intact(&mesh, &snapshot(&whole));
        assert_eq!(mesh.estimate(good, TARGET), mesh.estimate(good, TARGET.with_ghosts()));
    });
}
