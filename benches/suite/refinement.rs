//! Uniform refinement as DMPlex is timed, and bisection with and without predictive balancing.

use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::vector::{norm, sub};

use crate::operations::{Parts, Tets, arrays, prefix};
use crate::timing::{median, report, timed};

/// On one part.
pub fn uniform(folder: &Path) -> Result<()> {
    let arrays = arrays(folder, "cube_1m")?;
    time_uniform::<Full<Tets>>(&arrays)?;
    time_uniform::<Reduced<Tets>>(&arrays)
}

fn time_uniform<T: Topology>(arrays: &Builder) -> Result<()> {
    let mesh = Parts::<T>::new(&Serial, arrays.build()?)?;
    let measure = || {
        let mut mesh = mesh.clone();
        Ok(timed(|| mesh.refine(Refinement::uniform(1)))?.1)
    };
    median(measure).map(|seconds| report(format!("{}_refine", prefix::<T>()), seconds))
}

/// Sizes that grow fortyfold from one corner of the cube, on 16 parts.
pub fn graded(folder: &Path) -> Result<()> {
    let mut coarse = Parts::<Full<Tets>>::new(&Serial, arrays(folder, "cube_100k")?.build()?)?;
    coarse.partition(Rib, 16)?;
    let size = coarse.add_field::<f64>("size", Layout::vertices())?;
    coarse.fill(size, |part, vertex, size| {
        size[0] = 0.003 + 0.08 * norm(sub(part.center(vertex), [0.1; 3]));
    })?;
    let plain = Refinement::to_size(size);
    for (name, refinement) in [("plain", plain), ("predictive", plain.balanced())] {
        let mut mesh = coarse.clone();
        let (refined, seconds) = timed(|| mesh.refine(refinement))?;
        report(format!("{name}_bisect"), seconds);
        report(format!("{name}_cells"), refined.cells);
        report(format!("{name}_rounds"), refined.rounds);
        report(format!("{name}_imbalance"), mesh.quality()?.imbalance[3]);
    }
    Ok(())
}
