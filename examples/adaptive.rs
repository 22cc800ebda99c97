//! The adaptive loop: solve, estimate, balance predictively, refine, transfer, reorder, repeat.
//!
//! At the inner corner of an L-shaped domain the gradient of a harmonic function is infinite. With N
//! unknowns, uniform refinement brings its error down as N^(-1/3), and adaptive refinement as
//! N^(-1/2).

#[allow(dead_code, reason = "only its solver is used")]
#[path = "poisson.rs"]
mod poisson;

use std::f64::consts::TAU;

use meshloom::Result;
use meshloom::basis::Rule;
use meshloom::partition::Options;
use meshloom::prelude::*;
use meshloom::solver::Extract;
use meshloom::vector::{Vector, dot, norm, scale, sub};

type Parts = Distributed<Full<Simplex<U2>>, Serial>;

const PARTS: usize = 4;
/// The share of its error that each step aims to leave.
const REDUCTION: f64 = 0.8;

fn main() -> Result<()> {
    let uniform = run("uniform", 3000, |mesh, _| mesh.refine(Refinement::uniform(1)).map(drop))?;
    let adaptive = run("adaptive", 1000, adapt)?;
    let (even, adapted) = (uniform[uniform.len() - 1], adaptive[adaptive.len() - 1]);
    assert!(adapted.0 < even.0 && adapted.1 < 0.6 * even.1, "fewer unknowns should do better");
    assert!((rate(&uniform) - 1.0 / 3.0).abs() < 0.05 && rate(&adaptive) > 0.45);
    Ok(())
}

/// Solves and refines until there are `enough` unknowns. Returns their number and the error at
/// each step.
fn run(
    name: &str,
    enough: u64,
    refine: fn(&mut Parts, Field<f64>) -> Result<()>,
) -> Result<Vec<(f64, f64)>> {
    let mut mesh = l_shape()?;
    mesh.partition(Rib, PARTS)?;
    let u = mesh.add_function::<f64>("u", Basis::lagrange(1), 1)?;
    let mut history = Vec::new();
    println!("{name:8} unknowns  error  imbalance");
    loop {
        // Refinement has transferred the last solution, so the solver starts from that.
        poisson::solve(&mut mesh, u, |_| 0.0, &["boundary", "cut"], exact)?;
        let (unknowns, error) = (mesh.count(0)?, gradient_error(&mesh, u)?);
        println!("{unknowns:17} {error:.4} {:10.2}", mesh.quality()?.imbalance[2]);
        history.push((unknowns as f64, error));
        if unknowns >= enough {
            println!("the error falls as N^-{:.2}\n", rate(&history));
            return Ok(history);
        }
        refine(&mut mesh, u)?;
        mesh.reorder()?;
    }
}

fn adapt(mesh: &mut Parts, u: Field<f64>) -> Result<()> {
    let size = mesh.estimate(u, Estimation::reduction(REDUCTION))?.size;
    // Each cell weighs as much as the cells that it will become, and moves before they exist.
    mesh.partition_with(Rib, PARTS, Options::default().predictive(size).least_movement())?;
    mesh.refine(Refinement::to_size(size)).map(drop)
}

/// The square from -1 to 1 without its lower right quarter. The two new sides are the group `cut`.
fn l_shape() -> Result<Parts> {
    let square = BoxMesh::new(&[4, 4]).bounds([-1.0; 3], [1.0; 3]).build()?;
    let square = Distributed::new(Serial, square)?;
    square.extract_cells(|part, cell| part.center(cell)[0] < 0.0 || part.center(cell)[1] > 0.0)
}

fn angle([x, y, _]: Vector) -> f64 {
    y.atan2(x).rem_euclid(TAU)
}

fn exact(point: Vector) -> f64 {
    norm(point).powf(2.0 / 3.0) * (2.0 / 3.0 * angle(point)).sin()
}

fn exact_gradient(point: Vector) -> Vector {
    let (sin, cos) = (angle(point) / 3.0).sin_cos();
    scale([-sin, cos, 0.0], 2.0 / 3.0 / norm(point).cbrt())
}

/// The L2 norm of the true error in the gradient.
fn gradient_error(mesh: &Parts, u: Field<f64>) -> Result<f64> {
    let (rule, mut squares) = (Rule::new(Shape::Triangle, 2)?, vec![0.0; mesh.parts().len()]);
    for (part, sum) in mesh.parts().iter().zip(&mut squares) {
        let (mut maps, mut u) = (part.cell_maps(), part.evaluator(u)?);
        for cell in part.owned_cells() {
            let map = maps.of(cell)?;
            for (&point, weight) in rule.points().iter().zip(rule.weights()) {
                let miss = sub(u.gradient(cell, point)?[0], exact_gradient(map.position(point)));
                *sum += dot(miss, miss) * weight * map.jacobian(point).measure();
            }
        }
    }
    Ok(mesh.network().sum(&squares)?.sqrt())
}

/// The exponent with which the error falls, over the later half of the steps.
fn rate(history: &[(f64, f64)]) -> f64 {
    let (first, last) = (history[history.len() / 2], history[history.len() - 1]);
    (first.1 / last.1).ln() / (last.0 / first.0).ln()
}
