//! How the time and memory of adaptation grow, and what a small change costs.

use std::path::Path;

use meshloom::Result;
use meshloom::metric::Metric;
use meshloom::prelude::*;
use meshloom::vector::{Vector, norm, sub};

use crate::operations::{Parts, Tets, arrays, memory};
use crate::timing::{median, report, timed};

/// From a grid to a mesh of about 400,000 cells.
pub fn small(_: &Path) -> Result<()> {
    regrid(32)
}

/// The same, with ten times the cells.
pub fn large(_: &Path) -> Result<()> {
    regrid(69)
}

/// Adapts a grid of `n` cubes a side to sizes that vary about its own.
fn regrid(n: usize) -> Result<()> {
    let mut mesh = Parts::<Full<Tets>>::new(&Serial, BoxMesh::new(&[n; 3]).build()?)?;
    let size = mesh.add_field::<f64>("size", Layout::vertices())?;
    mesh.interpolate(size, |x, size| size[0] = (0.9 + 0.2 * (7.0 * x[0]).sin()) / n as f64)?;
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
    mesh.adapt(Adaptation::to_size(size))?;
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
