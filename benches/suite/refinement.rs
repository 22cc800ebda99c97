//! Uniform refinement as DMPlex is timed, and bisection with and without predictive balancing.

use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::vector::{norm, sub};

use crate::operations::arrays;
use crate::timing::{median, report, timed};

type Tets = Distributed<Full<Simplex<U3>>, Serial>;

fn load(folder: &Path, name: &str, parts: usize) -> Result<Tets> {
    let mut mesh = Distributed::new(Serial, arrays(folder, name)?.build()?)?;
    mesh.partition(Rib, parts).map(|()| mesh)
}

/// On one part and on two, which the `rayon` feature spreads over `RAYON_NUM_THREADS` threads.
pub fn uniform(folder: &Path) -> Result<()> {
    for (name, parts) in [("refine", 1), ("refine_two_parts", 2)] {
        let mesh = load(folder, "cube_1m", parts)?;
        let measure = || {
            let mut mesh = mesh.clone();
            Ok(timed(|| mesh.refine(Refinement::uniform(1)))?.1)
        };
        report(name, median(measure)?);
    }
    Ok(())
}

/// From half a million tetrahedra to 32 million, with the most memory that was ever resident.
pub fn large(_: &Path) -> Result<()> {
    let mut mesh: Tets = Distributed::new(Serial, BoxMesh::new(&[44; 3]).build()?)?;
    let (refined, seconds) = timed(|| mesh.refine(Refinement::uniform(2)))?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.split_whitespace().skip_while(|&word| word != "VmHWM:").nth(1);
    let peak = 1024.0 * peak.and_then(|kibibytes| kibibytes.parse().ok()).unwrap_or(f64::NAN);
    report("cells", refined.cells);
    report("refine", seconds);
    report("heap_per_cell", mesh.parts()[0].heap_bytes() as f64 / refined.cells as f64);
    report("peak_bytes_per_cell", peak / refined.cells as f64);
    Ok(())
}

/// Sizes that grow fortyfold from one corner of the cube, on 16 parts.
pub fn graded(folder: &Path) -> Result<()> {
    let mut coarse = load(folder, "cube_100k", 16)?;
    let size = coarse.add_field::<f64>("size", Layout::vertices())?;
    for part in coarse.parts_mut() {
        let distances = part.vertices().map(|vertex| norm(sub(part.position(vertex), [0.1; 3])));
        let sizes: Vec<_> = distances.map(|distance| 0.003 + 0.08 * distance).collect();
        part.values_mut(size, 0)?.copy_from_slice(&sizes);
    }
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
