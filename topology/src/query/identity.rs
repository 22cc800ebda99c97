//! What an entity is, and finding one by its vertices or its key.

use meshloom_core::{Cell, Entity, Family, Index, Key, Kind, Result, Shape, Slot, Vertex, ensure};

use crate::store::{State, put_in_order};
use crate::{Corners, Mesh, Topology};

impl<T: Topology> Mesh<T> {
    /// Whether `entity` is in the mesh, and not removed.
    #[inline]
    pub fn contains(&self, entity: impl Into<Entity>) -> bool {
        let entity = entity.into();
        match entity.slot() {
            Some(slot) => self.level(slot.kind).is_live(slot.index) && self.entity(slot) == entity,
            None => self.find(&entity.span().collect::<Corners>()) == Some(entity),
        }
    }

    /// The shape of `entity`, which also gives its dimension.
    #[inline]
    pub fn shape(&self, entity: impl Into<Entity>) -> Shape {
        let entity = entity.into();
        match (entity.kind(), entity.slot(), T::Family::SHAPE) {
            (Kind::Vertex, ..) => Shape::Point,
            (Kind::Cell, _, Some(only)) => only,
            (_, Some(slot), _) => self.state(slot).shape(),
            (_, None, _) => Shape::ALL[entity.span().count() - 1],
        }
    }

    /// The vertices of `entity`. A cell has them as they were given. An edge or face starts at its
    /// lowest global id and goes on towards the lower neighbour, so every part agrees.
    #[inline]
    pub fn corners(&self, entity: impl Into<Entity>) -> Corners {
        let entity = entity.into();
        match entity.slot() {
            Some(slot) => self.corners_at(slot),
            None => entity.span().collect(),
        }
    }

    /// Whether an edge or face was given facing against the order of its
    /// [`corners`](Self::corners). That keeps the direction of beams and the normal of shells.
    pub fn is_reversed(&self, entity: impl Into<Entity>) -> bool {
        self.slot(entity.into()).is_some_and(|slot| self.state(slot).is(State::REVERSED))
    }

    /// The entity with exactly these vertices, in any order.
    pub fn find(&self, vertices: &[Vertex]) -> Option<Entity> {
        let live = |vertex: &Vertex| self.level(Kind::Vertex).is_live(vertex.index());
        let distinct = (1..vertices.len()).all(|i| !vertices[..i].contains(&vertices[i]));
        match vertices {
            _ if vertices.len() > 8 || !distinct || !vertices.iter().all(live) => None,
            [] => None,
            [vertex] => Some((*vertex).into()),
            _ => self.find_middle(vertices).or_else(|| self.find_cell(vertices).map(Entity::from)),
        }
    }

    /// The name of `entity` on every part that has it.
    #[inline]
    pub fn key(&self, entity: impl Into<Entity>) -> Key {
        let entity = entity.into();
        let ids = self.corners(entity).into_iter().map(|vertex| self.vertex_id(vertex));
        match entity.as_cell() {
            Some(cell) => Key::of_cell(self.cell_id(cell), ids.min().unwrap_or(0)),
            None => Key::of_vertices(ids),
        }
    }

    /// The entity that `key` names, if this mesh has it.
    pub fn resolve(&self, key: Key) -> Option<Entity> {
        let anchor = self.vertex_with_id(key.anchor())?;
        match key.kind() {
            Kind::Vertex => Some(anchor.into()),
            Kind::Cell => {
                let mut cells = self.vertex_cells(anchor);
                cells.find(|&cell| self.cell_id(cell) == key.ids()[0]).map(Entity::from)
            }
            _ => {
                let vertices = key.ids().iter().map(|&id| self.vertex_with_id(id));
                self.find_middle(&vertices.collect::<Option<Corners>>()?)
            }
        }
    }

    /// The position of `entity` in the slices of a field's values. A reduced topology has one for
    /// an edge or face only while it stores it, as it does all that a field lies on.
    #[inline]
    pub fn index(&self, entity: impl Into<Entity>) -> Option<usize> {
        self.slot(entity.into()).map(|slot| slot.index)
    }

    #[inline]
    pub(crate) fn state(&self, slot: Slot) -> State {
        self.level(slot.kind).states[slot.index]
    }

    #[inline]
    pub(crate) fn state_mut(&mut self, slot: Slot) -> &mut State {
        &mut self.level_mut(slot.kind).states[slot.index]
    }

    #[inline]
    pub(crate) fn corners_at(&self, slot: Slot) -> Corners {
        let row = match slot.kind {
            Kind::Vertex => return [Vertex::new(slot.index)].into_iter().collect(),
            Kind::Cell => self.cell_row(slot.index),
            kind => self.level(kind).row(slot.index),
        };
        row.iter().map(|vertex| Vertex::new(vertex.get())).collect()
    }

    /// The handle of edge or face number `local` of `cell`.
    #[inline(always)]
    pub(crate) fn below(&self, cell: Cell, dimension: usize, local: usize) -> Entity {
        if let Some(tables) = self.topology.tables() {
            let slot = tables.below::<T::Family>(cell.index(), dimension)[local];
            return Entity::at(Kind::ALL[dimension], slot.get());
        }
        let mut corners = self.corners(cell).select(self.shape(cell).entities(dimension)[local]);
        put_in_order(&mut corners, |vertex| self.vertex_id(vertex));
        Entity::spanning(&corners)
    }

    /// The edge or face with these distinct vertices, in any order.
    pub(crate) fn find_middle(&self, vertices: &[Vertex]) -> Option<Entity> {
        let dimension = vertices.len().min(3) - 1;
        if dimension >= T::DIMENSION {
            return None;
        }
        match self.uses(vertices).next() {
            Some((cell, local)) => Some(self.below(cell, dimension, local)),
            None => self.find_listed(vertices).map(|slot| self.entity(slot)),
        }
    }

    pub(crate) fn find_cell(&self, vertices: &[Vertex]) -> Option<Cell> {
        let around = &self.level(Kind::Cell).around;
        let mut cells = around.common(vertices[0].index(), vertices[1].index());
        cells.find(|&cell| same_vertices(self.cell_row(cell), vertices)).map(Cell::new)
    }

    #[inline]
    fn find_listed(&self, vertices: &[Vertex]) -> Option<Slot> {
        let kind = Kind::ALL[vertices.len().min(3) - 1];
        let level = self.level(kind);
        let mut slots = level.around.common(vertices[0].index(), vertices[1].index());
        slots.find(|&slot| same_vertices(level.row(slot), vertices)).map(|s| Slot::new(kind, s))
    }

    /// The cells that have the edge or face with these vertices, each with its number there.
    #[inline]
    pub(crate) fn uses(&self, vertices: &[Vertex]) -> impl Iterator<Item = (Cell, usize)> {
        let around = &self.level(Kind::Cell).around;
        around.common(vertices[0].index(), vertices[1].index()).filter_map(move |cell| {
            let local = local_number(self.shape(Cell::new(cell)), self.cell_row(cell), vertices)?;
            Some((Cell::new(cell), local))
        })
    }
}

#[doc(hidden)]
impl<T: Topology> Mesh<T> {
    /// Where `entity` is stored, if it is there.
    #[inline]
    pub fn slot(&self, entity: Entity) -> Option<Slot> {
        match entity.slot() {
            Some(slot) => self.level(slot.kind).is_live(slot.index).then_some(slot),
            None if T::FULL => None,
            None => self.find_listed(&entity.span().collect::<Corners>()),
        }
    }

    /// The handle of what is stored at `slot`.
    #[inline]
    pub fn entity(&self, slot: Slot) -> Entity {
        if T::FULL || matches!(slot.kind, Kind::Vertex | Kind::Cell) {
            Entity::at(slot.kind, slot.index)
        } else {
            Entity::spanning(&self.corners_at(slot))
        }
    }

    /// Refuses a handle whose entity is not there.
    #[inline]
    pub fn check(&self, entity: Entity) -> Result<()> {
        ensure!(self.contains(entity), Stale, "{entity:?} was removed, or is of another mesh");
        Ok(())
    }
}

#[inline]
fn same_vertices<I: Index>(row: &[I], vertices: &[Vertex]) -> bool {
    row.len() == vertices.len() && row.iter().all(|v| vertices.contains(&Vertex::new(v.get())))
}

/// Which edge or face of an entity with this shape and these corners has exactly `vertices`.
#[inline]
pub(crate) fn local_number<I: Index>(
    shape: Shape,
    row: &[I],
    vertices: &[Vertex],
) -> Option<usize> {
    let among = |corner: &I| u32::from(vertices.contains(&Vertex::new(corner.get())));
    let found = row.iter().enumerate().fold(0, |bits, (i, corner)| bits | among(corner) << i);
    if found.count_ones() as usize != vertices.len() {
        return None;
    }
    let local = LOCAL_NUMBERS[shape as usize][found as usize & 255];
    (local != u8::MAX).then_some(usize::from(local))
}

/// For each shape and each set of its corners, as bits: the number of the vertex, edge or face
/// that has just those.
static LOCAL_NUMBERS: [[u8; 256]; 8] = {
    let mut numbers = [[u8::MAX; 256]; 8];
    let mut case = 0;
    while case < 8 * 3 * 12 {
        let (shape, dimension, local) = (case % 8, case / 8 % 3, case / 24);
        let rows = Shape::ALL[shape].entities(dimension);
        if local < rows.len() {
            let (mut bits, mut corner) = (0, 0);
            while corner < rows[local].len() {
                bits |= 1 << rows[local][corner];
                corner += 1;
            }
            numbers[shape][bits] = local as u8;
        }
        case += 1;
    }
    numbers
};
