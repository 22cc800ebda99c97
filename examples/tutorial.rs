//! The program that `docs/tutorial.md` walks through: from a Gmsh file to a parallel solve, an
//! adapted mesh and a picture.
#![allow(unexpected_cfgs, reason = "a copy need not have the `mpi` feature")]

use meshloom::basis::{Rule, ShapeFunctions};
use meshloom::io::{self, Drawing};
use meshloom::solver::{Coupling, DofMap, Matrix};
use meshloom::vector::{Vector, dot, sub};
use meshloom::{Result, prelude::*};

type Triangles = Full<Simplex<U2>>;
type Parts<C> = Distributed<Triangles, C>;
type Values = Vec<Vec<f64>>;

const LINEAR: Basis = Basis::lagrange(1);

fn exact(x: Vector) -> f64 {
    let offset = sub(x, [0.5, 0.5, 0.0]);
    (-100.0 * dot(offset, offset)).exp()
}

fn source(x: Vector) -> f64 {
    400.0 * exact(x) * (1.0 + exact(x).ln())
}

fn main() -> Result<()> {
    #[cfg(feature = "mpi")]
    let comm = Mpi::world()?;
    #[cfg(not(feature = "mpi"))]
    let comm = Serial;

    let mut mesh: Parts<_> = io::read_distributed(&comm, "examples/meshes/square.msh")?;
    mesh.partition(Rib, 4)?;
    let u = mesh.add_function::<f64>("u", LINEAR, 1)?;

    let mut errors = Vec::new();
    for step in 0..3 {
        if step > 0 {
            adapt(&mut mesh, u)?;
        }
        solve(&mut mesh, u)?;
        let error = mesh.integrate(u, 4, |x, u| (u[0] - exact(x)).powi(2))?.sqrt();
        let cells = mesh.count(2)?;
        if comm.rank() == 0 {
            println!("{cells:5} cells, error {error:.1e}");
        }
        errors.push(error);
    }
    assert!(errors[2] < errors[0] / 5.0);

    io::write_distributed(&mesh, "out/tutorial.pvtu")?;
    Drawing::default().field(u).write(&mesh, "out/tutorial.svg")
}

fn assemble<C: Communicator>(mesh: &Parts<C>, dofs: &DofMap<f64>) -> Result<(Matrix<f64>, Values)> {
    let rule = Rule::new(Shape::Triangle, 2)?;
    let table = ShapeFunctions::new(LINEAR, Shape::Triangle)?.tabulate(&rule);
    let (mut matrix, mut load) = (Matrix::new(mesh, dofs, Coupling::Cells)?, dofs.zeros());
    for ((part, csr), load) in mesh.parts().iter().zip(matrix.parts_mut()).zip(&mut load) {
        let (cells, mut maps) = (dofs.part(part)?.cells(), part.cell_maps());
        for cell in part.owned_cells() {
            let (unknowns, map) = (cells.local(cell.index()), maps.of(cell)?);
            let mut block = [[0.0; 3]; 3];
            for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
                let (jacobian, f) = (map.jacobian(point), source(map.position(point)));
                let slopes = [0, 1, 2].map(|i| jacobian.gradient(table.gradients(q)[i]));
                let dx = weight * jacobian.measure();
                for i in 0..3 {
                    load[unknowns[i] as usize] += f * table.values(q)[i] * dx;
                    (0..3).for_each(|j| block[i][j] += dot(slopes[i], slopes[j]) * dx);
                }
            }
            csr.add(unknowns, unknowns, block.as_flattened())?;
        }
    }
    matrix.accumulate(mesh)?;
    dofs.halo().accumulate(mesh, &mut load)?;
    Ok((matrix, load))
}

fn solve<C: Communicator>(mesh: &mut Parts<C>, u: Field<f64>) -> Result<()> {
    let dofs = DofMap::new(mesh, &[u])?;
    let (mut matrix, mut load) = assemble(mesh, &dofs)?;
    let wall = dofs.on(mesh, u, "outer wall")?;
    for ((csr, load), fixed) in matrix.parts_mut().zip(&mut load).zip(wall) {
        csr.set_identity_rows(&fixed)?;
        fixed.iter().for_each(|&unknown| load[unknown] = 0.0);
    }
    let solution = conjugate_gradients(mesh, &dofs, &mut matrix, load)?;
    dofs.write(mesh, &[u], &solution)
}

fn conjugate_gradients<C: Communicator>(
    mesh: &Parts<C>,
    dofs: &DofMap<f64>,
    matrix: &mut Matrix<f64>,
    mut residual: Values,
) -> Result<Values> {
    let combine = |a: f64, x: &mut Values, b: f64, y: &Values| {
        x.iter_mut().flatten().zip(y.iter().flatten()).for_each(|(x, y)| *x = a * *x + b * y);
    };
    let (halo, mut x, mut product) = (dofs.halo(), dofs.zeros(), dofs.zeros());
    let (mut direction, mut square) = (residual.clone(), halo.dot(mesh, &residual, &residual)?);
    while square > 1e-16 {
        matrix.multiply(mesh, &direction, &mut product)?;
        let step = square / halo.dot(mesh, &direction, &product)?;
        combine(1.0, &mut x, step, &direction);
        combine(1.0, &mut residual, -step, &product);
        let before = std::mem::replace(&mut square, halo.dot(mesh, &residual, &residual)?);
        combine(square / before, &mut direction, 1.0, &residual);
    }
    Ok(x)
}

fn adapt<C: Communicator>(mesh: &mut Parts<C>, u: Field<f64>) -> Result<()> {
    let size = mesh.estimate(u, Estimation::reduction(0.7))?.size;
    mesh.refine(Refinement::to_size(size).balanced())?;
    mesh.reorder().map(drop)
}
