//! What a partitioner is given.

use alloc::vec::Vec;

use meshloom_core::vector::Vector;

/// The partition objects of one rank, part by part: part sets, and the cells and other entities
/// that bound nothing and are in no such set.
#[derive(Clone, Debug, Default)]
pub struct Objects {
    pub(super) ids: Vec<u64>,
    pub(super) centers: Vec<Vector>,
    pub(super) weights: Vec<f64>,
    /// If objects have several weights each: how many, and those of one object after another.
    pub(super) several: Option<(usize, Vec<f64>)>,
    /// Where the links of each object end. Empty without a graph.
    pub(super) ends: Vec<usize>,
    pub(super) links: Vec<Link>,
}

/// An edge of the dual graph, as one of its ends sees it. The other end has the same weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Link {
    /// The id of the object at the other end.
    pub id: u64,
    /// The rank that holds that object.
    pub rank: u32,
    /// How many sides the two objects share or have matched.
    pub weight: u32,
}

impl Objects {
    #[doc(hidden)]
    pub fn from_arrays(ids: Vec<u64>, centers: Vec<Vector>, weights: Vec<f64>) -> Self {
        Self { ids, centers, weights, ..Self::default() }
    }

    /// How many there are on this rank.
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// Whether this rank has none.
    pub fn is_empty(&self) -> bool {
        self.ids.is_empty()
    }

    /// A number for each that no other has on any rank. A cell has its global id and a part set the
    /// lowest of its members'. Other entities come after all cells.
    pub fn ids(&self) -> &[u64] {
        &self.ids
    }

    /// The centre of each; for a part set, the average over its members.
    pub fn centers(&self) -> &[Vector] {
        &self.centers
    }

    /// The weight of each, finite and not negative; for a part set, the sum over its members.
    /// Where an object has [several](Self::weights_of), this is their sum.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The weights of the object at `index`: one for each component of the field of
    /// [weights](super::Options::weights), each of which is to be spread evenly.
    pub fn weights_of(&self, index: usize) -> &[f64] {
        match &self.several {
            Some((count, all)) => &all[index * count..][..*count],
            None => &self.weights[index..=index],
        }
    }

    /// The neighbours of the object at `index`, by ascending id. There are none unless the
    /// partitioner [needs the graph](super::Partitioner::needs_graph).
    #[inline]
    pub fn links(&self, index: usize) -> &[Link] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        &self.links[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub(super) fn join(pieces: Vec<Self>) -> Self {
        let mut pieces = pieces.into_iter();
        let mut all = pieces.next().unwrap_or_default();
        for piece in pieces {
            all.ids.extend(piece.ids);
            all.centers.extend(piece.centers);
            all.weights.extend(piece.weights);
            if let (Some(all), Some(more)) = (&mut all.several, piece.several) {
                all.1.extend(more.1);
            }
            all.ends.extend(piece.ends.iter().map(|end| all.links.len() + end));
            all.links.extend(piece.links);
        }
        all
    }

    /// The weights as whole numbers up to `most`, whose sums are exact in any order. `heaviest` is
    /// the greatest weight on any rank. None is zero, so weightless objects spread evenly too.
    pub(super) fn whole_weights(&self, heaviest: f64, most: u32) -> impl Iterator<Item = u32> {
        let whole = move |weight: &f64| (weight / heaviest * f64::from(most) + 0.5) as u32;
        self.weights.iter().map(move |weight| whole(weight).max(1))
    }

    pub(super) fn heaviest(&self) -> f64 {
        self.weights.iter().copied().fold(0.0, f64::max)
    }
}
