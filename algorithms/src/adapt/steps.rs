//! The steps of an adaptation that involve all ranks.

use alloc::{vec, vec::Vec};

use meshloom_core::{Cell, Field, Index, Kind, Result, ensure};
use meshloom_parallel::{Communicator, Distributed, Network, Ownership, Part, map_parts};
use meshloom_topology::{Mesh, Topology};
use num_traits::Float;

use super::ask::values;
use super::carry::Carrier;
use super::extract::{Source, look_beyond};
use super::labels::Frozen;
use super::locate::Beyond;
use super::options::{Adaptation, Goal};
use super::piece::{NONE, Piece};
use super::report::{Adapted, Conformity};
use super::rounds::{self, Limits};
use super::rules::Rules;
use super::{checks, copies, curves, interpolate, numbering, periodic, rebuild, sizing, transit};
use crate::metric::{Metric, at_vertices};
use crate::partition::{Options, Partition, Rib};
use crate::{Periodic, VertexPairs, surface, transfer};

/// The imbalance of cells that is worth a new partition.
const TOLERANCE: f64 = 1.03;

/// Collective. The metric at each vertex slot of each local part.
pub(super) fn metrics<T: Topology, C: Communicator>(
    mesh: &Distributed<T, C>,
    goal: Goal,
) -> Result<Vec<Vec<Metric>>> {
    let axes = T::SPACE_DIMENSION;
    let usual = match goal {
        Goal::Field(field) => return at_vertices(mesh, field),
        Goal::Size(size) => Metric::from_size(axes, size)?,
        Goal::Function(_) => Metric::isotropic(axes, 1.0),
    };
    let all = map_parts(mesh.parts(), |part| {
        let mut metrics = vec![usual; part.slot_count(Kind::Vertex)];
        if let Goal::Function(function) = goal {
            for vertex in part.vertices() {
                metrics[vertex.index()] = sizing::ask(function, axes, part.position(vertex))?;
            }
        }
        Ok(metrics)
    });
    mesh.network().agree(all.into_iter().collect())
}

/// The input, with what all steps need to know of it.
pub(super) struct Steps<'a, T: Topology> {
    net: Network<'a>,
    template: &'a Mesh<T>,
    parts: &'a [Part<T>],
    ownership: Ownership,
    how: &'a Adaptation<'a>,
    rules: Rules<'a>,
    frozen: Vec<Frozen>,
    beyond: Vec<Beyond>,
    /// Above the ids of all vertices, and of all cells.
    id_bounds: [u64; 2],
}

impl<'a, T: Topology> Steps<'a, T> {
    pub fn prepare<C: Communicator>(
        mesh: &'a Distributed<T, C>,
        how: &'a Adaptation<'a>,
        frozen_classes: &[bool],
    ) -> Result<Self> {
        let (net, template, parts) = (mesh.network(), mesh.template(), mesh.parts());
        checks::cells(net, parts, frozen_classes.len())?;
        let id_bounds = mesh.id_bounds()?;
        let has_room = id_bounds.iter().all(|&bound| bound < u64::MAX - (1 << 56));
        ensure!(has_room, Overflow, "the global ids are too high to leave room for new ones");
        let rules = Rules {
            axes: T::SPACE_DIMENSION,
            is_single: size_of::<T::Scalar>() == size_of::<f32>(),
            classes: template.model().all().to_vec(),
            model: how.model,
            function: if let Goal::Function(function) = how.goal { Some(function) } else { None },
            // Two facets then meet at less than the sharp angle, so the next fit finds no new ridge.
            least_alignment: Float::cos(0.45 * how.sharp_angle.min(60.0).to_radians()),
            transforms: periodic::transforms(net, parts)?,
            match_tolerance: periodic::tolerance(net, parts)?,
            part_count: mesh.part_count(),
        };
        let frozen = Frozen::find(net, parts, frozen_classes)?;
        let beyond = look_beyond(net, parts, &frozen)?;
        Ok(Self {
            net,
            template,
            parts,
            ownership: mesh.ownership(),
            how,
            rules,
            frozen,
            beyond,
            id_bounds,
        })
    }

    pub fn extract(&self, metrics: Vec<Vec<Metric>>) -> Result<Vec<Piece>> {
        let fits = surface::fit(self.net, self.parts, self.how.sharp_angle)?;
        let Self { parts, frozen, beyond, id_bounds, .. } = self;
        let pieces =
            map_parts(metrics.into_iter().zip(fits).enumerate(), |(local, (metrics, fit))| {
                let (part, frozen, beyond) = (&parts[local], &frozen[local], &beyond[local]);
                let mut piece = Source { part, frozen, beyond }.extract(&metrics, &fit)?;
                piece.next_id = id_bounds[0] + part.id() as u64;
                piece.tidy();
                Ok(piece)
            });
        let mut pieces: Vec<_> = self.net.agree(pieces.into_iter().collect())?;
        transit::share(self.net, &mut pieces).map(|_| pieces)
    }

    pub fn adapt(&self, pieces: &mut [Piece]) -> Result<Adapted> {
        let objects = self.frozen.iter().flat_map(|frozen| &frozen.objects);
        let frozen =
            self.net.reduce(objects.filter_map(|o| o.as_cell()).count() as u64, |a, b| a + b)?;
        // The longest list that indices point into has the cells around all vertices.
        let each = (T::Index::NONE.get().min(NONE as usize) / (T::DIMENSION + 1)) as u64;
        let limits = Limits { total: self.how.cell_limit, each, frozen };

        let before = Conformity::of(self.net, pieces, frozen)?;
        let rounds = rounds::run(self.net, pieces, &self.rules, limits, self.how.progress)?;
        let after = Conformity::of(self.net, pieces, frozen)?;
        let schemas = self.template.attached().columns().map(|(_, column)| column.schema());
        let copied = schemas
            .filter(|&schema| schema.is_field() && interpolate::basis_of::<T>(schema).is_none());
        Ok(Adapted {
            before,
            after,
            rounds,
            copied: copied.map(|schema| schema.name.clone()).collect(),
        })
    }

    /// The new parts with their data, and the pairs of vertices to match.
    pub fn rebuild(self, mut pieces: Vec<Piece>) -> Result<(Vec<Part<T>>, Vec<VertexPairs>)> {
        let (net, old, columns) = (self.net, self.parts, self.template.attached());
        numbering::number_vertices(net, &mut pieces, self.id_bounds[0])?;
        let cell_ids =
            numbering::number_cells(net, &mut pieces, self.id_bounds[1], &|local, slots| {
                let ids =
                    values::<u32>(slots).map(|slot| old[local].cell_id(Cell::new(slot as usize)));
                Ok(ids.flat_map(u64::to_ne_bytes).collect())
            })?;
        let built =
            map_parts(pieces.iter_mut().zip(cell_ids).enumerate(), |(local, (piece, ids))| {
                rebuild::build(&old[local], &self.frozen[local], piece, ids)
            });
        let (mut new, heirs): (Vec<_>, Vec<_>) = net.agree(built.into_iter().collect())?;
        if columns.columns().next().is_none() {
            copies::link(net, &mut new, self.ownership)?;
        } else {
            let each = old.iter().zip(&self.frozen).zip(&self.beyond);
            let inputs =
                map_parts(each, |((part, frozen), beyond)| Source { part, frozen, beyond }.input());
            let mut carrier =
                Carrier { net, old, inputs: &inputs, new: &mut new, pieces: &mut pieces };
            // Linking lets a reduced topology forget the edges and faces that have no data yet.
            let intact = carrier.copy(columns, heirs)?;
            copies::link(net, carrier.new, self.ownership)?;
            if self.template.curved_basis().is_some() {
                curves::curve(net, carrier.new, carrier.pieces, &intact, self.how.model)?;
            }
            let metric =
                if let Goal::Field(field) = self.how.goal { Some(field.column()) } else { None };
            carrier.interpolate(columns, &intact, metric)?;
            copies::synchronize(net, &mut new, &intact, &intact)?;
        }
        Ok((new, periodic::pairs(net, &pieces, &self.rules)?))
    }
}

/// Collective. Puts the new `parts` in place of the old, matches and balances them, and projects the
/// `conserved` fields. After an error the old parts are back.
pub(super) fn replace<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    mut parts: Vec<Part<T>>,
    pairs: &[VertexPairs],
    conserved: &[Field<f64>],
    is_ragged: bool,
) -> Result<()> {
    let template = mesh.template().clone();
    mesh.split_mut().1.swap_with_slice(&mut parts);
    let mut finish = || {
        if mesh.template().has_matches() {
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
    let outcome = transfer::conserve(&source, &mut target, fields);
    old.swap_with_slice(source.split_mut().1);
    new.swap_with_slice(target.split_mut().1);
    outcome
}

fn balance<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    is_ragged: bool,
) -> Result<()> {
    let (count, join) =
        (mesh.part_count(), |a: (u64, u64), b: (u64, u64)| (a.0 + b.0, a.1.max(b.1)));
    let cells = mesh.parts().iter().map(|part| part.stored_count(Kind::Cell) as u64);
    let (total, most) =
        mesh.network().reduce(cells.map(|cells| (cells, cells)).fold((0, 0), join), join)?;
    if count > 1 && (is_ragged || most as f64 > TOLERANCE * total as f64 / count as f64) {
        mesh.partition_with(Rib, count, Options::default().least_movement())?;
    }
    Ok(())
}
