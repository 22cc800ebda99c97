//! Removes the overshoots of a projection without changing its integral.
//!
//! Each node is held between the least and the greatest source value on the cells that overlap
//! its own. What it has too much is first passed to its neighbours, as Farrell and others (2009)
//! do. That converges slowly, so the rest is clipped and shared among the nodes that have room.

use meshloom_core::Result;
use meshloom_parallel::map_parts;

use super::{
    host::Vectors,
    seams::Seams,
    solve::{Solver, update},
};

/// Each pass moves an excess by one cell.
const PASSES: usize = 24;

struct Limiter<'a> {
    solver: &'a Solver,
    seams: &'a Seams<'a>,
    /// The integral of each basis function over the whole mesh.
    weights: Vectors,
    low: Vectors,
    high: Vectors,
}

/// Collective. `given` has the supplied values, and the target's own for outside the source.
pub(super) fn bound(
    solver: &Solver,
    seams: &Seams<'_>,
    degree: usize,
    given: [&Vectors; 2],
    x: &mut Vectors,
) -> Result<()> {
    let mut limiter = Limiter::new(solver, seams, given)?;
    // The corners of P2 cells have no positive weight to take up an excess with.
    if degree == 1 {
        (0..PASSES).try_for_each(|_| limiter.pass_on(x))?;
    }
    let mut excess = limiter.clip(x)?;
    excess = limiter.share_out(x, excess)?;
    if excess != 0.0 {
        limiter.widen()?;
        excess = limiter.share_out(x, excess)?;
    }
    limiter.spread(x, excess)
}

impl<'a> Limiter<'a> {
    fn new(
        solver: &'a Solver,
        seams: &'a Seams<'a>,
        [supplied, outside]: [&Vectors; 2],
    ) -> Result<Self> {
        let extreme = |start: f64, pick: fn(f64, f64) -> f64| {
            let mut bounds = map_parts(
                solver.systems.iter().zip(supplied).zip(outside),
                |((system, values), outside)| {
                    system.mixed.map_rows(|node, columns, _| {
                        // Outside the source the field is zero.
                        let start = if system.is_exposed[node] { 0.0 } else { start };
                        let beside = system.gap.iter().flat_map(|gap| gap.row(node).0);
                        let start = beside.map(|&other| outside[other as usize]).fold(start, pick);
                        columns.iter().map(|&column| values[column as usize]).fold(start, pick)
                    })
                },
            );
            seams.combine(&mut bounds, pick)?;
            update(&mut bounds, |bound, _, _| *bound = if *bound == start { 0.0 } else { *bound });
            Ok(bounds)
        };
        let (low, high): (Result<_>, Result<_>) =
            (extreme(f64::INFINITY, f64::min), extreme(f64::NEG_INFINITY, f64::max));
        let weights = solver.weights(seams)?;
        Ok(Self { solver, seams, weights, low: low?, high: high? })
    }

    fn within(&self, value: f64, part: usize, node: usize) -> f64 {
        value.max(self.low[part][node]).min(self.high[part][node])
    }

    fn pass_on(&self, x: &mut Vectors) -> Result<()> {
        let mut excess = x.clone();
        update(&mut excess, |value, p, i| *value -= self.within(*value, p, i));
        let passed = self.solver.mass_times(self.seams, &excess)?;
        update(x, |value, p, i| {
            if self.weights[p][i] != 0.0 {
                *value += passed[p][i] / self.weights[p][i] - excess[p][i];
            }
        });
        Ok(())
    }

    /// Returns the integral that was cut off.
    fn clip(&self, x: &mut Vectors) -> Result<f64> {
        let lost = |p: usize, i: usize| self.weights[p][i] * (x[p][i] - self.within(x[p][i], p, i));
        let excess = self.solver.sum(self.seams, lost)?;
        update(x, |value, p, i| *value = self.within(*value, p, i));
        Ok(excess)
    }

    /// Moves every node by one share of its way to a bound, and returns what found no room.
    fn share_out(&self, x: &mut Vectors, excess: f64) -> Result<f64> {
        let room =
            |value: f64, p: usize, i: usize| match (self.weights[p][i] > 0.0) == (excess > 0.0) {
                true => self.high[p][i] - value,
                false => self.low[p][i] - value,
            };
        let total = self.solver.sum(self.seams, |p, i| self.weights[p][i] * room(x[p][i], p, i))?;
        if total == 0.0 {
            return Ok(excess);
        }
        let share = (excess / total).min(1.0);
        update(x, |value, p, i| *value = self.within(*value + share * room(*value, p, i), p, i));
        Ok(if share < 1.0 { 0.0 } else { excess - total })
    }

    /// Gives every node the bounds of the whole field.
    fn widen(&mut self) -> Result<()> {
        let mut own = (f64::INFINITY, f64::NEG_INFINITY);
        let join = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        for ((weights, low), high) in self.weights.iter().zip(&self.low).zip(&self.high) {
            let nodes = (0..weights.len()).filter(|&i| weights[i] != 0.0);
            own = nodes.map(|i| (low[i], high[i])).fold(own, join);
        }
        let ((least, greatest), weights) = (self.seams.network.reduce(own, join)?, &self.weights);
        for (bounds, widest) in [(&mut self.low, least), (&mut self.high, greatest)] {
            update(bounds, |bound, p, i| {
                *bound = if weights[p][i] == 0.0 { *bound } else { widest }
            });
        }
        Ok(())
    }

    /// The mean of a P2 source can lie beyond all its nodal values. Conservation then comes first,
    /// unless only rounding is left.
    fn spread(&self, x: &mut Vectors, excess: f64) -> Result<()> {
        let size = self.solver.sum(self.seams, |p, i| (self.weights[p][i] * x[p][i]).abs())?;
        if excess.abs() > 1e-13 * size {
            let shift = excess / self.solver.sum(self.seams, |p, i| self.weights[p][i])?;
            update(x, |value, _, _| *value += shift);
        }
        Ok(())
    }
}
