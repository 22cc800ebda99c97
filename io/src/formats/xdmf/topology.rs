//! Types of elements, which have VTK's order of nodes, and the `<Topology>` that lists them.

use std::ops::Range;

use meshloom_core::{Result, Shape, ensure, error};

use super::document::{Document, Element, choice};
use crate::{
    contents::{Class, Contents, UNCLASSIFIED},
    formats::vtk::cells,
    read::shares::share::{HIGHER_ORDER, Slice},
};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    pub name: &'static str,
    /// Its number in a mixed topology.
    pub code: usize,
    pub nodes: usize,
    pub vtk_type: u8,
}

/// In a mixed topology, the codes up to this one are followed by a count of nodes.
pub(super) const LAST_COUNTED: usize = 3;

/// The codes after this one are of higher order.
const LAST_LINEAR: usize = 9;

#[rustfmt::skip]
const KINDS: [(&str, usize, usize, u8); 20] = [
    ("Polyvertex", 1, 1, 1), ("Polyline", 2, 2, 3), ("Polygon", 3, 0, 7), ("Triangle", 4, 3, 5),
    ("Quadrilateral", 5, 4, 9), ("Tetrahedron", 6, 4, 10), ("Pyramid", 7, 5, 14), ("Wedge", 8, 6, 13),
    ("Hexahedron", 9, 8, 12), ("Edge_3", 34, 3, 21), ("Quadrilateral_9", 35, 9, 28),
    ("Triangle_6", 36, 6, 22), ("Quadrilateral_8", 37, 8, 23), ("Tetrahedron_10", 38, 10, 24),
    ("Pyramid_13", 39, 13, 27), ("Wedge_15", 40, 15, 26), ("Wedge_18", 41, 18, 32),
    ("Hexahedron_20", 48, 20, 25), ("Hexahedron_24", 49, 24, 33), ("Hexahedron_27", 50, 27, 29),
];

pub(super) fn kinds() -> impl Iterator<Item = Kind> {
    KINDS.into_iter().map(|(name, code, nodes, vtk_type)| Kind { name, code, nodes, vtk_type })
}

impl Kind {
    /// Whether it is a solid of first order, or such a surface. Polygons count as neither.
    pub fn has_dimension(self, dimension: usize) -> bool {
        matches!((self.code, dimension), (4 | 5, 2) | (6..=LAST_LINEAR, 3))
    }
}

/// Of a name in lower case. Older files shorten some, as in `tet_10`.
fn named(name: &str) -> Result<Kind> {
    ensure!(!name.ends_with("mesh"), Unsupported, "structured grids ({name}) are not supported");
    ensure!(name != "polyhedron", Unsupported, "polyhedra are not supported");
    let (stem, nodes) = name.split_once('_').unwrap_or((name, ""));
    let found = kinds().find(|kind| {
        let (own, own_nodes) = kind.name.split_once('_').unwrap_or((kind.name, ""));
        stem.len() >= 3 && own.to_lowercase().starts_with(stem) && nodes == own_nodes
    });
    found.ok_or_else(|| error!(Unsupported, "the topology {name:?} is not supported"))
}

/// Where the elements of a `<Topology>` went.
#[derive(Clone)]
pub(super) struct Places {
    /// Those that this rank has: runs of one dimension, and their positions.
    runs: Vec<(usize, Range<usize>)>,
    /// How many come before those.
    pub first: usize,
    pub count: usize,
}

impl Places {
    /// The dimension and position of each that this rank has.
    pub fn own(&self) -> impl Iterator<Item = (usize, usize)> {
        self.runs.iter().flat_map(|(dimension, run)| run.clone().map(|i| (*dimension, i)))
    }

    pub fn own_count(&self) -> usize {
        self.runs.iter().map(|run| run.1.len()).sum()
    }
}

/// The type of all elements of a `<Topology>`, unless it is mixed.
pub(super) fn kind_of(topology: Element<'_>) -> Result<Option<Kind>> {
    let name = choice(topology, &["TopologyType", "Type"], "");
    (name != "mixed").then(|| named(&name)).transpose()
}

/// Adds the elements of a `<Topology>`, or if they `are_cells`, the rank's slice of them.
pub(super) fn read<'a>(
    document: &mut Document<'a>,
    topology: Element<'a>,
    are_cells: bool,
    out: &mut Contents,
) -> Result<Places> {
    let kind = kind_of(topology).map_err(|e| document.place(e, topology))?;
    let (item, slice) = (document.child(topology, "DataItem")?, document.slice);
    let is_sliced = are_cells && slice != Slice::WHOLE;
    let nodes = kind.filter(|kind| kind.code > LAST_COUNTED).map_or(0, |kind| kind.nodes);
    ensure!(!is_sliced || nodes > 0, Unsupported, "its cells are mixed, polygons or lines");
    let is_higher = kind.is_some_and(|kind| kind.code > LAST_LINEAR);
    ensure!(!is_sliced || !is_higher, Unsupported, "{HIGHER_ORDER}");
    let array = if is_sliced { document.rows(item, &|_| nodes) } else { document.array(item) }?;
    let mut elements = || {
        ensure!(
            topology.attribute("Order").is_none(),
            Unsupported,
            "a topology with its own Order is not supported"
        );
        let (mut values, base) = (array.positions()?, topology.count("BaseOffset", Some(0))?);
        let width =
            topology.count("NodesPerElement", Some(array.shape.get(1).copied().unwrap_or(0)))?;
        let add = if slice == Slice::WHOLE { cells::add } else { cells::add_to_share };
        let points = if slice == Slice::WHOLE { out.points.len() } else { usize::MAX };
        let plain = kind.filter(|_| nodes > 0 && base == 0);
        let plain = plain.and_then(|kind| cells::plain_shape(kind.vtk_type.into()));
        let before = out.elements.each_ref().map(|elements| elements.len());
        let runs = match plain.filter(|&shape| out.add_run(shape, &mut values, points)) {
            Some(shape) => vec![(
                shape.dimension(),
                before[shape.dimension()]..out.elements[shape.dimension()].len(),
            )],
            None => add_all(&values, (kind, width), base, add, out)?,
        };
        let found =
            if is_sliced { array.count / nodes } else { runs.iter().map(|run| run.1.len()).sum() };
        let stated = topology.count("NumberOfElements", Some(found))?;
        ensure!(found == stated, Format, "it has {found} elements, and not {stated}");
        Ok(Places { runs, first: if is_sliced { slice.of(found).start } else { 0 }, count: found })
    };
    elements().map_err(|error: meshloom_core::Error| document.place(error, topology))
}

/// `width` counts the nodes of types that have no fixed number, or is 0 for the usual one.
fn add_all(
    mut rest: &[usize],
    (only, width): (Option<Kind>, usize),
    base: usize,
    add: fn(i64, &[usize], Class, &mut Contents) -> Result<Shape>,
    out: &mut Contents,
) -> Result<Vec<(usize, Range<usize>)>> {
    let (mut runs, mut row, mut added) = (Vec::<(usize, Range<usize>)>::new(), Vec::new(), 0);
    let short = || error!(Format, "its last element is cut short");
    while !rest.is_empty() {
        let mut next = || rest.split_off_first().copied().ok_or_else(short);
        let (kind, count) = match only {
            Some(kind) => {
                (kind, if kind.code <= LAST_COUNTED && width > 0 { width } else { kind.nodes })
            }
            None => {
                let code = next()?;
                ensure!(code != 16, Unsupported, "polyhedra are not supported");
                let kind = kinds().find(|kind| kind.code == code);
                let kind = kind.ok_or_else(|| {
                    error!(Unsupported, "elements of type {code} are not supported")
                })?;
                (kind, if code <= LAST_COUNTED { next()? } else { kind.nodes })
            }
        };
        row.clear();
        row.extend(
            rest.split_off(..count).ok_or_else(short)?.iter().map(|node| node.wrapping_sub(base)),
        );
        // VTK's types for any number of points name what is not supported.
        let vtk_type = kind.vtk_type + u8::from(kind.code < LAST_COUNTED && count != kind.nodes);
        let shape = add(vtk_type.into(), &row, UNCLASSIFIED, out)
            .map_err(|error| error.at(format_args!("element {added}")))?;
        let (dimension, end) = (shape.dimension(), out.elements[shape.dimension()].len());
        match runs.last_mut() {
            Some(run) if run.0 == dimension => run.1.end = end,
            _ => runs.push((dimension, end - 1..end)),
        }
        added += 1;
    }
    Ok(runs)
}
