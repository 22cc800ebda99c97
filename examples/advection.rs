//! Upwind finite volumes for a wave that drifts through a periodic box of hexahedra.
//!
//! One layer of periodic ghosts gives every cell all six neighbours, so the solver has no boundary
//! cases. Under MPI, only the communicator changes.

use std::f64::consts::TAU;

use meshloom::prelude::*;
use meshloom::{Result, vector};

const CELLS: usize = 12;
const VELOCITY: [f64; 3] = [1.0, 0.5, 0.25];
const STEP: f64 = 0.02;
const STEPS: i32 = 50;

/// What leaves `cell` through one side in a step: `share` of the density in `upwind`.
struct Flux {
    cell: usize,
    upwind: usize,
    share: f64,
}

fn fluxes<T: Topology>(part: &Part<T>) -> Vec<Flux> {
    let mut fluxes = Vec::new();
    for cell in part.owned_cells() {
        for side in 0..part.shape(cell).sides().len() {
            let beyond = part.across(cell, side).or_else(|| part.across_match(cell, side));
            let outflow = vector::dot(VELOCITY, part.side_normal(cell, side));
            let upwind = if outflow > 0.0 { cell } else { beyond.expect("every side is periodic") };
            let share = STEP * outflow / part.measure(cell);
            fluxes.push(Flux { cell: cell.index(), upwind: upwind.index(), share });
        }
    }
    fluxes
}

fn advect<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    density: Field<f64>,
) -> Result<()> {
    let fluxes: Vec<_> = mesh.parts().iter().map(fluxes).collect();
    let (mut halo, mut old) = (mesh.halo::<f64>(Layout::cells())?, Vec::new());
    for _ in 0..STEPS {
        halo.synchronize_field(mesh, density)?;
        for (part, fluxes) in mesh.parts_mut().zip(&fluxes) {
            let new = part.values_mut(density, T::DIMENSION)?;
            new.clone_into(&mut old);
            fluxes.iter().for_each(|flux| new[flux.cell] -= flux.share * old[flux.upwind]);
        }
    }
    Ok(())
}

/// The scheme's exact answer: each step multiplies a Fourier mode by the same complex number.
fn wave(at: [f64; 3], steps: i32) -> f64 {
    let (courant, angle) = (VELOCITY.iter().sum::<f64>() * STEP * CELLS as f64, TAU / CELLS as f64);
    let (real, imaginary) = (1.0 - courant * (1.0 - angle.cos()), -courant * angle.sin());
    let phase = TAU * at.iter().sum::<f64>() + f64::from(steps) * imaginary.atan2(real);
    1.0 + 0.5 * real.hypot(imaginary).powi(steps) * phase.sin()
}

fn main() -> Result<()> {
    let mesh: Mesh<Full<Cube<U3>>> = BoxMesh::new(&[CELLS; 3]).periodic(&[0, 1, 2]).build()?;
    let mut mesh = Distributed::new(Serial, mesh)?;
    mesh.partition(Rcb, 6)?;
    mesh.add_ghosts(Ghosts::layers(1).through_sides().periodic())?;

    let density = mesh.add_function::<f64>("density", Basis::lagrange(0), 1)?;
    mesh.interpolate(density, |center, value| value[0] = wave(center, 0))?;
    advect(&mut mesh, density)?;

    // A rule of degree 1 has one point, in the middle of each cell.
    let mass = mesh.integrate(density, 1, |_, value| value[0])?;
    let error =
        mesh.integrate(density, 1, |at, value| (value[0] - wave(at, STEPS)).powi(2))?.sqrt();
    println!("after {STEPS} steps the mass is {mass:.15}, and the wave is off by {error:.1e}");
    assert!((mass - 1.0).abs() < 1e-13 && error < 1e-12);
    Ok(())
}
