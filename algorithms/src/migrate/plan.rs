//! What is to move where.

use alloc::{borrow::Cow, collections::BTreeMap, format, string::String, vec::Vec};

use meshloom_core::{Entity, Map, PartSet, Result, ensure, error};
use meshloom_parallel::{Communicator, Distributed, Part, map_parts};
use meshloom_topology::Topology;

/// Entities of this rank's parts, each with a part to go to.
///
/// For a migration they must bound nothing, as cells do; whatever is not named stays. The cells of
/// a part set must all go to the same part.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    moves: BTreeMap<usize, Vec<(Entity, usize)>>,
    part_count: Option<usize>,
    pub(crate) fallback: Option<String>,
}

/// The entities of one part by destination, both ascending.
pub(crate) type Departures = BTreeMap<usize, Vec<Entity>>;

impl Plan {
    /// A plan that moves nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// A plan that also changes the number of parts, which are then placed evenly on the ranks.
    /// It must move everything off the parts that go.
    pub fn with_part_count(count: usize) -> Self {
        Self { part_count: Some(count), ..Self::default() }
    }

    /// Sends `entity` of part `from` to part `to`.
    #[inline]
    pub fn send(&mut self, from: usize, entity: impl Into<Entity>, to: usize) {
        self.moves.entry(from).or_default().push((entity.into(), to));
    }

    /// Sends the cells of a part set of `from` to part `to`. It is refused if the set is not there.
    pub fn send_part_set<T: Topology>(
        &mut self,
        from: &Part<T>,
        set: PartSet,
        to: usize,
    ) -> Result<()> {
        from.part_set_cells(set)?.into_iter().for_each(|cell| self.send(from.id(), cell, to));
        Ok(())
    }

    /// For a [planned partition](crate::partition::Partition::plan_partition): why the method that
    /// was asked for gave way to [`Rib`](crate::partition::Rib), if it did. It is the same on every
    /// rank.
    pub fn fallback(&self) -> Option<&str> {
        self.fallback.as_deref()
    }

    pub(crate) fn part_count(&self) -> Option<usize> {
        self.part_count
    }

    /// Checks the moves of each local part against `part_count` and with `check`, which gets them
    /// ascending and without repeats. Collective.
    pub(crate) fn checked<T: Topology, C: Communicator, R: Send>(
        &self,
        mesh: &Distributed<T, C>,
        part_count: usize,
        check: impl Fn(&Part<T>, &[(Entity, usize)]) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let foreign = self.moves.keys().find(|&&from| mesh.part(from).is_none());
        let results = map_parts(mesh.parts(), |part| {
            let mut moves = Cow::from(self.moves.get(&part.id()).map_or(&[][..], Vec::as_slice));
            if !moves.is_sorted_by(|a, b| a < b) {
                moves.to_mut().sort_unstable();
                moves.to_mut().dedup();
            }
            let checked =
                moves.iter().try_for_each(|&(entity, to)| check_move(part, entity, to, part_count));
            checked
                .and_then(|()| check(part, &moves))
                .map_err(|e| e.at(format!("the plan of part {}", part.id())))
        });
        let rank = mesh.network().rank();
        mesh.network().agree(match foreign {
            Some(from) => Err(error!(
                Argument,
                "the plan of rank {rank} sends from part {from}, which is not there"
            )),
            None => results.into_iter().collect(),
        })
    }
}

#[inline]
fn check_move<T: Topology>(
    part: &Part<T>,
    entity: Entity,
    to: usize,
    part_count: usize,
) -> Result<()> {
    part.check(entity)?;
    ensure!(
        to < part_count,
        Argument,
        "{} goes to part {to}, but there are {part_count} parts",
        part.key(entity)
    );
    ensure!(
        !part.is_ghost(entity),
        Argument,
        "{} is a ghost, which is read-only",
        part.key(entity)
    );
    Ok(())
}

/// Groups the moves of a migration, if they can be carried out.
pub(super) fn departures<T: Topology>(
    part: &Part<T>,
    moves: &[(Entity, usize)],
    part_count: usize,
) -> Result<Departures> {
    if let Some([(entity, a), (_, b)]) = moves.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(error!(Argument, "{} goes to both part {a} and part {b}", part.key(*entity)));
    }
    let mut departures = Map::<usize, Vec<Entity>>::default();
    for &(entity, to) in moves {
        let free = part.bounds_nothing(entity);
        ensure!(free, Argument, "{} bounds something, and moves only with that", part.key(entity));
        if to != part.id() {
            departures.entry(to).or_default().push(entity);
        }
    }
    let departures = departures.into_iter().collect();
    check_part_sets(part, &departures)?;
    if part.id() >= part_count {
        let left = part.resident_objects().len() - moves.len();
        ensure!(left == 0, Argument, "the part is to go, but {left} of its entities stay");
    }
    Ok(departures)
}

/// Refuses to split a part set. No more cells of a set are looked at than leave, and one.
fn check_part_sets<T: Topology>(part: &Part<T>, departures: &Departures) -> Result<()> {
    for (to, objects) in departures.iter().filter(|_| part.has_part_sets()) {
        let cells = objects.iter().filter_map(|object| object.as_cell());
        let mut sets: Vec<_> = cells.filter_map(|cell| part.part_set_of(cell)).collect();
        sets.sort_unstable();
        sets.dedup();
        for set in sets {
            let mut cells = part.scan_part_set(set).filter(|&cell| !part.is_ghost(cell));
            if let Some(left) = cells.find(|&cell| objects.binary_search(&cell.into()).is_err()) {
                let key = part.key(left);
                return Err(error!(Argument, "it splits {set}: {key} does not go to part {to}"));
            }
        }
    }
    Ok(())
}
