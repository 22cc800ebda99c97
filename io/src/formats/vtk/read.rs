//! Whole files: a grid, or an index of grids.

use std::{borrow::Cow, path::Path};

use meshloom_core::{Map, Result, Transform, ensure, error};

use super::{
    array::Decoder,
    arrays::Piece,
    cells::Dialect,
    names::{GHOST_LAYER, STAMP},
    piece,
};
use crate::{
    contents::{Contents, Link, UNCLASSIFIED},
    disk,
    read::{identify::identify_points, join::join, periodic, xml::Node},
    text,
    write::grid::Matches,
};

/// Reads a `.vtu` file. Each of its pieces is a part.
pub(super) fn parse(bytes: &[u8]) -> Result<Contents> {
    Parts { pieces: pieces(bytes)?.0, size: bytes.len(), has_index: false }.assemble()
}

/// Reads a `.pvtu` file and the files that it names, each of which is a part.
pub(super) fn open_parallel(path: &Path) -> Result<Contents> {
    let mut parts = Parts::default();
    parts.add_indexed(path)?;
    parts.assemble().map_err(|error| error.at(path.display()))
}

/// The pieces of a mesh, and the size of the files that they came from.
#[derive(Default)]
pub(super) struct Parts {
    pub pieces: Vec<Piece>,
    pub size: usize,
    has_index: bool,
}

impl Parts {
    /// Adds the `.vtu` file that the file at `path` names, and gives its stamp.
    pub fn add_named(&mut self, path: &Path, name: &str) -> Result<Option<String>> {
        let source = path.with_file_name("").join(name);
        check_regular(path, &source)?;
        let read = disk::parse_file(&source, |bytes| {
            self.size += bytes.len();
            pieces(bytes)
        });
        let (pieces, stamp) = read.map_err(|error| error.at(path.display()))?;
        self.pieces.extend(pieces);
        Ok(stamp)
    }

    /// Adds the pieces of a `.pvtu` file.
    pub fn add_indexed(&mut self, path: &Path) -> Result<()> {
        let index = disk::parse_file(path, Index::parse)?;
        self.add_sources(path, &index, &index.sources)
    }

    /// Adds some of the pieces of the `index` at `path`.
    pub fn add_sources(
        &mut self,
        path: &Path,
        index: &Index,
        sources: &[Option<String>],
    ) -> Result<()> {
        let mut stamps = Vec::new();
        self.has_index = true;
        for source in sources {
            match source {
                Some(name) => stamps.push((name, self.add_named(path, name)?)),
                None => self.pieces.push(Piece::default()),
            }
        }
        index.check_stamps(&stamps).map_err(|error| error.at(path.display()))
    }

    /// The ids of a lone `.vtu` are positions in it, whatever arrays it has.
    pub fn assemble(self) -> Result<Contents> {
        let own = self.pieces.into_iter().map(|piece| (piece.contents, piece.matches));
        let (mut pieces, matches): (Vec<_>, Vec<_>) = own.unzip();
        let has_ids = pieces.iter().all(|piece| piece.point_ids.len() == piece.points.len());
        let is_lone = pieces.len() == 1 && !self.has_index;
        let mut contents = if is_lone {
            pieces.remove(0)
        } else {
            pieces
                .iter_mut()
                .filter(|piece| !piece.point_ids.is_empty())
                .for_each(Contents::drop_unused_points);
            identify_points(&mut pieces);
            join(pieces)?
        };
        add_links(&mut contents, matches, has_ids);
        if is_lone {
            contents.point_ids.clear();
            contents.elements.iter_mut().for_each(|elements| elements.ids.clear());
        }
        contents.separate_columns();
        contents.finish(self.size)
    }
}

/// A pipe or a device might never end.
pub(super) fn check_regular(path: &Path, source: &Path) -> Result<()> {
    let regular = source.is_file() || !source.exists();
    ensure!(regular, Format, "{}: the piece {source:?} is not a regular file", path.display());
    Ok(())
}

/// Gives the matches of all pieces their points, as far as the file has those and they still fit.
fn add_links(contents: &mut Contents, matches: Vec<Matches>, has_ids: bool) {
    if matches.iter().all(Vec::is_empty) {
        return;
    }
    let (used, mut points) = (contents.used_points(0), Map::default());
    let ids = contents.point_ids.iter().copied().zip(0..).filter(|own| has_ids && used[own.1]);
    ids.for_each(|(id, point)| _ = points.entry(id).or_insert(point));
    let (mut places, mut complete) = (Map::default(), true);
    for (transform, pairs) in matches.into_iter().flatten() {
        let place =
            *places.entry(Transform::affine(transform).to_bits()).or_insert(contents.links.len());
        if place == contents.links.len() {
            contents.links.push(Link {
                classes: [UNCLASSIFIED; 2],
                transform: Some(transform),
                pairs: Vec::new(),
            });
        }
        for [source, image] in pairs {
            match (points.get(&image), points.get(&source)) {
                (Some(&image), Some(&source)) => contents.links[place].pairs.push([image, source]),
                _ => complete = false,
            }
        }
    }
    if !complete {
        contents.notice("periodic matches with points that are not in the file were left out");
    }
    if !periodic::unfitting(contents).is_empty() {
        contents.links.clear();
        contents.notice("the points have moved off their periodic matches, which were left out");
    }
}

/// The XML of a file, and what follows the tag `<AppendedData>`.
fn split(bytes: &[u8]) -> Result<(Cow<'_, str>, &[u8])> {
    ensure!(
        !bytes.starts_with(b"# vtk"),
        Unsupported,
        "it is a legacy VTK file, whose name must end in .vtk"
    );
    let tag = memchr::memmem::find(bytes, b"<AppendedData");
    let end = tag.and_then(|tag| Some(tag + memchr::memchr(b'>', &bytes[tag..])? + 1));
    let (document, tail) = bytes.split_at(end.unwrap_or(bytes.len()));
    Ok((text::decode(document), tail))
}

fn grid<'a, 'b>(root: &'a Node<'b>, kind: &'static str) -> Result<&'a Node<'b>> {
    ensure!(root.name == "VTKFile", Format, "this is not a VTK file: it holds <{}>", root.name);
    root.child(kind).map_err(|_| {
        error!(
            Unsupported,
            "it holds a VTK {:?}, not an {kind}; ParaView's Append Datasets filter makes one",
            root.attribute("type").unwrap_or_default()
        )
    })
}

/// What a `.pvtu` file says.
pub(super) struct Index {
    /// The file of each piece. VTK names none for an empty one.
    pub sources: Vec<Option<String>>,
    pub stamp: Option<String>,
    /// Whether any version of meshloom wrote it.
    pub is_ours: bool,
}

impl Index {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let bytes = text::narrow(bytes);
        let document = split(&bytes)?.0;
        let root = Node::parse(&document)?;
        let grid = grid(&root, "PUnstructuredGrid")?;
        let source =
            |piece: &Node<'_>| piece.attribute("Source").map(|name| name.replace('\\', "/"));
        let sources: Vec<_> = grid.children("Piece").map(source).collect();
        let mut names: Vec<_> = sources.iter().flatten().collect();
        names.sort_unstable();
        if let Some(pair) = names.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(error!(Format, "the piece {:?} is listed twice", pair[0]));
        }
        let mut arrays = grid.children("PCellData").flat_map(|own| own.children("PDataArray"));
        let is_ours = arrays.any(|array| array.attribute("Name") == Some(GHOST_LAYER));
        Ok(Self { sources, stamp: root.attribute(STAMP).map(Into::into), is_ours })
    }

    /// An index of ours has the stamp of its pieces, or neither has one. A piece without a stamp
    /// under an index with one was saved by another program, since we replace the index last.
    fn check_stamps(&self, stamps: &[(&String, Option<String>)]) -> Result<()> {
        let is_stranger = |own: &&(_, Option<String>)| own.1.is_some() && own.1 != self.stamp;
        match stamps.iter().find(is_stranger).filter(|_| self.is_ours) {
            None => Ok(()),
            Some((name, _)) => Err(error!(Format, "{}", Self::mixture(name))),
        }
    }

    pub fn mixture(piece: &str) -> String {
        format!(
            "the piece {piece:?} was not written with this index: an overwrite or a copy was cut short, \
             or is going on"
        )
    }
}

/// Those of a `.vtu` file, and its stamp.
pub(super) fn pieces(bytes: &[u8]) -> Result<(Vec<Piece>, Option<String>)> {
    let bytes = text::narrow(bytes);
    let (document, tail) = split(&bytes)?;
    let root = Node::parse(&document)?;
    let grid = grid(&root, "UnstructuredGrid")?;
    let mut decoder = Decoder::new(&document, &root, tail)?;
    let version = root.attribute("version").and_then(|version| version.trim().parse().ok());
    let dialect = Dialect { old_hexahedra: version.unwrap_or(0.1) < 2.1, ..Dialect::default() };
    let pieces =
        grid.children("Piece").map(|piece| piece::read(grid, piece, &mut decoder, dialect));
    Ok((pieces.collect::<Result<_>>()?, root.attribute(STAMP).map(Into::into)))
}
