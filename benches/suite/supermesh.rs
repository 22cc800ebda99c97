//! Finding, intersecting and measuring.

use std::path::Path;

use meshloom::locate::Locator;
use meshloom::prelude::*;
use meshloom::supermesh::Supermesh;
use meshloom::transfer::Transfer;
use meshloom::{Result, io};

use crate::operations::{Parts, Tets, world};
use crate::timing::{median, on_threads, report, timed};

const SOLID: [&str; 2] = ["cube_1m.msh", "pyramid_300k.msh"];
const FLAT: [&str; 2] = ["square_1m.msh", "triangle_250k.msh"];

/// Whole meshes, on one thread and two.
pub fn threads(folder: &Path) -> Result<()> {
    whole::<Full<Tets>>(folder, SOLID)?;
    whole::<Full<Simplex<U2>>>(folder, FLAT)
}

fn whole<T: Topology>(folder: &Path, [source, target]: [&str; 2]) -> Result<()> {
    let read = |name| io::read_distributed::<T, _>(Serial, folder.join(name));
    let (source, target) = (read(source)?, read(target)?);
    let name = |figure| format!("supermesh_{}d{figure}", T::DIMENSION);
    on_threads(&name(""), &|| {
        let (totals, seconds) = timed(|| Supermesh::find(&source, &target)?.totals())?;
        Ok((totals.measure.to_bits() ^ totals.overlaps, seconds))
    })?;
    let totals = Supermesh::find(&source, &target)?.totals()?;
    report(name("_overlaps"), totals.overlaps);
    report(name("_measure"), totals.measure);
    Ok(())
}

/// A part of each mesh on each rank, from different partitioners.
pub fn ranks(folder: &Path) -> Result<()> {
    let comm = world()?;
    divided::<Full<Tets>>(&comm, folder, SOLID)?;
    divided::<Full<Simplex<U2>>>(&comm, folder, FLAT)
}

fn divided<T: Topology>(comm: &dyn Communicator, folder: &Path, names: [&str; 2]) -> Result<()> {
    let read = |name| -> Result<Parts<T>> { io::read_distributed(comm, folder.join(name)) };
    let (mut source, mut target) = (read(names[0])?, read(names[1])?);
    source.partition(Hilbert, comm.size())?;
    target.partition(Rib, comm.size())?;
    let seconds = median(|| {
        source.network().any(false)?;
        Ok(timed(|| Supermesh::find(&source, &target)?.totals())?.1)
    })?;
    (comm.rank() == 0).then(|| report(format!("supermesh_{}d", T::DIMENSION), seconds));
    Ok(())
}

/// Preparing the projection of a P1 field between the solids, and applying it.
pub fn transfer(folder: &Path) -> Result<()> {
    let read = |name| io::read_distributed::<Full<Tets>, _>(Serial, folder.join(name));
    let (mut source, mut target) = (read(SOLID[0])?, read(SOLID[1])?);
    let from = source.add_field::<f64>("height", Layout::vertices())?;
    let to = target.add_field::<f64>("height", Layout::vertices())?;
    source.fill(from, |part, vertex, height| height[0] = part.center(vertex)[2])?;
    let prepare = || Transfer::new(&Supermesh::find(&source, &target)?, from, to);
    let (transfer, seconds) = timed(prepare)?;
    report("prepare", seconds);
    let apply = || Ok(timed(|| transfer.apply(&source, from, &mut target, to))?.1);
    median(apply).map(|seconds| report("apply", seconds))
}

/// Locating a million random points in the cube and evaluating a P1 field, with the search structure.
pub fn locate(folder: &Path) -> Result<()> {
    let mut mesh = io::read_distributed::<Full<Tets>, _>(Serial, folder.join(SOLID[0]))?;
    let u = mesh.add_field::<f64>("u", Layout::vertices())?;
    mesh.interpolate(u, |[x, y, _], u| u[0] = (5.0 * x).sin() * y)?;
    let mut state = 1u64;
    let mut random = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    let points: Vec<_> = (0..1_000_000).map(|_| [random(), random(), random()]).collect();
    on_threads("locate", &|| {
        let (values, seconds) = timed(|| {
            let locator = Locator::new(&mesh)?;
            locator.values(&mesh, u, &locator.locate(&mesh, &points)?)
        })?;
        assert!(values.iter().all(|value| value.is_finite()), "a point was not found");
        Ok((values.iter().sum::<f64>().to_bits(), seconds))
    })
}

/// Two squares of a million triangles each, flat and then bent alike onto a patch of a sphere.
pub fn surfaces(folder: &Path) -> Result<()> {
    type Surface = Full<Simplex<U2>, Space<U3>>;
    let square: Mesh<Surface> = io::read(folder.join(FLAT[0]))?;
    for (name, curvature) in [("planar", 0.0), ("curved", 1.0)] {
        let placed = |is_turned: bool| {
            let mut mesh = square.clone();
            for vertex in square.vertices() {
                let [x, y, _] = square.position(vertex).map(|x| 2.0 * x - 1.0);
                let (x, y) = if is_turned { (-y, x) } else { (x, y) };
                let length = (1.0 + curvature * (x * x + y * y)).sqrt();
                mesh.set_position(vertex, [x, y, 1.0].map(|x| x / length))?;
            }
            Distributed::new(Serial, mesh)
        };
        let (source, target) = (placed(false)?, placed(true)?);
        on_threads(name, &|| {
            let (totals, seconds) = timed(|| Supermesh::find(&source, &target)?.totals())?;
            Ok((totals.measure.to_bits() ^ totals.overlaps, seconds))
        })?;
    }
    Ok(())
}
