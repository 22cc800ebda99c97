//! Recovery on prisms, pyramids and curved cells, and of quadratic fields on all shapes.

use meshloom::basis::Rule;
use meshloom::vector::{add, mean, scale};

use super::*;

type Solid = Full<Mixed<U3>>;

/// The unit cube in boxes, each cut into two prisms or six pyramids.
fn grid_of(shape: Shape, intervals: usize) -> Mesh<Solid> {
    let grid: Mesh<Solid> = BoxMesh::new(&[intervals; 3]).build().unwrap();
    let mut points: Vec<_> = grid.vertices().map(|vertex| grid.position(vertex)).collect();
    let mut corners = Vec::new();
    for cell in grid.cells() {
        let own: Vec<_> = grid.cell_vertices(cell).map(Vertex::index).collect();
        match shape {
            Shape::Prism => corners.extend([0, 1, 2, 4, 5, 6, 0, 2, 3, 4, 6, 7].map(|k| own[k])),
            _ => {
                for face in Shape::Hexahedron.sides() {
                    corners.extend(face.iter().rev().map(|&k| own[usize::from(k)]));
                    corners.push(points.len());
                }
                points.push(grid.center(cell));
            }
        }
    }
    let mut builder = Builder::new(points);
    builder.elements(shape, corners, None);
    builder.build().unwrap()
}

fn with_function<T: Topology>(
    mut mesh: Mesh<T>,
    basis: Basis,
    u: impl Fn(Vector) -> f64,
) -> Mesh<T> {
    let field = mesh.add_function::<f64>("u", basis, 1).unwrap();
    mesh.interpolate(field, |x, values| values[0] = u(x)).unwrap();
    mesh
}

/// The estimate over the true error of interpolating exp(a·x).
fn effectivity_on<T: Topology>(mesh: Mesh<T>, basis: Basis) -> f64 {
    let a = [1.5, -1.0, if T::DIMENSION == 3 { 0.7 } else { 0.0 }];
    let (mesh, estimated) = estimate_whole(with_function(mesh, basis, |x| dot(a, x).exp()));
    let mut u = mesh.evaluator(mesh.field::<f64>("u").unwrap()).unwrap();
    let (mut maps, mut squared) = (mesh.cell_maps(), 0.0);
    let rule = Rule::new(mesh.shape(Cell::new(0)), 2 * basis.degree() + 1).unwrap();
    for cell in mesh.cells() {
        let map = maps.of(cell).unwrap();
        for (&point, weight) in rule.points().iter().zip(rule.weights()) {
            let exact = scale(a, dot(a, map.position(point)).exp());
            let miss = sub(u.gradient(cell, point).unwrap()[0], exact);
            squared += weight * map.jacobian(point).measure() * dot(miss, miss);
        }
    }
    estimated.total_error / squared.sqrt()
}

#[track_caller]
fn assert_tends_to_one(effectivities: [f64; 2]) {
    let [coarse, fine] = effectivities.map(|ratio| (ratio - 1.0).abs());
    assert!(fine < 0.6 * coarse && fine < 0.05, "{effectivities:?}");
}

#[test]
fn effectivity_tends_to_one_on_every_shape() {
    effectivity_tends_to_one::<Full<Simplex<U1>>>();
    effectivity_tends_to_one::<Full<Simplex<U2>>>();
    effectivity_tends_to_one::<Full<Simplex<U3>>>();
    effectivity_tends_to_one::<Full<Mixed<U2>>>();
    effectivity_tends_to_one::<Solid>();
    for shape in [Shape::Prism, Shape::Pyramid] {
        assert_tends_to_one([3, 9].map(|n| effectivity_on(grid_of(shape, n), Basis::lagrange(1))));
    }
}

#[test]
fn prisms_recover_the_gradient_of_a_quadratic_inside() {
    let u = |[x, y, _]: Vector| x * x + x * y + y * y / 2.0;
    let (mesh, estimated) =
        estimate_whole(with_function(grid_of(Shape::Prism, 4), Basis::lagrange(1), u));
    for vertex in mesh.vertices().filter(|&v| mesh.classification(v).dimension == 3) {
        let ([x, y, _], found) =
            (mesh.position(vertex), mesh.values_at(estimated.gradient, vertex));
        let miss = sub(found.unwrap().try_into().unwrap(), [2.0 * x + y, x + y, 0.0]);
        assert!(norm(miss) < 1e-12, "{miss:?}");
    }
}

/// Six pyramids around an apex off the middle. Their centroids lie in opposite pairs along the
/// axes, so least squares has a closed form.
#[test]
fn pyramids_are_sampled_at_their_centroids() {
    let (mut mesh, apex, at) = (grid_of(Shape::Pyramid, 1), Vertex::new(8), [0.6, 0.45, 0.7]);
    mesh.set_position(apex, at).unwrap();
    let (mesh, estimated) = estimate_whole(with_function(mesh, Basis::lagrange(1), |x| dot(x, x)));
    let mut u = mesh.evaluator(mesh.field::<f64>("u").unwrap()).unwrap();
    let centre = add([0.375; 3], scale(at, 0.25));
    let terms = mesh.cells().map(|cell| {
        let arm = scale(sub(mean(mesh.positions(cell)[..4].iter().copied()), [0.5; 3]), 0.75);
        let share = 1.0 / 6.0 + 0.5 * dot(arm, sub(at, centre)) / dot(arm, arm);
        scale(u.gradient(cell, Shape::Pyramid.reference_centroid()).unwrap()[0], share)
    });
    let found = mesh.values_at(estimated.gradient, apex).unwrap().try_into().unwrap();
    assert!(norm(sub(terms.fold([0.0; 3], add), found)) < 1e-12);
}

#[test]
fn quadratic_fields_are_recovered_on_every_shape() {
    for (mesh, layout) in [(sample::<Solid>(), Layout::p2()), (sample(), Layout::q2())] {
        let result = estimate_whole(interpolate(mesh, layout.vector(2), &polynomial(1.5)));
        assert_gradient(&result, &its_gradient(1.5), 1e-10);
        assert!(result.1.relative_error() < 1e-12 && result.1.norm > 1.0);
    }
    let squares = |n| BoxMesh::new(&[n, n]).build::<Full<Mixed<U2>>>().unwrap();
    for basis in [Basis::lagrange(2), Basis::serendipity(2)] {
        assert_tends_to_one([3, 16].map(|n| effectivity_on(squares(n), basis)));
    }
}

/// Part of a ring, with all its edges curved.
fn curved_ring(intervals: usize) -> Mesh<Full<Mixed<U2>>> {
    let bend = |[u, v, _]: Vector| [(1.0 + u) * v.cos(), (1.0 + u) * v.sin(), 0.0];
    let square: Mesh<Full<Mixed<U2>>> = BoxMesh::new(&[intervals; 2]).build().unwrap();
    let mut ring = moved(square.clone(), |x, _| bend(x));
    ring.curve(Basis::lagrange(2), |_, entity, _| bend(square.center(entity))).unwrap();
    ring
}

#[test]
fn curved_cells_are_followed() {
    let ring = with_function(curved_ring(2), Basis::lagrange(2), |x| 3.0 * x[0] + 4.0 * x[1]);
    let result = estimate_whole(ring);
    assert_gradient(&result, &|_, _| [3.0, 4.0, 0.0], 1e-12);
    // The ring's area is 1.5, and that of its straight cells 1.44.
    assert!((result.1.norm / (5.0 * 1.5f64.sqrt()) - 1.0).abs() < 1e-4);
    assert_tends_to_one([8, 32].map(|n| effectivity_on(curved_ring(n), Basis::lagrange(2))));

    let whole = with_function(curved_ring(4), Basis::lagrange(2), |x| (x[0] * x[1]).sin());
    assert_same_in_parts(&whole, TARGET);
}

#[test]
fn other_bases_are_refused() {
    for basis in [Basis::lagrange(3), Basis::lagrange(1).discontinuous()] {
        let whole = with_function(sample::<Full<Simplex<U2>>>(), basis, |x| x[0]);
        let mut mesh = distribute(&Serial, &whole, 2, 0);
        assert_refused(mesh.estimate(whole.field::<f64>("u").unwrap(), TARGET), "quadratic");
    }
}
