//! A beam in pure bending: linear elasticity on quadratic tetrahedra, assembled in parts to
//! compressed rows and solved directly with `faer`.
//!
//! The exact displacement is quadratic, so the elements must find it to rounding.

use faer::prelude::*;
use faer::sparse::{SparseRowMat, SymbolicSparseRowMat};
use meshloom::basis::{Rule, ShapeFunctions};
use meshloom::prelude::*;
use meshloom::solver::{Coupling, Csr, DofMap, Matrix};
use meshloom::vector::{Vector, dot, norm, sub};
use meshloom::{Error, ErrorKind, Result};

type Tets = Full<Simplex<U3>>;

const YOUNG: f64 = 200.0;
const POISSON: f64 = 0.3;
const CURVATURE: f64 = 0.01;
const QUADRATIC: Basis = Basis::lagrange(2);

fn exact([x, y, z]: Vector) -> Vector {
    let sag = -0.5 * (x * x + POISSON * (z * z - y * y));
    [x * z, -POISSON * y * z, sag].map(|component| CURVATURE * component)
}

fn main() -> Result<()> {
    let beam = BoxMesh::new(&[8, 2, 2]).bounds([0.0, -0.5, -0.5], [4.0, 0.5, 0.5]);
    let mut mesh = Distributed::new(Serial, beam.build::<Tets>()?)?;
    mesh.partition(Rib, 4)?;
    mesh.reorder()?;
    let u = mesh.add_function::<f64>("displacement", QUADRATIC, 3)?;
    let dofs = DofMap::new(&mesh, &[u])?;

    let (mut matrix, mut load) = (Matrix::new(&mesh, &dofs, Coupling::Cells)?, dofs.zeros());
    for ((part, csr), load) in mesh.parts().iter().zip(matrix.parts_mut()).zip(&mut load) {
        add_stiffness(part, &dofs, csr)?;
        add_moment(part, &dofs, u, load)?;
    }
    matrix.accumulate(&mesh)?;
    dofs.halo().accumulate(&mesh, &mut load)?;

    let parts = mesh.parts().iter().zip(matrix.parts_mut()).zip(&mut load);
    for (((part, csr), load), held) in parts.zip(dofs.on(&mesh, u, "xmin")?) {
        let positions = dofs.positions(part)?;
        for node in held.chunks(3) {
            load[node[0]..=node[2]].copy_from_slice(&exact(positions[node[0]]));
        }
        csr.set_identity_rows(&held)?;
    }

    let solution = solve_directly(matrix.parts(), &load)?;
    let mut vector = Vec::new();
    for part in mesh.parts() {
        let numbers = dofs.part(part)?.numbers().iter();
        vector.push(numbers.map(|&number| solution[number as usize]).collect::<Vec<_>>());
    }
    dofs.write(&mut mesh, &[u], &vector)?;

    let square = |x, u: &[f64]| norm(sub([u[0], u[1], u[2]], exact(x))).powi(2);
    let error = mesh.integrate(u, 4, square)?.sqrt();
    let tip = solution.iter().copied().fold(0.0, f64::min);
    println!(
        "{} unknowns: the tip sinks by {:.6}, and the error is {error:.1e}",
        dofs.total(),
        -tip
    );
    assert!(error < 1e-10);
    Ok(())
}

fn add_stiffness(part: &Part<Tets>, dofs: &DofMap<f64>, csr: &mut Csr<f64>) -> Result<()> {
    let mu = YOUNG / (2.0 + 2.0 * POISSON);
    let lambda = 2.0 * mu * POISSON / (1.0 - 2.0 * POISSON);
    let rule = Rule::new(Shape::Tetrahedron, 2)?;
    let table = ShapeFunctions::new(QUADRATIC, Shape::Tetrahedron)?.tabulate(&rule);
    let (cells, mut maps) = (dofs.part(part)?.cells(), part.cell_maps());
    for cell in part.owned_cells() {
        let (map, mut block) = (maps.of(cell)?, [[0.0; 30]; 30]);
        for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
            let jacobian = map.jacobian(point);
            let slopes: [Vector; 10] =
                std::array::from_fn(|node| jacobian.gradient(table.gradients(q)[node]));
            let dx = weight * jacobian.measure();
            for (row, entries) in block.iter_mut().enumerate() {
                for (column, entry) in entries.iter_mut().enumerate() {
                    let (a, i, b, j) = (slopes[row / 3], row % 3, slopes[column / 3], column % 3);
                    let alike = if i == j { dot(a, b) } else { 0.0 };
                    *entry += dx * (mu * (alike + a[j] * b[i]) + lambda * a[i] * b[j]);
                }
            }
        }
        let unknowns = cells.local(cell.index());
        csr.add(unknowns, unknowns, block.as_flattened())?;
    }
    Ok(())
}

/// The far end is pulled above its middle, and pushed below.
fn add_moment(
    part: &Part<Tets>,
    dofs: &DofMap<f64>,
    u: Field<f64>,
    load: &mut [f64],
) -> Result<()> {
    let rule = Rule::new(Shape::Triangle, 3)?;
    let table = ShapeFunctions::new(QUADRATIC, Shape::Triangle)?.tabulate(&rule);
    let end: Vec<_> = part.classified_on("xmax", 2)?.filter(|&side| part.is_owned(side)).collect();
    let (sides, mut maps) = (dofs.table(part, u, end.iter().copied())?, part.cell_maps());
    for (row, &side) in end.iter().enumerate() {
        let map = maps.of(side)?;
        for (q, (&point, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
            let traction = YOUNG * CURVATURE * map.position(point)[2];
            for (node, value) in sides.local(row).chunks(3).zip(table.values(q)) {
                load[node[0] as usize] += weight * map.jacobian(point).measure() * traction * value;
            }
        }
    }
    Ok(())
}

/// All parts are on this rank, and their rows follow each other, so they join into one matrix.
/// Under MPI, PETSc or hypre would take the same arrays part by part.
fn solve_directly(parts: &[Csr<f64>], load: &[Vec<f64>]) -> Result<Vec<f64>> {
    let (mut starts, mut columns, mut values, mut right) = (vec![0], vec![], vec![], vec![]);
    for (csr, load) in parts.iter().zip(load) {
        starts.extend(csr.starts()[1..].iter().map(|end| columns.len() + end));
        columns.extend(csr.columns().iter().map(|&column| column as usize));
        values.extend_from_slice(csr.values());
        right.extend_from_slice(&load[..csr.rows().count()]);
    }
    let size = right.len();
    let pattern = SymbolicSparseRowMat::new_checked(size, size, starts, None, columns);
    let factors = SparseRowMat::new(pattern, values).sp_lu();
    let factors = factors.map_err(|cause| Error::new(ErrorKind::Other, cause.to_string()))?;
    Ok(factors.solve(Col::from_fn(size, |row| right[row])).iter().copied().collect())
}
