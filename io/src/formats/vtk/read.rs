//! Whole files: a grid, or an index of grids.

use std::{borrow::Cow, path::Path};

use meshloom_core::{Result, ensure, error};

use super::{array::Decoder, piece};
use crate::{
    contents::Contents,
    disk,
    read::{
        join::{self, identify_points},
        xml::Node,
    },
    text,
};

/// Reads a `.vtu` file. Each of its pieces is a part.
pub(crate) fn parse(bytes: &[u8]) -> Result<Contents> {
    assemble(pieces(bytes)?, bytes.len(), false)
}

/// Reads a `.pvtu` file and the files that it names, each of which is a part.
pub(crate) fn open_parallel(path: &Path) -> Result<Contents> {
    let (mut parts, mut size) = (Vec::new(), 0);
    for source in disk::parse_file(path, sources)? {
        let Some(source) = source else {
            parts.push(Contents::default());
            continue;
        };
        let source = path.with_file_name("").join(source);
        // A pipe or a device might never end.
        let regular = source.is_file() || !source.exists();
        ensure!(regular, Format, "{}: the piece {source:?} is not a regular file", path.display());
        let piece = disk::parse_file(&source, |bytes| {
            size += bytes.len();
            pieces(bytes)
        });
        parts.extend(piece.map_err(|error| error.at(path.display()))?);
    }
    assemble(parts, size, true).map_err(|error| error.at(path.display()))
}

/// The XML of a file, and what follows the tag `<AppendedData>`.
fn split(bytes: &[u8]) -> Result<(Cow<'_, str>, &[u8])> {
    ensure!(
        !bytes.starts_with(b"# vtk"),
        Unsupported,
        "legacy VTK files are not supported; convert it with `meshio convert FILE.vtk NEW.vtu`"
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

/// The file of each piece of an index. VTK names none for an empty piece.
pub(crate) fn sources(bytes: &[u8]) -> Result<Vec<Option<String>>> {
    let bytes = text::narrow(bytes);
    let document = split(&bytes)?.0;
    let root = Node::parse(&document)?;
    let source = |piece: &Node<'_>| piece.attribute("Source").map(|name| name.replace('\\', "/"));
    let sources: Vec<_> = grid(&root, "PUnstructuredGrid")?.children("Piece").map(source).collect();
    let mut names: Vec<_> = sources.iter().flatten().collect();
    names.sort_unstable();
    match names.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(error!(Format, "the piece {:?} is listed twice", pair[0])),
        None => Ok(sources),
    }
}

fn pieces(bytes: &[u8]) -> Result<Vec<Contents>> {
    let bytes = text::narrow(bytes);
    let (document, tail) = split(&bytes)?;
    let root = Node::parse(&document)?;
    let grid = grid(&root, "UnstructuredGrid")?;
    let mut decoder = Decoder::new(&document, &root, tail)?;
    grid.children("Piece").map(|piece| piece::read(piece, &mut decoder)).collect()
}

/// The ids of a lone `.vtu` are positions in it, whatever arrays it has.
fn assemble(mut pieces: Vec<Contents>, size: usize, keep_ids: bool) -> Result<Contents> {
    let mut contents = if pieces.len() == 1 && !keep_ids {
        let mut piece = pieces.remove(0);
        piece.point_ids.clear();
        piece.elements.iter_mut().for_each(|elements| elements.ids.clear());
        piece
    } else {
        pieces
            .iter_mut()
            .filter(|piece| !piece.point_ids.is_empty())
            .for_each(Contents::drop_unused_points);
        identify_points(&mut pieces);
        join::join(pieces)?
    };
    contents.separate_columns();
    contents.finish(size)
}
