//! What the parts of a mesh have to agree on before any of them is written.

use meshloom_core::{
    Holder, Kind, Result,
    attached::{Attached, Column},
    sets::Tags,
};
use meshloom_parallel::Network;
use meshloom_topology::{Mesh, Topology};

use crate::contents::column::Number;

/// Facts that hold for a mesh if they do for any part.
pub(super) struct Survey {
    pub shape_bits: u8,
    pub has_part_sets: bool,
    /// For each column, a bit for each [`Kind`] that has sparse values, and those below.
    pub columns: Vec<u8>,
}

pub(super) const ON_MESH: u8 = 1 << 4;
pub(super) const ON_OTHER_HOLDERS: u8 = 1 << 5;
/// A label has been given values that the integers of its file cannot hold.
pub(super) const OUTGROWN: u8 = 1 << 6;

impl Survey {
    pub fn of<T: Topology>(mesh: &Mesh<T>) -> Self {
        Self {
            shape_bits: mesh.shape_bits(),
            has_part_sets: mesh.part_sets().next().is_some(),
            columns: columns(mesh.attached(), [mesh.sets().tags(), mesh.part_tags()]),
        }
    }

    /// That of all parts on all ranks. Collective.
    pub fn joined(self, parts: Vec<Self>, net: Network) -> Result<Self> {
        let bits =
            |own: Self| [vec![own.shape_bits, own.has_part_sets.into()], own.columns].concat();
        let either = |a: Vec<u8>, b: Vec<u8>| a.iter().zip(b).map(|(a, b)| a | b).collect();
        let all = net.reduce(parts.into_iter().map(bits).fold(bits(self), either), either)?;
        Ok(Self { shape_bits: all[0], has_part_sets: all[1] != 0, columns: all[2..].into() })
    }
}

fn columns(attached: &Attached, tags: [&Tags; 2]) -> Vec<u8> {
    let bits = |column: &Column| {
        let schema = column.schema();
        let used = Kind::ALL.into_iter().filter(|&kind| column.entries(kind).next().is_some());
        let own = tags.iter().flat_map(|tags| tags.entries()).filter(|tag| tag.0 == schema.name);
        let others = own.map(|tag| if tag.1 == Holder::Mesh { ON_MESH } else { ON_OTHER_HOLDERS });
        let stored = schema.stored_as.as_deref().and_then(Number::named);
        let outgrown =
            stored.filter(|_| schema.is_dense() && schema.holds::<f64>()).is_some_and(|number| {
                Kind::ALL.iter().any(|&kind| !number.holds(&Number::F64.reals(column.bytes(kind))))
            });
        let bits = used.map(|kind| 1 << kind as u8).chain(others);
        bits.fold(if outgrown { OUTGROWN } else { 0 }, |all, bit| all | bit)
    };
    attached.columns().map(|(_, column)| bits(column)).collect()
}
