//! Bases, rules and maps on the reference cells, against exact values.

use meshloom_core::Shape::{self, *};
use meshloom_core::basis::{Basis, Blend, CellMap, FoldTest, Rule, ShapeFunctions};
use meshloom_core::vector::{Vector, add, dot, norm, scale, sub};
use meshloom_core::{ErrorKind, Flaw};

const CELLS: [Shape; 7] = [Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism, Pyramid];

fn all_functions() -> impl Iterator<Item = ShapeFunctions> {
    let bases = (0..=5).map(Basis::lagrange).chain((2..=4).map(Basis::serendipity));
    bases.flat_map(|basis| CELLS.map(|shape| ShapeFunctions::new(basis, shape).ok())).flatten()
}

/// The powers of x, y and z in the monomials that `degree` stands for on `shape`.
fn powers(shape: Shape, degree: usize) -> impl Iterator<Item = [i32; 3]> {
    let degree = degree as i32;
    let along = move |axis| 0..=if axis < shape.dimension() { degree } else { 0 };
    let all =
        along(0).flat_map(move |i| along(1).flat_map(move |j| along(2).map(move |k| [i, j, k])));
    all.filter(move |&[i, j, k]| match shape {
        Quadrilateral | Hexahedron => true,
        Prism => i + j <= degree,
        _ => i + j + k <= degree,
    })
}

fn monomial(powers: [i32; 3], point: Vector) -> f64 {
    (0..3).map(|axis| point[axis].powi(powers[axis])).product()
}

fn slope(powers: [i32; 3], point: Vector) -> Vector {
    [0, 1, 2].map(|axis| {
        let mut lower = powers;
        lower[axis] = (lower[axis] - 1).max(0);
        f64::from(powers[axis]) * monomial(lower, point)
    })
}

fn integrate(rule: &Rule, function: impl Fn(Vector) -> f64) -> f64 {
    rule.points().iter().zip(rule.weights()).map(|(&point, weight)| weight * function(point)).sum()
}

fn exact_integral(shape: Shape, [i, j, k]: [i32; 3]) -> f64 {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    let line = |n: i32| 1.0 / f64::from(n + 1);
    let choose = |n, m| factorial(n) / factorial(m) / factorial(n - m);
    let beta = |a, b| factorial(a) * factorial(b) / factorial(a + b + 1);
    match shape {
        Triangle | Prism => factorial(i) * factorial(j) / factorial(i + j + 2) * line(k),
        Tetrahedron => factorial(i) * factorial(j) * factorial(k) / factorial(i + j + k + 3),
        // x = z/2 + (1 − z)·u and y alike, multiplied out.
        Pyramid => (0..=i)
            .flat_map(|a| (0..=j).map(move |b| (a, b, i + j - a - b)))
            .map(|(a, b, rest)| {
                let across = choose(i, a) * choose(j, b) * line(a) * line(b);
                across * 0.5_f64.powi(rest) * beta(rest + k, a + b + 2)
            })
            .sum(),
        _ => line(i) * line(j) * line(k),
    }
}

/// A smooth map that bends every edge.
fn bend([x, y, z]: Vector) -> Vector {
    [2.0 * x + 0.2 * y * y + 0.1 * z, y + 0.15 * x * x - 0.1 * z * z, z + 0.1 * x * y + 0.1 * x * x]
}

#[test]
fn rules_integrate_every_monomial_of_their_degree() {
    for (shape, degree) in CELLS.into_iter().flat_map(|shape| (0..=9).map(move |d| (shape, d))) {
        let rule = Rule::new(shape, degree).unwrap();
        assert!(rule.weights().iter().all(|&weight| weight > 0.0));
        assert!(rule.points().iter().all(|&point| shape.reference_depth(point) > 0.0));
        for powers in powers(shape, degree) {
            let found = integrate(&rule, |point| monomial(powers, point));
            let error = found / exact_integral(shape, powers) - 1.0;
            assert!(error.abs() < 1e-13, "{shape} {degree} {powers:?}: {error}");
        }
    }
    let highest = integrate(&Rule::new(Triangle, 60).unwrap(), |[x, y, _]| (x * y).powi(30));
    assert!((highest / exact_integral(Triangle, [30, 30, 0]) - 1.0).abs() < 1e-12);
}

#[test]
fn each_function_is_one_at_its_own_node_and_zero_at_the_others() {
    for functions in all_functions() {
        let (nodes, shape) = (functions.nodes(), functions.shape());
        let mut values = vec![0.0; nodes.len()];
        for (own, node) in nodes.iter().enumerate() {
            functions.values(node.point, &mut values);
            values[own] -= 1.0;
            assert!(values.iter().all(|v| v.abs() < 1e-13), "{} {shape}", functions.basis());

            let on_sides = shape.reference_depth(node.point) < 1e-12;
            assert_eq!(on_sides, node.dimension < shape.dimension());
            if let (1, Some(ends)) = (node.dimension, shape.entities(1).get(node.entity)) {
                let [a, b] = [0, 1].map(|end| shape.reference_points()[usize::from(ends[end])]);
                let detour = norm(sub(node.point, a)) + norm(sub(node.point, b)) - norm(sub(a, b));
                assert!(detour < 1e-14);
            }
        }
    }
}

#[test]
fn cells_have_the_numbers_of_nodes_that_files_give_them() {
    let counts =
        |basis| CELLS.map(|s| ShapeFunctions::new(basis, s).map_or(0, |f| f.nodes().len()));
    assert_eq!(counts(Basis::lagrange(2)), [3, 6, 9, 10, 27, 18, 14]);
    assert_eq!(counts(Basis::serendipity(2)), [3, 6, 8, 10, 20, 15, 13]);
    assert_eq!(counts(Basis::lagrange(4)), [5, 15, 25, 35, 125, 75, 0]);
    assert_eq!(counts(Basis::serendipity(3)), [4, 0, 12, 0, 32, 0, 0]);
    for functions in all_functions() {
        let (basis, shape) = (functions.basis().discontinuous(), functions.shape());
        assert_eq!(basis.nodes_by_dimension(shape)[shape.dimension()], functions.nodes().len());
    }
}

#[test]
fn values_and_gradients_reproduce_every_monomial_of_the_space() {
    for functions in all_functions() {
        let (basis, shape, nodes) = (functions.basis(), functions.shape(), functions.nodes());
        let rule = Rule::new(shape, 3).unwrap();
        let points = [rule.points(), shape.reference_points()].concat();
        let table = functions.tabulate_at(&points);
        // Serendipity is of higher degree in one direction at most.
        let held = |powers: &[i32; 3]| {
            let total = powers.iter().sum::<i32>() as usize;
            let along_one = shape != Prism && powers.iter().filter(|&&p| p > 1).count() < 2;
            !basis.is_serendipity() || along_one || total <= 2
        };
        for powers in powers(shape, basis.degree()).filter(held) {
            let nodal: Vec<_> = nodes.iter().map(|node| monomial(powers, node.point)).collect();
            for (index, &point) in points.iter().enumerate() {
                let value: f64 = table.values(index).iter().zip(&nodal).map(|(a, b)| a * b).sum();
                let terms = table.gradients(index).iter().zip(&nodal).map(|(&g, &v)| scale(g, v));
                let miss = norm(sub(terms.fold([0.0; 3], add), slope(powers, point)));
                assert!(
                    (value - monomial(powers, point)).abs() < 1e-13,
                    "{basis} {shape} {powers:?}"
                );
                assert!(miss < 1e-12, "{basis} {shape} {powers:?} at {point:?}");
            }
        }
    }
}

#[test]
fn the_rational_functions_of_a_pyramid_have_their_known_integrals_and_slopes() {
    let linear = ShapeFunctions::new(Basis::lagrange(1), Pyramid).unwrap();
    let value = |functions: &ShapeFunctions, node: usize, point| {
        let mut values = [0.0; 14];
        functions.values(point, &mut values);
        values[node]
    };
    // A corner's function is (1 − z)·u·v on the cube that the pyramid is narrowed from.
    let rule = Rule::new(Pyramid, 2).unwrap();
    let mass = |a, b| integrate(&rule, |point| value(&linear, a, point) * value(&linear, b, point));
    for (found, exact) in [(mass(0, 0), 45.0), (mass(0, 2), 180.0), (mass(0, 4), 80.0)] {
        assert!((found * exact - 1.0).abs() < 1e-14);
    }
    for functions in all_functions().filter(|functions| functions.shape() == Pyramid) {
        let (point, step, mut gradients) = ([0.3, 0.6, 0.4], [3e-6, -2e-6, 1e-6], [[0.0; 3]; 14]);
        functions.gradients(point, &mut gradients);
        for (node, &gradient) in gradients.iter().enumerate() {
            let rise = value(&functions, node, add(point, step))
                - value(&functions, node, sub(point, step));
            assert!((rise / 2.0 - dot(gradient, step)).abs() < 1e-14);
        }
    }
}

#[test]
fn curved_cells_obey_the_divergence_theorem_and_their_maps_invert() {
    for shape in CELLS {
        let functions = ShapeFunctions::new(Basis::lagrange(2), shape).unwrap();
        let flat =
            |point: Vector| [0, 1, 2].map(|d| if d < shape.dimension() { point[d] } else { 0.0 });
        let nodes: Vec<_> = functions.nodes().iter().map(|node| flat(bend(node.point))).collect();
        let map = CellMap::new(&functions, &nodes).unwrap();
        let volume =
            integrate(&Rule::new(shape, 6).unwrap(), |point| map.jacobian(point).measure());
        let flux = |side| {
            let outflow = |point| dot(map.position(point), map.jacobian(point).side_normal(side));
            integrate(&Rule::on_side(shape, side, 8).unwrap(), outflow)
        };
        let outflow: f64 = (0..shape.sides().len()).map(flux).sum();
        assert!((outflow / shape.dimension() as f64 - volume).abs() < 1e-14, "{shape}");

        // Far from the origin, and out of the plane if the cell is no solid.
        let nodes: Vec<_> =
            functions.nodes().iter().map(|n| add(bend(n.point), [1e3; 3])).collect();
        let map = CellMap::new(&functions, &nodes).unwrap();
        for &point in Rule::new(shape, 3).unwrap().points().iter().chain(shape.reference_points()) {
            let found = map.inverse(add(bend(point), [1e3; 3])).unwrap();
            assert!(norm(sub(found, point)) < 1e-10, "{shape} {point:?} {found:?}");
        }
    }
}

#[test]
fn blending_finds_the_inside_of_a_quadratic_map_from_its_boundary() {
    for functions in all_functions().filter(|functions| functions.basis().degree() > 1) {
        let (shape, nodes) = (functions.shape(), functions.nodes());
        let inside = |dimension| dimension == shape.dimension();
        let known =
            nodes.iter().map(|n| if inside(n.dimension) { [9.0; 3] } else { bend(n.point) });
        let mut found: Vec<_> = known.collect();
        Blend::new(&functions).apply(&mut found);
        // A line has only its ends to go by.
        let straight = |point: Vector| scale(bend([1.0, 0.0, 0.0]), point[0]);
        for (node, found) in nodes.iter().zip(found) {
            let exact = if shape == Line { straight(node.point) } else { bend(node.point) };
            assert!(norm(sub(found, exact)) < 1e-12, "{} {shape}", functions.basis());
        }
    }
}

#[test]
fn folds_are_found_also_between_the_samples() {
    // x(t) with the derivative (t − 0.41)² + lowest, which no sample of the lattice meets.
    for shape in [Line, Triangle, Quadrilateral, Tetrahedron, Hexahedron, Prism] {
        let functions = ShapeFunctions::new(Basis::lagrange(3), shape).unwrap();
        let test = FoldTest::new(&functions);
        for (lowest, mirror) in [(1e-4, 1.0), (-1e-4, 1.0), (1e-4, -1.0), (-1e-4, -1.0)] {
            let pinch =
                |[x, y, z]: Vector| [mirror * ((x - 0.41).powi(3) / 3.0 + lowest * x), y, z];
            let nodes: Vec<_> = functions.nodes().iter().map(|node| pinch(node.point)).collect();
            assert_eq!(
                test.folds(&CellMap::new(&functions, &nodes).unwrap()),
                lowest < 0.0,
                "{shape}"
            );
        }
    }
}

#[test]
fn regular_cells_have_quality_one_and_broken_ones_zero() {
    let (height, apex) = (0.75_f64.sqrt(), (2.0_f64 / 3.0).sqrt());
    for shape in CELLS {
        let regular = |&[x, y, z]: &Vector| match shape {
            Triangle | Prism => [x + y / 2.0, height * y, z],
            Tetrahedron => [x + (y + z) / 2.0, height * (y + z / 3.0), apex * z],
            Pyramid => [x, y, z / 2.0_f64.sqrt()],
            _ => [x, y, z],
        };
        let corners: Vec<_> = shape.reference_points().iter().map(regular).collect();
        let changed =
            |change: fn(Vector) -> Vector| corners.iter().copied().map(change).collect::<Vec<_>>();
        assert!((shape.quality(&changed(|p| add(scale(p, 1e-3), [1.0; 3]))) - 1.0).abs() < 1e-12);
        assert_eq!(shape.flaw(&changed(|[x, y, z]| [1e-9 * x, y, z]), f64::EPSILON), None);

        let (flat, mirrored) =
            (changed(|[_, y, z]| [0.1 * y, y, z]), changed(|[x, y, z]| [-x, y, z]));
        assert_eq!(shape.flaw(&flat, f64::EPSILON), Some(Flaw::Flat), "{shape}");
        assert!(shape.quality(&flat) < 1e-9);
        assert!((shape.signed_measure(&mirrored) + shape.measure(&corners)).abs() < 1e-15);
        let inverted = (shape.dimension() == 3).then_some(Flaw::Inverted);
        assert_eq!(shape.flaw(&mirrored, f64::EPSILON), inverted);
        assert_eq!(shape.quality(&mirrored) == 0.0, inverted.is_some());
    }
    assert!((Triangle.quality(Triangle.reference_points()) - height).abs() < 1e-15);
    let rectangle = [[0.0; 3], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    assert!((Quadrilateral.quality(&rectangle) - 0.8).abs() < 1e-15);
    for third in [[0.3, 0.3, 0.0], [-1.0, 0.5, 0.0]] {
        let corners = [rectangle[0], rectangle[1], third, rectangle[3]];
        assert_eq!(Quadrilateral.flaw(&corners, f64::EPSILON), Some(Flaw::Inverted));
    }
}

#[test]
fn what_is_not_supported_is_refused_and_names_come_back() {
    let refused = ShapeFunctions::new(Basis::lagrange(3), Pyramid).unwrap_err();
    assert_eq!(refused.kind(), ErrorKind::Unsupported);
    assert!(refused.to_string().contains("p3 is not supported on a pyramid"));
    assert!(ShapeFunctions::new(Basis::lagrange(usize::MAX), Line).is_err());
    assert!(Rule::new(Line, usize::MAX).is_err() && Rule::on_side(Triangle, 3, 1).is_err());
    for basis in all_functions().flat_map(|f| [f.basis(), f.basis().discontinuous()]) {
        assert_eq!(basis.to_string().parse(), Ok(basis));
    }
    assert!(
        ["", "p", "2", "p11", "p-1", "x2", "p²"].iter().all(|name| name.parse::<Basis>().is_err())
    );
}
