//! Several weights. A *region* is the objects for which the same weights are not zero. If every part
//! gets an even share of each region, physics that live in different places are all spread evenly.

use alloc::{collections::BTreeMap, vec, vec::Vec};

use meshloom_core::Result;
use meshloom_parallel::Network;

use crate::partition::Objects;

/// Each region gives every part one more piece, so more than this are cut as one.
const MOST_REGIONS: usize = 8;

/// Regions, as a bit for each weight that is not zero, with their numbers of objects. Ascending.
type Census = Vec<(u64, usize)>;

/// Has each region `cut` into all the `parts`. Collective.
pub(super) fn cut_each(
    net: Network,
    objects: &Objects,
    parts: usize,
    cut: &dyn Fn(&Objects) -> Result<Vec<usize>>,
) -> Result<Vec<usize>> {
    let region_of = |index: usize| {
        let weights = objects.weights_of(index).iter();
        weights.fold(0u64, |bits, &weight| bits.rotate_left(1) | u64::from(weight > 0.0))
    };
    let classified = if objects.several.is_some() { objects.len() } else { 0 };
    let own = tally((0..classified).map(|index| (region_of(index), 1)));
    let regions = net.reduce(own, |a, b| tally(a.into_iter().chain(b)))?;
    let fills_every_part = regions.iter().any(|&(_, count)| count >= parts);
    if !(2..=MOST_REGIONS).contains(&regions.len()) || !fills_every_part {
        return cut(objects);
    }
    let mut chosen = vec![0; objects.len()];
    for (region, _) in regions {
        let members: Vec<_> = (0..objects.len()).filter(|&i| region_of(i) == region).collect();
        let found = cut(&Objects {
            ids: members.iter().map(|&index| objects.ids[index]).collect(),
            centers: members.iter().map(|&index| objects.centers[index]).collect(),
            weights: members.iter().map(|&index| objects.weights[index]).collect(),
            ..Objects::default()
        })?;
        members.into_iter().zip(found).for_each(|(index, part)| chosen[index] = part);
    }
    Ok(chosen)
}

/// It keeps just enough regions to tell that there are too many.
fn tally(counts: impl Iterator<Item = (u64, usize)>) -> Census {
    let mut sums = BTreeMap::new();
    counts.for_each(|(region, count)| *sums.entry(region).or_insert(0) += count);
    sums.into_iter().take(MOST_REGIONS + 1).collect()
}
