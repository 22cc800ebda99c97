//! What becomes of a field on a submesh, and where the parent keeps the nodes of each of its cells.

use alloc::vec::Vec;

use meshloom_core::attached::Schema;
use meshloom_core::basis::{Basis, CellMap, Node, ShapeFunctions};
use meshloom_core::vector::{norm, sub};
use meshloom_core::{Entity, Kind, Layout, Map, Result, Shape, Slot, Vertex, ensure, error};
use meshloom_parallel::Part;
use meshloom_topology::{Mesh, Topology};

/// A cell of the submesh within its *host*, the parent's entity that holds its values: their
/// shapes, and which corner of the host each corner is.
type Embedding = (Shape, Shape, [u8; 8]);

/// One column of the parent, seen from a submesh.
#[derive(Clone)]
pub(super) struct Trace {
    /// The column that the submesh gets.
    pub schema: Schema,
    /// Whether a side takes its values from its cell.
    pub from_cells: bool,
    basis: Option<Basis>,
    dimension: usize,
    known: Map<Embedding, Vec<usize>>,
}

impl Trace {
    /// For cells of these `shapes`, which have `dimension`. There is none if the column has no
    /// values for them, or has them in an order that is not known.
    pub fn new<T: Topology>(
        schema: &Schema,
        dimension: usize,
        shapes: &[Shape],
        one_sided: bool,
    ) -> Option<Self> {
        let on = |d| schema.layout.nodes(Kind::of(d, T::DIMENSION), T::DIMENSION);
        let kept = [0, 1, 2, 3].map(|d| if d <= dimension { on(d) } else { 0 });
        let (basis, from_cells) =
            (Mesh::<T>::basis_of(schema), schema.is_dense() && kept == [0; 4]);
        let by_corner = shapes.iter().all(|shape| shape.corner_count() == kept[2]);
        let nodes = match basis {
            _ if !schema.is_dense() || dimension == T::DIMENSION => schema.layout,
            None if kept[2] > 1 && !by_corner => return None,
            _ if !from_cells => Layout::new(kept),
            _ if one_sided && on(T::DIMENSION) == 1 => Layout::cells(),
            Some(basis) if one_sided => basis.layout(shapes, dimension).ok()?,
            _ => return None,
        };
        let schema = Schema { layout: nodes.vector(schema.layout.components()), ..schema.clone() };
        Some(Self { schema, from_cells, basis, dimension, known: Map::default() })
    }

    /// For the cell that is `entity` with these `corners`: the slot of its host, and which node
    /// there each of its own is.
    pub fn nodes<T: Topology>(
        &mut self,
        part: &Part<T>,
        entity: Entity,
        corners: &[Vertex],
    ) -> Result<(Slot, &[usize])> {
        let mut host = entity;
        if self.from_cells {
            let mut cells = part.adjacent(entity, T::DIMENSION).filter(|&c| !part.is_ghost(c));
            let (cell, single) = (cells.next(), cells.next().is_none() && !part.is_shared(entity));
            host = cell.filter(|_| single).ok_or_else(|| {
                let (key, name) = (part.key(entity), &self.schema.name);
                error!(Argument, "{name:?} lies on cells, and {key} does not have just one")
            })?;
        }
        let (theirs, mut places) = (part.corners(host), [0; 8]);
        for (place, corner) in places.iter_mut().zip(corners) {
            *place = theirs.iter().position(|other| other == corner).unwrap_or(0) as u8;
        }
        let slot = part.slot(host).ok_or_else(|| error!(Invalid, "{host:?} has no values"))?;
        Ok((slot, self.ranks((part.shape(entity), part.shape(host), places))?))
    }

    fn ranks(&mut self, embedding: Embedding) -> Result<&[usize]> {
        if !self.known.contains_key(&embedding) {
            let room = self.schema.layout.nodes(Kind::Cell, self.dimension);
            let ranks = match self.basis {
                Some(basis) if room > 1 => by_position(basis, embedding, room)?,
                _ => by_convention(&self.schema.name, embedding, room)?,
            };
            self.known.insert(embedding, ranks);
        }
        Ok(&self.known[&embedding])
    }
}

/// Nodes are the same where they lie at the same point of the host's reference cell.
fn by_position(basis: Basis, (shape, host, corners): Embedding, room: usize) -> Result<Vec<usize>> {
    let stored = |shape: Shape| -> Result<Vec<Node>> {
        let inside = |node: &Node| !basis.is_continuous() || node.dimension == shape.dimension();
        Ok(ShapeFunctions::new(basis, shape)?.nodes().iter().copied().filter(inside).collect())
    };
    let corners = corners.map(|corner| host.reference_points()[usize::from(corner)]);
    let (linear, theirs) = (ShapeFunctions::new(Basis::lagrange(1), shape)?, stored(host)?);
    let map = CellMap::new(&linear, &corners[..shape.corner_count()])?;
    let rank = |node: Node| {
        let there = |other: &Node| norm(sub(other.point, map.position(node.point))) < 1e-9;
        let rank = theirs.iter().position(there);
        rank.ok_or_else(|| error!(Argument, "the corners of a {shape} do not fit their {host}"))
    };
    let mut ranks: Vec<_> = stored(shape)?.into_iter().map(rank).collect::<Result<_>>()?;
    if shape == host {
        ranks.extend(ranks.len()..room);
    }
    Ok(ranks)
}

/// Without a basis, nodes run along an edge, or lie one at each corner.
fn by_convention(name: &str, (shape, _, corners): Embedding, room: usize) -> Result<Vec<usize>> {
    let corners = &corners[..shape.corner_count()];
    if room < 2 || corners.is_sorted() {
        return Ok((0..room).collect());
    } else if shape == Shape::Line {
        return Ok((0..room).rev().collect());
    }
    let known = room == corners.len();
    ensure!(known, Unsupported, "{name:?} has no basis to order its {room} nodes on a {shape}");
    Ok(corners.iter().map(|&corner| corner.into()).collect())
}
