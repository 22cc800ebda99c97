//! One mesh from the grids of a time step.

use std::path::Path;

use meshloom_core::{Result, ensure, error};

use super::{
    document::{Document, Element, choice},
    grids::{self, Grid},
    piece::Piece,
};
use crate::{
    contents::{Contents, UNCLASSIFIED, column::Number},
    read::{identify::identify_points, join, options::Step, xml::Node},
    text,
};

/// Other files are read only if this one has a `path`.
pub(super) fn parse(bytes: &[u8], path: Option<&Path>, step: Step) -> Result<Contents> {
    let bytes = text::narrow(bytes);
    let text = text::decode(&bytes);
    let root = Node::parse(&text)?;
    let (mut document, mut about) = (Document::new(&root, &text, path), Contents::default());
    let grids = grids::of_step(&mut document, step, &mut about)?;
    let meshes = choose(by_geometry(&mut document, grids)?, &mut about)?;
    let (alone, mut pieces) = (meshes.len() == 1, Vec::new());
    for Mesh { points, grids, .. } in meshes {
        pieces.push(Piece::read(&mut document, points, &grids, alone)?);
    }
    let mut out = if alone {
        pieces.remove(0)
    } else {
        identify_points(&mut pieces);
        let mut joined = join::join(pieces)?;
        joined.separate_columns();
        joined
    };
    out.times = about.times;
    about.notices.into_iter().for_each(|notice| out.notice(notice));
    out.finish(document.size)
}

/// The grids that have the same points.
struct Mesh<'a> {
    geometry: Element<'a>,
    /// Nothing but the points.
    points: Contents,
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
            same = meshes.iter().position(|mesh| mesh.points.points == points.points);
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

fn points<'a>(document: &mut Document<'a>, geometry: Element<'a>) -> Result<Contents> {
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
    for (first_axis, &item) in items[..arrays].iter().enumerate() {
        let array = document.array(item)?;
        let values = array.reals();
        let count = if first_axis == 0 { values.len() / width } else { out.points.len() };
        if values.len() != count * width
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
        out.points.resize(count, [0.0; 3]);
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
    Ok(out)
}
