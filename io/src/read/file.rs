//! Opening a file of any format.

use std::path::{Path, PathBuf};

use meshloom_algorithms::partition::{Partition, Rib};
use meshloom_core::{Result, Shape, ensure, error};
use meshloom_parallel::{Communicator, Distributed, Network, Placement, Serial};
use meshloom_topology::{Mesh, Topology};

use super::{
    assignment,
    body::{self, Body, Opened},
    build,
    options::ReadOptions,
    prepare,
    summary::Summary,
};
use crate::{checkpoint::Checkpoint, disk, format::Reader, formats};

/// Reads the whole mesh in a file, whatever its parts.
///
/// ```
/// use meshloom::prelude::*;
///
/// let mesh: Mesh<Full<Simplex<U3>>> = meshloom::io::read("../examples/meshes/bracket.msh")?;
/// assert_eq!(mesh.count(3), 7059);
/// assert_eq!(mesh.model().group("outer wall")?.dimension, 2);
/// # Ok::<(), meshloom_core::Error>(())
/// ```
pub fn read<T: Topology>(path: impl AsRef<Path>) -> Result<Mesh<T>> {
    MeshFile::open(path)?.build()
}

/// Reads a mesh with the parts that its file has, placed evenly on the ranks. Collective.
///
/// Each rank reads a share of a checkpoint, and of most `.pvtu`, `.smb` and binary Gmsh files of several
/// parts. For a file of one part that no rank can hold, see [`ReadOptions::split_into`].
pub fn read_distributed<T: Topology, C: Communicator>(
    comm: C,
    path: impl AsRef<Path>,
) -> Result<Distributed<T, C>> {
    MeshFile::open_distributed(&comm, path)?.build_distributed(comm)
}

/// Whether a file is of a kind that ranks read in shares if it is to be split.
pub fn has_ranges(path: &Path) -> bool {
    formats::to_read(path).is_ok_and(|format| (format.has_ranges)(path))
}

/// A file that is parsed but not yet built into a mesh. It tells which types of mesh can hold it,
/// and what was left out in reading it.
pub struct MeshFile {
    path: PathBuf,
    summary: Summary,
    times: Vec<f64>,
    /// The rank that opened it, and how many did.
    opened_by: (usize, usize),
    options: ReadOptions,
    body: Body,
}

impl MeshFile {
    /// Parses a file in this process alone.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &ReadOptions::default())
    }

    /// [`open`](Self::open), with a choice of time step and more.
    pub fn open_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        Self::open_on(&Serial, path.as_ref(), options, false)
    }

    /// Parses a file for [`build_distributed`](Self::build_distributed). Collective.
    pub fn open_distributed<C: Communicator>(comm: &C, path: impl AsRef<Path>) -> Result<Self> {
        Self::open_distributed_with(comm, path, &ReadOptions::default())
    }

    /// [`open_distributed`](Self::open_distributed), with a choice of time step and more. Collective.
    pub fn open_distributed_with<C: Communicator>(
        comm: &C,
        path: impl AsRef<Path>,
        options: &ReadOptions,
    ) -> Result<Self> {
        Self::open_on(comm, path.as_ref(), options, true)
    }

    fn open_on(
        comm: &dyn Communicator,
        path: &Path,
        options: &ReadOptions,
        in_parts: bool,
    ) -> Result<Self> {
        let placement = Placement::blocks(1, comm.size());
        let net = Network::new(comm, &placement);
        let format = net.agree(formats::to_read(path))?;
        net.same(&format.extensions[0].to_owned(), "the format of the file to read")?;
        net.same(&format!("{options:?}"), "the options of reading")?;
        let Opened { summary, times, body } = match format.reader {
            Reader::Contents(open) if in_parts => body::in_parts(net, format, open, path, options)?,
            Reader::Contents(open) => {
                body::whole(net, body::on_first_rank(net, open, path, options)?)?
            }
            Reader::Checkpoint => {
                check_checkpoint(path, options).map_err(|error| error.at(path.display()))?;
                let checkpoint = Checkpoint::open(net, path)?;
                let summary = checkpoint.summary();
                Opened { summary, times: Vec::new(), body: Body::Checkpoint(checkpoint.into()) }
            }
        };
        let (opened_by, options) = ((comm.rank(), comm.size()), options.clone());
        Ok(Self { path: path.into(), summary, times, opened_by, options, body })
    }

    /// Parses bytes as a file with that extension, for fuzzing. Files that hold no mesh of their
    /// own give nothing.
    #[doc(hidden)]
    pub fn from_bytes(extension: &str, bytes: &[u8]) -> Result<Option<Self>> {
        let (summary, body) = match extension {
            "loom" => {
                let checkpoint = Checkpoint::parse_unchecked(bytes)?;
                (checkpoint.summary(), Body::Checkpoint(checkpoint.into()))
            }
            "dmg" => return formats::pumi::parse_model(bytes).map(|_| None),
            "assignment" => return assignment::parse(bytes).map(|_| None),
            _ => {
                let parse = formats::with_extension(extension).and_then(|format| format.parse);
                let parse = parse
                    .ok_or_else(|| error!(Argument, "there is no parser for {extension:?}"))?;
                let Some(contents) = parse(bytes)? else { return Ok(None) };
                (Summary::of(&contents), Body::Contents(contents.into()))
            }
        };
        Ok(Some(Self {
            path: extension.into(),
            summary,
            times: Vec::new(),
            opened_by: (0, 1),
            options: ReadOptions::default(),
            body,
        }))
    }

    /// The dimension of the cells, from 1 to 3.
    pub fn dimension(&self) -> usize {
        self.summary.dimension
    }

    /// A number of coordinates past which all are zero, and at least [`dimension`](Self::dimension).
    /// A checkpoint gives that of the mesh that was saved, and any other file the least.
    pub fn space_dimension(&self) -> usize {
        self.summary.space_dimension
    }

    /// The distinct shapes of the cells, ascending.
    pub fn shapes(&self) -> &[Shape] {
        &self.summary.shapes
    }

    /// How many parts the file has.
    pub fn part_count(&self) -> usize {
        self.summary.part_count
    }

    /// The time of each of the file's steps, or nothing if it has none.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// What the file holds that the mesh will not, or will under another name.
    pub fn notices(&self) -> &[String] {
        &self.summary.notices
    }

    /// Builds the whole mesh of a file from [`open`](Self::open). `T` must have its dimension and
    /// hold its shapes.
    pub fn build<T: Topology>(self) -> Result<Mesh<T>> {
        self.check(&Serial, T::DIMENSION)?;
        let mesh = match self.body {
            Body::Contents(mut contents) => build::whole(&mut contents),
            Body::Pieces(_, open) => {
                build::whole(&mut prepare::contents(open, &self.path, &self.options)?)
            }
            Body::Checkpoint(checkpoint) => checkpoint.restore_whole(),
        };
        mesh.map_err(|error| error.at(self.path.display()))
    }

    /// Builds the parts of a file from [`open_distributed`](Self::open_distributed), on the same
    /// ranks. Collective.
    pub fn build_distributed<T: Topology, C: Communicator>(
        self,
        comm: C,
    ) -> Result<Distributed<T, C>> {
        self.check(&comm, T::DIMENSION)?;
        let mesh = match self.body {
            Body::Contents(contents) => {
                build::distributed(comm, *contents, self.summary.part_count)
            }
            Body::Pieces(pieces, _) => pieces.build(comm),
            Body::Checkpoint(checkpoint) => checkpoint.restore(comm),
        };
        let mut mesh = mesh.map_err(|error| error.at(self.path.display()))?;
        if mesh.part_count() == 1 && self.options.parts() != 1 {
            mesh.partition(Rib, self.options.parts())?;
        }
        Ok(mesh)
    }

    fn check(&self, comm: &dyn Communicator, dimension: usize) -> Result<()> {
        let (path, own, ranks) = (self.path.display(), self.dimension(), comm.size());
        ensure!(
            own == dimension,
            Argument,
            "{path}: its cells have dimension {own}, not {dimension}"
        );
        let moved = self.opened_by != (comm.rank(), ranks);
        ensure!(
            !Network::new(comm, &Placement::blocks(1, ranks)).any(moved)?,
            Argument,
            "{path}: a file must be built by the ranks that opened it"
        );
        Ok(())
    }
}

impl std::fmt::Debug for MeshFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("MeshFile").field(&self.path).field(&self.summary).finish()
    }
}

/// A checkpoint is restored as it was saved, by ranks that each read their own range of it.
fn check_checkpoint(path: &Path, options: &ReadOptions) -> Result<()> {
    ensure!(!disk::is_compressed(path), Unsupported, "a checkpoint must be unpacked to be read");
    ensure!(
        !options.merge_points && options.groups_from.is_none(),
        Unsupported,
        "a checkpoint is read as it was saved; to merge points or make groups, convert it to .pvtu"
    );
    options.step.among(1).map(drop)
}
