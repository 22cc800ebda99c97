//! Whole chains of operations: how they take to threads, and to size.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use meshloom::Result;
use meshloom::prelude::*;

use crate::operations::{Parts, Tets, arrays, memory};
use crate::timing::{median, on_threads, report, timed};

const PARTS: usize = 64;

/// Times what `rayon` spreads, on one thread and two.
pub fn threads(folder: &Path) -> Result<()> {
    type Mesh = Distributed<Full<Tets>, Serial>;
    let arrays = arrays(folder, "cube_1m")?;
    on_threads("build", &|| {
        timed(|| arrays.build()).map(|(mesh, seconds)| (digest(0, &mesh), seconds))
    })?;
    let mut mesh = Mesh::new(Serial, arrays.build()?)?;
    mesh.partition(Hilbert, PARTS)?;
    let plan = mesh.plan_partition(Rib, PARTS, Default::default())?;
    let measure = |name: &str, work: &(dyn Fn(&mut Mesh) -> Result<()> + Sync)| {
        on_threads(name, &|| {
            let mut copy = mesh.clone();
            let seconds = timed(|| work(&mut copy))?.1;
            Ok((copy.parts().iter().fold(0, |before, part| digest(before, part)), seconds))
        })
    };
    measure("migrate", &|mesh| mesh.migrate(&plan))?;
    measure("ghost", &|mesh| mesh.add_ghosts(Ghosts::layers(1)))?;
    measure("refine", &|mesh| mesh.refine(Refinement::uniform(1)).map(drop))
}

/// Migrating a whole mesh into the parts of RIB, and compacting those.
pub fn deal(folder: &Path) -> Result<()> {
    let whole: Parts<Full<Tets>> =
        meshloom::io::read_distributed(&Serial as _, folder.join("cube_1m.msh"))?;
    let plan = whole.plan_partition(Rib, PARTS, Default::default())?;
    let measure = || {
        let mut mesh = whole.clone();
        Ok(timed(|| mesh.migrate(&plan).and_then(|()| mesh.compact()))?.1)
    };
    median(measure).map(|seconds| report("migrate", seconds))
}

/// Covers the faces of every cell and the id and position of every vertex, in storage order.
fn digest(before: u64, mesh: &Mesh<Full<Tets>>) -> u64 {
    let mut digest = DefaultHasher::new();
    before.hash(&mut digest);
    mesh.cells().flat_map(|cell| mesh.adjacent(cell, 2)).for_each(|face| face.hash(&mut digest));
    for vertex in mesh.vertices() {
        (mesh.vertex_id(vertex), mesh.position(vertex).map(f64::to_bits)).hash(&mut digest);
    }
    digest.finish()
}

/// About 3 million cells through every stage.
pub fn three_million(folder: &Path) -> Result<()> {
    stages(folder, "cube_100k")
}

/// About 30 million cells through every stage.
pub fn thirty_million(folder: &Path) -> Result<()> {
    stages(folder, "cube_1m")
}

/// Adapts a slab, which is a hundredth of the mesh, to sizes that are a fifth smaller than it has.
fn adapt_in_a_slab(mesh: &mut Parts<Full<Tets>>) -> Result<()> {
    let size = 0.8 * (10.0 * mesh.measure()? / mesh.count(3)? as f64).cbrt();
    mesh.add_group("still", 3, |part, cell| (part.center(cell)[1] - 0.5).abs() > 0.005)?;
    mesh.adapt(Adaptation::to_uniform_size(size).freeze("still")).map(drop)
}

/// Takes 47% of a cube through two refinements, which make 64 cells of each.
fn stages(folder: &Path, name: &str) -> Result<()> {
    let mut whole = arrays(folder, name)?.build::<Full<Tets>>()?;
    for cell in whole.cells().filter(|&cell| whole.center(cell)[0] > 0.47).collect::<Vec<_>>() {
        whole.remove_with_closure(cell)?;
    }
    let (mut mesh, checkpoint) = (Parts::new(&Serial, whole)?, folder.join("stages.loom"));
    mesh.partition(Hilbert, PARTS)?;
    let mut total = 0.0;
    let mut stage = |name: &str, work: &dyn Fn(&mut Parts<Full<Tets>>) -> Result<()>| {
        timed(|| work(&mut mesh)).map(|((), seconds)| {
            report(name, seconds);
            total += seconds;
        })
    };
    stage("refine", &|mesh| mesh.refine(Refinement::uniform(2)).map(drop))?;
    stage("adapt", &adapt_in_a_slab)?;
    stage("partition", &|mesh| mesh.partition(Rib, PARTS).map(drop))?;
    // Parts this large are within the usual tolerance already.
    let priorities = "vertex>cell".parse::<Priorities>()?.tolerance(1.002);
    stage("balance", &|mesh| mesh.balance(priorities.clone()).map(drop))?;
    stage("ghost", &|mesh| mesh.add_ghosts(Ghosts::layers(1)))?;
    stage("checkpoint", &|mesh| meshloom::io::write_distributed(mesh, &checkpoint))?;
    _ = std::fs::remove_file(&checkpoint).or_else(|_| std::fs::remove_dir_all(&checkpoint));
    let cells = mesh.count(3)? as f64;
    report("cells", cells);
    report("seconds_per_cell", total / cells);
    report("peak_bytes_per_cell", memory("VmHWM") / cells);
    Ok(())
}
