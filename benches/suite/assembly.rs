//! Finite element assembly through the generic mesh, and the same loop over bare arrays.

use std::array::from_fn;
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::solver::{DofMap, DofTable};
use meshloom::types::GenericArray;
use meshloom::vector::{Vector, add, cross, dot, scale, sub};

use crate::operations::{arrays, prefix};
use crate::timing::{middle, report};

/// A difference of a few percent only shows in many runs, taken in pairs: the time itself swings
/// fivefold with the share of the cache that the machine's neighbours leave.
const ROUNDS: usize = 61;

/// For each vertex, its row of the stiffness matrix times a vector, and the diagonal.
type Sums = [[f64; 2]];

/// On a mesh that fits in the cache, where extra instructions show most, and on one that does not.
pub fn assembly(folder: &Path) -> Result<()> {
    for name in ["cube_100k", "cube_1m"] {
        let arrays = arrays(folder, name)?;
        compare::<Full<Simplex<U3>>>(name, arrays.build()?)?;
        compare::<Reduced<Simplex<U3>>>(name, arrays.build()?)?;
    }
    Ok(())
}

/// Both loops use the same memory, since where an array happens to lie changes the time by a tenth.
fn compare<T: Topology<Scalar = f64, Index = u32>>(name: &str, mesh: Mesh<T>) -> Result<()> {
    let mut mesh = Distributed::new(Serial, mesh)?;
    let u = mesh.add_field::<f64>("u", Layout::vertices())?;
    let dofs = DofMap::new(&mesh, &[u])?;
    let part = &mesh.parts()[0];
    let points: &[Vector] = GenericArray::slice_from_chunks(part.points()).as_chunks().0;
    let cells: &[[u32; 4]] = GenericArray::slice_from_chunks(part.connectivity()?).as_chunks().0;
    let x: Vec<_> = points.iter().map(|point| point[0] * point[1]).collect();
    let bare = |sums: &mut Sums| over_arrays(black_box(points), black_box(cells), &x, sums);
    let ours = |sums: &mut Sums| over_part(black_box(part), &x, sums);
    in_pairs(&format!("{}_assembly_{name}", prefix::<T>()), x.len(), [&bare, &ours]);

    let table = dofs.part(part)?.cells();
    let rows = table.all_local().as_chunks().0;
    let bare = |sums: &mut Sums| over_rows(black_box(points), cells, black_box(rows), &x, sums);
    let ours = |sums: &mut Sums| over_table(black_box(part), black_box(table), &x, sums);
    in_pairs(&format!("{}_assembly_by_unknowns_{name}", prefix::<T>()), x.len(), [&bare, &ours]);
    Ok(())
}

/// Times the loop over bare arrays and ours, which must give the same `count` sums.
fn in_pairs(name: &str, count: usize, loops: [&dyn Fn(&mut Sums); 2]) {
    let (mut sums, mut seconds) = (vec![vec![[0.0; 2]; count]; 2], [Vec::new(), Vec::new()]);
    loops.iter().zip(&mut sums).for_each(|(run, sums)| run(sums));
    assert_eq!(sums[0], sums[1]);
    for which in [0, 1, 1, 0].into_iter().cycle().take(2 * ROUNDS) {
        let start = Instant::now();
        loops[which](&mut sums[0]);
        seconds[which].push(start.elapsed().as_secs_f64());
    }
    let ratios = seconds[1].iter().zip(&seconds[0]).map(|(ours, bare)| ours / bare).collect();
    let [bare, ours] = seconds.map(middle);
    report(name, ours);
    report(format!("{name}_bare"), bare);
    report(format!("{name}_ratio"), middle(ratios));
}

#[inline(never)]
fn over_arrays(points: &[Vector], cells: &[[u32; 4]], x: &[f64], sums: &mut Sums) {
    for cell in cells {
        let rows = from_fn(|i| cell[i] as usize);
        add_cell(rows, from_fn(|i| points[rows[i]]), x, sums);
    }
}

#[inline(never)]
fn over_part<T: Topology>(part: &Part<T>, x: &[f64], sums: &mut Sums) {
    for cell in part.owned_cells() {
        let (mut rows, mut points) = ([0; 4], [[0.0; 3]; 4]);
        for (i, vertex) in part.cell_vertices(cell).enumerate() {
            (rows[i], points[i]) = (vertex.index(), part.position(vertex));
        }
        add_cell(rows, points, x, sums);
    }
}

#[inline(never)]
fn over_rows(points: &[Vector], cells: &[[u32; 4]], rows: &[[u32; 4]], x: &[f64], sums: &mut Sums) {
    for (cell, rows) in cells.iter().zip(rows) {
        add_cell(from_fn(|i| rows[i] as usize), from_fn(|i| points[cell[i] as usize]), x, sums);
    }
}

#[inline(never)]
fn over_table<T: Topology>(part: &Part<T>, table: &DofTable, x: &[f64], sums: &mut Sums) {
    for cell in part.owned_cells() {
        let (rows, mut points) = (table.local(cell.index()), [[0.0; 3]; 4]);
        for (point, vertex) in points.iter_mut().zip(part.cell_vertices(cell)) {
            *point = part.position(vertex);
        }
        add_cell(from_fn(|i| rows[i] as usize), points, x, sums);
    }
}

/// The Laplacian of a linear tetrahedron: as little work for each access as an element can have.
#[inline(always)]
fn add_cell(rows: [usize; 4], [o, a, b, c]: [Vector; 4], x: &[f64], sums: &mut Sums) {
    let [a, b, c] = [sub(a, o), sub(b, o), sub(c, o)];
    let [u, v, w] = [cross(b, c), cross(c, a), cross(a, b)];
    let (normals, factor) =
        ([scale(add(add(u, v), w), -1.0), u, v, w], 1.0 / (6.0 * dot(a, u).abs()));
    let values = [x[rows[0]], x[rows[1]], x[rows[2]], x[rows[3]]];
    for i in 0..4 {
        let entries: [f64; 4] = from_fn(|j| factor * dot(normals[i], normals[j]));
        sums[rows[i]][0] += (0..4).map(|j| entries[j] * values[j]).sum::<f64>();
        sums[rows[i]][1] += entries[i];
    }
}
