//! Which sides of cells lie on the boundary, or between cells of different classes.
//!
//! The uses of a side meet in the list of its lowest corner. Those whose corners are all shared may
//! have a use on another part, and meet again at the home of that corner.

use bytemuck::{Pod, Zeroable};
use meshloom_core::{Result, ensure};
use meshloom_parallel::{Network, Placement, map_parts};

use super::{
    deal::Piece,
    directory::{home, letters, to_parts, to_ranks},
    points::mark,
};
use crate::contents::elements::Elements;

/// Set for a cell that has another class across a side. The lower bits are its sides on the boundary.
pub(super) const AT_INTERFACE: u8 = 1 << 7;

const NONE: u32 = u32::MAX;

/// A side as one cell has it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct SideUse {
    /// Ascending, and then the highest number.
    corners: [u64; 4],
    /// The same for cells with the same corners.
    digest: u64,
    class: [i32; 2],
    part: u32,
    /// Eight times the cell, plus the number of the side.
    side: u32,
}

/// For each piece, a byte for each cell. `marks` are those of its points. Collective.
pub(super) fn find(
    net: Network,
    placement: &Placement,
    (pieces, marks): (&[Piece], &[&[u8]]),
    top: usize,
) -> Result<Vec<Vec<u8>>> {
    let parts = placement.parts_on(net.rank());
    let found = map_parts(pieces.iter().zip(marks).zip(parts), |((piece, marks), part)| {
        within(&piece.contents.elements[top], &piece.names, marks, part as u32)
    });
    let found: Vec<_> = net.agree(found.into_iter().collect())?;
    let (mut all, mut letters) = (Vec::new(), letters(net));
    for (flags, uses) in found {
        for own in uses {
            let home = home(own.corners[0] as usize, letters.len());
            letters[home].extend_from_slice(bytemuck::bytes_of(&own));
        }
        all.push(flags);
    }
    let arrived = to_ranks(net, letters)?.into_iter();
    let uses = arrived.flat_map(|letter| bytemuck::pod_collect_to_vec(&letter.1)).collect();
    let answers = net.agree(between(uses, placement.part_count()))?;
    for (flags, inbox) in all.iter_mut().zip(to_parts(net, answers, placement)?) {
        for &[a, b, c, d, flag] in inbox.iter().flat_map(|letter| letter.1.as_chunks().0) {
            flags[u32::from_le_bytes([a, b, c, d]) as usize] |= flag;
        }
    }
    Ok(all)
}

/// The flag for the cells of a side, given how many there are and how the first two compare.
#[inline]
fn judge(uses: usize, side: u32, [same_corners, same_class]: [bool; 2]) -> Result<u8> {
    ensure!(uses <= 2, Unsupported, "more than two cells meet at a side");
    ensure!(uses == 1 || !same_corners, Unsupported, "it lists a cell twice");
    Ok(match uses {
        1 => 1 << (side % 8),
        _ if same_class => 0,
        _ => AT_INTERFACE,
    })
}

/// For each part: cells, each with a flag.
fn between(mut uses: Vec<SideUse>, parts: usize) -> Result<Vec<Vec<u8>>> {
    uses.sort_unstable_by_key(|own| own.corners);
    let mut answers = vec![Vec::new(); parts];
    for uses in uses.chunk_by(|a, b| a.corners == b.corners) {
        let (first, last) = (uses[0], uses[uses.len() - 1]);
        let same = [first.digest == last.digest, first.class == last.class];
        let flag = judge(uses.len(), first.side, same)?;
        for own in uses.iter().filter(|_| flag != 0) {
            answers[own.part as usize]
                .extend((own.side / 8).to_le_bytes().into_iter().chain([flag]));
        }
    }
    Ok(answers)
}

/// The flags that a part can tell alone, and the uses of the other sides.
fn within(
    cells: &Elements,
    names: &[usize],
    marks: &[u8],
    part: u32,
) -> Result<(Vec<u8>, Vec<SideUse>)> {
    let fits = cells.len() < 1 << 29 && names.len() < NONE as usize;
    ensure!(fits, Overflow, "a part has more than 2^29 cells");
    let scrambled: Vec<_> = names.iter().map(|&name| scramble(name as u64)).collect();
    let digest =
        |corners: &[usize]| corners.iter().map(|&i| scrambled[i]).fold(0, u64::wrapping_add);
    let digests: Vec<_> = cells.iter().map(digest).collect();
    let is_uniform = cells.classes.iter().all(|&class| class == cells.classes[0]);
    let (mut flags, mut others) = (vec![0; cells.len()], Vec::new());
    let (mut all, ends) = by_lowest_corner(cells, names.len());
    let mut start = 0;
    for (lowest, end) in ends.into_iter().enumerate() {
        let list = &mut all[std::mem::replace(&mut start, end)..end];
        list.sort_unstable();
        for uses in list.chunk_by(|a, b| a >> 32 == b >> 32) {
            let corners = [
                lowest as u32,
                (uses[0] >> 96) as u32,
                (uses[0] >> 64) as u32,
                (uses[0] >> 32) as u32,
            ];
            let cell = |own: &u128| *own as u32 as usize / 8;
            if corners.iter().all(|&i| i == NONE || marks[i as usize] & mark::SHARED != 0) {
                let corners =
                    corners.map(|i| names.get(i as usize).map_or(u64::MAX, |&name| name as u64));
                others.extend(uses.iter().map(|own| {
                    let (digest, class) = (digests[cell(own)], cells.classes[cell(own)]);
                    SideUse {
                        corners,
                        digest,
                        class: [class.0.into(), class.1],
                        part,
                        side: *own as u32,
                    }
                }));
                continue;
            }
            let (first, last) = (cell(&uses[0]), cell(&uses[uses.len() - 1]));
            let same_class = is_uniform || cells.classes[first] == cells.classes[last];
            let flag =
                judge(uses.len(), uses[0] as u32, [digests[first] == digests[last], same_class])?;
            if flag != 0 {
                flags[first] |= flag;
                flags[last] |= flag;
            }
        }
    }
    Ok((flags, others))
}

/// The uses of all sides in a list for each lowest corner, and where each list ends. A use is the
/// other three corners and then its [`side`](SideUse::side), in 32 bits each.
fn by_lowest_corner(cells: &Elements, points: usize) -> (Vec<u128>, Vec<usize>) {
    let mut ends = vec![0; points];
    each_side(cells, |corners, _| ends[corners[0] as usize] += 1);
    let total = ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
    let mut all = vec![0; total];
    each_side(cells, |[lowest, b, c, d], side| {
        let end = &mut ends[lowest as usize];
        all[*end] = [b, c, d, side].into_iter().fold(0, |own, word| own << 32 | u128::from(word));
        *end += 1;
    });
    (all, ends)
}

/// Visits the ascending corners of each side of each cell.
#[inline(always)]
fn each_side(cells: &Elements, mut visit: impl FnMut([u32; 4], u32)) {
    for (cell, (shape, corners)) in (0..).zip(cells.shapes.iter().zip(cells.iter())) {
        for (number, side) in (0..).zip(shape.sides()) {
            let corner =
                |i: usize| side.get(i).map_or(NONE, |&own| corners[usize::from(own)] as u32);
            let mut sorted = [corner(0), corner(1), corner(2), corner(3)];
            for [i, j] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
                (sorted[i], sorted[j]) = (sorted[i].min(sorted[j]), sorted[i].max(sorted[j]));
            }
            visit(sorted, 8 * cell + number);
        }
    }
}

/// Sums of these are as good as random.
fn scramble(name: u64) -> u64 {
    let rounds = [0x9e37_79b9_7f4a_7c15_u64, 0xbf58_476d_1ce4_e5b9, 0x94d0_49bb_1331_11eb];
    rounds.into_iter().fold(name, |x, factor| (x ^ x >> 31).wrapping_mul(factor))
}
