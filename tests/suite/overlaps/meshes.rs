//! Pairs of unrelated meshes, and fields on them.

use meshloom::prelude::*;
use meshloom::transfer::Element;
use meshloom::vector::{Vector, mean};

use crate::fixtures::{Comm, Parts, mix};

pub type Any<D> = Full<Mixed<D>>;

/// A number from -1 to 1.
pub fn noise(seed: u64, value: u64) -> f64 {
    (mix(seed, value) >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    let error = (actual - expected).abs();
    assert!(
        error <= tolerance * expected.abs(),
        "{actual:e} is not {expected:e}: off by {error:e}"
    );
}

/// A mesh as arrays, to be bent before it is built.
#[derive(Clone)]
pub struct Arrays {
    pub points: Vec<Vector>,
    pub cells: Vec<(Shape, Vec<usize>)>,
}

impl Arrays {
    pub fn of<T: Topology>(mesh: &Mesh<T>) -> Self {
        let cell = |cell| (mesh.shape(cell), mesh.cell_vertices(cell).map(Vertex::index).collect());
        let points = mesh.vertices().map(|vertex| mesh.position(vertex)).collect();
        Self { points, cells: mesh.cells().map(cell).collect() }
    }

    /// The unit box with `count` intervals a side.
    pub fn cubes<T: Topology>(count: usize) -> Self {
        Self::of(&BoxMesh::new(&[count; 3][..T::DIMENSION]).build::<T>().unwrap())
    }

    pub fn simplices<T: Topology>(count: usize) -> Self {
        Self::of(&BoxMesh::new(&[count; 3][..T::DIMENSION]).simplices().build::<T>().unwrap())
    }

    /// The unit box, of simplices, of cubes or of all shapes, with its vertices shaken.
    pub fn random<T: Topology>(seed: u64) -> Self {
        let count = [9, 4, 2][T::DIMENSION - 1] + (mix(seed, 1) % 2) as usize;
        match mix(seed, 2) % 4 {
            0 => Self::cubes::<T>(count.min([10, 5, 2][T::DIMENSION - 1])),
            1 => Self::of(&crate::fixtures::sample::<T>()),
            _ => Self::simplices::<T>(count),
        }
        .shaken(seed, [0.02, 0.03, 0.03][T::DIMENSION - 1])
    }

    /// Moves each coordinate that is not on the boundary of the unit box.
    pub fn shaken(mut self, seed: u64, most: f64) -> Self {
        for (x, i) in self.points.as_flattened_mut().iter_mut().zip(0..) {
            if 0.0 < *x && *x < 1.0 {
                *x += most * noise(seed, i);
            }
        }
        self
    }

    pub fn mapped(&self, map: impl Fn(Vector) -> Vector) -> Self {
        Self { points: self.points.iter().copied().map(map).collect(), cells: self.cells.clone() }
    }

    /// The cells whose centres pass.
    pub fn only(mut self, keep: impl Fn(Vector) -> bool) -> Self {
        self.cells.retain(|(_, corners)| keep(mean(corners.iter().map(|&i| self.points[i]))));
        self
    }

    pub fn corners(&self, cell: usize) -> Vec<Vector> {
        self.cells[cell].1.iter().map(|&corner| self.points[corner]).collect()
    }

    pub fn build<T: Topology>(&self) -> Mesh<T> {
        let mut builder = Builder::new(self.points.clone());
        for (shape, corners) in &self.cells {
            builder.elements(*shape, corners.iter().copied(), None);
        }
        builder.build().unwrap()
    }

    pub fn whole<T: Topology>(&self) -> Parts<'static, T> {
        Distributed::new(&Serial as Comm, self.build()).unwrap()
    }

    pub fn split<'a, T: Topology>(&self, comm: Comm<'a>, parts: usize, seed: u64) -> Parts<'a, T> {
        crate::fixtures::distribute(comm, &self.build(), parts, seed)
    }
}

/// Each node of a part, with its position.
pub fn nodes<T: Topology>(part: &Part<T>, element: Element) -> Vec<(Entity, Vector)> {
    let dimensions = match element {
        Element::P0 => T::DIMENSION..=T::DIMENSION,
        Element::P1 => 0..=0,
        _ => 0..=1,
    };
    dimensions.flat_map(|d| part.entities(d)).map(|node| (node, part.center(node))).collect()
}

/// A new field with the values of `function` at its nodes.
pub fn interpolate<T: Topology, const N: usize>(
    mesh: &mut Parts<T>,
    element: Element,
    function: impl Fn(Vector) -> [f64; N],
) -> Field<f64> {
    let name = format!("field {}", mesh.field_names().count());
    let field = mesh.add_field(&name, element.layout(N)).unwrap();
    for part in mesh.parts_mut() {
        for (node, position) in nodes(part, element) {
            part.values_at_mut(field, node).unwrap().copy_from_slice(&function(position));
        }
    }
    field
}

/// The position and the values of each node of this rank, ghosts included.
pub fn values<T: Topology>(mesh: &Parts<T>, field: Field<f64>) -> Vec<(Vector, Vec<f64>)> {
    let (element, _) = Element::of(mesh.layout(field).unwrap(), T::DIMENSION).unwrap();
    let of_part = |part: &Part<T>| {
        let read = |(node, position)| (position, part.values_at(field, node).unwrap().to_vec());
        nodes(part, element).into_iter().map(read).collect::<Vec<_>>()
    };
    mesh.parts().iter().flat_map(of_part).collect()
}

/// A new field in `basis`, with the values of `function` at its nodes.
pub fn function<T: Topology>(
    mesh: &mut Parts<T>,
    basis: &str,
    function: impl Fn(Vector) -> f64,
) -> Field<f64> {
    let name = format!("field {}", mesh.field_names().count());
    let field = mesh.add_function(&name, basis.parse().unwrap(), 1).unwrap();
    mesh.interpolate(field, |at, value| value[0] = function(at)).unwrap();
    field
}

/// The greatest difference from `exact` at the nodes of all cells, on all ranks; NaN counts most.
pub fn error<T: Topology>(
    mesh: &Parts<T>,
    field: Field<f64>,
    exact: impl Fn(Vector) -> f64,
) -> f64 {
    let (basis, mut worst) = (mesh.basis(field).unwrap().unwrap(), 0.0f64);
    for part in mesh.parts() {
        let (mut evaluator, mut maps) = (part.evaluator(field).unwrap(), part.cell_maps());
        for cell in part.cells() {
            let functions = meshloom::basis::ShapeFunctions::new(basis, part.shape(cell)).unwrap();
            let map = maps.of(cell).unwrap();
            for (node, value) in functions.nodes().iter().zip(evaluator.nodal_values(cell).unwrap())
            {
                worst =
                    worst.max((value - exact(map.position(node.point))).abs().min(f64::INFINITY));
            }
        }
    }
    mesh.network().reduce(worst, f64::max).unwrap()
}

/// Prepares a projection and applies it.
pub fn project<'a, S: Topology, T: Topology>(
    (source, from): (&Parts<'a, S>, Field<f64>),
    (target, to): (&mut Parts<'a, T>, Field<f64>),
    options: &meshloom::transfer::Options,
) -> meshloom::Result<meshloom::transfer::Report> {
    let supermesh = meshloom::supermesh::Supermesh::find(source, target)?;
    meshloom::transfer::Transfer::new_with(&supermesh, from, to, options)?
        .apply(source, from, target, to)
}

#[track_caller]
pub fn assert_conserved(report: &meshloom::transfer::Report) {
    for (source, target) in report.source_integral.iter().zip(&report.target_integral) {
        assert_close(*target, *source, 1e-12);
    }
}
