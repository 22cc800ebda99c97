//! A balanced tree of small groups of targets, which whole lists of sources are sifted through.

use alloc::{boxed::Box, vec, vec::Vec};
use core::ops::Range;

use meshloom_core::Result;
use meshloom_parallel::map_parts;

use super::{Finder, Hits, Index};
use crate::rows::Rows;
use crate::supermesh::{
    bounds::{Bounds, around, centre, extent},
    cells::{Cells, SHARE},
    prefetch::prefetch,
};

/// Larger groups prepare each source cell fewer times, and compare more boxes.
pub(crate) const GROUP: usize = 64;

/// Halves the target at medians down to groups of neighbours, whose boxes are then compared with
/// those of the source cells nearby many at a time. It is the default, in any dimension.
#[derive(Clone, Copy, Debug, Default)]
pub struct KdTree;

impl Finder for KdTree {
    fn index<'a>(&self, targets: &'a Cells) -> Result<Box<dyn Index + 'a>> {
        Ok(Box::new(Tree::new(&targets.boxes, GROUP)))
    }
}

pub(crate) struct Tree {
    pub order: Vec<u32>,
    group: usize,
    /// The boxes of the groups, then of pairs of them, and so on up to the root.
    pub levels: Vec<Vec<Bounds>>,
}

/// The centre of a box, and its number.
type Item = [i32; 4];

impl Tree {
    pub fn new(boxes: &[Bounds], group: usize) -> Self {
        let mut items = vec![[0; 4]; boxes.len()];
        map_parts(items.chunks_mut(SHARE).zip((0..).step_by(SHARE)), |(items, first)| {
            for (item, number) in items.iter_mut().zip(first..) {
                let [x, y, z] = centre(&boxes[number]);
                *item = [x, y, z, number as i32];
            }
        });
        // Lengths are counted in cells, so that groups of stretched cells are compact too.
        let sizes = [0, 1, 2].map(|k| sample(boxes).map(|b| extent(b, k) as f32 + 1.0).sum());
        arrange(&mut items, group, &sizes);

        let order: Vec<u32> = items.iter().map(|item| item[3] as u32).collect();
        let leaves = map_parts(order.chunks(SHARE), |share| {
            let bounds = |i: usize| {
                prefetch(boxes.as_ptr().wrapping_add(share.get(i + 32).map_or(0, |&c| c as usize)));
                boxes[share[i] as usize]
            };
            let leaf = |first: usize| around((first..share.len().min(first + group)).map(bounds));
            (0..share.len()).step_by(group).map(leaf).collect::<Vec<_>>()
        });
        let mut levels = vec![leaves.concat()];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            levels.push(top.chunks(2).map(|pair| around(pair.iter().copied())).collect());
        }
        Self { order, group, levels }
    }
}

fn sample<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().step_by(1 + items.len() / 24)
}

/// Splits at a power of two, which makes the tree implicit in the order.
fn arrange(items: &mut [Item], group: usize, sizes: &[f32; 3]) {
    if items.len() <= group {
        return;
    }
    let spread = around(sample(items).map(|&[x, y, z, _]| [[x, y, z]; 2]));
    let length = |axis: usize| extent(&spread, axis) as f32 / sizes[axis];
    let axis = (1..3).fold(0, |best, axis| if length(axis) > length(best) { axis } else { best });
    let half = items.len().next_power_of_two() / 2;
    items.select_nth_unstable_by_key(half, |item| item[axis]);
    let (left, right) = items.split_at_mut(half);
    if half >= SHARE / 4 {
        map_parts([left, right], |items| arrange(items, group, sizes));
    } else {
        arrange(left, group, sizes);
        arrange(right, group, sizes);
    }
}

/// For each axis, two numbers below 2^31 in one word, so that a subtraction compares both.
type Packed = [u64; 3];
const GUARDS: u64 = 1 << 63 | 1 << 31;

/// Two boxes meet if no number of `pack(low, high)` of one exceeds that of `pack(high, low)` of
/// the other.
fn pack(rising: [i32; 3], falling: [i32; 3]) -> Packed {
    [0, 1, 2].map(|k| ((rising[k] + 8) as u64) << 32 | (i32::MAX - 8 - falling[k]) as u64)
}

/// One search on its way down the tree.
struct Sieve<'a> {
    tree: &'a Tree,
    queries: Vec<Packed>,
    /// Is told each group, and the queries that meet it.
    found: &'a mut dyn FnMut(usize, &[u16]),
}

impl Sieve<'_> {
    /// Hands the queries that meet a node to its children. `spare` has a list for each level below.
    fn sift(&mut self, node: usize, offered: &[u16], spare: &mut [Vec<u16>]) {
        let Some((list, spare)) = spare.split_last_mut() else { return };
        let Some(&[low, high]) = self.tree.levels[spare.len()].get(node) else { return };
        list.resize(list.len().max(offered.len()), 0);
        let (limits, mut count) = (pack(high, low).map(|word| word | GUARDS), 0);
        for &number in offered {
            let query = &self.queries[usize::from(number)];
            let guards = (0..3).fold(GUARDS, |guards, k| guards & (limits[k] - query[k]));
            list[count] = number;
            count += usize::from(guards == GUARDS);
        }
        match &list[..count] {
            [] => {}
            met if spare.is_empty() => (self.found)(node, met),
            met => (2 * node..2 * node + 2).for_each(|child| self.sift(child, met, spare)),
        }
    }
}

impl Tree {
    /// Sifts up to [`SHARE`] boxes.
    fn sift(&self, boxes: impl Iterator<Item = Bounds>, found: &mut dyn FnMut(usize, &[u16])) {
        let queries: Vec<_> = boxes.map(|[low, high]| pack(low, high)).collect();
        let all: Vec<_> = (0..queries.len() as u16).collect();
        Sieve { tree: self, queries, found }.sift(
            0,
            &all,
            &mut vec![Vec::new(); self.levels.len()],
        );
    }

    /// For each group, the numbers of the `boxes` that meet its own, ascending.
    pub fn near_each_group(&self, boxes: &[Bounds]) -> Rows<u32> {
        let shares =
            map_parts(boxes.chunks(SHARE).zip((0u32..).step_by(SHARE)), |(boxes, first)| {
                let mut pairs = Vec::new();
                self.sift(boxes.iter().copied(), &mut |group, met| {
                    pairs.extend(met.iter().map(|&i| [group as u32, first + u32::from(i)]));
                });
                pairs
            });
        Rows::grouped(self.levels[0].len(), |add| {
            shares.iter().flatten().for_each(|&[group, number]| add(group as usize, number));
        })
    }
}

impl Index for Tree {
    fn search(&self, sources: &Cells, chosen: &[u32], share: Range<usize>) -> Hits {
        let (mut hits, first) = (Hits::default(), share.start as u32);
        let boxes = chosen[share].iter().map(|&cell| sources.boxes[cell as usize]);
        self.sift(boxes, &mut |group, met| {
            hits.push(group, met.iter().map(|&i| first + u32::from(i)))
        });
        hits
    }

    fn share(&self) -> usize {
        SHARE
    }

    fn groups(&self) -> Option<(Vec<u32>, usize)> {
        Some((self.order.clone(), self.group))
    }
}
