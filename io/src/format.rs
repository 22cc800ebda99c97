//! What a format tells the shared code of itself.

use std::path::Path;

use meshloom_core::{Result, error};
use meshloom_parallel::Network;

use crate::{
    contents::Contents,
    read::{
        options::ReadOptions,
        shares::{pieces::Pieces, share::Share},
    },
    write::options::WriteOptions,
};

/// Reads the file at a path, and any that it names. Errors start with the path.
pub(crate) type Open = fn(&Path, &ReadOptions) -> Result<Contents>;

/// Has each rank read its own parts of a file, if the file allows it. Collective.
pub(crate) type OpenPieces = fn(Network, &Path, &ReadOptions) -> Result<Option<Pieces>>;

/// Has each of several ranks read a share of a file. It gives nothing for a kind of file that the first
/// rank always reads, and an error says why that must read this one. Collective.
pub(crate) type OpenShare = fn(Network, &Path, &ReadOptions) -> Result<Option<Share>>;

/// Parses one file in memory. One that holds no mesh of its own gives nothing.
pub(crate) type Parse = fn(&[u8]) -> Result<Option<Contents>>;

/// Writes a whole mesh whose points and elements are all classified, and adds a notice to the
/// contents for each thing in them that the format cannot hold. Errors start with the path.
pub(crate) type Save = fn(&mut Contents, &Path, &WriteOptions) -> Result<()>;

#[derive(Clone, Copy)]
pub(crate) enum Reader {
    /// One rank reads everything.
    Contents(Open),
    Checkpoint,
}

#[derive(Clone, Copy)]
pub(crate) enum Writer {
    /// The first rank writes everything.
    Contents(Save),
    /// One VTK grid, which also tells the owner of each point and cell.
    Grid,
    /// A VTK grid for each part, and their index.
    Pieces,
    /// A VTK grid, or its pieces, for each time step, and their index.
    Series,
    Checkpoint,
}

/// What a format's writer takes besides cells, groups and fields on points and cells. The shared
/// code leaves out the rest, and tells the user.
#[derive(Clone, Copy)]
pub(crate) struct Holds {
    /// The highest degree of cells.
    pub degree: usize,
    /// The highest degree at which cells may lack the nodes inside their faces.
    pub serendipity_degree: usize,
    /// Whether a discontinuous field is to have the nodes of its cells, whatever its own are.
    pub corner_data: bool,
    /// Tags that came as data on elements below the cells, as [`Role::Tag`].
    ///
    /// [`Role::Tag`]: crate::contents::column::Role::Tag
    pub side_data: bool,
    pub mesh_data: bool,
    /// Sets of vertices.
    pub sets: bool,
    /// The name of a sparse tag on vertices, or nothing.
    pub vertex_tag: &'static str,
    /// Whether it heeds the time in its options.
    pub steps: bool,
    /// Whether it is one file, written by [`Draft::holding`](crate::disk::Draft::holding).
    pub gzip: bool,
}

impl Holds {
    pub const BASICS: Self = Self {
        degree: 1,
        serendipity_degree: 2,
        corner_data: false,
        side_data: false,
        mesh_data: false,
        sets: false,
        vertex_tag: "",
        steps: false,
        gzip: false,
    };
}

/// A row of the table of formats.
#[derive(Clone, Copy)]
pub(crate) struct Format {
    /// In lower case, the usual one first.
    pub extensions: &'static [&'static str],
    /// More extensions, under which nothing is written.
    pub read_only_extensions: &'static [&'static str],
    pub reader: Reader,
    pub pieces: Option<OpenPieces>,
    pub share: Option<OpenShare>,
    /// Whether ranks read a file in shares even if it has one part.
    pub has_ranges: fn(&Path) -> bool,
    pub parse: Option<Parse>,
    pub writer: Option<Writer>,
    pub holds: Holds,
}

impl Format {
    pub const fn new(extensions: &'static [&'static str]) -> Self {
        let reader = Reader::Contents(|path, _| {
            Err(error!(Unsupported, "{}: files of this format are only written", path.display()))
        });
        Self {
            extensions,
            read_only_extensions: &[],
            reader,
            pieces: None,
            share: None,
            has_ranges: |_| false,
            parse: None,
            writer: None,
            holds: Holds::BASICS,
        }
    }

    pub const fn also_read_as(self, read_only_extensions: &'static [&'static str]) -> Self {
        Self { read_only_extensions, ..self }
    }

    pub const fn read_by(self, open: Open) -> Self {
        Self { reader: Reader::Contents(open), ..self }
    }

    pub const fn shared_by(self, open: OpenShare) -> Self {
        Self { share: Some(open), ..self }
    }

    pub const fn in_ranges_if(self, has_ranges: fn(&Path) -> bool) -> Self {
        Self { has_ranges, ..self }
    }

    pub const fn in_pieces_by(self, open: OpenPieces) -> Self {
        Self { pieces: Some(open), ..self }
    }

    pub const fn fuzzed_by(self, parse: Parse) -> Self {
        Self { parse: Some(parse), ..self }
    }

    pub const fn written_by(self, save: Save) -> Self {
        self.with_writer(Writer::Contents(save))
    }

    pub const fn holding(self, holds: Holds) -> Self {
        Self { holds, ..self }
    }

    pub const fn with_writer(self, writer: Writer) -> Self {
        Self { writer: Some(writer), ..self }
    }
}

pub(crate) const CHECKPOINT: Format =
    Format { reader: Reader::Checkpoint, ..Format::new(&["loom"]).with_writer(Writer::Checkpoint) };

/// In lower case, and without `.gz`. Unlike [`Path::extension`], it takes `.smb` alone for one.
pub(crate) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.strip_suffix(".gz").filter(|rest| rest.contains('.')).unwrap_or(&name);
    name.rsplit_once('.').map_or("", |(_, extension)| extension).into()
}
