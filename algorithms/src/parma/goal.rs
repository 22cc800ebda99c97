//! The priorities, checked and put in terms of one mesh.

use alloc::vec::Vec;
use core::ops::Range;

use meshloom_core::{Field, Kind, Result, attached::Attached, ensure};
use meshloom_parallel::Network;

use super::{Feature, Priorities};
use crate::partition::weights::{name_in, sampled_kind};

/// The most goals, and the place after theirs among the [`Loads`]. That counts the joints of a part:
/// its vertices, with those that are periodic matches of each other as one.
pub(super) const JOINTS: usize = 7;

/// A weight for each goal, in whole units so that sums are exact.
pub(super) type Loads = [u64; JOINTS + 1];
/// A number for each of the [`Loads`].
pub(super) type Reals = [f64; JOINTS + 1];

/// One kind of entity, by one component of its weights.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub dimension: usize,
    /// 0 for the first priority. Equals share one.
    pub level: usize,
    pub tolerance: f64,
    pub weights: Option<Field<f64>>,
    pub component: usize,
}

pub(super) struct Goals {
    /// In the order of work.
    pub list: Vec<Goal>,
    pub cell_dimension: usize,
    pub max_iterations: usize,
    pub rate: f64,
    pub relaxed: bool,
    disabled: u32,
}

impl Goals {
    /// Collective. `columns` are those of a mesh whose cells have `dimension`.
    pub fn new(
        net: Network,
        columns: &Attached,
        dimension: usize,
        asked: &Priorities,
    ) -> Result<Self> {
        let checked = Self::resolve(asked, columns, dimension).and_then(|goals| {
            let describe = |goal: &Goal| {
                let name = goal.weights.map(|field| name_in(columns, field)).transpose()?;
                Ok((goal.dimension, goal.level, goal.tolerance, name))
            };
            Ok((goals.list.iter().map(describe).collect::<Result<Vec<_>>>()?, goals))
        });
        let (list, goals) = net.agree(checked)?;
        let switches = (goals.disabled, goals.relaxed);
        net.same(&(list, goals.max_iterations, goals.rate, switches), "the priorities")?;
        Ok(goals)
    }

    fn resolve(asked: &Priorities, columns: &Attached, cell_dimension: usize) -> Result<Self> {
        let &Priorities { max_iterations, rate, relaxed, disabled, .. } = asked;
        ensure!(
            rate > 0.0 && rate <= 1.0,
            Argument,
            "the rate {rate} is not above 0 and at most 1"
        );
        let mut list: Vec<Goal> = Vec::new();
        for &(kind, level) in &asked.kinds {
            let exists = kind == Kind::Cell || kind as usize <= cell_dimension;
            ensure!(exists, Argument, "a mesh of dimension {cell_dimension} has no {kind}s");
            let dimension = kind.dimension(cell_dimension);
            let same = |other: Kind| other.dimension(cell_dimension) == dimension;
            let tolerance = asked.tolerances.iter().rfind(|entry| entry.0.is_none_or(same));
            let tolerance = tolerance.map_or(1.0, |entry| entry.1);
            let possible = tolerance >= 1.0 && tolerance.is_finite();
            ensure!(possible, Argument, "the tolerance {tolerance} is not a number from 1 up");
            let weights = asked.weights.iter().rfind(|entry| same(entry.0)).map(|entry| entry.1);
            if list.iter().all(|goal| goal.dimension != dimension) {
                let kind = Kind::of(dimension, cell_dimension);
                let sampled =
                    weights.map(|field| sampled_kind(columns, cell_dimension, field, kind));
                let components = 0..sampled.transpose()?.map_or(1, |sampled| sampled.1);
                let goal = |component| Goal { dimension, level, tolerance, weights, component };
                list.extend(components.map(goal));
            }
        }
        let count = list.len();
        ensure!(
            count <= JOINTS,
            Argument,
            "{count} weights are to be balanced, but the most is {JOINTS}"
        );
        Ok(Self { list, cell_dimension, max_iterations, rate, relaxed, disabled })
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.disabled >> feature as u32 & 1 == 0
    }

    pub fn has_several_weights(&self) -> bool {
        self.list.iter().any(|goal| goal.component > 0)
    }

    /// The places of the goals of each kind, in the order of work.
    pub fn by_kind(&self) -> impl Iterator<Item = Range<usize>> {
        let firsts = (0..self.list.len()).filter(|&goal| self.list[goal].component == 0);
        firsts.map(|first| {
            first..first + 1 + self.list[first + 1..].iter().take_while(|g| g.component > 0).count()
        })
    }

    pub fn kind(&self, goal: &Goal) -> Kind {
        Kind::of(goal.dimension, self.cell_dimension)
    }
}
