//! Poisson's equation by linear finite elements and conjugate gradients. Copy it as a start.
//!
//! One function solves on intervals, triangles and tetrahedra, on both topologies and on any
//! communicator. To run it on MPI:
//!
//! ```text
//! cargo build --release --features mpi --example poisson
//! mpirun -n 3 target/release/examples/poisson
//! ```
#![allow(unexpected_cfgs, reason = "a copy need not have the `mpi` feature")]

use std::f64::consts::PI;

use meshloom::prelude::*;
use meshloom::vector::{Vector, dot, scale};
use meshloom::{Error, ErrorKind, Result};

fn main() -> Result<()> {
    #[cfg(feature = "mpi")]
    let comm = Mpi::world()?;
    #[cfg(not(feature = "mpi"))]
    let comm = Serial;

    converge::<Full<Simplex<U1>>>(&comm, 32)?;
    converge::<Reduced<Simplex<U1>>>(&comm, 32)?;
    converge::<Full<Simplex<U2>>>(&comm, 16)?;
    converge::<Reduced<Simplex<U2>>>(&comm, 16)?;
    converge::<Full<Simplex<U3>>>(&comm, 6)?;
    converge::<Reduced<Simplex<U3>>>(&comm, 6)
}

/// Solves a problem with a known answer in the unit box, on a mesh and on one twice as fine.
fn converge<T: Topology>(comm: &impl Communicator, intervals: usize) -> Result<()> {
    let exact = |[x, y, z]: Vector| x.exp() * (PI * y).cos() * (PI * z).cos();
    let source = |point| ((T::DIMENSION - 1) as f64 * PI * PI - 1.0) * exact(point);
    let mut errors = Vec::new();
    for intervals in [intervals, 2 * intervals] {
        let whole = BoxMesh::new(&[intervals; 3][..T::DIMENSION]).build::<T>()?;
        let mut mesh = Distributed::new(comm, whole)?;
        mesh.partition(Rib, 6)?;
        let u = mesh.add_field::<f64>("u", Layout::vertices())?;
        solve(&mut mesh, u, source, &[("xmin", &exact), ("xmax", &exact)])?;
        errors.push(error(&mesh, u, exact)?);
    }
    let (order, topology) =
        ((errors[0] / errors[1]).log2(), if T::FULL { "full" } else { "reduced" });
    if comm.rank() == 0 {
        println!("{}D {topology:7}  error {:.6e}  order {order:.3}", T::DIMENSION, errors[1]);
    }
    assert!((order - 2.0).abs() < 0.15, "the error should fall with the square of the cell size");
    Ok(())
}

/// The name of a group, and the values that the solution has on it.
pub type Condition<'a> = (&'a str, &'a dyn Fn(Vector) -> f64);

/// A slice for each part on this rank, with a value for each vertex.
type Values = Vec<Vec<f64>>;

/// Solves -∇²u = `source`, starting from the values that `u` has. Nothing flows through the parts
/// of the boundary that have no condition. Returns the number of iterations.
pub fn solve<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    u: Field<f64>,
    source: impl Fn(Vector) -> f64,
    conditions: &[Condition],
) -> Result<usize> {
    let mut halo = mesh.halo::<f64>(Layout::vertices())?;
    let (mut x, mut fixed) = (mesh.to_slices(u)?, vec![Vec::new(); mesh.parts().len()]);
    for (group, value) in conditions {
        for (local, vertices) in mesh.group_vertices(group)?.into_iter().enumerate() {
            for vertex in vertices {
                x[local][vertex.index()] = value(mesh.parts()[local].position(vertex));
                fixed[local].push(vertex.index());
            }
        }
    }
    let mut load = halo.zeros();
    let parts = mesh.parts().iter().zip(&mut load).zip(fixed);
    let matrix: Vec<_> =
        parts.map(|((part, load), fixed)| Block::new(part, &source, load, fixed)).collect();
    halo.accumulate(mesh, &mut load)?;
    let iterations = conjugate_gradients(mesh, &mut halo, &matrix, load, &mut x)?;
    mesh.set_from_slices(u, &x)?;
    Ok(iterations)
}

/// One part's share of the matrix, cell by cell. The rows of fixed vertices are left out.
struct Block {
    corners: usize,
    cells: Vec<([usize; 4], [[f64; 4]; 4])>,
    fixed: Vec<usize>,
}

impl Block {
    /// Also adds the part's share of the source to `load`.
    fn new<T: Topology>(
        part: &Part<T>,
        source: impl Fn(Vector) -> f64,
        load: &mut [f64],
        fixed: Vec<usize>,
    ) -> Self {
        let (corners, mut cells) = (T::DIMENSION + 1, Vec::new());
        for cell in part.owned_cells() {
            let (measure, gradients, mut rows) =
                (part.measure(cell), gradients(part, cell), [0; 4]);
            let share = source(part.center(cell)) * measure / corners as f64;
            for (row, vertex) in rows.iter_mut().zip(part.cell_vertices(cell)) {
                *row = vertex.index();
                load[*row] += share;
            }
            cells.push((rows, gradients.map(|a| gradients.map(|b| measure * dot(a, b)))));
        }
        fixed.iter().for_each(|&row| load[row] = 0.0);
        Self { corners, cells, fixed }
    }

    fn multiply(&self, x: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        for (rows, entries) in &self.cells {
            let [a, b, c, d] = [x[rows[0]], x[rows[1]], x[rows[2]], x[rows[3]]];
            for (&row, e) in rows[..self.corners].iter().zip(entries) {
                product[row] += e[0] * a + e[1] * b + e[2] * c + e[3] * d;
            }
        }
        self.fixed.iter().for_each(|&row| product[row] = 0.0);
    }
}

/// Of the linear function that is one at a corner of a simplex and zero on the side opposite.
pub fn gradients<T: Topology>(mesh: &Mesh<T>, cell: Cell) -> [Vector; 4] {
    let (mut gradients, last) = ([[0.0; 3]; 4], T::DIMENSION as u8);
    let factor = -1.0 / (T::DIMENSION as f64 * mesh.measure(cell));
    for (side, corners) in mesh.shape(cell).sides().iter().enumerate() {
        let opposite = (0..last).find(|corner| !corners.contains(corner)).unwrap_or(last);
        gradients[usize::from(opposite)] = scale(mesh.side_normal(cell, side), factor);
    }
    gradients
}

/// Each part multiplies by its own cells, and the halo adds up the results on shared vertices.
fn conjugate_gradients<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    halo: &mut Halo<f64>,
    matrix: &[Block],
    mut residual: Values,
    x: &mut Values,
) -> Result<usize> {
    let multiply = |halo: &mut Halo<f64>, x: &Values, product: &mut Values| {
        matrix.iter().zip(x).zip(&mut *product).for_each(|((a, x), y)| a.multiply(x, y));
        halo.accumulate(mesh, product)
    };
    let mut product = halo.zeros();
    multiply(halo, x, &mut product)?;
    update(&mut residual, &product, |r, ax| r - ax);
    let (mut direction, mut square) = (residual.clone(), halo.dot(mesh, &residual, &residual)?);
    let goal = 1e-16 * square;
    for iteration in 0..10_000 {
        if square <= goal {
            return Ok(iteration);
        }
        multiply(halo, &direction, &mut product)?;
        let step = square / halo.dot(mesh, &direction, &product)?;
        update(x, &direction, |x, p| x + step * p);
        update(&mut residual, &product, |r, ap| r - step * ap);
        let before = std::mem::replace(&mut square, halo.dot(mesh, &residual, &residual)?);
        update(&mut direction, &residual, |p, r| r + square / before * p);
    }
    Err(Error::new(ErrorKind::Other, "conjugate gradients do not converge"))
}

fn update(values: &mut Values, others: &Values, rule: impl Fn(f64, f64) -> f64) {
    for (values, others) in values.iter_mut().zip(others) {
        values.iter_mut().zip(others).for_each(|(value, &other)| *value = rule(*value, other));
    }
}

/// The L2 norm of the error, by the midpoint rule.
fn error<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    u: Field<f64>,
    exact: impl Fn(Vector) -> f64,
) -> Result<f64> {
    let mut squares = Vec::new();
    for part in mesh.parts() {
        let values = part.values(u, 0)?;
        let square = |cell| {
            let sum: f64 = part.cell_vertices(cell).map(|vertex| values[vertex.index()]).sum();
            part.measure(cell)
                * (sum / (T::DIMENSION + 1) as f64 - exact(part.center(cell))).powi(2)
        };
        squares.push(part.owned_cells().map(square).sum());
    }
    Ok(mesh.network().sum(&squares)?.sqrt())
}
