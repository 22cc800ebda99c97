//! Writing a mesh in any format.

use std::path::Path;

use meshloom_core::{Entity, Key, Map, Pack, Result, ensure};
use meshloom_parallel::{
    Communicator, Distributed, Network, Outbox, Placement, Serial, link, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use super::{
    extract,
    grid::{self, Standing},
    options::WriteOptions,
    selection::Selection,
    survey::Survey,
};
use crate::{
    checkpoint, disk,
    format::{Holds, Writer, extension},
    formats::{self, vtk},
};

const ON_PART_0: Standing<'static> = &|_| (0, 0, true);

/// Writes a mesh as one part, and creates the folders above `path`.
pub fn write<T: Topology>(mesh: &Mesh<T>, path: impl AsRef<Path>) -> Result<()> {
    write_with(mesh, path, &WriteOptions::default()).map(drop)
}

/// [`write()`], with options. It gives a notice of each thing in the mesh that the file does not hold.
///
/// ```
/// # use meshloom_core::{Simplex, U2};
/// # use meshloom_io::{MeshFile, WriteOptions, write_with};
/// # use meshloom_topology::{BoxMesh, Full, Mesh};
/// let mut mesh: Mesh<Full<Simplex<U2>>> = BoxMesh::new(&[4, 4]).build()?;
/// let heat = mesh.add_field::<f64>("heat", meshloom::Layout::vertices())?;
/// let folder = std::env::temp_dir().join(format!("meshloom-steps-{}", std::process::id()));
/// for time in [0.0, 0.5] {
///     mesh.values_mut(heat, 0)?.fill(time);
///     write_with(&mesh, folder.join("run.msh"), &WriteOptions::default().append_step(time))?;
/// }
/// assert_eq!(MeshFile::open(folder.join("run.msh"))?.times(), [0.0, 0.5]);
/// # std::fs::remove_dir_all(folder).unwrap();
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub fn write_with<T: Topology>(
    mesh: &Mesh<T>,
    path: impl AsRef<Path>,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    write_one_part(mesh, path.as_ref(), options)
}

fn write_one_part<T: Topology>(
    mesh: &Mesh<T>,
    path: &Path,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let placement = Placement::blocks(1, 1);
    let net = Network::new(&Serial, &placement);
    match writer_for(path, options)? {
        (Writer::Checkpoint, _) => checkpoint::save_whole(net, mesh, path).map(|()| Vec::new()),
        (Writer::Series, _) => vtk::write_step(net, path, options, &|path, options| {
            write_one_part(mesh, path, options)
        }),
        (Writer::Pieces, holds) => {
            let selection = Selection::new(mesh, &Survey::of(mesh), holds, options);
            let mut grid = grid::whole(mesh, ON_PART_0, &selection)
                .map_err(|error| error.at(path.display()))?;
            vtk::write_pieces(net, path, vec![vtk::encode_piece(&mut grid)], &grid)?;
            Ok([selection.notices, grid.contents.notices].concat())
        }
        format => write_whole(mesh, ON_PART_0, format, path, options),
    }
}

/// Writes a distributed mesh, and creates the folders above `path`. Collective.
///
/// The bytes are the same on any number of ranks and threads. For `.pvtu` and `.loom` each rank
/// writes its own parts, so all must see one file system; `.vtu` and `.msh` gather the mesh on the
/// first rank.
///
/// ```
/// use meshloom::io::{read_distributed, write_distributed};
/// use meshloom::prelude::*;
///
/// let mesh: Distributed<Full<Simplex<U3>>, _> =
///     read_distributed(Serial, "../examples/meshes/cube_4_parts.msh")?;
/// let folder = std::env::temp_dir().join(format!("meshloom-example-{}", std::process::id()));
/// write_distributed(&mesh, folder.join("cube.pvtu"))?;
/// assert!(folder.join("cube_3.vtu").exists());
/// # std::fs::remove_dir_all(folder).unwrap();
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub fn write_distributed<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    path: impl AsRef<Path>,
) -> Result<()> {
    write_distributed_with(mesh, path, &WriteOptions::default()).map(drop)
}

/// [`write_distributed`], with options. Every rank gets a notice of each thing in the mesh that the
/// file does not hold. Collective.
pub fn write_distributed_with<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    path: impl AsRef<Path>,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    write_parts(mesh, path.as_ref(), options)
}

fn write_parts<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    path: &Path,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let net = mesh.network();
    net.same(&path.to_string_lossy().into_owned(), "the path to write")?;
    net.same(&format!("{options:?}"), "the options of writing")?;
    let notices = match writer_for(path, options)? {
        (Writer::Checkpoint, _) => return checkpoint::save(mesh, path).map(|()| Vec::new()),
        (Writer::Series, _) => {
            return vtk::write_step(net, path, options, &|path, options| {
                write_parts(mesh, path, options)
            });
        }
        (Writer::Pieces, holds) => {
            let (template, surveys) =
                (mesh.template(), map_parts(mesh.parts(), |part| Survey::of(part)));
            let selection = Selection::new(
                template,
                &Survey::of(template).joined(surveys, net)?,
                holds,
                options,
            );
            let pieces = map_parts(mesh.parts(), |part| {
                vtk::encode_piece(&mut grid::piece(part, &selection)?)
            });
            let sample = net.agree(grid::whole(template, ON_PART_0, &selection))?;
            vtk::write_pieces(net, path, pieces, &sample)?;
            return Ok([selection.notices, sample.contents.notices].concat());
        }
        // One part keeps the order that it is stored in, which may have been chosen with care.
        format if mesh.part_count() == 1 && mesh.ghost_rule().is_none() => {
            mesh.parts().first().map(|part| write_whole(part, ON_PART_0, format, path, options))
        }
        format => {
            let owners = if matches!(format.0, Writer::Grid) {
                gather_owners(mesh)?
            } else {
                Map::default()
            };
            mesh.gather()?.map(|whole| {
                let standing = |entity| (owner_in(&owners, &whole, entity), 0, true);
                write_whole(&whole, &standing, format, path, options)
            })
        }
    };
    let notices = net.agree(notices.transpose())?.unwrap_or_default();
    net.reduce(notices, |a, b| [a, b].concat())
}

fn writer_for(path: &Path, options: &WriteOptions) -> Result<(Writer, Holds)> {
    let (writer, ending, place) = (formats::to_write(path)?, extension(path), path.display());
    let holds = formats::with_extension(&ending).map_or(Holds::BASICS, |format| format.holds);
    ensure!(
        holds.gzip || !disk::is_compressed(path),
        Unsupported,
        "{place}: a .{ending} file cannot be written compressed"
    );
    if let Some(time) = options.time {
        ensure!(
            holds.steps,
            Unsupported,
            "{place}: a .{ending} file has no time steps; write .pvd"
        );
        ensure!(time.is_finite(), Argument, "{place}: the time of a step cannot be {time}");
    }
    Ok((writer, holds))
}

fn write_whole<T: Topology>(
    mesh: &Mesh<T>,
    standing: Standing<'_>,
    (writer, holds): (Writer, Holds),
    path: &Path,
    options: &WriteOptions,
) -> Result<Vec<String>> {
    let selection = Selection::new(mesh, &Survey::of(mesh), holds, options);
    let placed = |error: meshloom_core::Error| error.at(path.display());
    let contents = match writer {
        Writer::Contents(save) => {
            let mut contents = extract::classified(mesh, &selection).map_err(placed)?;
            save(&mut contents, path, options).map(|()| contents)?
        }
        _ => {
            let mut grid = grid::whole(mesh, standing, &selection).map_err(placed)?;
            disk::write_file(path, vtk::encode_grid(&mut grid)).map(|()| grid.contents)?
        }
    };
    Ok([selection.notices, contents.notices].concat())
}

/// An edge or face that bounds cells goes with the first of them.
fn owner_in<T: Topology>(owners: &Map<Key, usize>, whole: &Mesh<T>, mut entity: Entity) -> usize {
    if entity.as_vertex().is_none() && entity.as_cell().is_none() {
        let cells = whole.adjacent(entity, T::DIMENSION);
        entity = cells.min_by_key(|&cell| whole.key(cell)).unwrap_or(entity);
    }
    owners.get(&whole.key(entity)).copied().unwrap_or(0)
}

/// On the first rank, the owner of each vertex and object that part 0 does not own.
fn gather_owners<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
) -> Result<Map<Key, usize>> {
    let told = map_parts(mesh.parts(), |part| {
        let mut out = Outbox::default();
        let entities = part.vertices().map(Entity::from).chain(part.objects());
        for entity in entities.filter(|&entity| part.id() > 0 && part.is_owned(entity)) {
            part.key(entity).pack(out.to(0));
        }
        out
    });
    collect_owners(mesh.network(), told)
}

fn collect_owners(net: Network, told: Vec<Outbox>) -> Result<Map<Key, usize>> {
    let first_rank = Placement::blocks(1, net.placement().rank_count());
    let inbox = net.exchange_into(told, &first_rank)?.pop().unwrap_or_default();
    Ok(net.agree(link::records(&inbox))?.into_iter().map(|(part, key)| (key, part)).collect())
}

/// Checks that the extension of `path` names a format that can be written, before long work.
#[doc(hidden)]
pub fn check_output(path: impl AsRef<Path>) -> Result<()> {
    writer_for(path.as_ref(), &WriteOptions::default()).map(drop)
}
