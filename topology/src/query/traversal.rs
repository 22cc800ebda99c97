//! Visiting every entity of a dimension, stored or not.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use crate::store::{AHEAD, Star, State, fetch};
use crate::{Corners, Mesh, Topology};

/// An edge or face with its first two cells, or `NONE` for those that it lacks.
type Found = (Entity, [usize; 2]);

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
                let vertex = slots.next()?;
                self.fetch_star(vertex + AHEAD);
                self.collect_lowest(vertex, kind, &mut star, &mut found);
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

    /// [`sides`](Self::sides) without their numbers and in no order, which is quicker.
    #[doc(hidden)]
    pub fn for_each_side(&self, mut visit: impl FnMut(Entity, Cell, Option<Cell>)) {
        let kind = Kind::ALL[T::DIMENSION - 1];
        let none = T::Index::NONE.get();
        let mut report = |(side, [first, second]): Found| {
            if first != none {
                visit(side, Cell::new(first), (second != none).then_some(Cell::new(second)));
            }
        };
        if kind == Kind::Vertex {
            for vertex in self.vertices() {
                let mut cells = self.vertex_cells(vertex);
                report((vertex.into(), [(); 2].map(|()| cells.next().map_or(none, Cell::index))));
            }
        } else if let Some(tables) = self.topology.tables() {
            for (side, cells) in tables.side_cells.iter().enumerate() {
                report((Entity::at(kind, side), [cells[0].get(), cells[1].get()]));
            }
        } else {
            let (mut star, mut found) = (Star::default(), Vec::new());
            for vertex in self.live_slots(Kind::Vertex) {
                self.fetch_star(vertex + AHEAD);
                self.collect_lowest(vertex, kind, &mut star, &mut found);
                found.iter().copied().for_each(&mut report);
            }
        }
    }

    /// Replaces `found` with the edges or faces whose lowest vertex is `vertex`.
    fn collect_lowest(
        &self,
        vertex: usize,
        kind: Kind,
        star: &mut Star<T::Index>,
        found: &mut Vec<Found>,
    ) {
        match kind {
            Kind::Face if T::DIMENSION > 2 => self.collect_star::<2>(vertex, star, found),
            _ => self.collect_star::<1>(vertex, star, found),
        }
    }

    fn collect_star<const D: usize>(
        &self,
        vertex: usize,
        star: &mut Star<T::Index>,
        found: &mut Vec<Found>,
    ) {
        let (cells, kind, none) = (self.level(Kind::Cell), Kind::ALL[D], T::Index::NONE.get());
        star.scan::<T::Family, _, D>(cells, self.level(kind), vertex);
        found.clear();
        found.extend(
            star.listed.iter().map(|slot| (self.entity(Slot::new(kind, slot.get())), [none; 2])),
        );
        found.extend(star.firsts().iter().map(|used| {
            if T::FULL {
                return (
                    self.below(Cell::new(used.cell.get()), D, usize::from(used.local)),
                    [none; 2],
                );
            }
            let (vertices, count) =
                used.vertices::<T::Family, _, D>(cells, Some(&self.level(Kind::Vertex).ids));
            (Entity::spanning(&vertices[..count]), [none; 2])
        }));
        for used in star.uses().iter().rev() {
            let cells = &mut found[used.number as usize].1;
            *cells = [used.cell.get(), cells[0]];
        }
    }

    #[inline]
    fn fetch_star(&self, vertex: usize) {
        fetch::<T::Family, _>(self.level(Kind::Cell), vertex, false);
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
            for (place, &vertex) in vertices.iter().enumerate() {
                vertices.get(place + AHEAD).inspect(|later| self.fetch_star(later.index()));
                self.collect_lowest(vertex.index(), kind, &mut star, &mut found);
                among
                    .extend(found.iter().map(|found| found.0).filter(|&e| inside(self.corners(e))));
            }
        }
        among
    }
}
