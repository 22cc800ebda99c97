//! Transfer onto a mesh that was adapted from the source, and so has its model and fields.

use alloc::vec::Vec;

use meshloom_core::{Field, Result, ensure};
use meshloom_parallel::{Communicator, Distributed};
use meshloom_topology::{Mesh, Topology};

use super::{
    Transfer,
    options::{Materials, Options},
    space::Space,
};
use crate::supermesh::{self, Supermesh};

/// Refuses a field that has no integral to keep.
pub(crate) fn can_conserve<T: Topology>(template: &Mesh<T>, field: Field<f64>) -> Result<()> {
    let schema = template.attached().column(field.column())?.schema();
    let space = Space::of(schema, Mesh::<T>::basis_of(schema), T::DIMENSION)?;
    ensure!(
        !space.is_label,
        Argument,
        "{:?} is a label, which is copied and not conserved",
        schema.name
    );
    Ok(())
}

/// Collective. Projects `fields`, and keeps the integral of each on each model entity, also where
/// the two meshes of a curved wall or interface differ.
pub(crate) fn conserve<T: Topology, C: Communicator>(
    old: &Distributed<T, C>,
    new: &mut Distributed<T, C>,
    fields: &[Field<f64>],
) -> Result<()> {
    if fields.is_empty() {
        return Ok(());
    }
    fields.iter().try_for_each(|&field| can_conserve(old.template(), field))?;
    let options = Options { materials: Some(Materials::ModelEntities), ..Options::default() };
    let supermesh = Supermesh::find_with(old, new, supermesh::Options::default().gap(0.0))?;
    let mut transfers: Vec<(_, Transfer)> = Vec::new();
    let kind = |field| Ok((old.basis(field)?, old.layout(field)?.vector(1)));
    let kinds = fields.iter().map(|&field| kind(field)).collect::<Result<Vec<_>>>()?;
    for (&field, kind) in fields.iter().zip(&kinds) {
        if transfers.iter().all(|known| known.0 != kind) {
            transfers.push((
                kind,
                Transfer::new_with(&supermesh, field, field, &options.clone().restore_integral())?,
            ));
        }
    }
    for (kind, transfer) in transfers {
        for (&field, _) in fields.iter().zip(&kinds).filter(|pair| pair.1 == kind) {
            transfer.apply(old, field, new, field)?;
        }
    }
    Ok(())
}
