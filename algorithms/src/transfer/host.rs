//! All that a transfer asks of a mesh, so that nothing after this depends on the mesh's type.

use alloc::vec::Vec;

use meshloom_core::{
    DiscreteModel, Key, Kind, Layout, Result, Slot,
    attached::{Column, ColumnId, Schema},
    basis::Basis,
    ensure,
};
use meshloom_parallel::{
    Communicator, Distributed, Halo, Network, Part, Stamp, Unknowns, map_parts,
};
use meshloom_topology::{Mesh, Topology};

use super::{nodes::Nodes, polynomials::Functions, space::Space};
use crate::locate::Geometry;
use crate::supermesh::cells::{Cells, NONE, Table};

/// A number for each node of each local part. Copies of a node have the same bits.
pub(super) type Vectors = Vec<Vec<f64>>;

pub(super) type Fold = fn(f64, f64) -> f64;

/// A distributed mesh. Lists have an item for each local part.
pub(super) trait Host {
    fn network(&self) -> Network<'_>;
    fn dimension(&self) -> usize;
    fn model(&self) -> &DiscreteModel;
    fn schema(&self, column: ColumnId) -> Result<(&Schema, Option<Basis>)>;
    fn columns(&self, column: ColumnId) -> Result<Vec<&Column>>;
    fn shape_bits(&self) -> Result<u8>;
    fn stamp(&self, layout: Layout) -> Stamp;
    fn is_stale(&self, stamp: &Stamp) -> Result<bool>;
    fn geometry(&self) -> Vec<Result<Geometry>>;
    /// The position in the model of what each of `cells` is classified on.
    fn classes(&self, cells: &[&Cells]) -> Vec<Vec<u32>>;
    fn nodes(&self, space: &Space, functions: &Functions, cells: &[&Cells]) -> Vec<Result<Nodes>>;
    /// The entity of each node, where none has several. Those of empty slots are arbitrary.
    fn keys(&self, space: &Space) -> Vec<Vec<Key>>;
    /// Collective. Whether any match turns vectors.
    fn has_turning_matches(&self) -> Result<bool>;
    fn halo(&self, unknowns: Unknowns) -> Result<Halo<f64>>;
    fn combine(&self, halo: &mut Halo<f64>, vectors: &mut Vectors, fold: Fold) -> Result<()>;
}

impl<T: Topology, C: Communicator> Host for Distributed<T, C> {
    fn network(&self) -> Network<'_> {
        self.network()
    }

    fn dimension(&self) -> usize {
        T::DIMENSION
    }

    fn model(&self) -> &DiscreteModel {
        self.model()
    }

    fn schema(&self, column: ColumnId) -> Result<(&Schema, Option<Basis>)> {
        let schema = self.template().attached().column(column)?.schema();
        Ok((schema, Mesh::<T>::basis_of(schema)))
    }

    fn columns(&self, column: ColumnId) -> Result<Vec<&Column>> {
        self.parts().iter().map(|part| part.attached().column(column)).collect()
    }

    fn shape_bits(&self) -> Result<u8> {
        self.shape_bits()
    }

    fn stamp(&self, layout: Layout) -> Stamp {
        self.stamp(layout)
    }

    fn is_stale(&self, stamp: &Stamp) -> Result<bool> {
        stamp.is_stale(self)
    }

    fn geometry(&self) -> Vec<Result<Geometry>> {
        map_parts(self.parts(), Geometry::of)
    }

    fn classes(&self, cells: &[&Cells]) -> Vec<Vec<u32>> {
        let of_part = |(part, cells): (&Part<T>, &&Cells)| {
            (0..cells.len()).map(|cell| part.class(cells.handle(cell).into())).collect()
        };
        self.parts().iter().zip(cells).map(of_part).collect()
    }

    fn nodes(&self, space: &Space, functions: &Functions, cells: &[&Cells]) -> Vec<Result<Nodes>> {
        map_parts(self.parts().iter().zip(cells), |(part, cells)| {
            nodes(part, space, functions, cells)
        })
    }

    fn keys(&self, space: &Space) -> Vec<Vec<Key>> {
        map_parts(self.parts(), |part| {
            let mut keys = Vec::new();
            for kind in Kind::ALL.into_iter().filter(|&kind| space.pattern[kind as usize] > 0) {
                let first = keys.len();
                keys.resize(first + part.slot_count(kind), Key::of_vertices([0]));
                for index in part.live_slots(kind) {
                    keys[first + index] = part.key(part.entity(Slot::new(kind, index)));
                }
            }
            keys
        })
    }

    fn has_turning_matches(&self) -> Result<bool> {
        let turns = |part: &Part<T>| {
            let mut records = part.with_match_records(0).flat_map(|v| part.match_records(v));
            records.any(|record| !record.transform.is_translation())
        };
        self.network().any(self.parts().iter().any(turns))
    }

    fn halo(&self, unknowns: Unknowns) -> Result<Halo<f64>> {
        self.halo(unknowns)
    }

    fn combine(&self, halo: &mut Halo<f64>, vectors: &mut Vectors, fold: Fold) -> Result<()> {
        halo.accumulate_with(self, vectors, fold)
    }
}

fn nodes<T: Topology>(
    part: &Part<T>,
    space: &Space,
    functions: &Functions,
    cells: &Cells,
) -> Result<Nodes> {
    let mut starts = [0; 5];
    for (k, kind) in Kind::ALL.into_iter().enumerate() {
        starts[k + 1] = starts[k] + space.pattern[k] * part.slot_count(kind);
    }
    let count = starts[4];
    ensure!(
        count < NONE as usize,
        Overflow,
        "part {} has too many nodes: use more parts",
        part.id()
    );
    if space.basis == Basis::lagrange(1) && space.pattern[0] == 1 {
        return Ok(Nodes { table: cells.corners.clone(), count });
    }
    let mut table = Table::new(functions.all().map(|terms| terms.len()).max().unwrap_or(1));
    for cell in 0..cells.len() {
        let places = part.node_places(
            cells.handle(cell).into(),
            &functions.on(cells.shape(cell)).terms.functions,
        );
        table.entries.extend(places.map(|(Slot { kind, index }, rank)| {
            (starts[kind as usize] + index * space.pattern[kind as usize] + rank) as u32
        }));
        table.entries.resize((cell + 1) * table.width, NONE);
    }
    Ok(Nodes { table, count })
}
