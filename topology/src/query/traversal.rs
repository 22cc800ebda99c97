//! Visiting every entity of a dimension, stored or not.

use alloc::vec::Vec;

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use crate::store::{BLOCK, Incidence, State, VertexScan, border_vertices, fetch};
use crate::{Mesh, Topology};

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
        let (mut scan, mut found, mut next) = (VertexScan::default(), Vec::new(), 0);
        core::iter::from_fn(move || {
            if !derived {
                return slots.next().map(|slot| Entity::at(kind, slot));
            }
            while next == found.len() {
                let vertex = slots.next()?;
                self.fetch_from(vertex);
                self.collect_lowest(vertex, kind, &mut scan, &mut found);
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
            self.scan_sides(&mut self.live_slots(Kind::Vertex), &mut |found| {
                found.iter().copied().for_each(&mut report)
            });
        }
    }

    /// [`for_each_side`](Self::for_each_side), which may leave out the sides between two cells of
    /// one class.
    #[doc(hidden)]
    pub fn for_each_border_side(&self, mut visit: impl FnMut(Entity, Cell, Option<Cell>)) {
        if const { T::FULL || T::DIMENSION < 3 } {
            return self.for_each_side(visit);
        }
        let vertices = border_vertices::<T::Family, _>(self.level(Kind::Cell), self.points().len());
        let cell = |cell: usize| (cell != T::Index::NONE.get()).then_some(Cell::new(cell));
        self.scan_sides(&mut vertices.into_iter(), &mut |found| {
            for &(side, [first, second]) in found {
                cell(first).into_iter().for_each(|first| visit(side, first, cell(second)));
            }
        });
    }

    /// Visits the two cells of each side that has two, the lower first. Where more meet, each is
    /// paired with the lowest.
    #[doc(hidden)]
    pub fn for_each_cell_pair(&self, mut visit: impl FnMut(Cell, Cell)) {
        let (kind, cell) = (Kind::ALL[T::DIMENSION - 1], |index: T::Index| Cell::new(index.get()));
        if kind == Kind::Vertex {
            for mut cells in self.vertices().map(|vertex| self.vertex_cells(vertex)) {
                let Some(first) = cells.next() else { continue };
                cells.for_each(|other| visit(first, other));
            }
        } else if let Some(tables) = self.topology.tables() {
            let pairs = tables.side_cells.iter().zip(self.level(kind).states.iter()).enumerate();
            for (side, (&[first, second], state)) in pairs {
                if second != T::Index::NONE {
                    visit(cell(first), cell(second));
                }
                if state.is(State::JUNCTION) && second != T::Index::NONE {
                    let corners = self.corners_at(Slot::new(kind, side));
                    self.uses(&corners).skip(2).for_each(|(other, _)| visit(cell(first), other));
                }
            }
        } else {
            let (mut scan, mut firsts, cells) =
                (VertexScan::default(), Vec::new(), self.level(Kind::Cell));
            for vertex in self.live_slots(Kind::Vertex) {
                self.fetch_from(vertex);
                match T::DIMENSION {
                    3 => scan.run::<T::Family, _, 2>(cells, self.level(kind), vertex),
                    _ => scan.run::<T::Family, _, 1>(cells, self.level(kind), vertex),
                }
                firsts.clear();
                firsts.resize(scan.listed.len() + scan.uses().len(), T::Index::NONE);
                for used in scan.uses() {
                    match &mut firsts[used.number as usize] {
                        first if *first == T::Index::NONE => *first = used.cell,
                        first => visit(cell(*first), cell(used.cell)),
                    }
                }
            }
        }
    }

    /// Hands over the sides of a reduced topology that have each of `vertices` as their lowest.
    fn scan_sides(
        &self,
        vertices: &mut dyn Iterator<Item = usize>,
        visit: &mut dyn FnMut(&[Found]),
    ) {
        let (mut scan, mut found, mut block) = (VertexScan::default(), Vec::new(), Vec::new());
        loop {
            block.clear();
            block.extend(vertices.take(BLOCK));
            if block.is_empty() {
                return;
            }
            fetch::<T::Family, _>(self.level(Kind::Cell), block.iter().copied(), false);
            for &vertex in &block {
                self.collect_lowest(vertex, Kind::ALL[T::DIMENSION - 1], &mut scan, &mut found);
                visit(&found);
            }
        }
    }

    /// Replaces `found` with the edges or faces whose lowest vertex is `vertex`.
    fn collect_lowest(
        &self,
        vertex: usize,
        kind: Kind,
        scan: &mut VertexScan<T::Index>,
        found: &mut Vec<Found>,
    ) {
        match kind {
            Kind::Face if T::DIMENSION > 2 => self.collect_scanned::<2>(vertex, scan, found),
            _ => self.collect_scanned::<1>(vertex, scan, found),
        }
    }

    fn collect_scanned<const D: usize>(
        &self,
        vertex: usize,
        scan: &mut VertexScan<T::Index>,
        found: &mut Vec<Found>,
    ) {
        let (cells, kind, none) = (self.level(Kind::Cell), Kind::ALL[D], T::Index::NONE.get());
        scan.run::<T::Family, _, D>(cells, self.level(kind), vertex);
        found.clear();
        found.extend(
            scan.listed.iter().map(|slot| (self.entity(Slot::new(kind, slot.get())), [none; 2])),
        );
        found.extend(scan.firsts().map(|used| (self.handle::<D>(vertex, used), [none; 2])));
        for used in scan.uses().iter().rev() {
            let cells = &mut found[used.number as usize].1;
            *cells = [used.cell.get(), cells[0]];
        }
    }

    /// Appends the edges or faces whose lowest vertex is `vertex`, and whose others pass `within`.
    fn collect_within<const D: usize>(
        &self,
        vertex: usize,
        within: &dyn Fn(Vertex) -> bool,
        scan: &mut VertexScan<T::Index>,
        among: &mut Vec<Entity>,
    ) {
        let kind = Kind::ALL[D];
        scan.run::<T::Family, _, D>(self.level(Kind::Cell), self.level(kind), vertex);
        let listed = scan.listed.iter().map(|slot| self.entity(Slot::new(kind, slot.get())));
        among.extend(listed.filter(|&entity| self.corners(entity).into_iter().all(within)));
        let inside = scan.firsts().filter(|used| used.others::<T::Family, D>().all(within));
        among.extend(inside.map(|used| self.handle::<D>(vertex, used)));
    }

    /// The edge or face of a use that was found at `vertex`.
    #[inline(always)]
    fn handle<const D: usize>(&self, vertex: usize, used: &Incidence<T::Index>) -> Entity {
        if T::FULL {
            return self.below(Cell::new(used.cell.get()), D, usize::from(used.local));
        }
        let (cells, ids) = (self.level(Kind::Cell), &self.level(Kind::Vertex).ids);
        let (vertices, count) = used.vertices::<T::Family, _, D>(vertex, cells, Some(ids));
        Entity::spanning(&vertices.map(|vertex| Vertex::new(vertex.get()))[..count])
    }

    /// Fetches the cells of the block of vertices that starts at `vertex`, if one does.
    fn fetch_from(&self, vertex: usize) {
        if vertex.is_multiple_of(BLOCK) {
            let (cells, block) =
                (self.level(Kind::Cell), core::array::from_fn::<_, BLOCK, _>(|i| vertex + i));
            fetch::<T::Family, _>(cells, block.into_iter(), false);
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
        // For more than a few vertices, one pass over all that is stored beats searching.
        if T::FULL && 32 * vertices.len() > self.slot_count(Kind::Vertex) {
            let mut is_within = alloc::vec![false; self.slot_count(Kind::Vertex)];
            vertices.iter().for_each(|vertex| is_within[vertex.index()] = true);
            let mut among = Vec::new();
            for &kind in Self::MIDDLE_KINDS {
                let slots = self.level(kind).among(&is_within);
                among.extend(slots.into_iter().map(|slot| Entity::at(kind, slot)));
            }
            return among;
        }
        let (mut scan, cells) = (VertexScan::default(), self.level(Kind::Cell));
        let mut among = [Vec::new(), Vec::new()];
        for block in vertices.chunks(BLOCK) {
            fetch::<T::Family, _>(cells, block.iter().map(|vertex| vertex.index()), false);
            for vertex in block.iter().map(|vertex| vertex.index()) {
                if T::DIMENSION > 2 {
                    self.collect_within::<2>(vertex, within, &mut scan, &mut among[0]);
                }
                if T::DIMENSION > 1 {
                    self.collect_within::<1>(vertex, within, &mut scan, &mut among[1]);
                }
            }
        }
        among.concat()
    }
}
