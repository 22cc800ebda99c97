//! Tracer particles follow a velocity field from part to part.
//!
//! The flow turns the unit square about its centre, so after one turn every tracer is back where it
//! began. Each rank follows tracers of its own, wherever they go. In each stage of a step it finds
//! them from where they were last, and has the parts that hold them evaluate the velocity.

use std::f64::consts::TAU;

use meshloom::locate::{Location, Locator};
use meshloom::prelude::*;
use meshloom::vector::{Vector, add, norm, scale, sub};

const STEPS: usize = 100;
const TRACERS: usize = 20;

fn main() -> meshloom::Result<()> {
    for (rank, (crossings, error)) in Mock::new(2).run(follow)?.into_iter().enumerate() {
        println!(
            "rank {rank}: {crossings} crossings between parts, and off by {error:.1e} at most"
        );
        assert!(crossings == 4 * TRACERS && error < 1e-6, "a tracer went astray");
    }
    Ok(())
}

/// How often this rank's tracers enter another part, and how far from its start any ends.
fn follow(comm: impl Communicator) -> meshloom::Result<(usize, f64)> {
    let rank = comm.rank() as f64;
    let mut mesh = Distributed::new(comm, BoxMesh::new(&[16, 16]).build::<Full<Simplex<U2>>>()?)?;
    mesh.partition(Rcb, 4)?;
    let velocity = mesh.add_function::<f64>("velocity", Basis::lagrange(1), 3)?;
    mesh.interpolate(velocity, |[x, y, _], v| v.copy_from_slice(&[0.5 - y, x - 0.5, 0.0]))?;

    let start = |i| [0.55 + 0.3 * i as f64 / TRACERS as f64, 0.6 + 0.1 * rank, 0.0];
    let starts: Vec<Vector> = (0..TRACERS).map(start).collect();
    let locator = Locator::new(&mesh)?;
    let mut locations = locator.locate(&mesh, &starts)?;
    let (mut tracers, mut crossings) = (starts.clone(), 0);

    // The classical method of Runge and Kutta: each stage's weight, and how far ahead the next is.
    let step = TAU / STEPS as f64;
    for _ in 0..STEPS {
        let (mut points, mut ends) = (tracers.clone(), tracers.clone());
        for (weight, ahead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            let near = locator.locate_from(&mesh, &points, &locations)?;
            let velocities = locator.values(&mesh, velocity, &near)?;
            for (i, &v) in velocities.as_chunks().0.iter().enumerate() {
                ends[i] = add(ends[i], scale(v, step * weight / 6.0));
                points[i] = add(tracers[i], scale(v, step * ahead));
            }
        }
        let next = locator.locate_from(&mesh, &ends, &locations)?;
        let part = |at: &Option<Location>| at.map(|at| at.part);
        crossings += locations.iter().zip(&next).filter(|(a, b)| part(a) != part(b)).count();
        (tracers, locations) = (ends, next);
    }
    let errors = tracers.iter().zip(starts).map(|(&end, start)| norm(sub(end, start)));
    Ok((crossings, errors.max_by(f64::total_cmp).unwrap_or(0.0)))
}
