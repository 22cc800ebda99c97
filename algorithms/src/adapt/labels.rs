//! Which entities of the input may be merged with which, and which are frozen.

use alloc::vec::Vec;
use core::hash::BuildHasher;

use meshloom_core::attached::{Attached, Column};
use meshloom_core::{Cell, Entity, Hasher, Key, Kind, Map, Result, Slot, Vertex};
use meshloom_parallel::{Network, Part, link, map_parts};
use meshloom_topology::{Mesh, Topology};

use super::piece::Label;

/// Condenses the sparse tags and the sets of an entity.
pub(super) struct Digests<'a>(Vec<(usize, &'a Column)>);

impl<'a> Digests<'a> {
    pub fn new(attached: &'a Attached, kind: Kind) -> Self {
        // Matches are made anew.
        let matches =
            ["matches", "match tolerance"].map(|name| Some(attached.named(name, true)?.0));
        let all =
            attached.columns().enumerate().filter(|(_, (id, _))| !matches.contains(&Some(*id)));
        let used = all.filter(|(_, (_, column))| column.entries(kind).next().is_some());
        Self(used.map(|(number, (_, column))| (number, column)).collect())
    }

    /// Zero if it has none.
    #[inline]
    pub fn of(&self, slot: Slot) -> u64 {
        let values =
            self.0.iter().filter_map(|&(number, column)| Some((number, column.get(slot)?)));
        values.fold(0, |digest, value| Hasher::default().hash_one((digest, value)) | 1)
    }
}

/// What must stay as it is on one part.
pub(super) struct Frozen {
    /// By slot. Those of frozen cells and of gaps say so.
    pub cell_labels: Vec<Label>,
    /// The frozen cells, and the entities that bound nothing.
    pub objects: Vec<Entity>,
    /// By slot.
    pub vertices: Vec<bool>,
    /// At least those that a cell which is not frozen has.
    pub edges: Vec<Entity>,
}

impl Frozen {
    /// Collective. Freezes the `classes`, what bounds nothing, and the cells that are no simplices,
    /// are in part sets or are held; then their closure, with its copies and matches.
    pub fn find<T: Topology>(
        net: Network,
        parts: &[Part<T>],
        classes: &[bool],
        is_held: &(dyn Fn(usize, Cell) -> bool + Sync),
    ) -> Result<Vec<Self>> {
        let mut all = map_parts(parts.iter().enumerate(), |(local, part)| {
            Self::on_part(part, classes, &|cell| is_held(local, cell))
        });
        let (mut offers, mut candidates) = (Vec::new(), Vec::new());
        for (part, frozen) in parts.iter().zip(&all) {
            let vertices = part.vertices().filter(|vertex| frozen.vertices[vertex.index()]);
            for entity in vertices.map(Entity::from).chain(frozen.edges.iter().copied()) {
                if part.is_shared(entity) || part.is_matched(entity) {
                    offers.push(part.key(entity));
                    offers.extend(part.matches(entity).map(|partner| partner.key));
                }
            }
        }
        if net.any(!offers.is_empty())? {
            for (local, part) in parts.iter().enumerate() {
                let linked =
                    (0..T::DIMENSION.min(2)).flat_map(|d| part.shared(d).chain(part.matched(d)));
                candidates.extend(linked.map(|entity| (local, entity)));
            }
            let questions: Vec<Key> =
                candidates.iter().map(|&(local, e)| parts[local].key(e)).collect();
            for (place, _) in
                link::look_up(net, offers.into_iter().map(|key| (key, true)), questions)?
            {
                let (local, entity) = candidates[place];
                match entity.as_vertex() {
                    Some(vertex) => all[local].vertices[vertex.index()] = true,
                    None => all[local].edges.push(entity),
                }
            }
        }
        Ok(all)
    }

    fn on_part<T: Topology>(
        part: &Part<T>,
        classes: &[bool],
        is_held: &dyn Fn(Cell) -> bool,
    ) -> Self {
        let gap = Label::new(0, 0).with(Label::FROZEN, true);
        let mut cell_labels = alloc::vec![gap; part.slot_count(Kind::Cell)];
        let (digests, has_sets) = (Digests::new(part.attached(), Kind::Cell), part.has_part_sets());
        let mut objects = Vec::new();
        for cell in part.cells() {
            let class = part.class(cell.into());
            let is_in_set = has_sets && part.part_set_of(cell).is_some();
            if classes[class as usize]
                || is_in_set
                || !part.shape(cell).is_simplex()
                || is_held(cell)
            {
                objects.push(cell.into());
            } else {
                cell_labels[cell.index()] =
                    Label::new(class, digests.of(Slot::new(Kind::Cell, cell.index())));
            }
        }
        objects.extend(part.loose_objects());
        let mut sources = objects.clone();
        for kind in Mesh::<T>::MIDDLE_KINDS
            .iter()
            .copied()
            .chain([Kind::Vertex])
            .filter(|_| classes.contains(&true))
        {
            let all = part.live_slots(kind).map(|index| part.entity(Slot::new(kind, index)));
            sources.extend(all.filter(|&entity| classes[part.class(entity) as usize]));
        }
        let vertices = alloc::vec![false; part.slot_count(Kind::Vertex)];
        let mut frozen = Self { cell_labels, objects, vertices, edges: Vec::new() };
        if !sources.is_empty() {
            frozen.close(part, &sources);
        }
        frozen
    }

    fn close<T: Topology>(&mut self, part: &Part<T>, sources: &[Entity]) {
        let mut is_exposed = alloc::vec![false; self.vertices.len()];
        for cell in part.cells().filter(|cell| !self.cell_labels[cell.index()].is(Label::FROZEN)) {
            part.cell_vertices(cell).for_each(|vertex| is_exposed[vertex.index()] = true);
        }
        for vertex in part.shared(0).chain(part.matched(0)).filter_map(Entity::as_vertex) {
            is_exposed[vertex.index()] = true;
        }
        let mut edges = Map::default();
        for &source in sources {
            let corners = part.corners(source);
            corners.iter().for_each(|vertex| self.vertices[vertex.index()] = true);
            for ends in part.shape(source).entities(1).iter().filter(|_| T::DIMENSION > 1) {
                let [a, b]: [Vertex; 2] = [0, 1].map(|end| corners[usize::from(ends[end])]);
                if is_exposed[a.index()]
                    && is_exposed[b.index()]
                    && edges.insert([a.min(b), a.max(b)], ()).is_none()
                {
                    self.edges.extend(part.find(&[a, b]));
                }
            }
        }
    }

    #[inline]
    pub fn is_free(&self, cell: Cell) -> bool {
        !self.cell_labels[cell.index()].is(Label::FROZEN)
    }
}
