//! Looking ahead: refusing a result that is too large, and balancing for the one to come.

use alloc::vec::Vec;

use meshloom_core::attached::Schema;
use meshloom_core::{Family, Field, Index, Result, Shape, ensure, ensure_memory};
use meshloom_parallel::{Communicator, Distributed, Network, Part, map_parts};
use meshloom_topology::Topology;

use super::{code::Code, pattern::Patterns};
use super::{division::Division, size::Size};
use crate::Migrate;
use crate::partition::{Options, Partition, Partitioner};

/// The predicted imbalance that is worth a migration.
const TOLERANCE: f64 = 1.05;
/// Bisection leaves edges at about this share of the size.
const TYPICAL_LENGTH: f64 = 0.6;

/// How many cells `part` has after uniform refinement. Counts saturate.
pub(super) fn after_uniform<T: Topology>(part: &Part<T>, times: usize) -> u64 {
    let (mut counts, mut patterns) = ([0u64; 8], Patterns::default());
    part.owned_cells().for_each(|cell| counts[part.shape(cell) as usize] += 1);
    for _ in 0..times.min(64) {
        let parents = core::mem::take(&mut counts).into_iter().zip(Shape::ALL);
        for (count, &shape) in parents.filter(|parent| parent.0 > 0) {
            for child in patterns.add(Code::uniform(shape, 0)).children() {
                counts[child.shape as usize] = counts[child.shape as usize].saturating_add(count);
            }
        }
    }
    counts.into_iter().fold(0, u64::saturating_add)
}

/// The fewest cells that `part` can have once it meets `size`.
pub(super) fn after_bisection<T: Topology>(part: &Part<T>, size: Size) -> Result<u64> {
    size.check(part)?;
    Ok(size
        .fillings(part)?
        .map(|(_, [least, _])| (least as u64).max(1))
        .fold(0, u64::saturating_add))
}

/// Refuses parts of at least `counts` cells, or if they are to be `balanced` of their mean, if the
/// limit, the index type or the memory does not allow them. Returns the total.
pub(super) fn check_counts<T: Topology>(
    net: Network,
    counts: &[u64],
    limit: u64,
    balanced: bool,
) -> Result<u64> {
    let (total, largest) = sum_and_largest(net, counts)?;
    ensure!(
        total <= limit,
        Overflow,
        "refinement needs at least {total} cells, but the limit is {limit}"
    );
    let largest = if balanced { total / net.placement().part_count() as u64 } else { largest };
    // The longest list that indices point into has the cells around all vertices.
    let corners = T::Family::SHAPE.map_or(T::DIMENSION + 1, Shape::corner_count);
    let (most, bits) = ((T::Index::NONE.get() / corners) as u64, 8 * size_of::<T::Index>());
    ensure!(
        largest <= most,
        Overflow,
        "refinement needs at least {largest} cells on a part, but {bits}-bit indices allow {most}"
    );
    let here = if balanced { largest * counts.len() as u64 } else { counts.iter().sum() };
    // Each cell is listed at its corners too, and a full topology has its edges and faces besides.
    let indices = if T::FULL { 2 + T::DIMENSION } else { 2 } * corners;
    let bytes = here as f64 * (12 + indices * size_of::<T::Index>()) as f64;
    net.agree(ensure_memory(bytes, format_args!("refining to {total} cells or more")))?;
    Ok(total)
}

fn sum_and_largest(net: Network, counts: &[u64]) -> Result<(u64, u64)> {
    let join = |a: (u64, u64), b: (u64, u64)| (a.0.saturating_add(b.0), a.1.max(b.1));
    net.reduce(counts.iter().map(|&count| (count, count)).fold((0, 0), join), join)
}

/// Partitions the mesh anew, with a weight for each cell slot.
pub(super) fn balance<T: Topology, C: Communicator>(
    mesh: &mut Distributed<T, C>,
    method: &dyn Partitioner,
    weights: Vec<Vec<u64>>,
) -> Result<()> {
    let column = mesh.add_column(Schema::dense_tag("\0descendants", T::DIMENSION, 0.0f64))?;
    let field = Field::<f64>::of(column);
    for (part, weights) in mesh.parts_mut().zip(weights) {
        let values = part.values_mut(field, T::DIMENSION)?;
        values.iter_mut().zip(weights).for_each(|(value, weight)| *value = weight as f64);
    }
    let options = Options::default().weights(field).least_movement();
    let plan = mesh.plan_partition(method, mesh.part_count(), options)?;
    mesh.remove_column(column)?;
    mesh.migrate(&plan)
}

/// How many descendants each cell slot is expected to have, if that would unbalance the parts.
pub(super) fn uneven_weights<T: Topology>(
    net: Network,
    parts: &[Part<T>],
    divisions: &[Division],
    size: Option<Size>,
) -> Result<Option<Vec<Vec<u64>>>> {
    let weights = map_parts(parts.iter().zip(divisions), |(part, division)| {
        let mut weights: Vec<u64> =
            division.child_counts().iter().map(|&count| count.into()).collect();
        for (cell, [_, regular]) in
            size.map(|size| size.fillings(part)).transpose()?.into_iter().flatten()
        {
            let expected = (0..T::DIMENSION).fold(regular, |count, _| count / TYPICAL_LENGTH);
            let weight = &mut weights[cell.index()];
            if *weight > 1 {
                *weight = (expected as u64).max(*weight);
            }
        }
        Ok(weights)
    });
    let weights: Vec<Vec<u64>> = net.agree(weights.into_iter().collect())?;
    let sums: Vec<_> =
        weights.iter().map(|all| all.iter().copied().fold(0, u64::saturating_add)).collect();
    let (total, largest) = sum_and_largest(net, &sums)?;
    let mean = total as f64 / net.placement().part_count() as f64;
    Ok((largest as f64 > TOLERANCE * mean).then_some(weights))
}
