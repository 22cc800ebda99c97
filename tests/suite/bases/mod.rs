//! Fields with a basis, and curved cells.

mod curved;
pub mod journeys;
mod refusals;
mod version2;

use meshloom::basis::Rule;
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, dot, norm, scale, sub};

use crate::fixtures::{mix, pick, sample, sample_arrays};

/// The sum of three powers of random linear functions, which has every monomial up to `degree`.
#[derive(Clone, Copy)]
struct Polynomial {
    degree: i32,
    seed: u64,
}

impl Polynomial {
    fn of(basis: Basis, seed: u64) -> Self {
        Self { degree: basis.degree() as i32, seed }
    }

    fn at(self, point: Vector) -> (f64, Vector) {
        let number = |index| pick(self.seed, index, 2001) as f64 / 2000.0 - 0.5;
        (0..3).fold((0.0, [0.0; 3]), |(value, gradient), term| {
            let slope = [0, 1, 2].map(|axis| number(4 * term + axis));
            let base = dot(slope, point) + number(4 * term + 3) + 1.0;
            let derivative = f64::from(self.degree) * base.powi((self.degree - 1).max(0));
            (value + base.powi(self.degree), add(gradient, scale(slope, derivative)))
        })
    }
}

/// `field` is `polynomial` and its negative, in value and gradient, inside each cell.
#[track_caller]
fn assert_is<T: Topology>(mesh: &Mesh<T>, field: Field<f64>, polynomial: Polynomial) {
    let (mut maps, mut function) = (mesh.cell_maps(), mesh.evaluator(field).unwrap());
    for cell in mesh.cells() {
        // A point that no symmetry of the cell leaves in place.
        let point = add(scale(mesh.shape(cell).reference_centroid(), 0.7), [0.11, 0.04, 0.02]);
        let (value, mut gradient) = polynomial.at(maps.of(cell).unwrap().position(point));
        gradient[T::DIMENSION..].fill(0.0);
        let found = function.value(cell, point).unwrap();
        let miss = (found[0] - value).abs().max((found[1] + value).abs());
        assert!(miss < 1e-11, "{:?} misses by {miss} in {}", mesh.basis(field), mesh.key(cell));
        assert!(norm(sub(function.gradient(cell, point).unwrap()[0], gradient)) < 1e-9);
    }
}

/// The sample box in shapes that take any degree, with shuffled ids.
fn without_pyramids<T: Topology>() -> Mesh<T> {
    let mut mesh = sample::<T>();
    for pyramid in mesh.of_shape(Shape::Pyramid).collect::<Vec<_>>() {
        mesh.remove_with_closure(pyramid).unwrap();
    }
    mesh.compact().unwrap();
    mesh
}

fn polynomials_are_held_exactly<T: Topology>() {
    let lagrange = (0..=4).map(Basis::lagrange);
    for basis in lagrange.chain([Basis::serendipity(2)]).flat_map(|it| [it, it.discontinuous()]) {
        let mut mesh = if basis.degree() > 2 { without_pyramids::<T>() } else { sample() };
        let (field, polynomial) =
            (mesh.add_function("u", basis, 2).unwrap(), Polynomial::of(basis, 3));
        let values = |point, values: &mut [f64]| {
            values.copy_from_slice(&[1.0, -1.0].map(|sign| sign * polynomial.at(point).0))
        };
        mesh.interpolate(field, values).unwrap();
        assert_eq!(mesh.basis(field), Ok(Some(basis)));
        assert_is(&mesh, field, polynomial);
    }
}

on_families!(polynomials_are_held_exactly: lines = Simplex<U1>, surfaces = Mixed<U2>, solids = Mixed<U3>);

/// With any values at all, the two cells of a side and the side itself agree there.
fn random_values_are_continuous<T: Topology>() {
    for basis in [Basis::lagrange(2), Basis::serendipity(2), Basis::lagrange(4)] {
        let mut mesh = if basis.degree() > 2 { without_pyramids::<T>() } else { sample() };
        let (field, mut count) = (mesh.add_function::<f32>("u", basis, 1).unwrap(), 0..);
        mesh.interpolate(field, |_, value| value[0] = (mix(1, count.next().unwrap()) % 100) as f32)
            .unwrap();
        let (mut maps, mut function) = (mesh.cell_maps(), mesh.evaluator(field).unwrap());
        for side in mesh.sides() {
            let position = maps.of(side.entity).unwrap().position([0.17, 0.29, 0.0]);
            let expected = function.value(side.entity, [0.17, 0.29, 0.0]).unwrap()[0];
            for cell in [Some(side.cell), side.across].into_iter().flatten() {
                let point = maps.of(cell).unwrap().inverse(position).unwrap();
                assert!(mesh.shape(cell).reference_depth(point).abs() < 1e-12);
                assert!(
                    (function.value(cell, point).unwrap()[0] - expected).abs() < 1e-9,
                    "{basis}"
                );
            }
        }
    }
}

on_families!(random_values_are_continuous: surfaces = Mixed<U2>, solids = Mixed<U3>);

#[test]
fn the_named_layouts_imply_their_bases() {
    let mut mesh: Mesh<Full<Mixed<U3>>> = sample_arrays::<Full<Mixed<U3>>>().build().unwrap();
    for (layout, basis) in [
        (Layout::cells(), Basis::lagrange(0)),
        (Layout::vertices(), Basis::lagrange(1)),
        (Layout::p2(), Basis::serendipity(2)),
        (Layout::q2(), Basis::lagrange(2)),
    ] {
        let (field, polynomial) = (
            mesh.add_field(&basis.to_string(), layout.vector(2)).unwrap(),
            Polynomial::of(basis, 5),
        );
        mesh.fill(field, |mesh, entity, values| {
            values.copy_from_slice(
                &[1.0, -1.0].map(|sign| sign * polynomial.at(mesh.center(entity)).0),
            )
        })
        .unwrap();
        assert_eq!((mesh.basis(field), mesh.is_label(field)), (Ok(Some(basis)), Ok(false)));
        assert_is(&mesh, field, polynomial);
    }
    let mut triangles = sample::<Full<Simplex<U2>>>();
    let quadratic = triangles.add_function::<f64>("u", Basis::lagrange(2), 3).unwrap();
    assert_eq!(triangles.layout(quadratic), Ok(Layout::p2().vector(3)));
    let label = triangles.add_dense_tag("material", 2, 1.0).unwrap();
    assert_eq!((triangles.basis(label), triangles.is_label(label)), (Ok(None), Ok(true)));
}

/// The measure of all cells by their maps, without [`Inspect`].
fn integral_of_one<T: Topology>(mesh: &Mesh<T>) -> f64 {
    let mut maps = mesh.cell_maps();
    let measure = |cell| {
        let (map, rule) = (maps.of(cell).unwrap(), Rule::new(mesh.shape(cell), 6).unwrap());
        rule.points()
            .iter()
            .zip(rule.weights())
            .map(|(&at, w)| w * map.jacobian(at).measure())
            .sum::<f64>()
    };
    mesh.cells().map(measure).sum()
}

/// A shear by quadratic amounts, which keeps every measure, and commutes with a step along x.
fn shear<T: Topology>([x, y, z]: Vector) -> Vector {
    [x + 0.3 * y * y - 0.2 * y * z, if T::DIMENSION == 3 { y + 0.2 * z * z } else { y }, z]
}

/// Takes the vertices and nodes of `mesh` through [`shear`].
fn sheared<T: Topology>(mut mesh: Mesh<T>, basis: Basis) -> Mesh<T> {
    let straight = mesh.clone();
    straight
        .vertices()
        .for_each(|v| mesh.set_position(v, shear::<T>(straight.position(v))).unwrap());
    let (mut maps, mut last) = (straight.cell_maps(), None);
    mesh.curve(basis, |mesh, entity, _| {
        // The nodes of an entity are offered in the order of its shape functions.
        let functions = meshloom::basis::ShapeFunctions::new(basis, mesh.shape(entity)).unwrap();
        let rank =
            last.filter(|last: &(Entity, usize)| last.0 == entity).map_or(0, |last| last.1 + 1);
        let mut inside = functions
            .nodes()
            .iter()
            .filter(|node| node.dimension == mesh.shape(entity).dimension());
        last = Some((entity, rank));
        shear::<T>(maps.of(entity).unwrap().position(inside.nth(rank).unwrap().point))
    })
    .unwrap();
    mesh
}
