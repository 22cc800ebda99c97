//! One projection or interpolation, over the cells of one material or of all.
//!
//! Materials need a *layer* each only if the target is continuous: they then share nodes, and one
//! solve would carry a jump far into both.

use alloc::vec::Vec;

use meshloom_core::{Result, ensure};
use meshloom_parallel::{Network, map_parts};

use super::{
    bound::bound,
    host::Vectors,
    integrals::zeros,
    options::{Outside, Policy},
    probes::Probes,
    seams::Seams,
    side::Values,
    solve::{Solver, update},
};

pub(super) struct Layer {
    /// None for an interpolation.
    pub solver: Option<Solver>,
    pub probes: Option<Probes>,
    /// The measure of the layer's cells around each node, over all parts.
    pub claims: Vectors,
}

/// One component on its way.
#[derive(Clone, Copy)]
pub(super) struct Passage<'a> {
    pub source_network: Network<'a>,
    pub seams: &'a Seams<'a>,
    pub policy: &'a Policy,
    /// On the source's parts, on the nodes that the target's parts were given, and on their own.
    pub source: &'a Vectors,
    pub supplied: &'a Vectors,
    pub old: &'a Vectors,
}

impl Layer {
    /// Collective, as are all its methods. The values where the source does not reach.
    pub fn outside(&self, passage: &Passage<'_>) -> Result<Vectors> {
        let Passage { source_network, seams, policy, source, old, .. } = *passage;
        let mut values = zeros(old);
        match policy.outside {
            Outside::Keep => {
                values.clone_from(old);
                seams.combine(&mut values, |owners, _| owners)?;
            }
            Outside::Zero if policy.skips_nan => {
                update(&mut values, |value, _, _| *value = f64::NAN)
            }
            _ => {}
        }
        if let Some(probes) = &self.probes {
            probes.sample(source_network, seams, source, &mut values)?;
        }
        Ok(values)
    }

    /// The new values, and the iterations that they took. `bounded` is the target's degree.
    pub fn apply(&self, passage: &Passage<'_>, bounded: Option<usize>) -> Result<(Vectors, usize)> {
        let (outside, Passage { seams, supplied, .. }) = (self.outside(passage)?, *passage);
        let Some(solver) = &self.solver else { return Ok((outside, 0)) };
        let loads = solver.loads(seams, supplied, &outside)?;
        let (mut x, iterations) = match bounded {
            // A density along a line has no bounds in a solid, but it can keep its sign.
            Some(degree) if passage.policy.spreads => {
                ensure!(
                    degree < 2,
                    Unsupported,
                    "a bounded source of fewer dimensions needs a target of degree 0 or 1"
                );
                (solver.lumped(seams, loads)?, 0)
            }
            _ => solver.solve(seams, loads)?,
        };
        if let Some(degree) = bounded.filter(|_| !passage.policy.spreads) {
            bound(solver, seams, degree, [supplied, &outside], &mut x)?;
        }
        update(&mut x, |x, p, i| *x = if solver.has_node(p, i) { *x } else { outside[p][i] });
        Ok((x, iterations))
    }

    /// For a label on cells: in each row, a column whose value has the greatest overlap in all.
    /// Ties go to the least value, so that the partition does not matter.
    pub fn largest_overlaps(&self, supplied: &Values) -> Vec<Vec<Option<u32>>> {
        let systems = self.solver.iter().flat_map(|solver| &solver.systems);
        map_parts(systems.zip(&supplied.parts), |(system, values)| {
            let label = |column: u32| {
                values[column as usize * supplied.width..][..supplied.width]
                    .iter()
                    .map(|x| x.to_bits())
            };
            let mut entries = Vec::new();
            let choose = |row| {
                let (columns, overlaps) = system.mixed.row(row);
                entries.clear();
                entries.extend(columns.iter().copied().zip(overlaps.iter().copied()));
                entries
                    .sort_unstable_by(|a, b| label(a.0).cmp(label(b.0)).then(a.1.total_cmp(&b.1)));
                let runs = entries.chunk_by(|a, b| label(a.0).eq(label(b.0)));
                let totals =
                    runs.map(|run| (run[0].0, run.iter().map(|entry| entry.1).sum::<f64>()));
                let best = totals
                    .reduce(|best, next| if next.1 > best.1 * (1.0 + 1e-12) { next } else { best });
                best.map(|best| best.0)
            };
            (0..system.weights.len()).map(choose).collect()
        })
    }
}
