//! Tells each source part which target parts it may overlap, without anyone seeing all boxes.
//!
//! Space is covered by grids whose spacing doubles from level to level, and each square of each
//! grid is hashed to a part, its host. A part posts its box in the squares it covers, at the level
//! that fits it and at each coarser level that fits a box of the other mesh. Two boxes that meet
//! then share a host at the coarser of their levels. A part sends at most 27 letters per level.

use alloc::{vec, vec::Vec};
use core::array::from_fn;

use meshloom_core::{Pack, Result};
use meshloom_parallel::{Inbox, Network, Outbox, link::records};

use super::bounds::{Bounds, EMPTY, extent, meet};

/// A level, and the position in its grid.
type Square = (u8, [i32; 3]);

/// A box as its host sees it: the square, whether the level is its own, the box and its part.
type Posting = (Square, bool, Bounds, usize);

struct Grids {
    /// The bits in the side of a typical box. Slabs get squares of their own proportions.
    typical: [i32; 3],
}

/// The level of a typical box.
const MIDDLE: i32 = 32;

/// For each local source part, the target parts whose boxes meet its own, with those boxes.
/// Each argument holds the source's, then the target's.
pub(crate) fn partners(
    networks: [Network<'_>; 2],
    boxes: [&[Bounds]; 2],
) -> Result<Vec<Vec<(usize, Bounds)>>> {
    let hosts = networks[usize::from(parts(&networks[1]) > parts(&networks[0]))];
    let grids = Grids::fitting(&hosts, boxes)?;
    let own_levels =
        boxes.map(|boxes| occupied(boxes).fold(0u64, |set, b| set | 1 << grids.level(b)));
    let levels = hosts.reduce(own_levels, |a, b| [a[0] | b[0], a[1] | b[1]])?;
    let post = |side: usize| {
        let letters = boxes[side].iter().map(|b| grids.post(b, levels[1 - side], parts(&hosts)));
        networks[side].exchange_into(letters.collect(), hosts.placement())
    };
    let (sources, targets) = (post(0)?, post(1)?);
    let answers = sources.iter().zip(&targets).map(|(s, t)| grids.introduce(s, t)).collect();
    let inboxes = hosts.exchange_into(hosts.agree(answers)?, networks[0].placement())?;
    let sorted = |inbox: &Inbox| {
        let mut partners: Vec<(usize, Bounds)> =
            records(inbox)?.into_iter().map(|told| told.1).collect();
        partners.sort_unstable();
        Ok(partners)
    };
    hosts.agree(inboxes.iter().map(sorted).collect())
}

fn parts(network: &Network<'_>) -> usize {
    network.placement().part_count()
}

fn occupied(boxes: &[Bounds]) -> impl Iterator<Item = &Bounds> {
    boxes.iter().filter(|&&bounds| bounds != EMPTY)
}

fn bits(bounds: &Bounds, axis: usize) -> i32 {
    (u32::BITS - extent(bounds, axis).leading_zeros()) as i32
}

fn postings(inbox: &Inbox) -> Result<Vec<Posting>> {
    let posting = |(part, (square, is_own, bounds))| (square, is_own, bounds, part);
    Ok(records(inbox)?.into_iter().map(posting).collect())
}

impl Grids {
    fn fitting(network: &Network<'_>, boxes: [&[Bounds]; 2]) -> Result<Self> {
        let mut sums = vec![0; 4];
        for bounds in boxes.into_iter().flat_map(occupied) {
            (0..3).for_each(|axis| sums[axis] += bits(bounds, axis) as u64);
            sums[3] += 1;
        }
        network.sum_counts(&mut sums)?;
        Ok(Self { typical: from_fn(|axis| (sums[axis] / sums[3].max(1)) as i32) })
    }

    /// The finest level at which the box is less than two squares wide.
    fn level(&self, bounds: &Bounds) -> u8 {
        let excess = (0..3).map(|axis| bits(bounds, axis) - self.typical[axis]);
        (MIDDLE + excess.max().unwrap_or(0)) as u8
    }

    fn square(&self, level: u8, point: [i32; 3]) -> Square {
        let shift = |axis: usize| (self.typical[axis] + i32::from(level) - MIDDLE - 1).clamp(0, 31);
        (level, from_fn(|axis| point[axis] >> shift(axis)))
    }

    fn post(&self, bounds: &Bounds, other_levels: u64, hosts: usize) -> Outbox {
        let mut outbox = Outbox::default();
        if *bounds == EMPTY {
            return outbox;
        }
        let own = self.level(bounds);
        for level in (own..64).filter(|&level| level == own || other_levels >> level & 1 == 1) {
            let [low, high] = bounds.map(|corner| self.square(level, corner).1);
            for x in low[0]..=high[0] {
                for y in low[1]..=high[1] {
                    for z in low[2]..=high[2] {
                        let square = (level, [x, y, z]);
                        (square, level == own, *bounds).pack(outbox.to(host(square, hosts)));
                    }
                }
            }
        }
        outbox
    }

    /// Of all the squares that two boxes share, the one with the low corner of their overlap, at
    /// the own level of either, answers.
    fn introduce(&self, sources: &Inbox, targets: &Inbox) -> Result<Outbox> {
        let mut targets = postings(targets)?;
        targets.sort_unstable();
        let mut outbox = Outbox::default();
        for (square, is_own, source, part) in postings(sources)? {
            let first = targets.partition_point(|t| (t.0, t.1) < (square, !is_own));
            for (_, _, target, partner) in targets[first..].iter().take_while(|t| t.0 == square) {
                let corner = from_fn(|axis| source[0][axis].max(target[0][axis]));
                if meet(&source, target) && self.square(square.0, corner) == square {
                    (*partner, *target).pack(outbox.to(part));
                }
            }
        }
        Ok(outbox)
    }
}

/// Hashes fixed-width words, so that machines of all kinds agree.
pub(super) fn host((level, position): Square, hosts: usize) -> usize {
    let mix = |state: u64, &word: &i32| {
        let product = (state ^ u64::from(word as u32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        product ^ product >> 29
    };
    (position.iter().chain(&[0]).fold(u64::from(level) << 32, mix) % hosts as u64) as usize
}

#[cfg(test)]
mod tests {
    use meshloom_parallel::{Placement, Serial};
    use quickcheck::{Arbitrary, Gen};

    use super::*;

    #[test]
    fn boxes_of_all_sizes_meet_their_partners_exactly_once() {
        let mut random = Gen::from_size_and_seed(8, 7);
        let mut below = |limit: u32| (u32::arbitrary(&mut random) % limit) as i32;
        let mut random_box = |i: usize| {
            let (low, size) = (from_fn(|_| below(1 << 20) - 2), 1 << (14 + below(7)));
            if i % 17 == 3 { EMPTY } else { [low, low.map(|low| low + below(size))] }
        };
        let boxes = [300, 130].map(|count| (0..count).map(&mut random_box).collect::<Vec<_>>());
        let placements = boxes.each_ref().map(|boxes| Placement::blocks(boxes.len(), 1));
        let networks = placements.each_ref().map(|placement| Network::new(&Serial, placement));
        let found = partners(networks, [&boxes[0], &boxes[1]]).unwrap();
        assert!(found.iter().map(Vec::len).sum::<usize>() > 100);
        for (source, found) in boxes[0].iter().zip(found) {
            let targets = boxes[1].iter().copied().enumerate();
            assert_eq!(found, targets.filter(|t| meet(source, &t.1)).collect::<Vec<_>>());
        }
    }
}
