//! The integral of a field in each zone, and how the target's is made the source's.

use alloc::{vec, vec::Vec};

use meshloom_core::{Result, error};
use meshloom_parallel::{ExactSum, Network, map_parts};

use super::{domain::Domain, host::Vectors, seams::Seams, solve::update};
use crate::rows::Rows;

/// A zone without nodes of its own disturbs its neighbours, which then take their turn again.
const MOST_ROUNDS: usize = 500;

/// For each local part and each zone: its nodes, with the integral of each one's function there.
pub(super) struct Integrals(Vec<Vec<Vec<(u32, f64)>>>);

impl Integrals {
    /// `of_cells` has the integrals of the functions of each part's cells.
    pub fn new(domains: &[Domain<'_>], of_cells: &Vectors, zones: usize) -> Self {
        Self(map_parts(domains.iter().zip(of_cells), |(domain, of_cells)| {
            let members = Rows::grouped(zones, |add| {
                let cells =
                    domain.zones.iter().zip(0u32..).filter(|(zone, _)| (**zone as usize) < zones);
                cells.for_each(|(&zone, cell)| add(zone as usize, cell));
            });
            let (table, mut places) = (&domain.nodes.table, vec![usize::MAX; domain.nodes.count]);
            let of_zone = |zone| {
                let mut weights: Vec<(u32, f64)> = Vec::new();
                for cell in members.row(zone).iter().map(|&cell| cell as usize) {
                    for (&node, &integral) in
                        table.row(cell).iter().zip(&of_cells[cell * table.width..])
                    {
                        let place = &mut places[node as usize];
                        if weights.get(*place).is_none_or(|weight| weight.0 != node) {
                            *place = weights.len();
                            weights.push((node, 0.0));
                        }
                        weights[*place].1 += integral;
                    }
                }
                weights
            };
            (0..zones).map(of_zone).collect()
        }))
    }

    /// Collective. The integral, in one zone or in all, of `value` of a part and node. Each part's
    /// weights are integrals over its own cells, so nothing is counted twice.
    pub fn of(
        &self,
        network: Network<'_>,
        zone: Option<usize>,
        value: &dyn Fn(usize, usize) -> f64,
    ) -> Result<f64> {
        let mut sum = [ExactSum::new()];
        for (part, zones) in self.0.iter().enumerate() {
            for &(node, weight) in
                zone.map_or(&zones[..], |zone| &zones[zone..=zone]).iter().flatten()
            {
                sum[0].add(weight * value(part, node as usize));
            }
        }
        network.sum_exact(&mut sum).map(|()| sum[0].value())
    }

    /// Collective. Changes `x` so that each zone has its `wanted` integral: on the nodes that it
    /// shares with no other, and in proportion to their values, as far as that is possible.
    pub fn restore(&self, seams: &Seams<'_>, wanted: &[f64], x: &mut Vectors) -> Result<()> {
        let mut sharers = zeros(x);
        for zone in 0..wanted.len() {
            let members = self.members(seams, zone, x)?;
            update(&mut sharers, |count, p, i| *count += members[p][i]);
        }
        for _ in 0..MOST_ROUNDS {
            let mut is_settled = true;
            for (zone, &wanted) in wanted.iter().enumerate() {
                is_settled &= self.restore_one(seams, (zone, wanted), &sharers, x)?;
            }
            if is_settled {
                return Ok(());
            }
        }
        Err(error!(Invalid, "the target has too few nodes to give each material its own integral"))
    }

    /// Returns whether that left the other zones as they were.
    fn restore_one(
        &self,
        seams: &Seams<'_>,
        (zone, wanted): (usize, f64),
        sharers: &Vectors,
        x: &mut Vectors,
    ) -> Result<bool> {
        let integral = |value: &dyn Fn(usize, usize) -> f64| {
            self.of(seams.network, Some(zone), &|p, i| {
                if x[p][i].is_nan() { 0.0 } else { value(p, i) }
            })
        };
        let lack = wanted - integral(&|p, i| x[p][i])?;
        if lack.abs() <= 1e-14 * integral(&|p, i| x[p][i].abs())? {
            return Ok(true);
        }
        let members = self.members(seams, zone, x)?;
        let own = |p: usize, i: usize| members[p][i] * f64::from(sharers[p][i] == 1.0);
        let ways: [&dyn Fn(usize, usize) -> f64; 3] =
            [&|p, i| own(p, i) * x[p][i].abs(), &own, &|p, i| members[p][i]];
        let (whole, mut change) = (integral(&|_, _| 1.0)?, zeros(x));
        for (way, least) in [lack.abs(), 0.01 * whole, 0.0].into_iter().enumerate() {
            let total = integral(ways[way])?;
            if total > least {
                update(&mut change, |to, p, i| *to = ways[way](p, i) * (lack / total));
                update(x, |value, p, i| *value += change[p][i]);
                return Ok(way < 2);
            }
        }
        Err(error!(Invalid, "the target has no measure to give the source's integral to"))
    }

    /// One on the nodes of `zone`, on all their copies, and zero on the others.
    fn members(&self, seams: &Seams<'_>, zone: usize, like: &Vectors) -> Result<Vectors> {
        let mut members = zeros(like);
        for (members, zones) in members.iter_mut().zip(&self.0) {
            zones[zone].iter().for_each(|&(node, _)| members[node as usize] = 1.0);
        }
        seams.combine(&mut members, f64::max).map(|()| members)
    }
}

pub(super) fn zeros(like: &Vectors) -> Vectors {
    like.iter().map(|vector| vec![0.0; vector.len()]).collect()
}
