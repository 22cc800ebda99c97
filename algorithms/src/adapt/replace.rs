//! Putting the adapted parts in place of the old ones.

use meshloom_core::{Field, Kind, Result};
use meshloom_parallel::{Communicator, Distributed, Part};
use meshloom_topology::{Mesh, Topology};

use super::deal::is_imbalanced;
use super::steps::Outcome;
use crate::partition::{Options, Partition, Rib};
use crate::{Periodic, transfer};

/// Collective. Puts the new parts in place of the old, matches and balances them, and projects the
/// `conserved` fields. After an error the old parts are back.
pub(super) fn replace<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    Outcome { mut parts, pairs, is_ragged, .. }: Outcome<T>,
    conserved: &[Field<f64>],
) -> Result<()> {
    let template = mesh.template().clone();
    mesh.split_mut().1.swap_with_slice(&mut parts);
    let mut finish = || {
        if let Some(pairs) = pairs.as_ref().filter(|_| mesh.template().has_matches()) {
            // The records that came along with the data name vertices of the input.
            let cleared = mesh.parts_mut().try_for_each(|part| part.mesh_mut().set_matches(&[]));
            mesh.network().agree(cleared).and_then(|()| mesh.match_vertices(pairs))?;
        }
        balance(mesh, is_ragged)?;
        conserve(mesh, &mut parts, conserved)
    };
    finish().inspect_err(|_| {
        mesh.split_mut().1.swap_with_slice(&mut parts);
        mesh.meshes_mut().zip([template]).for_each(|(mesh, template)| *mesh = template);
    })
}

/// Projects `fields` from the `old` parts.
fn conserve<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    old: &mut [Part<T>],
    fields: &[Field<f64>],
) -> Result<()> {
    if fields.is_empty() {
        return Ok(());
    }
    // Two meshes must borrow the one communicator, so the parts are lent to them.
    let template = mesh.template().clone();
    let (net, new) = mesh.split_mut();
    let lend = |parts: &mut [Part<T>]| {
        let take = |part: &mut Part<T>| core::mem::replace(part, Part::new(0, Mesh::new()));
        let parts = parts.iter_mut().map(take).collect();
        Distributed::from_linked(
            net.communicator(),
            net.placement().clone(),
            template.clone(),
            parts,
        )
    };
    let (mut source, mut target) = (lend(old), lend(new));
    let outcome = transfer::conserve::conserve(&source, &mut target, fields);
    old.swap_with_slice(source.split_mut().1);
    new.swap_with_slice(target.split_mut().1);
    outcome
}

fn balance<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    is_ragged: bool,
) -> Result<()> {
    let cells = mesh.parts().iter().map(|part| part.stored_count(Kind::Cell) as u64).collect();
    let count = mesh.part_count();
    if count > 1 && (is_ragged || is_imbalanced(mesh.network(), cells)?) {
        mesh.partition_with(Rib, count, Options::default().least_movement())?;
    }
    Ok(())
}
