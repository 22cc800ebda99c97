//! Tag access against a bare slice, and what stacks cost.

use std::hint::black_box;
use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;

use crate::timing::{median, report, timed};

/// Seconds to read one value of each cell, as the mean of `sweeps`.
fn sweep(cells: &[Cell], sweeps: u32, read: impl Fn(Cell) -> Result<f64>) -> Result<f64> {
    let sum = || black_box(cells).iter().try_fold(0.0, |sum, &cell| Ok(sum + read(cell)?));
    median(|| Ok(timed(|| (0..sweeps).map(|_| sum()).sum::<Result<f64>>())?.1 / f64::from(sweeps)))
}

pub fn run(_: &Path) -> Result<()> {
    let mut mesh: Mesh<Full<Cube<U3>>> = BoxMesh::new(&[320, 320, 10]).build()?;
    let (dense, sparse) = (mesh.add_dense_tag("dense", 3, 1.0)?, mesh.add_tag::<f64>("sparse")?);
    let cells: Vec<Cell> = mesh.cells().collect();
    cells.iter().try_for_each(|&cell| mesh.set_tag(sparse, cell, 1.0))?;

    let (bare, values) = (black_box(vec![1.0; cells.len()]), mesh.values(dense, 3)?);
    report("tag_bare_slice", sweep(&cells, 20, |cell| Ok(bare[cell.index()]))?);
    report("tag_dense", sweep(&cells, 20, |cell| Ok(values[cell.index()]))?);
    report("tag_dense_by_handle", sweep(&cells, 5, |cell| Ok(mesh.values_at(dense, cell)?[0]))?);
    report("tag_sparse", sweep(&cells, 1, |cell| Ok(mesh.get_tag(sparse, cell)?.unwrap_or(0.0)))?);

    mesh.remove_tag(sparse)?;
    let before = mesh.heap_bytes();
    let (stacks, seconds) = timed(|| mesh.add_stacks(Wall::on("zmin")))?;
    report("stacks", stacks);
    report("stacks_find", seconds);
    report("stacks_bytes_per_cell", (mesh.heap_bytes() - before) / cells.len());
    Ok(())
}
