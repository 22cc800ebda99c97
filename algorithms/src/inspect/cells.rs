//! What each cell shows by itself: flaws, quality and its curved measure.

use alloc::vec::Vec;

use meshloom_core::basis::{ByShape, CellMap, FoldTests, Rule, Tabulation};
use meshloom_core::{Flaw, Kind, Result};
use meshloom_parallel::{ExactSum, Network, Part, map_parts};
use meshloom_topology::Topology;
use num_traits::Float;

use super::turn::{self, Tally};

/// The inverted cells and the flat ones. If `by_class`, each model entity may turn its own way.
pub(crate) fn flawed<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    by_class: bool,
) -> Result<[Tally; 2]> {
    let found: Vec<_> = net.agree(map_parts(parts, flaws).into_iter().collect())?;
    let both = |a: [Tally; 2], b: [Tally; 2]| [a[0].and(b[0]), a[1].and(b[1])];
    let own = found.iter().map(|found| found.0).fold(Default::default(), both);
    let [inverted, flat] = net.reduce(own, both)?;
    if T::DIMENSION == 3 {
        return Ok([inverted, flat]);
    }
    let patches = map_parts(parts.iter().zip(&found), |(part, found)| {
        turn::patches(part, &found.1, by_class)
    });
    Ok([inverted.and(turn::minority(net, patches)?), flat])
}

/// The tallies of a part, and whether each of its cells is sound.
fn flaws<T: Topology>(part: &Part<T>) -> Result<([Tally; 2], Vec<bool>)> {
    let (mut tallies, mut sound) =
        (<[Tally; 2]>::default(), alloc::vec![false; part.slot_count(Kind::Cell)]);
    let (mut maps, mut tests) =
        (part.curved_basis().map(|_| part.cell_maps()), FoldTests::default());
    for cell in part.owned_cells_in_space() {
        let shape = part.shape(cell);
        let mut flaw = shape.flaw(&part.positions(cell), T::Scalar::epsilon().into());
        if let (None, Some(maps)) = (flaw, &mut maps) {
            flaw = tests.folds(&maps.of(cell)?)?.then_some(Flaw::Inverted);
        }
        match flaw {
            Some(flaw) => tallies[flaw as usize].note(part.cell_id(cell)),
            None => sound[cell.index()] = true,
        }
    }
    Ok((tallies, sound))
}

/// The worst and the mean. Both are 1 without cells.
pub(super) fn quality<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<[f64; 2]> {
    let (mut worst, mut sum, mut count) = (1.0, [ExactSum::default()], 0);
    let of_part = |part: &Part<T>| {
        let (mut worst, mut sum, mut count) = (1.0_f64, ExactSum::default(), 0_u64);
        for quality in part.owned_cells_in_space().map(|cell| part.shape_quality(cell)) {
            (worst, count) = (worst.min(quality), count + 1);
            sum.add(quality);
        }
        (worst, sum, count)
    };
    for own in map_parts(parts, of_part) {
        (worst, count) = (own.0.min(worst), count + own.2);
        sum[0].merge(&own.1);
    }
    net.sum_exact(&mut sum)?;
    let (worst, count) = net.reduce((worst, count), |a, b| (a.0.min(b.0), a.1 + b.1))?;
    Ok([worst, if count == 0 { 1.0 } else { sum[0].value() / count as f64 }])
}

pub(super) fn curved_measure<T: Topology>(net: Network, parts: &[Part<T>]) -> Result<f64> {
    let sums = map_parts(parts, |part| {
        let (mut maps, mut rules, mut sum) =
            (part.cell_maps(), ByShape::default(), ExactSum::default());
        for cell in part.owned_cells() {
            sum.add(measure(&maps.of(cell)?, &mut rules)?);
        }
        Ok(sum)
    });
    let mut total = [ExactSum::default()];
    net.agree(sums.into_iter().collect::<Result<Vec<_>>>())?
        .iter()
        .for_each(|sum| total[0].merge(sum));
    net.sum_exact(&mut total).map(|()| total[0].value())
}

/// It is exact for solids and plane cells. On other surfaces and curves the integrand is a root,
/// for which the rule has degrees to spare.
fn measure(map: &CellMap, rules: &mut ByShape<(Rule, Tabulation)>) -> Result<f64> {
    let (functions, shape) = (map.functions(), map.functions().shape());
    let (rule, table) = rules.get_or_make(shape, || {
        let degree = 3 * functions.basis().degree();
        let rule = Rule::new(shape, if shape.dimension() == 3 { degree - 1 } else { degree + 6 })?;
        let table = functions.tabulate(&rule);
        Ok((rule, table))
    })?;
    let weights = rule.weights().iter().enumerate();
    Ok(weights
        .map(|(point, weight)| weight * map.jacobian_from(table.gradients(point)).measure())
        .sum())
}
