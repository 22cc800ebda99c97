//! How the time and memory of adaptation grow, what threads and ranks gain, and what a small
//! change costs.

use std::path::Path;

use meshloom::Result;
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, norm, sub};

use crate::operations::{Parts, Tets, arrays, memory, world};
use crate::timing::{median, on_threads, report, timed};

/// From a grid to a mesh of about 400,000 cells.
pub fn small(_: &Path) -> Result<()> {
    regrid(32, 1)
}

/// The same in 16 parts.
pub fn divided(_: &Path) -> Result<()> {
    regrid(32, 16)
}

/// On one part, with ten times the cells.
pub fn large(_: &Path) -> Result<()> {
    regrid(69, 1)
}

/// A grid of `n` cubes a side in that many `parts`, with sizes that vary about its own.
fn grid(
    comm: &dyn Communicator,
    n: usize,
    parts: usize,
) -> Result<(Parts<'_, Full<Tets>>, Field<f64>)> {
    let whole = if comm.rank() == 0 { BoxMesh::new(&[n; 3]).build()? } else { Mesh::new() };
    let mut mesh = Parts::new(comm, whole)?;
    if parts > 1 {
        mesh.partition(Rib, parts)?;
    }
    let size = mesh.add_field::<f64>("size", Layout::vertices())?;
    mesh.interpolate(size, |x, size| size[0] = (0.9 + 0.2 * (7.0 * x[0]).sin()) / n as f64)?;
    Ok((mesh, size))
}

/// The small grid in 16 parts: a digest of the result, and the seconds.
fn in_parts(comm: &dyn Communicator) -> Result<(u64, f64)> {
    let (mut mesh, size) = grid(comm, 32, 16)?;
    let (adapted, seconds) = timed(|| mesh.adapt(Adaptation::to_field(size)))?;
    Ok((adapted.after.cells ^ adapted.after.mean_quality.to_bits(), seconds))
}

/// On one thread and on two.
pub fn threads(_: &Path) -> Result<()> {
    on_threads("adapt", &|| in_parts(&Serial))
}

/// On as many ranks as there are.
pub fn ranks(_: &Path) -> Result<()> {
    let comm = world()?;
    let seconds = median(|| Ok(in_parts(&comm)?.1))?;
    if comm.rank() == 0 {
        report("adapt", seconds);
    }
    Ok(())
}

fn regrid(n: usize, parts: usize) -> Result<()> {
    let (mut mesh, size) = grid(&Serial, n, parts)?;
    let (adapted, seconds) = timed(|| mesh.adapt(Adaptation::to_field(size)))?;
    let cells = adapted.after.cells.max(adapted.before.cells) as f64;
    report("cells", cells);
    report("seconds_per_cell", seconds / cells);
    report("peak_bytes_per_cell", memory("VmHWM") / cells);
    Ok(())
}

/// Shrinks the size in a hundredth of a mesh that fits it elsewhere.
pub fn hundredth(folder: &Path) -> Result<()> {
    let arrays = arrays(folder, "cube_1m")?;
    report("build", median(|| Ok(timed(|| arrays.build::<Full<Tets>>())?.1))?);
    let mut mesh = Parts::<Full<Tets>>::new(&Serial, arrays.build()?)?;
    let size = (10.0 / mesh.count(3)? as f64).cbrt();
    mesh.adapt(Adaptation::to_uniform_size(size))?;
    let radius = (0.03 / (4.0 * std::f64::consts::PI)).cbrt();
    let spot = |x: Vector| {
        Metric::from_size(3, if norm(sub(x, [0.5; 3])) < radius { 0.7 * size } else { size })
    };
    let measure = || {
        let mut mesh = mesh.clone();
        Ok(timed(|| mesh.adapt(Adaptation::to_function(&spot)))?.1)
    };
    median(measure).map(|seconds| report("adapt", seconds))
}
