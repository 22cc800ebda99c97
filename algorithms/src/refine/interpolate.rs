//! The values of fields at new nodes.
//!
//! Each is computed on the smallest parent that holds the node, from corners in an order that all
//! parts share, so copies get the same bits without being told.

use alloc::vec::Vec;

use meshloom_core::attached::{Column, ColumnId, Role};
use meshloom_core::{Entity, Kind, Map, Result, Slot, Value};
use meshloom_topology::{Corners, Mesh, Topology};

use super::children::Parents;
use super::stencil::{self, FIRST, NODES};

/// The type of the numbers in a field that can be interpolated.
#[derive(Clone, Copy)]
enum Real {
    Single,
    Double,
}

impl Real {
    fn of(column: &Column) -> Option<Self> {
        match (column.schema().role, &*column.schema().value.0) {
            (Role::Field, f32::NAME) => Some(Self::Single),
            (Role::Field, f64::NAME) => Some(Self::Double),
            _ => None,
        }
    }

    /// Sets `target` to the weighted sum of `terms`, number by number.
    #[inline]
    fn combine<'a>(self, target: &mut [u8], terms: impl Iterator<Item = (f64, &'a [u8])> + Clone) {
        match self {
            Self::Double => {
                for (i, place) in target.as_chunks_mut().0.iter_mut().enumerate() {
                    let term =
                        |(w, bytes): (f64, &[u8])| w * f64::from_ne_bytes(bytes.as_chunks().0[i]);
                    *place = terms.clone().map(term).sum::<f64>().to_ne_bytes();
                }
            }
            Self::Single => {
                for (i, place) in target.as_chunks_mut().0.iter_mut().enumerate() {
                    let read = |bytes: &[u8]| f64::from(f32::from_ne_bytes(bytes.as_chunks().0[i]));
                    let sum: f64 = terms.clone().map(|(w, bytes)| w * read(bytes)).sum();
                    *place = (sum as f32).to_ne_bytes();
                }
            }
        }
    }
}

pub(super) fn interpolate<T: Topology>(parents: &Parents<T>, mesh: &mut Mesh<T>) -> Result<()> {
    let columns = parents.part.attached().columns();
    for (id, old) in columns.filter(|(_, column)| column.stride(Kind::Vertex) > 0) {
        let pattern = old.schema().layout.pattern(T::DIMENSION);
        let nodes: [usize; 4] =
            core::array::from_fn(|d| pattern[Kind::of(d, T::DIMENSION) as usize]);
        match (Real::of(old), nodes) {
            (Some(real), [1, 1, 0 | 1, 0 | 1]) => {
                quadratic(parents, mesh, id, real, nodes.map(|count| count == 1))?;
            }
            (real, _) => on_vertices(parents, old, mesh.attached_mut().column_mut(id)?, real),
        }
    }
    Ok(())
}

/// The mean over the parent's corners or, for what has no mean, the value at its lowest.
fn on_vertices<T: Topology>(
    parents: &Parents<T>,
    old: &Column,
    new: &mut Column,
    real: Option<Real>,
) {
    let (part, stride, values) = (parents.part, old.stride(Kind::Vertex), old.bytes(Kind::Vertex));
    let targets = new.bytes_mut(Kind::Vertex).chunks_exact_mut(stride);
    for (target, parent) in
        targets.skip(parents.division.first_center()).zip(parents.division.centers())
    {
        let corners = part.corners(parent);
        let at = |corner: usize| &values[corners[corner].index() * stride..][..stride];
        let (all, weight) = (0..corners.len(), 1.0 / corners.len() as f64);
        match real {
            Some(real) => real.combine(target, all.map(|corner| (weight, at(corner)))),
            None => target
                .copy_from_slice(at(all.min_by_key(|&i| part.vertex_id(corners[i])).unwrap_or(0))),
        }
    }
}

/// Evaluates the field in the middle of every new entity of a dimension that `has` nodes.
fn quadratic<T: Topology>(
    parents: &Parents<T>,
    mesh: &mut Mesh<T>,
    id: ColumnId,
    real: Real,
    has: [bool; 4],
) -> Result<()> {
    let (part, division) = (parents.part, parents.division);
    let (old, mut stencils) = (part.attached().column(id)?, Map::default());
    let mut value = alloc::vec![0; old.stride(Kind::Vertex)];
    for parent in (1..=T::DIMENSION).flat_map(|dimension| part.entities(dimension)) {
        let code = division.code(part, parent);
        if !code.divides() {
            continue;
        }
        let (pattern, corners) = (parents.patterns.get(code), part.corners(parent));
        let pieces = || (0..4).filter(|&d| has[d]).flat_map(|d| &pattern.inner[d]);
        let stencils: &Vec<_> = stencils.entry(code).or_insert_with(|| {
            pieces().map(|piece| stencil::at(pattern.shape, has, &piece.nodes)).collect()
        });
        let known = nodal_values(part, old, parent, has);
        for (piece, stencil) in pieces().zip(stencils) {
            real.combine(&mut value, stencil.iter().map(|&(node, weight)| (weight, known[node])));
            let vertices: Corners = division.vertices(&corners, &piece.nodes).collect();
            if let Some(slot) = mesh.find(&vertices).and_then(|entity| mesh.slot(entity)) {
                mesh.attached_mut().column_mut(id)?.set(slot, &value);
            }
        }
    }
    Ok(())
}

/// The values on `parent` and all that bounds it, as stencils number them.
fn nodal_values<'a, T: Topology>(
    mesh: &Mesh<T>,
    column: &'a Column,
    parent: Entity,
    has: [bool; 4],
) -> [&'a [u8]; NODES] {
    let (mut values, top) = ([&[][..]; NODES], mesh.shape(parent).dimension());
    for dimension in (0..=top).filter(|&dimension| has[dimension]) {
        let mut next = FIRST[dimension];
        let mut note = |entity| {
            values[next] = mesh.slot(entity).and_then(|slot: Slot| column.get(slot)).unwrap_or(&[]);
            next += 1;
        };
        if dimension == top { note(parent) } else { mesh.for_each_below(parent, dimension, note) }
    }
    values
}
