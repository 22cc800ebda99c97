//! The part of a transfer that knows nothing of the meshes' types.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, ensure};
use meshloom_parallel::{ExactSum, Network, map_parts};

use super::{
    Element, Report,
    assemble::{Rules, Space, System},
    bound::bound,
    nodes::{Nodes, Route},
    seams::Seams,
    solve::{Solver, Vectors},
};
use crate::supermesh::{
    Totals,
    pairs::{Pairs, Tally},
};

pub(super) struct Projection {
    pub route: Route,
    pub solver: Solver,
    pub totals: Totals,
    pub uncovered: f64,
    /// The integral of each basis function of each source part.
    source_weights: Vectors,
    to: Element,
}

impl Projection {
    /// Collective. Each pair of arguments holds the source's, then the target's.
    pub fn new(
        networks: [Network<'_>; 2],
        pairs: &Pairs,
        [from, to]: [Element; 2],
        [sources, targets]: [Vec<Nodes>; 2],
        seams: &Seams<'_>,
    ) -> Result<Self> {
        let (network, chart, rules) = (&networks[1], &pairs.chart, Rules::new()?);
        let (route, supplied) = Route::new(networks, pairs, &sources)?;
        let source_weights =
            map_parts(pairs.suppliers.iter().zip(&sources), |(supplier, nodes)| {
                Space { element: from, cells: &supplier.cells, nodes, chart }.weights(&rules)
            });
        let mut systems =
            map_parts(pairs.jobs.iter().zip(&targets).enumerate(), |(slot, (job, nodes))| {
                let space = Space { element: to, cells: &job.cells, nodes, chart };
                System::new(pairs, slot, from, &supplied[slot], &space, &rules)
            });
        let totals = Tally::total(
            network,
            systems.iter_mut().flat_map(|s| core::mem::take(&mut s.tallies)),
        )?;
        let uncovered =
            network.sum(&systems.iter().map(|system| system.uncovered).collect::<Vec<_>>())?;
        let solver = Solver::new(seams, systems)?;
        Ok(Self { route, solver, totals, uncovered, source_weights, to })
    }

    /// Collective. From the values of each source part to those of each target part.
    pub fn apply(
        &self,
        networks: [Network<'_>; 2],
        seams: &Seams<'_>,
        values: &Vectors,
        components: usize,
        is_bounded: bool,
    ) -> Result<(Vectors, Report)> {
        let (network, systems) = (&networks[1], &self.solver.systems);
        let mut results: Vectors =
            systems.iter().map(|s| vec![0.0; s.weights.len() * components]).collect();
        let mut report = Report { source_integral: vec![], target_integral: vec![], iterations: 0 };
        for k in 0..components {
            let pick =
                |values: &Vec<f64>| values.iter().skip(k).step_by(components).copied().collect();
            let component: Vectors = values.iter().map(pick).collect();
            let total = integral(network, self.source_weights.iter(), &component)?;
            ensure!(total.is_finite(), Argument, "the source field has a value that is not finite");

            let supplied = self.route.carry(networks, &component, 1)?;
            let (mut x, iterations) = self.solver.project(seams, &supplied)?;
            if is_bounded {
                bound(&self.solver, seams, self.to, &supplied, &mut x)?;
            }
            report.source_integral.push(total);
            report.target_integral.push(integral(network, systems.iter().map(|s| &s.weights), &x)?);
            report.iterations = report.iterations.max(iterations);
            for (result, x) in results.iter_mut().zip(x) {
                result.iter_mut().skip(k).step_by(components).zip(x).for_each(|(to, x)| *to = x);
            }
        }
        Ok((results, report))
    }
}

/// Each part's weights are integrals over its own cells, so nothing is counted twice.
fn integral<'a>(
    network: &Network<'_>,
    weights: impl Iterator<Item = &'a Vec<f64>>,
    values: &Vectors,
) -> Result<f64> {
    let terms =
        weights.flatten().zip(values.iter().flatten()).filter(|(weight, _)| **weight != 0.0);
    let mut sum = [terms.map(|(weight, value)| weight * value).collect::<ExactSum>()];
    network.sum_exact(&mut sum).map(|()| sum[0].value())
}
