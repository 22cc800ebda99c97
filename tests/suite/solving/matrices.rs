//! Sparse matrices, against tables of all pairs of unknowns.

use std::collections::{BTreeMap, BTreeSet};

use meshloom::prelude::*;
use meshloom::solver::{Coupling, DofMap, Matrix};

use super::unknowns::Problem;
use crate::fixtures::*;
use crate::tilings::Place;

/// The id of each cell of the whole mesh, its unknowns, and the class of the middle of each side.
fn all_cells<T: Topology>(
    problem: &Problem<T>,
    dofs: &DofMap<f64>,
) -> Vec<(u64, Vec<u64>, Vec<Place>)> {
    let list = |part: &Part<T>| -> Vec<_> {
        let describe = |cell: Cell| {
            let sides =
                part.adjacent(cell, T::DIMENSION - 1).map(|s| problem.class(part.center(s)));
            let unknowns = dofs.part(part).unwrap().cells().global(cell.index());
            (part.cell_id(cell), unknowns.to_vec(), sides.collect())
        };
        part.owned_cells().map(describe).collect()
    };
    let mesh = &problem.mesh;
    mesh.network().gather_parts(mesh.parts().iter().map(list).collect()).unwrap().concat()
}

/// Small whole numbers, whose sums are exact in any order.
fn block(cell: u64, size: usize) -> Vec<f64> {
    (0..size * size).map(|place| pick(cell, place as u64, 100) as f64).collect()
}

pub fn rows_are_complete<T: Topology>(comm: Comm, seed: u64) {
    let problem = Problem::<T>::new(comm, seed, if T::DIMENSION == 3 { 1 } else { 2 } + 1);
    let (dofs, mesh) = (problem.dofs(), &problem.mesh);
    let coupling = [Coupling::Cells, Coupling::Sides][pick(seed, 40, 2)];
    let mut expected = vec![BTreeMap::<u64, f64>::new(); dofs.total() as usize];
    let cells = all_cells(&problem, &dofs);
    for (id, rows, sides) in &cells {
        for (&row, terms) in rows.iter().zip(block(*id, rows.len()).chunks(rows.len())) {
            for (&column, term) in rows.iter().zip(terms) {
                *expected[row as usize].entry(column).or_default() += 2.0 * term;
            }
        }
        let beside = cells.iter().filter(|other| other.2.iter().any(|side| sides.contains(side)));
        let beside = beside.filter(|_| coupling == Coupling::Sides).flat_map(|other| &other.1);
        for &column in BTreeSet::from_iter(beside) {
            rows.iter().for_each(|&row| _ = expected[row as usize].entry(column).or_default());
        }
    }

    let mut matrix = Matrix::new(mesh, &dofs, coupling).unwrap();
    for _ in 0..2 {
        for (part, csr) in mesh.parts().iter().zip(matrix.parts_mut()) {
            let table = dofs.part(part).unwrap().cells();
            for cell in part.owned_cells() {
                let own = table.local(cell.index());
                csr.add(own, own, &block(part.cell_id(cell), own.len())).unwrap();
                let sides =
                    (0..part.shape(cell).sides().len()).filter(|_| coupling == Coupling::Sides);
                for other in
                    sides.filter_map(|s| part.across(cell, s).or(part.across_match(cell, s)))
                {
                    let other = &table.local(other.index())[..1];
                    csr.add(&own[..1], other, &[0.0])
                        .and(csr.add(other, &own[..1], &[0.0]))
                        .unwrap();
                }
            }
        }
        matrix.accumulate(mesh).unwrap();
    }

    let (entry, mut product) = (|number: u64| pick(seed, number, 10) as f64, dofs.zeros());
    let own_entries = |part| {
        let own = dofs.part(part).unwrap();
        let known = |n: &u64| if own.owned().contains(n) { entry(*n) } else { f64::NAN };
        own.numbers().iter().map(known).collect::<Vec<_>>()
    };
    let vector: Vec<_> = mesh.parts().iter().map(own_entries).collect();
    matrix.multiply(mesh, &vector, &mut product).unwrap();
    for ((part, csr), product) in mesh.parts().iter().zip(matrix.parts()).zip(product) {
        assert_eq!(csr.rows(), dofs.part(part).unwrap().owned());
        assert_eq!(csr.starts().len(), csr.rows().count() + 1);
        for ((row, span), product) in csr.rows().zip(csr.starts().windows(2)).zip(product) {
            let (span, expected) = (span[0]..span[1], &expected[row as usize]);
            assert!(csr.columns()[span.clone()].iter().zip(&csr.values()[span]).eq(expected));
            assert_eq!(product, expected.iter().map(|(&at, value)| value * entry(at)).sum::<f64>());
        }
    }
}

fn patterns_match_brute_force<T: Topology>() {
    for_seeds(if T::DIMENSION == 3 { 2 } else { 10 }, |seed| {
        on_ranks(1 + pick(seed, 7, 3), seed, |comm| rows_are_complete::<T>(comm, seed));
    });
}
on_families!(patterns_match_brute_force: lines = Simplex<U1>, mixed_2d = Mixed<U2>, mixed_3d = Mixed<U3>);

#[test]
fn junctions_couple_all_their_cells_and_loose_unknowns_have_a_diagonal() {
    let whole = non_manifold::<Reduced<Mixed<U2>>>();
    on_ranks(2, 0, |comm| {
        let mut mesh = distribute(comm, &whole, 5, 3);
        let entries = |mesh: &Parts<_>, field: Field<f32>, coupling| {
            let matrix =
                Matrix::new(mesh, &DofMap::new(mesh, &[field]).unwrap(), coupling).unwrap();
            let rows = matrix.parts().iter().flat_map(|csr| csr.starts().windows(2));
            let lengths: Vec<_> = rows.map(|span| span[1] - span[0]).collect();
            let mut all = mesh.network().reduce(lengths, |a, b| [a, b].concat()).unwrap();
            all.sort_unstable();
            all
        };
        for (name, layout, coupling, dimension, bridge) in [
            ("cells", Layout::cells(), Coupling::Sides, 2, 1),
            ("vertices", Layout::vertices(), Coupling::Cells, 0, 2),
        ] {
            let field = mesh.add_field(name, layout).unwrap();
            let length = |entity| 1 + whole.neighbors(entity, bridge, dimension).count();
            let mut expected: Vec<_> = whole.entities(dimension).map(length).collect();
            expected.sort_unstable();
            assert_eq!(entries(&mesh, field, coupling), expected);
        }
    });
}

#[test]
fn misuse_of_a_matrix_is_refused_without_hanging() {
    on_ranks(2, 1, |comm| {
        let whole = BoxMesh::new(&[6]).build::<Full<Simplex<U1>>>().unwrap();
        let mut mesh = Distributed::new(comm, whole).unwrap();
        mesh.partition(Rcb, 2).unwrap();
        let u = mesh.add_field::<f64>("u", Layout::vertices()).unwrap();
        let dofs = DofMap::new(&mesh, &[u]).unwrap();
        let mut matrix = Matrix::new(&mesh, &dofs, Coupling::Cells).unwrap();
        for csr in matrix.parts_mut() {
            assert_refused(csr.add(&[0], &[2], &[1.0]), "no entry in row");
            assert_refused(csr.add(&[0], &[4], &[1.0]), "no number 4");
            assert_refused(csr.add(&[0], &[0, 1], &[1.0]), "cannot have 1 values");
            csr.set_identity_rows(&[0, 1, 2, 3]).unwrap();
        }
        let (mut vector, mut product) = (dofs.halo().filled(3.0), dofs.zeros());
        matrix.multiply(&mesh, &vector, &mut product).unwrap();
        assert_eq!(dofs.halo().dot(&mesh, &product, &product), Ok(7.0 * 9.0));
        matrix.clear();
        assert!(matrix.parts().iter().flat_map(|csr| csr.values()).all(|&value| value == 0.0));

        vector[0].truncate(4 - comm.rank());
        let cause = ["refused on or next to rank", "lacks an entry"][comm.rank()];
        assert_refused(matrix.multiply(&mesh, &vector, &mut product), cause);
        mesh.reorder().unwrap();
        assert_refused(matrix.accumulate(&mesh), "has changed");
        assert_refused(Matrix::new(&mesh, &dofs, Coupling::Cells), "has changed");
    });
}
