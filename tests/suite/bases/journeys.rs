//! A function on curved or straight cells stays the same through any sequence of operations.

use std::path::PathBuf;

use meshloom::io;

use super::*;
use crate::fixtures::{Comm, Parts, distribute, for_seeds, on_ranks, shuffle};

/// Through a checkpoint, in a folder that the first rank makes.
fn restart<'a, T: Topology>(mesh: &Parts<'a, T>) -> Parts<'a, T> {
    let comm = *mesh.communicator();
    let folder = (comm.rank() == 0).then(|| tempfile::tempdir().unwrap());
    let name = folder.as_ref().map(|folder| folder.path().join("a.loom").display().to_string());
    let path = PathBuf::from(mesh.network().broadcast(name).unwrap());
    io::write_distributed(mesh, &path).unwrap();
    io::read_distributed(comm, &path).unwrap()
}

pub fn polynomial_survives<T: Topology>(comm: Comm, seed: u64) {
    let bases = [1, 2, 3, 4].map(Basis::lagrange);
    let basis = [&bases[..], &[Basis::serendipity(2)]].concat()[pick(seed, 0, 5)];
    let basis = if pick(seed, 1, 3) == 0 { basis.discontinuous() } else { basis };
    let whole = if basis.degree() > 2 { without_pyramids::<T>() } else { sample() };
    let (measure, mut polynomial) = (integral_of_one(&whole), Polynomial::of(basis, seed));
    // On quadratic cells, a basis holds the polynomials of half its degree.
    let curved = basis.degree() > 1 && T::DIMENSION > 1 && pick(seed, 2, 2) == 0;
    let whole = if curved { sheared(whole, Basis::lagrange(2)) } else { whole };
    polynomial.degree /= 1 + i32::from(curved);

    let mut mesh = distribute(comm, &whole, 3, seed);
    let field = mesh.add_function::<f64>("u", basis, 2).unwrap();
    let values = |point, values: &mut [f64]| {
        values.copy_from_slice(&[1.0, -1.0].map(|sign| sign * polynomial.at(point).0))
    };
    mesh.interpolate(field, values).unwrap();
    let mut refined = false;
    for step in (0..5).map(|step| mix(seed, 10 + step)) {
        match pick(step, 0, 5) {
            0 => {
                mesh.remove_ghosts().unwrap();
                shuffle(&mut mesh, 2 + pick(step, 1, 4), step);
            }
            1 => drop(mesh.reorder().unwrap()),
            2 if !std::mem::replace(&mut refined, true) => {
                _ = mesh.refine(Refinement::uniform(1)).unwrap();
            }
            3 if mesh.ghost_layers().is_none() => {
                mesh.add_ghosts(Ghosts::layers(1).through(T::DIMENSION - 1)).unwrap()
            }
            _ => mesh = restart(&mesh),
        }
    }
    mesh.validate().unwrap();
    let field = mesh.field("u").unwrap();
    assert_eq!((mesh.basis(field), mesh.curved_basis().is_some()), (Ok(Some(basis)), curved));
    mesh.parts().iter().for_each(|part| assert_is(part, field, polynomial));
    let found = mesh.inspect().unwrap();
    assert!((found.curved_measure.unwrap_or(mesh.measure().unwrap()) - measure).abs() < 1e-12);
    assert_eq!(found.first_bad_cell, None);
}

fn on_any_ranks<T: Topology>(seed: u64) {
    on_ranks(1 + pick(seed, 3, 3), seed, |comm| polynomial_survives::<T>(comm, seed));
}

#[test]
fn on_surfaces() {
    for_seeds(20, on_any_ranks::<Full<Mixed<U2>>>);
    for_seeds(20, on_any_ranks::<Reduced<Mixed<U2>>>);
}

#[test]
fn in_solids() {
    for_seeds(10, on_any_ranks::<Full<Mixed<U3>>>);
    for_seeds(10, on_any_ranks::<Reduced<Mixed<U3>>>);
}
