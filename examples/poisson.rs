//! Poisson's equation by finite elements and conjugate gradients. Copy it as a start.
//!
//! One function solves on intervals, triangles and tetrahedra, straight or curved, in any degree,
//! on both topologies and on any communicator. To run it on MPI:
//!
//! ```text
//! cargo build --release --features mpi --example poisson
//! mpirun -n 3 target/release/examples/poisson
//! ```
#![allow(unexpected_cfgs, reason = "a copy need not have the `mpi` feature")]

use std::f64::consts::PI;

use meshloom::basis::{Rule, ShapeFunctions};
use meshloom::solver::{Coupling, DofMap, Matrix};
use meshloom::vector::{Vector, dot};
use meshloom::{Error, ErrorKind, Result, prelude::*};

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
    let error_with = |intervals| {
        let whole = BoxMesh::new(&[intervals; 3][..T::DIMENSION]).build::<T>()?;
        let mut mesh = Distributed::new(comm, whole)?;
        mesh.partition(Rib, 6)?;
        let u = mesh.add_function("u", Basis::lagrange(1), 1)?;
        solve(&mut mesh, u, source, &["xmin", "xmax"], exact)?;
        let square = |x, u: &[f64]| (u[0] - exact(x)).powi(2);
        mesh.integrate(u, 2, square).map(f64::sqrt)
    };
    let (coarse, fine) = (error_with(intervals)?, error_with(2 * intervals)?);
    let order = (coarse / fine).log2();
    if comm.rank() == 0 {
        println!("{}D {:?}: error {fine:.6e}, order {order:.3}", T::DIMENSION, T::default());
    }
    assert!((order - 2.0).abs() < 0.15, "the error should fall with the square of the cell size");
    Ok(())
}

/// Solves -∇²u = `source`, starting from the values that `u` has. It equals `given` on the `groups`,
/// and nothing flows through the rest of the boundary.
pub fn solve<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    u: Field<f64>,
    source: impl Fn(Vector) -> f64,
    groups: &[&str],
    given: impl Fn(Vector) -> f64,
) -> Result<()> {
    let (dofs, basis) = (DofMap::new(mesh, &[u])?, mesh.basis(u)?.expect("unknowns have one"));
    let shape = Shape::of(T::DIMENSION, T::DIMENSION + 1).expect("there is such a simplex");
    let rule = Rule::new(shape, 2 * basis.degree() - 1)?;
    let table = ShapeFunctions::new(basis, shape)?.tabulate(&rule);
    let (mut matrix, mut load) = (Matrix::new(mesh, &dofs, Coupling::Cells)?, dofs.zeros());
    for ((part, csr), load) in mesh.parts().iter().zip(matrix.parts_mut()).zip(&mut load) {
        let (cells, mut maps, mut block) = (dofs.part(part)?.cells(), part.cell_maps(), Vec::new());
        for cell in part.owned_cells() {
            let (rows, map) = (cells.local(cell.index()), maps.of(cell)?);
            block.clear();
            block.resize(rows.len() * rows.len(), 0.0);
            for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
                let (jacobian, f) = (map.jacobian(point), source(map.position(point)));
                let slopes = || table.gradients(q).iter().map(|&slope| jacobian.gradient(slope));
                let dx = weight * jacobian.measure();
                for (i, (entries, a)) in block.chunks_mut(rows.len()).zip(slopes()).enumerate() {
                    load[rows[i] as usize] += dx * f * table.values(q)[i];
                    entries.iter_mut().zip(slopes()).for_each(|(sum, b)| *sum += dx * dot(a, b));
                }
            }
            csr.add(rows, rows, &block)?;
        }
    }
    let (mut halo, mut x) = (dofs.halo(), dofs.read(mesh, &[u])?);
    halo.accumulate(mesh, &mut load)?;
    matrix.accumulate(mesh)?;
    for &group in groups {
        for (p, (csr, fixed)) in matrix.parts_mut().zip(dofs.on(mesh, u, group)?).enumerate() {
            let nodes = dofs.positions(&mesh.parts()[p])?;
            fixed.iter().for_each(|&i| [x[p][i], load[p][i]] = [given(nodes[i]); 2]);
            csr.set_identity_rows(&fixed)?;
        }
    }

    // Conjugate gradients. The residual starts as zero on fixed rows, and so stays zero there.
    let (mut residual, mut product) = (load, dofs.zeros());
    matrix.multiply(mesh, &x, &mut product)?;
    update(&mut residual, &product, |b, ax| b - ax);
    let (mut direction, mut square) = (residual.clone(), halo.dot(mesh, &residual, &residual)?);
    let goal = 1e-16 * square;
    for _ in 0..10_000 {
        if square <= goal {
            return dofs.write(mesh, &[u], &x);
        }
        matrix.multiply(mesh, &direction, &mut product)?;
        let step = square / halo.dot(mesh, &direction, &product)?;
        update(&mut x, &direction, |x, p| x + step * p);
        update(&mut residual, &product, |r, ap| r - step * ap);
        let before = std::mem::replace(&mut square, halo.dot(mesh, &residual, &residual)?);
        update(&mut direction, &residual, |p, r| r + square / before * p);
    }
    Err(Error::new(ErrorKind::Other, "conjugate gradients do not converge"))
}

fn update(values: &mut [Vec<f64>], others: &[Vec<f64>], rule: impl Fn(f64, f64) -> f64) {
    for (values, others) in values.iter_mut().zip(others) {
        values.iter_mut().zip(others).for_each(|(value, &other)| *value = rule(*value, other));
    }
}
