//! The priorities, checked and put in terms of one mesh.

use alloc::vec::Vec;

use meshloom_core::{Field, Kind, Result, attached::Attached, ensure};
use meshloom_parallel::Network;

use super::{Feature, Priorities};
use crate::partition::weights::{name_in, sampled_kind};

#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub dimension: usize,
    /// 0 for the first priority. Equals share one.
    pub level: usize,
    pub tolerance: f64,
    pub weights: Option<Field<f64>>,
}

pub(super) struct Goals {
    /// In the order of work.
    pub list: Vec<Goal>,
    pub cell_dimension: usize,
    pub max_iterations: usize,
    pub rate: f64,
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
        let checked = Self::resolve(asked, dimension).and_then(|goals| {
            let describe = |goal: &Goal| {
                let kind = Kind::of(goal.dimension, dimension);
                let sampled = goal.weights.map(|f| sampled_kind(columns, dimension, f, kind));
                let scalar = sampled.transpose()?.is_none_or(|sampled| sampled.1 == 1);
                ensure!(scalar, Argument, "weights must have one value on each {kind}");
                let name = goal.weights.map(|field| name_in(columns, field)).transpose()?;
                Ok((goal.dimension, goal.level, goal.tolerance, name))
            };
            Ok((goals.list.iter().map(describe).collect::<Result<Vec<_>>>()?, goals))
        });
        let (list, goals) = net.agree(checked)?;
        net.same(&(list, goals.max_iterations, goals.rate, goals.disabled), "the priorities")?;
        Ok(goals)
    }

    fn resolve(asked: &Priorities, cell_dimension: usize) -> Result<Self> {
        let &Priorities { max_iterations, rate, disabled, .. } = asked;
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
                list.push(Goal { dimension, level, tolerance, weights });
            }
        }
        Ok(Self { list, cell_dimension, max_iterations, rate, disabled })
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.disabled >> feature as u32 & 1 == 0
    }

    pub fn kind(&self, goal: &Goal) -> Kind {
        Kind::of(goal.dimension, self.cell_dimension)
    }
}
