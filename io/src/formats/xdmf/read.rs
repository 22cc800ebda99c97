//! One mesh from the grids of a time step.

use std::path::Path;

use meshloom_core::{Result, ensure, error};
use meshloom_parallel::Network;

use super::{
    document::{Document, Element, choice},
    grids::{self, Grid},
    piece::Piece,
};
use crate::{
    contents::{Contents, UNCLASSIFIED, column::Number},
    disk,
    read::{
        identify::identify_points,
        join,
        options::{ReadOptions, Step},
        shares::share::{Share, Slice, check_files},
        xml::Node,
    },
    text,
};

/// Other files are read only if this one has a `path`.
pub(super) fn parse(bytes: &[u8], path: Option<&Path>, step: Step) -> Result<Contents> {
    let bytes = text::narrow(bytes);
    let text = text::decode(&bytes);
    let root = Node::parse(&text)?;
    let (mut document, mut about) =
        (Document::new(&root, &text, path, Slice::WHOLE), Contents::default());
    let grids = grids::of_step(&mut document, step, &mut about)?;
    let meshes = choose(by_geometry(&mut document, grids)?, &mut about)?;
    let mut out = if meshes.len() == 1 {
        let Mesh { points, grids, .. } = { meshes }.remove(0);
        Piece::read(&mut document, points, &grids, true)?.into_whole()?
    } else {
        let mut pieces = Vec::new();
        for Mesh { points, grids, .. } in meshes {
            pieces.push(Piece::read(&mut document, points, &grids, false)?.into_part());
        }
        identify_points(&mut pieces);
        let mut joined = join::join(pieces)?;
        joined.separate_columns();
        joined
    };
    out.times = about.times;
    about.notices.into_iter().for_each(|notice| out.notice(notice));
    out.finish(document.size)
}

/// Each rank reads the XML, a range of the points and cells, and all tags and sets of other elements.
/// The names of points are their positions. Collective.
pub(super) fn open_share(
    net: Network,
    path: &Path,
    options: &ReadOptions,
) -> Result<Option<Share>> {
    /// XML that is longer has the arrays in it, and would cost each rank more than its share.
    const LONGEST: u64 = 32 << 20;
    if options.parts() < 2 {
        return Ok(None);
    }
    check_files(net, &[path])?;
    let is_long = path.metadata().is_ok_and(|about| about.len() > LONGEST);
    ensure!(!net.any(is_long)?, Unsupported, "its arrays are in the XML");
    let text = net.agree(disk::read_text(path))?;
    let (root, slice) = (net.agree(Node::parse(&text))?, Slice::on(net));
    let (mut document, mut about) =
        (Document::new(&root, &text, Some(path), slice), Contents::default());
    let grids = net.agree(grids::of_step(&mut document, options.step, &mut about))?;
    let meshes = net.agree(by_geometry(&mut document, grids))?;
    // Each rank has compared its own range of the points.
    let offsets = |mesh: &Mesh<'_>| mesh.grids.iter().map(|grid| grid.element.offset).collect();
    net.same(
        &meshes.iter().map(offsets).collect::<Vec<Vec<_>>>(),
        "which grids have the same points",
    )?;
    let mut meshes = choose(meshes, &mut about)?;
    ensure!(meshes.len() == 1, Unsupported, "it is a spatial collection");
    let Mesh { points, grids, .. } = meshes.remove(0);
    let names: Vec<_> = slice.of(points.1).collect();
    let mut out = net.agree(Piece::read(&mut document, points, &grids, true))?.into_share(net)?;
    let mut files: Vec<_> = document.files.keys().map(|path| &**path).collect();
    files.sort_unstable();
    check_files(net, &files)?;
    let top = out.dimension();
    let cells = net.reduce(out.elements[top].len(), |a, b| a + b)?;
    out.elements[top].ids = slice.of(cells).map(|cell| cell as u64).collect();
    (out.point_ids, out.times) = (names.iter().map(|&name| name as u64).collect(), about.times);
    about.notices.into_iter().for_each(|notice| out.notice(notice));
    Ok(Some(Share::new(out, names, top, document.size)))
}

/// The grids that have the same points.
struct Mesh<'a> {
    geometry: Element<'a>,
    /// Nothing but the points that this rank has, and the count of all.
    points: (Contents, usize),
    grids: Vec<Grid<'a>>,
}

fn by_geometry<'a>(document: &mut Document<'a>, grids: Vec<Grid<'a>>) -> Result<Vec<Mesh<'a>>> {
    let mut meshes = Vec::<Mesh<'_>>::new();
    for grid in grids {
        let geometry = document.child(grid.element, "Geometry")?;
        document.allowance.spend(meshes.len())?;
        let mut same = meshes.iter().position(|mesh| std::ptr::eq(mesh.geometry, geometry));
        if same.is_none() {
            let points = points(document, geometry)?;
            same = meshes.iter().position(|mesh| {
                mesh.points.0.points == points.0.points && mesh.points.1 == points.1
            });
            meshes.extend(same.is_none().then_some(Mesh { geometry, points, grids: Vec::new() }));
        }
        let last = meshes.len() - 1;
        meshes[same.unwrap_or(last)].grids.push(grid);
    }
    Ok(meshes)
}

/// The first mesh that has the step, or the first of all, with the other pieces if it is one.
fn choose<'a>(meshes: Vec<Mesh<'a>>, about: &mut Contents) -> Result<Vec<Mesh<'a>>> {
    ensure!(!meshes.is_empty(), Format, "the file has no grid");
    let is_timed = |mesh: &Mesh<'_>| mesh.grids.iter().any(|grid| grid.time.is_some());
    let kind =
        |mesh: &Mesh<'_>| mesh.grids.iter().any(|grid| grid.is_piece).then(|| is_timed(mesh));
    let first = meshes.iter().position(is_timed).unwrap_or(0);
    let (pieces, mut chosen) = (kind(&meshes[first]), Vec::new());
    for (position, mesh) in meshes.into_iter().enumerate() {
        if position == first || (pieces.is_some() && kind(&mesh) == pieces) {
            chosen.push(mesh);
        } else {
            let name = mesh.grids[0].element.attribute("Name").unwrap_or_default();
            about.notice(format!("the grid {name:?} is another mesh and was left out"));
        }
    }
    Ok(chosen)
}

fn points<'a>(document: &mut Document<'a>, geometry: Element<'a>) -> Result<(Contents, usize)> {
    let (kind, mut out) = (choice(geometry, &["GeometryType", "Type"], "xyz"), Contents::default());
    let fail = |document: &Document<'_>, error| Err(document.place(error, geometry));
    let (arrays, width) = match &*kind {
        "x" | "xy" | "xyz" => (1, kind.len()),
        "x_y" => (2, 1),
        "x_y_z" => (3, 1),
        _ => {
            return fail(
                document,
                error!(
                    Unsupported,
                    "structured grids and their geometry {kind:?} are not supported"
                ),
            );
        }
    };
    let items = document.children(geometry, "DataItem")?;
    if items.len() < arrays {
        return fail(document, error!(Format, "the geometry {kind:?} needs {arrays} <DataItem>"));
    }
    let mut total = 0;
    for (first_axis, &item) in items[..arrays].iter().enumerate() {
        let array = document.rows(item, &|_| width)?;
        let values = array.reals();
        total = if first_axis == 0 { array.count / width } else { total };
        if array.count != total * width
            || (width > 1
                && array.shape.len() == 2
                && array.shape[1] > 1
                && array.shape[1] != width)
        {
            return fail(
                document,
                error!(
                    Format,
                    "an array of shape {:?} does not fit the geometry {kind:?}", array.shape
                ),
            );
        }
        if let Some(x) = values.iter().find(|x| !x.is_finite()) {
            return fail(document, error!(Format, "the coordinate {x} is not finite"));
        }
        out.points.resize(values.len() / width, [0.0; 3]);
        for (point, row) in out.points.iter_mut().zip(values.chunks_exact(width)) {
            point[first_axis..][..width].copy_from_slice(row);
        }
        if array.number == Number::F32 || item.attribute("Precision") == Some("4") {
            out.precision = f32::EPSILON.into();
        } else if choice(item, &["Format"], "xml") != "xml" {
            out.precision = f64::EPSILON;
        }
    }
    out.point_classes = vec![UNCLASSIFIED; out.points.len()];
    Ok((out, total))
}
