//! The kinds of field that can be transferred, and their nodes and values on a part.

use alloc::{vec, vec::Vec};
use core::{fmt, str::FromStr};

use meshloom_core::{Entity, Error, Field, Key, Kind, Layout, Result, Scalar, Slot, ensure, error};
use meshloom_parallel::Part;
use meshloom_topology::Topology;

use super::nodes::Nodes;
use crate::supermesh::cells::{Cells, NONE, Table};

/// The functions that a field's values stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Element {
    /// Constant in each cell.
    P0,
    /// Continuous, with a value on each vertex: linear on simplices and Q1 on other cells.
    P1,
    /// Continuous and quadratic, with a value on each vertex and edge. Simplices only.
    P2,
}

const ALL: [Element; 3] = [Element::P0, Element::P1, Element::P2];

impl Element {
    /// The element and the number of components of a field among cells of `dimension`.
    pub fn of(layout: Layout, dimension: usize) -> Result<(Self, usize)> {
        let fits =
            |element: &Self| element.layout(1).pattern(dimension) == layout.pattern(dimension);
        let element = ALL.into_iter().find(fits).ok_or_else(|| {
            error!(Unsupported, "only a field on cells (P0), vertices (P1) or vertices and edges (P2) can be transferred")
        })?;
        ensure!(layout.components() > 0, Argument, "the field has no components");
        Ok((element, layout.components()))
    }

    /// The layout of such a field.
    pub const fn layout(self, components: usize) -> Layout {
        [Layout::cells(), Layout::vertices(), Layout::p2()][self as usize].vector(components)
    }

    /// The dimensions that have nodes. Nodes are numbered by slot, in this order.
    fn dimensions<T: Topology>(self) -> core::ops::RangeInclusive<usize> {
        [T::DIMENSION..=T::DIMENSION, 0..=0, 0..=1][self as usize].clone()
    }

    fn kinds<T: Topology>(self) -> impl Iterator<Item = Kind> {
        self.dimensions::<T>().map(|dimension| Kind::of(dimension, T::DIMENSION))
    }

    pub(super) fn node_count<T: Topology>(self, part: &Part<T>) -> usize {
        self.kinds::<T>().map(|kind| part.slot_count(kind)).sum()
    }

    /// The nodes of `cells`, which are those of `part`.
    pub(crate) fn nodes<T: Topology>(self, part: &Part<T>, cells: &Cells) -> Result<Nodes> {
        let handles = (0..cells.len()).map(|cell| cells.handle(cell));
        let table = match self {
            Self::P0 => {
                Table { width: 1, entries: handles.map(|cell| cell.index() as u32).collect() }
            }
            Self::P1 => cells.corners.clone(),
            Self::P2 => {
                let mut table = Table::new([3, 6, 10][T::DIMENSION - 1]);
                for (number, cell) in handles.enumerate() {
                    let (shape, id) = (part.shape(cell), part.cell_id(cell));
                    ensure!(
                        shape.is_simplex(),
                        Unsupported,
                        "P2 needs simplices, but cell {id} is a {shape}"
                    );
                    table.entries.extend_from_slice(cells.corners.row(number));
                    for edge in part.adjacent(cell, 1) {
                        table.entries.push(edge_node(part, edge));
                    }
                }
                table
            }
        };
        Ok(Nodes { table, count: self.node_count(part) })
    }

    /// The name of each node. Those of empty slots are arbitrary.
    pub(super) fn keys<T: Topology>(self, part: &Part<T>) -> Vec<Key> {
        let mut keys = Vec::new();
        for kind in self.kinds::<T>() {
            let first = keys.len();
            keys.resize(first + part.slot_count(kind), Key::of_vertices([0]));
            for index in part.live_slots(kind) {
                keys[first + index] = part.key(part.entity(Slot::new(kind, index)));
            }
        }
        keys
    }

    /// The components of each node together.
    pub(crate) fn read<T: Topology, V: Scalar>(
        self,
        part: &Part<T>,
        field: Field<V>,
    ) -> Result<Vec<f64>> {
        let mut values = vec![];
        for dimension in self.dimensions::<T>() {
            values.extend(part.values(field, dimension)?.iter().map(|&value| value.into()));
        }
        Ok(values)
    }

    pub(crate) fn write<T: Topology, V: Scalar>(
        self,
        part: &mut Part<T>,
        field: Field<V>,
        values: &[f64],
    ) -> Result<()> {
        let mut values = values.iter();
        for dimension in self.dimensions::<T>() {
            let places = part.values_mut(field, dimension)?.iter_mut();
            places.zip(&mut values).for_each(|(place, &value)| *place = V::nearest(value));
        }
        Ok(())
    }
}

/// Every edge has a slot while a field lies on edges.
fn edge_node<T: Topology>(part: &Part<T>, edge: Entity) -> u32 {
    part.index(edge).map_or(NONE, |index| (part.slot_count(Kind::Vertex) + index) as u32)
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["p0", "p1", "p2"][*self as usize])
    }
}

impl FromStr for Element {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            "p0" | "q0" => Ok(Self::P0),
            "p1" | "q1" => Ok(Self::P1),
            "p2" => Ok(Self::P2),
            _ => Err(error!(Argument, "there is no element `{name}`: choose p0, p1 or p2")),
        }
    }
}
