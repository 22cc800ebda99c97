//! How good a partition is.

use alloc::vec::Vec;

use meshloom_core::Result;
use meshloom_parallel::{ExactSum, Network, Part, map_parts};
use meshloom_topology::Topology;

use super::{Options, object_map::Each, pieces, weights::Scale};

/// The quality of a partition. Lists go by dimension. An entity counts on every part that it
/// resides on, and ghosts count nowhere.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// The entities of the part that has most, over the mean; 1 if there are none.
    pub imbalance: Vec<f64>,
    /// The mean number of entities on a part.
    pub mean_entities: Vec<f64>,
    /// How many entities of the whole mesh lie on boundaries between parts, each counted once.
    pub boundary_entities: Vec<u64>,
    /// The mean number of other parts that a part shares a vertex with.
    pub mean_neighbors: f64,
    /// The most other parts that any shares a vertex with.
    pub max_neighbors: usize,
    /// How many pieces the parts have beyond one each. Cells that share a side are in one piece.
    pub disconnected_components: u64,
    /// How many parts have nothing.
    pub empty_parts: usize,
}

/// Where each figure lies among a part's counts, after the entities of four dimensions.
const BOUNDARY: usize = 4;
const NEIGHBORS: usize = 8;
const PIECES: usize = 9;
const EMPTY: usize = 10;
type Counts = [u64; 11];

impl Quality {
    pub(super) fn of<T: Topology>(
        net: Network,
        parts: &[Part<T>],
        options: &Options,
        components: usize,
    ) -> Result<Self> {
        let mut quality = Self::from_counts(net, &|index| count(&parts[index]), T::DIMENSION)?;
        if options.weights.or(options.sizes).is_some() {
            let mut worst = 0.0;
            for component in 0..components {
                worst =
                    imbalance(net, &|index| load(&parts[index], options, component))?.max(worst);
            }
            quality.imbalance[T::DIMENSION] = worst;
        }
        Ok(quality)
    }

    /// What a mesh with these `entities` and that many connected `pieces` has in one part.
    pub(super) fn undivided(entities: Vec<u64>, pieces: u64) -> Self {
        Self {
            imbalance: alloc::vec![1.0; entities.len()],
            mean_entities: entities.iter().map(|&count| count as f64).collect(),
            boundary_entities: alloc::vec![0; entities.len()],
            mean_neighbors: 0.0,
            max_neighbors: 0,
            disconnected_components: pieces.saturating_sub(1),
            empty_parts: usize::from(entities[0] == 0),
        }
    }

    fn from_counts(net: Network, count: Each<Counts>, dimension: usize) -> Result<Self> {
        let counts = map_parts(0..net.local_parts().len(), count);
        let merge = |a: (Counts, Counts), b: (Counts, Counts)| {
            let sums = core::array::from_fn(|i| a.0[i] + b.0[i]);
            (sums, core::array::from_fn(|i| a.1[i].max(b.1[i])))
        };
        let own = counts.into_iter().map(|counts| (counts, counts)).fold(Default::default(), merge);
        let (sums, most) = net.reduce(own, merge)?;
        let mean = |figure: usize| sums[figure] as f64 / net.placement().part_count() as f64;
        let imbalance = |d: usize| if sums[d] == 0 { 1.0 } else { most[d] as f64 / mean(d) };
        Ok(Self {
            imbalance: (0..=dimension).map(imbalance).collect(),
            mean_entities: (0..=dimension).map(mean).collect(),
            boundary_entities: sums[BOUNDARY..=BOUNDARY + dimension].to_vec(),
            mean_neighbors: mean(NEIGHBORS),
            max_neighbors: most[NEIGHBORS] as usize,
            disconnected_components: sums[PIECES],
            empty_parts: sums[EMPTY] as usize,
        })
    }
}

fn imbalance(net: Network, load: Each<Result<f64>>) -> Result<f64> {
    let loads = map_parts(0..net.local_parts().len(), load);
    let loads: Vec<f64> = net.agree(loads.into_iter().collect())?;
    let most = net.reduce(loads.iter().copied().fold(0.0, f64::max), f64::max)?;
    let mean = net.sum(&loads)? / net.placement().part_count() as f64;
    Ok(if mean > 0.0 { most / mean } else { 1.0 })
}

fn load<T: Topology>(part: &Part<T>, options: &Options, component: usize) -> Result<f64> {
    let (scale, mut sum) = (Scale::new(part, options)?, ExactSum::new());
    for cell in part.owned_cells() {
        sum.add(scale.weigh(part, cell.into(), component)?);
    }
    Ok(sum.value())
}

fn count<T: Topology>(part: &Part<T>) -> Counts {
    let mut counts = Counts::default();
    for (d, count) in counts[..=T::DIMENSION].iter_mut().enumerate() {
        *count = part.resident_and_ghosts(d)[0] as u64;
    }
    for on in part.partition_model().skip(1).filter(|on| on.owner() == part.id()) {
        (0..T::DIMENSION).for_each(|d| counts[BOUNDARY + d] += on.member_count(d) as u64);
    }
    counts[NEIGHBORS] = part.neighbor_parts().len() as u64;
    counts[PIECES] = pieces::of_part(part).1.saturating_sub(1);
    counts[EMPTY] = u64::from(counts[0] == 0);
    counts
}
