//! Writing a mesh in any format.

use std::path::{Path, PathBuf};

use meshloom_core::{Entity, Key, Map, Pack, Result};
use meshloom_parallel::{
    Communicator, Distributed, Network, Outbox, Placement, Serial, link, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use super::{
    extract::{self, Standing},
    options::WriteOptions,
};
use crate::{
    checkpoint,
    disk::{self, Draft},
    format::Writer,
    formats::{
        self,
        vtk::{self, Grid},
    },
};

const ON_PART_0: Standing<'static> = &|_| (0, 0, true);

/// Writes a mesh as one part, and creates the folders above `path`.
pub fn write<T: Topology>(mesh: &Mesh<T>, path: impl AsRef<Path>) -> Result<()> {
    let (path, placement) = (path.as_ref(), Placement::blocks(1, 1));
    let net = Network::new(&Serial, &placement);
    match formats::to_write(path)? {
        Writer::Checkpoint => checkpoint::save_whole(net, mesh, path),
        Writer::Pieces => {
            let grid = extract::grid(mesh, ON_PART_0);
            publish_pieces(net, path, vec![draft_piece(&grid, path, 0)], &grid)
        }
        writer => write_whole(mesh, ON_PART_0, writer, path),
    }
}

/// Writes a distributed mesh, and creates the folders above `path`. Collective.
///
/// The bytes are the same on any number of ranks and threads. For `.pvtu` and `.loom` each rank
/// writes its own parts, so all must see one file system; `.vtu` and `.msh` gather the mesh on the
/// first rank.
///
/// ```
/// use meshloom_core::{Simplex, U3};
/// use meshloom_io::{read_distributed, write_distributed};
/// use meshloom_parallel::{Distributed, Serial};
/// use meshloom_topology::Full;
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
    let (path, net) = (path.as_ref(), mesh.network());
    net.same(&path.to_string_lossy().into_owned(), "the path to write")?;
    match formats::to_write(path)? {
        Writer::Checkpoint => checkpoint::save(mesh, path),
        Writer::Pieces => {
            let drafts =
                map_parts(mesh.parts(), |part| draft_piece(&extract::piece(part), path, part.id()));
            publish_pieces(net, path, drafts, &extract::grid(mesh.template(), ON_PART_0))
        }
        // One part keeps the order that it is stored in, which may have been chosen with care.
        writer if mesh.part_count() == 1 && mesh.ghost_rule().is_none() => net.agree(
            mesh.parts().iter().try_for_each(|part| write_whole(part, ON_PART_0, writer, path)),
        ),
        writer => {
            let owners =
                if matches!(writer, Writer::Grid) { gather_owners(mesh)? } else { Map::default() };
            let written = mesh.gather()?.map_or(Ok(()), |whole| {
                let standing =
                    |entity| (owners.get(&whole.key(entity)).copied().unwrap_or(0), 0, true);
                write_whole(&whole, &standing, writer, path)
            });
            net.agree(written)
        }
    }
}

fn write_whole<T: Topology>(
    mesh: &Mesh<T>,
    standing: Standing<'_>,
    writer: Writer,
    path: &Path,
) -> Result<()> {
    match writer {
        Writer::Contents(save) => {
            let mut contents =
                extract::classified(mesh).map_err(|error| error.at(path.display()))?;
            save(&mut contents, path, &WriteOptions::default())
        }
        _ => disk::write_file(path, extract::grid(mesh, standing).write()),
    }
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

/// The piece of `bracket.pvtu` for part 3 is `bracket_3.vtu`.
fn piece_path(index: &Path, part: usize) -> PathBuf {
    let mut name = index.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{part}.vtu"));
    index.with_file_name(name)
}

/// The draft of a piece, and its deepest layer of ghosts.
fn draft_piece(grid: &Grid, index: &Path, part: usize) -> Result<(Draft, u32)> {
    let layers = grid.layers.iter().flatten().copied().max().unwrap_or(0);
    Ok((Draft::holding(&piece_path(index, part), &grid.write()?)?, layers))
}

/// Nothing is replaced until every piece and the index are written.
fn publish_pieces(
    net: Network,
    path: &Path,
    pieces: Vec<Result<(Draft, u32)>>,
    sample: &Grid,
) -> Result<()> {
    let pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
    let layers = net.reduce(pieces.iter().map(|piece| piece.1).max().unwrap_or(0), u32::max)?;
    let name = |part| {
        piece_path(path, part).file_name().unwrap_or_default().to_string_lossy().into_owned()
    };
    let names = (0..net.placement().part_count()).map(name);
    let index = (net.rank() == 0).then(|| Draft::holding(path, &vtk::index(sample, layers, names)));
    let index = net.agree(index.transpose())?;
    net.agree(pieces.into_iter().try_for_each(|piece| piece.0.publish()))?;
    net.agree(index.map_or(Ok(()), Draft::publish))
}

/// Checks that the extension of `path` names a format that can be written, before long work.
#[doc(hidden)]
pub fn check_output(path: impl AsRef<Path>) -> Result<()> {
    formats::to_write(path.as_ref()).map(drop)
}
