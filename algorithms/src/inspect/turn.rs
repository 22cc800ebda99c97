//! Cells of a surface or curve that turn against most of those they are connected with.
//!
//! Two cells that alone share a side turn alike if they run along it in opposite directions, unless
//! they lie on top of each other. A *patch* is a set of cells of one part that are connected so.
//! Patches are then joined across the sides between parts. A surface with only one face, such as a
//! Möbius strip, has no prevailing turn.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, dot, norm, scale, sub};
use meshloom_core::{Cell, Key, Map, Pack, Reader, Result, Vertex};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;

use crate::signs::Signs;

/// How many cells there are of some kind, and the lowest global id among them.
#[derive(Clone, Copy)]
pub(crate) struct Tally {
    pub count: u64,
    pub first: u64,
}

impl Default for Tally {
    fn default() -> Self {
        Self { count: 0, first: u64::MAX }
    }
}

impl Tally {
    pub fn and(self, other: Self) -> Self {
        Self { count: self.count + other.count, first: self.first.min(other.first) }
    }

    pub fn note(&mut self, id: u64) {
        *self = self.and(Self { count: 1, first: id });
    }
}

impl Pack for Tally {
    fn pack(&self, out: &mut Vec<u8>) {
        (self.count, self.first).pack(out);
    }

    fn unpack(input: &mut Reader<'_>) -> Result<Self> {
        input.read().map(|(count, first)| Self { count, first })
    }
}

/// How a cell has a side: whether it runs along it forwards, its own unit normal or tangent, and a
/// number that the cells it is compared with have too.
type Approach = (bool, Vector, u32);

/// The cells that turn as the root does and the others, and whether the two contradict.
type Turns = ([Tally; 2], bool);

/// A cell at a side between parts: its patch, whether it turns against that, and its approach.
type Contact = Option<(u64, bool, Approach)>;

/// The patches of one part, each named by the global id of its root.
pub(super) struct Patches {
    turns: Vec<(u64, Turns)>,
    contacts: Vec<(Key, Contact)>,
}

/// Sets of cells or patches, with those members at which their turns contradict each other.
struct Forest {
    signs: Signs,
    twisted: Vec<u32>,
}

impl Forest {
    fn new(count: usize) -> Self {
        Self { signs: Signs::new(count), twisted: Vec::new() }
    }

    fn join(&mut self, a: usize, b: usize, against: bool) {
        if !self.signs.join(a as u32, b as u32, !against) {
            self.twisted.push(a as u32);
        }
    }

    /// Each root with the sum of the turns of its `members`, which ascend.
    fn sums(&mut self, members: impl Iterator<Item = (usize, Turns)>) -> Vec<(u32, Turns)> {
        let mut sums = Vec::<(u32, Turns)>::new();
        for (member, (turns, is_twisted)) in members {
            let (root, sign) = self.signs.root(member as u32);
            let place = sums.partition_point(|sum| sum.0 < root);
            if place == sums.len() {
                sums.push((root, Turns::default()));
            }
            let (sum, contradicts) = &mut sums[place].1;
            *sum = [0, 1].map(|turn| sum[turn].and(turns[turn ^ usize::from(sign < 0)]));
            *contradicts |= is_twisted;
        }
        for &member in &self.twisted {
            let root = self.signs.root(member).0;
            let place = sums.partition_point(|sum| sum.0 < root);
            sums[place].1.1 = true;
        }
        sums
    }
}

/// Whether two cells turn against each other, if they are compared at all.
fn opposed((forwards, facing, group): Approach, other: Approach) -> Option<bool> {
    let (is_along, cosine) = (forwards == other.0, dot(facing, other.1));
    let is_on_top = if is_along { cosine } else { -cosine } > 1.0 - 1e-6;
    (group == other.2).then_some(is_along ^ is_on_top)
}

/// Cells that are not `sound` are counted already, and connect nothing. If `by_class`, neither do
/// the sides between model entities.
pub(super) fn patches<T: Topology>(part: &Part<T>, sound: &[bool], by_class: bool) -> Patches {
    let cells = || (0..sound.len()).filter(|&cell| sound[cell]).map(Cell::new);
    let mut facings = alloc::vec![[0.0; 3]; sound.len()];
    for cell in cells() {
        let facing = match *part.positions(cell) {
            [a, b] => sub(b, a),
            ref corners => part.shape(cell).area_vector(corners),
        };
        facings[cell.index()] = scale(facing, 1.0 / norm(facing));
    }
    let approach = |ends: &[Vertex], cell: Cell| {
        let place = |end| part.cell_vertices(cell).position(|vertex| vertex == end);
        let forwards = match *ends {
            [a, b] => matches!((place(a)?, place(b)?), (0, 1) | (1, 2) | (2, 3) | (2 | 3, 0)),
            _ => place(ends[0])? == 1,
        };
        let group = if by_class { part.class(cell.into()) } else { 0 };
        sound[cell.index()].then(|| (cell.index(), (forwards, facings[cell.index()], group)))
    };
    let (mut forest, mut between_parts, mut at_side) =
        (Forest::new(sound.len()), Vec::new(), Vec::new());
    for side in part.resident(T::DIMENSION - 1) {
        let ends = part.corners(side);
        at_side.clear();
        part.for_each_cell(side, |cell| {
            at_side.extend((!part.is_ghost(cell)).then(|| approach(&ends, cell)))
        });
        match at_side[..] {
            _ if part.is_shared(side) => {
                between_parts.extend(at_side.iter().map(|&cell| (part.key(side), cell)))
            }
            [Some(a), Some(b)] => {
                opposed(a.1, b.1).into_iter().for_each(|against| forest.join(a.0, b.0, against))
            }
            _ => {}
        }
    }
    let name = |root: u32| part.cell_id(Cell::new(root as usize));
    let mut contact = |(cell, approach): (usize, Approach)| {
        let (root, sign) = forest.signs.root(cell as u32);
        (name(root), sign < 0, approach)
    };
    let contacts =
        between_parts.into_iter().map(|(key, cell)| (key, cell.map(&mut contact))).collect();
    let alone = |cell| [Tally { count: 1, first: part.cell_id(cell) }, Tally::default()];
    let sums = forest.sums(cells().map(|cell| (cell.index(), (alone(cell), false))));
    Patches { turns: sums.into_iter().map(|(root, turns)| (name(root), turns)).collect(), contacts }
}

/// The cells in the minority of their connected surface or curve. Only the patches that touch other
/// parts are sent.
pub(super) fn minority(net: Network, parts: Vec<Patches>) -> Result<Tally> {
    let contacts = parts.iter().flat_map(|part| &part.contacts);
    let open: Map<u64, ()> = contacts.clone().filter_map(|side| Some((side.1?.0, ()))).collect();
    let mut met = link::meet(net, contacts.map(|&side| (side.0, side)))?;
    met.sort_unstable_by_key(|side| side.0);
    let links = met.chunk_by(|a, b| a.0 == b.0).filter_map(|cells| match *cells {
        [(_, Some(a)), (_, Some(b))] => {
            Some((a.0.min(b.0), a.0.max(b.0), a.1 ^ b.1 ^ opposed(a.2, b.2)?))
        }
        _ => None,
    });
    let mut links: Vec<_> = links.collect();
    links.sort_unstable();
    links.dedup();

    let all = parts.into_iter().flat_map(|part| part.turns);
    let (patches, closed): (Vec<_>, Vec<_>) = all.partition(|patch| open.contains_key(&patch.0));
    let own = (patches, links, fewer(closed.into_iter().map(|patch| patch.1)));
    let (mut patches, links, closed) =
        net.reduce(own, |a, b| ([a.0, b.0].concat(), [a.1, b.1].concat(), a.2.and(b.2)))?;
    patches.sort_unstable_by_key(|patch| patch.0);
    let mut forest = Forest::new(patches.len());
    let place = |name| patches.partition_point(|patch| patch.0 < name);
    links.into_iter().for_each(|(a, b, against)| forest.join(place(a), place(b), against));
    let surfaces = forest.sums(patches.iter().map(|patch| patch.1).enumerate());
    Ok(closed.and(fewer(surfaces.into_iter().map(|surface| surface.1))))
}

/// In a tie, the cell of lowest id is taken to be right.
fn fewer(surfaces: impl Iterator<Item = Turns>) -> Tally {
    let minority = |[a, b]: [Tally; 2]| if (a.count, b.first) < (b.count, a.first) { a } else { b };
    surfaces
        .filter(|turns| !turns.1)
        .map(|turns| minority(turns.0))
        .fold(Tally::default(), Tally::and)
}
