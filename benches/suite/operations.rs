//! The basic operations on the arrays that DMPlex is given, on both topologies.

use std::fs::File;
use std::hint::black_box;
use std::io::{BufReader, Read};
use std::path::Path;

use meshloom::prelude::*;
use meshloom::{Error, ErrorKind, Result};

use crate::timing::{RUNS, median, middle, report, timed};

pub type Tets = Simplex<U3>;

/// The points and tetrahedra of a file from `peers/to_raw.py`.
pub fn arrays(folder: &Path, name: &str) -> Result<Builder> {
    let path = folder.join(name).with_extension("raw");
    let failed = |e: std::io::Error| Error::new(ErrorKind::Io, e.to_string()).at(path.display());
    let mut file = BufReader::new(File::open(&path).map_err(failed)?);
    let mut next = |bytes: usize| {
        let mut word = [0; 8];
        file.read_exact(&mut word[..bytes]).map(|()| u64::from_le_bytes(word)).map_err(failed)
    };
    let [_, vertices, cells] = [next(8)?, next(8)?, next(8)?];
    let points = (0..vertices).map(|_| Ok([next(8)?, next(8)?, next(8)?].map(f64::from_bits)));
    let mut builder = Builder::new(points.collect::<Result<_>>()?);
    for _ in 0..cells {
        let corners = [next(4)?, next(4)?, next(4)?, next(4)?];
        builder.elements(Shape::Tetrahedron, corners.map(|corner| corner as usize), None);
    }
    Ok(builder)
}

pub fn prefix<T: Topology>() -> &'static str {
    if T::FULL { "full" } else { "reduced" }
}

/// A figure of this process's memory from Linux, in bytes: `VmRSS` now, or `VmHWM` at its peak.
pub fn memory(figure: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find(|line| line.starts_with(figure)).unwrap_or_default();
    line.split_whitespace().nth(1).and_then(|kib| kib.parse().ok()).unwrap_or(f64::NAN) * 1024.0
}

/// Building and visiting every vertex's cells.
pub fn one_part(folder: &Path) -> Result<()> {
    let arrays = arrays(folder, "cube_1m")?;
    build_and_visit::<Full<Tets>>(&arrays)?;
    build_and_visit::<Reduced<Tets>>(&arrays)
}

/// What building adds to a fresh process, scratch space that the allocator keeps included.
pub fn footprint<T: Topology>(folder: &Path) -> Result<()> {
    let arrays = arrays(folder, "cube_1m")?;
    let before = memory("VmRSS");
    let mesh = arrays.build::<T>()?;
    let (name, cells) = (prefix::<T>(), mesh.count(3) as f64);
    report(format!("{name}_bytes_per_cell"), (memory("VmRSS") - before) / cells);
    report(format!("{name}_heap_per_cell"), mesh.heap_bytes() as f64 / cells);
    Ok(())
}

fn build_and_visit<T: Topology>(arrays: &Builder) -> Result<()> {
    let (name, mesh) = (prefix::<T>(), arrays.build::<T>()?);
    report(format!("{name}_build"), median(|| Ok(timed(|| arrays.build::<T>())?.1))?);
    let (mut starts, mut cells) = (vec![0u32], Vec::new());
    for vertex in mesh.vertices() {
        cells.extend(mesh.vertex_cells(vertex).map(|cell| cell.index() as u32));
        starts.push(cells.len() as u32);
    }
    let bare = || {
        let rows = black_box(&starts).windows(2).map(|w| &cells[w[0] as usize..w[1] as usize]);
        Ok(rows.map(|row| row.iter().map(|&cell| cell as usize).sum::<usize>()).sum::<usize>())
    };
    let ours = || {
        let rows = black_box(&mesh).vertices().map(|vertex| mesh.vertex_cells(vertex));
        Ok(rows.map(|row| row.map(Cell::index).sum::<usize>()).sum::<usize>())
    };
    assert_eq!(bare(), ours());
    report(format!("{name}_visit_bare"), median(|| Ok(timed(bare)?.1))?);
    report(format!("{name}_visit"), median(|| Ok(timed(ours)?.1))?);
    Ok(())
}

/// All ranks under `mpirun`, in a build that has MPI.
pub fn world() -> Result<impl Communicator> {
    #[cfg(feature = "mpi")]
    return Mpi::world();
    #[cfg(not(feature = "mpi"))]
    Ok(Serial)
}

/// Migrating half the cells and ghosting: on two ranks under `mpirun -n 2`, or else on one.
pub fn two_parts(folder: &Path) -> Result<()> {
    let comm = world()?;
    let arrays = if comm.rank() == 0 { arrays(folder, "cube_1m")? } else { Builder::default() };
    migrate_and_ghost::<Full<Tets>>(&comm, arrays.build()?)?;
    migrate_and_ghost::<Reduced<Tets>>(&comm, arrays.build()?)
}

/// The cells in order of x, as the peers are given them.
fn along_x<T: Topology>(mesh: &Mesh<T>, cells: impl Iterator<Item = Cell>) -> Vec<Cell> {
    let mut cells: Vec<_> =
        cells.map(|c| (mesh.positions(c).iter().map(|p| p[0]).sum::<f64>(), c)).collect();
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    cells.into_iter().map(|(_, cell)| cell).collect()
}

fn halves<T: Topology>(mesh: &Mesh<T>) -> Plan {
    let (mut cells, mut plan) = (along_x(mesh, mesh.cells()), Plan::with_part_count(2));
    let mut upper = cells.split_off(cells.len().div_ceil(2));
    upper.sort();
    upper.into_iter().for_each(|cell| plan.send(0, cell, 1));
    plan
}

pub type Parts<'a, T> = Distributed<T, &'a dyn Communicator>;

/// The seconds that the slowest rank takes.
fn slowest<'a, T: Topology>(
    mesh: &mut Parts<'a, T>,
    work: impl FnOnce(&mut Parts<'a, T>) -> Result<()>,
) -> Result<f64> {
    mesh.network().any(false)?;
    let seconds = timed(|| work(mesh))?.1;
    mesh.network().reduce(seconds, f64::max)
}

fn migrate_and_ghost<T: Topology>(comm: &dyn Communicator, whole: Mesh<T>) -> Result<()> {
    let say = |what: &str, value: f64| {
        (comm.rank() == 0).then(|| report(format!("{}_{what}", prefix::<T>()), value))
    };
    let (plan, mut runs) = (halves(&whole), Vec::new());
    for layers in [1, 3] {
        // Each run ghosts a mesh that has just been migrated and never had ghosts.
        runs.clear();
        for _ in 0..RUNS {
            let mut mesh = Distributed::new(comm, whole.clone())?;
            let migrate = slowest(&mut mesh, |mesh| mesh.migrate(&plan))?;
            let ghost = slowest(&mut mesh, |mesh| mesh.add_ghosts(Ghosts::layers(layers)))?;
            let ghosts = mesh.part(0).map_or(0, |part| part.count(3) - part.owned_cells().count());
            runs.push([migrate, ghost, ghosts as f64, slowest(&mut mesh, Ghost::remove_ghosts)?]);
        }
        let ghost = format!("ghost_{layers}");
        let names = ["migrate", &ghost, &format!("{ghost}_cells_on_rank_0"), &format!("un{ghost}")];
        for (column, name) in names.into_iter().enumerate().skip(usize::from(layers > 1)) {
            say(name, middle(runs.iter().map(|run| run[column]).collect()));
        }
    }
    Ok(())
}

/// Moving 100 cells across the cut of a mesh in halves, for two sizes of mesh.
pub fn small_migration(folder: &Path) -> Result<()> {
    for name in ["cube_100k", "cube_1m"] {
        let arrays = arrays(folder, name)?;
        nibble::<Full<Tets>>(name, &arrays)?;
        nibble::<Reduced<Tets>>(name, &arrays)?;
    }
    Ok(())
}

fn nibble<T: Topology>(name: &str, arrays: &Builder) -> Result<()> {
    let whole = arrays.build::<T>()?;
    let (plan, mut mesh) = (halves(&whole), Distributed::new(&Serial as &dyn Communicator, whole)?);
    mesh.migrate(&plan)?;
    // Compact clumps of cells, each nearest to its own point on the cut.
    let part = &mesh.parts()[0];
    let mut cells: Vec<_> = part.cells().map(|cell| (part.center(cell), cell)).collect();
    let plans: Vec<_> = (0..RUNS)
        .map(|run| {
            let target = [0.5, 0.15 + 0.17 * run as f64, 0.5];
            let distance = |center| meshloom::vector::norm(meshloom::vector::sub(center, target));
            cells.sort_by(|a, b| distance(b.0).total_cmp(&distance(a.0)));
            let mut plan = Plan::new();
            cells.drain(cells.len() - 100..).for_each(|(_, cell)| plan.send(0, cell, 1));
            plan
        })
        .collect();
    let mut plans = plans.iter().cycle();
    let seconds = median(|| {
        slowest(&mut mesh, |mesh| plans.next().map_or(Ok(()), |plan| mesh.migrate(plan)))
    })?;
    report(format!("{}_migrate_100_from_{name}", prefix::<T>()), seconds);
    Ok(())
}
