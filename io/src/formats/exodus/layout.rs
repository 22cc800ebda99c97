//! Which blocks and sets a mesh is written as.

use std::collections::{BTreeMap, BTreeSet};

use meshloom_core::Map;

use super::{
    names::NODE_SET,
    types::{self, Kind},
};
use crate::{
    contents::{Contents, Group, column::Role},
    formats::{
        groups::{describe, members, owners},
        vtk::cells,
    },
};

/// A block or a set.
pub(super) struct Entry<V> {
    pub number: i32,
    pub name: String,
    pub rows: V,
}

/// Elements of one type.
pub(super) struct Table {
    pub kind: Kind,
    /// The number of its group, if it has one.
    pub group: Option<i32>,
    /// Positions among those of their dimension.
    pub elements: Vec<usize>,
    pub nodes: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Layout {
    pub blocks: Vec<Entry<Table>>,
    pub edge_blocks: Vec<Entry<Table>>,
    /// Elements and their sides, from 0.
    pub side_sets: Vec<Entry<Vec<[usize; 2]>>>,
    pub element_sets: Vec<Entry<Vec<usize>>>,
    pub node_sets: Vec<Entry<Vec<usize>>>,
    pub notices: Vec<String>,
    /// By dimension, the position in the file of each element that is in a block.
    places: [Vec<Option<usize>>; 4],
}

impl Layout {
    /// Cells and what bounds nothing make blocks. The other elements are in sets alone.
    pub fn of(contents: &Contents, space_dimension: usize) -> Self {
        let (mut layout, top) = (Self::default(), contents.dimension());
        layout.add_blocks(contents, top, &|_| true);
        for dimension in (0..top).rev() {
            let owners = owners(contents, dimension);
            layout.add_blocks(contents, dimension, &|element| owners[element].is_none());
            for (group, members) in members(contents, dimension) {
                let bounding: Vec<_> =
                    members.into_iter().filter(|&i| owners[i].is_some()).collect();
                if bounding.is_empty() {
                } else if dimension + 1 == top {
                    let sides = bounding
                        .iter()
                        .filter_map(|&i| layout.side(contents, owners[i]?, space_dimension));
                    layout.side_sets.push(entry(group, sides.collect()));
                } else if dimension == 1 {
                    layout.add_edge_block(contents, group, bounding);
                } else {
                    layout
                        .notices
                        .push(format!("the points of {} are a node set", describe(group)));
                    let points = bounding.iter().map(|&i| contents.elements[0].corners[i]);
                    layout.node_sets.push(entry(group, points.collect()));
                }
            }
        }
        for set in contents.columns.iter().filter(|c| c.role == Role::Set && c.dimension == 0) {
            let own = set.name.strip_prefix(NODE_SET).and_then(|number| number.parse().ok());
            let (number, rows) = (own.unwrap_or(-1), set.holders.clone().unwrap_or_default());
            layout.node_sets.extend((!rows.is_empty()).then(|| Entry {
                number,
                name: set.name.clone(),
                rows,
            }));
        }
        layout.settle_numbers();
        layout
    }

    /// A group that overlaps an earlier one cannot be a block, and is a set of elements.
    fn add_blocks(
        &mut self,
        contents: &Contents,
        dimension: usize,
        wanted: &dyn Fn(usize) -> bool,
    ) {
        let elements = &contents.elements[dimension];
        let (mut group_of, mut overlapping) = (vec![None; elements.len()], Vec::new());
        for (group, mut members) in members(contents, dimension) {
            members.retain(|&element| wanted(element));
            if members.iter().all(|&element| group_of[element].is_none()) {
                members.into_iter().for_each(|element| group_of[element] = Some(group.tag));
            } else {
                overlapping.push((group, members));
            }
        }
        let groups =
            contents.groups.iter().filter(|group| usize::from(group.dimension) == dimension);
        let mut names: Map<_, _> = groups.map(|group| (group.tag, (&group.name, 0))).collect();
        let mut place = self.blocks.iter().map(|block| block.rows.elements.len()).sum()..;
        self.places[dimension] = vec![None; elements.len()];
        for table in tables(contents, dimension, &|i| wanted(i).then_some(group_of[i])) {
            table.elements.iter().for_each(|&i| self.places[dimension][i] = place.next());
            // Readers want distinct names.
            let name = table.group.and_then(|tag| names.get_mut(&tag)).map(|(name, uses)| {
                *uses += 1;
                if *uses == 1 || name.is_empty() {
                    name.clone()
                } else {
                    format!("{name}_{}", table.kind.shape)
                }
            });
            self.blocks.push(Entry {
                number: table.group.unwrap_or(-1),
                name: name.unwrap_or_default(),
                rows: table,
            });
        }
        for (group, members) in overlapping {
            let places = members.into_iter().filter_map(|element| self.places[dimension][element]);
            self.element_sets.push(entry(group, places.collect()));
        }
    }

    fn add_edge_block(&mut self, contents: &Contents, group: &Group, edges: Vec<usize>) {
        let corners = &contents.elements[1].corners;
        let nodes =
            edges.iter().flat_map(|&edge| [corners[2 * edge], corners[2 * edge + 1]]).collect();
        let kind = Kind { name: "EDGE2", ..Kind::straight(contents.elements[1].shapes[0]) };
        self.edge_blocks.push(entry(group, Table { kind, group: None, elements: edges, nodes }));
    }

    fn side(
        &self,
        contents: &Contents,
        (cell, side): (usize, usize),
        space_dimension: usize,
    ) -> Option<[usize; 2]> {
        let top = contents.dimension();
        let own = types::sides(contents.elements[top].shapes[cell])
            .iter()
            .position(|&own| own == side)?;
        Some([self.places[top][cell]?, own + if (top, space_dimension) == (2, 3) { 2 } else { 0 }])
    }

    fn settle_numbers(&mut self) {
        // The group of a block is stored beside its number, and a mesh's sets have none of their own.
        settle(&mut self.blocks);
        settle(&mut self.node_sets);
        let changed = [
            settle(&mut self.edge_blocks),
            settle(&mut self.side_sets),
            settle(&mut self.element_sets),
        ];
        for [old, new] in changed.concat() {
            self.notices.push(format!("group {old} has the number {new} in the file"));
        }
    }
}

fn entry<V>(group: &Group, rows: V) -> Entry<V> {
    Entry { number: group.tag, name: group.name.clone(), rows }
}

/// A table for each group and type among the elements that `group_of` gives something for.
fn tables(
    contents: &Contents,
    dimension: usize,
    group_of: &dyn Fn(usize) -> Option<Option<i32>>,
) -> Vec<Table> {
    let (mut tables, mut element) = (BTreeMap::new(), 0);
    cells::each(contents, dimension, |vtk_type, nodes| {
        if let Some(group) = group_of(element) {
            let (table, order) =
                tables.entry((group.is_none(), group, vtk_type)).or_insert_with(|| {
                    let kind = Kind::of_vtk(contents.elements[dimension].shapes[element], vtk_type);
                    (Table { kind, group, elements: Vec::new(), nodes: Vec::new() }, kind.order())
                });
            let start = table.nodes.len();
            table.nodes.resize(start + order.len(), 0);
            order.iter().zip(nodes).for_each(|(&place, &node)| table.nodes[start + place] = node);
            table.elements.push(element);
        }
        element += 1;
    });
    tables.into_values().map(|(table, _)| table).collect()
}

/// Gives new numbers in place of those that are negative or taken, and lists the changes.
fn settle<V>(entries: &mut [Entry<V>]) -> Vec<[i32; 2]> {
    let taken: BTreeSet<_> = entries.iter().map(|entry| entry.number).collect();
    let (mut unclaimed, spare) = (taken.clone(), (1..).filter(|number| !taken.contains(number)));
    let wrong =
        entries.iter_mut().filter(|entry| entry.number < 0 || !unclaimed.remove(&entry.number));
    wrong.zip(spare).map(|(entry, new)| [std::mem::replace(&mut entry.number, new), new]).collect()
}
