//! Finding, intersecting and measuring, on as many threads as the pool has.

use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;

use crate::timing::{median, report, timed};

pub fn run(folder: &Path) -> Result<()> {
    measure::<Full<Simplex<U3>>>(folder, "cube_1m", "pyramid_300k")?;
    measure::<Full<Simplex<U2>>>(folder, "square_1m", "triangle_250k")
}

fn measure<T: Topology>(folder: &Path, source: &str, target: &str) -> Result<()> {
    let read = |name| {
        Distributed::new(Serial, meshloom::io::read::<T>(folder.join(format!("{name}.msh")))?)
    };
    let (source, target) = (read(source)?, read(target)?);
    let name = |figure| format!("supermesh_{}d{figure}", T::DIMENSION);

    let whole = || Supermesh::find(&source, &target)?.totals();
    report(name(""), median(|| Ok(timed(whole)?.1))?);
    let (supermesh, find) = timed(|| Supermesh::find(&source, &target))?;
    let (totals, intersect) = timed(|| supermesh.totals())?;
    report(name("_find"), find);
    report(name("_intersect"), intersect);
    report(name("_overlaps"), totals.overlaps);
    report(name("_measure"), totals.measure);
    Ok(())
}
