//! The edges of a part, numbered, and how they hear from their copies and periodic matches.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;
use meshloom_core::{Entity, Key, Result};
use meshloom_parallel::link::Homes;
use meshloom_parallel::{Network, Part, map_parts};
use meshloom_topology::Topology;

use super::meeting::{Meeting, ascending};
use super::table::Table;
use crate::reorder::nearby;

/// An edge that is on other parts too, or matched.
pub(super) struct Border {
    pub edge: usize,
    /// The lowest key among it and its matches.
    pub name: Key,
    /// The lowest among it and its matches by translation.
    pub unturned_name: Key,
}

pub(super) struct Edges<'a, T: Topology> {
    pub part: &'a Part<T>,
    /// The vertices and the cells, with neighbours close together.
    pub orders: [Vec<usize>; 2],
    pub table: Table<2>,
    pub border: Vec<Border>,
    /// The faces that bound nothing.
    pub shells: Vec<Entity>,
}

impl<'a, T: Topology> Edges<'a, T> {
    pub fn new(part: &'a Part<T>) -> Self {
        let orders = nearby(part);
        let table = Table::new(part, part.entities(1), &orders[0]);
        let shells = part.loose_objects().filter(|&loose| part.shape(loose).dimension() == 2);
        let edges = Self { part, orders, table, border: Vec::new(), shells: shells.collect() };
        Self { border: edges.find_border(), ..edges }
    }

    fn find_border(&self) -> Vec<Border> {
        let part = self.part;
        let matched = part.matched(1).filter(|&edge| !part.is_shared(edge));
        let border = part.shared(1).chain(matched).map(|edge| {
            let lowest = |rotations: bool| {
                let matches =
                    part.matches(edge).filter(|m| rotations || m.transform.is_translation());
                matches.map(|matched| matched.key).fold(part.key(edge), Key::min)
            };
            let ends = [0, 1].map(|end| part.corners(edge)[end].index());
            Border { edge: self.between(ends), name: lowest(true), unturned_name: lowest(false) }
        });
        border.collect()
    }

    /// The number of the edge between the vertices at these slots.
    #[inline]
    pub fn between(&self, ends: [usize; 2]) -> usize {
        self.table.find(ends).expect("the table has every edge")
    }

    /// The numbers of the edges of a face or cell.
    #[inline]
    pub fn of(&self, entity: Entity) -> ArrayVec<usize, 12> {
        let corners = self.part.corners(entity);
        let ends = |edge: &[u8]| [0, 1].map(|end| corners[usize::from(edge[end])].index());
        self.part.shape(entity).entities(1).iter().map(|edge| self.between(ends(edge))).collect()
    }
}

/// For each name of an edge that a local part gives, the highest value that any part gave with it.
pub(super) fn highest_by_name(
    net: Network,
    homes: Homes,
    given: Vec<Vec<(Key, [u64; 3])>>,
) -> Result<Vec<Vec<[u64; 3]>>> {
    let words = |(name, [a, b, c]): (Key, [u64; 3])| [name.ids()[0], name.ids()[1], a, b, c];
    let told = given.into_iter().map(|given| given.into_iter().map(words).collect());
    let meeting = Meeting::new(net, homes, told.collect())?;
    let highest = map_parts(&meeting.asked, |asked| {
        let mut answers = vec![[0; 3]; asked.len()];
        for copies in ascending(asked, 2).chunk_by(|&a, &b| asked[a][..2] == asked[b][..2]) {
            let values = copies.iter().map(|&place| [2, 3, 4].map(|word| asked[place][word]));
            let highest = values.max().unwrap_or_default();
            copies.iter().for_each(|&place| answers[place] = highest);
        }
        answers
    });
    meeting.reply(net, highest)
}
