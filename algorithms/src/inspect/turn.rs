//! Cells of a surface or curve that turn against most of those they are connected with.
//!
//! Two cells that alone share a side turn alike if they run along it in opposite directions, unless
//! they lie on top of each other. A *patch* is a set of cells of one part that are connected so.
//! Patches are then joined across the sides between parts. A surface with only one face, such as a
//! Möbius strip, has no prevailing turn.

use alloc::vec::Vec;

use meshloom_core::vector::{Vector, dot, norm, scale};
use meshloom_core::{Cell, Entity, Key, Map, Pack, Reader, Result};
use meshloom_parallel::{Network, Part, link};
use meshloom_topology::Topology;

/// How many cells there are of some kind, and the lowest global id among them.
#[derive(Clone, Copy)]
pub(super) struct Tally {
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

/// How a cell has a side: whether it runs along it forwards, and the unit normal out of the cell.
type Approach = (bool, Vector);

/// The cells that turn as the root does and the others, and whether the two contradict.
type Turns = ([Tally; 2], bool);

/// A cell at a side between parts: its patch, whether it turns against that, and its approach.
type Contact = Option<(u64, bool, Approach)>;

/// The patches of one part, each named by the global id of its root.
pub(super) struct Patches {
    turns: Vec<(u64, Turns)>,
    contacts: Vec<(Key, Contact)>,
}

/// Disjoint sets in which each member knows whether it turns against its parent.
struct Forest {
    parents: Vec<(usize, bool)>,
    turns: Vec<Turns>,
}

impl Forest {
    fn new(turns: Vec<Turns>) -> Self {
        Self { parents: (0..turns.len()).map(|own| (own, false)).collect(), turns }
    }

    /// The root of `member`, and whether they turn against each other.
    fn root(&mut self, mut member: usize) -> (usize, bool) {
        let mut against = false;
        while self.parents[member].0 != member {
            let (parent, first) = self.parents[member];
            let (grandparent, second) = self.parents[parent];
            self.parents[member] = (grandparent, first ^ second);
            (member, against) = (grandparent, against ^ first ^ second);
        }
        (member, against)
    }

    fn join(&mut self, a: usize, b: usize, against: bool) {
        let [(a, first), (b, second)] = [a, b].map(|member| self.root(member));
        let (root, child, against) = (a.min(b), a.max(b), against ^ first ^ second);
        if root == child {
            self.turns[root].1 |= against;
            return;
        }
        self.parents[child] = (root, against);
        let ((moved, twisted), (own, contradicts)) =
            (core::mem::take(&mut self.turns[child]), &mut self.turns[root]);
        *own = [0, 1].map(|turn| own[turn].and(moved[turn ^ usize::from(against)]));
        *contradicts |= twisted;
    }
}

fn opposed((forwards, outwards): Approach, other: Approach) -> bool {
    (forwards == other.0) ^ (dot(outwards, other.1) > 1.0 - 1e-6)
}

/// Cells that are not `sound` are counted already, and connect nothing.
pub(super) fn patches<T: Topology>(part: &Part<T>, sound: &[bool]) -> Patches {
    let alone = |(index, &sound): (usize, &bool)| {
        let own = sound.then(|| Tally { count: 1, first: part.cell_id(Cell::new(index)) });
        ([own.unwrap_or_default(), Tally::default()], false)
    };
    let (mut forest, mut between_parts) =
        (Forest::new(sound.iter().enumerate().map(alone).collect()), Vec::new());
    let approach = |side: Entity, cell: Cell| {
        let lie = part.orientation(cell, side).filter(|_| sound[cell.index()])?;
        let (normal, forwards) =
            (part.side_normal(cell, lie.local), [lie.local == 1, !lie.reflected]);
        Some((
            cell.index(),
            (forwards[usize::from(T::DIMENSION > 1)], scale(normal, 1.0 / norm(normal))),
        ))
    };
    let mut cells = Vec::new();
    for side in part.resident(T::DIMENSION - 1) {
        cells.clear();
        part.for_each_cell(side, |cell| {
            cells.extend((!part.is_ghost(cell)).then(|| approach(side, cell)))
        });
        match cells[..] {
            _ if part.is_shared(side) => {
                between_parts.extend(cells.iter().map(|&cell| (part.key(side), cell)))
            }
            [Some(a), Some(b)] => forest.join(a.0, b.0, opposed(a.1, b.1)),
            _ => {}
        }
    }
    let name = |root| part.cell_id(Cell::new(root));
    let mut contact = |(cell, approach)| {
        let (root, against) = forest.root(cell);
        (name(root), against, approach)
    };
    let contacts =
        between_parts.into_iter().map(|(key, cell)| (key, cell.map(&mut contact))).collect();
    let roots = forest.turns.into_iter().enumerate().filter(|(_, turns)| turns.0[0].count > 0);
    Patches { turns: roots.map(|(root, turns)| (name(root), turns)).collect(), contacts }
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
            Some((a.0.min(b.0), a.0.max(b.0), a.1 ^ b.1 ^ opposed(a.2, b.2)))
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
    let mut forest = Forest::new(patches.iter().map(|patch| patch.1).collect());
    let place = |name| patches.partition_point(|patch| patch.0 < name);
    links.into_iter().for_each(|(a, b, against)| forest.join(place(a), place(b), against));
    Ok(closed.and(fewer(forest.turns.into_iter())))
}

/// In a tie, the cell of lowest id is taken to be right.
fn fewer(surfaces: impl Iterator<Item = Turns>) -> Tally {
    let minority = |[a, b]: [Tally; 2]| if (a.count, b.first) < (b.count, a.first) { a } else { b };
    surfaces
        .filter(|turns| !turns.1)
        .map(|turns| minority(turns.0))
        .fold(Tally::default(), Tally::and)
}
