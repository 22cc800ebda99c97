//! Visiting every entity of a dimension, stored or not.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use crate::store::{Star, State};
use crate::{Corners, Mesh, Topology};

/// An edge or face with its first two cells.
type Found = (Entity, Option<Cell>, Option<Cell>);

impl<T: Topology> Mesh<T> {
    /// How many entities of `dimension` there are. A reduced topology counts its edges and faces
    /// by visiting them.
    pub fn count(&self, dimension: usize) -> usize {
        match Kind::of(dimension, T::DIMENSION) {
            _ if dimension > T::DIMENSION => 0,
            Kind::Edge | Kind::Face if !T::FULL => self.entities(dimension).count(),
            kind => self.stored_count(kind),
        }
    }

    /// Every entity of `dimension`. Vertices and cells come in storage order.
    pub fn entities(&self, dimension: usize) -> impl Iterator<Item = Entity> + use<'_, T> {
        let kind = Kind::of(dimension, T::DIMENSION);
        let derived = !T::FULL && matches!(kind, Kind::Edge | Kind::Face);
        let level = self.level(if derived { Kind::Vertex } else { kind });
        let mut slots = level.live().take_while(move |_| dimension <= T::DIMENSION);
        let (mut star, mut found, mut next) = (Star::default(), Vec::new(), 0);
        core::iter::from_fn(move || {
            if !derived {
                return slots.next().map(|slot| Entity::at(kind, slot));
            }
            while next == found.len() {
                self.collect_lowest(Vertex::new(slots.next()?), kind, &mut star, &mut found);
                next = 0;
            }
            next += 1;
            Some(found[next - 1].0)
        })
    }

    /// The entities that bound nothing: the cells, then any faces, edges and vertices that stand
    /// on their own.
    pub fn objects(&self) -> impl Iterator<Item = Entity> + use<'_, T> {
        self.cells().map(Entity::from).chain(self.loose_objects())
    }

    /// Visits once each side that has a cell, with its cell and the one across it, if any. Where
    /// more than two meet, these are the lowest.
    pub fn for_each_side(&self, mut visit: impl FnMut(Entity, Cell, Option<Cell>)) {
        let kind = Kind::ALL[T::DIMENSION - 1];
        let mut report = |(side, first, second): Found| {
            first.into_iter().for_each(|first| visit(side, first, second));
        };
        if kind == Kind::Vertex {
            for vertex in self.vertices() {
                let mut cells = self.vertex_cells(vertex);
                report((vertex.into(), cells.next(), cells.next()));
            }
        } else if let Some(tables) = self.topology.tables() {
            let cell = |cell: T::Index| (cell != T::Index::NONE).then(|| Cell::new(cell.get()));
            for (side, &[first, second]) in tables.side_cells.iter().enumerate() {
                report((Entity::at(kind, side), cell(first), cell(second)));
            }
        } else {
            let (mut star, mut found) = (Star::default(), Vec::new());
            for vertex in self.vertices() {
                self.collect_lowest(vertex, kind, &mut star, &mut found);
                found.iter().copied().for_each(&mut report);
            }
        }
    }

    /// Replaces `found` with the edges or faces whose lowest vertex is `vertex`.
    fn collect_lowest(
        &self,
        vertex: Vertex,
        kind: Kind,
        star: &mut Star<T::Index>,
        found: &mut Vec<Found>,
    ) {
        let (cells, level, vertex) = (self.level(Kind::Cell), self.level(kind), vertex.index());
        found.clear();
        let listed = level.around.row(vertex).iter().map(|slot| slot.get());
        let listed = listed.filter(|&slot| level.row(slot).iter().all(|v| v.get() >= vertex));
        let noted = listed.map(|slot| {
            found.push((self.entity(Slot::new(kind, slot)), None, None));
            (T::Index::new(found.len() - 1), level.row(slot))
        });
        star.begin(cells, vertex, noted);
        let mut visit = |used: crate::store::Use<'_, T::Index>, place: &mut T::Index| {
            let cell = Some(Cell::new(used.cell));
            if *place != T::Index::NONE {
                let (_, first, second) = &mut found[place.get()];
                (*first, *second) =
                    if first.is_some() { (*first, second.or(cell)) } else { (cell, None) };
                return;
            }
            *place = T::Index::new(found.len());
            let entity = if T::FULL {
                self.below(Cell::new(used.cell), kind as usize, used.local)
            } else {
                let (vertices, count) = used.vertices(&self.level(Kind::Vertex).ids);
                Entity::spanning(&vertices.map(Vertex::new)[..count])
            };
            found.push((entity, cell, None));
        };
        match kind {
            Kind::Face if T::DIMENSION > 2 => {
                star.scan::<T::Family, _, 2>(cells, vertex, &mut visit)
            }
            _ => star.scan::<T::Family, _, 1>(cells, vertex, &mut visit),
        }
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// The faces, edges and vertices that bound nothing.
    pub fn loose_objects(&self) -> impl Iterator<Item = Entity> + use<'_, T> {
        let slots = |kind: Kind| self.live_slots(kind).map(move |index| Slot::new(kind, index));
        let listed =
            Self::MIDDLE_KINDS.iter().filter(|&&kind| self.level(kind).around.entries() > 0);
        let listed = listed.flat_map(move |&kind| slots(kind));
        let listed = listed.filter(|&slot| self.state(slot).is(State::LISTED));
        let loose = listed.chain(slots(Kind::Vertex)).filter(|&slot| self.is_loose(slot));
        loose.map(|slot| self.entity(slot))
    }

    /// The faces and then the edges whose vertices all pass `within`, which `vertices` lists.
    pub fn entities_among(
        &self,
        vertices: &[Vertex],
        within: &dyn Fn(Vertex) -> bool,
    ) -> Vec<Entity> {
        let (mut star, mut found, mut among) = (Star::default(), Vec::new(), Vec::new());
        let inside = |corners: Corners| corners.into_iter().all(within);
        for &kind in Self::MIDDLE_KINDS {
            for &vertex in vertices {
                self.collect_lowest(vertex, kind, &mut star, &mut found);
                among
                    .extend(found.iter().map(|found| found.0).filter(|&e| inside(self.corners(e))));
            }
        }
        among
    }
}
