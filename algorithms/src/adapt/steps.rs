//! The steps of adapting whole parts, or windows in them. All are collective.

use alloc::vec::Vec;

use meshloom_core::{Cell, Index, Result};
use meshloom_parallel::{Part, map_parts};
use meshloom_topology::Topology;

use super::ask::values;
use super::carry::Carrier;
use super::extract::{Source, look_beyond};
use super::labels::Frozen;
use super::limits::Limits;
use super::locate::Beyond;
use super::options::Goal;
use super::piece::{NONE, Piece};
use super::report::Conformity;
use super::rounds::{self, Run};
use super::tally::{self, Tally};
use super::task::{Input, Task};
use super::{copies, curves, deal, numbering, periodic, rebuild, transit};
use crate::VertexPairs;

/// The result, before it takes the place of the input.
pub(super) struct Outcome<T: Topology> {
    pub parts: Vec<Part<T>>,
    /// The vertices to match, unless the parts have their matches.
    pub pairs: Option<Vec<VertexPairs>>,
    pub after: Conformity,
    pub rounds: usize,
    /// Whether the parts need a new partition even if they are balanced.
    pub is_ragged: bool,
}

/// Adapts the parts whole.
pub(super) fn adapt_all<T: Topology>(task: &Task<T>, input: Input) -> Result<Outcome<T>> {
    let is_held = task.net.any(input.frozen.iter().any(|frozen| !frozen.objects.is_empty()))?;
    let (steps, mut pieces) = Steps::begin(task, task.parts, input, &|_, _| {})?;
    let run = steps.adapt(&mut pieces, steps.frozen_cells)?;
    let is_ragged = run.rounds > 1 || run.has_dealt;
    // Pieces move faster than parts and in less memory, but leave what is frozen behind.
    if !is_held {
        deal::balance(task.net, &mut pieces, is_ragged)?;
    }
    let after = steps.conformity(&pieces, alloc::vec![Tally::default(); pieces.len()])?;
    let (parts, pairs) = steps.rebuild(pieces)?;
    let (rounds, is_ragged) = (run.rounds, is_ragged && is_held);
    Ok(Outcome { parts, pairs: Some(pairs), after, rounds, is_ragged })
}

pub(super) struct Steps<'a, T: Topology> {
    task: &'a Task<'a, T>,
    parts: &'a [Part<T>],
    frozen: Vec<Frozen>,
    frozen_cells: u64,
    beyond: Vec<Beyond>,
}

impl<'a, T: Topology> Steps<'a, T> {
    /// Copies the `parts` into pieces, which `mark` sees while their vertices are by slot.
    pub fn begin(
        task: &'a Task<'a, T>,
        parts: &'a [Part<T>],
        Input { points, frozen, fits, frozen_cells }: Input,
        mark: &(dyn Fn(usize, &mut Piece) + Sync),
    ) -> Result<(Self, Vec<Piece>)> {
        let (net, first_id) = (task.net, task.id_bounds[0]);
        let beyond = look_beyond(net, parts, &frozen)?;
        let pieces =
            map_parts(points.into_iter().zip(fits).enumerate(), |(local, (points, fit))| {
                let (part, frozen, beyond) = (&parts[local], &frozen[local], &beyond[local]);
                let mut piece = Source { part, frozen, beyond }.extract(points, &fit)?;
                piece.next_id = first_id + part.id() as u64;
                mark(local, &mut piece);
                piece.tidy();
                Ok(piece)
            });
        let mut pieces: Vec<_> = net.agree(pieces.into_iter().collect())?;
        transit::share(net, &mut pieces)?;
        Ok((Self { task, parts, frozen, frozen_cells, beyond }, pieces))
    }

    /// The mesh has that many `others` besides the cells of the pieces.
    pub fn adapt(&self, pieces: &mut [Piece], others: u64) -> Result<Run> {
        let Task { net, how, ref rules, .. } = *self.task;
        // The longest list that indices point into has the cells around all vertices.
        let each = (T::Index::NONE.get().min(NONE as usize) / (T::DIMENSION + 1)) as u64;
        let limits = Limits { total: how.cell_limit, each, others };
        rounds::run(net, pieces, rules, limits, how.progress)
    }

    /// The figures of the tidy `pieces` together with the `rest` of each part.
    pub fn conformity(&self, pieces: &[Piece], mut rest: Vec<Tally>) -> Result<Conformity> {
        map_parts(rest.iter_mut().zip(pieces), |(tally, piece)| tally.add_piece(piece));
        tally::total(self.task.net, &rest, self.frozen_cells)
    }

    /// The new parts with their data, and the pairs of vertices to match.
    pub fn rebuild(self, mut pieces: Vec<Piece>) -> Result<(Vec<Part<T>>, Vec<VertexPairs>)> {
        let Task { net, template, how, ownership, id_bounds, ref rules, .. } = *self.task;
        let (old, columns) = (self.parts, template.attached());
        numbering::number_vertices(net, &mut pieces, id_bounds[0])?;
        let cell_ids = numbering::number_cells(net, &mut pieces, id_bounds[1], &|local, slots| {
            let ids = values::<u32>(slots).map(|slot| old[local].cell_id(Cell::new(slot as usize)));
            Ok(ids.flat_map(u64::to_ne_bytes).collect())
        })?;
        let built =
            map_parts(pieces.iter_mut().zip(cell_ids).enumerate(), |(local, (piece, ids))| {
                rebuild::build(&old[local], &self.frozen[local], piece, ids)
            });
        let (mut new, heirs): (Vec<_>, Vec<_>) = net.agree(built.into_iter().collect())?;
        if columns.columns().next().is_none() {
            copies::link(net, &mut new, ownership)?;
        } else {
            let each = old.iter().zip(&self.frozen).zip(&self.beyond);
            let inputs =
                map_parts(each, |((part, frozen), beyond)| Source { part, frozen, beyond }.input());
            let mut carrier =
                Carrier { net, old, inputs: &inputs, new: &mut new, pieces: &mut pieces };
            // Linking lets a reduced topology forget the edges and faces that have no data yet.
            let intact = carrier.copy(columns, heirs)?;
            copies::link(net, carrier.new, ownership)?;
            if template.curved_basis().is_some() {
                curves::curve(net, carrier.new, carrier.pieces, &intact, how.model)?;
            }
            let metric =
                if let Goal::Field(field) = how.goal { Some(field.column()) } else { None };
            carrier.interpolate(columns, &intact, metric)?;
            copies::synchronize(net, &mut new, &intact, &intact)?;
        }
        Ok((new, periodic::pairs(net, &pieces, rules)?))
    }
}
