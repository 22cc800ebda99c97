//! First- and second-order adjacencies.

use meshloom_core::{Cell, Entity, Index, Kind, Slot, Vertex};

use super::identity::local_number;
use crate::store::{State, put_in_order, read_ahead};
use crate::{Adjacent, Mesh, Topology};

/// How a vertex, edge or face lies within a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Orientation {
    /// Its number among the cell's entities of that dimension.
    pub local: usize,
    /// Which of its corners, in the cell's order, is its own first.
    pub rotation: usize,
    /// Whether the cell runs along it, or round it, the other way.
    pub reflected: bool,
}

impl<T: Topology> Mesh<T> {
    /// The entities of `dimension` that bound `entity`, in the order of its reference shape, or
    /// those that it bounds, ascending. At its own dimension that is itself. A removed entity has
    /// none.
    #[inline]
    pub fn adjacent(&self, entity: impl Into<Entity>, dimension: usize) -> Adjacent {
        let (entity, mut found) = (entity.into(), Adjacent::default());
        if dimension <= T::DIMENSION && self.contains(entity) {
            self.collect_adjacent(entity, dimension, &mut found);
            if dimension > entity.kind().dimension(T::DIMENSION) && dimension < T::DIMENSION {
                found.sort_and_drop_repeats(entity);
            }
        }
        found
    }

    /// The other entities of `dimension` that share an entity of dimension `bridge` with `entity`,
    /// ascending: the second-order adjacency.
    #[inline]
    pub fn neighbors(
        &self,
        entity: impl Into<Entity>,
        bridge: usize,
        dimension: usize,
    ) -> Adjacent {
        let (entity, mut found) = (entity.into(), Adjacent::default());
        if dimension <= T::DIMENSION {
            for shared in self.adjacent(entity, bridge) {
                self.collect_adjacent(shared, dimension, &mut found);
                found.sort_and_drop_repeats(entity);
            }
        }
        found
    }

    /// How `entity` lies within `cell`, if it bounds it.
    pub fn orientation(&self, cell: Cell, entity: impl Into<Entity>) -> Option<Orientation> {
        let entity = entity.into();
        let (own, shape) = (self.corners(entity), self.shape(cell));
        let local = local_number(shape, self.cell_row(cell.index()), &own);
        let local = local.filter(|_| entity.kind() != Kind::Cell)?;
        let seen = self.corners(cell).select(shape.entities(entity.kind() as usize)[local]);
        let rotation = seen.iter().position(|vertex| *vertex == own[0])?;
        let reflected = match own.len() {
            1 | 2 => rotation == 1,
            count => seen[(rotation + 1) % count] != own[1],
        };
        Some(Orientation { local, rotation, reflected })
    }

    /// The cell across side number `side` of `cell`; the lowest, if there are several. There is
    /// none at the boundary of this mesh, which on a part may be the boundary with another part, nor
    /// across a periodic match.
    ///
    /// # Panics
    /// It may, if the cell has no such side.
    #[inline]
    pub fn across(&self, cell: Cell, side: usize) -> Option<Cell> {
        let dimension = T::DIMENSION - 1;
        if let (Some(tables), 1..) = (self.topology.tables(), dimension) {
            let side = tables.below::<T::Family>(cell.index(), dimension)[side];
            let [a, b] = tables.side_cells[side.get()];
            let other = if a.get() == cell.index() { b } else { a };
            return (other != T::Index::NONE).then(|| Cell::new(other.get()));
        }
        let corners = self.corners(cell).select(self.shape(cell).sides()[side]);
        match *corners {
            [vertex] => self.vertex_cells(vertex).find(|&other| other != cell),
            _ => self.uses(&corners).map(|(other, _)| other).find(|&other| other != cell),
        }
    }

    /// Whether `entity` bounds nothing. Such entities, cells among them, are what a partition
    /// deals out.
    pub fn bounds_nothing(&self, entity: impl Into<Entity>) -> bool {
        let entity = entity.into();
        entity.kind() == Kind::Cell || self.slot(entity).is_some_and(|slot| self.is_loose(slot))
    }

    /// Whether the vertex, edge or face at `slot` bounds nothing.
    #[inline]
    pub(crate) fn is_loose(&self, slot: Slot) -> bool {
        if slot.kind == Kind::Vertex {
            return self.levels[1..].iter().all(|level| level.around.row(slot.index).is_empty());
        }
        let corners = self.corners_at(slot);
        self.uses(&corners).next().is_none() && self.listed_faces(&corners).next().is_none()
    }

    /// The listed faces that have these vertices as an edge.
    #[inline]
    pub(crate) fn listed_faces(&self, edge: &[Vertex]) -> impl Iterator<Item = Slot> {
        let faces = self.level(Kind::Face);
        faces
            .around
            .common(edge[0].index(), edge[1].index())
            .filter(move |&face| {
                edge.len() == 2
                    && local_number(faces.states[face].shape(), faces.row(face), edge).is_some()
            })
            .map(|face| Slot::new(Kind::Face, face))
    }

    /// [Reads ahead](read_ahead) what it takes to find the sides of these edges or faces.
    pub(crate) fn fetch_below(&self, entities: impl Iterator<Item = Entity> + Clone) {
        let Some(tables) = self.topology.tables() else { return };
        let slots = entities.filter_map(Entity::slot);
        read_ahead(slots.clone().map(|slot| (self.state(slot), self.stored_corners(slot)[0])));
        let faces = slots.filter(|slot| slot.kind == Kind::Face);
        let cells = faces.map(|face| tables.side_cells[face.index][0]);
        read_ahead(cells.clone());
        let cells = cells.filter(|&cell| cell != T::Index::NONE).map(Index::get);
        read_ahead(
            cells.map(|cell| (self.cell_row(cell)[0], tables.below::<T::Family>(cell, 1)[2])),
        );
    }

    /// Appends the adjacent entities. Edges and faces above `entity` come with repeats.
    fn collect_adjacent(&self, entity: Entity, dimension: usize, found: &mut Adjacent) {
        let own = entity.kind().dimension(T::DIMENSION);
        if dimension < own {
            self.for_each_below(entity, dimension, |below| found.push(below));
        } else if dimension == own {
            found.push(entity);
        } else if dimension == T::DIMENSION {
            self.for_each_cell(entity, |cell| found.push(cell.into()));
        } else {
            self.collect_middle(entity, dimension, found);
        }
    }

    fn collect_middle(&self, entity: Entity, dimension: usize, found: &mut Adjacent) {
        let own = self.corners(entity);
        self.for_each_cell(entity, |cell| {
            let corners = self.corners(cell);
            for (local, row) in self.shape(cell).entities(dimension).iter().enumerate() {
                if own.iter().all(|v| row.iter().any(|&i| corners[usize::from(i)] == *v)) {
                    found.push(self.below(cell, dimension, local));
                }
            }
        });
        if let Some(vertex) = entity.as_vertex() {
            let kind = Kind::ALL[dimension];
            for slot in self.level(kind).around.row(vertex.index()) {
                found.push(self.entity(Slot::new(kind, slot.get())));
            }
        } else {
            self.listed_faces(&own).for_each(|face| found.push(self.entity(face)));
        }
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Visits the entities of a lower `dimension` that bound `entity`, in reference order.
    #[inline]
    pub fn for_each_below(&self, entity: Entity, dimension: usize, mut visit: impl FnMut(Entity)) {
        if dimension == 0 {
            return self.corners(entity).iter().for_each(|&vertex| visit(vertex.into()));
        }
        let rows = self.shape(entity).entities(dimension);
        if let Some(cell) = entity.as_cell() {
            return (0..rows.len()).for_each(|local| visit(self.below(cell, dimension, local)));
        }
        // That leaves the edges of a face, which a full topology has quickest from a cell.
        let (corners, mut cell) = (self.corners(entity), None);
        if T::FULL {
            self.for_each_cell(entity, |found| cell = Some(found));
        }
        for mut ends in rows.iter().map(|row| corners.select(row)) {
            let edge = match cell {
                Some(cell) => local_number(self.shape(cell), self.cell_row(cell.index()), &ends)
                    .map(|local| self.below(cell, 1, local)),
                None if T::FULL => self.find_middle(&ends),
                None => {
                    put_in_order(&mut ends, |vertex| self.vertex_id(vertex));
                    Some(Entity::spanning(&ends))
                }
            };
            edge.into_iter().for_each(&mut visit);
        }
    }

    /// Visits the cells that a vertex, edge or face bounds, ascending.
    #[inline]
    pub fn for_each_cell(&self, entity: Entity, visit: impl FnMut(Cell)) {
        if let Some(vertex) = entity.as_vertex() {
            return self.vertex_cells(vertex).for_each(visit);
        }
        if let (Some(tables), Some(slot)) = (self.topology.tables(), entity.slot())
            && slot.kind as usize == T::DIMENSION - 1
            && !self.state(slot).is(State::JUNCTION)
        {
            let cells = tables.side_cells[slot.index].into_iter();
            let cells = cells.filter(|&cell| cell != T::Index::NONE);
            return cells.map(|cell| Cell::new(cell.get())).for_each(visit);
        }
        self.uses(&self.corners(entity)).map(|(cell, _)| cell).for_each(visit);
    }

    /// How many of the entities that bound nothing have `vertex`, itself included.
    pub fn objects_at(&self, vertex: Vertex) -> usize {
        let listed = Self::MIDDLE_KINDS.iter().flat_map(|&kind| {
            let row = self.level(kind).around.row(vertex.index());
            row.iter().map(move |slot| Slot::new(kind, slot.get()))
        });
        (self.vertex_cells(vertex).len() + listed.filter(|&slot| self.is_loose(slot)).count())
            .max(1)
    }
}
