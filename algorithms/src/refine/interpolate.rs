//! The values of fields, and the positions of curved cells, at new nodes.
//!
//! Each is computed on the smallest parent that holds the node, from corners in an order that all
//! parts share, so copies get the same bits without being told.

use alloc::vec::Vec;

use meshloom_core::attached::{Column, ColumnId, Role, Schema};
use meshloom_core::basis::Basis;
use meshloom_core::vector::{Vector, add, norm, sub};
use meshloom_core::{Cell, Entity, Kind, Result, Shape, Slot, Value, Vertex};
use meshloom_topology::{CellMaps, Corners, Mesh, Topology};

use super::divided::Divided;
use super::pattern::Pattern;
use super::piece::Piece;
use super::prolongation::{Prolongations, Space, Weights};
use super::skeleton::frame;

/// The type of the numbers in a column that can be interpolated.
#[derive(Clone, Copy)]
enum Real {
    Single,
    Double,
}

impl Real {
    fn of(schema: &Schema) -> Option<Self> {
        match (schema.role, &*schema.value.0) {
            (Role::Field, f32::NAME) => Some(Self::Single),
            (Role::Field | Role::Geometry, f64::NAME) => Some(Self::Double),
            _ => None,
        }
    }

    #[inline]
    fn read(self, bytes: &[u8], numbers: &mut Vec<f64>) {
        match self {
            Self::Double => {
                numbers.extend(bytes.as_chunks().0.iter().map(|&b| f64::from_ne_bytes(b)))
            }
            Self::Single => {
                numbers
                    .extend(bytes.as_chunks().0.iter().map(|&b| f64::from(f32::from_ne_bytes(b))));
            }
        }
    }

    #[inline]
    fn write(self, bytes: &mut [u8], number: impl Fn(usize) -> f64) {
        match self {
            Self::Double => (bytes.as_chunks_mut().0.iter_mut().enumerate())
                .for_each(|(i, place)| *place = number(i).to_ne_bytes()),
            Self::Single => (bytes.as_chunks_mut().0.iter_mut().enumerate())
                .for_each(|(i, place)| *place = (number(i) as f32).to_ne_bytes()),
        }
    }
}

/// Whether a column is a field that stands for no function that refinement could keep.
pub(super) fn is_only_copied<T: Topology>(schema: &Schema) -> bool {
    let kept = |basis: Basis| basis.degree() == 0 || Real::of(schema).is_some();
    schema.role == Role::Field && !Mesh::<T>::basis_of(schema).is_some_and(kept)
}

/// Children have copies of their parents' values already.
pub(super) fn interpolate<T: Topology>(divided: &Divided<T>, fine: &mut Mesh<T>) -> Result<()> {
    for (id, old) in divided.part.attached().columns() {
        let (schema, real) = (old.schema(), Real::of(old.schema()));
        let space = Space::of(schema, Mesh::<T>::basis_of(schema), T::DIMENSION);
        let space = space.filter(|s| s.basis.degree() > 0 && s.basis != Basis::lagrange(1));
        if let Some((space, real)) = space.zip(real) {
            let maps = (schema.role == Role::Geometry).then(|| divided.part.cell_maps());
            let nodal = Nodal { real, values: Vec::new(), origin: None, size: node_size(schema) };
            Function { divided, id, space, maps, nodal }.prolong(fine)?;
        } else if old.stride(Kind::Vertex) > 0 {
            on_vertices(divided, old, fine.attached_mut().column_mut(id)?, real);
        }
    }
    Ok(())
}

fn node_size(schema: &Schema) -> usize {
    schema.layout.components() * schema.initial.len()
}

/// The mean over the parent's corners or, for what has no mean, the value at its lowest.
fn on_vertices<T: Topology>(
    &Divided { part, division, .. }: &Divided<T>,
    old: &Column,
    new: &mut Column,
    real: Option<Real>,
) {
    let (stride, values) = (old.stride(Kind::Vertex), old.bytes(Kind::Vertex));
    let (targets, mut numbers) = (new.bytes_mut(Kind::Vertex).chunks_exact_mut(stride), Vec::new());
    for (target, parent) in targets.skip(division.first_center()).zip(division.centers()) {
        let corners = part.corners(parent);
        let at = |corner: &Vertex| &values[corner.index() * stride..][..stride];
        let Some(real) = real else {
            let lowest = corners.iter().min_by_key(|&&corner| part.vertex_id(corner));
            target.copy_from_slice(at(lowest.unwrap_or(&corners[0])));
            continue;
        };
        numbers.clear();
        corners.iter().for_each(|corner| real.read(at(corner), &mut numbers));
        let (width, weight) = (numbers.len() / corners.len(), 1.0 / corners.len() as f64);
        real.write(target, |i| (0..corners.len()).map(|c| weight * numbers[c * width + i]).sum());
    }
}

/// The values at the nodes of one parent.
struct Nodal {
    real: Real,
    values: Vec<f64>,
    /// Positions are taken from the first corner, so that flat stays flat to the bit.
    origin: Option<Vector>,
    /// The bytes of one node.
    size: usize,
}

impl Nodal {
    fn combine(&self, weights: &Weights, column: &mut Column, slot: Slot) {
        let stride = column.stride(slot.kind);
        let width = self.size / if matches!(self.real, Real::Double) { 8 } else { 4 };
        let own = &mut column.bytes_mut(slot.kind)[slot.index * stride..][..stride];
        for (target, terms) in own.chunks_exact_mut(self.size).zip(weights) {
            self.real.write(target, |i| {
                let sum = terms.iter().map(|&(node, w)| w * self.values[node * width + i]).sum();
                self.origin.map_or(sum, |origin| origin[i] + sum)
            });
        }
    }
}

/// A column with nodes beyond the vertices.
struct Function<'a, T: Topology> {
    divided: &'a Divided<'a, T>,
    id: ColumnId,
    space: Space<'a>,
    /// If it is the geometry.
    maps: Option<CellMaps<'a, T>>,
    nodal: Nodal,
}

impl<T: Topology> Function<'_, T> {
    /// Evaluates it at every node inside a parent that is divided.
    fn prolong(mut self, fine: &mut Mesh<T>) -> Result<()> {
        let Divided { part, division, patterns } = *self.divided;
        let lowest = if self.space.basis.is_continuous() { 1 } else { T::DIMENSION };
        let sides = (lowest..T::DIMENSION).flat_map(|d| part.entities(d)).map(|side| (side, 0));
        let cells = division.families().map(|(cell, children)| (cell.into(), children.start));
        let (mut prolongations, rooms) = (Prolongations::default(), self.space.rooms);
        let straight = part.curved_basis().is_none();
        for (parent, first_child) in sides.chain(cells) {
            let code = division.code(part, parent);
            if !code.divides() {
                continue;
            }
            self.gather(parent)?;
            let (pattern, corners) = (patterns.get(code), part.corners(parent));
            let warped = (straight && changes_shape(pattern)).then(|| part.positions(parent));
            let warped = warped.filter(|corners| is_warped(pattern.shape, corners));
            let pieces = pattern.inner.iter().flat_map(|pieces| pieces.iter().zip(first_child..));
            for ((piece, child), turns) in pieces.zip(prolongations.of(code, pattern)) {
                if rooms[piece.shape.dimension()] == 0 {
                    continue;
                }
                let (slot, frame) = match piece.shape.dimension() == T::DIMENSION {
                    true => (fine.slot(Cell::new(child).into()), 0),
                    false => self.locate(fine, &corners, piece),
                };
                let (Some(slot), mut own) = (slot, None) else { continue };
                let weights = match if warped.is_some() { &mut own } else { &mut turns[frame] } {
                    Some(weights) => weights,
                    unknown => {
                        let piece = piece.seen_in(frame);
                        unknown.insert(self.space.weights(
                            pattern.shape,
                            &piece,
                            warped.as_deref(),
                        )?)
                    }
                };
                self.nodal.combine(weights, fine.attached_mut().column_mut(self.id)?, slot);
            }
        }
        Ok(())
    }

    fn gather(&mut self, parent: Entity) -> Result<()> {
        let (part, Nodal { real, values, origin, size }) = (self.divided.part, &mut self.nodal);
        values.clear();
        if let Some(maps) = &mut self.maps {
            let nodes = maps.of(parent)?.nodes();
            values.extend(nodes.iter().flat_map(|&node| sub(node, nodes[0])));
            *origin = Some(nodes[0]);
            return Ok(());
        }
        let column = part.attached().column(self.id)?;
        // A node that the layout leaves out has no weight, so any value will do.
        let mut last: &[u8] = &[];
        for (slot, rank) in part.node_places(parent, self.space.functions(part.shape(parent))?) {
            last = column.get(slot).map_or(last, |bytes| &bytes[rank * *size..][..*size]);
            real.read(last, values);
        }
        Ok(())
    }

    /// The slot of a new vertex, edge or face, and the frame that it keeps its nodes in.
    fn locate(&self, fine: &Mesh<T>, corners: &[Vertex], piece: &Piece) -> (Option<Slot>, usize) {
        let vertices: Corners = self.divided.division.vertices(corners, &piece.nodes).collect();
        let turns = vertices.len() > 1 && self.space.basis.degree() > 2;
        let frame = if turns { frame(vertices.len(), |i| fine.vertex_id(vertices[i])) } else { 0 };
        (fine.find(&vertices).and_then(|entity| fine.slot(entity)), frame)
    }
}

fn changes_shape(pattern: &Pattern) -> bool {
    !pattern.shape.is_simplex() && pattern.children().iter().any(|c| c.shape != pattern.shape)
}

/// Whether a side is no parallelogram. Straight tetrahedra inside then stray from the cell's map.
fn is_warped(shape: Shape, corners: &Corners<Vector>) -> bool {
    shape.sides().iter().any(|side| match *corners.select(side) {
        [a, b, c, d] => norm(add(sub(a, b), sub(c, d))) > 1e-14 * norm(sub(a, c)),
        _ => false,
    })
}
